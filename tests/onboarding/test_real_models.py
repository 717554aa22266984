import csv
import math
import shutil

import pytest

from mbsa.modelling import ModelBuilder
from mbsa.onboarding.inspection import inspect
from mbsa.reports.inspection import inspection_blocks
from mbsa.reports.table import to_text
from tests.support import CORPUS, DELIVERY, SAMPLES, close_to, needs_corpus, run, run_json

TABLE = CORPUS / "xmi" / "expected.tsv"
ROWS = list(csv.DictReader(TABLE.read_text().splitlines(), delimiter="\t")) if TABLE.exists() else []


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_the_counts_of_the_corpus(row):
    path = CORPUS / "xmi" / row["file"]
    assert inspect(path, follow=False)["counts"] == {
        key: int(value) for key, value in row.items() if key != "file"
    }
    assert "Still missing" in to_text(inspection_blocks(inspect(path)))


def test_inspect_shows_directions_whatever_the_order_of_the_ends():
    found = run_json("inspect", DELIVERY)
    assert {"source": "gps.out", "target": "control.position", "both_ways": False} in found["systems"][0][
        "flows"
    ]
    assert [phase["configuration"] for phase in found["missions"][0]["phases"]] == [
        f"UavConfig{n}" for n in (1, 2, 2, 1)
    ]
    assert found["missing"] == []


@needs_corpus
def test_the_battery_management_system_gets_to_a_verdict(tmp_path):
    shutil.copytree(CORPUS / "xmi" / "sysarch16", tmp_path / "in", copy_function=shutil.copyfile)
    path = tmp_path / "in" / "BatteryManagementSystem_Template" / "BatteryManagementSystem_Template.uml"
    path.parent.chmod(0o755)
    assert run("init", path).returncode == 0
    after_init = path.read_bytes()
    assert run("init", path).returncode == 0 and path.read_bytes() == after_init

    # The controller commands the measurement; the customer's interface is connected to neither.
    rates = {
        "CMUSyncedCommController": 400,
        "Cell Voltage Measurement": 250,
        "TechDes_CustAppIntf_CellVolt": 9e6,
    }
    table = path.with_name(f"{path.stem}-failure-data.csv")
    rows = list(csv.reader(table.read_text(encoding="utf-8-sig").splitlines()))
    filled = [[row[0], rates.get(row[0].split("::")[-1]), "FIT", *row[3:]] for row in rows[1:]]
    with table.open("w", newline="", encoding="utf-8") as out:
        csv.writer(out).writerows([rows[0], *filled])
    assert run("annotate", path, table).returncode == 0

    model = ModelBuilder.open(path)
    system = model.find_block("BMU_Microcontroller")
    mission = model.mission(system=system, time_unit="h")
    mission.sequence(
        mission.start, mission.phase("drive", 8000), mission.phase("charge", 1000, load=2), mission.end
    )
    model.requirement("S1", parts=[system["techdes_bmumc_applicationsw.CellVoltDtAqc.cvm"]], limit=0.01)
    model.save()
    (found,) = run_json("check", path)["requirements"]
    assert (found["value"], found["verdict"]) == (close_to(-math.expm1(-650e-9 * 10_000)), "pass")


def test_the_starter_project(tmp_path):
    assert run("init", tmp_path / "new").returncode == 0
    assert {".project", "model.uml", "model.di", "model.notation", "UDP.profile.uml"} <= {
        p.name for p in (tmp_path / "new").iterdir()
    }
    found = run_json("check", tmp_path / "new" / "model.uml", "--strict")
    sensor, series = -math.expm1(-1e-3 * 0.8), math.exp(-3e-5 * 0.8)
    assert found["requirements"][0]["value"] == close_to(1 - series * (1 - 3 * sensor**2 + 2 * sensor**3))
    assert (found["verdict"], found["diagnostics"]) == ("pass", [])
    assert run("init", tmp_path / "new").returncode == 2


@pytest.mark.parametrize("sample", ["holdup_tank/model.uml", "abort_trigger/launcher.uml", "psam8/model.uml"])
def test_a_model_that_checks_lacks_nothing(sample):
    assert inspect(SAMPLES / sample)["missing"] == []
