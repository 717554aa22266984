"""What a check finds. Every output format is a plain rendering of these."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from mbsa.core.diagnostics import Diagnostic, Location

SCHEMA = 1
Verdict = Literal["pass", "fail", "undecided"]
EXIT_STATUS: dict[Verdict, int] = {"pass": 0, "fail": 1, "undecided": 3}
BAD_INPUT = 2
PROBABILITIES = {"probability", "reliability", "false_positive", "false_negative", "end_state_probability"}
SEVERITIES = ("catastrophic", "hazardous", "major", "minor", "noEffect")
_GRAVITY: dict[Verdict, int] = {"pass": 0, "undecided": 1, "fail": 2}


def severity_rank(severity: str) -> int:
    """The gravest class first, and requirements without one last."""
    return SEVERITIES.index(severity) if severity else len(SEVERITIES)


def worst_verdict(verdicts: list[Verdict]) -> Verdict:
    """Nothing checked is nothing met."""
    return max(verdicts, key=_GRAVITY.__getitem__, default="undecided")


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A requirement's limit on one metric."""

    id: str
    name: str
    text: str = ""
    metric: str
    unit: str = ""
    limit: float
    at_least: bool = False
    """True where more is better, as for MTTF and reliability."""
    location: Location = field(default_factory=Location)
    severity: str = ""
    """One of `SEVERITIES`, for a failure condition."""


@dataclass(frozen=True)
class Estimate:
    """A value with bounds on the true one (a confidence interval, if sampled), or the reason for none."""

    value: float | None
    lower: float | None
    upper: float | None
    method: str
    reason: str = ""
    solver: str = ""
    """The name under which `--solver` knows what computed it."""
    violation: str = ""
    """A rule that is broken whatever the value is, such as "no single failure"."""

    @classmethod
    def exact(cls, value: float, method: str) -> Estimate:
        return cls(float(value), float(value), float(value), method)

    @classmethod
    def unknown(cls, reason: str, method: str = "none") -> Estimate:
        return cls(None, None, None, method, reason)

    def verdict(self, claim: Claim) -> Verdict:
        if self.violation:
            return "fail"
        # Written so that a NaN decides nothing.
        if self.lower is None or self.upper is None or not self.lower <= self.upper:
            return "undecided"
        if self.lower >= claim.limit if claim.at_least else self.upper <= claim.limit:
            return "pass"
        if self.upper < claim.limit if claim.at_least else self.lower > claim.limit:
            return "fail"
        return "undecided"


@dataclass(frozen=True)
class CurvePoint:
    time: float
    value: float
    lower: float
    upper: float


