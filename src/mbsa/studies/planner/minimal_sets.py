"""The ways in which a function can fail or succeed: its minimal cut sets and minimal path sets."""

from __future__ import annotations

from collections.abc import Hashable

from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.solvers.faulttree.engine import Analysis


def cut_sets(logic: Logic, failed: int, settings: Settings) -> list[tuple[Hashable, ...]]:
    if failed <= logic.TRUE:
        return [()] * failed
    analysis = Analysis(logic, failed, settings)
    if (number := analysis.cut_set_count()) > settings.max_states:
        raise Undecided(f"a function has {number:,} minimal sets; raise --max-states or use --level system")
    return [found.events for found in analysis.top_cut_sets(dict.fromkeys(analysis.events, 0.5), number)]


def path_sets(logic: Logic, failed: int, settings: Settings) -> list[tuple[Hashable, ...]]:
    """They are the cut sets of the dual logic, in which an event means that its part works."""
    dual = Logic()
    images = {logic.FALSE: dual.TRUE, logic.TRUE: dual.FALSE}
    for number in logic.below([failed]):
        node = logic.nodes[number]
        inputs = [images[each] for each in node.inputs]
        if node.kind == "event":
            images[number] = dual.event(node.key)
        elif node.kind in ("and", "or", "at_least"):
            needed = {"and": len(inputs), "or": 1}.get(node.kind, node.minimum)
            images[number] = dual.at_least(len(inputs) - needed + 1, inputs)
        elif node.kind != "constant":
            raise Undecided("a function that gains by a failure has no minimal path sets")
    return cut_sets(dual, images[failed], settings)
