"""The state of many histories, and what an event does to it."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from mbsa.analysis.expressions import FALSE
from mbsa.core.diagnostics import Location
from mbsa.solvers.simulation import rules
from mbsa.solvers.simulation.likelihood import CONTEXTS, Mixture, chance_events, fault_depths
from mbsa.solvers.simulation.physics import Array, Physics
from mbsa.solvers.simulation.program import STAGE, Decision, Program
from mbsa.solvers.simulation.vectors import Code, Columns, View

TRAIL = 12
"""How many of a history's last chance events name its scenario."""
_SURPLUS = 30
"""How much more often than the model expects one event may happen in a history."""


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
    hasty: Array
    """Which of the hasty guides it follows; negative for none."""
    waits: Array
    """Since the last chance event."""
    haste: Array
    """Minus the log of its likelihood ratio under each hasty guide, since the context last changed."""

    def keep(self, rows: Array) -> None:
        for each in fields(self):
            setattr(self, each.name, getattr(self, each.name).take(rows, axis=-1))


class Compiled:
    """A program with its expressions compiled and its events sorted by kind."""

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
        self.rivals = _rival_delays(program)
        self.depths = fault_depths(program)
        self.ends = np.array([stage.end for stage in program.stages])
        self.loads = np.array([stage.load for stage in program.stages])


def _rival_delays(program: Program) -> dict[int, list[int]]:
    """For each delay, the others that leave its state in another way."""
    delays = {index: event for index, event in enumerate(program.events) if event.kind == "delay"}
    return {
        index: [
            at
            for at, other in delays.items()
            if (other.machine, other.source) == (one.machine, one.source)
            and (other.target, other.effects) != (one.target, one.effects)
        ]
        for index, one in delays.items()
    }


class Batch:
    def __init__(
        self, model: Compiled, mixture: Mixture, size: int, random: np.random.Generator, logged: int
    ) -> None:
        self.model, self.mixture, self.random = model, mixture, random
        self.program, self.code = program, code = model.program, model.code
        guide = random.choice(len(mixture.shares), size, p=mixture.shares)
        timed, shape = len(model.timed), (size, CONTEXTS + 1, len(model.chances))
        # The further context is that of histories that were reined in.
        self.factors = np.pad(mixture.factors, ((0, 0), (0, 1), (0, 0)), constant_values=1)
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
        self.norms = np.zeros((size, len(mixture.shares)))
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
            ages=np.zeros((len(model.clocked), size)),
            hasty=guide - mixture.first_hasty,
            waits=np.zeros(size),
            haste=np.zeros((len(mixture.shares) - mixture.first_hasty, size)),
        )
        self.last: Decision | None = None
        self.literal = False

    def view(self, rows: Array | None) -> View:
        return View(self.code, self.live, rows, self.literal)

    def endless(self) -> Exception:
        if self.last:
            return self.last.endless()
        return rules.ZERO_TIME_LOOP.error(
            Location(), "events pile up while no time passes", "check the delays"
        )

    def bank(self, rows: Array) -> None:
        live = self.live
        place = live.history[rows], live.context[rows], slice(len(live.exposures))
        self.done.exposures[place] += live.exposures[:, rows].T
        live.exposures[:, rows] = 0
        self.norms[live.history[rows], self.mixture.first_hasty :] += live.haste[:, rows].T
        live.haste[:, rows] = 0

    def rein_in(self) -> None:
        """Stop scaling the hazards of histories that a guide keeps in a loop of failures and repairs."""
        live, done = self.live, self.done
        self.bank(np.arange(len(live.history)))
        count, expected = (each[live.history].sum(axis=1) for each in (done.counts, done.exposures))
        rows = np.flatnonzero((count - expected > _SURPLUS + 4 * np.sqrt(expected)).any(axis=1))
        live.context[rows], live.factors[:, rows] = CONTEXTS, 1

    def end(self, rows: Array, outcome: int) -> None:
        live, done = self.live, self.done
        history = live.history[rows]
        done.outcome[history], done.time[history] = outcome, live.time[rows]
        done.stage[history] = live.values[STAGE.variable, rows]
        live.alive[rows] = False

    def fire(self, index: int, rows: Array) -> None:
        if not len(rows):
            return
        model, live, done, event = self.model, self.live, self.done, self.program.events[index]
        done.fired[index] += len(rows)
        for row in rows[live.history[rows] < len(done.log)] if done.log else ():
            done.log[live.history[row]].append((float(live.time[row]), index))
        if event.random:
            history = live.history[rows]
            live.waits[rows] = 0
            done.counts[history, live.context[rows], model.column[index]] += 1
            done.trail[history] = np.column_stack([done.trail[history, 1:], np.full(len(rows), index)])
        for variable, slot in model.effects[index]:
            live.values[variable, rows] = finite(self.view(rows)[slot], event.where)
        if event.machine < 0:
            return
        live.states[event.machine, rows] = event.target
        for at, other in enumerate(self.program.events[each] for each in model.clocked):
            if (other.machine, other.source) == (event.machine, event.target):
                live.ages[at, rows] = 0
        if change := model.depths[event.machine][event.target] - model.depths[event.machine][event.source]:
            self.bank(rows)
            live.faults[rows] += change
            context = np.minimum(live.faults[rows], CONTEXTS - 1)
            live.context[rows] = context = np.where(live.context[rows] == CONTEXTS, CONTEXTS, context)
            guide = done.guide[live.history[rows]]
            live.factors[:, rows] = self.factors[guide, context, : len(live.factors)].T
        if (outcome := self.program.machines[event.machine].outcomes[event.target]) >= 0:
            self.end(rows, outcome)


def finite(value: Array, where: Location) -> Array:
    if not np.isfinite(value).all():
        message = "a variable or a comparison has no finite value"
        raise rules.NOT_SIMULATED.error(where, message, "look for a division by zero")
    return value
