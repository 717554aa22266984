"""Checks on the names and numbers that the monitor is given."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from numbers import Real

from mbsa.core.diagnostics import InputError, Location
from mbsa.readers.reliability import rules


def unknown(where: Location, what: str, name: object, names: Sequence[str]) -> InputError:
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0)
    return rules.HEALTH.error(where, f"there is no {what} {name!r}", f"did you mean {''.join(nearest)}?")


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
