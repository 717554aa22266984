"""The mission graph: where it goes after a phase for each reading of the guards, and the course of a query."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple

from mbsa.analysis.metamodel import AnalysisModel, Branch, LogicGate, LogicNode, MissionNode, PhaseNode
from mbsa.analysis.ticks import exactly
from mbsa.core.diagnostics import Location, Undecided
from mbsa.core.graphs import closure, inputs_first

Next = tuple[tuple[int | None, Fraction], ...]
"""The chance of each next visit, by its index. None ends the mission, or all that matters of it."""
Reading = tuple[bool, ...]
MAX_GUARDS, MAX_ROUTES = 12, 10_000
# Thirds typed as 0.3333333333333333 are meant to sum to 1.
_ROUNDING = Fraction(1, 10**14)


@dataclass(frozen=True)
class Flaw:
    """Why a decision has no proper outcome."""

    location: Location
    message: str
    fix: str


@dataclass
class Onward:
    """The chance of each next phase; None is the end of the mission."""

    chances: dict[PhaseNode | None, Fraction] = field(default_factory=dict)
    flaw: Flaw | None = None


@dataclass(frozen=True)
class Routing:
    guards: tuple[LogicNode, ...]
    outcomes: dict[Reading, Onward]
    """By whether each guard reads `error`."""


class MissionGraph:
    """The mission without the branches that are `avoided`."""

    def __init__(self, model: AnalysisModel, avoided: Collection[Branch] = ()) -> None:
        self.initial = model.start or MissionNode(final=True)
        self._leaving: dict[MissionNode | None, list[Branch]] = defaultdict(list)
        self._before: dict[MissionNode, list[MissionNode]] = defaultdict(list)
        for arc in model.branches:
            assert arc.source and arc.target
            if arc not in avoided:
                self._leaving[arc.source].append(arc)
                self._before[arc.target].append(arc.source)
        self.phases = [node for node in model.nodes if isinstance(node, PhaseNode) and node in self._before]
        self.routing = cache(self._routing)

    def leaving(self, node: MissionNode) -> list[Branch]:
        return self._leaving[node]

    def routes(self) -> list[tuple[PhaseNode, ...]] | None:
        """Every sequence of phases from the start to an end; None if the mission has a loop."""
        found: dict[tuple[PhaseNode, ...], None] = {}
        trails, count = [[self.initial]], 0
        while trails:
            trail = trails.pop()
            if trail[-1] in trail[:-1]:
                return None
            if trail[-1].final:
                found[tuple(node for node in trail if isinstance(node, PhaseNode))] = None
                if (count := count + 1) > MAX_ROUTES:
                    raise Undecided(f"the mission has more than {MAX_ROUTES:,} routes; merge some branches")
            trails += [[*trail, arc.target] for arc in reversed(self._leaving[trail[-1]]) if arc.target]
        return list(found)

    @property
    def reached(self) -> set[MissionNode]:
        return set(
            closure([self.initial], lambda node: [arc.target for arc in self._leaving[node] if arc.target])
        )

    @property
    def is_guarded(self) -> bool:
        return any(arc.guard for arcs in self._leaving.values() for arc in arcs)

    def choices(self) -> list[list[Branch]]:
        """For each way in which the operator can choose among plain branches, the branches not taken."""
        forks = [plain for arcs in self._leaving.values() if len(plain := [a for a in arcs if a.plain]) > 1]
        if math.prod(map(len, forks)) > MAX_ROUTES:
            raise Undecided(f"the mission has more than {MAX_ROUTES:,} routes; merge some branches")
        return [[arc for fork in forks for arc in fork if arc not in taken] for taken in product(*forks)]

    def reaching(self, phase: MissionNode) -> set[MissionNode]:
        """The nodes from which the activity can still reach the phase, whatever the probabilities."""
        return set(closure(self._before[phase], self._before.__getitem__))

    def _junctions_after(self, node: MissionNode) -> list[MissionNode]:
        return [
            arc.target for arc in self._leaving[node] if arc.target and not isinstance(arc.target, PhaseNode)
        ]

    def _routing(self, start: MissionNode) -> Routing:
        arcs = [arc for node in closure([start], self._junctions_after) for arc in self._leaving[node]]
        guards = tuple(dict.fromkeys(arc.guard for arc in arcs if arc.guard))
        if len(guards) > MAX_GUARDS:
            message = f"more than {MAX_GUARDS} different parts are tested after {start.name}"
            return Routing(
                (), {(): Onward(flaw=Flaw(start.origin, message, "test a part that combines them"))}
            )
        if start is self.initial:  # nothing is in error before the first tick
            return Routing((), {(): self._follow(start, set(filter(_holds_without_faults, guards)), ())})
        readings = product((False, True), repeat=len(guards))
        in_error = {
            reading: {g for g, bad in zip(guards, reading, strict=True) if bad} for reading in readings
        }
        return Routing(guards, {reading: self._follow(start, bad, ()) for reading, bad in in_error.items()})

    def _follow(self, node: MissionNode, in_error: set[LogicNode], trail: tuple[MissionNode, ...]) -> Onward:
        if node in trail:
            message = "the mission can loop here without flying a phase"
            return Onward(flaw=Flaw(node.origin, message, "put a phase into the loop"))
        shares = self._shares(node, in_error)
        if isinstance(shares, Flaw):
            return Onward(flaw=shares)
        outcome = Onward()
        for arc, share in shares.items():
            target = arc.target
            if target and not (isinstance(target, PhaseNode) or target.final):
                onward = self._follow(target, in_error, (*trail, node))
                if onward.flaw:
                    return onward
            else:
                onward = Onward({target if isinstance(target, PhaseNode) else None: Fraction(1)})
            for phase, chance in onward.chances.items():
                outcome.chances[phase] = outcome.chances.get(phase, 0) + share * chance
        return outcome

    def _shares(self, node: MissionNode, in_error: set[LogicNode]) -> dict[Branch, Fraction] | Flaw:
        arcs = self._leaving[node]
        guarded = [arc for arc in arcs if arc.condition != "none"]
        held = [arc for arc in guarded if (arc.guard in in_error) == (arc.condition == "error")]
        unguarded = [arc for arc in arcs if not arc.plain and arc.condition == "none"]
        plain = [arc for arc in arcs if arc.plain]
        states = {
            f"{arc.guard.name} is {'in error' if arc.guard in in_error else 'ok'}": None
            for arc in guarded
            if arc.guard
        }
        when = f" when {' and '.join(states)}" if states else ""
        if len(plain) > 1:
            fix = "apply «UdpControlFlow» with a probability to all but one"
            return Flaw(node.origin, f"{len(plain)} flows without a probability leave this node", fix)
        shares: dict[Branch, Fraction] = {}
        left = Fraction(1)
        for group in (held, unguarded):
            total = sum((exactly(arc.probability) for arc in group), Fraction(0))
            if total > 1 + _ROUNDING:
                message = f"the probabilities sum to {float(total):.15g}{when if group is held else ''}"
                return Flaw(node.origin, message, "lower them, or test one guard per decision")
            shares |= {arc: left * exactly(arc.probability) for arc in group}
            if total > 1 or (total >= 1 - _ROUNDING and not plain and (group is unguarded or not unguarded)):
                shares[max(group, key=shares.__getitem__)] += left * (1 - total)
                total = Fraction(1)
            left *= 1 - total
        if left and not plain:
            message = f"a probability of {float(left):.6g} has nowhere to go{when}"
            return Flaw(node.origin, message, "add a plain control flow for the rest")
        return {arc: share for arc, share in (shares | dict.fromkeys(plain, left)).items() if share}


def _holds_without_faults(guard: LogicNode, inactive: Collection[str] = ()) -> bool:
    """As `not lost(gps)` does, and `lost(gps)` while that part is inactive."""

    def inputs(node: LogicNode) -> list[LogicNode]:
        return list(node.inputs) if isinstance(node, LogicGate) else []

    true: set[LogicNode] = set()
    for gate in (each for each in inputs_first([guard], inputs) if isinstance(each, LogicGate)):
        count = sum(each in true for each in gate.inputs)
        needed = {"all": len(gate.inputs), "at_least": gate.minimum}.get(gate.kind, 1)
        if (count >= needed) != (gate.kind == "not") or (gate.kind == "inactive" and gate.part in inactive):
            true.add(gate)
    return guard in true


@dataclass(frozen=True)
class Visit:
    """A phase whose ticks are all inside a query's window, or all outside."""

    phase: PhaseNode
    previous: MissionNode | None
    """What came before, as far as it matters. None is the start of the mission."""
    in_window: bool
    guards: tuple[LogicNode, ...]
    routes: dict[Reading, Next]

    @property
    def without_faults(self) -> Next:
        """Where the mission goes on if nothing has failed."""
        inactive = self.phase.inactive
        return self.routes[tuple(_holds_without_faults(guard, inactive) for guard in self.guards)]


