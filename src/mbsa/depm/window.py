"""The mission unfolded so that a phase's ticks are either all in a requirement's window or all outside."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from mbsa.core.graphs import closure
from mbsa.depm.metamodel import Element, PhaseElement
from mbsa.depm.routing import MissionGraph, Reading

# A phase, and whether the phase that a `before` window waits for has started.
_Place = tuple[PhaseElement, bool]
Next = tuple[tuple[int | None, Fraction], ...]
"""The chance of each next visit, by its index; None ends the mission, or all that matters of it."""


@dataclass(frozen=True)
class Visit:
    phase: PhaseElement
    in_window: bool
    routes: dict[Reading, Next]


@dataclass(frozen=True)
class Window:
    start: Next
    visits: tuple[Visit, ...]


def unfold(graph: MissionGraph, scope: str, phase: PhaseElement | None, whole_mission: bool) -> Window:
    """Unless `whole_mission` is asked for, phases from which the window cannot be reached are dropped."""
    leading = graph.reaching(phase) if phase else set()

    def inside(place: _Place) -> bool:
        if scope == "before":
            return not place[1] and place[0] in leading
        return scope == "mission" or place[0] is phase

    def outcomes(node: Element, started: bool) -> dict[Reading, dict[_Place | None, Fraction]]:
        return {
            reading: {
                (target, started or (scope == "before" and target is phase)) if target else None: chance
                for target, chance in outcome.chances.items()
            }
            for reading, outcome in graph.routing(node).outcomes.items()
        }

    def after(node: Element, started: bool) -> list[_Place]:
        return [place for chances in outcomes(node, started).values() for place in chances if place]

    places = closure(after(graph.initial, False), lambda place: after(*place))
    if not whole_mission:
        following = {place: set(after(*place)) for place in places}
        useful = set(closure(filter(inside, places), lambda to: [at for at in places if to in following[at]]))
        places = [place for place in places if place in useful]
    index: dict[_Place | None, int] = {place: at for at, place in enumerate(places)}

    def numbered(chances: dict[_Place | None, Fraction]) -> Next:
        merged: dict[int | None, Fraction] = {}
        for place, chance in chances.items():
            merged[index.get(place)] = merged.get(index.get(place), 0) + chance
        # A flawed decision has no outcome; the mission check makes sure that it is never met.
        return tuple(merged.items()) or ((None, Fraction(1)),)

    visits = [
        Visit(place[0], inside(place), {reading: numbered(to) for reading, to in outcomes(*place).items()})
        for place in places
    ]
    return Window(numbered(outcomes(graph.initial, False)[()]), tuple(visits))
