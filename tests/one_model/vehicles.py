"""Small irregular vehicles with a random mix of every feature, as plain data and as a SysML model.

Times are in seconds and rates are per second. The last part is the one that the requirements watch.
"""

import random
from dataclasses import dataclass, field

from mbsa.modelling import ModelBuilder

MOST_FAULTS = 7
"""The brute force follows every combination of so many."""


@dataclass
class Part:
    rate: float
    inputs: list = field(default_factory=list)  # (required or 0, source numbers)
    recovery: float = 0.0
    transient: float = 0.0  # in Hz
    shape: float = 1.0
    age: float = 0.0
    coverage: float = 0.0
    on_demand: float = 0.0
    demand_phase: int | None = None
    on_start: float = 0.0
    on_stop: float = 0.0
    cycle: tuple = ()  # (phase, cycles, the share of the phase in which it runs, left on); no cycles means off

    @property
    def recovers(self):
        return bool(self.recovery or self.transient)

    @property
    def is_demanded(self):
        return bool(self.on_demand or self.on_start or self.on_stop)


@dataclass
class Phase:
    time: float
    load: float
    inactive: frozenset = frozenset()
    guarded: tuple = ()  # (next phase or None, probability, kind of guard, part numbers)
    branch: tuple = ()  # (next phase or None, probability); what both leave goes on to the next phase


@dataclass
class Vehicle:
    parts: list
    phases: list = field(default_factory=list)
    standby: tuple = ()  # (members, required, swap failure, dormancy)
    beta: tuple = ()  # (members, factor)
    shock: tuple = ()  # (members, rate)
    dependency: tuple = ()  # (part, the part whose failure strains it, its rate then)
    metric: str = "downtime"
    window: tuple = ("mission", None)
    end: float = 0.0
    """The time at which the window of the second UDP requirement is cut."""
    cycles_come_late: bool = False
    """The model does not tell when in a phase the cycles are, so any answer must hold for both."""

    @property
    def spares(self):
        return self.standby[0][self.standby[1] :] if self.standby else []

    @property
    def faults(self):
        """Everything that can have happened."""
        found = [(name, None) for name in ("beta", "shock") if getattr(self, name)]
        for number, part in enumerate(self.parts):
            is_spare = number in self.spares
            kinds = {
                "own": part.rate,
                "uncovered": part.coverage,
                "demand": part.is_demanded and part.recovers,
                "start": is_spare and part.on_start,
                "swap": is_spare and self.standby[2],
            }
            found += [(kind, number) for kind, has in kinds.items() if has]
        return found

    @property
    def has_fixed_routes(self):
        loops = any(x.branch and x.branch[0] in range(at + 1) for at, x in enumerate(self.phases))
        return not (loops or any(each.guarded for each in self.phases))


def random_vehicle(seed):
    pick = random.Random(seed)
    while len((vehicle := _draw(pick)).faults) > MOST_FAULTS:
        pass
    return vehicle


def large_vehicle(seed):
    """Too large for the brute force, and large enough for the solvers' bounds and shortcuts."""
    return _draw(random.Random(seed), (7, 10))


def _draw(pick, sizes=(3, 5)):
    def sometimes(chance):
        return pick.random() < chance

    metric = pick.choice(["downtime", "number_of_failures", "mttf"])
    length = 1 if metric == "mttf" else pick.choice([1, 1, 30])
    scale = (1 if metric == "mttf" else pick.choice([1, 1, 1e-2, 1e-5])) / length
    count, stages = pick.randint(*sizes), pick.randint(1, 3)
    parts = [Part(pick.choice([0.02, 0.02, 0.05, 0.11]) * scale) for _ in range(count)]
    vehicle = Vehicle([*parts, Part(pick.choice([0, 0, 0.004]) * scale)], metric=metric)
    vehicle.cycles_come_late = sometimes(0.5)
    _connect(pick, vehicle)
    if sometimes(0.25):
        vehicle.shock = sorted(pick.sample(range(count), 2)), 0.01 * scale
    if sometimes(0.3):
        first = pick.choice([each for each in range(count) if each not in vehicle.spares])
        second = pick.choice([each for each in range(count) if each != first])
        vehicle.beta = sorted([first, second]), pick.choice([0.1, 0.4])
    recovers, wears = sometimes(0.45), sometimes(0.3)
    for number, part in enumerate(parts):
        if recovers and sometimes(0.45):
            kind, speed = pick.choice([("recovery", 0.3 / length), ("recovery", 2.0), ("transient", 0.5)])
            setattr(part, kind, speed)
        if wears and sometimes(0.4) and number not in vehicle.spares:
            part.shape, part.age = pick.choice([(0.7, 2.0), (2.0, 0.0), (3.0, 4.0)])
            part.age *= length
        if vehicle.beta and number in vehicle.beta[0]:
            continue
        if sometimes(0.15):
            part.on_demand, part.demand_phase = 0.1 * scale * length, pick.choice([None, *range(stages)])
        if sometimes(0.2):
            part.on_start, part.on_stop = 0.07 * scale * length, pick.choice([0, 0.03]) * scale * length
        if sometimes(0.1):
            part.cycle = (
                pick.randrange(stages),
                *pick.choice([(0, 0, False), (2, 0.5, False), (1, 0.25, True)]),
            )
        if sometimes(0.2) and not (part.recovers or part.is_demanded):
            part.coverage = 0.7
    if vehicle.beta:
        first, second = sorted(vehicle.beta[0], key=lambda each: each not in vehicle.spares)
        parts[second].rate, parts[second].shape, parts[second].age = (
            getattr(parts[first], name) for name in ("rate", "shape", "age")
        )
    plain = [at for at, x in enumerate(parts) if x == Part(x.rate, x.inputs) and at not in vehicle.spares]
    plain = [at for at in plain if not (vehicle.beta and at in vehicle.beta[0])]
    if len(plain) > 1 and sometimes(0.25):
        vehicle.dependency = *pick.sample(plain, 2), 0.4 * scale
    _plan(pick, vehicle, stages, length)
    return vehicle


