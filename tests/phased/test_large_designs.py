"""Sizes at which only closed forms can tell."""

import math

import numpy as np
import pytest

import mbsa
from benchmarks import designs
from mbsa.system.project import Project
from tests.support import SAMPLES, close_to


def survival(stages, exposure):
    """Of the voted stages, at exposures in load-seconds."""
    works = np.ones_like(exposure)
    for stage in range(stages):
        channels, voter = designs.stage_rates(stage)
        a, b, c = (np.exp(-rate * exposure / 3600) for rate in channels)
        works *= (a * b + a * c + b * c - 2 * a * b * c) * np.exp(-voter * exposure / 3600)
    return works


def test_fifty_voted_stages_are_bounded_around_the_closed_form(tmp_path):
    # The last voter is free of error only on missions on which the GPS never fails, so both loops are geometric.
    rounds = np.arange(1, 4000)
    lengths = np.zeros(8000)
    lengths[2 * rounds] = 0.99 ** (rounds - 1) * 0.01
    halves = np.convolve(np.append(0, lengths[2 * rounds]), lengths)
    exposure = 180 + np.arange(len(halves)) / 2
    expected = 1 - halves @ (survival(50, exposure) * np.exp(-1e-2 * exposure / 3600))
    result = mbsa.check(designs.voted_stages(tmp_path / "voted.uml", 50), write=False)["R1"]
    assert result.lower <= expected * (1 + 1e-11) and expected <= result.upper * (1 + 1e-11)
    assert result.upper / result.lower < 1.001


def test_many_unlike_recovering_pairs_are_bounded_around_the_closed_form(bench):
    works, hours = 0.0, 10
    bench.part("user", 1e-9)
    for pair in range(20):
        bench.part(f"vote{pair}", required=1)
        bench.vehicle.connect(f"vote{pair}.out", "user.in")
        step = np.ones((1, 1))
        for side, rate, recovery in [("a", 1e-4 * (1 + pair), 0.5), ("b", 3e-4, 0.1 * (1 + pair))]:
            bench.part(f"{side}{pair}", rate, recovery_rate=recovery)
            bench.vehicle.connect(f"{side}{pair}.out", f"vote{pair}.in")
            spared, cleared = math.exp(-rate), -math.expm1(-recovery)
            step = np.kron(step, [[spared, 1 - spared], [cleared * spared, 1 - cleared * spared]])
        works += math.log(np.linalg.matrix_power(step[:3, :3], hours)[0].sum())
    result = bench.check("user")["user"]
    assert result.method == "independent sections"
    assert (
        result.lower <= -math.expm1(works - 1e-9 * hours) * (1 + 1e-8) <= result.upper < result.lower * 1.001
    )


@pytest.mark.parametrize("seconds", [60, 3600 * 87_660])
def test_any_number_of_ticks_at_400_hz(bench, seconds):
    rate, recovery, hours = 1e-9, 0.5, seconds / 3600
    bench.part("sensor", rate, recovery_rate=recovery, frequency=400)
    bench.fly(bench.mission.phase("run", hours))
    both = rate + recovery
    expected = rate / both * (hours + math.expm1(-both * hours) / both)
    # The continuous-time formula differs by about half a tick.
    assert bench.check("sensor", metric="downtime", limit=1)["sensor"].value == close_to(
        expected, 1e-2 / seconds + 1e-6
    )


def test_the_hexacopter():
    path = SAMPLES / "hexacopter" / "model.uml"
    result = mbsa.check(path, write=False)
    assert len(Project.open(path).parts) > 60
    assert (result.verdict, len(result.requirements), result.diagnostics) == ("pass", 12, ())
    assert all(each.upper / each.lower < 1.001 for each in result.requirements)
    # Takeoff is 45 s at load 2; only single points and pairs of rotors count.
    single = 1e-6 + 1e-6 + 2e-7 + 1e-6 + 0.02 * 8e-5 + 0.1 * 4e-5 + 0.01 * 1.5e-4
    imu = 2e-4 * (3 * 0.02 + 3 * 0.01) / (0.97 + 0.04 + 0.03)
    assert result["H2"].value == close_to((single + imu) / 40 + 15 * (3e-4 / 40) ** 2, 2e-4)
