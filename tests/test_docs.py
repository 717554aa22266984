"""Every command and Python example in the manual runs, and every link leads somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "sample_models")
    return tmp_path


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name
)
def test_the_commands_run(page, copy):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    commands = [
        line[2:] for block in blocks(page, "console") for line in block.splitlines() if line.startswith("$ ")
    ]
    assert commands
    for command in commands:
        done = subprocess.run(
            command, shell=True, cwd=copy, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        # Status 1 is a finding, which some examples are there to show.
        assert done.returncode in (0, 1) and "Traceback" not in done.stderr, f"{command}\n{done.stderr}"


def test_the_python_examples_run(copy):
    code = "\n".join(blocks(ROOT / "docs" / "python.md", "python"))
    done = subprocess.run([sys.executable, "-c", code], cwd=copy, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "R1 pass" in done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_command_is_in_the_reference():
    reference = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    commands = [path.stem for path in (ROOT / "src" / "mbsa" / "cli" / "commands").glob("[a-z]*.py")]
    assert [command for command in commands if f"| `{command} " not in reference] == []
