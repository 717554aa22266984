"""The revisit limit of one state machine."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from mbsa.core.graphs import closure

Tally = tuple[tuple[int, int], ...]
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

    def begin(self, state: int) -> Tally:
        return self.enter((), state) or ()

    def enter(self, tally: Tally, state: int) -> Tally | None:
        """None if the state has been entered too often."""
        entries = dict(tally)
        if state not in self._unlimited:
            entries[state] = entries.get(state, 0) + 1
        if entries.get(state, 0) > self._revisits + 1:
            return None
        ahead = self.ahead(state)
        return tuple(sorted(entry for entry in entries.items() if entry[0] in ahead))