@dataclass(frozen=True, kw_only=True)
class Case:
    """A requirement's value for one part in one window, such as "before landing" ("" is the mission)."""

    part: str = ""
    phase: str = ""
    estimate: Estimate
    curve: tuple[CurvePoint, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Solution:
    """What a method returns for one requirement. `details` holds JSON values only."""

    cases: tuple[Case, ...]
    details: dict[str, Any] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()

    @classmethod
    def unknown(cls, reason: str) -> Solution:
        return cls(cases=(Case(estimate=Estimate.unknown(reason)),))


@dataclass(frozen=True)
class RequirementResult:
    claim: Claim
    solution: Solution
    fingerprint: str

    @property
    def id(self) -> str:
        return self.claim.id

    @property
    def name(self) -> str:
        return self.claim.name

    @property
    def metric(self) -> str:
        return self.claim.metric

    @property
    def limit(self) -> float:
        return self.claim.limit

    @property
    def worst(self) -> Case:
        def badness(case: Case) -> tuple[int, float]:
            bound = case.estimate.lower if self.claim.at_least else case.estimate.upper
            size = math.inf if bound is None else -bound if self.claim.at_least else bound
            return _GRAVITY[case.estimate.verdict(self.claim)], size

        return max(self.solution.cases, key=badness)

    @property
    def verdict(self) -> Verdict:
        return self.worst.estimate.verdict(self.claim)

    @property
    def value(self) -> float | None:
        return self.worst.estimate.value

    @property
    def lower(self) -> float | None:
        return self._worst_of([case.estimate.lower for case in self.solution.cases], self.claim.at_least)

    @property
    def upper(self) -> float | None:
        return self._worst_of([case.estimate.upper for case in self.solution.cases], not self.claim.at_least)

    @property
    def worse_bound(self) -> float | None:
        """The figure that a pass rests on. `value` differs from it only where it is an estimate."""
        return self.lower if self.claim.at_least else self.upper

    @property
    def is_sampled(self) -> bool:
        """Whether the bounds are a confidence interval, which moves with the seed."""
        return "seed" in self.solution.details

    @property
    def method(self) -> str:
        return self.worst.estimate.method

    @property
    def reason(self) -> str:
        """Why the verdict is undecided, or why it fails if that is not told by the value."""
        if self.verdict != "undecided":
            return self.worst.estimate.violation
        return self.worst.estimate.reason or "the limit lies between the lower and the upper bound"

    @property
    def margin(self) -> float | None:
        """The factor by which the worse bound could worsen and still meet the limit; under 1 if it does not."""
        if (bound := self.worse_bound) is None:
            return None
        have, allowed = (self.limit, bound) if self.claim.at_least else (bound, self.limit)
        if self.metric == "reliability":
            have, allowed = 1 - bound, 1 - self.limit
        return allowed / have if have else math.inf

    def _worst_of(self, bounds: list[float | None], needs_every_case: bool) -> float | None:
        known = [bound for bound in bounds if bound is not None]
        if not known or (needs_every_case and len(known) < len(bounds)):
            return None
        return min(known) if self.claim.at_least else max(known)

    def to_dict(self) -> dict[str, Any]:
        claim, worst = self.claim, self.worst
        return {
            "id": claim.id,
            "name": claim.name,
            "metric": claim.metric,
            "value": self.value,
            "lower": self.lower,
            "upper": self.upper,
            "worse_bound": self.worse_bound,
            "limit": claim.limit,
            "verdict": self.verdict,
            "method": self.method,
            "reason": self.reason,
            "comparison": ">=" if claim.at_least else "<=",
            "unit": claim.unit,
            "severity": claim.severity,
            "margin": self.margin,
            "part": worst.part,
            "phase": worst.phase,
            "text": claim.text,
            "file": claim.location.file,
            "line": claim.location.line,
            "fingerprint": self.fingerprint,
            "assumptions": list(self.solution.assumptions),
            "cases": [self._case_dict(case) for case in self.solution.cases],
            "details": self.solution.details,
        }

    def _case_dict(self, case: Case) -> dict[str, Any]:
        return {
            "part": case.part,
            "phase": case.phase,
            **vars(case.estimate),
            "verdict": case.estimate.verdict(self.claim),
            "curve": [dict(vars(point)) for point in case.curve],
        }


@dataclass(frozen=True)
class Unchecked:
    """A requirement without a limit. No verdict covers it."""

    id: str
    name: str
    text: str
    location: Location

    def to_dict(self) -> dict[str, Any]:
        where = self.location
        return {"id": self.id, "name": self.name, "text": self.text, "file": where.file, "line": where.line}


@dataclass(frozen=True)
class CheckResult:
    model: str
    requirements: tuple[RequirementResult, ...]
    diagnostics: tuple[Diagnostic, ...] = ()
    unchecked: tuple[Unchecked, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return worst_verdict([requirement.verdict for requirement in self.requirements])

    def __getitem__(self, requirement_id: str) -> RequirementResult:
        for requirement in self.requirements:
            if requirement.id == requirement_id:
                return requirement
        raise KeyError(requirement_id)

    def to_dict(self) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "model": self.model,
            "verdict": self.verdict,
            "requirements": [requirement.to_dict() for requirement in self.requirements],
            "unchecked": [requirement.to_dict() for requirement in self.unchecked],
            "diagnostics": [found.to_dict() for found in self.diagnostics],
        }
