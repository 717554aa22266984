"""A persistence period, and a trigger's benefit against its cost, by counting every sequence of decisions."""

import math
from itertools import product

import pytest

import mbsa
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.readers.triggers.physics import runs
from mbsa.studies.triggers.tables import study_triggers
from tests.models import codes
from tests.support import close_to
from tests.triggers.test_architectures import Rig, fails, tail


def has_run(chance, length, tries):
    return sum(
        math.prod(chance if each == "x" else 1 - chance for each in sequence)
        for sequence in product("x.", repeat=tries)
        if "x" * length in "".join(sequence)
    )


def single(**tags):
    """One sensor that fails to either end. Its nominal value lies one σ under the threshold."""
    return Rig(sensors=1, rates={"Sensor": (1e-3, 0, 4e-3)}, nominal=69.0, **tags)


@pytest.mark.parametrize(("persistence", "window"), [(1, 0), (1, 3), (3, 0), (3, 7)])
def test_persistence_filters_noise_but_no_stuck_sensor(tmp_path, persistence, window):
    rig = single(decisions=6, persistence=persistence)
    rig.note("Overheat", "AbortCondition", value=72.0, window=window)
    rig.require("FP", "FalsePositive"), rig.require("FN", "FalseNegative")
    result = rig.check(tmp_path)
    alarm = 1 - math.exp(-4e-3) * (1 - has_run(tail(1), persistence, 5 + persistence))
    miss = 1 - math.exp(-1e-3) * has_run(tail(-2), persistence, window or persistence)
    assert [result["FP"].lower, result["FP"].upper] == close_to([alarm] * 2)
    assert [result["FN"].lower, result["FN"].upper] == close_to([miss] * 2)


def test_rare_runs_in_long_phases_keep_their_digits():
    assert runs(1e-9, 1 - 1e-9, 3, 10**7)[0] == close_to(1e-20, 1e-6)
    assert runs(1.0, 1e-30, 4, 4)[1] == close_to(4e-30)


@pytest.mark.parametrize(("persistence", "window"), [(0, 0), (1000, 0), (3, 2), (1, -1)])
def test_impossible_periods(tmp_path, persistence, window):
    rig = single(persistence=persistence)
    rig.note("Overheat", "AbortCondition", value=72.0, window=window), rig.require("FN", "FalseNegative")
    with pytest.raises(mbsa.InputError) as raised:
        rig.check(tmp_path)
    assert "trigger-setting" in codes(raised.value)


def balances(rig, folder):
    return study_triggers(Project.open(rig.m.save(folder / "rig.uml")), Settings(), 1)[0].balances


def test_crews_saved_against_missions_lost(tmp_path):
    rig = Rig(sensors=1, rates={"Sensor": (1e-3, 2e-3, 4e-3)}, crewLossInAbort=0.01)
    rig.note(
        "Fire",
        "AbortCondition",
        value=90.0,
        probability=0.5,
        occurrence=1e-3,
        crewLoss=0.9,
        crewLossInAbort=0.2,
    )
    rig.note("Hot", "AbortCondition", value=70.0, probability=2e-3, crewLoss=0.3, missionSurvival=0.6)
    (found,) = balances(rig, tmp_path)
    saved, lost = 1e-3 * 0.7 + 2e-3 * 0.29 / 2, 2e-3 * 0.6 / 2
    benefit = [saved * math.exp(-3e-3) - 0.01 * fails(6e-3), saved * math.exp(-1e-3) - 0.01 * fails(4e-3)]
    cost = [fails(4e-3) + lost * math.exp(-3e-3), fails(6e-3) + lost * math.exp(-1e-3)]
    assert [found.crew_benefit.lower, found.crew_benefit.upper] == close_to(benefit)
    assert [found.mission_cost.lower, found.mission_cost.upper] == close_to(cost)
    assert [found.crew_loss_without, found.missions_per_crew] == close_to([1.5e-3, cost[1] / benefit[0]])


def test_a_trigger_whose_false_alarms_cost_more_crews_than_it_saves(tmp_path):
    rig = Rig(sensors=1, crewLossInAbort=0.05)
    rig.note("Fire", "AbortCondition", value=90.0, occurrence=1e-5, crewLoss=1.0)
    (found,) = balances(rig, tmp_path)
    assert found.crew_benefit.upper < 0 and found.missions_per_crew is None
