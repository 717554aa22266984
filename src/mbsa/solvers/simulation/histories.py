"""Histories from event to event, a whole batch in step, under failure biasing.

A guide multiplies each chance event's hazard (a demand's odds) by a factor that depends on the context: how
many faults the system has. Each history follows one guide of a mixture, and is weighted by its likelihood
under the whole mixture. One guide is the model itself, so no weight exceeds the inverse of its share.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import reduce
from typing import NamedTuple

import numpy as np

from mbsa.analysis import rules
from mbsa.analysis.expressions import FALSE, InState
from mbsa.analysis.program import ONE, SAME_TIME, STAGE, Action, Decision, Moment, Program
from mbsa.core.diagnostics import Location
from mbsa.core.settings import Deadline
from mbsa.solvers.simulation.curves import follow
from mbsa.solvers.simulation.physics import Array, Physics
from mbsa.solvers.simulation.routes import passages
from mbsa.solvers.simulation.vectors import Code, Columns, Later, View

CONTEXTS = 3
"""No fault, one, and more."""
TRAIL = 12
"""How many of a history's last chance events name its scenario."""
_SURPLUS = 30
"""How much more often than the model expects one event may happen in a history."""
_ENDLESS = 5000
"""Instant steps after which a history is taken to loop."""


@dataclass(frozen=True)
class Mixture:
    factors: Array
    """By guide, context and chance event. The first guide is all ones."""
    shares: Array

    @classmethod
    def unguided(cls, program: Program) -> Mixture:
        return cls(np.ones((1, CONTEXTS, len(program.chances))), np.ones(1))

    @property
    def heaviest(self) -> float:
        return float(1 / self.shares[0])

    def weights(self, histories: Histories, timed: int) -> Array:
        """The likelihood of each history under the model, divided by that under the mixture."""
        size, guides = len(histories.weight), len(self.shares)
        if guides == 1 or not size:
            return np.ones(size)
        excess = self.factors - 1
        excess[:, :, timed:] = 0
        counts, exposures = (
            x[:, :CONTEXTS].reshape(size, -1) for x in (histories.counts, histories.exposures)
        )
        # einsum, as BLAS may round differently with the number of threads.
        ratios = np.einsum("he,ge->hg", counts, np.log(self.factors).reshape(guides, -1))
        ratios -= np.einsum("he,ge->hg", exposures, excess.reshape(guides, -1))
        ratios += np.log(self.shares) - histories.norms
        top = ratios.max(axis=1)
        return np.exp(-top) / np.exp(ratios - top[:, None]).sum(axis=1)


@dataclass
class Histories:
    """What is recorded, with one row for each history."""

    guide: Array
    outcome: Array
    time: Array
    stage: Array
    weight: Array
    counts: Array
    """By context and chance event. The further context is that of histories which no guide steers any more."""
    exposures: Array
    """The model's own cumulative hazards, likewise."""
    norms: Array
    """By guide, the log of what its demands' odds were divided by."""
    watched: Array
    """Whether each watched variable was ever set."""
    passed: Array
    """Whether each passage was ever taken."""
    trail: Array
    """Indices of actions, oldest first, after -1 for unused places."""

    def take(self, rows: Array) -> Histories:
        return Histories(*(getattr(self, each.name).take(rows, axis=0) for each in fields(self)))

    def outcomes_at(self, moment: Moment, program: Program) -> Array:
        counted = np.zeros(len(program.stages), dtype=bool)
        counted[list(moment.stages)] = True
        ended = counted[self.stage] & (self.time <= moment.time * (1 + SAME_TIME))
        return np.where(ended, self.outcome, len(program.end_states))


@dataclass
class Live(Columns):
    """The histories that are under way."""

    history: Array
    """The row in the records."""
    alive: Array
    unsettled: Array
    """A decision may be enabled."""
    faults: Array
    context: Array
    factors: Array
    exposures: Array
    """Since the context last changed."""
    ages: Array

    def keep(self, rows: Array) -> None:
        for each in fields(self):
            setattr(self, each.name, getattr(self, each.name).take(rows, axis=-1))


