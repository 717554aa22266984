"""Small random designs as plain data, and the same as analysis models."""

import random
from dataclasses import dataclass, field

from mbsa.analysis.metamodel import AnalysisModel, Branch, MissionNode, PhaseNode
from mbsa.analysis.slicing import Slicer
from mbsa.design import metamodel as mm
from mbsa.readers.connectors import Network

METRICS = ["probability", "number_of_failures", "downtime", "mttf"]


@dataclass
class Part:
    rate: float
    recovery: float = 0.0
    transient: bool = False
    frequency: float = 0.0
    inputs: list = field(default_factory=list)  # (required or 0, source numbers)


@dataclass
class Phase:
    time: float
    load: float
    inactive: frozenset
    flows: list  # (next phase or None, probability, guard parts, condition); the last one is plain


@dataclass
class Design:
    parts: list
    phases: list
    target: int
    metric: str
    scope: str = "mission"
    phase: int | None = None
    times: tuple = ()
    ticks_per_unit: int = 1


def random_design(seed, most_parts=5, permanent=False):
    pick = random.Random(seed)
    count = pick.randint(2, most_parts)
    parts = []
    for number in range(count):
        part = Part(pick.choice([40.0, 40.0, 40.0, 150.0, 7.0]))
        kind = 1 if permanent else pick.random()
        if kind < 0.2:
            part.recovery = pick.choice([900.0, 3000.0])
        elif kind < 0.35:
            part.transient, part.frequency = True, pick.choice([0.0, 0.5, 2.0])
        pool = range(count) if pick.random() < 0.15 else range(number)
        for _ in range(pick.choice([0, 1, 1, 2]) if number < count - 1 else pick.randint(1, 2)):
            sources = pick.sample(pool, pick.randint(1, min(4, len(pool)))) if pool else []
            if sources:
                part.inputs.append((pick.randint(1, len(sources)) if pick.random() < 0.7 else 0, sources))
        parts.append(part)
    phase_count = pick.randint(1, 3)
    phases = []
    for number in range(phase_count):
        anywhere = [*range(phase_count), None]
        flows = []
        if pick.random() < 0.5:
            guard = tuple(pick.sample(range(count), pick.randint(1, 2)))
            flows.append(
                (pick.choice(anywhere), pick.choice([0.3, 0.6]), guard, pick.choice(["ok", "error"]))
            )
        if pick.random() < 0.5:
            flows.append((pick.choice(anywhere), pick.choice([0.25, 0.5]), (), "none"))
        flows.append((number + 1 if number + 1 < phase_count else None, 1.0, (), "none"))
        inactive = frozenset(part for part in range(count) if pick.random() < 0.15)
        phases.append(
            Phase(pick.choice([1.0, 2.0, 2.5, 0.25]), pick.choice([0.5, 1.0, 2.0]), inactive, flows)
        )
    design = Design(parts, phases, count - 1, METRICS[seed % 4])
    design.ticks_per_unit = 2 if any(part.frequency > 1 for part in parts) else 1
    scope = pick.choice(["mission", "before", "during"])
    if scope == "during" or (scope == "before" and phase_count > 1):
        design.scope, design.phase = scope, pick.randrange(scope == "before", phase_count)
    if design.metric != "mttf" and pick.random() < 0.3:
        design.times = (0.0, 1.5, 3.0, 6.25)
    return design


def random_redundant_design(seed):
    """Two votes over permanent channels, with a shared supply and a guard, so that modules can be found."""
    pick = random.Random(seed)
    design = random_design(seed, most_parts=2)
    rates = [pick.choice([3.0, 11.0, 29.0, 60.0]) * pick.uniform(1, 2) for _ in range(5)]
    channels = [Part(rate, inputs=[(0, [0])] if pick.random() < 0.25 else []) for rate in rates]
    first = len(design.parts)
    design.parts += channels
    numbers = range(first, first + 5)
    votes = [(pick.randint(1, 3), list(numbers)[:4]), (pick.randint(1, 2), list(numbers)[2:])]
    design.parts.append(Part(0.5, inputs=votes))
    design.target = len(design.parts) - 1
    for phase in design.phases:
        phase.inactive -= {0}
        if pick.random() < 0.15:
            phase.inactive |= {first + 4}
        if phase.flows[0][2] and pick.random() < 0.3:
            phase.flows[0] = (*phase.flows[0][:2], (design.target,), phase.flows[0][3])
    return design


