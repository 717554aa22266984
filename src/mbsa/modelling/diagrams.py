"""Which diagrams a model gets in Papyrus, and what each of them shows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from mbsa.core.diagnostics import Diagnostics
from mbsa.design.blocks import Blocks, is_port, type_of
from mbsa.design.flows import end_path
from mbsa.formats.papyrus.layout import lay_out, text_width
from mbsa.formats.papyrus.notation import MARK, notation_file
from mbsa.formats.papyrus.project import LANGUAGE_MARKER
from mbsa.formats.papyrus.views import DiagramView, Line, Shape
from mbsa.formats.xmi.model import Element, Model

_REQUIREMENTS_IN_A_DIAGRAM = 8
_ACTIONS = ("CallBehaviorAction", "OpaqueAction")
_CONTROL_NODES = ("InitialNode", "ActivityFinalNode", "FlowFinalNode", "DecisionNode", "MergeNode")
_PSEUDOSTATES = ("initial", "choice", "junction", "fork", "join", "terminate")


def may_draw(model: Path) -> bool:
    """False if the model has diagrams that someone has made or saved."""
    notation = model.with_suffix(".notation")
    data = notation.read_bytes() if notation.is_file() else b""
    return MARK.encode() in data or b":Diagram" not in data


def diagram_files(model: Model) -> dict[Path, bytes]:
    """The `.notation` file of a model's main file, and its `.di` file if that is missing."""
    found = list(diagrams(model))
    for diagram in found:
        lay_out(diagram)
    files = {model.path.with_suffix(".notation"): notation_file(found, model.path.parent)}
    marker = model.path.with_suffix(".di")
    return files if marker.exists() else files | {marker: LANGUAGE_MARKER}


def diagrams(model: Model) -> Iterator[DiagramView]:
    def own(*metaclasses: str) -> list[Element]:
        return [each for each in model.elements(*metaclasses) if each.document is model.documents[0]]

    structure, classes = Blocks(model, Diagnostics()), own("Class")
    blocks = [each for each in classes if each.application("SysML", "Block")]
    blocks = [each for each in blocks if not each.application("SysML", "InterfaceBlock")]
    left_over = dict.fromkeys(blocks)
    for block in blocks:
        if parts := [each for each in structure.parts(block) if each.owner is block]:
            special = [each for each in blocks if structure.lineage(each)[1:2] == [block]]
            shown = [block, *filter(None, map(type_of, parts)), *special]
            for each in shown:
                left_over.pop(each, None)
            yield _block_diagram(f"Parts of {block.name}", shown, parts)
            yield _internal_diagram(block, structure)
    if left_over:
        yield _block_diagram(
            "Other blocks" if len(left_over) < len(blocks) else "Blocks", list(left_over), []
        )
    yield from (_activity_diagram(each) for each in own("Activity") if each.children("node"))
    requirements = [each for each in classes if each.application("SysML", "Requirement")]
    for start in range(0, len(requirements), _REQUIREMENTS_IN_A_DIAGRAM):
        group = requirements[start : start + _REQUIREMENTS_IN_A_DIAGRAM]
        numbers = f" {start + 1} to {start + len(group)}" if len(group) < len(requirements) else ""
        yield _requirement_diagram(f"Requirements{numbers}", group, list(model.elements("Abstraction")))
    yield from (_state_diagram(each) for each in own("StateMachine") if each.children("region"))


def _package(element: Element) -> Element:
    while element.metaclass not in ("Package", "Model") and element.owner:
        element = element.owner
    return element


def _box(kind: str, element: Element, height: int, *texts: str) -> Shape:
    return Shape(kind, element, max(140, 40 + max(map(text_width, (element.name, *texts)))), height)


def _typed_name(part: Element) -> str:
    block = type_of(part)
    return f"{part.name}: {block.name if block else ''} [00]"


def _block_diagram(name: str, blocks: Sequence[Element], parts: Sequence[Element]) -> DiagramView:
    """`parts` are those of the first block. One that has no association to draw is listed in its box."""
    listed = [each for each in parts if not (each.ref("association") and type_of(each))]
    shapes = {block: _box("Class_Shape", block, 100) for block in blocks}
    shapes[blocks[0]] = whole = _box(
        "Class_Shape", blocks[0], 100 + 18 * len(listed), *map(_typed_name, listed)
    )
    whole.rows = listed
    lines = [
        Line("Association_Edge", association, whole, shapes[block])
        for part in parts
        if (association := part.ref("association")) and (block := type_of(part))
    ]
    lines += [
        Line("Generalization_Edge", link, shape, shapes[general])
        for block, shape in shapes.items()
        for link in block.children("generalization")
        if (general := link.ref("general")) and general in shapes
    ]
    return DiagramView("blockdefinition", name, _package(blocks[0]), list(shapes.values()), lines)


