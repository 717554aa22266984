"""Block diagram → the logic of one look. The rules are tabled in transforms/trigger-to-faulttree.md."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import LogicNode
from mbsa.readers.failure_modes import Effect
from mbsa.readers.shared import SharedModel
from mbsa.readers.triggers.architecture import consolidating, readings_in
from mbsa.readers.triggers.by_criteria import ByCriteria
from mbsa.readers.triggers.by_physics import ByPhysics
from mbsa.readers.triggers.events import Variant
from mbsa.readers.triggers.propagation import Damage, TreeDraft
from mbsa.readers.triggers.trigger import Look, Side, TriggerDesign


class Derivation(TreeDraft):
    """`top` is the node in `logic`, whose events are noise and nodes of the analysis model."""

    def __init__(
        self, shared: SharedModel, design: TriggerDesign, side: Side, variant: Variant, look: Look
    ) -> None:
        super().__init__(design, side, variant)
        self._shared, self._look = shared, look
        outcome, tops = side.replace("_", " "), []
        if not look.diagram:
            tops.append(Logic.TRUE if side == "false_negative" else Logic.FALSE)
        if look.diagram and variant.tree in ("physics", "bound"):
            tops.append(ByPhysics(self, look, self._own).top())
            self.names[tops[-1]] = f"{outcome} by the physics"
        if look.diagram and variant.tree != "physics":
            self._aside = ", by the criteria"
            groups: list[list[str] | None] = [*design.groups] if variant.tree == "groups" else [None]
            tops += [ByCriteria(self, look, self._declared(group)).top() for group in groups]
            self.names[tops[-1]] = f"{outcome} by the success criteria"
        self.top = self.logic.any_of(tops)
        self.names[self.top] = outcome

    def _failures(self, part: str) -> Iterator[tuple[LogicNode, Effect]]:
        """A spare that cannot be brought in gives no signal, which the upper bound does not trust to be zero."""
        shared, is_upper = self._shared, self.variant.intermediate
        for event in shared.data.of[part]:
            if is_upper or not (event.recovers or event.effect == "intermediate"):
                yield shared.standby.composed.get(event, event), event.effect
        yield from ((gate, "intermediate" if is_upper else "zero") for gate in shared.standby.stranded(part))
        if is_upper and part in shared.strained:
            yield shared.strained[part], "intermediate"

    @cached_property
    def _own(self) -> dict[str, Damage]:
        design, diagram, found = self.design, self._look.diagram, {}
        absent = (
            design.qualification.parts
            if design.qualification and self.variant.qualification != "real"
            else []
        )
        mitigated = self.qualification.mitigated if self.qualification else {}
        barriers = consolidating(diagram, design.consolidators)
        carried = readings_in(diagram, design.sensor_of, barriers)
        carriers = {signal.part for signal, readings in zip(diagram, carried, strict=True) if readings}
        for part in dict.fromkeys(
            signal.part for signal in diagram if signal.struck and signal.part not in absent
        ):
            wrong, unusable = [], []
            is_mute = self.variant.silent and part not in carriers and part not in design.sensor_of
            for node, effect in self._failures(part):
                unseen = effect == "intermediate"
                if unseen or effect == self._look.measurement.harmful or part in mitigated or is_mute:
                    unusable.append(self.logic.event(node))
                    wrong += (
                        unusable[-1:] if part not in mitigated or (unseen and not mitigated[part]) else []
                    )
            if unusable:
                found[part] = self.described(
                    Damage(*map(self.logic.any_of, (wrong, unusable))), f"{part} fails"
                )
        return found

    def _declared(self, group: list[str] | None) -> dict[str, Damage]:
        """As in the paper, a mitigated part drops out of the tree altogether."""
        mitigated = self.qualification.mitigated if self.qualification else {}
        own = self._own.items()
        return {
            part: damage for part, damage in own if part not in mitigated and (group is None or part in group)
        }
