"""A slip that lowers a risk is remarked on by `check` or `diff`. `make omissions` tries every one in every sample."""

import os
import random

import pytest

from mbsa.core.diagnostics import InputError
from mbsa.gate.trials import Trials
from tests.models import codes
from tests.support import DELIVERY
from tools.mutations.omissions import FAULTS, Slip, Sweep, slips
from tools.mutations.survival import sample_models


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


@pytest.mark.skipif(not os.environ.get("CI"), reason="takes minutes")
@pytest.mark.parametrize("sample", sample_models(), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_some_elements_of_each_sample(sample, tmp_path):
    try:
        sweep = Sweep(sample, tmp_path)
    except InputError as problem:
        assert codes(problem) == ["nothing-to-check"]
        pytest.skip("it has nothing to check")
    chosen = random.Random(sample.name).sample(list(slips(sweep.root)), 10)
    assert [sweep.describe(each) for each in chosen if sweep.outcome(each) in FAULTS] == []


def test_a_diff_that_names_no_edit_is_caught(tmp_path, monkeypatch):
    sweep = Sweep(DELIVERY, tmp_path)
    place = next(at for at, each in enumerate(sweep.root.iter()) if each.get("failureRate") == "0.01")
    monkeypatch.setattr(Trials, "effects", lambda *_: {})
    assert sweep.outcome(Slip(place, "failureRate", "0.005")) == "unremarked"
