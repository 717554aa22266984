"""On random small designs, every method gives what brute force gives, and all bounds contain it."""

import math
from dataclasses import replace
from itertools import islice

import pytest

from mbsa.analysis.lumping import flat, reduced
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.chain import direct, on_storm, sections
from mbsa.solvers.chain.encoding import Encoding
from mbsa.solvers.chain.modules import ModularProblem, with_modules
from mbsa.solvers.queries.bracketing import brackets
from tests.phased import brute_force
from tests.phased.designs import random_design, random_redundant_design, random_sectioned_design, to_slice
from tests.support import close_to

SETTINGS = Settings()


def assert_equal(figures, expected, tolerance=1e-8):
    for (lower, upper), value in zip(figures.bounds, expected, strict=True):
        assert lower == close_to(value, tolerance)
        assert upper == close_to(value, tolerance)


def assert_contains(figures, expected):
    for (lower, upper), value in zip(figures.bounds, expected, strict=True):
        assert lower <= value * (1 + 1e-8) and value * (1 - 1e-8) <= upper


@pytest.mark.parametrize("seed", range(120))
def test_operators_on_the_reduced_problem(seed):
    design = random_design(seed)
    assert_equal(
        direct.solve_directly(reduced(to_slice(design)), SETTINGS, Deadline(60)), brute_force.values(design)
    )


@pytest.mark.parametrize("seed", range(40))
def test_storm_on_the_flat_and_the_compact_encoding(seed):
    design = random_design(seed, most_parts=4)
    cut, expected = to_slice(design), brute_force.values(design)
    assert_equal(on_storm.solve_in_floats(Encoding.flat(flat(cut)), True, SETTINGS, Deadline(60)), expected)
    if (compact := Encoding.compact(reduced(cut))).states < 1500:
        assert_equal(on_storm.solve_exactly(compact), expected)


@pytest.mark.parametrize("seed", range(40))
def test_rare_faults_keep_their_relative_accuracy(seed):
    design = random_design(seed, most_parts=4)
    design.parts = [replace(part, rate=part.rate * 1e-9) for part in design.parts]
    cut = to_slice(design)
    baseline = on_storm.solve_in_floats(Encoding.flat(flat(cut)), True, SETTINGS, Deadline(60))
    figures = direct.solve_directly(reduced(cut), SETTINGS, Deadline(60))
    assert_equal(figures, [lower for lower, _ in baseline.bounds])


@pytest.mark.parametrize("seed", range(40))
def test_a_limit_on_simultaneous_faults_gives_sound_bounds(seed):
    design = random_design(seed, most_parts=6)
    problem, expected = reduced(to_slice(design)), brute_force.values(design)
    for _, figures in direct.refinements(ModularProblem(problem, problem), SETTINGS, 10_000, Deadline(60)):
        assert_contains(figures, expected)
    assert_equal(figures, expected)


def test_lasting_and_absent_faults_bracket_recovering_ones():
    tried = 0
    for design in map(random_design, range(80)):
        for bracket in brackets(to_slice(design)):
            better, worse = (direct.solve_directly(reduced(x), SETTINGS, Deadline(60)) for x in bracket[:2])
            low, high = (worse, better) if design.metric == "mttf" else (better, worse)
            for (lower, _), (_, upper), value in zip(
                low.bounds, high.bounds, brute_force.values(design), strict=True
            ):
                assert lower <= value * (1 + 1e-8) and value * (1 - 1e-8) <= upper
            tried += 1
    assert tried >= 10


@pytest.mark.parametrize("combinations", [4, 256])
def test_sections_give_sound_bounds(combinations, monkeypatch):
    monkeypatch.setattr(sections, "_MAX_COMBINATIONS", combinations)
    gaps = []
    for seed in range(30):
        design = random_sectioned_design(seed)
        if found := list(direct.by_sections(reduced(to_slice(design)), 10_000, Deadline(60))):
            expected = brute_force.values(design)
            for figures in found:
                assert_contains(figures, expected)
            gaps.append(found[-1].gap)
    assert len(gaps) >= 12
    assert sum(gap < 1e-3 for gap in gaps) >= 6


def test_shock_spectra_give_sound_bounds_that_close():
    tried = 0
    for seed in range(24):
        design = random_redundant_design(seed)
        modular = with_modules(reduced(to_slice(design)))
        if not modular.modules:
            continue
        tried += 1
        expected = brute_force.values(design)
        for _, figures in islice(direct.refinements(modular, SETTINGS, 10_000, Deadline(60)), 14):
            assert_contains(figures, expected)
            if figures.gap < 1e-6:
                break
        assert figures.gap < 1e-3 or math.isinf(expected[-1]), seed
    assert tried >= 9
