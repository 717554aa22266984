import itertools
import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from mbsa.analysis.logic import Logic
from mbsa.core.settings import Settings
from mbsa.solvers.faulttree.diagram import build_diagram
from mbsa.solvers.faulttree.engine import Analysis
from tests.support import close_to


def random_tree(seed):
    """The logic, its top, and the sets of failed events that make the top true, kept apart from the logic."""
    rng, logic = random.Random(seed), Logic()
    names = "abcdefg"[: rng.randint(2, 7)]
    states = {frozenset(s) for k in range(len(names) + 1) for s in itertools.combinations(names, k)}
    pool = [(logic.event(name), {s for s in states if name in s}) for name in names]
    pool += [(logic.TRUE, states), (logic.FALSE, set())] * (seed % 7 == 0)
    kinds = ["and", "or", "and", "or", "vote"] + ["not", "xor"] * (seed % 2)
    for _ in range(rng.randint(1, 12)):
        kind = rng.choice(kinds)
        size = {"not": 1, "xor": 2}.get(kind, rng.randint(2, 4))
        chosen = rng.choices(pool, k=size)
        if rng.random() < 0.5:
            pool = [entry for entry in pool if entry not in chosen]
        nodes = [node for node, _ in chosen]
        k = {"and": size, "or": 1}.get(kind, rng.randint(1, size))
        votes = {s: sum(s in truth for _, truth in chosen) for s in states}
        if kind == "not":
            pool.append((logic.negate(*nodes), {s for s in states if not votes[s]}))
        elif kind == "xor":
            pool.append((logic.xor(*nodes), {s for s in states if votes[s] == 1}))
        else:
            pool.append((logic.at_least(k, nodes), {s for s in states if votes[s] >= k}))
    p = {name: rng.choice([rng.random(), 10 ** -rng.uniform(1, 12)]) for name in names}
    return logic, *pool[-1], states, p


def chance(states, p):
    return math.fsum(math.prod(p[e] if e in state else 1 - p[e] for e in p) for state in states)


@pytest.mark.parametrize("batch", range(4))
def test_random_trees_agree_with_their_truth_tables(batch, monkeypatch):
    if batch % 2:  # as if the hull were too large
        monkeypatch.setattr("mbsa.solvers.faulttree.cut_sets._monotone_hull", lambda *_: None)
    for seed in range(batch * 100, batch * 100 + 100):
        logic, top, truth, states, p = random_tree(seed)
        analysis = Analysis(logic, top, Settings())
        assert analysis.probability(p) == close_to(chance(truth, p), 1e-12)
        assert analysis.complement(p) == close_to(chance(states - truth, p), 1e-12)
        minimal = {s for s in truth if not any(other < s for other in truth)}
        assert analysis.cut_set_count() == len(minimal)
        assert analysis.cut_sets_by_order() == Counter(map(len, minimal))
        assert {frozenset(c.events) for c in analysis.top_cut_sets(p, 1000)} == minimal
        best = sorted((math.prod(p[e] for e in s) for s in minimal), reverse=True)[:3]
        assert [c.probability for c in analysis.top_cut_sets(p, 3)] == close_to(best)
        assert {frozenset(e) for e in analysis.single_points()} == {s for s in minimal if len(s) == 1}
        for event, found in analysis.importance(p).items():
            failed, working = chance(truth, {**p, event: 1}), chance(truth, {**p, event: 0})
            assert (found.top_if_failed, found.top_if_working) == close_to((failed, working), 1e-12)
            assert found.birnbaum == pytest.approx(failed - working, abs=1e-13 * max(failed, working))


def test_the_plain_diagram_follows_the_given_order():
    for seed in range(40):
        logic, top, truth, states, p = random_tree(seed)
        order = sorted(p, reverse=True)
        diagram = build_diagram(logic, [top], order, Settings())
        for state in states:
            node = diagram.roots[0]
            while node > 1:
                node = (diagram.high if order[diagram.level[node]] in state else diagram.low)[node]
            assert node == (state in truth)


def test_arrays_of_probabilities_broadcast():
    logic = Logic()
    analysis = Analysis(logic, logic.at_least(2, map(logic.event, "abc")), Settings())
    a, b = np.linspace(0, 1, 5)[:, None], np.array([1e-9, 0.5])
    expected = a * b + a * 0.1 + b * 0.1 - 2 * a * b * 0.1
    assert analysis.probability({"a": a, "b": b, "c": 0.1}) == close_to(expected)


def test_a_large_vote_is_binomial():
    logic, q = Logic(), Fraction(1, 1000)
    analysis = Analysis(logic, logic.at_least(40, map(logic.event, range(100))), Settings())
    expected = sum(math.comb(100, k) * q**k * (1 - q) ** (100 - k) for k in range(40, 101))
    assert analysis.probability(dict.fromkeys(range(100), 1e-3)) == close_to(float(expected))
    assert analysis.cut_sets_by_order() == {40: math.comb(100, 40)}


def test_risk_reduction_is_infinite_for_an_event_in_every_cut_set():
    logic = Logic()
    a, b, c = map(logic.event, "abc")
    analysis = Analysis(logic, logic.any_of([logic.all_of([b, a]), logic.all_of([c, a])]), Settings())
    found = analysis.importance({"a": 0.3, "b": 0.1, "c": 0.7})
    assert found["a"].rrw == math.inf
    assert found["b"].rrw == close_to(0.73 / 0.7)
