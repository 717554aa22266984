"""A check as a safety assessment: the tables that the report shows, and that its workbook holds."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from mbsa.checking.methods import solver_of
from mbsa.core.diagnostics import InputError, Undecided, natural_order
from mbsa.core.results import SEVERITIES, RequirementResult, severity_rank
from mbsa.core.task import Breakdown, Task
from mbsa.gate.review import Review
from mbsa.readers.shared import shared_model
from mbsa.reports import check
from mbsa.reports.fmea import caveats, failure_data_table, fmea_table, worksheet
from mbsa.reports.provenance import input_digests, made_with
from mbsa.reports.shares import cut_set_table, importance_table, phase_table
from mbsa.reports.table import Cell, PartNames, Table
from mbsa.solvers.queries.task import QueryTask
from mbsa.studies.certification.latency import USUAL_LIMIT, exceeds
from mbsa.studies.end_states import EndStateTask
from mbsa.studies.fmea import Fmea, fmea

Found = TypeVar("Found")
IN_DEPTH = 24
"""So many requirements, those with the least margin, get pictures and the longer list of cut sets."""
_CUT_SETS, _FEWER_CUT_SETS = 30, 5
_SEVERE = SEVERITIES[:2]


def attempt(what: str, make: Callable[[], Found], notes: list[str]) -> Found | None:
    """An explanation that fails must not cost the reader the verdicts."""
    try:
        return make()
    except (Undecided, InputError) as reason:
        notes.append(f"No {what}: {reason}")
    except Exception as problem:
        if os.environ.get("MBSA_TRACEBACK"):
            raise
        notes.append(f"No {what}: internal fault, please report it: {problem!r}")
    return None


@dataclass
class Assessed:
    """One requirement, with where its risk comes from."""

    result: RequirementResult
    task: Task
    is_in_depth: bool
    breakdown: Breakdown = field(default_factory=Breakdown)
    notes: list[str] = field(default_factory=list)

    @property
    def cut_sets(self) -> Table:
        return cut_set_table(self.result, self.breakdown)

    def importance(self, most: int | None = None) -> Table:
        return importance_table(self.result, self.breakdown, most)

    @property
    def phases(self) -> Table:
        return phase_table(self.breakdown)


class Assessment:
    """`requirements` are in the order of their severity, and within that the unmet come first."""

    def __init__(self, review: Review) -> None:
        assert review.project
        self.review, self.project, settings = review, review.project, review.config.settings
        results, tasks = review.result.requirements, {task.claim.id: task for task in review.tasks}
        by_urgency = sorted(results, key=lambda each: (each.verdict == "pass", each.margin or 0))
        in_depth = {each.id for each in by_urgency[:IN_DEPTH]}
        self.requirements: list[Assessed] = []
        for result in sorted(results, key=lambda x: (severity_rank(x.claim.severity), x.verdict == "pass")):
            self.requirements.append(own := Assessed(result, tasks[result.id], result.id in in_depth))
            # A count of single points has no risk to divide.
            if result.metric != "single_points":
                count = _CUT_SETS if own.is_in_depth else _FEWER_CUT_SETS
                found = attempt(
                    "cut sets or importance",
                    partial(own.task.breakdown, settings, count, hurried=True),
                    own.notes,
                )
                own.breakdown = found or Breakdown()
        notes: list[str] = []
        made = attempt(
            "FMEA",
            lambda: fmea(shared_model(self.project), solver_of(self.project), review.tasks, settings),
            notes,
        )
        self.fmea = made or Fmea([], {each.id: notes[0] for each in results}, True)

    @property
    def verdicts(self) -> Table:
        """With numbers as numbers, for a spreadsheet."""
        rows: list[list[Cell]] = [
            [
                *(x.id, x.name, check.severity_text(x.claim.severity), x.verdict, check.subject_text(x)),
                *(x.worse_bound, x.lower, x.upper, x.value if check.estimate_text(x) else None),
                *(check.failure_probability(x), x.solution.details.get("per_flight")),
                *("at least" if x.claim.at_least else "at most", x.limit, x.claim.unit, check.margin_of(x)),
                *(
                    x.reason,
                    check.waiver_text(self.review.waiver_of(x)),
                    x.method,
                    x.claim.text,
                    x.fingerprint,
                ),
            ]
            for x in (each.result for each in self.requirements)
        ]
        columns = [
            *("requirement", "name", "severity", "verdict", "metric"),
            *("value", "lower", "upper", "estimate"),
            *("probability of failure", "per flight"),
            *("must be", "limit", "unit", "margin"),
            *("reason", "waiver", "method", "text", "fingerprint"),
        ]
        return Table(columns, rows, "Verdicts").without_empty_columns()

    @property
    def not_checked(self) -> Table:
        """Whatever no verdict covers."""
        review, rows = self.review, list[list[Cell]]()
        undecided = (each for each in review.result.requirements if each.verdict == "undecided")
        rows += [[each.id, each.name, f"undecided: {each.reason}"] for each in undecided]
        rows += [[each.id, each.name, "not asked for"] for each in review.left_out]
        for each in review.result.unchecked:
            rows.append([each.id, ": ".join(filter(None, [each.name, each.text])), "it has no limit"])
        note = "" if rows else "Every requirement in the model has a limit, and has been decided."
        if unrated := attempt("parts without a rate", self._unrated, []):
            why = "no failure rate, and no «NeverFails» to confirm that, so taken never to fail"
            rows.append(["", PartNames.of(unrated), why])
        return Table(["requirement", "what", "why"], rows, "Not checked", note).without_empty_columns()

    def _unrated(self) -> list[str]:
        """Only those that a requirement's logic reads. A part that fails by its state machine needs no rate."""
        shared, slicer = shared_model(self.project), solver_of(self.project).with_every_event
        own = (task.innermost for task in self.review.tasks)
        cuts = {
            slicer.slice(x) for task in own if isinstance(task, QueryTask) for x in task.requirement.queries
        }
        read = {cut.logic.events[atom] for cut in cuts for atom in cut.events}
        return sorted((part.path for x, part in shared.data.unrated.items() if x in read), key=natural_order)

    @property
    def single_points(self) -> Table:
        """The gravest first. Parts without a failure rate share a row where they fail the same requirements."""
        modes = sorted((x for x in self.fmea.modes if x.single_point_of), key=lambda x: not x.has_data)
        severity = {each.result.id: each.result.claim.severity for each in self.requirements}
        alike: dict[object, list[str]] = defaultdict(list)
        found = {}
        for at, mode in enumerate(modes):
            key = at if mode.has_data else tuple(mode.single_point_of)
            found[key] = mode, min((severity[each] for each in mode.single_point_of), key=severity_rank)
            alike[key] += mode.parts
        rows: list[list[Cell]] = [
            [
                PartNames.of(dict.fromkeys(alike[key])),
                *(mode.mode, mode.rate, mode.probability),
                check.severity_text(worst),
                ", ".join(mode.single_point_of),
            ]
            for key, (mode, worst) in sorted(
                found.items(), key=lambda x: (severity_rank(x[1][1]), not x[1][0].has_data)
            )
        ]
        said = "Each of these alone brings about the failure that a requirement limits."
        catastrophic = {name for name, own in severity.items() if own == SEVERITIES[0]}
        if not rows:
            said = "No other requirement has one." if self.fmea.unknown else "No requirement has one."
            said *= len(self.fmea.unknown) < len(self.requirements)
        elif catastrophic and all(
            catastrophic.isdisjoint(x) for x in [self.fmea.unknown, *(m.single_point_of for m in modes)]
        ):
            said = f"No catastrophic condition has one. {said}"
        columns = ["part", "failure mode", "rate per hour", "per demand", "worst class", "single point of"]
        note = " ".join(filter(None, [*caveats(self.fmea), said]))
        return Table(columns, rows, "Single points of failure", note).without_empty_columns()

    @property
    def significant_latent(self) -> Table:
        severe = [each.result for each in self.requirements if each.result.claim.severity in _SEVERE]
        rows: list[list[Cell]] = []
        for result in severe:
            typed = result.solution.details.get("limits", {}).get("latency")
            limit, over = typed or USUAL_LIMIT, "EXCEEDED" if typed else "above the usual limit, not judged"
            rows += [
                [
                    PartNames([(each["name"], each["parts"])]),
                    *(result.id, result.claim.severity, each["flights"], each["exposure"], limit),
                    over if exceeds(each["exposure"], limit) else "within",
                    each["flights_within_limit"],
                    " AND ".join(each["with"]) or "nothing else",
                ]
                for each in result.solution.details.get("significant_latent", ())
            ]
        unknown = [each.id for each in severe if "significant_latent" not in each.solution.details]
        if rows:
            note = (
                "These can stay from one flight to the next, and are in a minimal cut set of a catastrophic or hazardous "
                "condition. The exposure is rate × interval. It decides a verdict only where the model limits latency."
            )
        elif severe:
            note = "None was found in the cut sets of the catastrophic and hazardous conditions."
        else:
            note = "Not assessed, since no failure condition here is classed as catastrophic or hazardous."
        note += f" Those of {', '.join(unknown)} are not known." * bool(unknown)
        columns = ["fault", "requirement", "severity", "flights unseen", "exposure", "limit", "standing"]
        return Table(
            [*columns, "flights within limit", "likeliest with"], rows, "Significant latent failures", note
        )

    @property
    def failure_data(self) -> Table:
        own = (task.innermost for task in self.review.tasks)
        machines = [task for task in own if isinstance(task, EndStateTask)]
        actions = attempt("transitions", lambda: machines[0].program.actions, []) if machines else None
        return failure_data_table(self.fmea, actions or ())

    @property
    def worksheet(self) -> Table:
        return worksheet(self.fmea)

    def sheets(self) -> list[Table]:
        """The workbook. What the report has for each requirement is one table here, and every note is kept."""
        review, own = self.review, self.requirements
        assumptions: list[list[Cell]] = [[x.result.id, y] for x in own for y in x.result.solution.assumptions]
        warnings: list[list[Cell]] = [
            [x.code, x.severity, x.message, x.fix, str(x.location)]
            for x in sorted(review.diagnostics, key=lambda each: each.code)
        ]
        by_requirement = [
            ("Minimal cut sets", [x.cut_sets for x in own]),
            ("Importance", [x.importance() for x in own]),
            ("Phases", [x.phases for x in own]),
        ]
        tables = [
            *(self.verdicts, self.not_checked, self.single_points, self.significant_latent),
            *(replace(each, title="Waivers") for each in check.waiver_blocks(review.waivers)),
            *filter(None, [check.cross_check_table(review.result.requirements)]),
            *(_joined(title, [x.result.id for x in own], each) for title, each in by_requirement),
            Table(["requirement", "assumption"], assumptions, "Assumptions"),
            self.failure_data,
            replace(fmea_table(self.fmea), note=self.worksheet.note),
            Table(["code", "severity", "finding", "fix", "where"], warnings, "Warnings"),
        ]
        notes = [
            ("Result", check.headline(review)),
            *(("What if", each) for each in review.overrides),
            *((table.title, table.note) for table in tables if table.note),
            *(
                (f"{title}, {x.result.id}", y.note)
                for title, each in by_requirement
                for x, y in zip(own, each, strict=True)
                if y.note
            ),
            *((x.result.id, note) for x in own for note in x.notes),
            *made_with(review.config),
            *((f"SHA-256 of {path}", digest) for path, digest in input_digests(self.project).items()),
        ]
        return [Table(["about", "note"], notes, "Summary"), *tables]


def _joined(title: str, requirements: list[str], tables: list[Table]) -> Table:
    columns = list(dict.fromkeys(column for table in tables if table.rows for column in table.columns))
    rows = [
        [requirement, *map(dict(zip(table.columns, row, strict=True)).get, columns)]
        for requirement, table in zip(requirements, tables, strict=True)
        for row in table.rows
    ]
    return Table(["requirement", *columns], rows, title)
