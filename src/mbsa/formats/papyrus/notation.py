"""Write diagrams as a `.notation` file, with the labels and compartments that Papyrus gives each kind of view."""

from __future__ import annotations

import os
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import quote

from lxml import etree

from mbsa.formats.papyrus.views import TITLE_HEIGHT, DiagramView, Line, Shape
from mbsa.formats.xmi.element import Element
from mbsa.formats.xmi.fragment import legal

XMI = "http://www.omg.org/XMI"
MARK = "Drawn by mbsa, which may draw this file again until Papyrus has saved it."
_NAMESPACES = {
    "xmi": XMI,
    "ecore": "http://www.eclipse.org/emf/2002/Ecore",
    "notation": "http://www.eclipse.org/gmf/runtime/1.0.3/notation",
    "style": "http://www.eclipse.org/papyrus/infra/gmfdiag/style",
    "uml": "http://www.eclipse.org/uml2/5.0.0/UML",
}
_DIAGRAM_TYPES = {
    "blockdefinition": "PapyrusUMLClassDiagram",
    "requirement": "PapyrusUMLClassDiagram",
    "internalblock": "CompositeStructure",
    "activity": "PapyrusUMLActivityDiagram",
    "stateMachine": "PapyrusUMLStateMachineDiagram",
}
# A view's labels and compartments are named as it is, but for the last word: `State_Shape` has `State_NameLabel`.
# The shapes inside a view go into its last compartment.
_NAMES = "NameLabel FloatingNameLabel"
_OF_A_MARK = "FloatingNameLabel StereotypeLabel"
_PIECES = {
    "Class_Shape": f"{_NAMES} AttributeCompartment OperationCompartment NestedClassifierCompartment",
    "Property_Shape": f"{_NAMES} StructureCompartment",
    "Port_Shape": "NameLabel StereotypeLabel",
    "NamedElement_DefaultShape": "NameLabel",
    "Activity_Shape": "NameLabel KeywordLabel ParameterCompartment PreconditionCompartment "
    "PostconditionCompartment ActivityNodeCompartment",
    "CallBehaviorAction_Shape": _NAMES,
    "OpaqueAction_Shape": _NAMES,
    "DecisionNode_Shape": "FloatingNameLabel DecisionInputLabel StereotypeLabel",
    "StateMachine_Shape": "NameLabel RegionCompartment",
    "Region_Shape": "SubvertexCompartment",
    "State_Shape": f"{_NAMES} RegionCompartment",
    "Association_Edge": "StereotypeLabel NameLabel TargetRoleLabel SourceRoleLabel SourceMultiplicityLabel "
    "TargetMultiplicityLabel",
    "Generalization_Edge": "StereotypeLabel",
    "Abstraction_Edge": "NameLabel StereotypeLabel",
    "Connector_Edge": "StereotypeLabel NameLabel SourceMultiplicityLabel TargetMultiplicityLabel",
    "ControlFlow_Edge": "NameLabel GuardLabel WeightLabel StereotypeLabel",
    "Transition_Edge": "NameLabel GuardLabel StereotypeLabel",
}
_OF_A_BLOCK = (
    "Parts",
    "References",
    "Proxy Ports",
    "Full Ports",
    "Flow Ports",
    "Flow Properties",
    "Parameters",
    "constraints",
)
_LIST_STYLES = ("SortingStyle", "FilteringStyle")
_COMPARTMENT_STYLES = {
    **dict.fromkeys(("Attribute", "Operation", "NestedClassifier"), ("TitleStyle", *_LIST_STYLES)),
    **dict.fromkeys(("Parameter", "Precondition", "Postcondition"), _LIST_STYLES),
    "Structure": ("TitleStyle",),
}
_ABOVE_THE_LINE = ("StereotypeLabel", "TargetRoleLabel", "SourceRoleLabel")
_ABSOLUTE = -643984
"""Papyrus' sign that a bend is a place in the diagram, and not an offset from the ends."""

Xml = Any


def notation_file(diagrams: Sequence[DiagramView], folder: Path) -> bytes:
    """For a file in this folder. The same diagrams give the same bytes."""
    writer = _NotationWriter(folder)
    for diagram in diagrams:
        writer.add_diagram(diagram)
    writer.root.addprevious(etree.Comment(f" {MARK} "))
    return etree.tostring(
        writer.root.getroottree(), encoding="UTF-8", xml_declaration=True, pretty_print=True
    )


