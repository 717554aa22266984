"""The longest duration of a phase that still meets a limit."""

from __future__ import annotations

from collections.abc import Callable


def longest(room: Callable[[float], float], short: float, long: float) -> float | None:
    """By false position, as `room` is nearly straight. The result always has room; None if `short` has none."""
    if short >= long or not (spare := room(short)) >= 0:
        return None
    if (excess := room(long)) >= 0:
        return long
    tolerance = 1e-7 * long
    for turn in range(60):
        guess = short + (long - short) * (spare / (spare - excess) if turn < 6 else 0.5)
        if min(guess - short, long - short) <= tolerance:
            break
        if (now := room(guess := guess - tolerance / 2)) >= 0:
            short, spare = guess, now
        else:
            long, excess = guess, now
    return short
