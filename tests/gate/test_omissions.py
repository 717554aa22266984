"""A slip that lowers a risk is remarked on by `check` or `diff`. `make omissions` tries every one in every sample."""

import random

import pytest

from mbsa.gate.trials import Trials
from tests.support import DELIVERY, SAMPLES
from tools.mutations.omissions import FAULTS, Slip, Sweep, slips


def test_every_element_of_a_small_model(bench, tmp_path_factory):
    bench.part("battery", 1e-3), bench.part("pump", 2e-3)
    bench.vehicle.connect("battery.out", "pump.in")
    bench.check("pump", limit=0.02)
    sweep = Sweep(bench.path, tmp_path_factory.mktemp("sweep"))
    found = {
        sweep.describe(each): sweep.outcome(each) for each in slips(sweep.root) if each.attribute != "name"
    }
    assert {slip: outcome for slip, outcome in found.items() if outcome in FAULTS} == {}
    assert {"refused", "warned", "regression", "explained", "no lower"} == set(found.values())


@pytest.mark.parametrize(
    "sample", [DELIVERY, SAMPLES / "wheel_brake" / "model.uml"], ids=["delivery", "brake"]
)
def test_some_elements_of_two_samples(sample, tmp_path):
    sweep = Sweep(sample, tmp_path)
    chosen = random.Random(sample.name).sample(list(slips(sweep.root)), 8)
    assert [sweep.describe(each) for each in chosen if sweep.outcome(each) in FAULTS] == []


def test_a_diff_that_names_no_edit_is_caught(tmp_path, monkeypatch):
    sweep = Sweep(DELIVERY, tmp_path)
    place = next(at for at, each in enumerate(sweep.root.iter()) if each.get("failureRate") == "0.01")
    monkeypatch.setattr(Trials, "effects", lambda *_: {})
    assert sweep.outcome(Slip(place, "failureRate", "0.005")) == "unremarked"
