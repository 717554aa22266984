"""Failure modes from an FMEA sheet."""

import shutil

import pytest

import mbsa
from tests.support import SAMPLES, close_to
from tests.triggers.commands import invoke
from tests.triggers.test_architectures import Rig, fails


def test_a_sheet_adds_and_changes_modes_and_an_unclassed_one_writes_nothing(tmp_path):
    rig = Rig(sensors=1, rates={"Sensor": (5e-2, 0, 0)})
    rig.both()
    model, sheet = rig.m.save(tmp_path / "rig.uml"), tmp_path / "fmea.csv"
    rows = "Component,Failure mode,Failures per hour,Effect\nSensor,Sensor zero,1e-3,F2Z\nSensor,drift,2e-3,"
    before = model.read_bytes()
    sheet.write_text(rows + "unknown\n")
    refused = invoke("annotate", model, sheet)
    assert refused.exit_code == 2 and "does not class the mode" in refused.stderr
    assert model.read_bytes() == before
    sheet.write_text(rows + "Failure to an intermediate value\nComputer,latch-up,4e-3,full scale\n")
    assert invoke("annotate", model, sheet).exit_code == 0
    result = mbsa.check(model, write=False)
    assert (result["FP"].value, result["FN"].value) == close_to((fails(6e-3), fails(3e-3)))


def test_the_samples_sheet_holds_what_its_model_does(tmp_path):
    folder = shutil.copytree(SAMPLES / "abort_trigger", tmp_path / "sample")
    before = (folder / "launcher.uml").read_bytes()
    assert invoke("annotate", folder / "launcher.uml", folder / "signal_modes.csv").exit_code == 0
    assert (folder / "launcher.uml").read_bytes() == before


@pytest.fixture
def take(tmp_path):
    rig = Rig(sensors=1, rates={"Sensor": (5e-2, 0, 0)})
    rig.both()
    model, sheet = rig.m.save(tmp_path / "rig.uml"), tmp_path / "fmea.csv"

    def taken(text, *flags):
        before = model.read_bytes()
        sheet.write_text(text)
        done = invoke("annotate", model, sheet, *flags)
        assert not done.exit_code or model.read_bytes() == before
        return done

    return taken


HEADER = "block,mode,effect,rate\n"


def test_letter_case_makes_no_new_mode_and_a_renamed_one_is_named(take, tmp_path):
    assert "keeps" not in take(HEADER + "Sensor,SENSOR ZERO,zero,1e-3").stderr
    assert mbsa.check(tmp_path / "rig.uml", write=False)["FN"].value == close_to(fails(1e-3))
    assert "keeps the failure mode 'Sensor zero' of Sensor" in take(HEADER + "Sensor,dead,zero,1e-3").stderr
    assert "already given in row 2" in take(HEADER + "Sensor,a b,zero,1e-3\nSensor,A  b,zero,2e-3").stderr


def test_a_modes_rate_never_becomes_that_of_its_block(take):
    assert "add the column signal effect" in take("block,failure mode,rate\nSensor,drift,1e-9").stderr


def test_an_output_that_cannot_be_written_leaves_the_model_alone(take, tmp_path):
    assert take(HEADER + "Sensor,drift,zero,1e-3", "--output", tmp_path).exit_code == 2
