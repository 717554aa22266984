"""Numbers, users' text and JSON, written the same way by every command."""

from __future__ import annotations

import json
import math
import re
from typing import Any

# Control characters could drive the terminal; the others reorder or break the line they stand in.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]+")
_RIGHT_TO_LEFT = re.compile(
    "[\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
)


def one_line(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def isolated(text: str) -> str:
    """One line, with a mark after right-to-left text, which would otherwise reorder the number that follows it."""
    return one_line(text) + ("\u200e" if _RIGHT_TO_LEFT.search(text) else "")


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return "-"
    if value == 0 or math.isinf(value) or 0.01 <= abs(value) < 10**digits:
        return f"{value:.{digits}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"


def percent(share: float) -> str:
    """A share that is not quite none or all never looks it."""
    if abs(share - 1) < 1e-9 or abs(share) < 1e-15:
        return f"{abs(share):.0%}"
    return "<0.1%" if abs(share) < 0.0005 else ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def to_json(content: Any, indent: int | None = 2) -> str:
    """Strict JSON: infinity is the string "inf", and what is not a number is null."""
    return json.dumps(_strict(content), indent=indent, allow_nan=False) + "\n"


def _strict(content: Any) -> Any:
    if isinstance(content, float) and not math.isfinite(content):
        return None if math.isnan(content) else str(float(content))
    if isinstance(content, dict):
        return {key: _strict(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_strict(value) for value in content]
    return content
