"""The failures of a DEPM file as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mbsa.reports.table import Table

if TYPE_CHECKING:
    from mbsa.solvers.depm.file_solver import FailureResult


def failure_blocks(results: list[FailureResult], steps: int | None) -> list[Table | str]:
    if not results:
        return ["The file is valid and declares no failure."]
    table = Table(
        ["failure", "probability", "failure steps", "downtime", "MTTF"],
        [[each.name, each.probability, each.failure_steps, each.downtime, each.mttf] for each in results],
        "Over the whole run" if steps is None else f"Within {steps:,} steps (MTTF: over the whole run)",
    )
    return [table, *(f"{each.name} is undecided: {each.reason}" for each in results if each.reason)]
