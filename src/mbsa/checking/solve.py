"""Solve one task, whatever happens in it."""

from __future__ import annotations

import os
from dataclasses import replace

from mbsa.checking.cross_check import cross_checked
from mbsa.core.diagnostics import InputError, Undecided
from mbsa.core.results import RequirementResult, Solution
from mbsa.core.settings import Settings
from mbsa.core.task import Task


def solve(task: Task, settings: Settings) -> RequirementResult:
    """A fault in one requirement makes it undecided and leaves the others their verdicts."""
    try:
        solution = task.solve(once := replace(settings, cross_check=False))
        if settings.cross_check:
            solution = cross_checked(task, solution, once)
    except Undecided as reason:
        solution = Solution.unknown(str(reason))
    except InputError:
        raise
    except MemoryError:
        solution = Solution.unknown("the analysis ran out of memory")
    except Exception as problem:
        if os.environ.get("MBSA_TRACEBACK"):
            raise
        solution = Solution.unknown(f"internal fault, please report it: {type(problem).__name__}: {problem}")
    return RequirementResult(task.claim, solution, task.fingerprint)
