"""Bytes to an XML tree, with no entities, no network, and a name for each mishap."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from lxml import etree

from mbsa.core.diagnostics import Location
from mbsa.formats.xmi import rules

MAX_BYTES = 256 * 2**20
_LONGEST_TEXT, _MOST_LEVELS = 3_000_000, 256
"""Below this size no file has 10 MB of text, in any encoding; the depth is libxml2's usual limit."""


def read_file(path: Path) -> bytes:
    """Raises OSError. Devices and pipes are refused, since reading them may never end."""
    if path.exists() and not path.is_file():
        raise OSError(0, "it is not a regular file")
    if path.stat().st_size > MAX_BYTES:
        message = f"the file is larger than {MAX_BYTES >> 20} MB"
        raise rules.TOO_BIG.error(Location(str(path)), message, "split it into sub-models")
    return path.read_bytes()


def unreadable(path: Path, problem: OSError) -> Exception:
    message = f"cannot read the file: {problem.strerror or problem}"
    return rules.UNREADABLE.error(Location(str(path)), message, "check the path and its permissions")


def parse_xml(path: Path, data: bytes | None = None) -> Any:
    """The root element."""
    try:
        data = read_file(path) if data is None else data
    except OSError as problem:
        raise unreadable(path, problem) from problem
    # Embedded pictures pass libxml2's limit of 10 MB on a text. Its limits also stop entity bombs, which need a DTD.
    may_be_huge = len(data) > _LONGEST_TEXT and b"<!DOCTYPE" not in data.replace(b"\0", b"")
    parser = etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
        huge_tree=may_be_huge,
    )
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as problem:
        raise _mishap(path, data, problem) from problem
    if root.getroottree().docinfo.doctype:
        raise rules.NOT_XML.error(Location(str(path), 1), "the file declares a DTD", "remove the DOCTYPE")
    if may_be_huge and (deep := root.xpath("/*" * (_MOST_LEVELS + 1))):
        message = f"elements are nested more than {_MOST_LEVELS} deep"
        raise rules.TOO_BIG.error(Location(str(path), deep[0].sourceline), message, "flatten the model")
    return root


def check_not_placeholder(path: Path, data: bytes) -> None:
    """Name what git leaves in place of a model: a merge conflict, or a pointer to a large file."""
    if marker := re.search(rb"^(<{7}|>{7}) ", data, re.M):
        where = Location(str(path), data.count(b"\n", 0, marker.start()) + 1)
        raise rules.CONFLICT.error(where, "an unresolved merge conflict", "resolve it and remove the markers")
    if data.startswith(b"version https://git-lfs"):
        raise rules.NOT_XML.error(
            Location(str(path), 1), "a Git LFS pointer, not the model", "run `git lfs pull`"
        )


def _mishap(path: Path, data: bytes, problem: Any) -> Exception:
    check_not_placeholder(path, data)
    message = f"not well-formed XML: {problem.msg}" if data.strip() else "the file is empty"
    where = Location(str(path), problem.lineno or 1)
    return rules.NOT_XML.error(where, message, "restore the file, or export the model again")
