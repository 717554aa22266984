"""What a model holds that could carry an error or a number, but that no analysis uses."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from mbsa.design.blocks import is_part_type, is_port, type_of
from mbsa.design.metamodel import System
from mbsa.design.project import Project
from mbsa.formats.xmi.definitions import own_profiles
from mbsa.formats.xmi.model import Application, Element, Model, Unused

_DEPENDENCIES = ("Dependency", "Usage", "Realization")
_NUMBERS = ("LiteralReal", "LiteralInteger")


def unused(project: Project, system: System) -> list[Unused]:
    """In the order of the files. `system` is the project's."""
    found = [
        *project.model.unused,
        *_outside_the_system(project),
        *_within_blocks(project, system),
        *_dependencies(project),
        *_foreign_stereotypes(project.model),
    ]
    return sorted(dict.fromkeys(found), key=lambda each: (each.location.file, each.location.line or 0))


def _outside_the_system(project: Project) -> Iterator[Unused]:
    model = project.model
    marked = (*model.applications("SysML", "Block"), *model.applications("UDP", "UdpComponent"))
    for element in dict.fromkeys(each.base for each in marked):
        if project.instances(element) or element.application("Certification", "Term"):
            continue
        if element.application("UDP", "UdpComponent"):
            kind = "block" if is_part_type(element) else "property"
            yield Unused(element.location, kind, "it has failure data, but is no part of the system")
        elif is_part_type(element) and not any(map(project.instances, project.blocks.lineage(element))):
            yield Unused(element.location, "block", "it is no part of the system")


def _within_blocks(project: Project, system: System) -> Iterator[Unused]:
    model, carrying = project.model, {flow.origin for flow in system.flows}
    for connector in model.elements("Connector"):
        in_use = connector.owner and project.instances(connector.owner)
        binds = connector.application("SysML", "BindingConnector")
        if in_use and not binds and connector.location not in carrying:
            yield Unused(connector.location, "connector", "it joins no two parts or ports, or is redefined")
    for value in model.elements("Property"):
        if not (value.owner and project.instances(value.owner)) or project.instances(value):
            continue
        kind = type_of(value)
        if _is_a_number(value) and not _is_read(value):
            yield Unused(value.location, "value", "only the tags of mbsa's profiles give numbers")
        elif kind and kind.application("SysML", "ConstraintBlock"):
            yield Unused(value.location, "equation", "parametric constraints are not evaluated")
        elif kind and is_part_type(kind) and _is_a_plain_reference(value):
            yield Unused(value.location, "reference", "errors follow only connectors and item flows")
    if not any(map(model.uses, ("Dynamics", "Planning", "PRA"))):
        for machine in model.elements("StateMachine"):
            yield Unused(machine.location, "state machine", "no requirement of this model reads states")


def _is_a_number(feature: Element) -> bool:
    """Tools also store a number as text, such as `1e-5 /h`."""
    return any(
        each.metaclass in _NUMBERS or re.match(r"\s*[-+.]?\d", each.get("value") or each.get("body"))
        for each in feature.children("defaultValue")
    )


def _is_a_plain_reference(feature: Element) -> bool:
    """A bound reference counts the active parts of a configuration, and so does one that redefines it."""
    is_bound = any(each.application("SysML", "BoundReference") for each in (feature, *feature.redefined))
    return feature.get("aggregation") != "composite" and not is_bound


def _is_read(value: Element) -> bool:
    """The guards of state machines may read any value."""
    return value.model.uses("Dynamics") or any(map(_is_ours, value.applications))


def _dependencies(project: Project) -> Iterator[Unused]:
    def in_system(element: Element) -> bool:
        holder = element.owner if is_port(element) else type_of(element) or element
        return bool(holder and project.instances(holder))

    for link in project.model.elements(*_DEPENDENCIES):
        joins_parts = all(any(map(in_system, link.refs(side))) for side in ("client", "supplier"))
        if joins_parts and not any(map(_is_ours, link.applications)):
            yield Unused(link.location, "dependency", "errors follow only connectors and item flows")


def _foreign_stereotypes(model: Model) -> Iterator[Unused]:
    """One entry for each stereotype of another profile that has tags, such as MARTE's failure data."""
    uses: dict[tuple[str, str], list[Application]] = defaultdict(list)
    for each in model.applications():
        if each.tags() and not (_is_ours(each) or each.is_a("SysML") or each.is_a("Standard")):
            uses[each.profile, each.stereotype].append(each)
    for (profile, name), found in uses.items():
        reason = f"the tags of «{name}» of the profile {profile} are not read ({len(found)} in use)"
        yield Unused(found[0].location, "stereotype", reason)


def _is_ours(application: Application) -> bool:
    return any(profile in own_profiles() for profile, _ in application.definition.kinds)
