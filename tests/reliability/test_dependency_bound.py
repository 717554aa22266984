"""A pass that would not survive the health dependencies, which are not in the value."""

import math
from itertools import pairwise

import pytest

import mbsa
from tests.reliability.models import phase, require

RATE, STRAINED, HOURS = 1e-3, 0.05, 10


def depends(bench, part, failed, rate):
    return bench.model.add("packagedElement", "Class", "Strain").apply(
        "Reliability", "HealthDependency", part=part, failed=[failed], mttf=1 / rate
    )


def judged(bench, limit, **settings):
    require(bench, limit)
    result = mbsa.check(bench.model.save(bench.path), write=False, settings=mbsa.Settings(**settings))
    return result.verdict, [each.code for each in result.diagnostics]


def after_first(first, then):
    """The chance of two failures in turn, at these rates."""
    return 1 - (then * math.exp(-first * HOURS) - first * math.exp(-then * HOURS)) / (then - first)


@pytest.mark.parametrize("phases", [1, 5])
@pytest.mark.parametrize(
    ("allowed", "expected"),
    [(0.01, ("fail", [])), (0.999, ("undecided", [])), (1.001, ("pass", []))],
)
def test_a_pair_that_shares_a_load(bench, phases, allowed, expected):
    pair = bench.part("pump", RATE, count=2)
    depends(bench, pair, pair, STRAINED)
    bench.fly(*(phase(bench, f"leg {at}", HOURS / phases, pair, required=1) for at in range(phases)))
    assert judged(bench, 1 - allowed * after_first(2 * RATE, STRAINED)) == expected


def test_a_simplification_confirms_the_omission(bench):
    pair = bench.part("pump", RATE, count=2)
    depends(bench, pair, pair, STRAINED)
    bench.fly(phase(bench, "fly", HOURS, pair, required=1))
    require(bench, 0.999).apply("PRA", "Simplification", healthDependencies=True)
    assert bench.check().verdict == "pass"


def test_a_dependency_acts_through_another(bench):
    fan, pump, cpu = bench.part("fan", 0.01), bench.part("pump", 1e-9), bench.part("cpu", 1e-9)
    depends(bench, pump, fan, 1e4), depends(bench, cpu, pump, STRAINED)
    bench.fly(phase(bench, "fly", HOURS, fan, pump, cpu, required=1))
    assert judged(bench, 1 - 0.99 * after_first(0.01, STRAINED)) == ("undecided", [])


def test_the_shorter_life_is_sampled(bench):
    pair = bench.part("pump", RATE, count=2)
    strain = depends(bench, pair, pair, 2 * RATE)
    strain.apply("Uncertainty", "UniformValue", of="failureRate", low=RATE, high=STRAINED)
    bench.fly(phase(bench, "fly", HOURS, pair, required=1))
    assert judged(bench, 1 - after_first(2 * RATE, STRAINED / 4)) == ("undecided", [])


def test_a_long_chain_of_dependencies_is_no_pass(bench):
    parts = [bench.part(f"stage{at}", 1e-6) for at in range(60)]
    for before, after in pairwise(parts):
        depends(bench, after, before, STRAINED)
    bench.fly(phase(bench, "fly", HOURS, *parts, required=59))
    assert judged(bench, 0.9999, max_states=500) == ("undecided", [])
