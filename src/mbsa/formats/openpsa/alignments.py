"""Open-PSA's alignments: the phases in which a plant spends its time, each with its own settings."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from mbsa.analysis import rules as tree_rules
from mbsa.formats.openpsa import rules
from mbsa.formats.openpsa.index import Definition, Index, content
from mbsa.formats.openpsa.values import Numeric


@dataclass(frozen=True)
class AlignmentPhase:
    """The default is the model as it is defined."""

    alignment: str = ""
    name: str = ""
    fraction: float = 1.0
    changed: dict[Definition, Numeric] = field(default_factory=dict)
    """The house events and parameters that the phase sets."""


def read_phases(index: Index) -> list[AlignmentPhase]:
    phases = []
    for alignment in index.definitions["alignment"]:
        with index:
            own = list(_phases(index, alignment))
            if len({phase.name for phase in own}) < len(own):
                raise alignment.error(
                    rules.DUPLICATE, alignment.xml, "two phases have one name", "rename one"
                )
            if abs((total := math.fsum(phase.fraction for phase in own)) - 1) > 1e-4:
                message = f"the time fractions sum to {total:g}, not to 1"
                raise alignment.error(tree_rules.VALUE, alignment.xml, message, "correct them")
            phases += own
    return phases


def _phases(index: Index, alignment: Definition) -> Iterator[AlignmentPhase]:
    for xml in alignment.arguments(alignment.xml, 1, None):
        if xml.tag != "define-phase":
            raise alignment.unsupported(xml)
        text = alignment.attribute(xml, "time-fraction")
        try:
            fraction = float(text)
        except ValueError:
            fraction = math.nan
        if not 0 < fraction <= 1:
            message = f"{text!r} is not a fraction of the time"
            raise alignment.error(tree_rules.VALUE, xml, message, "give a number above 0, up to 1")
        changed = {}
        for setting in content(xml):
            if setting.tag not in ("set-house-event", "set-parameter"):
                raise alignment.unsupported(setting)
            target = index.find(alignment, setting, setting.tag.removeprefix("set-"))
            changed[target] = Numeric(alignment, alignment.only(setting))
        yield AlignmentPhase(alignment.name, alignment.attribute(xml, "name"), fraction, changed)
