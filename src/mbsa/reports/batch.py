"""A batch as a table of versions by requirements."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

from mbsa.core.diagnostics import Diagnostic
from mbsa.core.results import BAD_INPUT
from mbsa.gate.batch import Batch, VersionRow
from mbsa.gate.waivers import Standing, Waiver
from mbsa.reports.check import reason_blocks, result_text, unchecked_blocks, waiver_blocks
from mbsa.reports.table import Cell, Table

_SUBJECT_WIDTH = 40
_MOST_COLUMNS = 8


def headline(batch: Batch) -> str:
    if not batch.rows:
        return "no model with limits depends on these files"
    counts = Counter(map(_standing, batch.rows))
    tally = ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()))
    what_if = f", WHAT IF {', '.join(batch.overrides)}" if batch.overrides else ""
    return f"{len(batch.rows)} version{'' if len(batch.rows) == 1 else 's'}{what_if}: {tally}"


def _standing(row: VersionRow) -> str:
    """The verdict, and why the status is another."""
    notes = {
        "waived": row.verdict != "pass" and not row.status,
        "stale": row.review.stale,
        "refused for warnings": row.results and row.status == BAD_INPUT,
    }
    said = ", ".join(note for note, holds in notes.items() if holds)
    return f"{row.verdict} ({said})" if said else row.verdict


def batch_blocks(batch: Batch) -> Iterator[Table | str]:
    one_history = len({row.version.model for row in batch.rows}) == 1

    def label(row: VersionRow) -> str:
        commit = row.version.commit
        if not commit:
            return row.version.label
        subject = (
            commit.subject
            if len(commit.subject) <= _SUBJECT_WIDTH
            else commit.subject[: _SUBJECT_WIDTH - 1] + "…"
        )
        return f"{commit.short if one_history else row.version.label} {subject}"

    if batch.rows:
        yield from _values(batch, label)
    if batch.breaks:
        breaks = [
            [
                each.requirement,
                each.how,
                label(each.row),
                label(each.last_met) if each.last_met else "none of these",
            ]
            for each in batch.breaks
        ]
        yield Table(["requirement", "became", "first at", "last met at"], breaks, "First broken")
    if problems := [f"  {label(row)}: {row.problem}" for row in batch.rows if not row.results]:
        yield "\n".join(["Not analysed", *problems])
    if stale := [f"  {label(row)}" for row in batch.rows if row.review.stale]:
        yield "\n".join(["Stored verdicts are stale", *stale])
    yield from reason_blocks(
        [(f"{label(row)}: {x.id}", x) for row in batch.rows for x in row.results.values()]
    )
    for row in (line[-1] for line in batch.lines):
        for table in unchecked_blocks(row.review.result.unchecked):
            yield replace(table, title=f"{label(row)}: {table.title}")
    standings = _waivers(batch)
    for file in dict.fromkeys(each.waiver.location.file for each in standings):
        yield from waiver_blocks([each for each in standings if each.waiver.location.file == file])


def _values(batch: Batch, label: Callable[[VersionRow], str]) -> Iterator[Table]:
    """A table for each model, continued below where it has many requirements."""
    lines = [line for line in batch.lines if any(row.results for row in line)]
    for line in lines if len(lines) > 1 else [list(batch.rows)]:
        names = Batch(line).requirement_ids
        for start in range(0, len(names) or 1, _MOST_COLUMNS):
            shown = names[start : start + _MOST_COLUMNS]
            rows = [[label(row), row.verdict, *(_cell(row, name) for name in shown)] for row in line]
            yield Table(["version", "verdict", *shown], rows)


def _cell(row: VersionRow, name: str) -> str:
    result = row.results.get(name)
    if result is None:
        return "-"
    if result.verdict == "pass":
        return result_text(result)
    mark = result.verdict.upper() + (" (waived)" if row.review.waiver_of(result) else "")
    return mark if result.value is None else f"{result_text(result)} {mark}"


def _waivers(batch: Batch) -> list[Standing]:
    """Each waiver once, as it stood in the last version in which it mattered."""
    standings: dict[Waiver, Standing] = {}
    for standing in (each for row in batch.rows for each in row.review.waivers):
        if standing.state != "unused" or standing.waiver not in standings:
            standings[standing.waiver] = standing
    return list(standings.values())


def batch_findings(batch: Batch) -> list[Diagnostic]:
    """What the versions of a model have in common is said once."""
    found = [*batch.diagnostics, *(each for row in batch.rows for each in row.review.diagnostics)]
    return list({(each.code, each.message, each.location.file): each for each in found}.values())


def batch_table(batch: Batch) -> Table:
    """For spreadsheets: the worse bound and the verdict of each requirement, in full precision.

    Both bounds follow in the last columns.
    """
    names = batch.requirement_ids
    rows = []
    for row in batch.rows:
        cells: list[Cell] = [row.version.label, row.verdict, row.status]
        bounds: list[Cell] = []
        for result in map(row.results.get, names):
            waived = " (waived)" if result and row.review.waiver_of(result) else ""
            cells += [result.worse_bound, result.verdict + waived] if result else [None, None]
            bounds += [result.lower, result.upper] if result else [None, None]
        rows.append([*cells, row.problem, *bounds])
    columns = [column for name in names for column in (name, f"{name} verdict")]
    ends = [f"{name} {end}" for name in names for end in ("lower", "upper")]
    return Table(["version", "verdict", "status", *columns, "error", *ends], rows)
