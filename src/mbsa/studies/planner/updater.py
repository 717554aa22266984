"""Compare what the histories did with the plan (Nejad-Hosseinian, Figures 32 and 33)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from mbsa.analysis.expressions import InState
from mbsa.analysis.program import Action, Program
from mbsa.solvers.simulation.sampling import Sampled
from mbsa.studies.planner.scenario import Plan


class Entry(NamedTuple):
    """`#` is a state that a machine is now in, `!` an event."""

    sign: Literal["#", "!"]
    element: str
    name: str

    def __str__(self) -> str:
        return f"{self.sign}{self.element}:{self.name}"


@dataclass(frozen=True)
class PlanChange:
    element: str
    source: str
    cause: str
    target: str

    def __str__(self) -> str:
        return f"#{self.element}:{self.source} --> {self.cause} --> #{self.element}:{self.target}"


@dataclass(frozen=True)
class Suggestion:
    part: str
    id: str
    name: str
    source: str
    target: str
    count: int
    causes: tuple[str, ...]


@dataclass(frozen=True)
class PlanUpdate:
    missing: list[Suggestion]
    """Simulated, but in no scenario of the plan."""
    never_seen: list[Suggestion]
    gates: list[dict[str, Any]]
    """How likely a history is to make each absorption point or filter true."""


def log_line(program: Program, history: Sequence[tuple[float, int]]) -> list[Entry]:
    line = [Entry("#", each.name, each.states[each.initial]) for each in program.machines]
    for action in (program.actions[index] for _, index in history):
        if action.source or action.random:
            owner = program.machines[action.source.machine].name if action.source else action.part
            line.append(Entry("!", owner, action.name))
        line += [Entry("#", program.machines[x.machine].name, _name(program, x)) for x in action.moves]
    return line


def changes(line: Sequence[Entry], below: Mapping[str, Sequence[str]]) -> Iterator[PlanChange]:
    """A component changes because of its last event, a subsystem because of the states of those below it."""
    states: dict[str, str] = {}
    events: dict[str, Entry] = {}
    for entry in line:
        if entry.sign == "!":
            events[entry.element] = entry
            continue
        if entry.element in states:
            lower = [f"@{each}:{states[each]}" for each in below.get(entry.element, ()) if each in states]
            cause = " AND ".join(lower) or str(events.get(entry.element, ""))
            yield PlanChange(entry.element, states[entry.element], cause, entry.name)
        states[entry.element] = entry.name


def _below(program: Program, system: str) -> dict[str, list[str]]:
    paths = {each.part for each in program.machines}

    def owner(path: str) -> str:
        while (path := path.rpartition(".")[0]) and path not in paths:
            continue
        return path or system

    return {
        upper.name: [
            each.name for each in program.machines if each.part != system and owner(each.part) == upper.part
        ]
        for upper in program.machines
    }


def _name(program: Program, state: InState) -> str:
    return program.machines[state.machine].states[state.state]


def update(program: Program, plan: Plan, sample: Sampled, system: str) -> PlanUpdate:
    below = _below(program, system)
    causes: dict[tuple[str, str, str], dict[str, None]] = {}
    for history in sample.biased.log:
        for change in changes(log_line(program, history), below):
            causes.setdefault((change.element, change.source, change.target), {})[change.cause] = None
    counts: dict[tuple[str, str], tuple[Action, int]] = {}
    for action, biased, searched in zip(
        program.actions, sample.biased.fired, sample.search.fired, strict=True
    ):
        if action.id:
            before = counts.get((action.part, action.id), (action, 0))[1]
            counts[action.part, action.id] = action, before + int(biased or searched)
    watched = [each for each in program.variables if each.watched]
    chances = sample.biased.tally.watched / sample.biased.tally.histories
    if searched := sample.search.tally:
        chances = chances + searched.watched / searched.histories
    gates = [
        {"name": x.name, "kind": x.part, "probability": min(float(y), 1.0)}
        for x, y in zip(watched, chances, strict=True)
    ]
    found, planned = PlanUpdate([], [], gates), plan.transitions()
    for key, (action, count) in counts.items():
        if bool(count) != (key in planned) and action.source and action.target:
            ends = _name(program, action.source), _name(program, action.target)
            why = (
                sorted(causes.get((program.machines[action.source.machine].name, *ends), ())) if count else ()
            )
            (found.missing if count else found.never_seen).append(
                Suggestion(*key, action.name, *ends, count, tuple(why))
            )
    return found
