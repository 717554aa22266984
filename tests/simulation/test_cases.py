"""The PSAM8 and holdup tank benchmarks, against independently computed values."""

import pytest

from mbsa.checking.prepare import prepare
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.solvers.simulation.sampling import SimulationOptions
from mbsa.studies.simulate import simulate
from tests.simulation.models import agrees
from tests.support import SAMPLES, close_to
from tools.samples import psam8

PSAM8 = {
    (True, "none"): [0.9888427, 0.9875856, 0.9688896, 0.9104581, 0.7858375, 0.7850521, 0.7140671],
    (False, "none"): [0.9889519, 0.9876947, 0.9696462, 0.9150979, 0.8103506, 0.8095406, 0.7467761],
    (True, "open"): [0.5693727, 0.5686489, 0.1436918, 1.881149e-2, 3.817918e-4, 3.814102e-4, 8.341909e-5],
    (True, "all"): [
        6.25856e-2,
        5.283972e-2,
        5.635781e-4,
        1.040663e-9,
        1.321703e-15,
        1.028315e-15,
        8.086155e-18,
    ],
}
PHASE_ENDS = [5520, 5856, 14899.2, 41179.2, 68037.7, 68537.7, 78039.2]


@pytest.mark.parametrize("variant", PSAM8)
def test_psam8_is_exact_at_the_end_of_every_phase(variant, tmp_path):
    task = prepare(Project.open(psam8.model(*variant).save(tmp_path / "model.uml")))[1]
    (case,) = task.solve(Settings()).cases
    curve = {round(point.time, 1): point.value for point in case.curve}
    assert [curve[time] for time in PHASE_ENDS] == close_to(PSAM8[variant], 1e-6)
    assert case.estimate.lower == case.estimate.upper == curve[PHASE_ENDS[-1]]


def test_psam8_simulated_agrees():
    project = Project.open(SAMPLES / "psam8" / "model.uml")
    study = simulate(
        project, Settings(), route="simulation", how=SimulationOptions(guided=False, histories=4000)
    ).study
    places = {round(moment.time, 1): at for at, moment in enumerate(study.moments)}
    for time, expected in zip(PHASE_ENDS, PSAM8[True, "none"], strict=True):
        assert agrees(study.estimate([len(study.program.end_states)], places[time]), expected, 0.02)


@pytest.mark.parametrize(
    ("file", "overrides", "guided", "at_500", "at_1000"),
    [
        ("model.uml", [], False, (0.08303984, 0.4066043), (0.1177749, 0.4853809)),
        ("model.uml", ["Pump2::flow.initial=0.3"], False, (0.1756921, 0.4052606), (0.2362056, 0.4852068)),
        ("rare.uml", [], True, (1.242049e-12, 3.580919e-8), (1.005883e-11, 1.443252e-7)),
    ],
)
def test_holdup_tank(file, overrides, guided, at_500, at_1000):
    project = Project.open(SAMPLES / "holdup_tank" / file, overrides=overrides)
    study = simulate(project, Settings(), how=SimulationOptions(guided=guided, histories=20_000)).study
    assert study.program.end_states == ("DryOut", "Overflow")
    for moment, expected in ((9, at_500), (19, at_1000)):
        assert all(agrees(study.estimate([at], moment), value, 0.05) for at, value in enumerate(expected))
