"""Whether simulated intervals hold the truth, on seeded dynamic models whose answers are known in closed form.

Each model has one route that is hard to meet. Beside it stands a decoy: a plain failure that is easy to meet, and
10 to 1,000 times less likely. A simulation that finds only the decoy reports a tight interval far below the truth.
"""

import math
import random
import time
from collections.abc import Callable, Iterator
from decimal import Decimal, localcontext
from pathlib import Path

from scipy.optimize import brentq
from scipy.special import gammainc

from benchmarks.measure import Figure
from mbsa.core.diagnostics import Undecided
from mbsa.core.results import Estimate
from mbsa.core.settings import Settings
from tests.simulation.models import Plant
from tools.charts import variable

CASES, HOURS = 240, 100.0


def _between(draw: random.Random, low: float, high: float) -> float:
    return float(f"{low * (high / low) ** draw.random():.2g}")


def _fitted(formula: Callable[[float], float], aim: float, highest: float) -> tuple[float, float]:
    """The number at which a rising formula gives about the aim, and the formula's value there."""
    found = highest
    if formula(highest) > aim:
        found = math.exp(brentq(lambda x: formula(math.exp(x)) / aim - 1, -60, math.log(highest)))
    found = float(f"{found:.3g}")
    return found, formula(found)


def _within(rate: float, hours: float) -> float:
    return -math.expm1(-rate * hours)


def retries(plant: Plant, draw: random.Random, aim: float) -> float:
    """After a fault, every one of several tries misses, with a pause between them."""
    tries, pause, rate = draw.randint(3, 20), _between(draw, 1e-3, 1), _between(draw, 1e-4, 1e-1)
    chance, truth = _fitted(lambda p: _within(rate, HOURS - tries * pause) * p**tries, aim, 0.9)
    chart = plant.part("link", rate, ["Working", "Waiting", "Trying", "Restored"])
    variable(plant.block, "misses")
    chart.event("Waiting", "Trying", "", "Delay", hours=pause)
    chart.event("Trying", "Waiting", "misses", "Demand", effect="misses += 1", probability=chance)
    chart.transition("Trying", "Restored")
    plant.chart.transition("Up", "Down", guard=f"misses >= {tries}")
    return truth


def timeouts(plant: Plant, draw: random.Random, aim: float) -> float:
    """A quick recovery loses the race against a watchdog."""
    timeout = _between(draw, 1e-3, 10)
    recovery = float(f"{draw.uniform(0.1, 0.8) * -math.log(aim) / timeout:.2g}")
    rate, truth = _fitted(lambda x: _within(x, HOURS - timeout) * math.exp(-recovery * timeout), aim, 1)
    chart = plant.part("task", rate, ["Running", "Hung", "Restarted", "Expired"])
    chart.event("Hung", "Restarted", "recovers", "Exponential", rate=recovery)
    chart.event("Hung", "Expired", "", "Delay", hours=timeout)
    plant.chart.transition("Up", "Down", guard="task is Expired")
    return truth


def reboots(plant: Plant, draw: random.Random, aim: float) -> float:
    """A computer may crash again and again, which matters only if it is rebooting at one moment."""
    reboot, moment = _between(draw, 1e-5, 1), round(draw.uniform(40, 95), 1)

    def rebooting(rate: float) -> float:
        ups = ((k, moment - (k - 1) * reboot, moment - k * reboot) for k in range(1, 30))
        return sum(gammainc(k, rate * longest) - gammainc(k, rate * shortest) for k, longest, shortest in ups)

    rate, truth = _fitted(rebooting, aim, 0.02)
    plant.part("computer", rate, ["On", "Rebooting"]).event("Rebooting", "On", "", "Delay", hours=reboot)
    chart = plant.part("burn", states=["Pending", "Done", "Missed"])
    chart.transition("Pending", "Done", guard=f"time >= {moment} and computer is On")
    chart.transition("Pending", "Missed", guard=f"time >= {moment} and computer is Rebooting")
    plant.chart.transition("Up", "Down", guard="burn is Missed")
    return float(truth)


def repairs(plant: Plant, draw: random.Random, aim: float) -> float:
    """The second of two units fails while the first is being repaired."""
    repair = _between(draw, 0.1, 1e3)

    def both(rate: float) -> float:
        with localcontext(prec=120):
            total, product = 3 * Decimal(rate) + Decimal(repair), 2 * Decimal(rate) ** 2
            slow, fast = ((total + sign * (total**2 - 4 * product).sqrt()) / 2 for sign in (-1, 1))
            left = fast * (-slow * int(HOURS)).exp() - slow * (-fast * int(HOURS)).exp()
            return float(1 - left / (fast - slow))

    rate, truth = _fitted(both, aim, 0.02)
    plant.units(2, rate).event("Failed", "Working", "repair", "Exponential", rate=repair)
    return truth


def windows(plant: Plant, draw: random.Random, aim: float) -> float:
    """A part wears out, which matters only within a short window."""
    start, width, shape = round(draw.uniform(1, 95), 1), _between(draw, 1e-4, 1), _between(draw, 0.7, 3)

    def inside(pace: float) -> float:
        before = (pace * start) ** shape
        return math.exp(-before) * _within(before, (1 + width / start) ** shape - 1)

    pace, truth = _fitted(inside, aim, 0.005)
    plant.part("seal").event("Working", "Failed", "wears", "Weibull", scale=1 / pace, shape=shape)
    chart = plant.part("window", states=["Shut", "Open", "Hit"])
    during = f"{start} <= time < {start + width}"
    chart.transition("Shut", "Open", guard=f"{during} and seal is Working")
    chart.transition("Open", "Hit", guard=f"{during} and seal is Failed")
    plant.chart.transition("Up", "Down", guard="window is Hit")
    return truth


