"""The three public models of the manual go from the untouched file to a verdict, by the manual's own words."""

import math
import re
import shlex
import shutil

import pytest

from tests.onboarding.books import fill
from tests.support import CORPUS, ROOT, close_to, needs_corpus, run, run_json

WHEEL, BOARD = math.exp(-2e-5 * 2160), math.exp(-1e-6 * 2160)


def typed(section):
    """The section's tables, as `fill` takes them."""
    sheets = {}
    for name, table in re.findall(r"Worksheet `(.+?)`:\n\n((?:\|.*\n)+)", section):
        header, _, *rows = (line[1:-1] for line in table.splitlines())
        sheets[name] = "\n".join([header.replace(" **", " ").replace("**", "*"), *rows])
    return sheets


@needs_corpus
@pytest.mark.parametrize(
    ("title", "source", "folder", "value", "verdict", "stored"),
    [
        (
            "Papyrus",
            "xmi/sysarch16",
            "BatteryManagementSystem_Template",
            -math.expm1(-750e-9 * 1e4),
            "pass",
            [],
        ),
        (
            "Cameo",
            "xmi/cameo-rover",
            ".",
            1 - BOARD * (WHEEL**4 + 4 * WHEEL**3 * (1 - WHEEL)),
            "fail",
            ["Mars-Rover-SysML.xmi.verdicts.csv"],
        ),
        (
            "SysML v2",
            "sysml2/airbus-apollo-11",
            "..",
            -math.expm1(-3.5e-6 * 195 - 5.5e-6 * 28),
            "pass",
            ["mbsa.verdicts.sysml"],
        ),
    ],
    ids=["battery", "rover", "apollo"],
)
def test_init_a_filled_workbook_and_check(tmp_path, title, source, folder, value, verdict, stored):
    if title == "SysML v2":
        pytest.importorskip("sysml")
    page = (ROOT / "docs" / "first-verdict.md").read_text(encoding="utf-8")
    section = next(each for each in page.split("\n## ") if each.startswith(title))
    copy = shutil.copytree(CORPUS / source, tmp_path / source.split("/")[1], copy_function=shutil.copyfile)
    for each in (copy, *copy.rglob("*")):
        each.chmod(0o755)
    before, here = {each: each.read_bytes() for each in copy.rglob("*") if each.is_file()}, copy / folder
    init, check = (shlex.split(line) for line in re.findall(r"^mbsa (.*)", section, re.M))

    assert run(*init, cwd=here).returncode == 0
    table = fill(here / check[check.index("--data") + 1], **typed(section))
    found = run_json(*check, cwd=here)

    assert [(each["value"], each["verdict"]) for each in found["requirements"]] == [
        (close_to(value), verdict)
    ]
    assert float(re.search(r"value is \*\*(.+?)\*\*", section)[1]) == float(f"{value:.3e}")
    assert {each: each.read_bytes() for each in before} == before
    added = {each.name for each in tmp_path.rglob("*") if each.is_file() and each not in before}
    assert added == {table.name, *stored}
