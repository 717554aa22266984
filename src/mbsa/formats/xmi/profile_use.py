"""What a file must say for a profile's stereotypes to count as applied in Eclipse."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mbsa.core.diagnostics import Diagnostics, InputError, Location
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.definitions import Definitions, Stereotype, own_profiles, shipped
from mbsa.formats.xmi.document import Document, linked_path
from mbsa.formats.xmi.parser import read_file

_SYSML_PACKAGES = {
    "Blocks": "Block BoundReference BindingConnector NestedConnectorEnd ValueType",
    "PortsAndFlows": "InterfaceBlock FlowProperty ProxyPort FullPort ItemFlow",
    "DeprecatedElements": "FlowPort FlowSpecification",
    "Requirements": "Requirement Satisfy Refine DeriveReqt Verify",
    "Allocations": "Allocate",
    "ConstraintBlocks": "ConstraintBlock",
}
SYSML_PACKAGE = {
    stereotype: package for package, names in _SYSML_PACKAGES.items() for stereotype in names.split()
}


@dataclass(frozen=True)
class ProfileUse:
    namespace: str
    definition_href: str
    profile_href: str
    is_applied: bool
    """To the root of the file."""
    definition: tuple[Document, Any] | None = None
    to_write: tuple[Path, bytes] | None = None
    """The profile's file, if it is not beside the model yet."""

    def stereotype(self, name: str) -> Stereotype | None:
        return Definitions(lambda _: None).in_package(*self.definition, name) if self.definition else None


def _applied(document: Document) -> list[tuple[str, str, bool]]:
    """The hrefs of each applied profile and its definition, those at the root first."""
    found = [
        (profile.get("href", ""), definition.get("href", ""), node.getparent() in document.models[:1])
        for node in document.by_metaclass.get("ProfileApplication", ())
        for profile in node.iterchildren("appliedProfile")
        for definition in node.iterfind("eAnnotations/references")
    ]
    return sorted(found, key=lambda each: not each[2])


def applies(document: Document, name: str) -> bool:
    """Whether the file itself applies this profile of mbsa's, or this package of SysML."""
    paths = (linked_path(document.path.parent, href) for _, href, _ in _applied(document))
    return any(href.endswith(f"/SysML#//{name.lower()}") for _, href, _ in _applied(document)) or any(
        path and (path.name == f"{name}.profile.uml" or _profile_at(path, name)) for path in paths
    )


def inherited(use: ProfileUse, parent: Document, sub_model: Document) -> ProfileUse:
    """A sub-model shares its parent's profile, since a second copy would show every stereotype twice.

    One that repeats its parent's profile applications, so that it can be opened alone, repeats this one too.
    """

    def rebased(href: str) -> str:
        path = linked_path(parent.path.parent, href)
        if path is None:
            return href
        relative = Path(os.path.relpath(path, sub_model.path.parent)).as_posix()
        return f"{quote(relative)}#{href.rpartition('#')[2]}"

    return replace(
        use,
        definition_href=rebased(use.definition_href),
        profile_href=rebased(use.profile_href),
        is_applied=not _applied(sub_model),
        to_write=None,
    )


def sysml_use(document: Document, package: str) -> ProfileUse:
    """In the version of SysML that the file already has."""
    applied = _applied(document)
    versions = (re.match(r"(http://www\.eclipse\.org/papyrus/.*/SysML)#", href) for _, href, _ in applied)
    root = next((found[1] for found in versions if found), "http://www.eclipse.org/papyrus/sysml/1.6/SysML")
    definition = f"{root}#//{package.lower()}"
    for profile_href, href, at_root in applied:
        if href == definition:
            return ProfileUse(f"{root}/{package}", href, profile_href, at_root)
    if not (version := re.search(r"/sysml/1\.(\d)/", root)):
        message = f"SysML 1.1's {package} profile is not applied"
        raise rules.UNWRITABLE.error(Location(str(document.path)), message, "apply it in Papyrus first")
    fragment = "SysML.package_packagedElement_" + package.replace("AndFlows", "_u0026Flows")
    return ProfileUse(
        f"{root}/{package}",
        definition,
        f"pathmap://SysML1{version[1]}_PROFILES/SysML.profile.uml#{fragment}",
        False,
    )


def own_use(document: Document, profile: str, beside: Path | None) -> ProfileUse:
    """The definition that the file already has, else that of the profile beside it, else the shipped one.

    `beside` is None for a new model, whose folder is not known yet.
    """
    name = own_profiles()[profile].name
    for profile_href, href, at_root in _applied(document):
        path = linked_path(document.path.parent, href)
        home = _profile_at(path, profile) if path and os.path.exists(path) else None
        if path and path.name == name and not os.path.exists(path):
            home = shipped(profile)
        if path and home and (package := home.nodes.get(href.rpartition("#")[2])) is not None:
            missing = None if path.exists() or path.parent != document.path.parent else (path, home.data)
            return ProfileUse(package.get("nsURI"), href, profile_href, at_root, (home, package), missing)
        if path and (home or path.name == name):
            message = f"the definition of {profile} that the model uses is not in {path}"
            raise rules.UNWRITABLE.error(Location(str(document.path)), message, "restore the profile's file")
    path = (beside or Path()) / name
    present = beside is not None and (path.exists() or path.is_symlink())
    home = _profile_at(path, profile) if present else shipped(profile)
    if home is None:
        raise rules.UNWRITABLE.error(
            Location(str(path)), f"this is not the defined profile {profile}", "move it away"
        )
    package = home.by_metaclass["EPackage"][0]
    hrefs = [f"{quote(name)}#{node.get(f'{home.xmi}id')}" for node in (package, home.models[0])]
    return ProfileUse(
        package.get("nsURI"),
        hrefs[0],
        hrefs[1],
        False,
        (home, package),
        None if present else (path, home.data),
    )


def is_outdated(document: Document) -> bool:
    """Whether it is an earlier edition of one of mbsa's profiles, which today's can replace without loss."""
    name = document.models[0].get("name") if document.is_profile else None
    if name not in own_profiles():
        return False
    today = shipped(name).nodes
    return document.nodes.keys() < today.keys() and all(
        node.get(key) == today[xmi_id].get(key)
        for xmi_id, node in document.nodes.items()
        for key in ("name", "nsURI", "defaultValueLiteral")
    )


def updated(use: ProfileUse) -> ProfileUse:
    """With today's edition of the profile in place of an outdated one."""
    if not (use.definition and is_outdated(old := use.definition[0])):
        return use
    home = shipped(old.models[0].get("name"))
    return replace(use, definition=(home, home.by_metaclass["EPackage"][0]), to_write=(old.path, home.data))


def _profile_at(path: Path, profile: str) -> Document | None:
    try:
        data = read_file(path)
        if profile.encode() not in data and b"\0" not in data[:4]:
            return None
        found = Document(path, data, Diagnostics())
    except (OSError, InputError):
        return None
    is_it = found.models and found.models[0].get("name") == profile and found.by_metaclass.get("EPackage")
    return found if is_it else None
