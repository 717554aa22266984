"""The gates against arithmetic on numbers that the qualitative states stand for."""

import operator
from itertools import product

import pytest

from mbsa.analysis.influence import KINDS, SIGNS, TRUTH, Scale, make_gate

FIVE = Scale(("veryLow", "low", "zero", "high", "veryHigh"), 2)
NUMBERS = range(-12, 13)


def position(number):
    return 2 + (number > 0) + (number > 4) - (number < 0) - (number < -4)


def outputs(gate, *values):
    given = [frozenset(value if isinstance(value, set) else [value]) for value in values]
    return [gate.scale.states[at] for at in sorted(gate.apply(given))]


def test_there_are_eighteen():
    assert len(set(KINDS)) == 18


@pytest.mark.parametrize(
    ("kind", "compare"),
    [
        ("less", operator.lt),
        ("lessOrEqual", operator.le),
        ("equal", operator.eq),
        ("notEqual", operator.ne),
        ("greater", operator.gt),
        ("greaterOrEqual", operator.ge),
    ],
)
def test_comparisons(kind, compare):
    gate = make_gate(kind, [FIVE], "zero")
    for number in NUMBERS:
        assert outputs(gate, position(number)) == [str(compare(number, 0)).lower()]


@pytest.mark.parametrize(
    ("kind", "state", "function"),
    [
        ("monotonicPlus", "", lambda x: x),
        ("monotonicMinus", "", lambda x: -x),
        ("saturationPlus", "high", lambda x: min(x, 4)),
        ("saturationMinus", "low", lambda x: max(x, -4)),
    ],
)
def test_monotonic_gates_keep_their_zero(kind, state, function):
    gate = make_gate(kind, [FIVE], state)
    assert gate.scale.states[gate.scale.zero] == "zero"
    for number in NUMBERS:
        assert outputs(gate, position(number)) == [FIVE.states[position(function(number))]]


def test_add_gives_exactly_the_possible_sums():
    gate = make_gate("add", [FIVE, FIVE])
    possible = {}
    for x, y in product(NUMBERS, repeat=2):
        possible.setdefault((position(x), position(y)), set()).add(position(x + y))
    for (x, y), sums in possible.items():
        assert sums <= gate.apply([{x}, {y}])
        if {x, y} not in ({0, 3}, {1, 4}):
            assert sums == gate.apply([{x}, {y}])


def test_sign_multiply_and_integral():
    sign, multiply = make_gate("sign", [FIVE]), make_gate("multiply", [FIVE, FIVE])
    for x, y in product(NUMBERS, repeat=2):
        assert outputs(sign, position(x)) == ["pos" if x > 0 else "neg" if x < 0 else "zero"]
        assert outputs(multiply, position(x), position(y)) == outputs(sign, position(x * y))
    integral = make_gate("integral", [FIVE, SIGNS])
    for x, rate in product(NUMBERS, (-1, 0, 1)):
        reached = {position(x + rate * time) for time in range(30)}
        assert integral.apply([{position(x)}, {rate + 1}]) == reached


def test_derivatives():
    plus, minus = make_gate("derivativePlus", [SIGNS]), make_gate("derivativeMinus", [SIGNS])
    assert [outputs(plus, rate) for rate in range(3)] == [["neg", "zero"], ["zero"], ["zero", "pos"]]
    assert [outputs(minus, rate) for rate in range(3)] == [["zero", "pos"], ["zero"], ["neg", "zero"]]


@pytest.mark.parametrize(("kind", "join"), [("and", all), ("or", any)])
def test_junctions_carry_doubt(kind, join):
    gate = make_gate(kind, [TRUTH] * 3)
    for given in product([{0}, {1}, {0, 1}], repeat=3):
        assert gate.apply(given) == {int(join(each)) for each in product(*given)}


def test_figure_23():
    sign = make_gate("sign", [FIVE])
    c = sign.apply([{FIVE.states.index("low")}])
    assert outputs(make_gate("multiply", [sign.scale, FIVE]), set(c), 2) == ["zero"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("unset", [FIVE]), "not set"),
        (("and", [FIVE]), "true or false"),
        (("or", []), "one or more"),
        (("sign", [TRUTH]), "zero state"),
        (("sign", [FIVE], "low"), "no use for"),
        (("less", [FIVE], "lukewarm"), "one of the input's states"),
        (("add", [FIVE]), "two inputs"),
        (("add", [FIVE, SIGNS]), "equally many"),
        (("integral", [FIVE, FIVE]), "three states"),
        (("saturationPlus", [FIVE], "low"), "lose its sign"),
        (("monotonicPlus", [FIVE], "", ["a", "b"]), "5 different names"),
    ],
)
def test_misfits(arguments, message):
    with pytest.raises(ValueError, match=message):
        make_gate(*arguments)
