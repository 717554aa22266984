"""Everything that is asked about one consequence in one window."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mbsa.core.graphs import closure
from mbsa.core.results import Estimate
from mbsa.core.settings import Deadline, Settings
from mbsa.pra.chain import Array
from mbsa.pra.equations import Identification, identify
from mbsa.pra.graph import causes_first, effects_in
from mbsa.pra.likelihood import Likelihood
from mbsa.pra.metamodel import BasicEvent, Explanation, Node, Swap
from mbsa.pra.question import Span
from mbsa.pra.structure import Structure
from mbsa.pra.variables import Variable
from mbsa.solvers.faulttree.engine import Analysis
from mbsa.solvers.faulttree.importance import Importance

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Scenario:
    """A minimal cut set. With the consequence, a risk triplet."""

    events: tuple[Node, ...]
    phases: tuple[str, ...]
    """Where configurations differ: the phases in which these events suffice."""
    explanations: tuple[str, ...]
    likelihood: float
    identified: Identification

    @property
    def name(self) -> str:
        return " AND ".join(event.name for event in self.events) or "(no failure needed)"

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(p for each in self.events if isinstance(each, BasicEvent) for p in each.parts)
        )


class Assessment:
    def __init__(self, structure: Structure, settings: Settings, deadline: Deadline) -> None:
        self.structure = structure
        self.likelihood = Likelihood(structure, settings, deadline)
        self._settings = settings
        self._deadline = deadline

    def _forcing(self, forced: Mapping[Node, bool]) -> Likelihood:
        return Likelihood(self.structure, self._settings, self._deadline, forced)

    def values(self, rates: Mapping[str, Array] | None = None) -> Array:
        return np.minimum(
            1, self.likelihood.values(self.structure.tops, rates) + self.structure.flights.unexplored
        )

    @cached_property
    def estimate(self) -> Estimate:
        structure, flights = self.structure, self.structure.flights
        upper, recovering = float(self.values()[0]), self._recovering()
        doubts = {
            "guards steer the mission": flights.steered,
            "the mission has too many routes to follow": flights.unexplored > _ROUNDING * upper,
            "the order of cycles in a standby group is not modelled": self.likelihood.erred,
            "PRA gives no credit for recovery": bool(recovering),
        }
        lower = upper
        if any(doubts.values()) or flights.unexplored:
            hopeful = self._forcing(dict.fromkeys(recovering, False)) if recovering else self.likelihood
            lower = min(upper, float(hopeful.values(structure.tops, upper=False)[0]))
        method = "fault tree (BDD)" + (" with a Markov model on Storm" if self.likelihood.used_storm else "")
        if lower >= upper * (1 - _ROUNDING):
            return Estimate(upper, lower, upper, method)
        why = " and ".join(doubt for doubt, holds in doubts.items() if holds)
        return Estimate(upper, lower, upper, f"{method}, bounded", f"there are only bounds, because {why}")

    def _recovering(self) -> list[Node]:
        """The events whose recovery could prevent the consequence."""
        structure = self.structure
        nodes = structure.study.standby.relevant([structure.consequence])[0]
        found: list[Node] = [each for each in nodes if isinstance(each, BasicEvent) and each.recovers]
        if found and all(stop.in_window for stop in structure.flights.stops):
            return [each for each in found if not all(each in alone for alone in self._single_points)]
        return found

    @cached_property
    def _single_points(self) -> list[dict[Node, None]]:
        """Read off the variables, where a swap that succeeds is no second failure."""
        self.likelihood.check()
        variables = self.likelihood.variables
        analyses = (
            Analysis(variables.logic, variables.of(top), self._settings) for top in self.structure.tops
        )
        return [dict.fromkeys(each.node for each in analysis.single_points()) for analysis in analyses]

    def single_points(self) -> list[Node]:
        return list(dict.fromkeys(event for found in self._single_points for event in found))

    @cached_property
    def _cut_sets(self) -> dict[int, Analysis]:
        return {top: Analysis(self.structure.logic, top, self._settings) for top in self.structure.tops}

    def scenario_count(self) -> int:
        return sum(analysis.cut_set_count() for analysis in self._cut_sets.values())

    def _ceiling(self, event: Node) -> float:
        """The event's chance on its worst route if it never waited, by which cut sets are shortlisted."""
        if isinstance(event, Swap):
            return 1.0 if event.succeeds or event.group is None else event.group.swap_failure
        hazards, whole = self.likelihood.hazards(), Variable(event, "whole")
        totals = (
            sum(hazards.over(whole, each)[0] for each in route.segments) for route in self.structure.routes
        )
        started = isinstance(event, BasicEvent) and any(self.structure.study.standby.groups_of(event))
        return min(
            1.0, -math.expm1(-max(totals, default=0)) + (getattr(event, "on_start", 0) if started else 0)
        )

    def scenarios(self, count: int) -> list[Scenario]:
        """The likeliest, each with its exact likelihood."""
        structure, logic = self.structure, self.structure.logic
        ceilings = {event: self._ceiling(event) for event in structure.events}
        found: list[Scenario] = []
        for top, analysis in self._cut_sets.items() if count else ():
            legs = [
                leg.name for leg, each in structure.top_of.items() if each == top and len(structure.tops) > 1
            ]
            exact: dict[tuple[Node, ...], float] = {}
            wanted = count
            while True:
                shortlist = analysis.top_cut_sets(ceilings, wanted)
                for events in (each.events for each in shortlist if each.events not in exact):
                    exact[events] = self.likelihood.upper({top: logic.all_of(map(logic.event, events))})
                best = sorted(exact, key=lambda events: -exact[events])[:count]
                if (
                    len(shortlist) < wanted
                    or shortlist[-1].probability <= exact[best[-1]] * (1 + 1e-9)
                    or wanted > 4 * count
                ):
                    break
                wanted *= 2
            for events in best:
                ordered = tuple(sorted(events, key=self._sequence))
                texts = self._explanations(ordered)
                found.append(
                    Scenario(ordered, tuple(legs), texts, exact[events], identify(structure, ordered))
                )
        return sorted(found, key=lambda each: (-each.likelihood, each.name))[:count]

    def _sequence(self, event: Node) -> tuple[float, str]:
        """Primary, swap, spare."""
        if isinstance(event, Swap):
            return event.member - 0.5, event.name
        assert isinstance(event, BasicEvent)
        return max(
            (at for _, at in self.structure.study.standby.seats[event.parts[0]]), default=0
        ), event.name

    @cached_property
    def _graph(self) -> tuple[dict[Node, int], dict[Node, list[Node]]]:

        order = causes_first([self.structure.consequence])
        return {node: at for at, node in enumerate(order)}, effects_in(order)

    def _explanations(self, events: tuple[Node, ...]) -> tuple[str, ...]:
        """The texts of the explanations that lead from these events to the consequence, nearest first."""

        place, effects = self._graph
        above = sorted(
            closure([each for each in events if each in place], effects.__getitem__), key=place.__getitem__
        )
        held: dict[Node, list[Node]] = {event: [] for event in events}
        causes: dict[Node, list[Node]] = defaultdict(list)
        for node in above:
            if len(causes[node]) >= (node.minimum if isinstance(node, Explanation) else 1):
                held[node] = causes[node]
            for effect in effects[node] if node in held else ():
                causes[effect].append(node)
        # Where a spare is stranded or a part inactive, the explanation holds without all its causes.
        top = self.structure.consequence
        used = set(closure([top], held.__getitem__)) if top in held else set(above)
        texts = (node.text for node in above if node in used and not isinstance(node, Swap))
        return tuple(filter(None, dict.fromkeys(texts)))

    def importance(self) -> dict[Node, dict[str, float]]:
        """Of basic events and failed swaps."""
        events = [each for each in self.structure.events if not (isinstance(each, Swap) and each.succeeds)]
        top = self.likelihood.upper(self.structure.tops)
        found = self._static_importance()
        return {
            event: found[event].to_dict() if event in found else self._intervened(event, top)
            for event in events
        }

    def _static_importance(self) -> dict[Node, Importance]:
        """From one pass over the diagram, for the events that are one independent variable of it."""
        questions = self.likelihood.questions(self.structure.tops)
        if len(self.structure.routes) != 1 or len(self.structure.routes[0].segments) != 1:
            return {}
        question, routes = questions[0]
        chances = question.chances(routes, self.likelihood.hazards())
        found = question.analysis.importance({key: float(value[0, 0]) for key, value in chances.items()})
        weight, standby = routes[0].upper, self.structure.study.standby
        return {
            key.variable.node: each
            for key, each in found.items()
            if isinstance(key, Span) and weight == 1 and not any(standby.groups_of(key.variable.node))
        }

    def _intervened(self, event: Node, top: float) -> dict[str, Any]:
        """As if the event had occurred at the outset, and as if it could not occur."""
        logic, tops = self.structure.logic, self.structure.tops
        failed, working = (self._forcing({event: state}).upper(tops) for state in (True, False))
        alone = self.likelihood.upper(self.likelihood.everywhere(logic.event(event)))
        both = self.likelihood.upper({each: logic.all_of([each, logic.event(event)]) for each in tops})
        measures = Importance(alone, top, failed, working, failed - working).to_dict()
        return measures | (
            {"criticality": (top - working) / top, "fussell_vesely": both / top} if top else {}
        )

    def shares(self, sets: Mapping[str, list[BasicEvent]]) -> dict[str, float]:
        """The share of the risk that goes when none of a set of events can occur."""
        tops, static = self.structure.tops, self._static_importance()
        top = self.likelihood.upper(tops)
        return {
            name: static[events[0]].criticality
            if len(events) == 1 and events[0] in static
            else 1 - self._forcing(dict.fromkeys(events, False)).upper(tops) / top
            for name, events in sets.items()
        }
