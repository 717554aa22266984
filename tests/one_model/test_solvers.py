"""Forcing a solver, checking by a second one, and handing the chains to Storm as files."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from mbsa.analysis.features import Feature
from mbsa.analysis.slicing import Slice
from mbsa.checking.prepare import prepare
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.solvers.markov import storm
from mbsa.solvers.queries.choice import SliceSolver
from tests.gate.drafts import by_id, mbsa, mbsa_json
from tests.one_model.test_methods import Craft, fails, risks, steered
from tests.support import close_to

KINDS = ["PRA", "REL", "TRG", "UDP"]
WITH_A_SPARE = 9.026e-3


@pytest.fixture
def craft(tmp_path):
    craft = steered(tmp_path, swap_failure=0.2)
    craft.model.save(craft.path)
    return craft


@pytest.mark.parametrize(
    ("solver", "label"), [("storm", "Storm"), ("chain", "phase op"), ("diagram", "decision d")]
)
def test_a_forced_solver_is_the_one_that_runs(craft, solver, label):
    status, document = mbsa_json("check", craft.path, "--no-write", "--solver", solver)
    assert status == 0
    for name, found in by_id(document).items():
        assert found["method"].startswith(label)
        assert (1 - found["value"] if name == "REL" else found["value"]) == close_to(WITH_A_SPARE, 1e-4)


def test_a_forced_solver_leaves_undecided_what_it_cannot_take(tmp_path):
    craft = Craft(tmp_path)
    craft.model.requirement("R", parts=[craft.part("pump", 1e-3)], metric="mttf", limit=1), craft.fly()
    assert craft.check()["R"].verdict == "pass"
    for solver in ("diagram", "simulation"):
        found = craft.check(solver=solver)["R"]
        assert (found.verdict, "--solver" in found.reason) == ("undecided", True)
    assert mbsa("check", craft.path, "--solver", "abacus").exit_code == 2


def test_a_cross_check_reports_a_second_solver(craft):
    result = craft.check(cross_check=True)
    assert result.verdict == "pass"
    for found in result.requirements:
        (second,) = found.solution.details["cross_check"]
        assert second["agrees"] and second["solver"] != found.worst.estimate.solver
        assert second["value"] == close_to(found.value)


@pytest.mark.parametrize("wrong", ["storm", "diagram"])
def test_solvers_that_disagree_leave_it_undecided(craft, monkeypatch, wrong):
    right = SliceSolver.figures

    def figures(*arguments):
        found = right(*arguments)
        scale = 0.999 if found.solver == wrong else 1
        return replace(found, bounds=tuple((scale * lower, scale * upper) for lower, upper in found.bounds))

    monkeypatch.setattr(SliceSolver, "figures", figures)
    status, document = mbsa_json("check", craft.path, "--no-write", "--cross-check")
    assert status == 3
    assert {(x["verdict"], "disagree" in x["reason"]) for x in document["requirements"]} == {
        ("undecided", True)
    }


def test_one_requirement_is_checked_alone_and_nothing_is_stored(craft):
    before = craft.path.read_bytes()
    status, document = mbsa_json("check", craft.path, "--requirement", "REL", "--requirement", "UDP")
    assert (status, sorted(by_id(document)), craft.path.read_bytes()) == (0, ["REL", "UDP"], before)
    done = mbsa("check", craft.path, "--requirement", "UPD")
    assert (done.exit_code, "did you mean" in done.output) == (2, True)


def test_storm_solves_the_export_of_every_kind_of_requirement(craft, tmp_path):
    assert mbsa("export", craft.path, "--to", "prism", "-o", tmp_path / "out").exit_code == 0
    values = dict.fromkeys(KINDS, 0.0)
    for path in (tmp_path / "out").glob("*.prism"):
        lines = path.with_suffix(".props").read_text(encoding="utf-8").splitlines()
        properties = [line.rstrip(";") for line in lines if not line.startswith("//")]
        value = storm.build(path.read_text(encoding="utf-8"), properties).value()
        values[path.name[:3]] = max(values[path.name[:3]], value)
    assert values == close_to(dict.fromkeys(KINDS, WITH_A_SPARE), 1e-4)


def test_a_feature_that_no_solver_declares_is_never_passed(craft, monkeypatch):
    known = Slice.features.func
    monkeypatch.setattr(Slice, "features", property(lambda cut: known(cut) | {"icing"}))
    result = craft.check()
    assert {(x.verdict, "icing" in x.reason) for x in result.requirements} == {("undecided", True)}


def test_a_mix_that_no_solver_takes_is_bounded(tmp_path):
    """No solver follows a Weibull life through recoveries. Without any, both pumps would fail with `worst`."""
    craft = Craft(tmp_path)
    craft.part("pump", 0.01, 2, recovery_rate=0.1), craft.fly([("fly", 10, 1)])
    craft.blocks["pump"].apply("Reliability", "WeibullLife", shape=2.0)
    craft.model.requirement("R", parts=[craft.part("engine", 1e-6, required=1)], limit=5e-5)
    craft.system.connect("pump.out", "engine.in")
    result, worst = craft.check(), fails(0.01 * math.pi / 4) ** 2
    assert (result.verdict, Feature.WEAR_WITH_RECOVERY in result["R"].reason) == ("undecided", True)
    assert (result["R"].lower, risks(result)["R"]) == close_to((1e-5, 1e-5 + worst), 1e-3)


@pytest.mark.parametrize(("shape", "hours"), [(12, 150), (50, 330)])
def test_a_sharp_wear_out_is_not_lost_between_the_ticks_that_are_summed(tmp_path, shape, hours):
    """The belt is all but sure to fail once, after its mean life of 100 hours."""
    craft = Craft(tmp_path)
    belt = craft.part("belt", 0.01)
    (
        craft.blocks["belt"].apply("Reliability", "WeibullLife", shape=float(shape)),
        craft.fly([("fly", hours, 1)]),
    )
    craft.model.requirement("count", parts=[belt], metric="number_of_failures", limit=0.9)
    craft.model.requirement("down", parts=[belt], metric="downtime", limit=1.0)
    assert risks(craft.check()) == close_to({"count": 1, "down": hours - 100}, 1e-4)


def test_a_guard_on_a_failure_within_the_last_phase(tmp_path):
    craft = Craft(tmp_path)
    mission, winch, _ = craft.mission, craft.part("winch", 0.01), craft.part("gps", 0.05)
    out, back, rescue = (mission.phase(name, 10) for name in ("out", "back", "rescue"))
    mission.sequence(mission.start, out, back, decision := mission.decision(), mission.end)
    mission.flow(decision, rescue).add("guard", "LiteralString", value="fails(gps)")
    mission.flow(rescue, mission.end)
    craft.model.requirement("R", parts=[winch], phases=[rescue], scope="during", limit=0.01)
    assert craft.check()["R"].value == close_to((fails(1.0) - fails(0.5)) * fails(0.3))
    assert craft.check(solver="chain").verdict == "undecided"


@pytest.mark.parametrize(("shape", "dormancy", "hours"), [(0.3, 0.0, 1), (3.0, 0.3, 150), (10.0, 0.0, 50)])
def test_a_spare_that_wears_is_bounded_around_the_integral(tmp_path, shape, dormancy, hours):
    craft = Craft(tmp_path)
    members = [craft.part("main", 0.01), craft.part("spare", 0.01)]
    craft.blocks["spare"].apply("Reliability", "WeibullLife", shape=shape)
    craft.model.requirement("R", parts=[craft.part("user", 0, required=1)], limit=0.9)
    craft.system.connect("main.out", "user.in"), craft.system.connect("spare.out", "user.in")
    craft.note("PRA", "Redundancy", members=members, kind="standby", dormancy=dormancy)
    craft.fly([("fly", hours, 1)])

    def density(swap):
        age = dormancy * swap + hours - swap
        return 0.01 * math.exp(-0.01 * swap) * fails((0.01 * math.gamma(1 + 1 / shape) * age) ** shape)

    found = craft.check()["R"]
    assert found.lower <= quad(density, 0, hours)[0] <= found.upper < 1.02 * found.lower
    # Samples and advice in flight take the value by another way, which must not fall short either.
    (task,) = prepare(Project.open(craft.path))
    columns = task.values_for({source: np.full(2, rate) for source, rate in task.rates().items()}, Settings())
    assert quad(density, 0, hours)[0] <= columns.min() < 1.05 * found.lower


@pytest.mark.parametrize(
    ("guard", "hours"), [("not lost(gps)", 20), ("count(failed(gps)) < 1", 20), ("lost(gps)", 1)]
)
def test_a_guard_at_the_start_reads_a_sound_vehicle(tmp_path, guard, hours):
    craft = Craft(tmp_path)
    mission = craft.mission
    mission.sequence(mission.start, decision := mission.decision(), mission.phase("hop", 1), mission.end)
    mission.flow(decision, tour := mission.phase("tour", 20)).add("guard", "LiteralString", value=guard)
    mission.flow(tour, mission.end)
    craft.model.requirement("R", parts=[craft.part("gps", 0.01)], limit=0.1)
    assert craft.check()["R"].value == close_to(fails(0.01 * hours))
