"""Run the parser of the `sysml` package, and find the line of a syntax error, which it does not tell."""

from __future__ import annotations

import codecs
import os
import re
import tempfile
from bisect import bisect_left
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.formats.sysml2 import rules
from mbsa.formats.sysml2.syntax import ParsedModel, SyntaxNode
from mbsa.formats.sysml2.text import words
from mbsa.formats.xmi.parser import check_not_placeholder

# The parser recurses in native code, where running out of stack would end the process.
MAX_NESTING = 60


def decode(path: Path, data: bytes) -> str:
    """UTF-8, or UTF-16 with its mark, as Windows PowerShell writes."""
    check_not_placeholder(path, data)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as problem:
        where = Location(str(path), data.count(b"\n", 0, problem.start) + 1)
        raise rules.SYNTAX.error(where, "the file is not in UTF-8", "save it as UTF-8") from None
    text = re.sub("\r\n?", "\n", text)
    found = words(text)
    depths = accumulate((word.text in "{([") - (word.text in "})]") for word in found)
    if deep := next((word for word, depth in zip(found, depths, strict=True) if depth > MAX_NESTING), None):
        message = f"brackets are nested more than {MAX_NESTING} deep"
        raise rules.SYNTAX.error(Location(str(path), deep.line), message, "close them, or use definitions")
    return text


def parse(texts: Mapping[Path, str], diagnostics: Diagnostics) -> dict[Path, SyntaxNode]:
    """The root of each file that parses. Each of the others gives an error."""
    model, _ = _load(texts, with_library=True)
    if model is None:
        broken = {path: why for path, text in texts.items() if (why := _load({path: text})[1])}
        for path, why in broken.items():
            where = Location(str(path), _error_line(path, texts[path], why))
            diagnostics.add(rules.SYNTAX, where, why, "correct this line, or the end of the one before")
        texts = {path: text for path, text in texts.items() if path not in broken}
        model, why = _load(texts, with_library=True) if texts else (None, "")
        if model is None:
            if why:
                diagnostics.add(rules.SYNTAX, Location(str(next(iter(texts)))), why, "report this")
            return {}
    return dict(zip(texts, ParsedModel(model).roots(), strict=True))


def _load(texts: Mapping[Path, str], with_library: bool = False) -> tuple[Any, str]:
    """The parser's model, or else its reason, which it writes to standard error."""
    try:
        import sysml
        from sysml.toolkit import ToolkitError, library

        library()
        folder = sysml.standard_library() if with_library else None
    except (ImportError, OSError) as problem:
        fix = "install sysml==0.1.0, which runs on Windows, macOS and Linux on x86-64"
        raise rules.NO_PARSER.error(Location(), f"SysML v2 cannot be read here: {problem}", fix) from None
    sources = {f"{number}.sysml": text for number, text in enumerate(texts.values())}
    with tempfile.TemporaryFile() as caught:
        kept = os.dup(2)
        os.dup2(caught.fileno(), 2)
        try:
            return sysml.Model.from_toolkit(sources=sources, library_dir=folder), ""
        except ToolkitError:
            caught.seek(0)
            said = caught.read().decode(errors="replace").strip()
            return None, said.rpartition(".sysml")[2].lstrip(": ") or "the text does not parse"
        finally:
            os.dup2(kept, 2)
            os.close(kept)


def _error_line(path: Path, text: str, why: str) -> int:
    """The last line of the shortest beginning of the text that fails for the same reason."""
    found = words(text)
    at = bisect_left(found, True, key=lambda word: _load({path: text[: word.end]})[1] == why)
    return found[min(at, len(found) - 1)].line if found else 1
