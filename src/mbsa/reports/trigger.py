"""The study of an abort trigger as text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mbsa.reports.table import Cell, Table

if TYPE_CHECKING:
    from mbsa.studies.triggers.figures import Driver
    from mbsa.studies.triggers.tables import SideOutcome, Trees, TriggerStudy

_SHORT = {"false_positive": "FP", "false_negative": "FN"}
_FIGURES = {
    "groups": "success criteria, group by group",
    "wired": "success criteria, as wired",
    "physics": "physics of failure",
    "upper": "upper bound",
    "lower": "lower bound (no intermediate modes)",
}


def study_blocks(study: TriggerStudy) -> Iterator[Table | str]:
    yield f"Trigger {study.trigger}, " + (f"during {study.phase}" if study.phase else "whole mission")
    yield Table(
        [
            "block",
            "parts",
            "to zero",
            "intermediate",
            "to full scale",
            "FP rate",
            "FN rate",
            "P(FP)",
            "P(FN)",
        ],
        [[each.block, len(each.parts), *list(vars(each).values())[2:]] for each in study.components],
        "Bounds per component (rates per hour)",
    )
    yield _physics(study)
    columns = dict(each for outcome in study.outcomes for each in _designs(outcome))
    yield Table(
        ["tree", *columns],
        [
            [text, *(getattr(trees.figures, name) for trees in columns.values())]
            for name, text in _FIGURES.items()
        ],
        "Probabilities",
    )
    if all(outcome.metric != "false_negative" for outcome in study.outcomes):
        yield "There is no abort condition here, and so no false negative."
    for name, trees in columns.items():
        count = sum(trees.cut_sets_by_order.values())
        title = f"Risk drivers of {name} by the success criteria ({count:,} minimal cut sets)"
        yield _drivers(trees.criteria_drivers, trees.figures.groups, title)
        if trees.drivers != trees.criteria_drivers:
            yield _drivers(trees.drivers, trees.figures.upper, f"Risk drivers of {name} in the upper bound")
    gains: list[list[Cell]] = [
        [_SHORT[outcome.metric], _FIGURES[name], *vars(gain).values()]
        for outcome in study.outcomes
        for name, gain in outcome.gains.items()
    ]
    if gains:
        yield Table(["", "tree", "benefit", "cost", "net", "net %"], gains, "Sensor data qualification (SDQ)")
    if study.balances:
        yield _balances(study)


def _balances(study: TriggerStudy) -> Table:
    rows: list[list[Cell]] = [
        [
            "with SDQ" if each.design == "qualified" else "baseline",
            each.crew_loss_without,
            *vars(each.crew_benefit).values(),
            *vars(each.mission_cost).values(),
            each.missions_per_crew or ("0" if each.crew_benefit.lower > 0 else "may save no crew"),
        ]
        for each in study.balances
    ]
    columns = ["design", "LOC without", "LOC benefit from", "to", "LOM cost from", "to", "missions per crew"]
    return Table(columns, rows, "Loss of crew (LOC) against loss of mission (LOM), per mission")


def _designs(outcome: SideOutcome) -> list[tuple[str, Trees]]:
    short = _SHORT[outcome.metric]
    if outcome.qualified is None:
        return [(short, outcome.baseline)]
    return [(f"{short} baseline", outcome.baseline), (f"{short} with SDQ", outcome.qualified)]


def _physics(study: TriggerStudy) -> Table:
    both = len({each.independent_noise for each in study.physics}) > 1
    rows: list[list[Cell]] = []
    for each in study.physics:
        notes = [each.phase, ("independent noise" if each.independent_noise else "correlated noise") * both]
        case = ", ".join(filter(None, [f"FN, {each.condition}" if each.condition else "FP", *notes]))
        rows.append([case, f"{each.failed} of {each.readings}", each.mean, each.sigma, each.probability])
    title = "Physics of failure" + f" (one decision; {study.persistence} in a row fire)" * (
        study.persistence > 1
    )
    return Table(["case", "failed", "consolidated", "σ", "probability"], rows, title)


def _drivers(drivers: list[Driver], total: float, title: str) -> Table:
    several = len({driver.condition for driver in drivers}) > 1
    rows: list[list[Cell]] = [
        [
            driver.probability,
            f"{driver.probability / total:.1%}" if total else None,
            f"{driver.condition}: " * several + (" and ".join(driver.events) or "no failure needed"),
        ]
        for driver in drivers
    ]
    return Table(["probability", "share", "cut set"], rows, title)
