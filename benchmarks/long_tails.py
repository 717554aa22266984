"""Means over long-tailed failure rates: seeded random models against their closed forms, and the cost of sampling.

A case is an OR of one to three products. A product is an AND of groups, each of which fails when so many of its alike
parts have; these share one lognormal rate. No rate is in two groups, so the mean follows from one integral for each.
"""

import json
import math
import random
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import integrate, stats

import mbsa
from benchmarks import measure
from benchmarks.measure import DELIVERY, SAMPLES, Figure
from mbsa.analysis.distributions import UncertainInput, lognormal
from mbsa.core.diagnostics import Diagnostics
from mbsa.formats.xmi.loader import load
from mbsa.modelling import ModelBuilder
from mbsa.solvers.sampling.aiming import aimed_sample
from mbsa.solvers.sampling.statistics import Judgement
from tools.charts import Chart

CASES, HOURS = 240, 10.0
HERON = SAMPLES.parent.parent / "shared" / "cases" / "heron" / "heron.uml"


@dataclass(frozen=True)
class Group:
    rate: float
    error_factor: float
    parts: int
    fatal: int

    def fails(self, rate: Any) -> Any:
        p, q = -np.expm1(-rate * HOURS), np.exp(-rate * HOURS)
        counts = range(self.fatal, self.parts + 1)
        return sum(math.comb(self.parts, k) * p**k * q ** (self.parts - k) for k in counts)

    def mean(self) -> float:
        sigma = math.log(self.error_factor) / stats.norm.ppf(0.95)

        def height(z: float) -> float:
            return math.exp(-z * z / 2) * self.fails(self.rate * math.exp(sigma * z - sigma**2 / 2))

        return integrate.quad(height, -9, 16, epsabs=0, points=range(-2, 12))[0] / math.sqrt(2 * math.pi)


Case = list[list[Group]]


