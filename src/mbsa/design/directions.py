"""Which way things flow through a port, seen from outside its owner."""

from __future__ import annotations

from typing import Literal

from mbsa.design.blocks import Blocks, is_port, type_of
from mbsa.formats.xmi.model import Element

# "mixed" has flows declared in each direction; "inout" is also what a forgotten direction reads as.
Direction = Literal["unknown", "in", "out", "inout", "mixed"]
_DECLARED: dict[str, Direction] = {"in": "in", "out": "out"}
_REVERSED: dict[Direction, Direction] = {"in": "out", "out": "in"}


def reverse(direction: Direction) -> Direction:
    return _REVERSED.get(direction, direction)


def is_conjugated(port: Element) -> bool:
    flow_port = port.application("SysML", "FlowPort")
    return port.get("isConjugated") == "true" or bool(flow_port and flow_port.text("isConjugated") == "true")


def direction_of(feature: Element, blocks: Blocks, around: tuple[Element, ...] = ()) -> Direction:
    if flow_property := feature.application("SysML", "FlowProperty"):
        return _DECLARED.get(flow_property.text("direction"), "inout")
    if not is_port(feature) or feature in around:
        return "unknown"
    direction = direction_of_type(type_of(feature), blocks, (*around, feature))
    if flow_port := feature.application("SysML", "FlowPort"):
        declared = _DECLARED.get(flow_port.text("direction"))
        kind = type_of(feature)
        specified = kind is not None and kind.metaclass == "Interface" and direction != "unknown"
        if not specified:
            direction = declared or ("inout" if direction == "unknown" else direction)
    return reverse(direction) if is_conjugated(feature) else direction


def direction_of_type(kind: Element | None, blocks: Blocks, around: tuple[Element, ...] = ()) -> Direction:
    """From its flow properties and, for the type of a port, its nested ports."""
    if known := blocks.directions.get((kind, bool(around))):
        return known
    features = blocks.features(kind, "ownedAttribute") if kind else []
    found = {direction_of(each, blocks, around) for each in features if around or not is_port(each)}
    found.discard("unknown")
    direction: Direction = "mixed" if len(found) > 1 else found.pop() if found else "unknown"
    if not any(map(is_port, features)):
        blocks.directions[kind, bool(around)] = direction
    return direction
