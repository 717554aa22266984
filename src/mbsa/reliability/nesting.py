"""Parts within parts."""

from __future__ import annotations

from mbsa.core.graphs import closure
from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Element


def holders(part: Part) -> list[Part]:
    """The part itself, then all that it is in."""
    return closure([part], lambda inner: [outer] if isinstance(outer := inner.eContainer(), Part) else [])


def seen_from(project: Project, part: Part, element: Element) -> list[Part]:
    """A property of a block that holds the part means that holder's own; anything else, every instance."""
    every, around = project.instances(element), holders(part)
    own = [each for each in every if each.eContainer() in around]
    return own if own and element.metaclass == "Property" else every
