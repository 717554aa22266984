"""What a false positive or a false negative is made of: routes, phases and abort conditions, as queries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from mbsa.analysis.metamodel import LogicNode, PhaseNode, Query
from mbsa.analysis.requirement import Terms, WeightedQueries
from mbsa.readers.shared import SharedModel
from mbsa.readers.triggers.architecture import Diagram, diagram_of, without_mute
from mbsa.readers.triggers.derivation import Derivation
from mbsa.readers.triggers.events import Noise, Variant
from mbsa.readers.triggers.physics import Measurement
from mbsa.readers.triggers.trigger import AbortCondition, Look, Side, Trigger

Looks = list[tuple[Look, PhaseNode | None]]
"""Each with the phase at whose end it is taken."""


class TriggerFlights:
    """One trigger on the mission.

    Each fixed route counts by itself, and the worst decides. Where guards or loops leave no fixed routes, the value
    is the average over the mission. A typed exposure comes before the mission or, beside a loop, in its place.
    """

    def __init__(self, shared: SharedModel, trigger: Trigger) -> None:
        self.shared, self.trigger, graph = shared, trigger, shared.slicer.graph
        self.phases = list(shared.phases.values())
        routes = graph.routes() if self.phases else None
        self._stay = [shared.model.stay("the exposure", trigger.exposure).key] if trigger.exposure else []
        self._routes = routes if routes and not graph.is_guarded else []
        choices = graph.choices() if self.phases and not self._routes else []
        self._choices = choices if routes or len(choices) == 1 else []
        self.forms = [False] * bool(self._routes or self._choices) + [True] * bool(self._stay and not routes)
        """For each way of telling the time: whether it is the typed exposure alone."""
        self._query, self._gate, self.diagram = (
            cache(self._new_query),
            cache(self._new_gate),
            cache(self._diagram),
        )
        self._made: dict[Query, tuple[Any, ...]] = {}
        self._noise = cache(self._new_noise)

    def terms(self, side: Side, phase: PhaseNode | None, variant: Variant, is_typed: bool) -> Terms:
        """In one phase, or over the whole mission."""
        if side == "false_positive":
            window = [phase] if phase else self.phases
            return (WeightedQueries(self._queries(side, variant, is_typed, [window], None)),)
        misses = ((x, self.misses(x, phase, variant, is_typed)) for x in self.trigger.conditions)
        return tuple(WeightedQueries(queries, x.probability, x.name) for x, queries in misses if queries)

    def misses(
        self, condition: AbortCondition, phase: PhaseNode | None, variant: Variant, is_typed: bool
    ) -> tuple[Query, ...]:
        """That the trigger misses the condition, for each phase and route on which it can arise."""
        phases = [each for each in ([phase] if phase else self.phases) if condition.arises_in(each)]
        if self.phases and not phases:
            return ()
        return self._queries("false_negative", variant, is_typed, [[x] for x in phases] or [[]], condition)

    def varied(self, query: Query, **changes: Any) -> Query:
        """The same scenario on another variant of the tree."""
        side, variant, *rest = self._made[query]
        return self._query(side, replace(variant, **changes), *rest)

    def measurement(
        self, phase: PhaseNode | None, condition: AbortCondition | None, independent: bool
    ) -> Measurement:
        trigger, levels = self.trigger, self.trigger.levels_in(phase)
        return Measurement(
            value=condition.value if condition else levels.nominal,
            threshold=levels.threshold,
            noise=levels.noise,
            full_scale=trigger.full_scale,
            harmful="zero" if trigger.fires_below == (condition is None) else "fullScale",
            mid_value=trigger.mid_value,
            independent=independent,
        )

    def _diagram(self, phase: PhaseNode | None, for_alarm: bool = False) -> Diagram:
        if for_alarm:
            return without_mute(self.diagram(phase), self.diagram(None), self.trigger.design.consolidators)
        path, inactive = self.trigger.part.path, set(phase.inactive if phase else ())
        return () if path in inactive else diagram_of(self.shared.network, path, inactive)

    def _queries(
        self,
        side: Side,
        variant: Variant,
        is_typed: bool,
        windows: list[list[PhaseNode]],
        condition: AbortCondition | None,
    ) -> tuple[Query, ...]:
        found = (
            self._query(side, variant, tuple(looks), route, avoided)
            for window in windows
            for independent in self.trigger.independent_noise
            for looks, route, avoided in self._flights(window, condition, independent, is_typed)
            if looks
        )
        return tuple(dict.fromkeys(found))

    def _flights(
        self, window: list[PhaseNode], condition: AbortCondition | None, independent: bool, is_typed: bool
    ) -> Iterator[tuple[Looks, tuple[str, ...], tuple[Any, ...] | None]]:
        """The looks, the keys of the phases flown first, and the branches avoided if the mission is then followed."""

        def looks(phases: Sequence[PhaseNode | None]) -> Looks:
            decisions = condition.window if condition else self.trigger.decisions
            return [
                (
                    Look(
                        self.diagram(x, bool(condition)),
                        self.measurement(x, condition, independent),
                        decisions,
                        self.trigger.persistence,
                    ),
                    x,
                )
                for x in phases
            ]

        if is_typed:
            yield [(look, None) for look, _ in _merged(looks(window or [None]))], tuple(self._stay), None
            return
        for route in self._routes:
            own = _merged(looks([phase for phase in route if phase in window]))
            flown = route[: route.index(own[-1][1]) + 1] if own else ()
            yield own, (*self._stay, *(phase.key for phase in flown)), None
        for avoided in self._choices:
            yield looks(window), () if len(self.forms) > 1 else tuple(self._stay), tuple(avoided)

    def _new_query(
        self,
        side: Side,
        variant: Variant,
        looks: tuple[tuple[Look, PhaseNode | None], ...],
        route: tuple[str, ...],
        avoided: tuple[Any, ...] | None,
    ) -> Query:
        # In a loop, each execution of a phase draws its noise again. The lower bound takes one draw for all.
        redraws = avoided is not None and variant.intermediate
        lines = [
            (
                self._gate(side, variant, look, number, phase.key if phase and redraws else ""),
                [phase.key] if phase else [],
            )
            for number, (look, phase) in enumerate(looks)
        ]
        window = {
            "route": list(route),
            "follows_mission": avoided is not None,
            "avoided": list(avoided or ()),
        }
        query = self.shared.query(lines, origin=self.trigger.origin, recovery="ignored", **window)
        self._made[query] = side, variant, looks, route, avoided
        return query

    def _new_gate(self, side: Side, variant: Variant, look: Look, number: int, phase: str) -> LogicNode:
        tree = Derivation(self.shared, self.trigger.design, side, variant, look)
        about = {node: {"name": name, "origin": self.trigger.origin} for node, name in tree.names.items()}
        leaf = lambda key: self._noise(key, number, phase) if isinstance(key, Noise) else key  # noqa: E731
        return self.shared.gates(tree.logic, leaf, about)(tree.top)

    def _new_noise(self, noise: Noise, number: int, phase: str) -> LogicNode:
        key = repr((self.trigger.part.key, noise, number, phase))
        chance = (
            {"probability": noise.chance, "demand_phases": [phase]}
            if phase
            else {"predestined": noise.chance}
        )
        return self.shared.model.event(
            origin=self.trigger.origin, name=noise.name, key=key, fault=key, is_failure=False, **chance
        )


def _merged(looks: Looks) -> Looks:
    """Failures last, so of alike looks in a row the last tells all, with the decisions of all."""
    found: Looks = []
    for look, phase in looks:
        if found and replace(found[-1][0], decisions=look.decisions) == look:
            look = replace(look, decisions=found.pop()[0].decisions + look.decisions)
        found.append((look, phase))
    return found
