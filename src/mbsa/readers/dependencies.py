"""Health dependencies: a part's failure rate given the health of others.

Before the flight they are omitted from the value, as in the paper, and a pass must survive them. In flight they
are a Bayesian network whose nodes are observed.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import Any

from mbsa.analysis.metamodel import (
    EVERY_STATE,
    AgeingCondition,
    AnalysisModel,
    FailureEvent,
    LogicGate,
    LogicNode,
)
from mbsa.design.metamodel import Part
from mbsa.design.places import Places
from mbsa.design.project import Project
from mbsa.design.wiring import walk
from mbsa.readers.failure_data import FailureData
from mbsa.readers.reliability import rules

_MAX_PARENTS = 12
Parent = tuple[Part, ...]
"""The instances of a block or part property; it is as degraded as the worst of them and of their parts."""


@dataclass(frozen=True)
class DependencyRow:
    key: str
    failed: tuple[Parent, ...]
    working: tuple[Parent, ...]
    rate: float

    @property
    def precedence(self) -> tuple[int, float]:
        """Of the rows that hold, the most specific decides."""
        return len({*self.failed, *self.working}), self.rate


class Dependencies:
    def __init__(self, project: Project, places: Places) -> None:
        self._is_uncertain = bool(project.model.applications("Uncertainty"))
        self.rows: dict[Part, list[DependencyRow]] = defaultdict(list)
        add, origins = project.diagnostics.add, {}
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
                add(rules.DEPENDENCY, each.location, problem, "correct the tags of «HealthDependency»")
                continue
            for part in parts[0]:
                down, up = (
                    tuple(dict.fromkeys(tuple(places.seen_from(part, element)) for element in each.refs(tag)))
                    for tag in ("failed", "working")
                )
                self.rows[part].append(DependencyRow(each.base.id, down, up, 1 / each.real("mttf")))
                origins[part] = each.location
                if len(self._parents(part)) > _MAX_PARENTS:
                    message = f"{part.path} depends on more than {_MAX_PARENTS} others"
                    add(rules.DEPENDENCY, each.location, message, "name blocks in place of parts")
        # Instances of one block may load each other; that is no cycle in the network of blocks.
        parents = {
            part: [p for group in self._parents(part) if part not in group or len(group) == 1 for p in group]
            for part in origins
        }
        try:
            TopologicalSorter(parents).prepare()
        except CycleError as cycle:
            message = f"the dependencies form a cycle: {' → '.join(part.path for part in cycle.args[1])}"
            add(rules.DEPENDENCY, origins[cycle.args[1][0]], message, "remove one of them")
            self.rows.clear()

    def _parents(self, part: Part) -> list[Parent]:
        return list(
            dict.fromkeys(each for row in self.rows.get(part, ()) for each in (*row.failed, *row.working))
        )

    def omitted_gates(self, model: AnalysisModel, data: FailureData) -> dict[str, LogicGate]:
        """For each part with rows, the gate of the failures that they add. A longer life gets no credit."""
        added = {part.path: model.gate("omitted", topic="dependencies", name=part.path) for part in self.rows}

        def failed(parent: Parent, part: Part) -> LogicNode:
            inner = [inner.path for each in parent for inner in walk(each)]
            # The first failure in a group does not come from a row that waits for that group.
            strained = [added[path] for path in inner if path in added and part not in parent]
            return model.gate("any", [*(event for path in inner for event in data.of[path]), *strained])

        for part, rows in self.rows.items():
            life, down = data.lives[part], {parent: failed(parent, part) for parent in self._parents(part)}
            holds = {
                row: model.gate(
                    "all", [*(down[x] for x in row.failed), *_negated(model, (down[x] for x in row.working))]
                )
                for row in rows
            }
            lasts = not any(x.recovers for parent in down for each in parent for x in _events_in(data, each))
            for row in (each for each in rows if each.rate > part.failure_rate or self._is_uncertain):
                # With uncertain rates the part's own may be drawn near 0, so nothing is taken off the row's.
                share = 1.0 if self._is_uncertain else 1 - (part.failure_rate / row.rate) ** life.shape
                event = model.event(
                    origin=part.origin,
                    name=f"{part.path} under strain",
                    key=f"{part.key} {row.key}",
                    fault=f"{part.key} {row.key}",
                    parts=[part.path],
                    state=EVERY_STATE,
                    declared_rate=row.rate,
                    rate_source=row.key,
                    share=share,
                    **{
                        name: getattr(life, name)
                        for name in ("shape", "age", "latent", "inspection", "replacement")
                    },
                )
                # A worn part's age does not wait for the row, so its strain is taken to act from the outset.
                if life.shape == 1 and lasts:
                    overruled = (holds[other] for other in rows if other.precedence > row.precedence)
                    logic = model.gate("all", [holds[row], *_negated(model, overruled)])
                    event.conditions.append(AgeingCondition(logic=logic, cause="dependency"))
                before = [down[parent] for parent in row.failed] if lasts else []
                added[part.path].inputs.append(model.gate("all", [event, *before], name=event.name))
        return added

    def rate(
        self, part: Part, usual: Any, degradation: Mapping[Part, float], drawn: Mapping[str, Any]
    ) -> Any:
        """In flight. A parent degraded by d counts as failed with the weight d."""
        degrees = {
            parent: max(degradation.get(inner, 0.0) for each in parent for inner in walk(each))
            for parent in self._parents(part)
        }
        total = 0.0
        for states in product(
            *([bad for bad in (False, True) if (d if bad else 1 - d)] for d in degrees.values())
        ):
            down = {parent for parent, bad in zip(degrees, states, strict=True) if bad}
            holding = (
                x for x in self.rows.get(part, ()) if down.issuperset(x.failed) and down.isdisjoint(x.working)
            )
            row = max(holding, key=lambda each: each.precedence, default=None)
            weight = math.prod(d if parent in down else 1 - d for parent, d in degrees.items())
            total += weight * (drawn.get(row.key, row.rate) if row else usual)
        return total


def _negated(model: AnalysisModel, nodes: Iterable[LogicNode]) -> list[LogicNode]:
    return [model.gate("not", [node]) for node in nodes]


def _events_in(data: FailureData, part: Part) -> Iterable[FailureEvent]:
    return (event for inner in walk(part) for event in data.of[inner.path])
