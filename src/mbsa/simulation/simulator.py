"""Histories from event to event, a whole batch in step."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from mbsa.behaviour.expressions import FALSE
from mbsa.core.diagnostics import Location
from mbsa.core.settings import Deadline
from mbsa.simulation import rules
from mbsa.simulation.likelihood import CONTEXTS, Mixture, chance_events, fault_depths
from mbsa.simulation.physics import Array, Physics
from mbsa.simulation.program import SAME_TIME, STAGE, Decision, Program
from mbsa.simulation.vectors import Code, Columns, View

TRAIL = 12
"""How many of a history's last chance events name its scenario."""
_SUSPICIOUS, _ENDLESS = 200, 5000
"""Instant steps after which a history is followed alone, and after which it is taken to loop."""


@dataclass
class Histories:
    """A finished batch, one row for each history."""

    guide: Array
    outcome: Array
    time: Array
    stage: Array
    weight: Array
    counts: Array
    exposures: Array
    trail: Array
    """Event indices, oldest first, after -1 for unused places."""
    fired: Array
    """For each event, how often it happened in the batch."""
    log: list[list[tuple[float, int]]]
    """The times and events of the first few histories."""


@dataclass
class _Live(Columns):
    history: Array
    alive: Array
    faults: Array
    context: Array
    factors: Array
    exposures: Array
    """Since the context last changed."""
    ages: Array

    def keep(self, rows: Array) -> None:
        for each in fields(self):
            setattr(self, each.name, getattr(self, each.name).take(rows, axis=-1))


class Simulator:
    def __init__(self, program: Program, physics: Physics | None = None) -> None:
        self.program = program
        self.code = code = Code(program, physics)
        events = program.events
        self.guards = [code.add(event.guard) for event in events]
        self.effects = [[(variable, code.add(value)) for variable, value in each.effects] for each in events]
        self.enabled = [code.add(decision.enabled) for decision in program.decisions]
        self.chances = chance_events(program)
        self.column = {index: at for at, index in enumerate(self.chances)}
        self.timed = [index for index in self.chances if events[index].kind != "demand"]
        self.constant = [
            i for i in self.timed if events[i].kind == "exponential" and events[i].guard != FALSE
        ]
        self.clocked = [index for index, event in enumerate(events) if event.kind in ("weibull", "delay")]
        self.depths = fault_depths(program)
        self.ends = np.array([stage.end for stage in program.stages])
        self.loads = np.array([stage.load for stage in program.stages])

    def run(
        self, mixture: Mixture, size: int, random: np.random.Generator, deadline: Deadline, logged: int = 0
    ) -> Histories:
        with np.errstate(all="ignore"):
            return _Batch(self, mixture, size, random, logged).run(deadline)


