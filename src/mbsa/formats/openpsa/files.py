"""An Open-PSA file as one XML tree: in the standard's words, and with the files that it includes in place."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from lxml import etree

from mbsa.core.diagnostics import Location
from mbsa.formats.openpsa import rules
from mbsa.formats.tree_files import MOST_BYTES, other_format, read_bytes

SOURCE = "{urn:mbsa}file"
"""The attribute that holds the file of an included element."""
_ROOTS = ("opsa-mef", "open-psa")
_INCLUDES = (
    "include",
    "{http://www.w3.org/2001/XInclude}include",
    "{http://www.w3.org/2003/XInclude}include",
)
_MOST_FILES, _DEEPEST = 10_000, 40


def load(path: Path) -> Any:
    """The root element."""
    return _IncludeLoader().load(path, ())


class _IncludeLoader:
    def __init__(self) -> None:
        self._files = self._bytes = 0

    def load(self, path: Path, includers: tuple[Path, ...]) -> Any:
        data = read_bytes(path)
        self._files, self._bytes = self._files + 1, self._bytes + len(data)
        root = _parse(path, data)
        if not includers and root.tag not in _ROOTS:
            message = f"the root element is <{root.tag}>, not <opsa-mef>"
            unknown = rules.UNREADABLE.error(Location(str(path)), message, "give Open-PSA or Galileo files")
            raise other_format(path, data, root.tag) or unknown
        for padded in root.xpath("//@*[normalize-space(.) != .]"):
            padded.getparent().set(padded.attrname, padded.strip())
        if root.tag == "open-psa":
            _from_xfta(path, root)
        for xml in list(root.iterdescendants(*_INCLUDES)):
            parent, elements = xml.getparent(), self._included(path, xml, (*includers, path.resolve()))
            place = parent.index(xml)
            parent[place : place + 1] = elements
        return root

    def _included(self, path: Path, xml: Any, includers: tuple[Path, ...]) -> list[Any]:
        where = Location(str(path), xml.sourceline)
        name = xml.get("file", "") if xml.tag == "include" else unquote(xml.get("href", ""))
        if not name or "\0" in name or re.match(r"[A-Za-z][\w+.-]+:|[/\\]{2}", name):
            message = f"only a local file can be included, not {name!r}"
            raise rules.UNSUPPORTED.error(where, message, "give a path, relative to this file")
        pointer = re.fullmatch(r"xpointer\(([\w/*@='\"\[\]. -]+)\)|", xml.get("xpointer", ""))
        if not pointer or xml.get("parse", "xml") != "xml" or len(xml) or (xml.tail or "").strip():
            message = "an include takes a file and at most xpointer(PATH), and no fallback or text"
            raise rules.UNSUPPORTED.error(where, message, "remove the rest")
        target = path.parent / name
        if not os.path.isfile(target):
            raise rules.UNREADABLE.error(where, f"the included file {name!r} is not there", "check the path")
        if target.resolve() in includers:
            raise rules.MALFORMED.error(where, f"{name!r} includes itself", "remove this include")
        if len(includers) > _DEEPEST or self._files > _MOST_FILES or self._bytes > MOST_BYTES:
            raise rules.UNREADABLE.error(where, "the includes are too many or too large", "merge some files")
        root = self.load(target, includers)
        try:
            chosen = root.xpath(pointer[1]) if pointer[1] else [root]
        except etree.XPathError:
            chosen = []
        if not isinstance(chosen, list) or not chosen or not all(map(etree.iselement, chosen)):
            raise rules.MALFORMED.error(where, f"{pointer[0]} selects no element of {name!r}", "correct it")
        elements = [each for one in chosen for each in (one if one.tag in _ROOTS else [one])]
        for element in elements:
            element.set(SOURCE, element.get(SOURCE, str(target)))
        return elements


def _parse(path: Path, data: bytes) -> Any:
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as problem:
        message = f"not well-formed XML: {problem.msg}" if data.strip() else "the file is empty"
        broken = rules.UNREADABLE.error(Location(str(path), problem.lineno), message, "repair it")
        raise other_format(path, data) or broken from None
    dtd = root.getroottree().docinfo.internalDTD
    if next(root.iter(etree.Entity), None) is not None or (dtd is not None and dtd.entities()):
        fix = 'write their text in place, or use <include file="..."/>'
        raise rules.UNSUPPORTED.error(Location(str(path)), "XML entities are not supported", fix)
    return root


def _from_xfta(path: Path, root: Any) -> None:
    for xml in list(root.iter("mission-time", "true", "false", "histogram")):
        if xml.tag == "histogram":
            message = "tools read the bins of a <histogram> differently, so it is not taken from an XFTA file"
            raise rules.UNSUPPORTED.error(Location(str(path), xml.sourceline), message, "use another deviate")
        if xml.tag != "mission-time":
            xml.set("value", xml.tag)
        xml.tag = "system-mission-time" if xml.tag == "mission-time" else "constant"
