"""Read a SysML v2 file or folder, with the library Mbsa, into one document."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from mbsa.core.diagnostics import Diagnostics, InputError, Location
from mbsa.core.resources import data_folder
from mbsa.formats.files import Files
from mbsa.formats.sysml2 import verdicts
from mbsa.formats.sysml2.files import is_source, sources_in, verdict_file
from mbsa.formats.sysml2.output import Output, Translation, is_translation
from mbsa.formats.sysml2.parsing import decode, parse
from mbsa.formats.sysml2.text import statements
from mbsa.formats.sysml2.translator import Translator
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.parser import unreadable


def library_file() -> Path:
    return data_folder("profiles") / "Mbsa.sysml"


def translate(
    path: Path,
    diagnostics: Diagnostics,
    read: Files,
    partial: bool,
) -> Translation:
    """A file that does not parse raises InputError, unless a `partial` model will do."""
    with suppress(OSError):
        if is_translation(data := read(path)):
            return Translation(path, data, diagnostics)
    try:
        names = [path] if is_source(path) else sources_in(path, read.in_folder(path, ".sysml", deep=True))
    except OSError as problem:
        raise unreadable(path, problem) from problem
    if not names:
        message = "the folder has no .sysml file"
        raise rules.NOT_A_MODEL.error(Location(str(path)), message, "name the model's file")
    sources: dict[Path, bytes] = {}
    texts: dict[Path, str] = {}
    for name in names:
        try:
            sources[name] = read(name)
            texts[name] = decode(name, sources[name])
        except OSError as problem:
            raise unreadable(name, problem) from problem
        except InputError as problem:
            diagnostics.extend(problem.diagnostics)
    outlines = {name: statements(text) for name, text in texts.items()}
    has_library = any(top.head[-2:] == ["package", "Mbsa"] for each in outlines.values() for top in each.body)
    library = {} if has_library else {library_file(): library_file().read_text(encoding="utf-8")}
    roots = {name: root for name, root in parse(texts | library, diagnostics).items() if name in texts}
    if len(roots) < len(names) and not partial:
        raise InputError(diagnostics)
    ids: set[str] = set()
    for name, root in roots.items():
        root.place(str(name), outlines[name], ids)
    output = Output(path.stem)
    Translator(list(roots.values()), output, diagnostics).run()
    with suppress(OSError):
        sources[verdict_file(path)] = stored = read(verdict_file(path))
        verdicts.read(verdict_file(path), stored, list(roots.values()), output)
    document = Translation(path, output.to_bytes(), diagnostics)
    document.sources, document.roots = sources, list(roots.values())
    document.unparsed = [name for name in names if name not in roots]
    return document