def case(seed: int) -> Case:
    """Every fourth has only single parts. Where there are several products, their means are of one size."""
    draw = random.Random(seed)

    def group() -> Group:
        parts = draw.choice([1, 1, 2, 2, 3, 4]) if seed % 4 else 1
        fatal = draw.randint(max(1, parts - 1), parts)
        return Group(10 ** draw.uniform(-6.5, -3), draw.choice([1.5, 3, 5, 10, 15, 30, 30]), parts, fatal)

    count = draw.randint(1, 3)
    products = [[group() for _ in range(draw.randint(1, 12 // count))]]
    while len(products) < count:
        rivals = [[group() for _ in range(draw.randint(1, 12 // count))] for _ in range(6)]
        products.append(min(rivals, key=lambda x: abs(math.log(truth([x]) / truth(products[:1])))))
    return products


def truth(products: Case) -> float:
    return -math.expm1(sum(math.log1p(-math.prod(group.mean() for group in each)) for each in products))


def model(products: Case, limit: float, path: Path) -> Path:
    built = ModelBuilder("Products")
    vehicle = built.block("Vehicle")

    def part(name: str, rate: float = 0.0, count: int = 1, required: int | None = None) -> Any:
        block = built.block(name.title(), failure_rate=rate)
        block.port("in", "in", required=required), block.port("out", "out")
        vehicle.part(name, block, count)
        return block

    part("top")
    for number, groups in enumerate(products):
        part(f"product{number}", required=1), vehicle.connect(f"product{number}.out", "top.in")
        for at, group in enumerate(groups):
            unit, vote = f"unit{number}x{at}", f"vote{number}x{at}"
            part(unit, group.rate, group.parts).apply(
                "Uncertainty", "LognormalValue", errorFactor=float(group.error_factor)
            )
            part(vote, required=group.parts - group.fatal + 1)
            (
                vehicle.connect(f"{unit}.out", f"{vote}.in"),
                vehicle.connect(f"{vote}.out", f"product{number}.in"),
            )
    mission = built.mission(system=vehicle, time_unit="h")
    mission.sequence(mission.start, mission.phase("out", 4), mission.phase("back", HOURS - 4), mission.end)
    built.requirement("R", parts=[vehicle["top"]], limit=limit)
    return built.save(path)


def checked(products: Case, seed: int, scratch: Path) -> tuple[float, float]:
    settings = mbsa.Settings(seed=seed, samples=10_000)
    result = mbsa.check(model(products, 0.5, scratch / "products.uml"), write=False, settings=settings)["R"]
    return result.lower or 0.0, 1.0 if result.upper is None else result.upper


def without_cut_sets(products: Case, seed: int) -> tuple[float, float]:
    """As for a state machine: nothing is integrated, the value is all that is known, and draws are few."""
    keys = {group: str(at) for at, group in enumerate(group for each in products for group in each)}
    inputs = [
        UncertainInput(key, key, False, lognormal(x.rate, x.error_factor), None, [])
        for x, key in keys.items()
    ]

    def risks(drawn: Any) -> Any:
        chances = (math.prod(x.fails(drawn[keys[x]]) for x in each).clip(max=1 - 1e-16) for each in products)
        return -np.expm1(sum(np.log1p(-each) for each in chances))[None]

    sample, values = aimed_sample(inputs, risks, 400, seed)
    return sample.judge(Judgement(), values[0])[1:]


def _scores(what: str, bounds: list[tuple[float, float]], truths: list[float]) -> Iterator[Figure]:
    pairs, count = list(zip(bounds, truths, strict=True)), len(truths)
    covered = sum(lower <= true <= upper for (lower, upper), true in pairs)
    yield Figure(f"{what}: intervals that cover", f"{covered} of {count}", "99 %", covered >= 0.99 * count)
    least = min(upper / true for (_, upper), true in pairs)
    yield Figure(f"{what}: lowest upper bound", f"{least:.3f} of the truth", "0.5", least >= 0.5)
    close = sum(true / 2 <= lower and upper <= 2 * true for (lower, upper), true in pairs)
    yield Figure(
        f"{what}: both bounds within a factor of 2", f"{close} of {count}", "90 %", close >= 0.9 * count
    )


def simulated(group: Group, seed: int, scratch: Path) -> tuple[float, float]:
    """The group as state machines, with a simulation for each draw."""
    built = ModelBuilder("Plant")
    plant, unit = built.block("Plant"), built.block("Unit", failure_rate=group.rate)
    plant.part(
        "unit", unit.apply("Uncertainty", "LognormalValue", errorFactor=group.error_factor), group.parts
    )
    Chart(unit, ["Working", "Failed"]).event("Working", "Failed", "fails", "Failure")
    chart = Chart(plant, ["Up"])
    ends = chart.ends("Down")
    chart.transition("Up", "Down", "too few", f"count(unit is Failed) >= {group.fatal}")
    built.requirement("R").apply("Dynamics", "EndStateProbability", value=0.5, endStates=ends, time=HOURS)
    settings = mbsa.Settings(seed=seed, solver="simulation", time_limit=300)
    result = mbsa.check(built.save(scratch / "plant.uml"), write=False, settings=settings)["R"]
    return result.lower or 0.0, 1.0 if result.upper is None else result.upper


def uncertain_heron(scratch: Path) -> Path:
    """The reference vehicle with an error factor of 3 on every failure rate."""
    for file in HERON.parent.glob("*.uml"):
        shutil.copyfile(file, scratch / file.name)
    built = ModelBuilder.open(scratch / HERON.name)
    for each in load(HERON, Diagnostics()).applications("UDP", "UdpComponent"):
        if each.real("failureRate") and each.base.metaclass == "Class":
            built.find_block(each.base.name).apply("Uncertainty", "LognormalValue", errorFactor=3.0)
    return built.save(scratch / HERON.name)


def figures(scratch: Path) -> Iterator[Figure]:
    cases = [case(seed) for seed in range(CASES)]
    truths = [*map(truth, cases)]
    yield from _scores("`check`", [checked(x, seed, scratch) for seed, x in enumerate(cases)], truths)
    yield from _scores(
        "without cut sets", [without_cut_sets(x, seed) for seed, x in enumerate(cases)], truths
    )
    groups = [Group(1e-4, 10.0, 2, 2), Group(1e-5, 30.0, 3, 2), Group(1e-5, 10.0, 3, 3)]
    bounds = [simulated(x, seed, scratch) for seed, x in enumerate(groups)]
    ratios = [(lower / x.mean(), upper / x.mean()) for (lower, upper), x in zip(bounds, groups, strict=True)]
    measured = "; ".join(f"{lower:.2f} to {upper:.2f}" for lower, upper in ratios)
    yield Figure(
        "simulated: bounds over the truth", measured, "around 1", all(a <= 1 <= b for a, b in ratios)
    )
    if HERON.exists():
        delivery = measure.mbsa("check", DELIVERY, "--no-write")
        arguments = "--no-write", "--samples", 10_000, "--format", "json"
        run = measure.mbsa("check", uncertain_heron(scratch), *arguments, repeat=1)
        results, ratio = json.loads(run.output)["requirements"], run.cpu_seconds / delivery.cpu_seconds
        is_sampled = all(each["details"].get("samples") == 10_000 for each in results)
        measured = f"{run.cpu_seconds:.1f} s of CPU, {ratio:.1f}× the delivery sample"
        yield Figure("10,000 samples of a vehicle of 194 parts", measured, "15×", is_sampled and ratio <= 15)
