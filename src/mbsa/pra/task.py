"""A PRA requirement as a task."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mbsa.core.diagnostics import Undecided
from mbsa.core.ecore import Traced
from mbsa.core.results import Case, Claim, Estimate, RequirementResult, Solution
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Breakdown, Cause, Combination, Share, Task
from mbsa.pra import rules
from mbsa.pra.composites import hollow_composites
from mbsa.pra.metamodel import BasicEvent, Behavior, Node, Redundancy
from mbsa.pra.structure import Structure

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from mbsa.analysis.fault_tree import FaultTree
    from mbsa.pra.assessment import Assessment

_SHOWN = 10
_ASSUMPTIONS = (
    "Failure rates are constant, scaled by each phase's load, and independent but for common-cause groups.",
    "Nothing is repaired; parts that are off or inactive do not age.",
    "Only the explained causes count, and an inactive part neither causes a failure nor backs up another part.",
)


class RiskTask(Task):
    """One case for each of `structures`."""

    def __init__(self, claim: Claim, structures: list[Structure]) -> None:
        self.claim = claim
        self.structures = structures
        self._study = structures[0].study

    def _relevant(self) -> tuple[list[Node], list[Redundancy]]:
        return self._study.standby.relevant(each.consequence for each in self.structures)

    def inputs(self) -> object:
        study, (nodes, standby) = self._study, self._relevant()
        parts = {node.part for node in nodes if isinstance(node, Behavior)}
        parts |= {part for node in nodes if isinstance(node, BasicEvent) for part in node.parts}
        groups = [
            each for each in study.risk.redundancies if each in standby or not parts.isdisjoint(each.members)
        ]
        cycles = [each for each in study.risk.cycles if not parts.isdisjoint(each.parts)]
        numbers: dict[object, int] = {each: at for at, each in enumerate([*nodes, *groups, *cycles])}

        def plain(value: Any) -> Any:
            if isinstance(value, Traced):
                return numbers.get(value)
            return value if isinstance(value, str | int | float | None) else [plain(each) for each in value]

        def fields(element: Any) -> list[Any]:
            names = sorted(
                each.name for each in element.eClass.eAllStructuralFeatures() if each.name != "origin"
            )
            return [type(element).__name__, *(plain(getattr(element, name)) for name in names)]

        windows = [
            [
                flights.name,
                repr(flights.start),
                [
                    [
                        s.leg.id,
                        s.leg.name,
                        s.leg.hours,
                        s.leg.load,
                        sorted(s.leg.inactive),
                        s.in_window,
                        repr(s.onward),
                    ]
                    for s in flights.stops
                ],
            ]
            for flights in dict.fromkeys(each.flights for each in self.structures)
        ]
        losses = [
            plain(study.standby.losses[group, at]) for group in standby for at in range(len(group.members))
        ]
        seats = [
            [part, plain(study.standby.seats[part])] for part in sorted(parts) if study.standby.seats[part]
        ]
        # These turn on failures that are in no tree.
        hollow = [reason for each in self.structures for reason in hollow_composites(each)]
        operating = sorted(parts & study.operating)
        return [[fields(each) for each in numbers], losses, seats, operating, windows, *hollow]

    def assessments(self, settings: Settings) -> list[Assessment]:
        from mbsa.pra.assessment import Assessment

        deadline = Deadline(settings.time_limit)
        return [Assessment(structure, settings, deadline) for structure in self.structures]

    def cases(self, assessments: list[Assessment]) -> Solution:
        cases, warnings = [], []
        for each in assessments:
            part, window = each.structure.consequence.part, each.structure.flights.name
            try:
                estimate = each.estimate
            except Undecided as reason:
                estimate = Estimate.unknown(str(reason))
            if estimate.upper == 0:
                message = f"no scenario can occur {window or 'in the mission'}, so {self.claim.id} is met whatever its limit"
                warnings.append(
                    rules.PERFECT.at(self.claim.location, message, "check the phases and the cycles")
                )
            cases.append(Case(part=part, phase=window, estimate=estimate))
        return Solution(cases=tuple(cases), assumptions=_ASSUMPTIONS, warnings=tuple(warnings))

    def _worst(self, settings: Settings) -> tuple[Solution, Assessment]:
        assessments = self.assessments(settings)
        solution = self.cases(assessments)
        return solution, assessments[solution.cases.index(RequirementResult(self.claim, solution, "").worst)]

    def solve(self, settings: Settings) -> Solution:
        from mbsa.pra.triplets import scenario_dict

        solution, worst = self._worst(settings)
        try:
            scenarios = [scenario_dict(each) for each in worst.scenarios(_SHOWN)]
            return replace(
                solution, details={"scenario_count": worst.scenario_count(), "scenarios": scenarios}
            )
        except Undecided as reason:  # the verdict needs no cut sets
            return replace(solution, details={"scenarios_undecided": str(reason)})

    def single_points(self, settings: Settings) -> dict[str, str]:
        return {
            event.key: event.name for each in self.assessments(settings) for event in each.single_points()
        }

    def causes(self, settings: Settings) -> list[Cause]:
        worst = self._worst(settings)[1]
        total = worst.estimate.value
        return [
            Cause(each.name, each.likelihood / total, each.parts) for each in worst.scenarios(_SHOWN) if total
        ]

    def part_causes(self, settings: Settings) -> list[Cause]:
        """The first scenarios can miss the part that matters most."""
        return [Cause(each.name, each.share, (each.name,)) for each in self.breakdown(settings, 0).parts]

    def breakdown(self, settings: Settings, count: int) -> Breakdown:
        worst = self._worst(settings)[1]
        if not (total := worst.estimate.value):
            return Breakdown()
        by_part = defaultdict(list)
        for event in worst.structure.events:
            for part in event.parts if isinstance(event, BasicEvent) else ():
                by_part[part].append(event)
        shares = [Share(part, share) for part, share in worst.shares(by_part).items()]
        combinations = [
            Combination(
                tuple(event.name for event in each.events),
                each.likelihood,
                each.likelihood / total,
                (each.explanations,),
            )
            for each in worst.scenarios(count)
        ]
        return Breakdown(tuple(sorted(shares, key=lambda each: -each.share)), (), tuple(combinations))

    def fault_tree(self) -> FaultTree | None:
        from mbsa.pra.to_fault_tree import to_fault_tree

        return to_fault_tree(self._worst(Settings())[1], self.claim.id)

    def rates(self) -> dict[str, float]:
        events = [node for node in self._relevant()[0] if isinstance(node, BasicEvent) and node.rate_source]
        return {event.rate_source: self._study.places.parts[event.parts[0]].failure_rate for event in events}

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        """Each value is the pessimistic end of its bounds."""
        import numpy as np

        return np.array([each.values(rates) for each in self.assessments(settings)])
