"""One consequence in one window as Boolean logic, by the rules in transforms/risk-to-logic.md."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Undecided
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


def out_of_use(order: list[Node], inactive: frozenset[str]) -> set[Node]:
    """The behaviours of inactive parts, and what only they bring about. `order` has causes first."""
    found: set[Node] = set()
    for node in order if inactive else ():
        causes = causes_of(node)
        if (isinstance(node, Behavior) and node.part in inactive) or (causes and found.issuperset(causes)):
            found.add(node)
    return found


def _is_swap_to_spare(cause: Node) -> bool:
    return any(isinstance(each, Swap) and each.succeeds for each in causes_of(cause))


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
        self.order = causes_first(relevant)
        # The part that is asked about keeps its faults in view while it is inactive, as in UDP.
        self._in_view = {consequence.part, *consequence.performers}
        used = {node.part for node in relevant if isinstance(node, Behavior)}
        self._idle = idle = {stop.leg: stop.leg.inactive & used for stop in flights.stops if stop.in_window}
        self._built = built = {
            each: self._build(self.order, each) for each in dict.fromkeys([frozenset[str](), *idle.values()])
        }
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

    def _waiting(self, group: Redundancy, seats: list[Seat]) -> list[int]:
        return [
            self.logic.negate(self.logic.event(swap))
            for swap in group.swaps
            if swap.succeeds and (group, swap.member) in seats
        ]

    def without_waiting_spares(self, group: Redundancy, roots: Collection[Node]) -> Iterator[tuple[int, int]]:
        """Each root in each configuration, and what it is if a spare backs nothing up until it is brought in."""
        order = causes_first(each for each in self.order if each in roots)
        for inactive in dict.fromkeys(self._idle.values()):
            for node, unaided in self._build(order, inactive, group).items():
                if node in roots:
                    yield self._built[inactive][node] or Logic.FALSE, unaided or Logic.FALSE

    def _build(self, order: list[Node], inactive: frozenset[str], waiting: Redundancy | None = None) -> Nodes:
        """`backing` is a node's meaning as a backup, which is also lost when the swap to it fails."""
        plain: Nodes = {}
        backing: Nodes = {}
        logic, standby, unused = self.logic, self.study.standby, out_of_use(order, inactive)
        spanning = standby.handovers[waiting] if waiting else standby.spanning
        for node in order:
            if isinstance(node, BasicEvent | Swap):
                plain[node] = backing[node] = logic.event(node)
                if isinstance(node, Swap) and node.group and node.succeeds:
                    backing[node] = logic.any_of(
                        [logic.event(node), *self._stranded([(node.group, node.member)])]
                    )
                continue
            if isinstance(node, Behavior) and node.part in inactive and node.part not in self._in_view:
                plain[node] = backing[node] = None
                continue
            backing[node] = self._gate(node, backing, unused) if self.groups else None
            plain[node] = backing[node] if node in spanning else self._gate(node, plain, unused)
            if node in spanning and waiting and node in standby.idle_spares:
                # Naming the swap does not make the other causes start it.
                swaps = {each: Logic.TRUE for each in causes_of(node) if _is_swap_to_spare(each)}
                plain[node] = self._gate(node, {**backing, **swaps}, unused)
            if isinstance(node, Behavior) and (own := backing[node]) is not None:
                seats = standby.spare_seats(node.part)
                absent = self._waiting(waiting, seats) if waiting else self._stranded(seats)
                backing[node] = logic.any_of([own, *absent])
            if not waiting and (built := plain[node]):
                self.labels.setdefault(built, node)
        return plain

    def _gate(self, node: Node, nodes: Nodes, unused: set[Node]) -> int | None:
        causes = causes_of(node)
        minimum = node.minimum if isinstance(node, Explanation) else 1
        # What is not in use backs nothing up, even where its own faults stay in view.
        counted = [each for each in causes if minimum == 1 or node in unused or each not in unused]
        in_use = [built for each in counted if (built := nodes[each]) is not None]
        if causes and not in_use:
            return None
        if minimum > 1:
            return self.logic.at_least(minimum - (len(causes) - len(in_use)), in_use)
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

    def check_configurations(self) -> None:
        for group in self.groups:
            nodes = below(self.study.standby.losses_of(group))
            parts = {*group.members, *(node.part for node in nodes if isinstance(node, Behavior))}
            for leg in (stop.leg for stop in self.flights.stops):
                if (idle := parts & leg.inactive) and not idle.issuperset(group.members):
                    raise Undecided(
                        f"{min(idle)} is inactive in {leg.name} while the standby group {group.name} is in use; "
                        "keep all members active, since the group itself tells which of them operate"
                    )