class Race(NamedTuple):
    """What may end the present wait of each history."""

    view: View
    left: Array
    """Hours to the end of the stage."""
    dues: dict[int, Array]
    """Hours until each delay is due."""
    crossings: dict[int, Array]
    """Hours until each straight line meets its threshold."""
    window: Array
    """Hours to the first of those."""
    hazards: Array
    """By timed chance event; 0 for Weibull times."""


class Simulator:
    """A program with its expressions compiled and its actions sorted by kind."""

    def __init__(self, program: Program, physics: Physics | None = None) -> None:
        self.program, actions = program, program.actions
        self.code = code = Code(program, physics)
        self.guards = [code.add(action.guard) for action in actions]
        self.paces = [code.add(action.pace) for action in actions]
        self.effects = [[(variable, code.add(value)) for variable, value in x.effects] for x in actions]
        self.enabled = [code.add(decision.enabled) for decision in program.decisions]
        self.column = {index: at for at, index in enumerate(program.chances)}
        self.timed = [index for index in program.chances if actions[index].kind != "demand"]
        self.constant = [
            i for i in self.timed if actions[i].kind == "exponential" and actions[i].guard != FALSE
        ]
        self.wearing = [index for index in self.timed if actions[index].kind == "weibull"]
        self.delays = [index for index, action in enumerate(actions) if action.kind == "delay"]
        self.clocks = {index: at for at, index in enumerate(self.delays + self.wearing)}
        self.restarts = [
            [at for i, at in self.clocks.items() if actions[i].restart in x.moves] for x in actions
        ]
        self.watched = [at for at, each in enumerate(program.variables) if each.watched]
        self.passages = passages(program)
        self.ways: list[list[tuple[int, int]]] = [[] for _ in actions]
        for at, each in enumerate(self.passages):
            self.ways[each.action].append((at, code.add(each.condition)))
        self.depths = _fault_depths(program)
        self.ends = np.array([stage.end for stage in program.stages])
        self.floating = np.array([stage.floating for stage in program.stages])
        self.following = np.array([(*stage.following, -1)[0] for stage in program.stages])


def _fault_depths(program: Program) -> list[Array]:
    """For each machine and state, the fewest chance events that lead there."""
    depths = [np.full(len(machine.states), CONTEXTS) for machine in program.machines]
    for machine, depth in zip(program.machines, depths, strict=True):
        depth[machine.initial] = 0
    changed = True
    while changed:
        changed = False
        for action in program.actions:
            for move in action.moves:
                source = action.source
                before = (
                    depths[move.machine][source.state] if source and source.machine == move.machine else 0
                )
                if before + action.random < depths[move.machine][move.state]:
                    depths[move.machine][move.state], changed = before + action.random, True
    return depths


