"""Results read back from JSON. The cache holds no pickles, since loading one runs code."""

from __future__ import annotations

from typing import Any

from mbsa.core.diagnostics import Diagnostic, Location
from mbsa.core.results import Case, Claim, CurvePoint, Estimate, RequirementResult, Solution, Unchecked


def read_diagnostic(record: dict[str, Any]) -> Diagnostic:
    return Diagnostic(**{**record, "location": Location(**record["location"])})


def read_unchecked(record: dict[str, Any]) -> Unchecked:
    return Unchecked(**{**record, "location": Location(**record["location"])})


def read_solution(record: dict[str, Any]) -> Solution:
    cases = (
        Case(
            **{
                **case,
                "estimate": Estimate(**case["estimate"]),
                "curve": tuple(CurvePoint(**point) for point in case["curve"]),
            }
        )
        for case in record["cases"]
    )
    return Solution(
        cases=tuple(cases),
        details=record["details"],
        assumptions=tuple(record["assumptions"]),
        warnings=tuple(map(read_diagnostic, record["warnings"])),
    )


def read_result(record: dict[str, Any]) -> RequirementResult:
    claim = Claim(**{**record["claim"], "location": Location(**record["claim"]["location"])})
    return RequirementResult(claim, read_solution(record["solution"]), record["fingerprint"])
