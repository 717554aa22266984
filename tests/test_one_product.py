"""Three methods, one model, failure data typed once."""

import math

import pytest

import mbsa
from mbsa.modelling import ModelBuilder
from tests.support import close_to, run


@pytest.fixture
def model(bench):
    """Two of three sensors with a common cause, and a controller, over two phases with loads."""
    sensor, controller = bench.part("sensor", 2e-3, 3), bench.part("controller", 1e-4, required=2)
    bench.vehicle.connect("sensor.out", "controller.in")

    def add(name, profile, stereotype, **tags):
        return bench.model.add("packagedElement", "Class", name).apply(profile, stereotype, **tags)

    add("Heat", "PRA", "CommonCause", members=[sensor], factors=[0.05])
    sense = add("sense", "Reliability", "Function", logic="kOfN", required=2, needs=[sensor])
    control = add("control", "Reliability", "Function", needs=[sense, controller])
    control.apply("PRA", "Function", performedBy=[controller])
    stable = add("stable", "PRA", "PerformanceConstraint", functions=[control])
    add("outvoted", "PRA", "ViolationExplanation", constraint=stable, causes=[sensor], atLeast=2)
    add("dead", "PRA", "ViolationExplanation", constraint=stable, causes=[controller])
    phases = [bench.mission.phase("climb", 2, load=3), bench.mission.phase("cruise", 8)]
    bench.fly(*(phase.apply("Reliability", "PhaseFunctions", functions=[control]) for phase in phases))
    bench.model.requirement("udp", parts=[controller], limit=0.01)
    bench.model.requirement("pra").apply("PRA", "RiskLimit", value=0.01, functions=[control])
    bench.model.requirement("function").apply("Reliability", "MissionReliability", value=0.99)
    return bench.model.save(bench.path)


@pytest.mark.parametrize("rate", [2e-3, 5e-3])
def test_the_same_question_gets_the_same_number(model, rate):
    alone = -math.expm1(-0.95 * rate * 14)
    expected = 1 - (1 - 3 * alone**2 + 2 * alone**3) * math.exp(-(0.05 * rate + 1e-4) * 14)
    result = mbsa.check(model, overrides=[f"Sensor.failureRate={rate}"])
    assert [result["udp"].value, result["pra"].value, 1 - result["function"].value] == close_to(
        [expected] * 3
    )
    assert {each.verdict for each in result.requirements} == {"pass" if expected <= 0.01 else "fail"}
    assert result.diagnostics == ()


def test_an_export_names_the_requirements_that_it_leaves_out(model):
    done = run("export", model, "--to", "depm")
    assert (done.returncode, "constant rates: function, pra" in done.stderr) == (0, True)


def test_every_method_judges_a_worn_part(model):
    opened = ModelBuilder.open(model)
    opened.find_block("Controller").apply("Reliability", "WeibullLife", shape=3.0, age=4e4)
    result = mbsa.check(opened.save(), write=False)
    alone, pace = -math.expm1(-0.95 * 2e-3 * 14), 1e-4 * math.gamma(4 / 3)
    wear = (pace * (4e4 + 14)) ** 3 - (pace * 4e4) ** 3
    expected = 1 - (1 - 3 * alone**2 + 2 * alone**3) * math.exp(-0.05 * 2e-3 * 14 - wear)
    assert [result["udp"].value, result["pra"].value, 1 - result["function"].value] == close_to(
        [expected] * 3
    )
    assert run("pra", model).returncode == 1
    assert run("check", model, "--format", "html").returncode == 1