@dataclass(frozen=True, eq=False)
class Course:
    """The mission unfolded for one window."""

    start: Next
    visits: tuple[Visit, ...]


class _Place(NamedTuple):
    phase: PhaseNode
    previous: MissionNode | None
    started: bool
    """Whether the phase that a `before` window waits for has started."""
    flown: int
    """How many phases of the fixed route came before; all of them once the mission graph is followed."""


_UNTOLD = MissionNode(name="some phase")


def unfold(
    graph: MissionGraph | None,
    route: Sequence[PhaseNode] = (),
    scope: str = "mission",
    phase: PhaseNode | None = None,
    *,
    whole: bool = False,
    memory: int = 0,
) -> Course:
    """The fixed `route`, then the graph if there is one.

    Unless the `whole` mission is asked for, phases from which the window cannot be reached are dropped. With
    a `memory` of 1, visits tell whether they open the mission; with 2, which phase came before.
    """
    leading = (graph.reaching(phase) if graph and phase else set()) | set(route)

    def inside(place: _Place) -> bool:
        if scope == "before":
            return not place.started and place.phase in leading
        return scope == "mission" or place.phase is phase

    def routing(place: _Place | None) -> Routing:
        flown = place.flown + 1 if place else 0
        if flown < len(route) or graph is None:
            return Routing((), {(): Onward({route[flown] if flown < len(route) else None: Fraction(1)})})
        return graph.routing(place.phase if place and flown > len(route) else graph.initial)

    @cache
    def outcomes(place: _Place | None) -> dict[Reading, dict[_Place | None, Fraction]]:
        previous = (_UNTOLD, place and _UNTOLD, place and place.phase)[memory]
        started, flown = (place.started, min(place.flown + 1, len(route))) if place else (False, 0)
        return {
            reading: {
                to and _Place(to, previous, started or (scope == "before" and to is phase), flown): chance
                for to, chance in onward.chances.items()
            }
            for reading, onward in routing(place).outcomes.items()
        }

    def after(place: _Place | None) -> list[_Place]:
        return [each for chances in outcomes(place).values() for each in chances if each]

    places = closure(after(None), after)
    if not whole:
        before: dict[_Place, list[_Place]] = defaultdict(list)
        for place in places:
            for following in after(place):
                before[following].append(place)
        useful = set(closure(filter(inside, places), before.__getitem__))
        places = [place for place in places if place in useful]
    index: dict[_Place | None, int] = {place: at for at, place in enumerate(places)}

    def numbered(chances: dict[_Place | None, Fraction]) -> Next:
        merged: dict[int | None, Fraction] = {}
        for place, chance in chances.items():
            merged[index.get(place)] = merged.get(index.get(place), 0) + chance
        # A flawed decision has no outcome; the check of the mission makes sure that it is never met.
        return tuple(merged.items()) or ((None, Fraction(1)),)

    visits = (
        Visit(
            place.phase,
            place.previous,
            inside(place),
            routing(place).guards,
            {reading: numbered(to) for reading, to in outcomes(place).items()},
        )
        for place in places
    )
    return Course(numbered(outcomes(None)[()]), tuple(visits))
