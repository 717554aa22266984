"""The mission graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

from mbsa.core.graphs import closure
from mbsa.design.metamodel import ActivityNode, ControlFlow, MissionActivity, Phase
from mbsa.design.mission import condition_words
from mbsa.reports.check import nines_digits
from mbsa.reports.pictures import svg
from mbsa.reports.pictures.graph import Arrow, Box, Graph
from mbsa.reports.pictures.svg import Picture
from mbsa.reports.plain import number

_MOST_NODES = 40


def mission_picture(mission: MissionActivity, marked: Collection[Phase] = ()) -> Picture:
    following: dict[ActivityNode, list[ActivityNode]] = defaultdict(list)
    for flow in mission.flows:
        assert flow.source and flow.target
        following[flow.source].append(flow.target)
    starts = [node for node in mission.nodes if node.kind == "initial"]
    nodes = list(dict.fromkeys([*closure(starts, following.__getitem__), *mission.nodes]))
    boxes = {node: _box(node, mission.time_unit, node in marked) for node in nodes[:_MOST_NODES]}
    graph = Graph(list(boxes.values()))
    if hidden := nodes[_MOST_NODES:]:
        graph.boxes.append(Box(f"{len(hidden):,} later nodes", dashed=True))
    for flow in mission.flows:
        if flow.source in boxes and flow.target:
            colour = svg.RED if flow.condition == "error" else svg.LINE
            target = boxes.get(flow.target, graph.boxes[-1])
            graph.arrows.append(Arrow(boxes[flow.source], target, _guard(flow), colour))
    caption = "Each phase with its length, its load and its configuration."
    return graph.draw("Mission graph", caption + (" The requirement's are amber." if marked else ""))


def _box(node: ActivityNode, unit: str, marked: bool) -> Box:
    if not isinstance(node, Phase):
        return Box(
            node.name,
            shape="start" if node.kind == "initial" else "end" if node.kind == "final" else "choice",
        )
    notes = [f"{number(node.time, 6)} {unit}" + (f", load {number(node.load)}" if node.load != 1 else "")]
    if node.configuration:
        notes += svg.wrapped(node.configuration.name, most=1)
    return Box(node.name, notes, "round", svg.heat(0.12) if marked else svg.PALE_BLUE)


def _guard(flow: ControlFlow) -> str:
    words = list(filter(None, [condition_words(flow)]))
    if not flow.plain and (flow.probability != 1 or not words):
        words.append(f"p = {number(flow.probability, nines_digits(flow.probability))}")
    return "; ".join(words)
