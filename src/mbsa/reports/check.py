"""The result of `mbsa check` for a reviewer."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from mbsa.core.results import Case, Estimate, RequirementResult, Solution, Unchecked
from mbsa.gate.review import Review
from mbsa.gate.waivers import Standing, Waiver
from mbsa.reports.findings import Finding
from mbsa.reports.plain import number
from mbsa.reports.table import Cell, Table

if TYPE_CHECKING:
    from mbsa.design.project import Project

_CURVE_ROWS, _MOST_UNCHECKED = 12, 10
_NEAR_ONE = 0.1
_RULES = {"pass": "requirement-met", "fail": "requirement-violated", "undecided": "requirement-undecided"}


def headline(review: Review) -> str:
    results = review.result.requirements
    counts = Counter(each.verdict + (" (waived)" if review.waiver_of(each) else "") for each in results)
    tally = ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()))
    if review.result.unchecked:
        tally += f"; {len(review.result.unchecked)} not checked (no limit)"
    if review.left_out:
        tally += f"; {len(review.left_out)} not asked for"
    refused = review.config.strict and review.warnings
    outcome = review.result.verdict.upper()
    # Only the model as saved, with the gate open, gets the bare word.
    if outcome == "PASS" and (refused or review.stale):
        outcome = "REFUSED" if refused else "STALE"
    line = f"{review.result.model}: {'WHAT-IF ' if review.overrides else ''}{outcome}: {tally}"
    if review.stale is not None:
        line += f"; the stored verdicts are {'STALE' if review.stale else 'up to date'}"
    return line + ("; refused, since warnings count as errors" if refused else "")


def check_blocks(review: Review) -> Iterator[Table | str]:
    results = review.result.requirements
    if review.overrides:
        yield f"What if {', '.join(review.overrides)} (no verdict is stored)"
    yield _verdicts(review)
    yield from filter(None, [cross_check_table(results)])
    yield from (_curve(each, review.project) for each in results if each.worst.curve)
    yield from reason_blocks([(each.id, each) for each in results])
    yield from unchecked_blocks(review.result.unchecked)
    yield from waiver_blocks(review.waivers)


def reason_blocks(labelled: Sequence[tuple[str, RequirementResult]]) -> Iterator[str]:
    for verdict, heading in (("fail", "Violated, whatever the value"), ("undecided", "Undecided")):
        if reasons := [f"  {name}: {x.reason}" for name, x in labelled if x.reason and x.verdict == verdict]:
            yield "\n".join([heading, *reasons])


def unchecked_blocks(unchecked: Sequence[Unchecked]) -> Iterator[Table]:
    if unchecked:
        rows = [[each.id, each.name] for each in unchecked[:_MOST_UNCHECKED]]
        more = f" (the first {len(rows)}; JSON and the report have all)" * (len(rows) < len(unchecked))
        title = f"Not checked, for lack of a limit: {len(unchecked):,}{more}"
        yield Table(["requirement", "name"], rows, title)


def cross_check_table(results: Sequence[RequirementResult]) -> Table | None:
    """Both solvers' results for each requirement's worst case, and for every case on which they disagree."""
    rows: list[list[Cell]] = []
    for result in results:
        for found in result.solution.details.get("cross_check", ()):
            case = found["part"], found["phase"]
            if found["agrees"] and case != (result.worst.part, result.worst.phase):
                continue
            rows.append([result.id, " ".join(case).strip()])
            for each in (found["first"], found):
                estimate = Estimate(each["value"], each["lower"], each["upper"], each["method"])
                alone = replace(result, solution=Solution(cases=(Case(estimate=estimate),)))
                rows[-1] += [result_text(alone), estimate.method]
            rows[-1].append("yes" if found["agrees"] else "NO")
    columns = [
        "requirement",
        "case",
        "first result",
        "first method",
        "second result",
        "second method",
        "agree",
    ]
    return Table(columns, rows, "Cross-check").without_empty_columns() if rows else None


def _verdicts(review: Review) -> Table:
    results = review.result.requirements
    columns: dict[str, list[Cell]] = {
        "requirement": [each.id for each in results],
        "severity": [severity_text(each.claim.severity) for each in results],
        "metric": [each.metric.replace("_", " ") for each in results],
        "part": [each.worst.part for each in results],
        "phase": [each.worst.phase for each in results],
        "value": [value_text(each) for each in results],
        "bounds": [bounds_text(each) for each in results],
        "estimate": [estimate_text(each) for each in results],
        "probability of failure": [failure_text(each) for each in results],
        "per flight": [per_flight_text(each) for each in results],
        "limit": [limit_text(each) for each in results],
        "margin": [margin_text(margin_of(each)) for each in results],
        "verdict": [each.verdict for each in results],
        "waived until": [
            str(waiver.expires) if (waiver := review.waiver_of(each)) else "" for each in results
        ],
    }
    return Table(list(columns), list(zip(*columns.values(), strict=True))).without_empty_columns()


def severity_text(severity: str) -> str:
    return severity.replace("noEffect", "no effect")


def digits_to_tell(first: float | None, second: float | None) -> int:
    """Enough that two different numbers do not look the same."""
    if first == second:
        return 4
    return next((digits for digits in range(4, 17) if number(first, digits) != number(second, digits)), 17)


def nines_digits(value: float | None) -> int:
    """Enough that a value just under 1 is not rounded onto it."""
    return min(3 - math.ceil(math.log10(1 - value)), 16) if value is not None and 0.99 < value < 1 else 4


def _digits(result: RequirementResult) -> int:
    """A value or a bound just past its limit must not be rounded onto it."""
    figures = (result.value, result.lower, result.upper)
    apart = [digits_to_tell(each, result.limit) for each in figures]
    return max(*apart, *map(nines_digits, (result.value, result.worse_bound, result.limit)))


def figure_text(result: RequirementResult, figure: float) -> str:
    """Another figure of the requirement's metric, such as a percentile or a point of its curve."""
    return number(
        figure, max(digits_to_tell(figure, result.limit), nines_digits(figure), nines_digits(result.limit))
    )


