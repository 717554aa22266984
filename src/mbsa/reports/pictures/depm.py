"""The dual-graph error propagation model: the control flow, and the data flow of one configuration."""

from __future__ import annotations

from collections.abc import Sequence

from mbsa.analysis.error_logic import Setting
from mbsa.analysis.metamodel import AnalysisModel, FailureEvent, LogicNode, PhaseNode, Propagation, Query
from mbsa.analysis.slicing import Slicer
from mbsa.core.graphs import closure
from mbsa.reports.pictures import svg
from mbsa.reports.pictures.graph import Arrow, Box, Frame, Graph
from mbsa.reports.pictures.svg import Picture
from mbsa.reports.plain import number

_MOST_STEPS, _MOST_NODES = 14, 44


def depm_picture(slicer: Slicer, queries: Sequence[Query] = ()) -> Picture:
    """The data flow is that upstream of the queries, or of all, in the first phase that they name."""
    every = [each for each in slicer.model.queries if each.recovery == "credited"]
    queries = [each for each in queries if each in every] or every
    named = (each.phase for each in queries if each.phase and each.scope == "during")
    phase = next(named, None) or slicer.graph.phases[0]
    graph = Graph()
    hidden = _control_flow(graph, slicer.model, phase)
    hidden += _data_flow(graph, slicer, phase, [x.logic for each in queries for x in each.lines if x.logic])
    caption = (
        "Square boxes are elements and round ones are data. Faults are amber, the data that requirements read are "
        "red, and the phases that run this configuration are blue."
    )
    return graph.draw(
        "Error propagation model", caption + (f" {hidden:,} nodes are left out." if hidden else "")
    )


def _control_flow(graph: Graph, model: AnalysisModel, shown: PhaseNode) -> int:
    frame = Frame("Control flow")
    boxes = {}
    for node in list(model.nodes)[:_MOST_STEPS]:
        boxes[node] = box = Box(node.name, inside=frame)
        if not isinstance(node, PhaseNode):
            box.shape = "start" if node is model.start else "end" if node.final else "choice"
        elif node.configuration == shown.configuration:
            box.fill = svg.PALE_BLUE
    graph.boxes += boxes.values()
    ends = [(arc.source, arc.target) for arc in model.branches]
    graph.arrows += [Arrow(boxes[a], boxes[b], colour=svg.INK) for a, b in ends if a in boxes and b in boxes]
    return len(model.nodes) - len(boxes)


def _data_flow(graph: Graph, slicer: Slicer, phase: PhaseNode, read: list[LogicNode]) -> int:
    """Each gate is drawn twice: as the element that computes it (True), and as the datum that this writes."""
    frame, setting = (
        Frame(f"Data flow: {phase.configuration or 'all parts active'}"),
        Setting(frozenset(phase.inactive)),
    )

    def sources(drawn: tuple[LogicNode, bool]) -> list[tuple[LogicNode, bool]]:
        node, is_element = drawn
        if not is_element:
            return [] if isinstance(node, FailureEvent) else [(node, True)]
        return [
            (x, False)
            for x in slicer.logic.read(node, setting)
            if not isinstance(x, FailureEvent) or x.can_occur
        ]

    roots = [(node, False) for node in dict.fromkeys(read)]
    starts = roots[: _MOST_NODES // 4]
    if len(closure(starts, sources)) > _MOST_NODES:
        starts = starts[:1]
    boxes = {}
    for node, is_element in closure(starts, sources)[:_MOST_NODES]:
        if isinstance(node, FailureEvent):
            box = Box(node.name, [f"{number(node.rate)} /h"] if node.rate else [], "round", svg.heat(0.12))
        elif not is_element:
            box = Box(node.name, (), "round", "#f9dedc" if node in read else svg.PAPER)
        elif isinstance(node, Propagation) and node.required:
            box = Box(f"{node.required} of {len(slicer.logic.read(node, setting))} ok", tooltip=node.name)
        else:
            box = Box(getattr(node, "kind", "any").replace("_", " "), tooltip=node.name)
        box.inside, boxes[node, is_element] = frame, box
    graph.boxes += boxes.values()
    for drawn, box in boxes.items():
        graph.arrows += [Arrow(boxes[each], box, colour=svg.BLUE) for each in sources(drawn) if each in boxes]
        box.dashed = any(each not in boxes for each in sources(drawn))
    return len(closure(roots, sources)) - len(boxes)
