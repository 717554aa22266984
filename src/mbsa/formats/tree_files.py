"""The bytes of a fault-tree file, and which format they are in."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from mbsa.core.diagnostics import InputError, Location
from mbsa.formats.openpsa import rules

MOST_BYTES = 256 * 2**20
_BY_SUFFIX = {
    "a SAPHIRE file": ".jsinp .jscut .mard .ftl .ftd .bei .bed .etl .sra",
    "a RiskSpectrum file": ".rpp .rsa",
    "a CAFTA or FTAP file": ".caf .ftp .rr",
    "an OpenFTA file": ".fta .ped",
    "a file in XFTA's text format, S2ML+SBE": ".sbe",
    "a SysML model": ".uml .mdzip .sysml",
}
_BY_CONTENT = {
    "a SAPHIRE file": r'"saphiresolve(input|results)"',
    "a dynamic fault tree in Storm's JSON format": r'\A\s*\{.*"(toplevel|nodes)"\s*:',
    "a JSON file": r"\A\s*[{[]",
    "a ZIP archive or a workbook": r"\APK\x03\x04",
    "a Git LFS pointer": r"\Aversion https://git-lfs",
}
_BY_ROOT = {
    "xfta": "an XFTA script",
    "scram": "a SCRAM project file",
    "report": "a report of results",
    "XMI": "a SysML model",
    "Model": "a SysML model",
}


def read_bytes(path: Path) -> bytes:
    """Unpacked, if the file is gzipped."""
    where = Location(str(path))
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as problem:
        raise rules.UNREADABLE.error(where, f"a damaged gzip file: {problem}", "pack it again") from None
    except OSError as problem:
        raise rules.UNREADABLE.error(where, f"cannot read: {problem.strerror}", "check the path") from None
    if len(data) > MOST_BYTES:
        raise rules.UNREADABLE.error(where, f"it holds more than {MOST_BYTES >> 20} MB", "split it")
    return data


def galileo_text(path: Path) -> str | None:
    """None unless the file is in the Galileo format. A pipe can be read only once, so only its name counts."""
    is_named = ".dft" in path.name.lower()
    if not is_named and not path.is_file():
        return None
    data = read_bytes(path)
    if _text(data[:1000]).lstrip()[:1] in ("<", "{"):
        return None
    text = _text(data)
    return text if is_named or re.search(r"\btoplevel\s", text, re.I) else None


def other_format(path: Path, data: bytes, root: str = "") -> InputError | None:
    """The error for a file of a known other format. `root` is the root element of an XML file."""
    start = _text(data[:100_000])
    names = [_BY_ROOT.get(root.rpartition("}")[2])]
    if not start.lstrip().startswith("<") or root:
        names += (name for name, ends in _BY_SUFFIX.items() if path.suffix.lower() in ends.split())
    if not start.lstrip().startswith("<"):
        names += (name for name, pattern in _BY_CONTENT.items() if re.search(pattern, start, re.S))
    if (name := next(filter(None, names), None)) is None:
        return None
    fix = {
        "a SysML model": "use `mbsa check`, or `mbsa export --to openpsa`",
        "a Git LFS pointer": "run `git lfs pull`",
    }.get(name, "give the model as Open-PSA XML or as Galileo text")
    return rules.UNREADABLE.error(Location(str(path)), f"this is {name}, which `mbsa fta` does not read", fix)


def _text(data: bytes) -> str:
    """Only names and comments can hold more than ASCII, so a wrong guess at a code page changes no number."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", "replace")
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    return re.sub(r"\r\n?", "\n", text)
