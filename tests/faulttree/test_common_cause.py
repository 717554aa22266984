import math

import pytest

from mbsa.analysis.common_cause import shares, subsets
from tests.support import close_to


@pytest.mark.parametrize(
    ("model", "factors", "staggered", "expected"),
    [
        ("beta", [0.1], False, [0.9, 0, 0.1]),
        ("mgl", [0.2, 0.1], False, [0.8, 0.2 * 0.9 / 2, 0.02]),
        ("alpha", [0.9, 0.08, 0.02], True, [0.9, 0.04, 0.02]),
        ("alpha", [0.9, 0.08, 0.02], False, [0.9 / 1.12, 0.08 / 1.12, 0.06 / 1.12]),
    ],
)
def test_shares_of_three_members(model, factors, staggered, expected):
    found = shares(model, factors, 3, staggered)
    assert found == close_to(expected)
    assert math.fsum(share for subset, share in subsets("abc", found) if "a" in subset) == close_to(1)


@pytest.mark.parametrize(
    ("model", "factors", "size", "words"),
    [
        ("beta", [0.1], 1, "at least 2"),
        ("beta", [], 2, "takes 1"),
        ("mgl", [0.1, math.nan], 3, "between 0 and 1"),
        ("alpha", [0.5, 0.1], 2, "sum to 1"),
    ],
)
def test_bad_factors_are_refused(model, factors, size, words):
    with pytest.raises(ValueError, match=words):
        shares(model, factors, size)


def test_a_large_group_is_expanded_only_where_that_is_possible():
    assert len(subsets(range(500), shares("beta", [0.1], 500))) == 501
    with pytest.raises(ValueError, match="common-cause events"):
        subsets(range(40), shares("mgl", [0.5] * 39, 40))
