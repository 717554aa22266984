"""Importance measures of all events from one pass up and one pass down the diagram."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.solvers.faulttree.diagram import Diagram
from mbsa.solvers.faulttree.modules import Module
from mbsa.solvers.faulttree.ordering import Modules
from mbsa.solvers.faulttree.probability import FALSE, TRUE, chances, node_values


@dataclass(frozen=True)
class Importance:
    """One event's weight in the top event. A ratio is NaN where it is 0/0."""

    probability: float
    top: float
    top_if_failed: float
    top_if_working: float
    birnbaum: float

    @property
    def criticality(self) -> float:
        """The share of the risk that goes away if the event cannot occur."""
        return _ratio(self.birnbaum * self.probability, self.top)

    @property
    def fussell_vesely(self) -> float:
        """P(event | top), also called the diagnosis factor."""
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
        return Importance(self.probability, *(factor * figure for figure in figures))

    def to_dict(self) -> dict[str, float]:
        names = "probability", "birnbaum", "criticality", "fussell_vesely", "raw", "rrw"
        return {name: getattr(self, name) for name in names}


def _ratio(a: float, b: float) -> float:
    return a / b if b else math.copysign(math.inf, a) if a else math.nan


def importances(modules: Modules, p: Mapping[Any, float]) -> dict[Hashable, Importance]:
    diagram = modules.diagram
    values = node_values(diagram, modules.order, p, 1)[:, :, 0]
    given, slopes = _conditionals(diagram, modules, p, values)
    top = float(values[diagram.roots[0], TRUE])
    # By module: P(top | it is false), P(top | it is true), and their difference.
    outer = {0: (np.array([0.0, 1.0]), 1.0)}
    found = {}
    for index, span in enumerate(modules.spans):
        top_given_module, outer_slope = outer[index]
        for level in span:
            key = modules.order[level]
            top_given, slope = given[level] @ top_given_module, float(slopes[level] * outer_slope)
            if isinstance(key, Module):
                outer[key.index] = top_given, slope
            else:
                found[key] = Importance(
                    float(p[key]), top, float(top_given[TRUE]), float(top_given[FALSE]), slope
                )
    return found


def _conditionals(
    diagram: Diagram, modules: Modules, p: Mapping[Any, float], values: NDArray
) -> tuple[NDArray, NDArray]:
    """P(its module's outcome | a variable's state) by (level, state, outcome), and Birnbaum's by level."""
    depth, size = len(modules.order), len(diagram.level)
    reach = np.zeros(size)
    reach[diagram.roots] = 1
    given, slopes = np.zeros((depth, 2, 2)), np.zeros(depth)
    flows, ends = np.zeros((2, size)), np.zeros(size, dtype=int)
    for span in modules.spans:
        for level in span:
            layer = diagram.layers[level]
            ends[layer] = span.stop
            weights = chances(diagram, modules.order[level], p, values)
            for state, children in enumerate((diagram.low[layer], diagram.high[layer])):
                given[level, state] = reach[layer] @ values[children]
                flows[state, layer] = reach[layer] * weights[state]
                np.add.at(reach, children, flows[state, layer])
            # The smaller of the two outcomes loses fewer digits in the difference.
            change = values[diagram.high[layer]] - values[diagram.low[layer]]
            rare = values[layer, TRUE] <= values[layer, FALSE]
            slopes[level] = reach[layer] @ np.where(rare, change[:, TRUE], -change[:, FALSE])
    # Paths that jump over a level count for both of its states.
    targets = np.concatenate([diagram.low[2:], diagram.high[2:], diagram.roots])
    starts = np.concatenate([diagram.level[2:] + 1] * 2 + [[span.start for span in modules.spans]])
    limits = np.concatenate([ends[2:]] * 2 + [[span.stop for span in modules.spans]])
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
