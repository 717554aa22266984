"""The dual-graph error propagation model: the control flow, and the data flow of one configuration."""

from __future__ import annotations

from mbsa.core.graphs import closure
from mbsa.depm.metamodel import Data, Depm, Element, Fault, Junction, Level, Propagation, WindowFailure
from mbsa.reports.pictures import svg
from mbsa.reports.pictures.graph import Arrow, Box, Frame, Graph
from mbsa.reports.pictures.svg import Picture
from mbsa.reports.plain import number

_MOST_STEPS, _MOST_NODES = 14, 44


def depm_picture(depm: Depm, requirement: str = "") -> Picture:
    """The data flow is that upstream of the requirement, or of all, in the first phase that they name."""
    every = [each for each in depm.failures if isinstance(each, WindowFailure)]
    failures = [each for each in every if each.requirement == requirement] or every
    named = (each.phase.sub_model for each in failures if each.phase and each.scope == "during")
    level = next(named, None) or depm.levels[-1 if len(depm.levels) == 1 else 1]
    graph = Graph()
    hidden = _control_flow(graph, depm.levels[0], level)
    hidden += _data_flow(graph, level, [each.data for each in failures if each.data])
    caption = (
        "Square boxes are elements and round ones are data. Faults are amber, the data that requirements read are "
        "red, and the phases that run this configuration are blue."
    )
    return graph.draw(
        "Error propagation model", caption + (f" {hidden:,} nodes are left out." if hidden else "")
    )


def _control_flow(graph: Graph, top: Level, level: Level) -> int:
    frame = Frame("Control flow")
    boxes = {}
    for element in list(top.elements)[:_MOST_STEPS]:
        boxes[element] = box = Box(element.name, inside=frame)
        if isinstance(element, Junction):
            box.shape = "start" if element is top.initial else "end" if element.final else "choice"
        elif element.sub_model is level:
            box.fill = svg.PALE_BLUE
    graph.boxes += boxes.values()
    ends = [(arc.source, arc.target) for arc in top.arcs]
    graph.arrows += [Arrow(boxes[a], boxes[b], colour=svg.INK) for a, b in ends if a in boxes and b in boxes]
    return len(top.elements) - len(boxes)


def _data_flow(graph: Graph, level: Level, read: list[Data]) -> int:
    frame = Frame(f"Data flow: {level.name}")
    writer = {datum: element for element in level.elements for datum in element.outputs}

    def sources(node: Data | Element) -> list[Data | Element]:
        if isinstance(node, Element):
            return [each for each in node.inputs if not isinstance(each, Fault) or each.rate]
        return [writer[node]] if node in writer else []

    starts: list[Data | Element] = [*dict.fromkeys(read or writer)][: _MOST_NODES // 4]
    if len(closure(starts, sources)) > _MOST_NODES:
        starts = starts[:1]
    upstream = closure(starts, sources)
    boxes = {}
    for node in upstream[:_MOST_NODES]:
        if isinstance(node, Fault):
            box = Box(node.name, [f"{number(node.rate)} /h"], "round", svg.heat(0.12))
        elif isinstance(node, Data):
            box = Box(node.name, (), "round", "#f9dedc" if node in read else svg.PAPER)
        else:
            votes = isinstance(node, Propagation) and node.required
            box = Box(f"{votes} of {len(node.inputs)} ok" if votes else "any", tooltip=node.name)
        box.inside, boxes[node] = frame, box
    graph.boxes += boxes.values()
    for node, box in boxes.items():
        graph.arrows += [Arrow(boxes[each], box, colour=svg.BLUE) for each in sources(node) if each in boxes]
        box.dashed = any(each not in boxes for each in sources(node))
    return len(closure([*(read or writer)], sources)) - len(boxes)
