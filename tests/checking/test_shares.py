"""Shares, cut sets, trees and the FMEA of small models, against calculations by hand."""

import math

import pytest

from mbsa.analysis.tree_to_logic import to_logic
from mbsa.checking.explain import explain
from mbsa.checking.methods import solver_of
from mbsa.checking.prepare import prepare
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.readers.shared import shared_model
from mbsa.solvers.faulttree.engine import Analysis
from mbsa.solvers.queries.task import QueryTask
from mbsa.solvers.queries.trees import EXACT
from mbsa.studies.fmea import fmea
from tests.certification.test_conditions import Craft, failed
from tests.models import fails
from tests.support import close_to

SETTINGS = Settings()


def opened(path):
    project = Project.open(path)
    return project, prepare(project)


def condition(tmp_path, *lines, **rates):
    craft = Craft(tmp_path, **rates)
    craft.condition(*lines)
    return opened(craft.model.save(craft.path))[1][0]


def test_the_members_of_a_cut_set_divide_its_risk(tmp_path):
    """A single failure, a pair and a triple, each with a third of the risk."""
    rates = {"a": 0.5e-15, "b": 0.5e-7, "c": 0.5e-8, "d": 0.5e-5, "e": 0.5e-5, "f": 0.5e-5}
    lines = "lost(a)", "lost(b) and lost(c)", "lost(d) and lost(e) and lost(f)"
    found = condition(tmp_path, *lines, **rates).breakdown(SETTINGS, 10)
    shares = {each.name: each for each in found.parts}
    assert [shares[x].contribution for x in "abd"] == close_to([1 / 3, 1 / 6, 1 / 9], 1e-4)
    assert [shares[x].share for x in "abd"] == close_to([1 / 3] * 3, 1e-4)
    assert math.fsum(each.contribution for each in found.parts) == close_to(1)
    assert [shares[x].achievement for x in "ab"] == close_to([1 / 3e-15, 1e-8 / 3e-15], 1e-4)
    assert found.cut_sets_by_order == {1: 1, 2: 1, 3: 1}


def test_a_cut_set_has_the_phases_in_which_it_suffices_and_the_exposure_up_to_them(tmp_path):
    found = condition(tmp_path, "climb: lost(a)", "lost(b) and lost(c)").breakdown(SETTINGS, 10)
    single, pair = found.combinations
    assert (single.faults, single.phases, single.in_every_phase) == (("a",), ("climb",), False)
    assert (pair.order, pair.phases, pair.in_every_phase) == (2, ("climb", "cruise"), True)
    assert [single.value, pair.value] == close_to([failed("a", 0.5), failed("b", 2) * failed("c", 2)])


def diverting(bench, chance=None):
    """The user is lost with both of a pair. After 4 h it flies 6 h more or, on a diversion, 30 h."""
    left, _, _ = (bench.part(name, rate) for name, rate in (("left", 1e-2), ("right", 2e-2), ("idle", 1e-3)))
    bench.part("user", 0.0, required=1)
    bench.vehicle.connect("left.out", "user.in"), bench.vehicle.connect("right.out", "user.in")
    mission = bench.mission
    first, usual, diversion = bench.phases = [
        mission.phase(*x) for x in (("out", 4), ("on", 6), ("away", 30))
    ]
    mission.sequence(mission.start, first, fork := mission.decision(), usual, mission.end)
    mission.flow(fork, diversion, chance, guard=None if chance else left)
    mission.flow(diversion, mission.end)
    bench.check("user")
    return opened(bench.path)[1][0]


@pytest.mark.parametrize("chance", [None, 0.25])
def test_the_tree_of_a_mission_that_branches_has_the_probability_of_the_verdict(bench, chance):
    if chance:
        expected = sum(x * fails(1e-2, y) * fails(2e-2, y) for x, y in ((chance, 34), (1 - chance, 10)))
    else:
        expected = fails(1e-2, 4) * fails(2e-2, 34) + (fails(1e-2, 10) - fails(1e-2, 4)) * fails(2e-2, 10)
    tree = diverting(bench, chance).fault_tree()
    compiled = to_logic(tree)
    assert (tree.top.label, tree.top.is_disjoint) == (EXACT, True)
    assert Analysis(compiled.logic, compiled.top, SETTINGS).probability(compiled.probabilities()) == close_to(
        expected
    )


