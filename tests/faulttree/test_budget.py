import math
import random

import pytest

from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.solvers.faulttree.diagram import build_diagram
from mbsa.solvers.faulttree.engine import Analysis
from tests.support import close_to


def hopeless():
    """Random triples of 300 events: no order keeps the diagram small."""
    rng, logic = random.Random(0), Logic()
    triples = [logic.all_of(map(logic.event, rng.sample(range(300), 3))) for _ in range(900)]
    return logic, logic.any_of(triples)


@pytest.mark.parametrize(
    ("settings", "words"),
    [(Settings(memory_limit=2), "--memory-limit"), (Settings(time_limit=0.2), "--time-limit")],
)
def test_past_the_budget_is_undecided(settings, words):
    with pytest.raises(Undecided, match=words):
        Analysis(*hopeless(), settings).probability(dict.fromkeys(range(300), 0.1))


def test_a_deep_tree_needs_no_recursion():
    logic, expected = Logic(), 0.5
    top = logic.event("start")
    for n in range(3000):
        top = (logic.all_of if n % 2 else logic.any_of)([top, logic.event(n)])
        expected = expected * 0.5 if n % 2 else expected + (1 - expected) * 0.5
    analysis = Analysis(logic, top, Settings())
    assert analysis.probability(dict.fromkeys(analysis.events, 0.5)) == close_to(expected)
    assert analysis.cut_set_count() == 1501


def test_a_diagram_deeper_than_the_native_stack():
    logic, size = Logic(), 100_000
    top = logic.negate(logic.any_of(map(logic.event, range(size))))
    assert len(build_diagram(logic, [top], range(size), Settings()).level) == size + 2


def test_cut_sets_too_many_to_list_are_counted_and_ranked():
    logic = Logic()
    top = logic.all_of(logic.any_of(logic.event((i, j)) for j in range(10)) for i in range(30))
    analysis = Analysis(logic, top, Settings())
    p = {(i, j): 0.5 - 0.01 * j * (i + 1) / 30 for i, j in analysis.events}
    first, second = analysis.top_cut_sets(p, 2)
    assert analysis.cut_set_count() == 10**30
    assert first.probability == close_to(math.pow(0.5, 30))
    assert set(second.events) - set(first.events) == {(0, 1)}