def value_text(result: RequirementResult) -> str:
    """The worse bound, which every output leads with."""
    if result.worse_bound is None:
        return "-"
    return f"{number(result.worse_bound, _digits(result))} {result.claim.unit}".rstrip()


def estimate_text(result: RequirementResult) -> str:
    """The method's own value, where that lies visibly inside the bounds, as the mean of a simulation does."""
    value, bound = (number(each, _digits(result)) for each in (result.value, result.worse_bound))
    return "" if value in (bound, "-") else value


def failure_probability(result: RequirementResult) -> float | None:
    """One minus the worse bound of a reliability. The solver's own figure keeps the digits that a subtraction loses."""
    if result.metric != "reliability" or result.lower is None:
        return None
    own = result.solution.details.get("failure_probability")
    return own if own is not None and abs(1 - result.lower - own) < 1e-15 else 1 - result.lower


def failure_text(result: RequirementResult) -> str:
    """Empty unless the result is a reliability near 1, whose nines are hard to count."""
    failure = failure_probability(result)
    return number(failure) if failure is not None and failure < _NEAR_ONE else ""


def per_flight_text(result: RequirementResult) -> str:
    per_flight = result.solution.details.get("per_flight")
    return "" if per_flight is None else number(per_flight)


def result_notes(result: RequirementResult) -> list[str]:
    """What a reader needs beside the worse bound, if anything."""
    notes = [
        bounds_text(result),
        (estimate := estimate_text(result)) and f"estimate {estimate}",
        (failure := failure_text(result)) and f"fails with {failure}",
    ]
    return list(filter(None, notes))


def result_text(result: RequirementResult) -> str:
    """For one cell or one sentence."""
    said, value = "; ".join(result_notes(result)), value_text(result)
    return f"{'unknown' if value == '-' else value} ({said})" if said else value


def limit_text(result: RequirementResult, digits: int = 4) -> str:
    sign = "≥" if result.claim.at_least else "≤"
    return f"{sign} {number(result.limit, max(digits, _digits(result)))} {result.claim.unit}".rstrip()


def bounds_text(result: RequirementResult) -> str:
    """Empty where the bounds are too close to show."""
    lower, upper = (number(bound, _digits(result)) for bound in (result.lower, result.upper))
    return (
        "" if lower == upper else " to ".join("unknown" if each == "-" else each for each in (lower, upper))
    )


def margin_of(result: RequirementResult) -> float | None:
    """None for a count, and where a broken rule fails the requirement however much room its value has."""
    has_room = result.verdict == "fail" and (result.margin or 0) >= 1
    return None if has_room or result.metric == "single_points" else result.margin


