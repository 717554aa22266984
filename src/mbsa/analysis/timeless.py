"""A slice's failure as logic without time, from which its cut sets come.

Each fault of a cut set may occur just when that is worst: before a guard is read or after, and in the phase that
`fails()` watches or earlier. A phase to which only a guard leads needs the faults that the guard asks for, too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mbsa.analysis.error_logic import AtPhaseStart, any_of
from mbsa.analysis.logic import Logic
from mbsa.analysis.problem import stages_in_order
from mbsa.core.graphs import closure

if TYPE_CHECKING:
    from mbsa.analysis.slicing import Slice


def timeless_targets(cut: Slice) -> list[int]:
    """Each stage's target, once the mission is there."""
    logic, timed = cut.logic.logic, dict[tuple[int, bool], int]()
    # The nodes that look back get a copy for each value that may be wanted of them.
    for number in logic.below(cut.nodes):
        node = logic.nodes[number]
        if isinstance(node.key, AtPhaseStart):
            timed[number, True], timed[number, False] = node.key.node, Logic.FALSE
        elif any((each, True) in timed for each in node.inputs):
            for wanted in (False, True):
                inputs = (timed.get((each, wanted != (node.kind == "not")), each) for each in node.inputs)
                timed[number, wanted] = logic.like(node, inputs)
    return [timed.get((node, True), node) for node in cut.nodes]


def ways_to_stages(cut: Slice) -> list[int]:
    """For each stage, the node that must hold for the mission to get there.

    It is true for a stage whose target is also watched on a flight without faults, since the way adds nothing then.
    """
    logic, visits = cut.logic.logic, cut.schedule.course.visits
    if not any(stage.guards for stage in cut.stages):
        return [Logic.TRUE] * len(visits)
    guards = [[cut.logic.node(guard, cut.setting(x.phase)) for guard in x.guards] for x in visits]
    needed = _needed_for(logic, [node for own in guards for node in own])
    entries: dict[int | None, list[tuple[int, int]]] = defaultdict(list)
    for at, visit in enumerate(visits):
        for reading, onward in visit.routes.items():
            asked = logic.all_of(needed[each] for each in zip(guards[at], reading, strict=True))
            for to, _ in onward:
                entries[to].append((at, asked))
    free: dict[int, list[int]] = defaultdict(list)
    for to, own in entries.items():
        for at in (at for at, asked in own if asked == Logic.TRUE):
            free[at] += [] if to is None else [to]
    calm = set(closure([to for to, _ in cut.start if to is not None], free.__getitem__))
    ways, order = [int(at in calm) for at in range(len(visits))], stages_in_order(cut.stages)
    others = [at for at in order or range(len(visits)) if at not in calm]
    # In a loop, each round finds the ways that are one stage longer.
    for at in others * (1 if order else len(others)):
        ways[at] = logic.any_of(logic.all_of([ways[before], asked]) for before, asked in entries[at])
    watched = any_of(cut.stages[at].target for at in calm if cut.stages[at].in_window)
    return [way if s.target & ~watched else Logic.TRUE for s, way in zip(cut.stages, ways, strict=True)]


def _needed_for(logic: Logic, guards: Sequence[int]) -> dict[tuple[int, bool], int]:
    """By node and value, the faults that it takes. That a fault is absent takes none, since it may come later."""

    def inputs(number: int) -> Sequence[int]:
        node = logic.nodes[number]
        return [node.key.node] if isinstance(node.key, AtPhaseStart) else node.inputs

    needed: dict[tuple[int, bool], int] = {}
    for number in sorted(closure(guards, inputs)):
        node, read = logic.nodes[number], inputs(number)
        true, false = ([needed[each, value] for each in read] for value in (True, False))
        if node.kind == "constant":
            found = number, logic.negate(number)
        elif node.kind == "event":
            found = true[0] if read else number, Logic.TRUE
        elif node.kind == "not":
            found = false[0], true[0]
        else:
            least = {"and": len(read), "or": 1}.get(node.kind, node.minimum)
            found = logic.at_least(least, true), logic.at_least(len(read) - least + 1, false)
        needed[number, True], needed[number, False] = found
    return needed
