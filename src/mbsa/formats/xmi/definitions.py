"""What a stereotype is: its profile, its ancestors, and its tags with their defaults."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostics
from mbsa.core.resources import data_folder
from mbsa.formats.xmi.document import Document, linked_path

# MagicDraw up to version 16 gave each package of SysML a namespace of its own.
SYSML_NAMESPACE = re.compile(
    r"http://www\.(eclipse\.org/papyrus/.*/SysML|omg\.org/spec/SysML/|magicdraw\.com/schemas/"
    r"(SysML(_Profile)?|Blocks|ConstraintBlocks|Ports_?(And)?Flows|Requirements|Allocations|Non_Normative_Extensions)\.xmi)"
)
STANDARD_NAMESPACE = re.compile(r"http://.*/UML/(Profile/(Standard|L2)|\d+/StandardProfile)")
# SysML's profiles are static, so no file tells which stereotype specialises which.
_SYSML_PARENT = dict.fromkeys(
    ["InterfaceBlock", "ConstraintBlock", "System", "Subsystem", "Domain", "External", "System_context"],
    "Block",
) | {"ConjugatedInterfaceBlock": "InterfaceBlock", "designConstraint": "Requirement"}
Open = Callable[[Path], Document | None]

GUARD_LANGUAGE = "mbsa"
"""A guard in this language is always read as logic, so that a slip in it is an error and not a remark."""


@dataclass(frozen=True)
class Tag:
    type: str
    """Real, Integer, Boolean, String, Enumeration or Reference."""
    many: bool = False
    default: str = ""
    literals: tuple[str, ...] = ()


@dataclass
class Stereotype:
    profile: str
    name: str
    kinds: set[tuple[str, str]]
    """Itself and all that it specialises, as (profile, name)."""
    tags: dict[str, Tag] = field(default_factory=dict)
    bases: list[str] = field(default_factory=list)
    defined: bool = False
    """Whether a definition was found, so that `tags` is complete."""


@cache
def own_profiles() -> dict[str, Path]:
    return {path.name.split(".")[0]: path for path in sorted(data_folder("profiles").glob("*.profile.uml"))}


@cache
def shipped(profile: str) -> Document:
    path = own_profiles()[profile]
    return Document(path, path.read_bytes(), Diagnostics())


@cache
def shipped_stereotype(profile: str, name: str) -> Stereotype | None:
    document = shipped(profile)
    return Definitions(lambda _: None).in_package(document, document.by_metaclass["EPackage"][0], name)


def sysml_stereotype(name: str) -> Stereotype:
    chain = [name]
    for each in chain:
        is_requirement = each.endswith("Requirement") and each not in ("Requirement", "AbstractRequirement")
        if parent := _SYSML_PARENT.get(each, "Requirement" if is_requirement else None):
            chain.append(parent)
    return Stereotype("SysML", name, {("SysML", each) for each in chain})


def profile_named_by(namespace: str) -> str:
    """For a definition that is not at hand."""
    found = re.match(r"http:///schemas/([^/]+)/", namespace) or re.search(
        r"([^/]+?)(\.xmi|\.ecore)?/?$", namespace
    )
    return found[1] if found else namespace


class Definitions:
    def __init__(self, open_document: Open) -> None:
        self._open = open_document
        self._classes: dict[Any, Stereotype] = {}

    def find(self, user: Document, namespace: str, name: str, others: list[Document]) -> Stereotype:
        """The definition that the file was given, which need not be the newest."""
        if SYSML_NAMESPACE.match(namespace):
            return sysml_stereotype(name)
        if STANDARD_NAMESPACE.match(namespace):
            return Stereotype(
                "Standard", name, {("Standard", name), *([("SysML", name)] if name == "Refine" else [])}
            )
        packages = [self.follow(user, user.schema_locations().get(namespace, ""))]
        packages += [(each, package) for each in others for package in each.by_metaclass.get("EPackage", ())]
        for document, package in filter(None, packages):
            if package.get("nsURI") == namespace and (found := self.in_package(document, package, name)):
                return found
        profile = profile_named_by(namespace)
        fallback = shipped_stereotype(profile, name) if profile in own_profiles() else None
        return fallback or Stereotype(profile, name, {(profile, name)})

    def in_package(self, document: Document, package: Any, name: str) -> Stereotype | None:
        for node in package.iterchildren("eClassifiers"):
            if node.get("name") == name and document.metaclass(node) == "EClass":
                return self._stereotype(document, node)
        return None

    def follow(self, document: Document, href: str) -> tuple[Document, Any] | None:
        file, _, fragment = href.rpartition("#")
        path = linked_path(document.path.parent, href) if file else None
        home = (self._open(path) if path else None) if file else document
        return (home, home.nodes[fragment]) if home and fragment in home.nodes else None

    def _targets(self, node: Any, feature: str) -> list[str]:
        return [
            *node.get(feature, "").split(),
            *(child.get("href", "") for child in node.iterchildren(feature)),
        ]

    def _stereotype(self, document: Document, node: Any) -> Stereotype:
        if node in self._classes:
            return self._classes[node]
        profiles = [each for each in node.iterancestors() if document.metaclass(each) == "Profile"]
        profile, name = (profiles[0].get("name", "") if profiles else ""), node.get("name", "")
        self._classes[node] = found = Stereotype(profile, name, {(profile, name)}, defined=True)
        for href in self._targets(node, "eSuperTypes"):
            if target := self.follow(document, href):
                parent = self._stereotype(*target)
            elif SYSML_NAMESPACE.match(href):
                parent = sysml_stereotype(href.rpartition("/")[2])
            else:
                parent = Stereotype("", "", set(), defined=href.startswith("http"))
            found.kinds |= parent.kinds
            found.tags |= parent.tags
            found.bases += parent.bases
            found.defined &= parent.defined
        for feature in node.iterchildren("eStructuralFeatures"):
            if feature.get("name", "").startswith("base_"):
                found.bases.append(feature.get("name").removeprefix("base_"))
            else:
                found.tags[feature.get("name")] = self._tag(document, feature)
        return found

    def _tag(self, document: Document, feature: Any) -> Tag:
        many, default = feature.get("upperBound", "1") != "1", feature.get("defaultValueLiteral", "")
        if document.metaclass(feature) == "EReference":
            return Tag("Reference", many)
        href = "".join(self._targets(feature, "eType")[:1])
        target = self.follow(document, href)
        if target and (
            literals := tuple(each.get("name", "") for each in target[1].iterchildren("eLiterals"))
        ):
            return Tag("Enumeration", many, default or literals[0], literals)
        kind = href.rpartition("/")[2]
        return Tag(kind if kind in ("Real", "Integer", "Boolean") else "String", many, default)
