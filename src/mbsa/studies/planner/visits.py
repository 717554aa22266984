"""The revisit limit of one state machine."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from mbsa.core.graphs import closure
from mbsa.studies.planner.domain import Domain, PartTransition

Entries = tuple[tuple[int, int], ...]
"""State and number of entries, for the states that may yet be entered again."""


class Visits:
    """Forgetting the states that lie behind for good lets more scenarios share a node."""

    def __init__(self, arrows: Iterable[tuple[int, int]], revisits: int, choices: Collection[int]) -> None:
        self._revisits = revisits
        self._next: dict[int, list[int]] = {}
        for source, target in arrows:
            self._next.setdefault(source, []).append(target)
        self._ahead: dict[int, frozenset[int]] = {}

        def next_choices(choice: int) -> list[int]:
            return [each for each in self._next.get(choice, ()) if each in choices]

        # A choice is no state, and needs a limit only where choices alone form a loop.
        self._unlimited = {each for each in choices if each not in closure(next_choices(each), next_choices)}

    def ahead(self, state: int) -> frozenset[int]:
        """The states that one or more transitions lead to."""
        if state not in self._ahead:
            following = closure(self._next.get(state, ()), lambda each: self._next.get(each, ()))
            self._ahead[state] = frozenset(following)
        return self._ahead[state]

    def begin(self, state: int) -> Entries:
        return self.enter((), state) or ()

    def take(self, tally: Entries, arrow: PartTransition) -> Entries | None:
        """A transition counts against the machine that it starts from."""
        return self.enter(tally, _landing(arrow, arrow.source.machine))

    def enter(self, tally: Entries, state: int) -> Entries | None:
        """None if the state has been entered too often."""
        entries = dict(tally)
        if state not in self._unlimited:
            entries[state] = entries.get(state, 0) + 1
        if entries.get(state, 0) > self._revisits + 1:
            return None
        ahead = self.ahead(state)
        return tuple(sorted(entry for entry in entries.items() if entry[0] in ahead))


def _landing(arrow: PartTransition, machine: int) -> int:
    return next((each.state for each in arrow.moves if each.machine == machine), arrow.source.state)


def visit_limits(domain: Domain, revisits: int) -> list[Visits]:
    found = []
    for at, machine in enumerate(domain.machines):
        arrows = [(x.source.state, _landing(x, at)) for x in domain.arrows if x.source.machine == at]
        # A transition of another machine moves this one from wherever it is.
        foreign = {
            y.state for x in domain.arrows if x.source.machine != at for y in x.moves if y.machine == at
        }
        arrows += [(state, target) for state in range(len(machine.states)) for target in foreign]
        found.append(Visits(arrows, revisits, [n for n, state in enumerate(machine.states) if state.choice]))
    return found