def random_sectioned_design(seed):
    """Votes in series over channels that may recover, rest in a phase, or hang on one supply."""
    pick = random.Random(seed)
    design = random_design(seed, most_parts=2)
    design.metric, votes, scale = METRICS[seed % 3], [], pick.choice([1, 1e-3])
    for size in pick.choice([(2, 2), (3, 2), (2, 1, 2), (1, 1, 2, 1)]):
        first = len(design.parts)
        for _ in range(size):
            part = Part(pick.uniform(5, 200) * scale, recovery=pick.choice([0.0, 900.0, 3000.0]))
            part.inputs = [(0, [0])] if pick.random() < 0.3 else []
            design.parts.append(part)
        votes.append((pick.randint(1, max(1, size - 1)), list(range(first, first + size))))
    design.parts.append(Part(pick.choice([0.0, scale]), inputs=votes))
    design.target = len(design.parts) - 1
    for phase in design.phases:
        phase.inactive |= {number for number in range(2, design.target) if pick.random() < 0.1}
    return design


def to_model(design, names=()):
    """An analysis model with one query. The parts take the `names` for as long as those last."""
    paths = [*names, *(f"p{number}" for number in range(len(design.parts)))][: len(design.parts)]
    model, events, parts = AnalysisModel(ticks_per_unit=design.ticks_per_unit), {}, []
    for path, part in zip(paths, design.parts, strict=True):
        events[path] = [model.event(name=path, key=path, fault=path, parts=[path], declared_rate=part.rate)]
        events[path][0].recovery_rate = part.recovery
        events[path][0].clearing_frequency = (part.frequency or 1.0) * part.transient
        inputs = (mm.Port(name="in", required=required) for required, _ in part.inputs)
        parts.append(mm.Part(path=path, key=path, ports=[mm.Port(name="out"), *inputs]))
    flows = [
        mm.Flow(source=parts[source].ports[0], target=parts[number].ports[at + 1])
        for number, part in enumerate(design.parts)
        for at, (_, sources) in enumerate(part.inputs)
        for source in sources
    ]
    system = mm.System(root=mm.Part(path="system", parts=parts), flows=flows)
    network = Network(system, lambda path: events.get(path, []))
    model.gates.extend(network.nodes)
    states = [network.state[path] for path in paths]
    phases = [
        PhaseNode(name=f"phase{at}", key=f"phase{at}", time=phase.time, load=phase.load)
        for at, phase in enumerate(design.phases)
    ]
    start, end = MissionNode(key="start"), MissionNode(key="end", final=True)
    model.nodes.extend([start, end, *phases])
    model.start = start
    model.branches.append(Branch(source=start, target=phases[0]))
    for node, phase in zip(phases, design.phases, strict=True):
        node.inactive.extend([paths[number] for number in sorted(phase.inactive)])
        model.nodes.append(decision := MissionNode(key=f"after {node.key}"))
        model.branches.append(Branch(source=node, target=decision))
        for at, (target, probability, guard, condition) in enumerate(phase.flows):
            flow = Branch(source=decision, target=end if target is None else phases[target])
            flow.plain, flow.probability, flow.condition = at == len(phase.flows) - 1, probability, condition
            flow.guard = model.gate("any", [states[number] for number in guard]) if guard else None
            model.branches.append(flow)
    window = {} if design.phase is None else {"scope": design.scope, "phase": phases[design.phase]}
    model.query([(states[design.target], ())], metric=design.metric, curve_times=list(design.times), **window)
    return model


def to_slice(design):
    model = to_model(design)
    return Slicer(model).slice(model.queries[0])