class _NotationWriter:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._numbers = count(1)
        self._ids: dict[Shape, str] = {}
        self.root = etree.Element(f"{{{XMI}}}XMI", {f"{{{XMI}}}version": "2.0"}, nsmap=_NAMESPACES)

    def _add(self, parent: Xml, feature: str, metaclass: str, /, **attributes: object) -> Xml:
        node = etree.SubElement(parent, feature)
        if metaclass:
            node.set(f"{{{XMI}}}type", metaclass if ":" in metaclass else f"notation:{metaclass}")
        node.set(f"{{{XMI}}}id", f"_view{next(self._numbers)}")
        node.attrib.update({name: legal(str(value)) for name, value in attributes.items()})
        return node

    def _link(self, parent: Xml, element: Element, feature: str = "element") -> None:
        file = Path(os.path.relpath(element.document.path, self._folder)).as_posix()
        link = {f"{{{XMI}}}type": f"uml:{element.metaclass}", "href": f"{quote(file)}#{element.id}"}
        etree.SubElement(parent, feature, link)

    def add_diagram(self, diagram: DiagramView) -> None:
        node = self._add(
            self.root,
            f"{{{_NAMESPACES['notation']}}}Diagram",
            "",
            type=_DIAGRAM_TYPES[diagram.kind],
            name=diagram.name,
            measurementUnit="Pixel",
        )
        for shape in diagram.shapes:
            self._shape(node, shape, diagram)
        self._add(
            node, "styles", "StringValueStyle", name="diagram_compatibility_version", stringValue="1.4.0"
        )
        self._add(node, "styles", "DiagramStyle")
        kind = f"org.eclipse.papyrus.sysml16.diagram.{diagram.kind}"
        style = self._add(node, "styles", "style:PapyrusDiagramStyle", diagramKindId=kind)
        self._link(style, diagram.element, "owner")
        self._link(node, diagram.element)
        for line in diagram.lines:
            self._line(node, line)

    def _shape(self, parent: Xml, shape: Shape, diagram: DiagramView) -> None:
        node = self._add(parent, "children", "Shape", type=shape.type)
        self._ids[shape] = node.get(f"{{{XMI}}}id")
        if shape.type == "Region_Shape":
            note = self._add(node, "eAnnotations", "ecore:EAnnotation", source="RegionAnnotationKey")
            self._add(
                note, "details", "ecore:EStringToStringMapEntry", key="RegionZoneKey", value=_zone(shape)
            )
        is_frame = shape.type == "Class_Shape" and diagram.kind == "internalblock"
        pieces = _PIECES.get("Property_Shape" if is_frame else shape.type, _OF_A_MARK).split()
        stem = shape.type.removesuffix("Shape").removesuffix("Default")
        for piece in pieces:
            if piece.endswith("Label"):
                self._label(node, stem, piece, shape)
                continue
            compartment = self._add(node, "children", "BasicCompartment", type=stem + piece)
            for inner in shape.inner if piece == pieces[-1] else ():
                self._shape(compartment, inner, diagram)
            for attribute in shape.rows if piece == "AttributeCompartment" else ():
                row = self._add(compartment, "children", "Shape", type="Property_ClassAttributeLabel")
                self._link(row, attribute)
                self._add(row, "layoutConstraint", "Location")
            for style in _COMPARTMENT_STYLES.get(piece.removesuffix("Compartment"), ()):
                self._add(compartment, "styles", style)
            below_title = {"y": TITLE_HEIGHT, "width": shape.width, "height": shape.height - TITLE_HEIGHT}
            has_regions = piece == "RegionCompartment" and shape.inner
            self._add(compartment, "layoutConstraint", "Bounds", **(below_title if has_regions else {}))
        for name in _OF_A_BLOCK if diagram.kind == "blockdefinition" else ():
            self._add(node, "children", "Compartment", type=name)
        for port in shape.ports:
            self._shape(node, port, diagram)
        self._link(node, shape.element)
        self._add(
            node, "layoutConstraint", "Bounds", x=shape.x, y=shape.y, width=shape.width, height=shape.height
        )

    def _label(self, parent: Xml, stem: str, piece: str, shape: Shape) -> None:
        label = self._add(parent, "children", "DecorationNode", type=stem + piece)
        if shape.is_port:  # Its labels stand above the line that ends at it.
            self._add(label, "layoutConstraint", "Location", x=22, y=-14 if piece == "NameLabel" else -30)
        elif piece not in ("NameLabel", "KeywordLabel"):
            self._add(
                label, "layoutConstraint", "Location", x=25, y=3 if piece == "FloatingNameLabel" else -12
            )
        elif shape.inner and shape.type in ("StateMachine_Shape", "State_Shape"):
            self._add(label, "layoutConstraint", "Bounds", width=shape.width, height=TITLE_HEIGHT)

    def _line(self, parent: Xml, line: Line) -> None:
        ends = {"source": self._ids[line.source], "target": self._ids[line.target]}
        node = self._add(parent, "edges", "Connector", type=line.type, **ends)
        for piece in _PIECES[line.type].split():
            label = self._add(node, "children", "DecorationNode", type=line.type.removesuffix("Edge") + piece)
            self._add(label, "layoutConstraint", "Location", y=-15 if piece in _ABOVE_THE_LINE else 15)
        self._add(node, "styles", "FontStyle")
        self._link(node, line.element)
        points = [line.source.centre, *line.bends, line.target.centre]
        text = "$".join(f"[{x}, {y}, {_ABSOLUTE}, {_ABSOLUTE}]" for x, y in points)
        self._add(node, "bendpoints", "RelativeBendpoints", points=text)


def _zone(region: Shape) -> str:
    """The way to a region through splits into a top (T) and a bottom (B). A lone region has none."""
    regions = region.parent.inner if region.parent else [region]
    return "B" * regions.index(region) + "T" * (region is not regions[-1])
