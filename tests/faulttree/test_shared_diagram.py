import math
import random

import numpy as np
import pytest

from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.faulttree.engine import SharedDiagram
from tests.support import close_to


def random_roots(seed):
    """A logic of up to 9 events, several of its nodes, and their truth tables by (root, state)."""
    rng, logic = random.Random(seed), Logic()
    size = rng.randint(3, 9)
    states = np.arange(2**size) >> np.arange(size)[:, None] & 1 > 0
    pool = [(logic.event(event), states[event]) for event in range(size)]
    gates = []
    for _ in range(rng.randint(2, 16)):
        kind = rng.choice(["and", "or", "or", "vote"] + ["not", "xor"] * (seed % 2))
        chosen = rng.choices(pool, k={"not": 1, "xor": 2}.get(kind, rng.randint(2, 4)))
        if rng.random() < 0.4:
            pool = [entry for entry in pool if all(entry is not each for each in chosen)]
        nodes, votes = [node for node, _ in chosen], sum(truth.astype(int) for _, truth in chosen)
        if kind == "not":
            gates.append((logic.negate(*nodes), votes == 0))
        elif kind == "xor":
            gates.append((logic.xor(*nodes), votes == 1))
        else:
            k = {"and": len(nodes), "or": 1}.get(kind, 2)
            gates.append((logic.at_least(k, nodes), votes >= k))
        pool.append(gates[-1])
    roots, truth = zip(gates[-1], *rng.choices(gates + pool, k=rng.randint(0, 3)), strict=True)
    p = np.array([[rng.choice([rng.random(), 10 ** -rng.uniform(1, 9)]) for _ in range(3)] for _ in states])
    return logic, roots, np.array(truth), states, p


def by_enumeration(truth, states, p):
    return truth @ np.where(states[:, :, None], p[:, None], 1 - p[:, None]).prod(axis=0)


def test_several_roots_agree_with_their_truth_tables():
    for seed in range(150):
        logic, roots, truth, states, p = random_roots(seed)
        shared = SharedDiagram(logic, roots, Settings(), group=lambda event: event // 2)
        given, last = p[shared.events], len(roots) - 1
        assert shared.probabilities(given) == close_to(by_enumeration(truth, states, p), 1e-12)
        assert shared.complements(given) == close_to(by_enumeration(~truth, states, p), 1e-12)
        slopes, importance = shared.derivatives(given, root=last), shared.importance(given[:, 0], last)
        for event, slope in zip(shared.events, slopes, strict=True):
            forced = (np.where(np.arange(len(p))[:, None] == event, value, p) for value in (1, 0))
            failed, working = (by_enumeration(truth[last], states, each) for each in forced)
            assert (abs(slope - (failed - working)) <= 1e-12 * np.maximum(failed, working)).all()
            found = importance[event]
            assert (found.top_if_failed, found.top_if_working) == close_to((failed[0], working[0]), 1e-12)
        sets = [frozenset(np.flatnonzero(state).tolist()) for state in states.T[truth[last]]]
        minimal = {each for each in sets if not any(other < each for other in sets)}
        assert shared.cut_sets(last).count() == len(minimal)
        assert set(map(frozenset, shared.cut_sets(last).up_to(2))) == {s for s in minimal if len(s) <= 2}


def test_bounds_always_hold_and_end_exact():
    for seed in range(400):
        logic, roots, truth, states, p = random_roots(seed)
        shared, exact = SharedDiagram(logic, roots, Settings()), by_enumeration(truth, states, p)[:, 0]
        for bounds in shared.bounds(p[shared.events, 0]):
            assert (bounds.lower <= exact).all() and (exact.clip(max=1) <= bounds.upper).all()
        assert bounds.within(1e-10)


def test_a_probability_next_to_one_keeps_its_complement():
    logic = Logic()
    shared = SharedDiagram(logic, [logic.any_of([logic.event("a"), logic.event("b")])], Settings())
    assert shared.complements([1.0, 0.5], [1e-20, 0.5]) == close_to([5e-21])


def test_past_the_node_budget_there_are_still_bounds():
    rng, logic = random.Random(0), Logic()
    pairs = {frozenset(rng.sample(range(100), 2)) for _ in range(300)}
    top = logic.any_of(logic.all_of(map(logic.event, pair)) for pair in pairs)
    shared = SharedDiagram(logic, [top], Settings(), max_nodes=20_000)
    p = np.full(len(shared.events), 1e-6)
    with pytest.raises(Undecided, match="20,000 nodes"):
        shared.probabilities(p)
    bounds = next(each for each in shared.bounds(p) if each.within(0.01))
    assert bounds.lower[0] <= len(pairs) * 1e-12 <= bounds.upper[0] * (1 + 1e-4)
    *_, late = shared.bounds(p, deadline=Deadline(0))
    assert 0 <= late.lower[0] <= len(pairs) * 1e-12 <= late.upper[0] < math.inf
