"""A batch as a table of versions by requirements."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from mbsa.core.diagnostics import Diagnostic
from mbsa.gate.batch import Batch, Row
from mbsa.gate.waivers import Standing, Waiver
from mbsa.reports.check import value_text, waiver_blocks
from mbsa.reports.table import Cell, Table

_SUBJECT_WIDTH = 40


def headline(batch: Batch) -> str:
    counts = Counter(
        row.verdict + (" (waived)" if row.verdict != "pass" and not row.status else "") for row in batch.rows
    )
    tally = ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()))
    return f"{len(batch.rows)} version{'' if len(batch.rows) == 1 else 's'}: {tally}"


def batch_blocks(batch: Batch) -> Iterator[Table | str]:
    one_history = len({row.version.path for row in batch.rows}) == 1

    def label(row: Row) -> str:
        commit = row.version.commit
        if not commit:
            return row.version.label
        subject = (
            commit.subject
            if len(commit.subject) <= _SUBJECT_WIDTH
            else commit.subject[: _SUBJECT_WIDTH - 1] + "…"
        )
        return f"{commit.short if one_history else row.version.label} {subject}"

    names = batch.requirement_ids
    rows = [[label(row), row.verdict, *(_cell(row, name) for name in names)] for row in batch.rows]
    yield Table(["version", "verdict", *names], rows)
    if batch.breaks:
        breaks = [
            [each.requirement, each.how, label(each.row), label(each.last_met) if each.last_met else "never"]
            for each in batch.breaks
        ]
        yield Table(["requirement", "became", "first at", "last met at"], breaks, "First broken")
    if problems := [f"  {label(row)}: {row.problem}" for row in batch.rows if not row.results]:
        yield "\n".join(["Not analysed", *problems])
    if stale := [f"  {label(row)}" for row in batch.rows if row.review.stale]:
        yield "\n".join(["Stored verdicts are stale", *stale])
    undecided = [(row, each) for row in batch.rows for each in row.results.values() if each.reason]
    if undecided:
        yield "\n".join(
            ["Undecided", *(f"  {label(row)}: {each.id}: {each.reason}" for row, each in undecided)]
        )
    yield from waiver_blocks(_waivers(batch))


def _cell(row: Row, name: str) -> str:
    result = row.results.get(name)
    if result is None:
        return "-"
    if result.verdict == "pass":
        return value_text(result)
    mark = result.verdict.upper() + (" (waived)" if row.review.waiver_of(result) else "")
    return mark if result.value is None else f"{value_text(result)} {mark}"


def _waivers(batch: Batch) -> list[Standing]:
    """Each waiver once, as it stood in the last version in which it mattered."""
    standings: dict[Waiver, Standing] = {}
    for standing in (each for row in batch.rows for each in row.review.waivers):
        if standing.state != "unused" or standing.waiver not in standings:
            standings[standing.waiver] = standing
    return list(standings.values())


def batch_findings(batch: Batch) -> list[Diagnostic]:
    """What the versions of a model have in common is said once."""
    found = [each for row in batch.rows for each in row.review.diagnostics]
    return list({(each.code, each.message, each.location.file): each for each in found}.values())


def batch_table(batch: Batch) -> Table:
    """For spreadsheets: a value and a verdict for each requirement, in full precision."""
    names = batch.requirement_ids
    rows = []
    for row in batch.rows:
        cells: list[Cell] = [row.version.label, row.verdict, row.status]
        for result in map(row.results.get, names):
            waived = " (waived)" if result and row.review.waiver_of(result) else ""
            cells += [result.value, result.verdict + waived] if result else [None, None]
        rows.append([*cells, row.problem])
    columns = [column for name in names for column in (name, f"{name} verdict")]
    return Table(["version", "verdict", "status", *columns, "error"], rows)
