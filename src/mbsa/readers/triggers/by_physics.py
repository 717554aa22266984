"""When a trigger fails by the physics: stuck readings, noise and votes."""

from __future__ import annotations

from collections.abc import Collection

from mbsa.analysis.logic import Logic
from mbsa.readers.triggers.architecture import Signal, downstream
from mbsa.readers.triggers.events import Noise
from mbsa.readers.triggers.physics import in_any
from mbsa.readers.triggers.propagation import CERTAIN, Damage, SignalPropagation, TreeDraft
from mbsa.readers.triggers.trigger import Look


class ByPhysics(SignalPropagation):
    """What the consolidated value and the votes really do."""

    def __init__(self, tree: TreeDraft, look: Look, own: dict[str, Damage]) -> None:
        super().__init__(tree, look, own)
        self._decided = downstream(look.diagram, self._consolidators)

    def _too_many(self, signal: Signal) -> int:
        """A vote that needs few good channels to abort also needs few bad ones."""
        declared = super()._too_many(signal)
        votes = [source in self._decided for source in signal.inputs]
        if not (signal.required and any(votes) and self._tree.side == "false_positive"):
            return declared
        return signal.required if all(votes) else min(signal.required, declared)

    def _crossings(self, count: int) -> dict[tuple[int, int], float]:
        """By the number of readings that are discarded, and that are wrong."""
        measurement, qualification = self._look.measurement, self._tree.qualification
        spare = count - qualification.minimum_readings if qualification else 0
        chances = {
            (discarded, wrong): self._look.errs(
                self._tree.side, measurement.crossing(count - discarded, wrong)
            )
            for discarded in range(spare + 1)
            for wrong in range(count - discarded + 1)
        }
        chances = {case: 1.0 if chance > CERTAIN else chance for case, chance in chances.items()}
        # A case that is no worse than one with fewer failures adds nothing to the tree.
        return {
            (discarded, wrong): chance
            for (discarded, wrong), chance in chances.items()
            if chance > max(chances.get((discarded - 1, wrong), 0), chances.get((discarded, wrong - 1), 0))
        }

    def _consolidate(self, place: str, sensors: tuple[str, ...], readings: list[Damage]) -> int:
        logic, qualification = self._logic, self._tree.qualification
        wrong, unusable = ([*nodes] for nodes in zip(*readings, strict=True))
        noise = self._noise(sensors)
        terms = []
        for (gone, bad), chance in self._crossings(len(readings)).items():
            stuck = self._count(bad, wrong, f"bad at {place}" + (", unnoticed" if qualification else ""))
            lost = self._count(bad + gone, unusable, f"bad or discarded at {place}") if gone else Logic.TRUE
            name = f"{bad} bad{f' and {gone} discarded' if gone else ''} readings cross at {place}"
            terms.append(self._tree.named(logic.all_of([stuck, lost, noise[chance]]), name))
        missing = self._tree.side == "false_negative"
        # Without readings the trigger cannot abort; only the upper bound takes it to abort wrongly.
        if qualification and (missing or self._tree.variant.intermediate):
            too_many = len(readings) - qualification.minimum_readings + 1
            if not self._tree.variant.intermediate:
                # Counting the unnoticed ones too keeps the upper bound coherent, but is no lower bound.
                unusable = [logic.all_of([each.unusable, logic.negate(each.wrong)]) for each in readings]
            terms.append(self._count(too_many, unusable, f"bad or discarded at {place}"))
            if missing or qualification.margin:
                terms.append(self._wrongly_discarded(len(readings), qualification.margin))
        name = f"value at {place} {'misses' if missing else 'crosses'} the threshold"
        return self._tree.named(logic.any_of(terms), name)

    def _wrongly_discarded(self, count: int, margin: float) -> int:
        measurement = self._look.measurement
        chance = measurement.near_an_end(margin)
        if measurement.independent:
            chance = in_any(chance, count) if self._tree.variant.intermediate else chance**count
        # A discarded value need not hide a condition that later decisions can still see.
        is_sure = self._tree.variant.intermediate or self._tree.side == "false_positive"
        chance = in_any(chance, self._look.decisions) if is_sure else chance**self._look.decisions
        return self._chance("qualification discards the true value", chance, ())

    def _noise(self, sensors: tuple[str, ...]) -> dict[float, int]:
        """A node for each chance of crossing. One draw decides all, so each implies the likelier ones."""
        shared = not self._look.measurement.independent
        counts = {len(self._carried[at]) for at in self._consolidators} if shared else {len(sensors)}
        chances = {chance for count in counts - {0} for chance in self._crossings(count).values()}
        nodes, node, reached = {}, Logic.FALSE, 0.0
        for chance in sorted(chances):
            step = (chance - reached) / (1 - reached)
            rung = self._chance(f"noise ({chance:.3g})", step, (chance, () if shared else sensors))
            node = self._logic.any_of([node, rung])
            nodes[chance] = self._tree.named(node, f"noise as rare as {chance:.3g} or rarer")
            reached = chance
        return nodes

    def _chance(self, name: str, chance: float, identity: Collection[object]) -> int:
        if not 0 < chance <= CERTAIN:
            return Logic.TRUE if chance else Logic.FALSE
        return self._logic.event(Noise(name, chance, tuple(identity)))
