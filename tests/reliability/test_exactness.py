import math
import random
from itertools import product

import pytest

from tests.models import codes, fails
from tests.reliability.models import function, require
from tests.support import close_to


@pytest.mark.parametrize("seed", range(25))
def test_phases_that_share_parts_against_every_order_of_failures(bench, seed):
    pick = random.Random(seed)
    lives = [
        (pick.uniform(0.01, 0.1), pick.choice([1, 1, 0.7, 2.5]), pick.choice([0.0, 4.0])) for _ in range(4)
    ]
    parts = []
    for number, (rate, shape, age) in enumerate(lives):
        block = bench.block(f"B{number}", rate).apply(
            "Reliability", "WeibullLife", shape=float(shape), age=age
        )
        parts.append(bench.vehicle.part(f"p{number}", block))
    steps, phases, idle = [], [], seed % 3 == 0
    for number in range(3):
        used = pick.sample(range(4), pick.randint(1, 4))
        steps.append((used, pick.randint(1, len(used)), pick.uniform(1, 5), pick.choice([1, 2])))
        needed = function(bench, f"f{number}", [parts[each] for each in used], steps[-1][1])
        phase = bench.mission.phase(f"step{number}", steps[-1][2], load=steps[-1][3])
        phases.append(phase.apply("Reliability", "PhaseFunctions", functions=[needed]))
    bench.fly(*phases), require(bench, idleAgeing=idle)

    def alive(part, after):
        rate, shape, age = lives[part]
        hours = sum(time * load for used, _, time, load in steps[:after] if idle or part in used)
        scale = 1 / rate / math.gamma(1 + 1 / shape)
        return math.exp((age / scale) ** shape - ((age + hours) / scale) ** shape) if after <= 3 else 0

    expected = sum(
        math.prod(alive(part, end) - alive(part, end + 1) for part, end in enumerate(ends))
        for ends in product(range(4), repeat=4)
        if all(
            sum(ends[part] > at for part in used) >= required for at, (used, required, *_) in enumerate(steps)
        )
    )
    assert bench.check()["M"].value == close_to(expected)


def test_a_loop_is_averaged(bench):
    mission = bench.mission
    bench.phases = [fly := mission.phase("fly")]
    fly.apply("Reliability", "PhaseFunctions", functions=[function(bench, "f", [bench.part("a", 1e-3)])])
    (
        mission.sequence(mission.start, fly, again := mission.decision(), mission.end),
        mission.flow(again, fly, 0.5),
    )
    require(bench)
    once = math.exp(-1e-3)
    assert 1 - bench.check()["M"].value == close_to(1 - 0.5 * once / (1 - 0.5 * once))


def test_an_inactive_part_provides_nothing(bench):
    engines = bench.part("engine", 1e-2, 2)
    phase = bench.mission.phase("fly", 10, configuration=bench.vehicle.configuration("One", {"engine": 1}))
    (
        bench.fly(
            phase.apply("Reliability", "PhaseFunctions", functions=[function(bench, "f", [engines], 1)])
        ),
        require(bench),
    )
    assert bench.check()["M"].value == close_to(1 - fails(1e-2))


def test_a_mission_that_requires_nothing_is_no_pass(bench):
    bench.part("a", 1e-3), require(bench)
    assert codes(bench.errors()) == ["route"]
