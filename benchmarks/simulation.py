"""The exact route on PSAM8, and the speed, gain and honesty of simulation on the holdup tank."""

import json
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import SAMPLES, Figure, mbsa
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.solvers.simulation.sampling import SimulationOptions
from mbsa.studies.simulate import simulate

TANK, RARE = (SAMPLES / "holdup_tank" / name for name in ("model.uml", "rare.uml"))
RARE_VALUES = 1.005883e-11, 1.443252e-7
SEEDS = 20


def _checked(what, model, expected, tolerance, seconds, *flags) -> Figure:
    run = mbsa("check", model, "--no-write", "--format", "json", *flags, repeat=1)
    values = [each["value"] for each in json.loads(run.output)["requirements"]]
    right = all(abs(value / true - 1) <= tolerance for value, true in zip(values, expected, strict=True))
    measured = f"{' and '.join(f'{value:.7g}' for value in values)} in {run}"
    target = f"within {tolerance:g} of {' and '.join(map(str, expected))}"
    return Figure(what, measured, f"{target}, {seconds} s", right and run.seconds < seconds)


def _timed(model: Path, guided: bool, histories: int, seed: int = 0, overrides=()):
    """The estimates of dry-out and overflow, and the CPU seconds for them, pilot runs included."""
    project, start = Project.open(model, overrides=overrides), time.process_time()
    study = simulate(
        project, Settings(seed=seed), how=SimulationOptions(guided=guided, histories=histories)
    ).study
    return [study.estimate([end], len(study.moments) - 1) for end in (0, 1)], time.process_time() - start


def figures(scratch: Path) -> Iterator[Figure]:
    yield _checked("PSAM8 V1, exact", SAMPLES / "psam8" / "model.uml", (0.9104581, 0.7140671), 1e-6, 10)
    yield _checked("holdup tank", TANK, (0.1177749, 0.4853809), 0.01, 60)
    yield _checked("holdup tank, rates × 1e-4", RARE, RARE_VALUES, 0.05, 60, "--relative-error", 0.05)

    for guided in (False, True):
        speed = 200_000 / _timed(TANK, guided, 200_000)[1]
        what = f"holdup tank, {'guided' if guided else 'unguided'}, one core"
        yield Figure(what, f"{speed:,.0f} histories/s", "20,000", speed >= 20_000)

    # Unguided runs never see the overflow, but their variance is known: p (1 - p) for each history.
    # They are timed without failures, since the few long histories would slow whole batches and flatter us.
    flawless = [f"{block}.failureRate=1e-30" for block in ("Pump1", "Pump2", "Valve")]
    plain = RARE_VALUES[1] * (1 - RARE_VALUES[1]) * _timed(RARE, False, 10**6, 0, flawless)[1] / 10**6
    (_, overflow), seconds = _timed(RARE, True, 200_000)
    gain = plain / (((overflow.upper - overflow.value) / 1.96) ** 2 * seconds)
    yield Figure("rare overflow, variance × time gain", f"{gain:,.0f}×", "1,000×", gain >= 1000)

    covered = sum(
        estimate.lower <= true <= estimate.upper
        for seed in range(SEEDS)
        for estimate, true in zip(_timed(RARE, True, 8000, seed)[0], RARE_VALUES, strict=True)
    )
    what = f"rare tank, 95 % intervals that cover, {SEEDS} seeds"
    yield Figure(what, f"{covered} of {2 * SEEDS}", "at least 35", covered >= 35)
