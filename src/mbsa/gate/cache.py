"""Results on disk, by input fingerprint, tool version and settings.

Entries are signed with a secret that is kept apart from them, so one that was damaged, edited, moved or
brought along with a change is ignored.
"""

from __future__ import annotations

import contextlib
import hashlib
import hmac
import json
import os
import secrets
import tempfile
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from mbsa.core.resources import tool_digest
from mbsa.core.results import RequirementResult
from mbsa.core.settings import Settings
from mbsa.core.task import Task
from mbsa.gate.records import read_solution


@dataclass(frozen=True)
class Cache:
    folder: Path | None = None
    """None is the user's own cache folder, on whichever machine does the work."""

    def get(self, key: object, settings: Settings) -> Any:
        """What was put under this key, or None."""
        try:
            path = self._path(key, settings)
            signature, _, content = path.read_bytes().partition(b"\n")
            return json.loads(content) if hmac.compare_digest(signature, _sign(path, content)) else None
        except OSError:
            return None

    def put(self, key: object, settings: Settings, value: Any) -> None:
        # User physics may read and import anything, so no fingerprint covers it.
        if settings.physics:
            return
        with contextlib.suppress(OSError, TypeError):
            path, content = self._path(key, settings), json.dumps(value).encode()
            signed = _sign(path, content) + b"\n" + content
            os.replace(_draft(path.parent, signed), path)

    def _path(self, key: object, settings: Settings) -> Path:
        name = hashlib.sha256(json.dumps([tool_digest(), vars(settings), key]).encode()).hexdigest()
        return (self.folder or _user_folder("XDG_CACHE_HOME", ".cache")) / name[:2] / name[2:]


def is_final(result: RequirementResult) -> bool:
    """False where a budget may have cut the work short, so that another run could do better."""
    estimates = [case.estimate for case in result.solution.cases]
    return not any(each.reason or each.verdict(result.claim) == "undecided" for each in estimates)


def solve_cached(task: Task, settings: Settings, store: Cache | None) -> RequirementResult:
    from mbsa.checking.solve import solve

    if store is None:
        return solve(task, settings)
    claim = task.claim
    key = ["requirement", task.fingerprint, claim.id, claim.name]
    if record := store.get(key, settings):
        solution = read_solution(record)
        warnings = tuple(replace(warning, location=claim.location) for warning in solution.warnings)
        return RequirementResult(claim, replace(solution, warnings=warnings), task.fingerprint)
    result = solve(task, settings)
    # Lines move between versions, and only the requirement's own is known without solving.
    if is_final(result) and all(warning.location == claim.location for warning in result.solution.warnings):
        store.put(key, settings, asdict(result.solution))
    return result


def _sign(path: Path, content: bytes) -> bytes:
    secret = os.fsencode(os.environ.get("MBSA_CACHE_KEY", "")) or _stored_secret(
        _user_folder("XDG_STATE_HOME", ".local/state") / "cache-key"
    )
    return hmac.new(secret, path.name.encode() + content, "sha256").hexdigest().encode()


@cache
def _stored_secret(path: Path) -> bytes:
    if not path.exists():
        draft = _draft(path.parent, secrets.token_bytes(32))
        # A link fails where a rename would replace the secret that another process has just made.
        with contextlib.suppress(FileExistsError):
            os.link(draft, path)
        os.unlink(draft)
    secret = path.read_bytes()
    if len(secret) < 32:
        path.unlink()
        raise OSError("the cache's secret is damaged")
    return secret


def _draft(folder: Path, content: bytes) -> str:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as draft:
        draft.write(content)
    return draft.name


def _user_folder(variable: str, default: str) -> Path:
    return Path(os.environ.get(variable) or os.path.expanduser(f"~/{default}")) / "mbsa"
