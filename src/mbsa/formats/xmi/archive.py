"""MagicDraw's and Cameo's .mdzip: XMI in a zip file."""

from __future__ import annotations

import io
import zipfile
import zlib
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Location
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.parser import MAX_BYTES, parse_xml

_PARTS = ("com.nomagic.magicdraw.uml_model.model", "com.nomagic.magicdraw.uml_model.shared_model")


def is_archive(data: bytes) -> bool:
    return data.startswith(b"PK\3\4")


def parse_archive(path: Path, data: bytes) -> Any:
    """The project's own and shared packages under one root. Nothing is unpacked to disk."""
    where = Location(str(path))
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            parts = [name for name in _PARTS if name in names] or [
                n for n in names if n.endswith((".mdxml", ".xmi", ".xml"))
            ][:1]
            if sum(archive.getinfo(name).file_size for name in parts) > MAX_BYTES:
                raise rules.TOO_BIG.error(
                    where, f"it unpacks to more than {MAX_BYTES >> 20} MB", "split the project"
                )
            # Reading stops at the declared size, so a false one cannot get past the limit.
            contents = [archive.open(name).read(MAX_BYTES) for name in parts]
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        NotImplementedError,
        ValueError,
        OSError,
    ) as problem:
        raise rules.NOT_XML.error(
            where, f"a damaged archive: {problem}", "save the project again"
        ) from problem
    if not contents:
        raise rules.NOT_A_MODEL.error(
            where, "the archive holds no model", "name an .mdzip project, or an XMI file"
        )
    root, *shared = (parse_xml(path, content) for content in contents)
    for other in shared:
        root.extend(other if other.tag.endswith("}XMI") else [other])
    # A link to the project's own shared packages names the project, as a link to another project would.
    own = tuple(f"local:/{name}?" for name in names if name.startswith("PROJECT-"))
    for link in root.iterfind(".//*[@href]") if own else ():
        if link.get("href").startswith(own):
            link.set("href", "#" + link.get("href").partition("#")[2])
    return root
