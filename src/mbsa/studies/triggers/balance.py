"""What a trigger saves in crews, against what it costs in missions.

A detected condition trades its own risk to the crew for that of the abort. An abort without cause loses a mission
that would have succeeded, and puts its crew through an abort. Both are rare, so a flight has at most one of them.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from mbsa.readers.triggers.events import Variant
from mbsa.readers.triggers.trigger import Side, Trigger
from mbsa.studies.triggers.figures import TriggerTrees


@dataclass(frozen=True)
class Range:
    lower: float
    upper: float

    def times(self, factor: float) -> Range:
        return Range(*sorted((self.lower * factor, self.upper * factor)))


@dataclass(frozen=True)
class Balance:
    """Probabilities per mission, beside those of the same vehicle without the trigger."""

    design: Literal["baseline", "qualified"]
    crew_loss_without: float
    """From the trigger's abort conditions."""
    crew_benefit: Range
    """By how much the loss of crew becomes less likely."""
    mission_cost: Range
    """By how much the loss of mission becomes likelier."""
    missions_per_crew: float | None
    """The missions lost for each crew saved, at worst. None if the trigger may save none."""


def balances(trigger: Trigger, trees: Mapping[Side, TriggerTrees]) -> list[Balance]:
    """Without and with data qualification. There are none unless a condition says what it does to the crew."""
    if "false_negative" not in trees or not any(each.crew_loss for each in trigger.conditions):
        return []
    designs: list[Literal["baseline", "qualified"]] = ["baseline", "qualified"]
    return [_balance(trigger, trees, each) for each in designs[: 1 + bool(trigger.design.qualification)]]


def _balance(
    trigger: Trigger, trees: Mapping[Side, TriggerTrees], design: Literal["baseline", "qualified"]
) -> Balance:
    qualification: Literal["none", "real"] = "none" if design == "baseline" else "real"
    ends = Variant("physics", qualification, intermediate=False), Variant("bound", qualification)
    alarms = trees.get("false_positive")
    false = Range(*(alarms.probability(each) if alarms else 0.0 for each in ends))
    benefits, costs, without = [false.times(-trigger.crew_loss_in_abort)], [false], 0.0
    for condition in trigger.conditions:
        least, most = (trees["false_negative"].miss(condition, each) for each in ends)
        if least is not None and most is not None:
            detected = Range(1 - most, 1 - least).times(condition.occurrence)
            benefits.append(detected.times(condition.crew_loss - condition.crew_loss_in_abort))
            costs.append(detected.times(condition.mission_survival))
            without += condition.occurrence * condition.crew_loss
    benefit, cost = (
        Range(math.fsum(x.lower for x in each), math.fsum(x.upper for x in each))
        for each in (benefits, costs)
    )
    return Balance(design, without, benefit, cost, cost.upper / benefit.lower if benefit.lower > 0 else None)
