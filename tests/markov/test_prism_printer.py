"""What the PRISM printer writes, Storm reads with the same meaning."""

from fractions import Fraction

import pytest

from mbsa.formats.prism import (
    RESERVED,
    GuardedCommand,
    Identifiers,
    PrismModel,
    PrismModule,
    Reward,
    StateVariable,
    apply,
)
from mbsa.solvers.markov import storm


def test_awkward_names_and_long_sums_survive():
    identifiers = Identifiers()
    names = [identifiers.new(each) for each in [*sorted(RESERVED), "a b", "a-b", "2nd", "", "é\n"]]
    assert len(set(names) - RESERVED) == len(names)
    variables = [StateVariable(name, 1, comment="ends\nendmodule") for name in names]
    every = apply("=", apply("+", *names, -1), apply("max", 0, 1, len(names) - 1))
    toss = GuardedCommand(every, [(Fraction(1, 4), {names[0]: 0}), (0.75, {})])
    model = PrismModel(
        "dtmc",
        [PrismModule("coin", variables, [toss, GuardedCommand(apply("!", every), [(1, {})])])],
        labels={"heads": f"{names[0]}=0"},
        rewards={"tosses": [Reward(every, 1)], "nothing": []},
    )
    assert storm.build(model.text(), ['R{"tosses"}=? [ F "heads" ]']).value() == pytest.approx(4)


def test_a_reserved_word_is_never_printed():
    with pytest.raises(ValueError, match="clock"):
        PrismModel("ctmc", [PrismModule("mission", [StateVariable("clock", 0)], [])]).text()