class HistoryBatch:
    def __init__(
        self,
        model: Simulator,
        mixture: Mixture,
        size: int,
        random: np.random.Generator,
        deadline: Deadline,
        logged: int = 0,
    ) -> None:
        self.model, self.mixture, self.random, self.deadline = model, mixture, random, deadline
        self.program, self.code = program, code = model.program, model.code
        guide = random.choice(len(mixture.shares), size, p=mixture.shares)
        timed, shape = len(model.timed), (size, CONTEXTS + 1, len(program.chances))
        self.factors = np.pad(mixture.factors, ((0, 0), (0, 1), (0, 0)), constant_values=1)
        self.done = Histories(
            guide=guide,
            outcome=np.full(size, len(program.end_states)),
            time=np.full(size, np.inf),
            stage=np.zeros(size, dtype=int),
            weight=np.ones(size),
            counts=np.zeros(shape, dtype=np.float32),
            exposures=np.zeros(shape),
            norms=np.zeros((size, len(mixture.shares))),
            watched=np.tile(
                np.array([program.variables[at].initial for at in model.watched], bool), (size, 1)
            ),
            passed=np.zeros((size, len(model.passages)), dtype=bool),
            trail=np.full((size, TRAIL), -1, dtype=np.int32),
        )
        self.live = Live(
            states=np.repeat(np.array([[each.initial] for each in program.machines], np.int16), size, axis=1),
            values=np.repeat(np.array([[each.initial] for each in program.variables], float), size, axis=1),
            time=np.zeros(size),
            origin=np.zeros(size),
            residues=np.zeros((len(code.thresholds), size)),
            history=np.arange(size),
            alive=np.ones(size, dtype=bool),
            unsettled=np.ones(size, dtype=bool),
            faults=np.zeros(size, dtype=np.int32),
            context=np.zeros(size, dtype=np.int32),
            factors=np.ascontiguousarray(mixture.factors[guide, 0, :timed].T),
            exposures=np.zeros((timed, size)),
            ages=np.outer([program.actions[each].age for each in model.clocks], np.ones(size)),
        )
        self.fired = np.zeros(len(program.actions), dtype=int)
        """How often each action has happened."""
        self.log: list[list[tuple[float, int]]] = [[] for _ in range(min(logged, size))]
        """The times and actions of the first few histories."""
        self.steps = 0
        self._last: Decision | None = None
        self._literal = False
        self._settled: View | None = None
        """The view in which no decision was enabled. The next race can use what it has worked out."""

    def run(self) -> Histories:
        with np.errstate(all="ignore"):
            self.run_to_the_end()
            self.done.weight = self.mixture.weights(self.done, len(self.model.timed))
        return self.done

    def run_to_the_end(self) -> None:
        live, earliest = self.live, -1.0
        if (outcome := self.program.outcome()) >= 0:
            self._end(np.flatnonzero(live.alive), outcome)
        while True:
            live.unsettled[:] = True
            self._settle()
            if not self.retire():
                return
            live.unsettled = self._wait(*self.draw(self.race()))
            # Everyone sees a threshold reached, even if the first to see it turns the value back.
            self._literal = True
            self._settle()
            self._literal = False
            self.deadline.check()
            self.steps += 1
            if self.steps % (1000 + 2 * len(self.program.stages) + len(self.model.clocks)) == 0:
                now = live.time[live.alive].min(initial=np.inf)
                if now < np.inf and now - earliest <= 1e-9 * now:
                    raise self._endless()
                earliest = now
            if self.steps % 64 == 0 and len(self.mixture.shares) > 1:
                self._stop_runaways()

    def retire(self) -> int:
        """Drop the finished histories once that pays, and count the others."""
        live = self.live
        if (count := np.count_nonzero(live.alive)) <= 0.85 * len(live.alive):
            self.bank(np.flatnonzero(~live.alive))
            live.keep(np.flatnonzero(live.alive))
        return int(count)

    def view(self, rows: Array | None = None) -> View:
        return View(self.code, self.live, rows, self._literal)

    def bank(self, rows: Array) -> None:
        """Move the exposures of these histories into their records."""
        live = self.live
        self.done.exposures[live.history[rows], live.context[rows], : len(live.exposures)] += live.exposures[
            :, rows
        ].T
        live.exposures[:, rows] = 0

    def _stop_runaways(self) -> None:
        """Stop scaling the hazards of histories that a guide keeps in a loop of failures and repairs."""
        live, done = self.live, self.done
        self.bank(np.arange(len(live.history)))
        count, expected = (each[live.history].sum(axis=1) for each in (done.counts, done.exposures))
        rows = np.flatnonzero((count - expected > _SURPLUS + 4 * np.sqrt(expected)).any(axis=1))
        live.context[rows], live.factors[:, rows] = CONTEXTS, 1

    def _endless(self) -> Exception:
        if self._last:
            return self._last.endless()
        message = "events pile up while no time passes"
        return rules.ZERO_TIME_LOOP.error(Location(), message, "check the delays")

    def _end(self, rows: Array, outcome: int) -> None:
        live, done = self.live, self.done
        history = live.history[rows]
        done.outcome[history], done.time[history] = outcome, live.time[rows]
        done.stage[history] = live.values[STAGE.variable, rows]
        live.alive[rows] = False

    def _fire(self, index: int, rows: Array) -> None:
        if not len(rows):
            return
        model, live, done, action = self.model, self.live, self.done, self.program.actions[index]
        self.fired[index] += len(rows)
        for row in rows[live.history[rows] < len(self.log)] if self.log else ():
            self.log[live.history[row]].append((float(live.time[row]), index))
        history = live.history[rows]
        for number, (at, slot) in enumerate(model.ways[index]):
            done.passed[:, at][history[self.view(rows)[slot]] if number else history] = True
        if action.random:
            done.counts[history, live.context[rows], model.column[index]] += 1
            done.trail[history] = np.column_stack([done.trail[history, 1:], np.full(len(rows), index)])
        for variable, slot in model.effects[index]:
            live.values[variable, rows] = _finite(self.view(rows)[slot], action.where)
        if model.watched:
            done.watched[history] |= live.values[model.watched][:, rows].T != 0
        for clock in model.restarts[index]:
            live.ages[clock, rows] = 0
        for move in action.moves:
            self._enter(move, rows)
        if (outcome := self.program.outcome(action.moves)) >= 0:
            self._end(rows, outcome)

    def _enter(self, move: InState, rows: Array) -> None:
        live, depths, states = self.live, self.model.depths[move.machine], self.live.states[move.machine]
        change = depths[move.state] - depths.take(states.take(rows))
        states[rows] = move.state
        if change.any():
            self.bank(rows)
            live.faults[rows] += change
            context = np.minimum(live.faults[rows], CONTEXTS - 1)
            live.context[rows] = context = np.where(live.context[rows] == CONTEXTS, CONTEXTS, context)
            guide = self.done.guide[live.history[rows]]
            live.factors[:, rows] = self.factors[guide, context, : len(live.factors)].T

    def _settle(self) -> None:
        """Make decisions, one for each unsettled history in each pass, until none is enabled."""
        live = self.live
        for _ in range(_ENDLESS):
            if not len(rows := (live.unsettled & live.alive).nonzero()[0]):
                return
            for decision, found, ways in self.branch(self._enabled_decisions(rows)):
                self._last = decision
                for way, index in enumerate(decision.demands + decision.plain):
                    self._fire(index, found[ways == way])
        self.give_up()

    def give_up(self) -> None:
        """Some histories are still unsettled after very many decisions in one instant."""
        raise self._endless()

    def _enabled_decisions(self, rows: Array) -> list[tuple[Decision, Array]]:
        live, everyone = self.live, 2 * len(rows) > len(self.live.alive)
        view, present, made = self.view(None if everyone else rows), dict[int, Array](), []
        free = live.unsettled & live.alive if everyone else np.ones(len(rows), dtype=bool)
        live.unsettled[rows] = False
        for decision, slot in zip(self.program.decisions, self.model.enabled, strict=True):
            if (place := decision.place) and (states := len(self.program.machines[place.machine].states)) > 4:
                if place.machine not in present:
                    present[place.machine] = np.bincount(view.state(place.machine), minlength=states)
                if not present[place.machine][place.state]:
                    continue
            if len(found := (free & view[slot]).nonzero()[0]):
                free[found] = False
                made.append((decision, found if everyone else rows[found]))
                live.unsettled[made[-1][1]] = True
        self._settled = view if everyone and not made else None
        return made

    def chances(self, decision: Decision, rows: Array) -> Array:
        """By way (the demands, then the plain actions) and history."""
        actions, count = self.program.actions, len(decision.demands)
        if not count and len(decision.plain) == 1 and actions[decision.plain[0]].guard == decision.enabled:
            return np.ones((1, len(rows)))
        view, found = self.view(rows), np.zeros((count + len(decision.plain), len(rows)))
        for at, index in enumerate(decision.demands + decision.plain):
            found[at] = view[self.model.guards[index]] * (actions[index].size if at < count else 1.0)
        rest = 1 - found[:count].sum(axis=0)
        rest[np.abs(rest) < 1e-14] = 0
        if ((rest < 0) | ((rest > 0) & (found[count:].sum(axis=0) != 1))).any():
            raise decision.unclear()
        found[count:] *= rest
        return found

    def odds(self, decision: Decision, rows: Array, chances: Array) -> Array:
        """The chances under each history's own guide, not yet scaled to 1. Books what the weights will need."""
        if not (count := len(decision.demands)):
            return chances
        history, context = self.live.history[rows], self.live.context[rows]
        columns = [self.model.column[index] for index in decision.demands]
        biased = self.factors[:, :, columns][:, context] * chances[:count].T
        self.done.norms[history] += np.log(biased.sum(axis=2) + chances[count:].sum(axis=0)).T
        self.done.exposures[history[:, None], context[:, None], columns] += chances[:count].T
        return np.vstack([biased[self.done.guide[history], np.arange(len(rows))].T, chances[count:]])

    def branch(self, made: list[tuple[Decision, Array]]) -> list[tuple[Decision, Array, Array]]:
        """Each decision with its histories and the way that each of them takes."""
        return [(x, rows, self._pick(self.odds(x, rows, self.chances(x, rows)))) for x, rows in made]

    def _pick(self, odds: Array) -> Array:
        if len(odds) == 1:
            return np.zeros(odds.shape[1], dtype=int)
        cumulative = odds.cumsum(axis=0)
        return (cumulative <= self.random.random(odds.shape[1]) * cumulative[-1]).sum(axis=0)

    def race(self) -> Race:
        model, live, actions, view = self.model, self.live, self.program.actions, self._settled
        view, self._settled = view if view and view.size == len(live.time) else self.view(), None
        left = np.maximum(live.origin + model.ends[view.stage()] - live.time, 0) * live.alive
        dues = {
            at: np.where(
                view[model.paces[at]], np.maximum(actions[at].size - live.ages[model.clocks[at]], 0), np.inf
            )
            for at in model.delays
        }
        crossings = {
            at: view.crossing(at) for at, x in enumerate(self.code.thresholds) if x.slope is not None
        }
        hazards = np.zeros(live.exposures.shape)
        for at in model.constant:
            rate = actions[at].size if actions[at].pace == ONE else actions[at].size * view[model.paces[at]]
            np.multiply(view[model.guards[at]], rate, out=hazards[model.column[at]])
        window = reduce(np.minimum, [*dues.values(), *crossings.values()], left)
        return Race(view, left, dues, crossings, window, hazards)

    def wear(self, view: View, index: int) -> Wear:
        model, action = self.model, self.program.actions[index]
        age = self.live.ages[model.clocks[index]]
        return Wear(action, age, view[model.paces[index]] * view[model.guards[index]] * np.ones(len(age)))

    def draw(self, race: Race) -> tuple[Race, Array, Array]:
        """The hours that each history waits, and the column of the chance event that follows, or -1."""
        live, size = self.live, len(race.left)
        total = np.einsum("eh,eh->h", race.hazards, live.factors)
        chance = self.random.standard_exponential(size) / total
        hours, chosen = np.minimum(race.window, chance), np.full(size, -1)
        if len(rows := np.flatnonzero(chance < race.window)):
            chosen[rows] = self._pick(race.hazards[:, rows] * live.factors[:, rows])
        for index in self.model.wearing:
            column = self.model.column[index]
            life = self.wear(race.view, index).hours(
                self.random.standard_exponential(size) / live.factors[column]
            )
            chosen[life < hours], hours = column, np.fmin(hours, life)
        return race, hours, chosen

    def _wait(self, race: Race, hours: Array, chosen: Array) -> Array:
        """Let the hours pass, or fewer if a curve meets a threshold. True where a threshold is reached."""
        model, live, view = self.model, self.live, race.view
        hours, integrated, crossed = follow(view, hours, self.deadline)
        live.exposures += np.multiply(race.hazards, hours, out=race.hazards)
        for index in model.wearing:
            live.exposures[model.column[index]] += self.wear(view, index).exposure(hours)
        for index, clock in model.clocks.items():
            live.ages[clock] += view[model.paces[index]] * hours
        later, stage = Later(view, hours, integrated), view.stage()
        for variable, value in [(each, later.value(each)) for each in self.code.moving]:
            live.values[variable] = _finite(value, Location(element=self.program.variables[variable].name))
        over = hours >= race.left
        live.time = np.where(over, live.origin + model.ends[stage], live.time + hours)
        instant = np.where(live.alive, hours + SAME_TIME * live.time, -1)

        view, arrived = self.view(), np.zeros(len(hours), dtype=bool)
        for index, reached in (crossed | {at: x <= instant for at, x in race.crossings.items()}).items():
            if reached.any():
                np.copyto(live.residues[index], view[self.code.thresholds[index].gap], where=reached)
                arrived |= reached
        for reached in crossed.values():
            chosen[reached] = -1
        quiet, rows = live.alive & (chosen < 0), np.flatnonzero(chosen >= 0)
        for column in np.flatnonzero(np.bincount(chosen[rows])):
            self._fire(model.timed[column], rows[chosen[rows] == column])
        due = {index: quiet & (hours <= instant) for index, hours in race.dues.items()}
        for first, second in self.program.rival_delays:
            if (due[first] & due[second]).any():
                raise self.program.tie(first, second)
        for index in model.delays:
            self._fire(index, np.flatnonzero(quiet & due[index]))
            quiet &= ~due[index]
        rows = np.flatnonzero(quiet & over & ~arrived)
        following = model.following[stage[rows]]
        live.alive[rows[following < 0]] = False
        live.values[STAGE.variable, rows] = np.maximum(following, 0)
        live.origin[rows] = live.time[rows] * model.floating[following]
        return arrived


