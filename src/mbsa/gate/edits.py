"""The differences between two versions as edits in the modeller's terms."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mbsa.core.diagnostics import Location
from mbsa.core.settings import Settings
from mbsa.formats.files import InMemory
from mbsa.formats.xmi.model import Application, Element, Model
from mbsa.formats.xmi.outline import Difference, Outline

_BOUNDS = ("lowerValue", "upperValue")
_LONGEST_VALUE = 70


@dataclass(frozen=True)
class Edit:
    kind: str
    """added, removed, moved, renamed or changed."""
    text: str
    location: Location
    differences: tuple[Difference, ...]
    """None at all for a change of the physics file."""

    def to_dict(self) -> dict[str, Any]:
        where = self.location
        return {
            "kind": self.kind,
            "text": self.text,
            "element": where.element,
            "file": where.file,
            "line": where.line,
        }


class Side:
    """One version, by the keys of its outline."""

    def __init__(self, model: Model, files: InMemory, settings: Settings) -> None:
        self.model = model
        self.files = files
        self.settings = settings
        """They name this version's physics file."""
        self.outline = Outline.of(model)

    def element(self, key: str) -> Element | None:
        """For an application, its base."""
        key = self.outline.base_of(key)
        return self.model.by_id(self.outline.former_ids.get(key, key)) if key in self.outline else None

    def key(self, xmi_id: str) -> str:
        return next((key for key, former in self.outline.former_ids.items() if former == xmi_id), xmi_id)

    def application(self, key: str) -> Application | None:
        base = self.element(key) if key in self.outline.bases else None
        stereotype = key.rpartition(" ")[2]
        return (
            next((each for each in base.applications if each.stereotype == stereotype), None)
            if base
            else None
        )

    def lineage(self, key: str | None) -> Iterator[str]:
        """The node and what it belongs to, outwards."""
        while key and key in self.outline:
            yield key
            key = self.outline.bases.get(key) or self.outline.parent(key)

    def ends(self, key: str) -> set[str]:
        """What a trace link, or the stereotype on one, joins."""
        link = self.outline.base_of(key)
        ends = ("client", "supplier") if link in self.outline else ()
        return {target for end in ends for target in self.outline.targets(link, end)}

    def is_bookkeeping(self, key: str) -> bool:
        return any(map(self.outline.is_bookkeeping, self.lineage(key)))

    def value(self, key: str, feature: str) -> str:
        text = self.outline.features(key).get(feature)
        if text is None:
            return "(not set)"
        targets = [self.element(target) for target in self.outline.targets(key, feature)]
        if targets and all(targets):
            return ", ".join(label(each) for each in targets if each)
        try:
            return text if key not in self.outline.bases else _shortest(float(text))
        except ValueError:
            text = text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…"
            return f'"{text}"' if " " in text or not text else text


def _shortest(value: float) -> str:
    """Every digit, with small numbers as rates are written: 1e-2, not 0.01."""
    if not 0 < abs(value) < 0.1:
        return repr(value).removesuffix(".0")
    exact = next(text for digits in range(17) if float(text := f"{value:.{digits}e}") == value)
    return exact.replace("e-0", "e-")


def label(element: Element) -> str:
    requirement = element.application("SysML", "Requirement")
    if requirement and (identifier := requirement.text("id").strip()):
        return identifier
    for start, end in (("client", "supplier"), ("source", "target")):
        if element.refs(start) and element.refs(end):
            return " → ".join(
                ", ".join(label(each) if each.name else each.metaclass for each in element.refs(side))
                for side in (start, end)
            )
    if not element.name and element.children("end"):
        return _ends(element)
    owner = element.owner
    if not element.name and (about := element.refs("annotatedElement")):
        groups = (kind for kind in ("CommonCause", "Redundancy") if element.application("PRA", kind))
        return f"{next(groups, element.metaclass)} of {', '.join(map(label, about))}"
    if not element.name:
        return f"{element.metaclass} of {label(owner)}" if owner else element.metaclass
    return (
        f"{owner.name}.{element.name}"
        if owner and element.metaclass in ("Property", "Port")
        else element.name
    )


def _ends(connector: Element) -> str:
    roles = [[end.ref("partWithPort"), end.ref("role")] for end in connector.children("end")]
    return " – ".join(".".join(each.name for each in pair if each) for pair in roles)


