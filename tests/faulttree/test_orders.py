"""Whichever order wins, and whichever library builds the diagram, the values are the same."""

import math
import random

import numpy as np
import pytest

from mbsa.analysis.logic import Logic
from mbsa.core.settings import Settings
from mbsa.solvers.faulttree import cudd, diagram, ordering, race
from mbsa.solvers.faulttree.engine import SharedDiagram
from mbsa.solvers.faulttree.ordering import TreePart
from tests.faulttree.test_shared_diagram import by_enumeration, random_roots
from tests.support import close_to

needs_cudd = pytest.mark.skipif(cudd.library() is None, reason="dd has no wheel for this system")


@pytest.fixture(params=[pytest.param("cudd", marks=needs_cudd), "oxidd"])
def library(request, monkeypatch):
    if request.param == "oxidd":
        monkeypatch.setattr(cudd, "library", lambda: None)


def pairs_apart(count):
    """Any of `count` pairs. Written with all first halves ahead, its diagram has 2^count nodes."""
    logic = Logic()
    firsts = [logic.event(("a", n, phase)) for n in range(count) for phase in range(2)]
    seconds = [logic.event(("b", n, 0)) for n in range(count)]
    pairs = [logic.all_of([logic.xor(*firsts[2 * n : 2 * n + 2]), seconds[n]]) for n in range(count)]
    return logic, [logic.all_of(firsts), logic.all_of(seconds), logic.any_of(pairs)]


def test_raced_parts_agree_with_truth_tables(library, monkeypatch):
    monkeypatch.setattr(ordering, "_FEW_VARIABLES", 2)
    monkeypatch.setattr(race, "_as_declared", lambda *_: None)
    for seed in range(60):
        monkeypatch.setattr(diagram, "_WIDE", 0 if seed % 3 else 10**6)
        logic, roots, truth, states, p = random_roots(seed)
        shared = SharedDiagram(logic, roots, Settings(), group=lambda event: event // 2)
        expected = by_enumeration(truth, states, p)
        assert shared.probabilities(p[shared.events]) == close_to(expected, 1e-12)
        sets = [frozenset(np.flatnonzero(state).tolist()) for state in states.T[truth[0]]]
        minimal = {each for each in sets if not any(other < each for other in sets)}
        assert set(map(frozenset, shared.cut_sets().up_to(9))) == minimal
        weights = {each: math.prod(p[event, 0] for event in each) for each in minimal}
        for event, share in shared.cut_sets().shares(p[:, 0]).items():
            held = sum(weight for each, weight in weights.items() if event in each)
            assert share * sum(weights.values()) == close_to(held)


@needs_cudd
def test_sifting_mends_an_order_when_no_fixed_one_fits(monkeypatch):
    monkeypatch.setattr(TreePart, "candidates", lambda part: iter([part.declared]))
    logic, roots = pairs_apart(30)
    shared = SharedDiagram(logic, roots, Settings(), group=lambda key: key[:2], max_nodes=50_000)
    p = np.linspace(0.01, 0.3, 90)
    pairs = (p[0:60:2] * (1 - p[1:60:2]) + p[1:60:2] * (1 - p[0:60:2])) * p[60:]
    assert shared.probabilities(p) == close_to([p[:60].prod(), p[60:].prod(), 1 - (1 - pairs).prod()])
    assert shared.cut_sets(2).by_order() == {2: 60}


@pytest.mark.parametrize("seed", range(3))
def test_a_ring_of_shared_supplies_is_small_however_it_is_written(library, seed):
    """Rotor n is lost with its motor, or with both packs n and n + 1. Three lost rotors are too many."""
    rng, logic, size, motor, pack = random.Random(seed), Logic(), 60, 0.01, 0.05
    rotors = [
        logic.any_of(
            [logic.event(("motor", n)), logic.all_of(logic.event(("pack", m % size)) for m in (n, n + 1))]
        )
        for n in rng.sample(range(size), size)
    ]
    shared = SharedDiagram(logic, [logic.at_least(3, rotors)], Settings(), max_nodes=20_000)
    # A transfer matrix over the states of the packs, with powers of `count` for the number of lost rotors.
    count, same = np.eye(3, k=1), np.eye(3)
    single = (1 - motor) * same + motor * count
    step = np.block([[(1 - pack) * single, pack * single], [(1 - pack) * single, pack * count]])
    ring = np.linalg.matrix_power(step, size)
    p = [motor if kind == "motor" else pack for kind, _ in shared.events]
    assert shared.complements(p) == close_to([ring[0, :3].sum() + ring[3, 3:].sum()])
