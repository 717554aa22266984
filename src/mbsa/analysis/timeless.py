"""A slice's failure as logic without time, from which its cut sets come.

Each fault of a cut set may occur just when that is worst: before a guard is read or after, and in the phase that
`fails()` watches or earlier. A phase to which only a guard leads needs the faults that the guard asks for, too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain, product
from typing import TYPE_CHECKING

from mbsa.analysis.error_logic import NEVER, AtPhaseStart, ErrorLogic, any_of, atoms
from mbsa.analysis.logic import Logic
from mbsa.analysis.problem import stages_in_order
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure

if TYPE_CHECKING:
    from mbsa.analysis.slicing import Slice

_MOST_ORDERED = 12


def timeless_targets(cut: Slice, ways: Sequence[int] = ()) -> list[int]:
    """Each stage's target with the best timing for it. Its way, if one is given, must hold as the stage begins."""
    logic, later = cut.logic.logic, {to for stage in cut.stages for route in stage.routes for to, _ in route}

    @cache
    def freed(target: int, way: int, is_first: bool) -> int:
        node = logic.nodes[target]
        if not any(isinstance(key, AtPhaseStart) for key in logic.events_below([target])):
            return logic.all_of([way, target])
        if node.kind == "or":
            return logic.any_of([freed(each, way, is_first) for each in node.inputs])
        before = way if way <= Logic.TRUE else logic.event(AtPhaseStart(way))
        return logic.any_of(_timings(cut.logic, logic.all_of([before, target]), is_first))

    return [freed(x, ways[at] if ways else Logic.TRUE, at not in later) for at, x in enumerate(cut.nodes)]


def _timings(errors: ErrorLogic, target: int, is_first: bool) -> Iterator[int]:
    """The target for each choice of the faults that came before the phase. A fault cannot come both before and in it."""
    logic = errors.logic

    def read(pair: tuple[int, bool]) -> list[tuple[int, bool]]:
        node = logic.nodes[pair[0]]
        return [(each, pair[1] != (node.kind == "not")) for each in node.inputs]

    asked = {False: NEVER, True: NEVER}
    earlier: dict[int, int] = {}
    for number, wanted in closure([(target, True)], read):
        if isinstance(key := logic.nodes[number].key, AtPhaseStart):
            earlier[number] = key.node
            asked[wanted] |= errors.events_under([errors.signal(key.node)])
    signals, alike = (
        errors.signals_under([*map(errors.signal, earlier.values())]),
        defaultdict[tuple[int, ...], list[object]](list),
    )
    for atom in atoms(asked[True] | asked[False]):
        if (event := errors.events[atom]).predestined:
            alike[()].append(event)
        elif asked[True] >> atom & 1 and (not is_first or event.latent or not event.can_occur):
            # Only a fault that is asked for both ways leaves a choice, and those that are read alike share it.
            alike[tuple(each >> atom & 1 for each in signals if asked[False] >> atom & 1)].append(event)
    settled = alike.pop((), [])
    if len(alike) > _MOST_ORDERED:
        raise Undecided(
            f"the cut sets depend on the order of more than {_MOST_ORDERED} failures; use fails() on fewer parts"
        )
    outer = logic.below([target])
    for chosen in product(*(([], events) for events in alike.values())):
        then = errors.given(earlier.values(), set(chain(settled, *chosen)))
        now = {each: each for each in outer if not logic.nodes[each].inputs}
        now |= {leaf: then[node] for leaf, node in earlier.items()}
        logic.copy_from(logic, outer, now)
        yield now[target]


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
