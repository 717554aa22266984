"""One consequence in one window as Boolean logic, by the rules in transforms/risk-to-logic.md."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from mbsa.core.diagnostics import Undecided
from mbsa.faulttree.logic import Logic
from mbsa.pra.flights import Flights, Stretch
from mbsa.pra.graph import below, causes_first, causes_of
from mbsa.pra.metamodel import (
    BasicEvent,
    Behavior,
    Consequence,
    Explanation,
    Node,
    Redundancy,
    RiskModel,
    Swap,
)
from mbsa.pra.places import Places
from mbsa.pra.standby import Seat, Standby
from mbsa.pra.timeline import Step, Timeline

Nodes = dict[Node, int | None]
"""None for what is not in use in a configuration."""


class Study:
    """What all requirements of a model share."""

    def __init__(self, risk: RiskModel, places: Places) -> None:
        self.risk = risk
        self.places = places
        self.standby = Standby(risk, places)
        self.timeline = Timeline(risk.cycles)
        self.operating = set(risk.operating)


@dataclass(frozen=True, eq=False)
class Segment:
    """Executions of phases, at the end of which the logic `top` is read."""

    top: int
    stretches: tuple[Stretch, ...]

    @cached_property
    def steps(self) -> Counter[Step]:
        return Counter(stretch.step for stretch in self.stretches)


@dataclass(frozen=True)
class Route:
    segments: tuple[Segment, ...]
    lower: float
    upper: float


class Structure:
    """The logic's events are the risk model's basic events and swaps."""

    def __init__(self, study: Study, consequence: Consequence, flights: Flights) -> None:
        self.study = study
        self.consequence = consequence
        self.flights = flights
        self.logic = Logic()
        self.labels: dict[int, Node] = {}
        relevant, self.groups = study.standby.relevant([consequence])
        self._order = causes_first(relevant)
        # The part that is asked about keeps its faults in view while it is inactive, as in UDP.
        used = {node.part for node in relevant if isinstance(node, Behavior)}
        used -= {consequence.part, *consequence.performers}
        idle = {stop.leg: stop.leg.inactive & used for stop in flights.stops if stop.in_window}
        built = {each: self._build(each) for each in dict.fromkeys([frozenset[str](), *idle.values()])}
        self._all_active = built[frozenset()]
        self.top_of = {leg: built[each][consequence] or Logic.FALSE for leg, each in idle.items()}
        self.tops = {top: top for top in self.top_of.values()}

    def _stranded(self, seats: list[Seat]) -> list[int]:
        return [
            self.logic.event(swap)
            for group, at in seats
            for swap in group.swaps
            if group.swap_failure and not swap.succeeds and swap.member <= at
        ]

    def _build(self, inactive: frozenset[str]) -> Nodes:
        """`backing` is a node's meaning as a backup, which is also lost when the swap to it fails."""
        plain: Nodes = {}
        backing: Nodes = {}
        logic, standby = self.logic, self.study.standby
        for node in self._order:
            if isinstance(node, BasicEvent | Swap):
                plain[node] = backing[node] = logic.event(node)
                if isinstance(node, Swap) and node.group and node.succeeds:
                    backing[node] = logic.any_of(
                        [logic.event(node), *self._stranded([(node.group, node.member)])]
                    )
                continue
            if isinstance(node, Behavior) and node.part in inactive:
                plain[node] = backing[node] = None
                continue
            backing[node] = self._gate(node, backing) if self.groups else None
            plain[node] = backing[node] if node in standby.spanning else self._gate(node, plain)
            if isinstance(node, Behavior) and (own := backing[node]) is not None:
                backing[node] = logic.any_of([own, *self._stranded(standby.spare_seats(node.part))])
            if built := plain[node]:
                self.labels.setdefault(built, node)
        return plain

    def _gate(self, node: Node, nodes: Nodes) -> int | None:
        inputs = [nodes[cause] for cause in causes_of(node)]
        in_use = [each for each in inputs if each is not None]
        if inputs and not in_use:
            return None
        if isinstance(node, Explanation) and node.minimum > 1:  # what is not in use backs nothing up
            return self.logic.at_least(node.minimum - (len(inputs) - len(in_use)), in_use)
        return self.logic.any_of(in_use)

    def loss(self, group: Redundancy, member: int) -> int:
        return self.logic.any_of(
            self._all_active[node] or 0 for node in self.study.standby.losses[group, member]
        )

    @cached_property
    def events(self) -> list[Node]:
        return [key for key in self.logic.events_below(self.tops) if isinstance(key, Node)]

    @cached_property
    def routes(self) -> list[Route]:
        self._check_configurations()
        found = []
        for last in self.flights.stretches:
            if last.lower or last.upper:
                route, ends = last.route(), list[tuple[int, int]]()
                for at, stretch in enumerate(route, 1):
                    if stretch.in_window:
                        top = self.top_of[stretch.step.leg]
                        # Nothing is repaired, so of two readings of the same logic the later covers both.
                        ends[-1 if ends and ends[-1][0] == top else len(ends) :] = [(top, at)]
                starts = [0, *(end for _, end in ends)]
                segments = [
                    Segment(top, tuple(route[a:b])) for (top, b), a in zip(ends, starts, strict=False)
                ]
                found.append(Route(tuple(segments), float(last.lower), float(last.upper)))
        return [route for route in found if route.segments]

    def _check_configurations(self) -> None:
        for group in self.groups:
            nodes = below(self.study.standby.losses_of(group))
            parts = {*group.members, *(node.part for node in nodes if isinstance(node, Behavior))}
            for leg in (stop.leg for stop in self.flights.stops):
                if (idle := parts & leg.inactive) and not idle.issuperset(group.members):
                    raise Undecided(
                        f"{min(idle)} is inactive in {leg.name} while the standby group {group.name} is in use; "
                        "keep all members active, since the group itself tells which of them operate"
                    )
