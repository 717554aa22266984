"""The earth observation satellite of the thesis, sections 5.2 and 5.3."""

from collections import Counter

import pytest

from mbsa.design.project import Project
from mbsa.studies.planner.planning import list_scenarios
from tests.support import SAMPLES

MODEL = SAMPLES / "eos_satellite" / "model.uml"
LETTERS = {
    ("RECEIVE_COMMAND", "COLLECT_DATA"): "N",
    ("SAFE_MODE", "RECEIVE_COMMAND"): "S",
    ("RECEIVE_COMMAND", "FAIL"): "c",
    ("SAFE_MODE", "FAIL"): "r",
}
PATHS = ["c", "r", "Nc", "Nr", "Sc", "Sr", "SNc", "SNr", "NSc", "NSr", "NNc", "NNr", "SSc", "SSr"]


@pytest.fixture(scope="module")
def project():
    return Project.open(MODEL)


def word(scenario):
    return "".join(LETTERS.get((step.source, step.target), "") for step in scenario.steps)


@pytest.mark.parametrize(("revisits", "count"), [(0, 2), (1, 6), (2, 14)])
def test_system_paths(project, revisits, count):
    listing = list_scenarios(project, revisits=revisits)
    assert (listing.count, sorted(map(word, listing))) == (count, sorted(PATHS[:count]))
    assert not list(project.diagnostics)


@pytest.mark.parametrize(
    ("allow_repair", "counts"),
    [
        (True, [12, 8, 384, 256, 48, 32, 1536, 1024, 1536, 1024]),
        (False, [12, 8, 384, 256, 24, 16, 0, 0, 768, 512]),
    ],
)
def test_component_counts(project, allow_repair, counts):
    listing = list_scenarios(project, level="component", revisits=2, limit=10**6, allow_repair=allow_repair)
    scenarios = list(listing)
    found = Counter(map(word, scenarios))
    assert [found[path] for path in PATHS[:10]] == counts
    assert listing.count == len(scenarios) == len(set(scenarios))
    couplings = [each.coupling for each in scenarios]
    assert couplings == sorted(couplings, reverse=True)


def test_figure_12_ranked_by_the_coupling_of_figure_9(project):
    found = [each for each in list_scenarios(project, level="subsystem") if word(each) == "c"]
    assert {each.steps[0].works for each in found} == {("COMPUTER", "COMM", "BUS", "RCS", "SOFTWARE")}
    assert [(*each.steps[1].fails, each.coupling) for each in found] == [
        ("COMPUTER", 7),
        ("SOFTWARE", 6),
        ("BUS", 4),
        ("RCS", 3),
        ("CAMERA", 1),
    ]


def test_a_subsystem_that_lost_one_function_may_give_another(project):
    assert "Sc" in map(word, list_scenarios(project, level="subsystem", revisits=1))


def test_counting_needs_no_listing(project):
    # Each further visit of RECEIVE_COMMAND follows one of 32 nominal cycles or one of 4 repairs.
    listing = list_scenarios(project, level="component", revisits=12, limit=0, allow_repair=True)
    assert listing.count == (12 + 8) * sum(36**loops for loops in range(13))
    assert (list(listing), listing.cut_off) == ([], True)
