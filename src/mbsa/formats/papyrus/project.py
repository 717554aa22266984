"""The files that make a folder a Papyrus project, and the style sheet that colours requirements by verdict."""

from __future__ import annotations

from pathlib import Path

from lxml import etree

from mbsa.core.resources import data_folder
from mbsa.formats.papyrus.notation import XMI
from mbsa.formats.xmi.fragment import escape
from mbsa.formats.xmi.parser import parse_xml

STYLE_SHEET = "verdicts.css"
_CSS = "http://www.eclipse.org/papyrus/infra/gmfdiag/css"
_HEAD = '<?xml version="1.0" encoding="UTF-8"?>\n'
LANGUAGE_MARKER = (
    f'{_HEAD}<architecture:ArchitectureDescription xmi:version="2.0" xmlns:xmi="{XMI}" '
    'xmlns:architecture="http://www.eclipse.org/papyrus/infra/core/architecture" '
    'contextId="org.eclipse.papyrus.sysml.architecture.SysML16"/>\n'
).encode()
"""The content of a model's `.di` file."""


def project_description(name: str) -> bytes:
    """The content of `.project`."""
    return f"{_HEAD}<projectDescription>\n  <name>{escape(name)}</name>\n</projectDescription>\n".encode()


def project_around(model: Path) -> Path | None:
    """The folder of the Eclipse project that holds a model."""
    return next((each for each in model.absolute().parents if (each / ".project").is_file()), None)


def style_sheet_files(project: Path) -> dict[Path, bytes]:
    """The sheet and the project's list of sheets, where they are missing or must change. No diagram changes."""
    files, sheet, listing = {}, project / STYLE_SHEET, project / ".settings" / "stylesheets.xmi"
    if not sheet.exists():
        files[sheet] = (data_folder("profiles") / STYLE_SHEET).read_bytes()
    root = etree.Element(f"{{{XMI}}}XMI", {f"{{{XMI}}}version": "2.0"}, nsmap={"xmi": XMI, "css": _CSS})
    if listing.exists():
        old = parse_xml(listing)
        if old.tag == root.tag:
            root = old
        else:  # A lone sheet is saved as the root.
            old.attrib.pop(f"{{{XMI}}}version", None)
            root.append(old)
    if all(each.get("path") != STYLE_SHEET for each in root):
        etree.SubElement(root, f"{{{_CSS}}}StyleSheetReference", path=STYLE_SHEET, nsmap={"css": _CSS})
        files[listing] = etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    return files