def margin_text(margin: float | None) -> str:
    if margin is None or math.isnan(margin):
        return "-"
    text = number(margin, 3)
    return f"{number(margin, digits_to_tell(margin, 1.0)) if text == '1' else text}×"


def curve_unit(result: RequirementResult, project: Project | None) -> str:
    """State machines are followed in hours, whatever the mission's unit."""
    mission = project.system.mission if project else None
    return mission.time_unit if mission and "end_states" not in result.solution.details else "h"


def curve_caveat(result: RequirementResult) -> str:
    """Why the curve need not end at the requirement's value."""
    details, said = result.solution.details, []
    if "as_written" in details:
        said.append("for the logic as written; the value also counts what that leaves out")
    if statistic := details.get("statistic"):
        said.append(f"for the typed inputs; the verdict rests on the {statistic}")
    return ", and ".join(said)


def _curve(result: RequirementResult, project: Project | None) -> Table:
    points = result.worst.curve
    subject = " ".join(filter(None, [result.worst.part, result.worst.phase]))
    title = f"{result.id} over mission time ({curve_unit(result, project)})" + (
        f": {subject}" if subject else ""
    )
    if caveat := curve_caveat(result):
        title += f", {caveat}"
    if len(points) > _CURVE_ROWS:
        title += f" (some of {len(points)} points; JSON has all)"
        points = (*points[: -1 : math.ceil((len(points) - 1) / (_CURVE_ROWS - 2))], points[-1])
    digits = _digits(result)
    rows = [[number(each, digits) for each in (point.value, point.lower, point.upper)] for point in points]
    width = 3 if any(lower != upper for _, lower, upper in rows) else 1
    timed = [[f"{point.time:.12g}", *row[:width]] for point, row in zip(points, rows, strict=True)]
    return Table(["time", "value", "lower", "upper"][: width + 1], timed, title)


def waiver_blocks(standings: Sequence[Standing]) -> Iterator[Table]:
    rows = [
        [
            each.waiver.requirement,
            each.state,
            ", ".join(each.waiver.covers),
            "any value" if each.waiver.up_to is None else number(each.waiver.up_to, 15),
            str(each.waiver.expires),
            each.waiver.reason,
        ]
        for each in standings
    ]
    if rows:
        columns = ["requirement", "state", "covers", "up to", "expires", "reason"]
        yield Table(columns, rows, f"Waivers in {standings[0].waiver.location.file}")


def waiver_text(waiver: Waiver | None) -> str:
    return f"waived until {waiver.expires}: {waiver.reason}" if waiver else ""


def subject_text(result: RequirementResult) -> str:
    """The metric, with the part and the window of the worst case."""
    worst = result.worst
    return " ".join(
        filter(None, [result.metric.replace("_", " "), worst.part and f"of {worst.part}", worst.phase])
    )


def statement(result: RequirementResult) -> str:
    """The result as one sentence."""
    value = "unknown" if result_text(result) == "-" else result_text(result)
    reason = f"; {result.verdict}: {result.reason}" if result.reason else ""
    return f"{subject_text(result)} is {value}, and must be {limit_text(result)}{reason}"


def check_findings(review: Review) -> list[Finding]:
    return [
        Finding(
            requirement=each.id,
            name=each.name,
            outcome=each.verdict,
            rule=_RULES[each.verdict],
            message=statement(each),
            idle_waivers=unapplied_waivers(review.waivers, each.id),
            location=each.claim.location,
            waiver=waiver_text(review.waiver_of(each)),
            what_if=f"what if {', '.join(review.overrides)}" if review.overrides else "",
        )
        for each in review.result.requirements
    ] + unchecked_findings(review.result.unchecked)


def unchecked_findings(unchecked: Sequence[Unchecked]) -> list[Finding]:
    return [
        Finding(
            requirement=each.id,
            name=each.name,
            outcome="unchecked",
            rule="requirement-unchecked",
            message="not checked, since it has no limit",
            location=each.location,
        )
        for each in unchecked
    ]


def unapplied_waivers(standings: Sequence[Standing], requirement: str) -> str:
    named = [each for each in standings if each.waiver.requirement == requirement and each.state != "applied"]
    return "; ".join(f"{each.state} waiver ({each.waiver.expires}): {each.waiver.reason}" for each in named)