class Wear(NamedTuple):
    """A Weibull time in each history. `speed` is that of its clock, and 0 where it cannot happen."""

    action: Action
    age: Array
    speed: Array

    def exposure(self, hours: Array) -> Array:
        """The cumulative hazard of these further hours."""
        scale, shape, added = self.action.size, self.action.shape, self.speed * hours
        # Written so that a short wait at a great age keeps its digits.
        share = -np.expm1(-shape * np.log1p(added / self.age))
        return np.where(added > 0, ((self.age + added) / scale) ** shape * share, 0)

    def hazard(self, hours: Array) -> Array:
        scale, shape = self.action.size, self.action.shape
        rate = shape * self.speed / scale * ((self.age + self.speed * hours) / scale) ** (shape - 1)
        return np.where(self.speed > 0, rate, 0)

    def hours(self, exposure: Array) -> Array:
        """The inverse of `exposure`."""
        scale, shape = self.action.size, self.action.shape
        life = scale * ((self.age / scale) ** shape + exposure) ** (1 / shape)
        return np.where(self.speed > 0, np.maximum(life - self.age, 0) / self.speed, np.inf)


def _finite(value: Array, where: Location) -> Array:
    if not np.isfinite(value).all():
        message = "a variable or a comparison has no finite value"
        raise rules.NOT_SIMULATED.error(where, message, "look for a division by zero")
    return value
