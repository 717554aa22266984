"""Runs the examples of the manual. `python -m tools.manual [PAGE...]` renews the output that the pages show.

A page is followed from top to bottom, in an empty folder beside a copy of the samples. A code block that comes after
a file name in backticks and a colon is saved as that file. In a `console` block, a line that starts with `$` is a
command, and the lines below it are its output, in which `...` stands for lines that are left out.
"""

from __future__ import annotations

import difflib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from mbsa.cli.app import create_app

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GAP = "..."
_BLOCK = re.compile(r"(?:`(?P<file>[\w/.-]+\.\w+)`:\n\n)?^```(?P<kind>\w+)\n(?P<text>.*?)^```", re.M | re.S)
_COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.M)


@dataclass(frozen=True)
class Example:
    command: str
    shown: list[str]
    place: slice
    """Where the shown output stands in the page's text."""
    printed: list[str]
    status: int

    @property
    def is_true(self) -> bool:
        """Whether the page shows what was printed. The widths of columns may differ."""
        pattern = "".join(r"(?:.*\n)*" if x == GAP else re.escape(_plain(x)) + r"\n" for x in self.shown)
        return not self.shown or bool(re.fullmatch(pattern, "".join(f"{_plain(x)}\n" for x in self.printed)))

    def renewed(self) -> list[str]:
        """Between the gaps, as many printed lines as were shown, from the place that resembles them most."""
        if GAP not in self.shown:
            return self.printed
        found, done = list[str](), 0
        for piece in (x.strip("\n").split("\n") for x in re.split(r"(?m)^\.\.\.$", "\n".join(self.shown))):
            if piece != [""] and done < len(self.printed):
                start = max(range(done, len(self.printed)), key=lambda x: _likeness(piece, self.printed[x:]))
                found += [GAP] * (start > done) + self.printed[start : start + len(piece)]
                done = start + len(piece)
        return found + [GAP] * (done < len(self.printed))


def _plain(line: str) -> str:
    return re.sub("─+", "─", " ".join(line.split()))


def _likeness(shown: list[str], printed: list[str]) -> float:
    pairs = zip(map(_plain, shown), map(_plain, printed), strict=False)
    return sum(difflib.SequenceMatcher(None, *pair).ratio() for pair in pairs)


def examples(page: Path, folder: Path) -> list[Example]:
    shutil.copytree(ROOT / "sample_models", folder / "sample_models")
    environment = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "MBSA_CACHE": str(folder / ".cache"),
        "MBSA_CACHE_KEY": "for the examples",
    }
    with chdir(folder), patch.dict(os.environ, environment):
        return list(_follow(page.read_text(encoding="utf-8")))


def _follow(text: str) -> Iterator[Example]:
    status = 0
    for block in _BLOCK.finditer(text):
        if block["kind"] == "console":
            for each in _COMMAND.finditer(text, *block.span("text")):
                printed, status = (str(status), 0) if each[1] == "echo $?" else _run(each[1])
                lines = [line.rstrip() for line in printed.splitlines()]
                yield Example(each[1], each[2].splitlines(), slice(*each.span(2)), lines, status)
        elif block["file"]:
            Path(block["file"]).parent.mkdir(parents=True, exist_ok=True)
            Path(block["file"]).write_text(block["text"], encoding="utf-8")


def _run(command: str) -> tuple[str, int]:
    """Standard output and standard error together, and the exit status. `mbsa` runs in this process."""
    words = shlex.split(command, comments=True)
    if words[0] == "cd":
        os.chdir(words[1])
        return "", 0
    if words[0] != "mbsa" or {"|", "<", ">"} & set(words):
        done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        return done.stdout.decode(), done.returncode
    written, status = io.BytesIO(), 0
    stream = io.TextIOWrapper(written, encoding="utf-8", write_through=True)
    with redirect_stdout(stream), redirect_stderr(stream), patch.object(sys, "argv", words):
        try:
            create_app(words[1])(words[1:], prog_name="mbsa")
        except SystemExit as end:
            status = int(end.code or 0)
    return written.getvalue().decode(), status


def renew(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        stale = [each for each in examples(page, Path(folder)) if not each.is_true]
    for each in reversed(stale):
        print(f"{page.name}: renewed the output of `{each.command}`; check the text around it")
        text = text[: each.place.start] + "".join(f"{x}\n" for x in each.renewed()) + text[each.place.stop :]
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        renew(path)
