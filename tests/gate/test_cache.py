from dataclasses import replace

import pytest

from mbsa.core.diagnostics import Location, Rule, Undecided
from mbsa.core.results import Case, Claim, CurvePoint, Estimate, Solution
from mbsa.core.settings import Settings
from mbsa.core.task import Task
from mbsa.gate import cache as cache_module
from mbsa.gate.cache import Cache, solve_cached


class Counted(Task):
    """A method that the gate has never heard of."""

    def __init__(self, value=0.5, reason="", line=1):
        self.claim = Claim(id="X", name="x", metric="heat", limit=0.25, location=Location("a.uml", line))
        self.value, self.reason, self.solved = value, reason, 0

    def inputs(self):
        return [self.value]

    def solve(self, settings):
        self.solved += 1
        if self.value is None:
            raise Undecided("the time limit ran out")
        estimate = replace(Estimate.exact(self.value, "guess"), reason=self.reason)
        warning = Rule("warm", "warning", "").at(self.claim.location, "warm", "cool it")
        case = Case(part="p", estimate=estimate, curve=(CurvePoint(1.0, 0.1, 0.0, float("inf")),))
        return Solution(cases=(case,), details={"a": [1]}, assumptions=("b",), warnings=(warning,))


@pytest.fixture
def cache(tmp_path):
    return Cache(tmp_path / "cache")


def entries(cache):
    return sorted(cache.folder.glob("*/*"))


def test_an_unchanged_requirement_is_not_solved_again_though_its_line_moved(cache):
    solve_cached(Counted(), Settings(), cache)
    moved = Counted(line=9)
    assert solve_cached(moved, Settings(), cache) == solve_cached(Counted(line=9), Settings(), None)
    assert moved.solved == 0


def test_other_inputs_settings_or_code_are_solved_again(cache, monkeypatch):
    task = Counted()
    solve_cached(task, Settings(), cache)
    assert solve_cached(Counted(0.1), Settings(), cache).value == 0.1
    solve_cached(task, Settings(seed=1), cache)
    monkeypatch.setattr(cache_module, "tool_digest", lambda: "next release")
    solve_cached(task, Settings(), cache)
    assert task.solved == 3


@pytest.mark.parametrize(
    ("task", "settings"),
    [
        (Counted(None), Settings()),
        (Counted(reason="out of time"), Settings()),
        (Counted(), Settings(physics="p.py")),
    ],
)
def test_what_another_run_could_change_is_not_kept(cache, task, settings):
    solve_cached(task, settings, cache)
    assert entries(cache) == []


@pytest.mark.parametrize(
    "damage", [lambda data: data.replace(b"0.5", b"0.1"), lambda data: data[:90], lambda _: b""]
)
def test_an_edited_or_damaged_entry_is_ignored(cache, damage):
    solve_cached(Counted(), Settings(), cache)
    (entry,) = entries(cache)
    entry.write_bytes(damage(entry.read_bytes()))
    assert solve_cached(Counted(), Settings(), cache).verdict == "fail"


def test_a_passing_entry_under_the_name_of_a_failing_one_is_ignored(cache):
    solve_cached(Counted(), Settings(), cache)
    (failing,) = entries(cache)
    solve_cached(Counted(0.1), Settings(), cache)
    (passing,) = set(entries(cache)) - {failing}
    passing.replace(failing)
    assert solve_cached(Counted(), Settings(), cache).verdict == "fail"


def test_a_cache_signed_by_someone_else_is_ignored(cache, monkeypatch):
    task = Counted()
    for secret in ("theirs", "ours", "ours"):
        monkeypatch.setenv("MBSA_CACHE_KEY", secret)
        solve_cached(task, Settings(), cache)
    assert task.solved == 2


def test_a_cache_that_cannot_be_written_stops_nothing(cache):
    cache.folder.write_text("a file")
    assert solve_cached(Counted(), Settings(), cache).value == 0.5
