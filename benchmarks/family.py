"""A seeded family of cargo aircraft, and their risk by importance sampling that shares no code with mbsa.

Each has rotors on half as many cross-strapped packs, ten phases, three diversions on health, bearings that wear,
a cold spare pump in each pack, and outages that clear. The seed sets the wiring and the order of declaration.
"""

import random
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mbsa.modelling import ModelBuilder

UNIT_RATES = {"oring": 5e-7, "esc": 3e-5, "motor": 1e-5, "prop": 2e-6}
SMALL_PARTS, SMALL_RATE = 38, 2e-7
SCALE, SHAPE, AGE = 9000.0, 2.5, 900.0
CELLS, CONTACTOR, BMS, PUMP, SWAP = 2e-5, 3e-6, 1e-5, 1e-4, 2e-3
COMPUTER, BUS, RECEIVER, OUTAGE, CLEARING, CHUTE = 5e-5, 5e-6, 3e-5, 0.01, 120.0, 1e-5
BETA = 0.002
# The name, minutes and load. After each cruise but the last, a guard may divert.
PHASES = [
    ("take-off", 2, 3),
    ("transition out", 1, 2),
    ("cruise 1", 15, 1),
    ("cruise 2", 15, 1),
    ("cruise 3", 15, 1),
    ("cruise 4", 9, 1),
    ("diversion", 6, 1),
    ("transition in", 1, 2),
    ("approach", 1, 2.5),
    ("landing", 1, 3),
]
HOVER = ("take-off", "transition out", "transition in", "approach", "landing")


