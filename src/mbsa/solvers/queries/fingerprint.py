"""All that a slice's value depends on, as one digest that unrelated changes to the model leave alone."""

from __future__ import annotations

import hashlib
from functools import cache

from mbsa.analysis.error_logic import Signal, atoms
from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.slicing import Slice, Slicer

_UNSEEN = {
    "conditions",
    "demand_phases",
    "fault",
    "rate_source",
    "state",
    "data_source",
    "parts",
    "uncertain_modes",
}
"""Ids and notes, and what the slice tells in its own terms."""
_FIELDS = ["name", *(name for name in vars(FailureEvent)["__annotations__"] if name not in _UNSEEN)]


def _digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:32]


class Digests:
    """Atoms are numbered as they are met, so each goes by a digest of what it is."""

    def __init__(self, slicer: Slicer) -> None:
        self._logic = slicer.logic
        self._atoms = {0: "always"}
        self._signal, self.of = cache(self._of_signal), cache(self._of_slice)

    def _of_signal(self, signal: Signal) -> str:
        return _digest(sorted(self._atoms[atom] for atom in atoms(signal)))

    def _of_slice(self, cut: Slice) -> str:
        logic = self._logic
        roots = [each for stage in cut.stages for each in (stage.target, *stage.guards)]
        roots += [signal for own in cut.conditions.values() for signal, _ in own]
        for atom in (each for each in (*cut.events, *atoms(logic.under(roots))) if each not in self._atoms):
            if vote := logic.votes.get(atom):
                self._atoms[atom] = _digest(
                    vote.failed, vote.operator, sorted(map(self._signal, vote.inputs))
                )
            else:
                self._atoms[atom] = _digest(*(getattr(logic.events[atom], name) for name in _FIELDS))
        exposed = cache(
            lambda exposure: _digest(exposure.hours, exposure.demands, exposure.active, exposure.is_cycled)
        )
        events = sorted(
            (
                self._atoms[atom],
                exposed(cut.exposure(atom)),
                cut.slicer.per_flight(logic.events[atom]),
                sorted((self._signal(signal), factor) for signal, factor in cut.conditions.get(atom, ())),
            )
            for atom in cut.events
        )
        stages = [
            (s.phase, s.ticks, s.in_window, self._signal(s.target), [*map(self._signal, s.guards)], s.routes)
            for s in cut.stages
        ]
        life = cut.slicer.model.life if cut.carried_over else 0
        return _digest(
            cut.metric, cut.seconds_per_unit, cut.times, cut.credits_recovery, cut.start, stages, events, life
        )
