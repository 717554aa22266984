"""Tag values, checked against their ranges."""

from __future__ import annotations

import math

from mbsa.core.diagnostics import Diagnostics
from mbsa.design import rules
from mbsa.formats.xmi.model import Application

# Far beyond any physical value, and far enough from overflow for products of three.
LARGEST = 1e30
SMALLEST = 1e-60


def amount(application: Application, tag: str, diagnostics: Diagnostics, most: float = LARGEST) -> float:
    value = application.real(tag)
    if value == 0 or SMALLEST <= value <= most:
        return value
    fix = "give a value of 0 or more" if value < 0 else f"give 0 or a value from {SMALLEST:g} to {most:g}"
    diagnostics.add(rules.VALUE_RANGE, application.location, f"{tag} is {value:g}", fix)
    return min(abs(value), float(most))


def mean_rate(law: Application) -> float:
    """One over the mean life of a «WeibullLife» that has a scale."""
    return 1 / (law.real("scale") * math.gamma(1 + 1 / law.real("shape")))