@dataclass
class Aircraft:
    rotors: int
    seed: int

    def __post_init__(self):
        draw, self.packs = random.Random(self.seed), self.rotors // 2
        sockets = [pack for pack in range(self.packs) for _ in range(4)]
        while True:
            draw.shuffle(sockets)
            self.feeds = list(zip(sockets[::2], sockets[1::2], strict=True))
            if all(one != other for one, other in self.feeds):
                break
        self.fatal = 3 + self.rotors // 18
        self._draw = draw

    def save(self, path: Path, scale: float = 1.0) -> Path:
        """`scale` multiplies all constant rates."""
        model = ModelBuilder("Family")

        def block(name, rate=None, needs=(), one_of=(), **more):
            made = model.block(name, failure_rate=rate and rate * scale, **more)
            for port in (*needs, *one_of):
                made.port(port, "in", required=1 if port in one_of else None)
            made.port("out", "out")
            return made

        vehicle, pack = model.block("Vehicle"), block("Pack")
        cells, pump = block("Cells", CELLS, one_of=["cooling"]), block("Pump", PUMP)
        pack.part("cells", cells), pack.part("bms", block("Bms", BMS), 2)
        pack.part("contactor", block("Contactor", CONTACTOR, ["hv"], ["bms"]))
        pumps = pack.part("pump", pump, 2)
        for source, target in [
            ("pump.out", "cells.cooling"),
            ("cells.out", "contactor.hv"),
            ("bms.out", "contactor.bms"),
        ]:
            pack.connect(source, target)
        pack.connect("contactor.out", "out")
        note = model.add("packagedElement", "Class", "Spare pump")
        note.apply("PRA", "Redundancy", members=[pumps], kind="standby", swapFailure=SWAP)
        model.add("packagedElement", "Class", "CellLot").apply(
            "PRA", "CommonCause", members=[cells], factors=[BETA]
        )

        unit = block("LiftUnit", needs=["hvA", "hvB", "canA", "canB"])
        bearing = block("Bearing").apply("Reliability", "WeibullLife", shape=SHAPE, scale=SCALE, age=AGE)
        unit.part("oring", block("OrIng", UNIT_RATES["oring"], one_of=["hv"]))
        unit.part("esc", block("Esc", UNIT_RATES["esc"], ["in"], ["can"]))
        unit.part("motor", block("Motor", UNIT_RATES["motor"], ["in"]))
        unit.part("prop", block("Propeller", UNIT_RATES["prop"], ["in"]))
        unit.part("bearing", bearing, 2), unit.part("small", block("SmallPart", SMALL_RATE), SMALL_PARTS)
        links = "hvA oring.hv, hvB oring.hv, canA esc.can, canB esc.can, oring.out esc.in, small.out esc.in"
        for link in f"{links}, esc.out motor.in, bearing.out motor.in, motor.out prop.in, prop.out out".split(
            ", "
        ):
            unit.connect(*link.split())

        kinds = {f"pack{at}": pack for at in range(self.packs)} | {
            f"lift{at}": unit for at in range(self.rotors)
        }
        kinds |= dict.fromkeys(["fcc0", "fcc1", "fcc2"], block("Computer", COMPUTER))
        kinds |= dict.fromkeys(["busA", "busB"], block("Bus", BUS, one_of=["in"]))
        kinds |= dict.fromkeys(["gnss0", "gnss1"], block("Receiver", RECEIVER, ["in"]))
        kinds |= dict.fromkeys(["signal0", "signal1"], block("Signal", OUTAGE, recovery_rate=CLEARING))
        kinds["chute"] = block("Parachute", CHUTE)
        wires = [(f"fcc{at}", f"bus{side}.in") for at in range(3) for side in "AB"]
        wires += [(f"signal{at}", f"gnss{at}.in") for at in range(2)]
        for at, feeds in enumerate(self.feeds):
            for side, feed in zip("AB", feeds, strict=True):
                wires += [(f"pack{feed}", f"lift{at}.hv{side}"), (f"bus{side}", f"lift{at}.can{side}")]
        for name in self._draw.sample(list(kinds), len(kinds)):
            vehicle.part(name, kinds[name])
        for source, target in self._draw.sample(wires, len(wires)):
            vehicle.connect(f"{source}.out", target)

        mission = model.mission(system=vehicle, time_unit="min")
        phases = [mission.phase(name, minutes, load=load) for name, minutes, load in PHASES]
        away, home = mission.merge(), mission.merge()
        mission.sequence(mission.start, *phases[:3])
        for at, guard in enumerate(["any(lost(Pack))", "all(lost(Receiver))", "any(lost(LiftUnit))"], 2):
            mission.sequence(phases[at], decision := mission.decision(), phases[at + 1])
            mission.flow(decision, away, guard=guard)
        mission.sequence(away, phases[6], home), mission.sequence(phases[5], home, *phases[7:], mission.end)

        pairs = " or ".join(
            f"lost(lift{at}) and lost(lift{(at + 1) % self.rotors})" for at in range(self.rotors)
        )
        model.term("lift lost", f"count(lost(LiftUnit)) >= {self.fatal} or {pairs}")
        lines = [f'{", ".join(HOVER)}: "lift lost"', "count(lost(Pack)) >= 3"]
        model.failure_condition("HAZ", "Loss of control", "hazardous", *lines, budget=1e-5 * scale**2)
        crashes = (f"{line} and lost(chute)" for line in lines)
        model.failure_condition("CAT", "Crash", "catastrophic", *crashes, budget=1e-9 * scale**3)
        model.failure_condition("NAV", "Loss of navigation", "minor", "all(lost(Receiver))", budget=1e-2)
        return model.save(path)

    def sampled(self, count: int, scale: float = 1.0) -> dict[str, tuple[float, float]]:
        """The mean and its standard error per flight hour, of HAZ and CAT. Failures are made likelier, and weighted."""
        rng, weight = np.random.default_rng(self.seed), np.ones(count)
        wear = {name: minutes * load / 60 for name, minutes, load in PHASES}
        longest = sum(wear.values())

        def ages(rate, size, bias, hazard=None, inverse=None):
            """The age at which each fails; infinite past the longest flight. It fails with the chance `bias`."""
            nonlocal weight
            chance = -np.expm1(-(hazard or rate * scale * longest))
            bias = max(bias, chance)
            fails = rng.random((size, count)) < bias
            weight = weight * np.where(fails, chance / bias, (1 - chance) / (1 - bias)).prod(axis=0)
            reached = -np.log1p(-chance * rng.random((size, count)))
            return np.where(fails, inverse(reached) if inverse else reached / (rate * scale), np.inf)

        start, n, m = 2 * (AGE / SCALE) ** SHAPE, self.rotors, self.packs
        worn = 2 * ((AGE + longest) / SCALE) ** SHAPE - start
        bearings = ages(
            0, n, 0.15 / n, worn, lambda hazard: SCALE * ((start + hazard) / 2) ** (1 / SHAPE) - AGE
        )
        own = np.minimum(bearings, ages(sum(UNIT_RATES.values()) + SMALL_PARTS * SMALL_RATE, n, 0.9 / n))
        main, stuck = ages(PUMP, m, 0.1 / m), rng.random((m, count)) < 0.3
        weight = weight * np.where(np.isinf(main), 1, np.where(stuck, SWAP / 0.3, (1 - SWAP) / 0.7)).prod(
            axis=0
        )
        spare = np.where(stuck, 0, rng.exponential(1 / (PUMP * scale), (m, count)))
        packs = np.minimum(ages(CELLS * (1 - BETA) + CONTACTOR, m, 0.5 / m), main + spare)
        packs = np.minimum(
            np.minimum(packs, ages(CELLS * BETA, 1, 0.1)), np.maximum(ages(BMS, m, 0), ages(BMS, m, 0))
        )
        buses = ages(COMPUTER, 3, 0.05).max(axis=0)
        buses = np.minimum(buses, ages(BUS, 2, 0.05).max(axis=0))
        lifts = np.minimum(
            np.minimum(own, buses), np.array([np.maximum(packs[a], packs[b]) for a, b in self.feeds])
        )
        is_out = rng.random((2, count)) < OUTAGE * scale / (OUTAGE * scale + CLEARING)
        receivers = np.where(is_out, 0, ages(RECEIVER, 2, 0))
        lift_lost = np.minimum(
            np.sort(lifts, axis=0)[self.fatal - 1], np.maximum(lifts, np.roll(lifts, 1, 0)).min(axis=0)
        )
        guards = [packs.min(axis=0), receivers.max(axis=0), lifts.min(axis=0)]
        age, is_diverted = np.full(count, sum(list(wear.values())[:3])), np.zeros(count, dtype=bool)
        for guard, name in zip(guards, ("cruise 2", "cruise 3", "cruise 4"), strict=True):
            is_diverted |= guard <= age
            age = age + wear[name] * ~is_diverted
        age = age + wear["diversion"] * is_diverted + sum(wear[name] for name in HOVER[2:])
        is_lost = np.minimum(lift_lost, np.sort(packs, axis=0)[2]) <= age
        hours = sum(minutes for name, minutes, _ in PHASES if name != "diversion") / 60
        terms = {
            "HAZ": weight * is_lost / hours,
            "CAT": weight * is_lost * -np.expm1(-CHUTE * scale * age) / hours,
        }
        return {name: (float(each.mean()), float(each.std() / count**0.5)) for name, each in terms.items()}
