"""Failure rates given the parts' health: a Bayesian network whose nodes are observed."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import Any

import numpy as np

from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.design.wiring import walk
from mbsa.reliability import rules
from mbsa.reliability.design import Life
from mbsa.reliability.nesting import seen_from

_MAX_PARENTS = 12
Parent = tuple[Part, ...]
"""The instances of a block or part property; it is as degraded as the worst of them and of their parts."""


@dataclass(frozen=True)
class Row:
    key: str
    failed: frozenset[Parent]
    working: frozenset[Parent]
    rate: float

    @property
    def parents(self) -> list[Parent]:
        """The failed ones, in a stable order."""
        return sorted(self.failed, key=lambda group: [each.path for each in group])


class Dependence:
    def __init__(self, project: Project) -> None:
        self._rows: dict[Part, list[Row]] = defaultdict(list)
        places = {}
        for each in project.model.applications("Reliability", "HealthDependency"):
            parts, failed, working = (
                [tuple(project.instances(element)) for element in each.refs(tag)]
                for tag in ("part", "failed", "working")
            )
            problems = {
                "`part` and `failed` must be set": not (parts and failed),
                "it names something that is no part of the system": not all((*parts, *failed, *working)),
                "a part is both failed and working": set(failed) & set(working),
                "its mttf must be above 0": each.real("mttf") <= 0,
                "its part has no failure rate": not all(
                    part.failure_rate for group in parts for part in group
                ),
            }
            if problem := next((text for text, found in problems.items() if found), None):
                project.diagnostics.add(
                    rules.DEPENDENCY, each.location, problem, "correct the tags of «HealthDependency»"
                )
                continue
            for part in parts[0]:
                down, up = (
                    frozenset(tuple(seen_from(project, part, element)) for element in each.refs(tag))
                    for tag in ("failed", "working")
                )
                self._rows[part].append(Row(each.base.id, down, up, 1 / each.real("mttf")))
                places[part] = each.location
                if len(self._parents(part)) > _MAX_PARENTS:
                    message = f"{part.path} depends on more than {_MAX_PARENTS} others"
                    project.diagnostics.add(
                        rules.DEPENDENCY, each.location, message, "name blocks in place of parts"
                    )
        # Instances of one block may load each other; that is no cycle in the network of blocks.
        parents = {
            part: [p for group in self._parents(part) if part not in group or len(group) == 1 for p in group]
            for part in places
        }
        try:
            TopologicalSorter(parents).prepare()
        except CycleError as cycle:
            message = f"the dependencies form a cycle: {' → '.join(part.path for part in cycle.args[1])}"
            project.diagnostics.add(rules.DEPENDENCY, places[cycle.args[1][0]], message, "remove one of them")

    def __bool__(self) -> bool:
        return bool(self._rows)

    def rows(self, part: Part) -> list[Row]:
        return self._rows.get(part, [])

    def _parents(self, part: Part) -> list[Parent]:
        groups = {parent for row in self._rows.get(part, ()) for parent in row.failed | row.working}
        return sorted(groups, key=lambda group: [each.path for each in group])

    def rates(
        self, lives: list[Life], degradation: Mapping[Part, float], drawn: Mapping[str, Any]
    ) -> dict[Life, Any]:
        """A degradation of 1 is a failure. Common causes keep their rates."""
        changed = {}
        for life in lives:
            part = life.parts[0]
            if (
                len(life.parts) == 1
                and (part in self._rows or part in degradation)
                and degradation.get(part, 0) < 1
            ):
                usual = drawn.get(life.source, life.rate)
                total = self._conditional(part, usual, degradation, drawn) / (1 - degradation.get(part, 0))
                # The part's own life takes all of the change in its hazard, which grows as rate ** shape.
                with np.errstate(over="ignore"):
                    growth = np.maximum(1 + (np.power(total / usual, life.shape) - 1) / life.share, 0.0)
                changed[life] = usual * growth ** (1 / life.shape)
        return changed

    def _conditional(
        self, part: Part, usual: Any, degradation: Mapping[Part, float], drawn: Mapping[str, Any]
    ) -> Any:
        """A parent degraded by d counts as failed with the weight d. The most specific row that holds decides."""
        degrees = {
            parent: max(degradation.get(inner, 0.0) for each in parent for inner in walk(each))
            for parent in self._parents(part)
        }
        total = 0.0
        for states in product(
            *([bad for bad in (False, True) if (d if bad else 1 - d)] for d in degrees.values())
        ):
            down = {parent for parent, bad in zip(degrees, states, strict=True) if bad}
            holding = [
                row for row in self._rows.get(part, ()) if row.failed <= down and not row.working & down
            ]
            row = max(holding, key=lambda each: (len(each.failed | each.working), each.rate), default=None)
            weight = math.prod(d if parent in down else 1 - d for parent, d in degrees.items())
            total += weight * (drawn.get(row.key, row.rate) if row else usual)
        return total
