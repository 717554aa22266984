"""Sizes at which only closed forms can tell."""

import math
from itertools import product

import numpy as np
import pytest

import mbsa
from benchmarks import designs
from mbsa.design.project import Project
from tests.models import fails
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
            spared, cleared = math.exp(-rate / 3600), -math.expm1(-recovery / 3600)
            step = np.kron(step, [[spared, 1 - spared], [cleared * spared, 1 - cleared * spared]])
        works += math.log(np.linalg.matrix_power(step[:3, :3], 3600 * hours)[0].sum())
    chosen = bench.check("user")["user"]
    on_chain = mbsa.check(bench.path, write=False, settings=mbsa.Settings(solver="chain"))["user"]
    assert (chosen.method, on_chain.method) == (
        "decision diagram, by failure frequency",
        "independent sections",
    )
    for result in (chosen, on_chain):
        # The powers of the matrices are good to about six digits.
        assert result.lower / (1 + 1e-6) <= -math.expm1(works - 1e-9 * hours) <= result.upper * (1 + 1e-6)
        assert result.upper < result.lower * 1.001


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


def test_cross_strapped_lanes_follow_their_transfer_matrix(bench):
    """Each channel needs its own lane or the next one of the stage before."""
    lanes = list(product((0, 1), repeat=3))
    chances = {(1, 1, 1): 1.0}
    for stage in range(40):
        rates = [1e-3 * (1 + lane + stage / 7) for lane in range(3)]
        for lane, rate in enumerate(rates):
            bench.part(f"c{stage}_{lane}", rate, required=1 if stage else None)
            for source in (lane, (lane + 1) % 3) if stage else ():
                bench.vehicle.connect(f"c{stage - 1}_{source}.out", f"c{stage}_{lane}.in")
        following = dict.fromkeys(lanes, 0.0)
        for (before, chance), now in product(chances.items(), lanes):
            works = [max(before[at], before[(at + 1) % 3]) * (1 - fails(rates[at])) for at in range(3)]
            following[now] += chance * math.prod(p if up else 1 - p for p, up in zip(works, now, strict=True))
        chances = following
    bench.part("user", required=2)
    for lane in range(3):
        bench.vehicle.connect(f"c39_{lane}.out", "user.in")
    expected = sum(chance for state, chance in chances.items() if sum(state) < 2)
    assert bench.check("user")["user"].value == close_to(expected, 1e-3)


def test_faults_beside_a_shared_supply_count_towards_the_limit(bench):
    """The spares rest in the second phase, so no shock spectrum applies."""
    bench.part("user", 1e-6), bench.part("bus", 1e-6)
    for pair in range(24):
        bench.part(f"vote{pair}", required=1)
        bench.vehicle.connect(f"vote{pair}.out", "user.in")
        for side in ("main", "other", "spare"):
            bench.part(f"{side}{pair}", 1e-7 * (1 + pair))
            bench.vehicle.connect(f"{side}{pair}.out", f"vote{pair}.in")
        bench.vehicle.connect("bus.out", f"main{pair}.in")
    resting = bench.vehicle.configuration("Resting", {f"spare{pair}": 0 for pair in range(24)})
    bench.fly(bench.mission.phase("first", 1), bench.mission.phase("second", 1, configuration=resting))
    result = bench.check("user", metric="number_of_failures", phases=bench.phases[1:], scope="during")["user"]
    # Pairs of faults add about a thousandth.
    assert (result.lower, result.upper) == close_to((1e-6, 1e-6), 2e-2)


def test_an_abort_on_the_watched_part_leaves_its_mttf_as_it_is(bench):
    bench.part("user", 1e-5)
    hours = np.arange(20_000)
    works = np.exp(-1e-5 * hours)
    for pair in range(20):
        bench.part(f"vote{pair}", required=1)
        bench.vehicle.connect(f"vote{pair}.out", "user.in")
        for side, rate in [("a", 1e-4 * (1 + pair)), ("b", 3e-4)]:
            bench.part(f"{side}{pair}", rate)
            bench.vehicle.connect(f"{side}{pair}.out", f"vote{pair}.in")
        works *= 1 - np.expm1(-1e-4 * (1 + pair) * hours) * np.expm1(-3e-4 * hours)
    mission = bench.mission
    bench.phases = out, back = mission.phase("out", 2), mission.phase("back", 3)
    mission.sequence(mission.start, out, healthy := mission.decision(), back, mission.end)
    mission.flow(healthy, mission.end, guard=bench.vehicle["user"])
    result = bench.check("user", metric="mttf", limit=1)["user"]
    assert (result.lower, result.upper) == close_to((works.sum() - 0.5,) * 2, 1e-4)  # the trapezoidal rule
