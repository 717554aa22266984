"""Every method and every solver must answer a random vehicle as the brute force does, and never pass it falsely."""

import math
import os

import pytest

from mbsa.checking.prepare import prepare
from mbsa.checking.solve import solve
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from tests.one_model.brute_force import BruteForce
from tests.one_model.vehicles import large_vehicle, random_vehicle, write

SEEDS = range(*map(int, os.environ.get("MBSA_SEEDS", "0:12").split(":")))
"""Set MBSA_SEEDS to 100:500, say, for a longer search."""
SETTINGS = {
    "auto": Settings(max_states=40_000),
    "diagram": Settings(solver="diagram", max_states=40_000),
    "chain": Settings(solver="chain"),
    "storm": Settings(solver="storm", max_states=6000),
    "starved": Settings(max_states=12),
}


def truths(vehicle, strained=False):
    """For each requirement, bounds on its value. That of REL is the probability of failing."""
    force = BruteForce(vehicle, strained)
    in_window = force.value(window=vehicle.window)
    routes = force.routes() if vehicle.has_fixed_routes else [None]
    worst = max(force.value(route=route) for route in routes)
    more = force.value(vehicle.metric, vehicle.window, vehicle.end)
    return {"UDP": in_window, "MORE": more, "PRA": in_window, "REL": worst, "TRG": worst}, force.slices > 1


def complaints(vehicle, folder, settings=SETTINGS):
    """Yields what is wrong, and None for each answer that is right and exact."""
    truth, is_rough = truths(vehicle)
    strained = truths(vehicle, strained=True)[0] if vehicle.dependency else truth
    slack = 3e-3 if is_rough else 1e-7
    # Each limit is just out of reach, so that no requirement may pass.
    limits = {name: max(truth[name][0], strained[name][0]) * (1 - 5e-3) for name in truth}
    if vehicle.metric == "mttf":
        limits["MORE"] = min(truth["MORE"][1], strained["MORE"][1]) * (1 + 5e-3)
    is_open = {name for name, limit in limits.items() if not 1e-14 < limit < math.inf}
    limits |= dict.fromkeys(is_open, 0.5)
    project = Project.open(write(vehicle, folder / "vehicle.uml", limits | {"REL": 1 - limits["REL"]}))
    for task in prepare(project):
        name = task.claim.id
        least, most = truth[name]
        for solver, each in settings.items():
            result = solve(task, each)
            if result.verdict == "pass" and name not in is_open:
                yield f"{name} passes falsely by {solver}: {result.value} for {truth[name]} or {strained[name]}"
            if result.lower is None or result.upper is None:
                continue
            lower, upper, noise = result.lower, result.upper, 1e-28
            if name == "REL":
                lower, upper, noise = 1 - upper, 1 - lower, 3e-16
            # These methods give no credit for recovery, and a trigger's lower bound drops what may be harmless.
            is_pessimistic = name in ("REL", "TRG") and any(part.recovers for part in vehicle.parts)
            lower = 0 if is_pessimistic else lower
            if name == "TRG" and not is_pessimistic and not vehicle.dependency and "exact" in result.method:
                lower = upper
            if not (lower <= most * (1 + slack) + noise and least * (1 - slack) - noise <= upper):
                yield f"{name} by {solver} ({result.method}): {lower} to {upper} misses {least} to {most}"
            elif upper <= lower * (1 + 1e-3):
                yield None


@pytest.mark.parametrize("seed", [*SEEDS, 22, 2200])  # the last two once found faults
def test_every_method_and_solver_agrees_with_the_brute_force(seed, tmp_path):
    assert list(filter(None, complaints(random_vehicle(seed), tmp_path))) == []


def disagreements(vehicle, folder):
    """Each limit is out of reach, so a solver stops as soon as its bounds are close or its budget is spent."""
    path = write(vehicle, folder / "vehicle.uml", dict.fromkeys(["UDP", "MORE", "PRA", "REL", "TRG"], 1e-30))
    budgets = [("diagram", 40_000), ("chain", 150), ("auto", 12)]
    for task in (each for each in prepare(Project.open(path)) if each.claim.id in ("UDP", "MORE")):
        results = [solve(task, Settings(solver=name, max_states=most)) for name, most in budgets]
        yield from (each.reason for each in results if "internal fault" in each.reason)
        bounds = [
            (x.lower, x.upper, x.method) for x in results if x.lower is not None and x.upper is not None
        ]
        if bounds and max(x[0] for x in bounds) > min(x[1] for x in bounds) * (1 + 1e-7):
            yield f"{task.claim.id}: {bounds}"


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_solvers_bounds_overlap_on_larger_vehicles(seed, tmp_path):
    assert list(disagreements(large_vehicle(seed), tmp_path)) == []


@pytest.mark.parametrize("seed", [10, 30, 52])
def test_the_contributions_add_up(seed, tmp_path):
    """In these vehicles the logic names a fault that makes no difference."""
    limits = dict.fromkeys(["UDP", "MORE", "PRA", "REL", "TRG"], 0.5)
    udp = prepare(Project.open(write(random_vehicle(seed), tmp_path / "vehicle.uml", limits)))[-1]
    assert sum(each.contribution for each in udp.breakdown(SETTINGS["auto"], 2).parts) == pytest.approx(
        1, abs=1e-3
    )