def _connect(pick, vehicle):
    *parts, watched = vehicle.parts
    numbers = list(range(len(parts)))
    if pick.random() < 0.5:
        members = numbers[-pick.choice([2, 2, 3]) :]
        required = pick.randint(1, len(members) - 1)
        vehicle.standby = members, required, pick.choice([0, 0.2]), pick.choice([0, 0, 0.3])
        watched.inputs.append((required, members))
        numbers = numbers[: -len(members)]
    for number, part in enumerate(parts):
        pool = numbers if pick.random() < 0.1 else numbers[:number]
        if pool and pick.random() < 0.3:
            sources = pick.sample(pool, pick.randint(1, min(2, len(pool))))
            part.inputs.append((pick.randint(0, 1), sources))
    for _ in range(pick.randint(not vehicle.standby, 2) if numbers else 0):
        sources = pick.sample(numbers, pick.randint(min(2, len(numbers)), len(numbers)))
        watched.inputs.append((pick.randint(1, max(1, len(sources) - 1)), sources))


def _plan(pick, vehicle, stages, length):
    numbers, loops = range(len(vehicle.parts) - 1), length == 1 and pick.random() < 0.5
    free = [each for each in numbers if not (vehicle.standby and each in vehicle.standby[0])]
    covered = [each for each in numbers if vehicle.parts[each].coverage]
    for at in range(stages):
        phase = Phase(pick.choice([1, 2, 2.5, 0.25]) * length, pick.choice([0.5, 1.0, 2.0]))
        phase.inactive = frozenset(each for each in free if pick.random() < 0.12)
        later = [*range(at + 2, stages), None]
        anywhere = [*range(at + 1), *later] if loops else later
        if pick.random() < 0.4:
            kind = pick.choice(["error", "ok", "count", "only", *["uncovered"] * 4 * bool(covered)])
            named = [pick.choice(covered)] if kind == "uncovered" else pick.sample(numbers, 3)
            on_part = kind in ("error", "ok")
            phase.guarded = pick.choice(anywhere if on_part else later), 0.4 if on_part else 1, kind, named
        if pick.random() < 0.4:
            phase.branch = pick.choice(anywhere), pick.choice([0.15, 0.3])
        vehicle.phases.append(phase)
    scope = pick.choice(["mission", "mission", "during", "before"][: 3 + (stages > 1)])
    vehicle.window = scope, None if scope == "mission" else pick.randrange(scope == "before", stages)
    if vehicle.metric != "mttf" and scope == "mission" and pick.random() < 0.25:
        vehicle.end = 2.5 * length


