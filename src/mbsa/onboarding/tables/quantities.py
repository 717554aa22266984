"""Numbers and rates as they are typed. What could be read in two ways is refused."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

HOURS: dict[str, int | Decimal] = {
    "": 1,
    "h": 1,
    "min": Decimal(1) / 60,
    "s": Decimal(1) / 3600,
    "d": 24,
    "y": 8760,
}
_TIME_WORDS = {"h": "h hr hrs hour hours", "min": "min minute minutes", "s": "s sec second seconds"}
_TIME_WORDS |= {"d": "d day days", "y": "y yr year years"}
_TIMES = {word: unit for unit, words in _TIME_WORDS.items() for word in words.split()}
_MILLION = r"(million|1e\+?0?6|10\^?6|1,?000,?000|m)"
_NUMBER = re.compile(
    r"([+-]?(?:\d[\d.,' ]*|[.,]\d+))(?:(?:e|\s*[x×*·]\s*10\^)([+-]?\d{1,4}))?\s*(.*)", re.ASCII | re.S
)
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Unclear(ValueError):
    def __init__(self, message: str, fix: str) -> None:
        super().__init__(message)
        self.fix = fix


def plain(text: str) -> str:
    text = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"^{power[0]}", text)
    return " ".join(
        unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'").casefold().split()
    )


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """What the table's clear numbers use; "" if they do not tell."""
    marks = set()
    for cell in cells:
        found = _NUMBER.fullmatch(plain(cell))
        digits = found[1].strip() if found else ""
        if (
            found
            and re.fullmatch(r"[+-]?\d*[.,]\d+", digits)
            and (found[2] or not _TWO_READINGS.fullmatch(digits))
        ):
            marks.add("," if "," in digits else ".")
    if not marks and delimiter == ",":
        return "."
    return marks.pop() if len(marks) == 1 else ""


def read_number(cell: str | float, mark: str) -> tuple[Decimal, str]:
    """The number, and the unit typed after it."""
    if isinstance(cell, float):
        return Decimal(repr(cell)), ""
    if not (found := _NUMBER.fullmatch(plain(cell))):
        raise Unclear(f"{cell!r} is no number", "write it as in 2.5e-4")
    digits, exponent, unit = found[1].strip(), found[2], found[3]
    if unit.startswith("/") and (per := re.fullmatch(r"(.*\d) 1", digits)):  # "5 1/h"
        digits = per[1]
    if _TWO_READINGS.fullmatch(digits) and not exponent and (not mark or mark not in digits):
        raise Unclear(
            f"{cell!r} could have a decimal or a thousands separator",
            "write it with an exponent, or no separator",
        )
    grouped = re.fullmatch(r"([+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", digits)
    if grouped and not _TWO_READINGS.fullmatch(digits):
        digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)", digits):
        raise Unclear(f"{cell!r} is no number", "write it as in 2.5e-4")
    return Decimal(f"{digits.replace(',', '.')}e{exponent or 0}"), unit


def rate_unit(text: str) -> tuple[Decimal, bool] | None:
    """A unit's size in hours or per hour, and whether it is a mean time rather than a rate."""
    text = re.sub(r"^(in |failures? ?|faults? ?|f(?=/)|1(?= ?/))", "", plain(text)).strip()
    if text in ("fit", "fits"):
        return Decimal("1e-9"), False
    if text == "fpmh" or re.fullmatch(rf"(per|/) ?{_MILLION} ?(h|hrs?|hours?)", text):
        return Decimal("1e-6"), False
    if (per := re.fullmatch(r"(?:per|/) ?(\w+)|(\w+)\^?-1", text)) and (unit := _TIMES.get(per[1] or per[2])):
        return 1 / Decimal(HOURS[unit]), False
    mean = re.fullmatch(r"(mttf|mtbf|mttr)? ?(?:in )?\(?(\w*)\)?", text)
    if mean and (mean[2] in _TIMES or (mean[1] and not mean[2])):
        return Decimal(HOURS[_TIMES.get(mean[2], "")]), True
    return None


def is_unit(text: str) -> bool:
    return bool(rate_unit(text) or interval_unit(text)) or plain(text) in ("%", "percent", "ppm", "ms")


def is_hourly(text: str) -> bool:
    """Whether a unit names no other time than the hour."""
    unit = rate_unit(text)
    return unit is None or unit[0] in (1, Decimal("1e-6"), Decimal("1e-9"))


def per_hour(number: Decimal, units: Iterable[str], is_mean_time: bool) -> float:
    """`units` are those that the header, the unit column and the cell give; they must agree."""
    named = {text: rate_unit(text) for text in units if text}
    if unknown := [text for text, unit in named.items() if unit is None]:
        raise Unclear(f"the unit {unknown[0]!r} is not known", "use 1/h, FIT, per million hours, or MTTF h")
    found = {unit for unit in named.values() if unit}
    size, mean = next(iter(found), (Decimal(1), is_mean_time))
    if len(found) > 1 or (is_mean_time and not mean):
        raise Unclear(f"the units contradict each other: {', '.join(named)}", "state the unit once")
    if mean and not is_mean_time and not any(re.search("mt[tb][fr]", plain(text)) for text in named):
        raise Unclear(
            f"a rate in {next(iter(named))!r} could be per that time or a mean time", "write 1/h, or MTTF h"
        )
    if number < 0 or (mean and number == 0):
        raise Unclear(f"{number} is no {'mean time' if mean else 'rate'}", "give a value above 0")
    return finite(1 / (number * size) if mean else number * size)


def time_unit(text: str) -> str:
    """The key of `HOURS`, or "" if the text is no unit of time."""
    return _TIMES.get(plain(text).removeprefix("in "), "")


def in_hours(number: Decimal, unit: str) -> Decimal:
    if not time_unit(unit):
        what = f"{unit!r} is no unit of time" if unit else "the time has no unit"
        raise Unclear(what, "write s, min, h, d or y after it, or in brackets after the heading")
    if finite(number * HOURS[time_unit(unit)]) < 0:
        raise Unclear(f"{number} is no time", "give a value of 0 or more")
    return number * HOURS[time_unit(unit)]


def interval_unit(text: str) -> str:
    """Either "flights" or "h". Days and years pass on the ground too, so they are no such unit."""
    text = plain(text).removeprefix("in ")
    if re.fullmatch(r"flights?|(flight )?cycles?|fc", text):
        return "flights"
    return "h" if text == "fh" or time_unit(text.removeprefix("flight ")) == "h" else ""


def interval(number: Decimal, unit: str) -> tuple[int | None, float | None]:
    """Flights or flight hours."""
    if not interval_unit(unit):
        what = f"{unit!r} is neither flights nor flight hours" if unit else "the number has no unit"
        raise Unclear(what, "write, for example, 240 flights or 500 h")
    if interval_unit(unit) == "h" and finite(number) > 0:
        return None, float(number)
    if not 1 <= number < 2**31 or number % 1:
        raise Unclear(f"{number} {unit} is no interval", "give whole flights, or hours above 0")
    return int(number), None


def finite(number: Decimal) -> float:
    if not math.isfinite(value := float(number)) or (number and not value):
        raise Unclear(f"{number} is out of range", "check the exponent")
    return value