def _internal_diagram(block: Element, structure: Blocks) -> DiagramView:
    """All parts with their ports. A part opens to show those of its own parts that a connector reaches."""
    frame = _box("Class_Shape", block, 100)
    shapes: dict[tuple[Element, ...], Shape] = {(): frame}

    def shape_at(*path: Element) -> Shape:
        if path not in shapes:
            holder, last = shape_at(*path[:-1]), path[-1]
            new = (
                Shape("Port_Shape", last)
                if is_port(last)
                else _box("Property_Shape", last, 70, _typed_name(last))
            )
            shapes[path] = holder.add(new)
            if not is_port(last) and (kind := type_of(last)):
                for port in structure.ports(kind):
                    shape_at(*path, port)
        return shapes[path]

    for feature in (*structure.ports(block), *structure.parts(block)):
        shape_at(feature)
    lines = []
    for connector in structure.features(block, "ownedConnector"):
        paths = [end_path(end) for end in connector.children("end")]
        # Papyrus draws a connector between two ends only, and no port on a port.
        if len(paths) == 2 and all(path and not any(map(is_port, path[:-1])) for path in paths):
            first, last = (path[-1].get("isConjugated") == "true" for path in paths)
            ends = shape_at(*paths[0]), shape_at(*paths[1])
            lines.append(Line("Connector_Edge", connector, *ends, connector.name, first and not last))
    return DiagramView("internalblock", f"Inside {block.name}", block, [frame], lines)


def _lines(kind: str, edges: Sequence[Element], frame: Shape) -> list[Line]:
    """For the control flows or transitions that have both their ends in the frame."""
    shapes: dict[Element | None, Shape] = {each.element: each for each in frame.walk()}
    lines = []
    for edge in edges:
        source, target = shapes.get(edge.ref("source")), shapes.get(edge.ref("target"))
        conditions = (each for guard in edge.refs("guard") for each in guard.children("specification"))
        if source and target:
            text = " ".join([edge.name, *(each.get("body") for each in conditions)]).strip()
            lines.append(Line(kind, edge, source, target, text))
    return lines


def _activity_diagram(activity: Element) -> DiagramView:
    frame = _box("Activity_Shape", activity, 100)
    for node in activity.children("node"):
        if node.metaclass in _ACTIONS:
            frame.add(_box(f"{node.metaclass}_Shape", node, 60, "«UdpCallBehaviorAction»"))
        elif node.metaclass in _CONTROL_NODES:
            frame.add(Shape(f"{node.metaclass}_Shape", node))
    flows = [each for each in activity.children("edge") if each.metaclass == "ControlFlow"]
    return DiagramView("activity", activity.name, activity, [frame], _lines("ControlFlow_Edge", flows, frame))


def _requirement_diagram(name: str, requirements: Sequence[Element], links: Sequence[Element]) -> DiagramView:
    """The requirements, and whatever satisfies, refines or derives from them."""
    shapes: dict[Element, Shape] = {}

    def shape_of(element: Element) -> Shape:
        if element in shapes:
            return shapes[element]
        if requirement := element.application("SysML", "Requirement"):
            # Papyrus lists the id, the text, and the tags of the limit and the verdict.
            shape = _box("Class_Shape", element, 240 + 16 * (len(requirement.text("text")) // 40), "x" * 40)
        else:
            shape = _box(
                "Class_Shape" if element.metaclass == "Class" else "NamedElement_DefaultShape", element, 60
            )
        return shapes.setdefault(element, shape)

    for each in requirements:
        shape_of(each)
    lines = [
        Line("Abstraction_Edge", link, shape_of(client), shapes[supplier], "«deriveReqt»")
        for link in links
        for supplier in link.refs("supplier")
        if supplier in requirements
        for client in link.refs("client")
    ]
    return DiagramView("requirement", name, _package(requirements[0]), list(shapes.values()), lines)


def _state_diagram(machine: Element) -> DiagramView:
    frame = _box("StateMachine_Shape", machine, 100)
    _add_regions(frame)
    transitions = [each for shape in frame.walk() for each in shape.element.children("transition")]
    name = (
        f"States of {machine.owner.name}"
        if machine.owner and machine.owner.metaclass == "Class"
        else machine.name
    )
    return DiagramView("stateMachine", name, machine, [frame], _lines("Transition_Edge", transitions, frame))


def _add_regions(owner: Shape) -> None:
    for region in owner.element.children("region"):
        holder = owner.add(Shape("Region_Shape", region, 140, 80))
        for vertex in region.children("subvertex"):
            if vertex.metaclass == "State":
                _add_regions(holder.add(_box("State_Shape", vertex, 50)))
            elif vertex.metaclass == "FinalState":
                holder.add(Shape("FinalState_Shape", vertex))
            elif (kind := vertex.get("kind", "initial")) in _PSEUDOSTATES:
                holder.add(Shape(f"Pseudostate_{kind.title()}Shape", vertex))
