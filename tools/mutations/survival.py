"""Run commands on damaged files: none may crash, hang, or end with a status outside 0 to 3.

`python -m tools.mutations.survival COUNT [--first N]`. Mutation N is always the same, so `1 --first N` repeats it.
"""

import argparse
import contextlib
import csv
import gc
import importlib
import io
import os
import pkgutil
import resource
import shutil
import signal
import sys
import tempfile
import traceback
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random

import mbsa
from mbsa.cli import main as command_line
from tools.mutations.damage import damaged

ROOT = Path(__file__).resolve().parents[2]
SAMPLES, OWN_FILES = ROOT / "sample_models", Path(__file__).with_name("files")
CPU_SECONDS, WALL_SECONDS = 60, 600
"""A command that takes more, with five seconds for each requirement, counts as hanging."""
_BRIEF = "--time-limit 5"
_ON_MODELS = [
    f"check {{model}} {_BRIEF} --samples 20 --relative-error 0.5 --format {each}"
    for each in ("json", "text", "html", "sarif")
]
_ON_MODELS += ["lint {model}", "inspect {model}", "migrate {model}", "export {model} --to prism"]
_ON_TABLES = ["annotate {model} {file}", f"check {{model}} --data {{file}} {_BRIEF}"]
_ON_TREES = [f"fta {{file}} {_BRIEF} --samples 20 --format {each}" for each in ("json", "text")]
# What a sample is there to show, beside `check`.
_SPECIAL = {
    "abort_trigger": f"trigger {{model}} {_BRIEF}",
    "eos_satellite": f"scenarios {{model}} {_BRIEF}",
    "lander": f"scenarios {{model}} {_BRIEF}",
    "rc_car": "mission {model} --point",
    "spacecraft_pra": f"pra {{model}} {_BRIEF} --samples 20",
    "uav_delivery": f"diff {{original}} {{model}} {_BRIEF}",
}


@dataclass(frozen=True)
class Subject:
    """A file to damage, and the commands that read it. They run in a copy of the folder of `model`."""

    file: Path
    model: Path
    commands: Sequence[str]


def sample_models() -> list[Path]:
    return [path for path in sorted(SAMPLES.glob("*/*.uml")) if ".profile" not in path.name]


def subjects() -> dict[str, list[Subject]]:
    delivery, launcher = SAMPLES / "uav_delivery/delivery.uml", SAMPLES / "abort_trigger/launcher.uml"
    tables = [(path, delivery) for path in sorted(OWN_FILES.glob("*.csv"))]
    tables += [(launcher.with_name("signal_modes.csv"), launcher)]
    trees = [*OWN_FILES.glob("*.dft"), *OWN_FILES.glob("*.opsa.xml")]
    return {
        "models": [
            *(Subject(path, path, [*_ON_MODELS, *_special(path) * 2]) for path in sample_models()),
            *(Subject(path, path, _ON_MODELS) for path in sorted(SAMPLES.glob("*/*.sysml"))),
            Subject(delivery.with_name("UDP.profile.uml"), delivery, _ON_MODELS),
            Subject(OWN_FILES / "mbsa.toml", delivery, _ON_MODELS[:2]),
        ],
        "tables": [
            *(Subject(table, model, _ON_TABLES) for table, model in tables),
            *[Subject(OWN_FILES / "all.xlsx", delivery, _ON_TABLES)] * 3,
        ],
        "trees": [
            *(Subject(path, path, _ON_TREES) for path in sorted(trees)),
            Subject(depm := OWN_FILES / "pump.depm.xml", depm, [f"depm {{file}} {_BRIEF}"]),
        ],
    }


def _special(model: Path) -> list[str]:
    return [command for folder, command in _SPECIAL.items() if folder == model.parent.name]


def content(file: Path) -> bytes:
    """The workbook is made here, with one sheet for each of the tables."""
    if file.suffix != ".xlsx":
        return file.read_bytes()
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for table in sorted(OWN_FILES.glob("*.csv")):
        sheet = book.create_sheet(table.stem)
        for row in csv.reader(table.read_text(encoding="utf-8").splitlines()):
            sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def run(subject: Subject, command: str, data: bytes, folder: Path) -> tuple[int, str]:
    """The status and all that was printed. Forking spares each run the time that Python takes to start."""
    shutil.copytree(subject.model.parent, folder)
    (folder / subject.file.name).write_bytes(data)
    names = {"file": subject.file.name, "model": subject.model.name, "original": str(subject.model)}
    sys.stdout.flush()
    if not (child := os.fork()):
        _be_the_command([word.format(**names) for word in command.split()], folder)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(child, signal.SIGKILL)  # whatever the command has left running
    return status, (folder / "printed.txt").read_text(errors="replace")


def _be_the_command(words: list[str], folder: Path) -> None:
    status = 99
    try:
        os.setpgid(0, 0)
        os.chdir(folder)
        printed = os.open("printed.txt", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        os.dup2(printed, 1)
        os.dup2(printed, 2)
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
        signal.alarm(WALL_SECONDS)
        sys.argv = ["mbsa", *words]
        command_line()
    except SystemExit as end:
        status = int(end.code or 0)
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


def fault(status: int, printed: str) -> str | None:
    """An internal error that mbsa reports politely is a fault too."""
    if status in (-signal.SIGALRM, -signal.SIGXCPU, -signal.SIGKILL):
        return "it hangs, or was killed"
    marks = ("[internal", "Traceback (most", "panicked at")
    line = next((line for line in printed.splitlines() if any(mark in line for mark in marks)), None)
    return line or (None if 0 <= status <= 3 else f"status {status}")


def _preload() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    names = [each.name for each in pkgutil.walk_packages(mbsa.__path__, "mbsa.")]
    for name in [*names, "openpyxl", "stormpy", "scipy.special", "scipy.sparse.linalg", "jinja2"]:
        with contextlib.suppress(ImportError):  # Some need an optional package.
            importlib.import_module(name)
    gc.freeze()  # so that a child does not copy all memory by looking at it


def outcomes(numbers: range, kept: Path) -> Iterator[tuple[str, int, str | None]]:
    """The kind of file, the status and the fault of each mutation. The folder of a faulty run is kept."""
    _preload()
    known = subjects()
    originals = {each.file: content(each.file) for group in known.values() for each in group}
    for number in numbers:
        rng = Random(number)
        subject = rng.choice(known[kind := rng.choice(["models", "models", "tables", "trees"])])
        command, folder = rng.choice(subject.commands), kept / str(number)
        data = damaged(originals[subject.file], subject.file.suffix, rng)
        status, printed = run(subject, command, data, folder)
        if found := fault(status, printed):
            found = f"{folder}: {subject.file.name}, `{command}`: {found}"
        else:
            shutil.rmtree(folder)
        yield kind, status, found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0)
    given, tally, faults = parser.parse_args(), Counter[tuple[str, int]](), 0
    kept = Path(tempfile.mkdtemp(prefix="mbsa-mutations-"))
    for kind, status, found in outcomes(range(given.first, given.first + given.count), kept):
        tally[kind, status] += 1
        if found:
            faults += 1
            print(found)
        if tally.total() % 500 == 0 or tally.total() == given.count:
            counts = ", ".join(f"{kind} {status}: {count}" for (kind, status), count in sorted(tally.items()))
            print(f"{tally.total()} mutations, {faults} faults. By status: {counts}")
    if not faults:
        kept.rmdir()
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
