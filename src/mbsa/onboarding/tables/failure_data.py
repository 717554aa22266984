"""The tables of failure data, redundant inputs and requirement limits."""

from __future__ import annotations

from typing import Any

from mbsa.core.graphs import closure
from mbsa.design.blocks import Blocks, is_part_type, type_of
from mbsa.design.requirements import METRICS, Relations, identity
from mbsa.formats.xmi.definitions import own_profiles
from mbsa.formats.xmi.model import Application, Element, Model
from mbsa.onboarding.tables.sheet import Column, Row, RowError, Sheet

_FAILURE_TAGS = {
    "failure rate": "failureRate",
    "recovery rate": "recoveryRate",
    "frequency": "frequency",
    "transient": "transient",
}
_STEREOTYPES = {metric: stereotype for stereotype, metric in METRICS.items()}


def blocks_of(model: Model) -> list[Element]:
    """Those that can be parts, marked as blocks or not. In plain UML that is every class."""
    marked = [
        each.base
        for kind in (("SysML", "Block"), ("UDP", "UdpComponent"))
        for each in model.applications(*kind)
    ]
    found = (
        marked if model.applications("SysML", "Block") else [*marked, *model.elements("Class", "Component")]
    )
    structure = Blocks(model, model.diagnostics)

    def part_types(block: Element) -> list[Element]:
        return [kind for part in structure.parts(block) if (kind := type_of(part))]

    return closure(filter(is_part_type, found), part_types)


def _blocks_and_parts(model: Model) -> list[Element]:
    blocks, structure = blocks_of(model), Blocks(model, model.diagnostics)
    return [*blocks, *(part for block in blocks for part in structure.parts(block))]


def _requirements(model: Model) -> list[Element]:
    limits = (each for stereotype in METRICS for each in model.applications("UDP", stereotype))
    return [each.base for each in (*model.applications("SysML", "Requirement"), *limits)]


def _set(row: Row, element: Element, kind: tuple[str, str], tags: dict[str, Any]) -> list[str]:
    """Writes the tags that differ, and says how."""
    old = element.application(*kind)

    def before(tag: str) -> Any:
        if old is None:
            return None
        if isinstance(tags[tag], bool):
            return old.boolean(tag)
        return old.text(tag) if isinstance(tags[tag], str) else old.real(tag)

    changed = {tag: value for tag, value in tags.items() if before(tag) != value}
    if changed:
        row.handle(element).apply(*kind, **changed)
    return [f"{tag} {'' if old is None else f'{before(tag)} '}→ {value}" for tag, value in changed.items()]


def _said(name: str, changes: list[str]) -> str:
    return f"{name}: {', '.join(changes)}" if changes else ""


def _take_failure_data(row: Row) -> str:
    element: Element = row.values["block"]
    tags = {tag: row.values[column] for column, tag in _FAILURE_TAGS.items() if column in row.values}
    if tags.get("frequency", 0) < 0:
        raise RowError("frequency", "the frequency is negative", "give it in Hz")
    if tags and "failureRate" not in tags and not element.application("UDP", "UdpComponent"):
        message = f"{element.name} gets failure data with no rate, which would hide any that it inherits"
        raise RowError("failure rate", message, "give its failure rate too")
    return _said(element.name, _set(row, element, ("UDP", "UdpComponent"), tags))


def _take_redundancy(row: Row) -> str:
    port, required = row.values["port"], row.values["required"]
    if required < 1 or required != int(required):
        raise RowError("required", f"{required:g} is no number of sources", "give a whole number from 1")
    return _said(port.name, _set(row, port, ("UDP", "UdpRedundantInput"), {"required": int(required)}))


def _limit_kind(row: Row, element: Element) -> tuple[str, str]:
    """That of the metric in the row, or of the limit which the requirement has."""

    def kinds(application: Application) -> list[tuple[str, str]]:
        return [
            kind
            for kind in sorted(application.definition.kinds)
            if kind[0] in own_profiles() and kind[0] != "Verdict"
        ]

    present = [kind for each in element.applications if each.defines("value") for kind in kinds(each)]
    if "metric" not in row.values:
        if len(present) != 1:
            raise RowError(
                "metric", f"it is not clear what the limit of {element.name} is on", "fill in the metric"
            )
        return present[0]
    kind = "UDP", _STEREOTYPES[row.values["metric"]]
    if present and kind not in present:
        raise RowError(
            "metric", f"{element.name} already has «{present[0][1]}»", "remove that in the model first"
        )
    return kind


def _take_limit(row: Row) -> str:
    element: Element = row.values["requirement"]
    if "limit" not in row.values:
        if len(row.values) > 1:
            raise RowError("limit", "the limit is missing", "fill it in, or empty the row")
        return ""
    kind, limit = _limit_kind(row, element), row.values["limit"]
    if limit <= 0 or (limit > 1 and kind[1] == "UdpProbability"):
        raise RowError("limit", f"{limit:g} is no limit", "give a value above 0, for a probability at most 1")
    tags = {"value": limit}
    for column, tag in (("scope", "scope"), ("step range", "stepRange")):
        if column in row.values:
            if kind[0] != "UDP" or (tag, kind[1]) == ("stepRange", "UdpMttf"):
                raise RowError(column, f"«{kind[1]}» has no {tag}", "empty the cell")
            tags[tag] = row.values[column]
    changes = _set(row, element, kind, tags)
    relations = Relations(row.model, row.model.diagnostics) if {"part", "phase"} & row.values.keys() else None
    for column, link in (("part", "Satisfy"), ("phase", "Refine")):
        for client in row.values.get(column, ()):
            if relations and client not in relations.clients(element, link):
                row.builder.relate(link, row.handle(client), row.handle(element))
                changes.append(f"{link.lower()} by {client.name}")
    return _said(identity(element)[0], changes)


FAILURE_DATA = Sheet(
    "failure data",
    (
        Column("block", "element", True, ("component", "part", "name", "element"), among=_blocks_and_parts),
        Column("failure rate", "rate"),
        Column("recovery rate", "rate"),
        Column("frequency", "number"),
        Column("transient", "boolean"),
    ),
    ("block",),
    _take_failure_data,
)
SHEETS = [
    FAILURE_DATA,
    Sheet(
        "redundant inputs",
        (
            Column("port", "element", True, among=lambda model: list(model.elements("Port"))),
            Column("required", "number", True),
        ),
        ("port",),
        _take_redundancy,
    ),
    Sheet(
        "limits",
        (
            Column("requirement", "element", True, ("requirement id", "id"), among=_requirements),
            Column("limit", "number", aliases=("value",)),
            Column("metric", "choice", choices=tuple(_STEREOTYPES)),
            Column("scope", "choice", choices=("before", "during")),
            Column("step range"),
            Column("part", "elements", aliases=("parts", "satisfied by"), among=_blocks_and_parts),
            Column(
                "phase",
                "elements",
                aliases=("phases",),
                among=lambda model: list(model.elements("CallBehaviorAction")),
            ),
        ),
        ("requirement",),
        _take_limit,
    ),
]