def test_a_cut_set_that_counts_only_after_another_fault_has_diverted_the_mission(bench):
    trigger, _ = bench.part("trigger", 1e-2), bench.part("chute", 1e-3)
    mission = bench.mission
    first, emergency = bench.phases = [mission.phase("fly", 4), mission.phase("descend", 1)]
    mission.sequence(mission.start, first, fork := mission.decision(), mission.end)
    mission.flow(fork, emergency, guard=trigger), mission.flow(emergency, mission.end)
    bench.check("chute", phases=[emergency], scope="during")
    found = opened(bench.path)[1][0].breakdown(SETTINGS, 5)
    (only,) = found.combinations
    assert (only.phases, only.value) == (("descend",), close_to(fails(1e-2, 4) * fails(1e-3, 5)))
    assert [each.contribution for each in found.parts] == close_to([0.5, 0.5], 0.02)


def test_all_rates_are_tried_in_a_few_passes(bench, monkeypatch):
    rates = [1e-6 * 2**n for n in range(12)]
    bench.part("user", 0.0)
    for at, rate in enumerate(rates):
        bench.part(f"p{at}", rate), bench.vehicle.connect(f"p{at}.out", "user.in")
    bench.check("user", limit=fails(sum(rates) - 2e-4))
    passes, values_for = [], QueryTask.values_for
    monkeypatch.setattr(QueryTask, "values_for", lambda *given: passes.append(1) or values_for(*given))
    project, (task,) = opened(bench.path)
    found = explain(project, task, SETTINGS, 10)
    assert [each.needed_rate for each in found.remedies] == close_to([x - 2e-4 for x in rates[:7:-1]], 2e-2)
    assert all(each.needed_rate <= (each.rate - 2e-4) * (1 + 1e-9) for each in found.remedies)
    hazard = 10 * sum(rates)
    slopes = [10 * rate / math.expm1(hazard) for rate in reversed(rates)]
    assert [each.elasticity for each in found.sensitivities] == close_to(slopes, 1e-3)
    assert len(passes) < len(rates)


def test_a_mode_has_an_end_effect_only_where_it_suffices(bench):
    for name, rate, required in (("supply", 1e-5, None), ("voter", 1e-6, 2), ("user", 1e-7, None)):
        bench.part(name, rate, required=required)
    for name, rate in (("x", 1e-3), ("y", 2e-3), ("z", 3e-3)):
        bench.part(name, rate), bench.part(f"{name}Amp", 1e-4)
        for source, target in (("supply", name), (name, f"{name}Amp"), (f"{name}Amp", "voter")):
            bench.vehicle.connect(f"{source}.out", f"{target}.in")
    bench.vehicle.connect("voter.out", "user.in")
    bench.check("user", name="Loss of the signal")
    project, tasks = opened(bench.path)
    rows = {x.parts[0]: x for x in fmea(shared_model(project), solver_of(project), tasks, SETTINGS).modes}
    sensor, supply = rows["x"], rows["supply"]
    assert (sensor.effects, sensor.stopped_at, sensor.end_effects) == (["xAmp in error"], ["voter.in"], [])
    assert (sensor.further_failures, rows["z"].further_failures) == ({"user": ["z"]}, {"user": ["y"]})
    assert supply.next_effects == ["x in error", "y in error", "z in error"]
    assert (supply.end_effects, supply.further_failures) == (["Loss of the signal"], {})


def test_a_hurried_estimate_knows_that_parts_recover(bench):
    """Over the whole flight the pair is far likelier to fail than the eight others, but hardly ever both at once."""
    bench.part("vote", 0.0, required=1), bench.part("user", 0.0)
    bench.vehicle.connect("vote.out", "user.in")
    for name in "xy":
        bench.part(name, 1e-3, recovery_rate=2.0), bench.vehicle.connect(f"{name}.out", "vote.in")
    for at in range(8):
        bench.part(f"p{at}", 1e-7), bench.vehicle.connect(f"p{at}.out", "user.in")
    (result,) = bench.check("user").requirements
    shares = {x.name: x for x in opened(bench.path)[1][0].breakdown(SETTINGS, 30, hurried=True).parts}
    single = fails(1e-7) / result.value
    assert shares["p0"].estimated and shares["p0"].contribution == close_to(single, 1e-2)
    assert [shares["x"].share, 2 * shares["x"].contribution] == close_to([1 - 8 * single] * 2, 1e-2)
