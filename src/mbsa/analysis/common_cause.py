"""Parametric common-cause models (Mosleh et al., "Guidelines on Modeling Common-Cause Failures in PRA")."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Literal, TypeVar

Member = TypeVar("Member")
MAX_SUBSETS = 2**16
# Published alpha factors are rounded, so their sum is a little off.
_SUM_TOLERANCE = 0.01


def shares(
    model: Literal["beta", "mgl", "alpha", "phi"],
    factors: Sequence[float],
    size: int,
    staggered: bool = False,
) -> list[float]:
    """Entry k-1 is the share of a member's total that falls on one given subset of k members."""
    if size < 2:
        raise ValueError(f"a common-cause group needs at least 2 members, not {size}")
    needed = {"beta": 1, "mgl": size - 1, "alpha": size, "phi": size}[model]
    if len(factors) != needed:
        raise ValueError(f"the {model} model of {size} members takes {needed} factor(s), not {len(factors)}")
    if not all(0 <= factor <= 1 for factor in factors):
        raise ValueError("common-cause factors lie between 0 and 1")
    if model == "beta":
        return [1 - factors[0], *[0.0] * (size - 2), factors[0]]
    if model == "mgl":
        by_size = [math.prod(factors[:k]) * (1 - following) for k, following in enumerate([*factors, 0.0])]
    else:
        if abs(math.fsum(factors) - 1) > _SUM_TOLERANCE:
            raise ValueError(f"{model} factors sum to 1, not {math.fsum(factors):g}")
        if model == "phi":
            return list(factors)
        mean_size = math.fsum(k * alpha for k, alpha in enumerate(factors, 1))
        by_size = [alpha if staggered else k * alpha / mean_size for k, alpha in enumerate(factors, 1)]
    try:
        return [share / math.comb(size - 1, k) for k, share in enumerate(by_size)]
    except OverflowError:
        raise ValueError(f"{size} members are too many for the {model} model; use beta") from None


def subsets(members: Sequence[Member], by_size: Sequence[float]) -> list[tuple[tuple[Member, ...], float]]:
    """Each set of members that can fail together, with its entry of `shares`; singletons come first."""
    sizes = [k for k, share in enumerate(by_size, 1) if share]
    if sum(math.comb(len(members), k) for k in sizes) > MAX_SUBSETS:
        raise ValueError(
            f"a group of {len(members)} members has more than {MAX_SUBSETS:,} common-cause events; "
            "use the beta model, or set the factors of large subsets to 0"
        )
    return [(subset, by_size[k - 1]) for k in sizes for subset in combinations(members, k)]
