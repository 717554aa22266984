"""Where the mission goes after a phase, through its decisions and merges, for each reading of the guards."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import product

from mbsa.core.diagnostics import Location
from mbsa.core.graphs import closure
from mbsa.depm.metamodel import Branch, Data, Element, Junction, MissionDepm, PhaseElement
from mbsa.depm.ticks import exactly

Guard = frozenset[Data]
Reading = tuple[bool, ...]
MAX_GUARDS = 12
# Thirds typed as 0.3333333333333333 are meant to sum to 1.
_ROUNDING = Fraction(1, 10**14)


@dataclass(frozen=True)
class Flaw:
    """Why a decision has no proper outcome."""

    location: Location
    message: str
    fix: str


@dataclass
class Outcome:
    """The chance of each next phase; None is the end of the mission."""

    chances: dict[PhaseElement | None, Fraction] = field(default_factory=dict)
    flaw: Flaw | None = None


@dataclass(frozen=True)
class Routing:
    guards: tuple[Guard, ...]
    outcomes: dict[Reading, Outcome]
    """By whether each guard reads `error`."""


class MissionGraph:
    def __init__(self, depm: MissionDepm) -> None:
        top = depm.levels[0]
        assert top.initial
        self.initial = top.initial
        self.phases = [element for element in top.elements if isinstance(element, PhaseElement)]
        self._leaving: dict[Element | None, list[Branch]] = defaultdict(list)
        self._before: dict[Element, list[Element]] = defaultdict(list)
        for arc in top.arcs:
            assert isinstance(arc, Branch) and arc.source and arc.target
            self._leaving[arc.source].append(arc)
            self._before[arc.target].append(arc.source)
        self.routing = cache(self._routing)

    def reaching(self, phase: Element) -> set[Element]:
        """The nodes from which the activity can still reach the phase, whatever the probabilities."""
        return set(closure(self._before[phase], self._before.__getitem__))

    def _junctions_after(self, node: Element) -> list[Element]:
        return [arc.target for arc in self._leaving[node] if isinstance(arc.target, Junction)]

    def _routing(self, start: Element) -> Routing:
        arcs = [arc for node in closure([start], self._junctions_after) for arc in self._leaving[node]]
        guards = tuple(dict.fromkeys(frozenset(arc.guard) for arc in arcs if arc.condition != "none"))
        if len(guards) > MAX_GUARDS:
            message = f"more than {MAX_GUARDS} different parts are tested after {start.name}"
            return Routing(
                (), {(): Outcome(flaw=Flaw(start.origin, message, "test a part that combines them"))}
            )
        if start is self.initial:  # nothing is in error before the first tick
            return Routing((), {(): self._follow(start, set(), ())})
        readings = product((False, True), repeat=len(guards))
        in_error = {
            reading: {g for g, bad in zip(guards, reading, strict=True) if bad} for reading in readings
        }
        return Routing(guards, {reading: self._follow(start, bad, ()) for reading, bad in in_error.items()})

    def _follow(self, node: Element, in_error: set[Guard], trail: tuple[Element, ...]) -> Outcome:
        if node in trail:
            message = "the mission can loop here without flying a phase"
            return Outcome(flaw=Flaw(node.origin, message, "put a phase into the loop"))
        shares = self._shares(node, in_error)
        if isinstance(shares, Flaw):
            return Outcome(flaw=shares)
        outcome = Outcome()
        for arc, share in shares.items():
            target = arc.target
            if isinstance(target, Junction) and not target.final:
                onward = self._follow(target, in_error, (*trail, node))
                if onward.flaw:
                    return onward
            else:
                onward = Outcome({target if isinstance(target, PhaseElement) else None: Fraction(1)})
            for phase, chance in onward.chances.items():
                outcome.chances[phase] = outcome.chances.get(phase, 0) + share * chance
        return outcome

    def _shares(self, node: Element, in_error: set[Guard]) -> dict[Branch, Fraction] | Flaw:
        arcs = self._leaving[node]
        guarded = [arc for arc in arcs if arc.condition != "none"]
        held = [arc for arc in guarded if (frozenset(arc.guard) in in_error) == (arc.condition == "error")]
        unguarded = [arc for arc in arcs if not arc.plain and arc.condition == "none"]
        plain = [arc for arc in arcs if arc.plain]
        states = {
            f"{arc.guard[0].name} is {'in error' if frozenset(arc.guard) in in_error else 'ok'}": None
            for arc in guarded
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
