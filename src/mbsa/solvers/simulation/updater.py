"""Compare what the histories did with the plan (Nejad-Hosseinian, Figures 32 and 33)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from mbsa.solvers.simulation.program import Event, Program
from mbsa.solvers.simulation.tally import Tally
from mbsa.studies.planner.scenario import Plan


class Entry(NamedTuple):
    """`#` is a state that a machine is now in, `!` an event."""

    sign: Literal["#", "!"]
    element: str
    name: str

    def __str__(self) -> str:
        return f"{self.sign}{self.element}:{self.name}"


@dataclass(frozen=True)
class Change:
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
class Update:
    missing: list[Suggestion]
    """Simulated, but in no scenario of the plan."""
    never_seen: list[Suggestion]


def log_line(program: Program, history: Sequence[tuple[float, int]]) -> list[Entry]:
    line = [Entry("#", each.name, each.states[each.initial]) for each in program.machines]
    for event in (program.events[index] for _, index in history):
        if event.machine >= 0:
            machine = program.machines[event.machine]
            line += [
                Entry("!", machine.name, event.name),
                Entry("#", machine.name, machine.states[event.target]),
            ]
        elif event.random:
            line.append(Entry("!", event.part, event.name))
    return line


def changes(line: Sequence[Entry], below: Mapping[str, Sequence[str]]) -> Iterator[Change]:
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
            yield Change(entry.element, states[entry.element], cause, entry.name)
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


def update(program: Program, plan: Plan, tally: Tally, system: str) -> Update:
    below = _below(program, system)
    causes: dict[tuple[str, str, str], dict[str, None]] = {}
    for history in tally.log:
        for change in changes(log_line(program, history), below):
            causes.setdefault((change.element, change.source, change.target), {})[change.cause] = None
    events: dict[tuple[str, str], tuple[Event, int]] = {}
    for event, count in zip(program.events, tally.fired.tolist(), strict=True):
        if event.id:
            events[event.part, event.id] = event, count + events.get((event.part, event.id), (event, 0))[1]
    found, planned = Update([], []), plan.transitions()
    for key, (event, count) in events.items():
        if bool(count) != (key in planned):
            machine = program.machines[event.machine]
            ends = machine.states[event.source], machine.states[event.target]
            why = tuple(sorted(causes.get((machine.name, *ends), ()))) if count else ()
            (found.missing if count else found.never_seen).append(
                Suggestion(*key, event.name, *ends, count, why)
            )
    return found