def switch_overs(plant: Plant, draw: random.Random, aim: float) -> float:
    """The spare fails during the short time in which it takes over."""
    delay = _between(draw, 1e-5, 0.1)

    def during(rate: float) -> float:
        early = _within(2 * rate, HOURS - delay) / 2 * _within(rate, delay)
        return early + math.exp(-2 * rate * (HOURS - delay)) * _within(rate, delay) ** 2 / 2

    rate, truth = _fitted(during, aim, 0.01)
    for name in ("main", "spare"):
        plant.part(name, rate)
    chart = plant.part("switch", states=["Main", "Moving", "Spare", "Caught"])
    chart.transition("Main", "Moving", guard="main is Failed and spare is Working")
    chart.event("Moving", "Spare", "", "Delay", hours=delay)
    chart.transition("Moving", "Caught", guard="spare is Failed")
    plant.chart.transition("Up", "Down", guard="switch is Caught")
    return truth


def leaks(plant: Plant, draw: random.Random, aim: float) -> float:
    """A tank drains so slowly that only a leak at the very start empties it in time."""
    early = _between(draw, 1e-3, 10)
    rate, truth = _fitted(lambda x: _within(x, early), aim, 0.1)
    plant.part("tank", rate)
    level, outflow = HOURS - early, "1"
    if draw.random() < 0.5:
        level, outflow = 50 * math.expm1(level / 50), "(1 + level / 50)"
    variable(plant.block, "level", initial=level, rate=f"-{outflow} if tank is Failed else 0")
    plant.chart.transition("Up", "Down", guard="level <= 0")
    return truth


def coincidences(plant: Plant, draw: random.Random, aim: float) -> float:
    """A fault matters only if it comes in a narrow span that no guard of the time and no short delay gives away."""
    start, width = round(draw.uniform(1, 50), 1), _between(draw, 1e-4, 1)
    rate, truth = _fitted(lambda x: math.exp(-x * start) * _within(x, width), aim, 0.01)
    chart = plant.part("fuse", states=["Cold", "Lit", "Hot", "Out", "Blown"])
    variable(plant.block, "lit")
    if draw.random() < 0.5:
        chart.event("Cold", "Lit", "lights", "Exponential", effect="lit = time", rate=rate)
        chart.transition("Lit", "Blown", guard=f"{start} < lit < {start + width}")
    else:
        chart.event("Cold", "Lit", "lights", "Exponential", rate=rate)
        chart.event("Lit", "Hot", "", "Delay", hours=20.0)
        chart.transition("Lit", "Out", guard=f"time >= {start + width + 20}")
        chart.event("Hot", "Out", "", "Delay", hours=10.0)
        chart.transition("Hot", "Blown", guard=f"time >= {start + 30}")
    plant.chart.transition("Up", "Down", guard="fuse is Blown")
    return truth


FAMILIES = retries, timeouts, reboots, repairs, windows, switch_overs, leaks, coincidences


def case(number: int, folder: Path) -> tuple[Plant, float]:
    """The model with this seed, and the true probability of its end state."""
    draw, plant = random.Random(number), Plant(folder, time=HOURS)
    truth = FAMILIES[number % len(FAMILIES)](plant, draw, _between(draw, 1e-12, 1e-3))
    decoy = truth / _between(draw, 10, 1000) / HOURS
    plant.chart.event("Up", "Down", "decoy", "Exponential", rate=decoy)
    if draw.random() < 0.25:
        # Histories then have many steps, most of which repeat earlier ones.
        plant.part("heart", states=["Beating"]).event("Beating", "Beating", "", "Delay", hours=3.0)
    return plant, truth + (1 - truth) * _within(decoy, HOURS)


def estimate(plant: Plant, solver: str, seed: int) -> Estimate:
    try:
        return (
            plant.task()
            .solve(Settings(solver=solver, seed=seed, relative_error=0.3, time_limit=600))
            .cases[0]
            .estimate
        )
    except Undecided as reason:
        return Estimate(0.0, 0.0, 1.0, "none", str(reason))


def figures(scratch: Path) -> Iterator[Figure]:
    covered = low = decided = chains = right = 0
    start = time.process_time()
    for number in range(CASES):
        plant, truth = case(number, scratch / str(number))
        found, exact = (estimate(plant, solver, number) for solver in ("simulation", "chain"))
        covered += found.lower <= truth <= found.upper
        low += found.upper < truth / 2
        decided += truth / 2 <= found.lower and found.upper <= 2 * truth
        chains += exact.solver == "chain"
        right += math.isclose(exact.value, truth, rel_tol=1e-6)
    # Of so many honest 95 % intervals, fewer than these cover in under one run of twenty.
    fewest = math.ceil(0.95 * CASES - 1.645 * math.sqrt(0.95 * 0.05 * CASES))
    yield Figure(
        "95 % intervals that cover", f"{covered} of {CASES}", f"at least {fewest}", covered >= fewest
    )
    yield Figure("upper bounds below half the truth", str(low), "0", not low)
    yield Figure("decided within a factor of 2", f"{decided} of {CASES}", "90 %", decided >= 0.9 * CASES)
    yield Figure("Markov chains among them, right to 1e-6", f"{right} of {chains}", "all", right == chains)
    yield Figure("processor time for each model", f"{(time.process_time() - start) / CASES:.1f} s")
