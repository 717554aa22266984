"""Failure modes from an FMEA sheet."""

import shutil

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
