"""Reports as one HTML file that needs no network and prints."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from markupsafe import Markup

from mbsa.core.diagnostics import Diagnostic
from mbsa.core.resources import data_folder
from mbsa.core.results import EXIT_STATUS
from mbsa.core.templates import render
from mbsa.reports import check
from mbsa.reports.pictures import svg
from mbsa.reports.pictures.plots import batch_trend, trend_picture
from mbsa.reports.provenance import input_digests, made_with
from mbsa.reports.table import Table, cell_text

if TYPE_CHECKING:
    from mbsa.gate.batch import Batch
    from mbsa.gate.changes import Diff
    from mbsa.gate.config import Config
    from mbsa.gate.review import Review

_TONES = {status: verdict for verdict, status in EXIT_STATUS.items()}
_MOST_TRENDS = 40


def page(headline: str, blocks: Iterable[Table | str], diagnostics: Sequence[Diagnostic]) -> str:
    """For input that could not be analysed."""
    return _render("page", "Not analysed", headline, "fail", diagnostics, blocks=list(blocks))


def check_page(review: Review) -> str:
    from mbsa.reports.assessment import Assessment
    from mbsa.reports.html_sections import PartLinks, model_section, requirement_section
    from mbsa.reports.pictures.architecture import Architecture
    from mbsa.reports.pictures.fault_tree import key_picture

    assessment = Assessment(review)
    system, links = assessment.project.system, PartLinks(assessment)
    architecture = Architecture(system, links)
    sections = [requirement_section(assessment, each, architecture) for each in assessment.requirements]
    return _render(
        "check",
        f"Safety assessment of {system.name}",
        check.headline(review),
        _tone(review.status, review.result.verdict == "pass" and not (review.overrides or review.left_out)),
        review.diagnostics,
        inputs=input_digests(assessment.project),
        config=review.config,
        overrides=review.overrides,
        assessment=assessment,
        waivers=list(check.waiver_blocks(review.waivers)),
        sections=sections,
        anchors={each.result.id: f"requirement-{at}" for at, each in enumerate(sections, 1)},
        model=model_section(assessment, architecture),
        links=links,
        tree_key=key_picture(),
    )


def diff_page(diff: Diff) -> str:
    from mbsa.reports.diff import diff_blocks, headline

    met = all(each.new and each.new.verdict == "pass" and not each.regressions for each in diff.changes)
    moved = [each for each in diff.changes if each.old and each.new and each.kinds][:_MOST_TRENDS]
    return _render(
        "page",
        "Comparison of two versions",
        headline(diff),
        _tone(diff.status, met),
        diff.diagnostics,
        inputs=_labelled([("old", diff.old_digests), ("new", diff.new_digests)]),
        config=diff.config,
        blocks=list(diff_blocks(diff)),
        trends=[trend_picture([("old", each.old), ("new", each.new)]) for each in moved],
    )


def batch_page(batch: Batch) -> str:
    from mbsa.reports.batch import batch_blocks, batch_findings, headline

    broken = {each.requirement for each in batch.breaks}
    unmet_first = sorted(batch.requirement_ids, key=lambda name: name not in broken)
    return _render(
        "page",
        "Review of versions",
        headline(batch),
        _tone(batch.status, not batch.overrides and all(row.verdict == "pass" for row in batch.rows)),
        batch_findings(batch),
        inputs=_labelled(
            (row.version.commit.short if row.version.commit else "", row.digests) for row in batch.rows
        ),
        config=batch.rows[-1].review.config if batch.rows else None,
        overrides=batch.overrides,
        blocks=list(batch_blocks(batch)),
        trends=[batch_trend(batch, name) for name in unmet_first[:_MOST_TRENDS]],
    )


def _tone(status: int, met: bool) -> str:
    """A waiver, a what-if or an old violation leaves the gate open, but does not make the design green."""
    return _TONES.get(status, "fail") if status or met else "undecided"


def _labelled(digests: Iterable[tuple[str, Mapping[str, str | None]]]) -> dict[str, str]:
    return {
        f"{label}:{path}" if label else path: digest
        for label, files in digests
        for path, digest in files.items()
        if digest
    }


def _by_code(diagnostics: Sequence[Diagnostic]) -> list[list[Diagnostic]]:
    """Errors come first."""
    groups: dict[tuple[str, str], list[Diagnostic]] = {}
    for found in sorted(diagnostics, key=lambda each: each.severity != "error"):
        groups.setdefault((found.severity, found.code), []).append(found)
    return list(groups.values())


def _render(
    template: str,
    title: str,
    headline: str,
    tone: str,
    diagnostics: Sequence[Diagnostic],
    *,
    inputs: Mapping[str, str] | None = None,
    config: Config | None = None,
    overrides: Sequence[str] = (),
    trends: Iterable[svg.Picture | None] = (),
    **values: object,
) -> str:
    style, script = (
        (data_folder("templates") / "report" / name).read_text("utf-8") for name in ("style.css", "report.js")
    )
    return (
        render(
            f"report/{template}.html.j2",
            title=title,
            headline=headline,
            tone=tone,
            overrides=overrides,
            findings=_by_code(diagnostics),
            inputs=inputs or {},
            trends=list(filter(None, trends)),
            provenance=made_with(config),
            style=Markup(style),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            text=cell_text,
            check=check,
            **values,
        )
        .encode(errors="replace")
        .decode()
    )
