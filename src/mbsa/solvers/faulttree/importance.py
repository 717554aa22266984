"""Importance measures of all events from one pass up and one pass down the diagram."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mbsa.solvers.faulttree.diagram import Compiled
from mbsa.solvers.faulttree.modules import Module
from mbsa.solvers.faulttree.probability import (
    FALSE,
    TRUE,
    Chances,
    Rows,
    differences,
    node_values,
    variable_chances,
)


@dataclass(frozen=True)
class Importance:
    """One event's weight in the top event. A ratio is NaN where it is 0/0."""

    probability: float
    top: float
    top_if_failed: float
    top_if_working: float
    birnbaum: float
    carried: float | None = None
    """The part of `top` that falls to the minimal cut sets that hold the event. None if they are not known."""

    @property
    def cut_set_share(self) -> float | None:
        """The Fussell-Vesely importance of the textbooks."""
        return None if self.carried is None else _ratio(self.carried, self.top)

    @property
    def criticality(self) -> float:
        """The share of the risk that goes away if the event cannot occur."""
        return _ratio(self.birnbaum * self.probability, self.top)

    @property
    def fussell_vesely(self) -> float:
        """P(event | top), the diagnosis factor. The name is that of its JSON key; see `cut_set_share`."""
        return _ratio(self.probability * self.top_if_failed, self.top)

    @property
    def raw(self) -> float:
        return _ratio(self.top_if_failed, self.top)

    @property
    def rrw(self) -> float:
        return _ratio(self.top, self.top_if_working)

    def scaled(self, factor: float) -> Importance:
        """In a top that is `factor` times as likely."""
        figures = self.top, self.top_if_failed, self.top_if_working, self.birnbaum
        carried = None if self.carried is None else factor * self.carried
        return replace(
            Importance(self.probability, *(factor * figure for figure in figures)), carried=carried
        )

    def to_dict(self) -> dict[str, float]:
        names = "probability", "birnbaum", "criticality", "fussell_vesely", "raw", "rrw"
        return {name: getattr(self, name) for name in names}


def _ratio(a: float, b: float) -> float:
    return a / b if b else math.copysign(math.inf, a) if a else math.nan


def importances(compiled: Compiled, rows: Rows, chances: Chances) -> dict[Hashable, Importance]:
    """For each event of `rows`, in a diagram with one top."""
    values = node_values(compiled, rows, chances)[:, :, 0]
    p = [outcome[:, 0] for outcome in chances]
    given, slopes = _conditionals(compiled, rows, p, values)
    top = float(values[compiled.tops[0], TRUE])
    # By module: P(top | it is false), P(top | it is true), and their difference.
    outer = {-1: (np.array([0.0, 1.0]), 1.0)}
    found = {key: Importance(float(p[TRUE][row]), top, top, top, 0.0) for key, row in rows.items()}
    for index, span in enumerate(compiled.spans, -1):
        for level in span:
            key, layer = compiled.order[level], compiled.diagram.layers[level]
            if index not in outer or layer.start == layer.stop:
                continue
            top_given, slope = given[level] @ outer[index][0], float(slopes[level] * outer[index][1])
            if isinstance(key, Module):
                outer[key.index] = top_given, slope
            else:
                found[key] = Importance(
                    found[key].probability, top, float(top_given[TRUE]), float(top_given[FALSE]), slope
                )
    return found


def _conditionals(compiled: Compiled, rows: Rows, p: Chances, values: NDArray) -> tuple[NDArray, NDArray]:
    """P(its module's outcome | a variable's state) by (level, state, outcome), and Birnbaum's by level."""
    diagram = compiled.diagram
    depth, size = len(compiled.order), len(diagram.level)
    reach = np.zeros(size)
    reach[diagram.roots] = 1
    given, slopes = np.zeros((depth, 2, 2)), np.zeros(depth)
    flows, ends = np.zeros((2, size)), np.zeros(size, dtype=int)
    for span in compiled.spans:
        for level in span:
            layer = diagram.layers[level]
            ends[layer] = span.stop
            weights = variable_chances(compiled, compiled.order[level], rows, p, values)
            for state, children in enumerate((diagram.low[layer], diagram.high[layer])):
                given[level, state] = reach[layer] @ values[children]
                flows[state, layer] = reach[layer] * weights[state]
                np.add.at(reach, children, flows[state, layer])
            slopes[level] = reach[layer] @ differences(compiled, layer, values)
    # Paths that jump over a level count for both of its states.
    targets = np.concatenate([diagram.low[2:], diagram.high[2:], compiled.tops, diagram.roots[:-1]]).astype(
        int
    )
    starts = np.concatenate([diagram.level[2:] + 1] * 2 + [[span.start for span in compiled.spans]])
    limits = np.concatenate([ends[2:]] * 2 + [[span.stop for span in compiled.spans]])
    mass = np.concatenate([flows[0, 2:], flows[1, 2:], np.ones(len(diagram.roots))])
    stops = np.minimum(diagram.level[targets], limits)
    for outcome in (FALSE, TRUE):
        given[:, :, outcome] += _range_sums(starts, stops, mass * values[targets, outcome], depth)[:, None]
    return given, slopes


def _range_sums(starts: NDArray, stops: NDArray, amounts: NDArray, size: int) -> NDArray:
    """For each place, the amounts whose range covers it. A segment tree, since running sums would cancel."""
    total, places = np.zeros(size), np.arange(size)
    while (alive := starts < stops).any():
        starts, stops, amounts = starts[alive], stops[alive], amounts[alive]
        blocks = np.bincount(starts, amounts * (starts & 1), size + 1)
        blocks += np.bincount(stops - 1, amounts * (stops & 1), size + 1)
        total += blocks[places]
        starts, stops, places = (starts + 1) >> 1, stops >> 1, places >> 1
    return total
