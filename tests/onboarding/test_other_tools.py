"""Tables beside the models that are never written: Cameo's archives and SysML v2 text."""

import csv
import math
import shutil
import zipfile

import pytest

import mbsa
from mbsa.core.settings import Tables
from mbsa.design.project import Project
from mbsa.onboarding.annotate import annotate
from mbsa.onboarding.initialise import with_system
from mbsa.onboarding.inspection import inspect
from mbsa.onboarding.tables.template import workbook
from tests.onboarding.books import book, fill
from tests.onboarding.test_data import git
from tests.support import CORPUS, close_to, needs_corpus, run, run_json

CAMEO = """<xmi:XMI xmlns:xmi="http://www.omg.org/spec/XMI/20131001" xmlns:uml="http://www.omg.org/spec/UML/20131001"
  xmlns:sysml="http://www.omg.org/spec/SysML/20181001/SysML">
<uml:Model xmi:type="uml:Model" xmi:id="m" name="Model">
  <packagedElement xmi:type="uml:Class" xmi:id="pump" name="Pump"/>
  <packagedElement xmi:type="uml:Class" xmi:id="rig" name="Rig">
    <ownedAttribute xmi:type="uml:Property" xmi:id="p" name="pump" aggregation="composite" type="pump"/>
  </packagedElement>
  <packagedElement xmi:type="uml:Class" xmi:id="flow" name="Flow"/>
  <packagedElement xmi:type="uml:Class" xmi:id="mass" name="Mass"/>
</uml:Model>
<sysml:Block xmi:id="a" base_Class="pump"/><sysml:Block xmi:id="b" base_Class="rig"/>
<sysml:Requirement xmi:id="c" base_Class="flow" Id="R1"/><sysml:Requirement xmi:id="d" base_Class="mass" Id="R2"/>
</xmi:XMI>"""
TEXT = "package P { part def Pump; part def Rig { part pump : Pump; } requirement <R1> Flow; requirement <R2> Mass; }"
TYPED = {
    "failure_data": "block*|failure rate\nPump|1e-3",
    "mission": "phase|duration (h)\nrun|10",
    "limits": "requirement*|limit|metric|part\nR1|0.02|probability|pump\nR3|0.005|probability|pump",
}


def archive(folder):
    with zipfile.ZipFile(path := folder / "rig.mdzip", "w") as out:
        out.writestr("com.nomagic.magicdraw.uml_model.model", CAMEO)
    return path


def text(folder):
    pytest.importorskip("sysml")
    (path := folder / "rig.sysml").write_text(TEXT)
    return path


def filled(path):
    (table := path.with_name("t.xlsx")).write_bytes(workbook(with_system(path, None)))
    path.with_name("mbsa.toml").write_text('data = ["t.xlsx"]\n')
    return fill(table, **TYPED)


@pytest.mark.parametrize("made", [archive, text])
def test_verdicts_are_stored_beside_it_and_go_stale_with_a_cell(tmp_path, made):
    table, before = filled(path := made(tmp_path)), path.read_bytes()
    fill(table, limits="requirement*|limit\nR3|0.5")
    result = mbsa.check(path)
    assert [each.value for each in result.requirements] == close_to([-math.expm1(-0.01)] * 2)
    assert run("check", path, "--verify").returncode == 0
    for words in (["init"], ["add", "."], ["commit", "-m", "first"]):
        git(tmp_path, *words)

    fill(table, failure_data="block*|failure rate\nPump|1.1e-3")
    hook = run("batch", "--affected", "--verify", "--no-cache", "--jobs", 1, "t.xlsx", cwd=tmp_path)
    assert hook.returncode == 1 and "stale" in hook.stdout + hook.stderr
    (edit,) = run_json("diff", f"HEAD:{path.name}", path.name, "--no-cache", cwd=tmp_path)["edits"]
    assert (edit["file"], edit["text"]) == ("t.xlsx", "Pump.failureRate 1e-3 → 1.1e-3")
    with pytest.raises(mbsa.InputError, match="--data"):
        annotate(path, table)
    assert path.read_bytes() == before


def test_a_folder_of_sysml_v2_with_tables_in_its_settings(tmp_path):
    (folder := tmp_path / "rig").mkdir()
    filled(text(folder))
    (folder / "more.sysml").write_text("package Q { requirement <R4> Noise; }")
    (folder / "mbsa.toml").write_text('[data]\n"." = "t.xlsx"')
    hook = run("batch", "--affected", "--no-cache", "--jobs", 1, "rig/t.xlsx", cwd=tmp_path)
    assert hook.returncode == 1 and "R3" in hook.stdout


def test_the_verdict_table_has_every_requirement(tmp_path):
    filled(path := archive(tmp_path))
    mbsa.check(path)
    rows = list(csv.DictReader((tmp_path / "rig.mdzip.verdicts.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["requirement id"], row["verdict"]) for row in rows] == [
        ("R1", "pass"),
        ("R2", ""),
        ("R3", "fail"),
    ]
    assert (rows[0]["element id"], float(rows[0]["value"])) == ("flow", close_to(-math.expm1(-0.01), 1e-8))


def test_a_table_that_contradicts_sysml_v2_names_the_line(tmp_path):
    path = text(tmp_path)
    path.write_text(TEXT.replace("def Pump;", "def Pump {\n@Mbsa::FailureData { failureRate = 2e-3; } }"))
    with pytest.raises(mbsa.InputError, match=r"(?s)t\.xlsx:2.*rig\.sysml:2"):
        mbsa.check(path, data=[book(tmp_path / "t.xlsx", rates="block|rate\nPump|1e-3")])


@needs_corpus
@pytest.mark.parametrize(("name", "blocks"), [("EELT_CS_Parts_Catalog", 74), ("ErrorBudget", 9)])
def test_archives_with_shared_packages_and_of_old_versions(tmp_path, name, blocks):
    found = inspect(shutil.copyfile(CORPUS / "cameo" / f"{name}.mdzip", tmp_path / "model.mdzip"))
    assert found["counts"]["blocks"] == blocks
    assert "model-incomplete" not in [each["code"] for each in found["diagnostics"]]


@needs_corpus
def test_the_workbook_reads_back_where_connectors_end_outside_their_block(tmp_path):
    path = CORPUS / "cameo" / "EELT_CS_Parts_Catalog.mdzip"
    (table := tmp_path / "t.xlsx").write_bytes(workbook(with_system(path, None)))
    model = Project.open(path, tables=Tables((table,))).model
    assert not any(each.added for each in model.documents)