def write(vehicle, path, limits):
    """With the requirements UDP, MORE (of the vehicle's metric), PRA, REL and TRG, each at its limit."""
    model = ModelBuilder("Random")
    system = model.block("Vehicle")
    mission = model.mission(system=system)
    blocks = [_block(model, number, part) for number, part in enumerate(vehicle.parts)]
    parts = [system.part(f"p{number}", block) for number, block in enumerate(blocks)]
    for number, part in enumerate(vehicle.parts):
        for at, (required, sources) in enumerate(part.inputs):
            blocks[number].port(f"in{at}", "in", required=required or None)
            for source in sources:
                system.connect(f"p{source}.out", f"p{number}.in{at}")
    phases = _mission(vehicle, mission, system, parts)

    def note(profile, stereotype, **tags):
        return model.add("packagedElement", "Class", stereotype).apply(profile, stereotype, **tags)

    for part, block, handle in zip(vehicle.parts, blocks, parts, strict=True):
        if part.is_demanded:
            region = block.add("ownedBehavior", "StateMachine", "Health").add("region", "Region", "Modes")
            tags = {"probability": part.on_demand, "onStart": part.on_start, "onStop": part.on_stop}
            when = [] if part.demand_phase is None else [phases[part.demand_phase]]
            tags = {tag: value for tag, value in (tags | {"phases": when}).items() if value}
            region.add("subvertex", "State", "Stuck").apply("PRA", "FailureState", **tags)
        if part.cycle:
            at, cycles, share, left_on = part.cycle
            hours = vehicle.phases[at].time * share / max(1, cycles) / 3600
            tags = {"cycles": cycles, "onTime": hours, "leftOn": left_on} if cycles else {"off": True}
            note("PRA", "OperatingCycle", parts=[handle], phases=[phases[at]], **tags)
    if vehicle.standby:
        members, required, swap, dormancy = vehicle.standby
        tags = {"required": required, "swapFailure": float(swap), "dormancy": float(dormancy)}
        note("PRA", "Redundancy", members=[parts[each] for each in members], kind="standby", **tags)
    if vehicle.beta:
        note("PRA", "CommonCause", members=[parts[x] for x in vehicle.beta[0]], factors=[vehicle.beta[1]])
    if vehicle.shock:
        members, rate = vehicle.shock
        note("PRA", "CommonCause", members=[parts[each] for each in members], shockRate=rate * 3600)
    if vehicle.dependency:
        strained, cause, rate = vehicle.dependency
        note(
            "Reliability",
            "HealthDependency",
            part=parts[strained],
            failed=[parts[cause]],
            mttf=1 / rate / 3600,
        )

    watched, (scope, at) = parts[-1], vehicle.window
    refining, scope = ([], "during") if at is None else ([phases[at]], scope)
    window = {"parts": [watched], "phases": refining, "scope": scope}
    model.requirement("UDP", limit=limits["UDP"], **window)
    cut = f"0:{vehicle.end}:{vehicle.end}" if vehicle.end else None
    model.requirement("MORE", metric=vehicle.metric, limit=limits["MORE"], step_range=cut, **window)
    function = model.add("packagedElement", "Activity", "Fly").apply("PRA", "Function", performedBy=[watched])
    function.apply("Reliability", "Function", needs=[watched])
    risk = model.requirement("PRA", phases=refining)
    risk.apply("PRA", "RiskLimit", value=limits["PRA"], functions=[function], scope=scope)
    for phase in phases:
        phase.apply("Reliability", "PhaseFunctions", functions=[function])
    model.requirement("REL").apply("Reliability", "MissionReliability", value=limits["REL"], idleAgeing=True)
    # The watched part compares the reading of one all but perfect sensor, and any fault upstream makes it abort.
    sensor = model.block("Sensor", failure_rate=1e-30)
    sensor.port("out", "out"), blocks[-1].port("reading", "in"), system.part("sensor", sensor)
    system.connect("sensor.out", f"p{len(parts) - 1}.reading")
    levels = {"fullScale": 100.0, "threshold": 70.0, "nominal": 40.0, "noise": 1.0, "direction": "above"}
    levels |= {"consolidation": "midValue", "noiseCorrelation": "correlated"}
    blocks[-1].apply("Trigger", "AbortTrigger", sensors=[sensor], consolidatedBy=[blocks[-1]], **levels)
    model.requirement("TRG", parts=[watched]).apply("Trigger", "FalsePositive", value=limits["TRG"])
    return model.save(path)


def _block(model, number, part):
    data = {"recovery_rate": part.recovery * 3600 or None, "frequency": part.transient or None}
    block = model.block(f"P{number}", failure_rate=part.rate * 3600.0, transient=bool(part.transient), **data)
    block.port("out", "out")
    if part.shape != 1:
        block.apply("Reliability", "WeibullLife", shape=part.shape, age=part.age / 3600)
    if part.coverage:
        block.apply("Certification", "Coverage", value=part.coverage)
    return block


def _mission(vehicle, mission, system, parts):
    entries = {at: mission.merge() for at in range(len(vehicle.phases))} | {None: mission.end}
    mission.flow(mission.start, entries[0])
    phases = []
    for at, phase in enumerate(vehicle.phases):
        off = {f"p{each}": 0 for each in sorted(phase.inactive)}
        configuration = system.configuration(f"Configuration{at}", off) if off else None
        phases.append(mission.phase(f"phase{at}", phase.time, load=phase.load, configuration=configuration))
        mission.sequence(
            entries[at], phases[-1], decision := mission.decision(), entries.get(at + 1, mission.end)
        )
        if phase.branch:
            mission.flow(decision, entries[phase.branch[0]], phase.branch[1])
        if phase.guarded:
            to, probability, kind, named = phase.guarded
            if kind in ("error", "ok"):
                mission.flow(decision, entries[to], probability, guard=parts[named[0]], condition=kind)
                continue
            text = {
                "count": " + ".join(f"count(lost(p{each}))" for each in named) + " >= 2",
                "only": f"failed(p{named[0]}) and not lost(p{named[-1]})",
                "uncovered": f"p{named[0]} is uncovered",
            }[kind]
            mission.flow(decision, entries[to]).add("guard", "LiteralString", value=text)
    return phases
