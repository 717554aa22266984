import csv
import math
import random

import pytest

from mbsa.core.diagnostics import InputError
from tests.dynamic.brute_force import Flat, galileo, random_tree
from tests.support import CORPUS, close_to, needs_corpus

pytest.importorskip("stormpy")
AB = "toplevel T; A lambda=1; B lambda=2 dorm=0.5;"
# benchmarks/dynamic_trees.py checks these too.
SLOW = ("ftpp_large.dft", "ftpp_standard.dft", "mcs.1-1-10-false.dft")


@pytest.mark.parametrize(
    ("gates", "unreliability", "mttf"),
    [
        ("T and A B;", 0.5465723, 7 / 6),
        ("T pand A B;", 0.2311894, math.inf),
        ("T por A B;", 0.3167376, math.inf),
        ("T wsp A B;", 0.4967853, 5 / 4),
        ("T and A B; F fdep A B;", 0.6321206, 1),
        ("T and A B; F pdep=0.5 A B;", 0.5893465, 13 / 12),
        ("T and A B; F seq A B;", 0.3995764, 3 / 2),
        ("T or B; F mutex A B;", 0.6334753, math.inf),
    ],
)
def test_each_gate(solve, gates, unreliability, mttf):
    answer = solve(AB + gates, mttf=True)
    assert answer.result.probability == close_to(unreliability, 1e-6)
    assert answer.mttf == close_to((mttf, mttf), 1e-8)


def test_symmetry_does_not_hide_a_risk(solve):
    """Storm's defaults give 0.8017219 and 2/3 here."""
    events = "".join(f"{name} lambda=1 dorm=0;" for name in "ABSXY")
    answer = solve(
        f"toplevel T; T or G H; G csp A S; H csp B S; F1 fdep X A; F2 fdep Y B; {events}", mttf=True
    )
    assert answer.result.probability == close_to(0.8557986, 1e-6)
    assert answer.mttf == close_to((7 / 12, 7 / 12), 1e-8)


def test_an_open_order_gives_bounds_and_the_worse_value(solve):
    answer = solve("toplevel T; T pand A B; F fdep X A B; X lambda=1; A lambda=0; B lambda=0;")
    assert answer.result.bounds == close_to((0, 1 - math.exp(-1)))
    assert answer.result.probability == answer.result.bounds[1]


@pytest.mark.parametrize(("first", "second", "time"), [(1e-12, 3e-12, 1), (1e3, 1e-9, 1e6), (1e-9, 1e3, 1e6)])
def test_rare_and_far_apart_rates_keep_their_digits(solve, first, second, time):
    answer = solve(f"toplevel T; T csp A B; A lambda={first}; B lambda={second} dorm=0;", time, mttf=True)
    slow, fast = sorted([first, second])
    rare = first * second / 2
    expected = rare if time == 1 else (-fast * math.expm1(-slow * time) - slow) / (fast - slow)
    assert answer.result.probability == close_to(expected)
    assert answer.mttf[0] == close_to(1 / first + 1 / second, 1e-8)


def test_a_module_past_the_budget_is_bounded_and_undecided(solve):
    spares = [f"S{n}" for n in range(24)]
    events = "".join(f"{name} lambda=1 dorm=0;" for name in spares)
    answer = solve(f"toplevel T; T csp {' '.join(spares)}; {events}", 10, max_states=5)
    exact = sum(math.exp(-10) * 10**n / math.factorial(n) for n in range(24, 90))
    assert answer.result.bounds[0] < exact < answer.result.bounds[1] == answer.result.probability
    assert "not solved" in answer.result.reason


def test_random_trees_agree_with_a_flat_chain(solve):
    exact = 0
    for seed in range(200):
        rng = random.Random(seed)
        tree = random_tree(rng)
        try:
            answer = solve(galileo(*tree))
        except InputError:
            continue
        lower, upper = answer.result.bounds or [answer.result.probability] * 2
        assert lower * (1 - 1e-8) <= Flat(*tree, rng).unreliability(1) <= upper * (1 + 1e-8), galileo(*tree)
        exact += lower == upper
    assert exact > 100


def corpus_rows():
    table = CORPUS / "dft" / "expected.tsv"
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t") if table.exists() else ()
    return [row for row in rows if row["file"] not in SLOW]


@needs_corpus
@pytest.mark.parametrize("row", corpus_rows(), ids=lambda row: row["file"])
def test_the_corpus(solve, row):
    answer = solve((CORPUS / "dft" / row["file"]).read_text(), float(row["time"]), mttf=True)
    assert answer.result.probability == close_to(float(row["unreliability"]), 1e-8)
    assert answer.mttf == close_to((float(row["mttf"]),) * 2, 1e-8)