class Edits:
    """All that was done to `old` to give `new`."""

    def __init__(self, old: Side, new: Side) -> None:
        self.old, self.new = old, new
        self.old.outline.align(self.new.outline)
        self.differences = [
            each
            for each in self.old.outline.differences(self.new.outline)
            if not self._side(each.key).is_bookkeeping(each.key) and not self._same_number(each)
        ]
        groups = defaultdict(list)
        for difference in self.differences:
            groups[self._subject(difference)].append(difference)
        self.all = [self._edit(subject, tuple(members)) for subject, members in groups.items()]
        if old.settings.physics != new.settings.physics:
            name = os.path.basename(new.settings.physics or "")
            self.all.append(Edit("changed", f"the physics file {name} changed", Location(name), ()))

    def renames(self) -> dict[str, str]:
        keys = [each.key for each in self.differences if each.feature == "name"]
        return {self.old.outline.name(key): self.new.outline.name(key) for key in keys}

    def _side(self, key: str) -> Side:
        return self.new if key in self.new.outline else self.old

    def _in_both(self, key: str) -> bool:
        return key in self.old.outline and key in self.new.outline

    def _same_number(self, difference: Difference) -> bool:
        """Tools write 0.0002 and 2.0E-4 for the same rate."""
        if not difference.feature or difference.key not in self.new.outline.bases:
            return False
        old, new = (
            side.outline.features(difference.key).get(difference.feature) for side in (self.old, self.new)
        )
        try:
            return old is not None and new is not None and float(old) == float(new)
        except ValueError:
            return False

    def _subject(self, difference: Difference) -> Difference:
        """An element comes and goes with all that is in and on it, and two bounds are one multiplicity.

        Moving a connector's ends changes several features, of which none makes a valid model alone.
        """
        key, side = difference.key, self._side(difference.key)
        for end in (each for each in side.lineage(key) if side.outline.tag(each) == "end"):
            if (connector := side.outline.parent(end)) and self._in_both(connector):
                return Difference(connector, "ends")
        if not self._in_both(key):
            key = [each for each in side.lineage(key) if not self._in_both(each)][-1]
            if side.outline.kind(key) == "Association":  # It is drawn with the part at its end.
                ends = side.outline.targets(key, "memberEnd")
                parts = [end for end in ends if end in side.outline and side.outline.parent(end) != key]
                if parts and not self._in_both(parts[0]):
                    return self._subject(Difference(parts[0], ""))
        parent = side.outline.parent(key)
        if parent and self._in_both(parent) and side.outline.tag(key) in _BOUNDS:
            return Difference(parent, "multiplicity")
        return Difference(key, difference.feature)

    def _edit(self, subject: Difference, differences: tuple[Difference, ...]) -> Edit:
        key, side = subject.key, self._side(subject.key)
        element, application = side.element(key), side.application(key)
        where = application.location if application else element.location if element else Location()
        kind, text = self._words(subject, label(element) if element else key)
        return Edit(kind, text, where, differences)

    def _words(self, subject: Difference, name: str) -> tuple[str, str]:
        key, feature, sides = subject.key, subject.feature, (self.old, self.new)
        if not self._in_both(key):
            return self._arrival(key, name)
        if not feature:
            homes = [side.element(side.outline.parent(key) or "") for side in sides]
            return "moved", f"{name} moved: " + " → ".join(label(home) if home else "top" for home in homes)
        if feature == "ends":
            old, new = (_ends(element) if (element := side.element(key)) else "?" for side in sides)
            return "changed", f"the connector {old} " + (
                "has other ends" if old == new else f"now joins {new}"
            )
        if feature == "multiplicity":
            return "changed", f"{name} multiplicity " + " → ".join(
                _multiplicity(side.element(key)) for side in sides
            )
        old, new = (side.value(key, feature) for side in sides)
        if feature == "name" and key not in self.new.outline.bases:
            return "renamed", f"{old} renamed to {new}"
        return "changed", f"{name}.{feature} {old} → {new}"

    def _arrival(self, key: str, name: str) -> tuple[str, str]:
        side = self._side(key)
        kind = "added" if side is self.new else "removed"
        element = side.element(key)
        if key in side.outline.bases:
            tags = ", ".join(f"{tag} {side.value(key, tag)}" for tag in side.outline.features(key))
            verb = "applied to" if side is self.new else "removed from"
            return kind, f"«{side.outline.tag(key)}» {verb} {name}" + (f" ({tags})" if tags else "")
        marks = [f"«{each.stereotype}»" for each in element.applications] if element else []
        what = " ".join(marks) or side.outline.kind(key)
        return kind, f"{kind} {name}" if name.startswith(f"{what} of ") else f"{kind} {what} {name}"


def _multiplicity(element: Element | None) -> str:
    lower, upper = element.multiplicity() if element else (1, 1)
    return str(lower) if lower == upper else f"{lower}..{'*' if upper is None else upper}"
