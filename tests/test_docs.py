"""The manual's examples run and print what it shows, its links lead somewhere, and its reference is complete."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import typer

from mbsa.cli.app import create_app
from tests.support import ROOT, SAMPLES
from tools.manual import PAGES, examples


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [x for x in PAGES if "```console" in text_of(x)], ids=lambda page: page.name)
def test_the_commands_print_what_the_page_shows(page, tmp_path):
    if ".sysml" in "".join(re.findall(r"^\$ .*", text_of(page), re.M)):
        pytest.importorskip("sysml")
    found = examples(page, tmp_path)
    assert found
    for each, following in zip(found, [*found[1:], found[-1]], strict=True):
        printed = "\n".join([f"$ {each.command}", *each.printed])
        assert each.is_true, f"run `python -m tools.manual` if this is right:\n{printed}"
        # Status 1 is a finding. Bad input and undecided results must be shown with their status.
        assert each.status in (0, 1) or following.command == "echo $?", printed
        assert each.status == 0 or each.command.startswith("mbsa "), printed


def test_output_that_differs_is_noticed(tmp_path):
    (page := tmp_path / "page.md").write_text(
        "`a.txt`:\n\n```text\n1\n2\n3\n```\n\n```console\n"
        "$ cat a.txt\n1\n...\n$ cat a.txt\n1\n2\n$ cat a.txt\n...\n3\n...\n1\n$ false\n$ echo $?\n1\n```\n"
    )
    assert [each.is_true for each in examples(page, tmp_path)] == [True, False, False, True, True]


def test_the_python_examples_run(tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "sample_models")
    code = "\n".join(re.findall(r"^```python\n(.*?)^```", text_of("python.md"), re.M | re.S))
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "R1 pass" in done.stdout


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_the_pages_that_messages_name_exist():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.py"))
    named = {name for source in sources for name in re.findall(r"docs/[\w-]+\.md", source)}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_every_command_is_in_the_reference_under_its_group_in_the_help():
    sections = {each.split("\n")[0]: each for each in text_of("commands.md").split("\n### ")}
    for name, command in typer.main.get_command(create_app()).commands.items():
        assert f"| `{name} " in sections[command.rich_help_panel]


def test_every_stereotype_is_described():
    manual = "".join(text_of(page) for page in PAGES if page.name != "rules.md")
    profiles = (tomllib.loads(text_of(path)) for path in (ROOT / "profiles").glob("*.toml"))
    assert [name for each in profiles for name in each["stereotypes"] if f"«{name}»" not in manual] == []