class _Batch:
    def __init__(
        self, simulator: Simulator, mixture: Mixture, size: int, random: np.random.Generator, logged: int
    ) -> None:
        self.model, self.mixture, self.random = simulator, mixture, random
        self.program, self.code = program, code = simulator.program, simulator.code
        guide = random.choice(len(mixture.shares), size, p=mixture.shares)
        timed, shape = len(simulator.timed), (size, CONTEXTS, len(simulator.chances))
        self.done = Histories(
            guide=guide,
            outcome=np.full(size, len(program.end_states)),
            time=np.full(size, np.inf),
            stage=np.full(size, len(program.stages)),
            weight=np.ones(size),
            counts=np.zeros(shape),
            exposures=np.zeros(shape),
            trail=np.full((size, TRAIL), -1, dtype=np.int32),
            fired=np.zeros(len(program.events), dtype=int),
            log=[[] for _ in range(min(logged, size))],
        )
        self.demand_norms = np.zeros((size, len(mixture.shares)))
        self.live = _Live(
            states=np.repeat(np.array([[each.initial] for each in program.machines], np.int16), size, axis=1),
            values=np.repeat(np.array([[each.initial] for each in program.variables], float), size, axis=1),
            time=np.zeros(size),
            residues=np.zeros((len(code.thresholds), size)),
            history=np.arange(size),
            alive=np.ones(size, dtype=bool),
            faults=np.zeros(size, dtype=np.int32),
            context=np.zeros(size, dtype=np.int32),
            factors=np.ascontiguousarray(mixture.factors[guide, 0, :timed].T),
            exposures=np.zeros((timed, size)),
            ages=np.zeros((len(simulator.clocked), size)),
        )
        self.last: Decision | None = None

    def run(self, deadline: Deadline) -> Histories:
        live, done = self.live, self.done
        for machine in self.program.machines:
            if machine.outcomes[machine.initial] >= 0:
                self._end(np.flatnonzero(live.alive), machine.outcomes[machine.initial])
        steps, before = 0, np.full(len(done.guide), -1.0)
        while True:
            self._settle(None)
            if (count := np.count_nonzero(live.alive)) <= 0.85 * len(live.alive):
                self._bank(np.flatnonzero(~live.alive))
                live.keep(np.flatnonzero(live.alive))
            if not count:
                break
            self._wait()
            deadline.check()
            if (steps := steps + 1) % (1000 + 2 * len(self.program.stages) + len(self.model.clocked)) == 0:
                if (live.alive & (live.time - before[live.history] <= 1e-9 * live.time)).any():
                    raise self._endless()
                before[live.history] = live.time
        timed = len(self.model.timed)
        done.weight = self.mixture.weights(done.counts, done.exposures, timed, self.demand_norms)
        return done

    def _endless(self) -> Exception:
        if self.last:
            return self.last.endless()
        return rules.ZERO_TIME_LOOP.error(
            Location(), "events pile up while no time passes", "check the delays"
        )

    def _bank(self, rows: Array) -> None:
        live = self.live
        place = live.history[rows], live.context[rows], slice(len(live.exposures))
        self.done.exposures[place] += live.exposures[:, rows].T
        live.exposures[:, rows] = 0

    def _end(self, rows: Array, outcome: int) -> None:
        live, done = self.live, self.done
        history = live.history[rows]
        done.outcome[history], done.time[history] = outcome, live.time[rows]
        done.stage[history] = live.values[STAGE.variable, rows]
        live.alive[rows] = False

    def _fire(self, index: int, rows: Array) -> None:
        if not len(rows):
            return
        model, live, done, event = self.model, self.live, self.done, self.program.events[index]
        done.fired[index] += len(rows)
        for row in rows[live.history[rows] < len(done.log)] if done.log else ():
            done.log[live.history[row]].append((float(live.time[row]), index))
        if event.random:
            history = live.history[rows]
            done.counts[history, live.context[rows], model.column[index]] += 1
            done.trail[history] = np.column_stack([done.trail[history, 1:], np.full(len(rows), index)])
        for variable, slot in model.effects[index]:
            live.values[variable, rows] = self._finite(View(self.code, live, rows)[slot], event.where)
        if event.machine < 0:
            return
        live.states[event.machine, rows] = event.target
        for at, other in enumerate(self.program.events[each] for each in model.clocked):
            if (other.machine, other.source) == (event.machine, event.target):
                live.ages[at, rows] = 0
        if change := model.depths[event.machine][event.target] - model.depths[event.machine][event.source]:
            self._bank(rows)
            live.faults[rows] += change
            live.context[rows] = context = np.minimum(live.faults[rows], CONTEXTS - 1)
            guide = done.guide[live.history[rows]]
            live.factors[:, rows] = self.mixture.factors[guide, context, : len(live.factors)].T
        if (outcome := self.program.machines[event.machine].outcomes[event.target]) >= 0:
            self._end(rows, outcome)

    def _finite(self, value: Array, where: Location) -> Array:
        if not np.isfinite(value).all():
            message = "a variable or a comparison has no finite value"
            raise rules.NOT_SIMULATED.error(where, message, "look for a division by zero")
        return value

    def _settle(self, rows: Array | None, alone: bool = False) -> None:
        """Make decisions, one for each history in each pass, until none is enabled."""
        live = self.live
        for passes in range(_ENDLESS):
            view = View(self.code, live, rows)
            free = live.alive.copy() if rows is None else live.alive[rows]
            present: dict[int, Array] = {}
            made = []
            for decision, slot in zip(self.program.decisions, self.model.enabled, strict=True):
                if decision.place and len(self.program.machines[machine := decision.place[0]].states) > 4:
                    if machine not in present:
                        states = len(self.program.machines[machine].states)
                        present[machine] = np.bincount(view.state(machine), minlength=states)
                    if not present[machine][decision.place[1]]:
                        continue
                if len(found := np.flatnonzero(free & view[slot])):
                    free[found] = False
                    made.append((decision, found if rows is None else rows[found]))
            if not made:
                return
            for decision, found in made:
                self.last = decision
                self._decide(decision, found)
            rows = np.concatenate([found for _, found in made])
            if passes % _SUSPICIOUS == _SUSPICIOUS - 1 and not alone:
                self._settle(rows[:1], alone=True)
        raise self._endless()

    def _decide(self, decision: Decision, rows: Array) -> None:
        model, live, events = self.model, self.live, self.program.events
        if (
            not decision.demands
            and len(decision.plain) == 1
            and events[decision.plain[0]].guard is decision.enabled
        ):
            self._fire(decision.plain[0], rows)
            return
        view = View(self.code, live, rows)
        ways = decision.demands + decision.plain
        enabled = np.zeros((len(ways), len(rows)), dtype=bool)
        for at, index in enumerate(ways):
            enabled[at] = view[model.guards[index]]
        count = len(decision.demands)
        chances = enabled[:count] * np.array([events[index].size for index in decision.demands])[:, None]
        rest = 1 - chances.sum(axis=0)
        rest[np.abs(rest) < 1e-14] = 0
        if ((rest < 0) | ((rest > 0) & (enabled[count:].sum(axis=0) != 1))).any():
            raise decision.unclear()
        if count:
            history, context = live.history[rows], live.context[rows]
            columns = [model.column[index] for index in decision.demands]
            biased = self.mixture.factors[:, :, columns][:, context] * chances.T
            norms = biased.sum(axis=2) + rest
            self.demand_norms[history] += np.log(norms).T
            self.done.exposures[history[:, None], context[:, None], columns] += chances.T
            own = self.done.guide[history], np.arange(len(rows))
            draw = self.random.random(len(rows)) * norms[own]
            picked = (biased[own].cumsum(axis=1) <= draw[:, None]).sum(axis=1)
            enabled[:count] = picked == np.arange(count)[:, None]
            enabled[count:] &= picked == count
        for index, taken in zip(ways, enabled, strict=True):
            self._fire(index, rows[taken])

    def _wait(self) -> None:
        """Move each history to its next timed event, threshold or stage."""
        model, live, events, code = self.model, self.live, self.program.events, self.code
        view, size = View(code, live), len(live.time)
        stage = live.values[STAGE.variable].astype(int)
        end = model.ends[stage]
        left = np.maximum(end - live.time, 0) * live.alive
        load = model.loads[stage] if (model.loads != 1).any() else 1.0
        hazards = np.zeros(live.exposures.shape)
        for index in model.constant:
            rate = events[index].size * (load if events[index].loaded else 1.0)
            np.multiply(view[model.guards[index]], rate, out=hazards[model.column[index]])
        total = np.einsum("eh,eh->h", hazards, live.factors)
        chance = np.where(total > 0, self.random.standard_exponential(size) / total, np.inf)
        dues = [self._due(at, view) for at in range(len(model.clocked))]
        hours = np.minimum(left, chance)
        for due in dues:
            np.minimum(hours, due, out=hours)
        crossings = [view.crossing(index, hours) for index in range(len(code.thresholds))]
        for crossing in crossings:
            np.minimum(hours, crossing, out=hours)

        for at, index in enumerate(model.clocked):
            event, age = events[index], live.ages[at]
            gained = view[model.guards[index]] * hours
            if event.kind == "weibull":
                before, after = ((each / event.size) ** event.shape for each in (age, age + gained))
                live.exposures[model.column[index]] += after - before
            age += gained
        moved = {variable: view.after(variable, hours) for variable in (*code.rates, *code.curved)}
        for variable, value in moved.items():
            live.values[variable] = self._finite(
                value, Location(element=self.program.variables[variable].name)
            )
        at_end = hours >= left
        live.time = np.where(at_end, end, live.time + hours)
        instant = np.where(live.alive, hours + SAME_TIME * live.time, -1)
        quiet = live.alive.copy()
        view = View(code, live)
        for index, crossing in enumerate(crossings):
            if (reached := crossing <= instant).any():
                np.copyto(live.residues[index], view[code.thresholds[index].gap], where=reached)
                at_end &= ~reached

        rows = np.flatnonzero(quiet & (chance <= hours))
        cumulative = (hazards[:, rows] * live.factors[:, rows]).cumsum(axis=0)
        hazards *= hours
        live.exposures += hazards
        if len(rows):
            quiet[rows] = False
            picked = (cumulative <= self.random.random(len(rows)) * cumulative[-1]).sum(axis=0)
            for column in np.flatnonzero(np.bincount(picked)):
                self._fire(model.timed[column], rows[picked == column])
        for index, due in zip(model.clocked, dues, strict=True):
            rows = np.flatnonzero(quiet & (due <= instant))
            quiet[rows] = False
            self._fire(index, rows)
        rows = np.flatnonzero(quiet & at_end)
        last = stage[rows] == len(model.ends) - 1
        live.alive[rows[last]] = False
        live.values[STAGE.variable, rows[~last]] += 1

    def _due(self, at: int, view: View) -> Array:
        index, age = self.model.clocked[at], self.live.ages[at]
        event, life = self.program.events[index], self.program.events[index].size
        if event.kind == "weibull":
            budget = self.random.standard_exponential(len(age)) / self.live.factors[self.model.column[index]]
            life = event.size * ((age / event.size) ** event.shape + budget) ** (1 / event.shape)
        return np.where(view[self.model.guards[index]], np.maximum(life - age, 0), np.inf)
