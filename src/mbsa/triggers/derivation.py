"""Block diagram → fault tree. The rules are tabled in transforms/trigger-to-faulttree.md."""

from __future__ import annotations

from collections import defaultdict

from mbsa.analysis.logic import Logic
from mbsa.triggers.by_criteria import ByCriteria
from mbsa.triggers.by_physics import ByPhysics
from mbsa.triggers.events import Failing, Variant, failings
from mbsa.triggers.propagation import Damage, Draft
from mbsa.triggers.scenarios import Look, Scenario
from mbsa.triggers.trigger import Design


class Derivation(Draft):
    """`top` is the node in `logic`."""

    def __init__(self, design: Design, scenario: Scenario, variant: Variant) -> None:
        super().__init__(design, scenario.side, variant)
        events: list[Failing] = []
        tops = []
        for number, look in enumerate(scenario.looks):
            events += failings(design, variant, look, number)
            if not look.diagram:
                tops.append(Logic.TRUE if self.side == "false_negative" else Logic.FALSE)
                continue
            stage = f" in stage {number + 1}" if len(scenario.looks) > 1 else ""
            outcome = f"{self.side.replace('_', ' ')}{stage}"
            self._aside = stage
            if variant.tree in ("physics", "bound"):
                tops.append(ByPhysics(self, look, self._own(events, look), number).top())
                self.names[tops[-1]] = f"{outcome} by the physics"
            self._aside = f"{stage}, by the criteria"
            if variant.tree != "physics":
                groups: list[list[str] | None] = [*design.groups] if variant.tree == "groups" else [None]
                tops += [
                    ByCriteria(self, look, self._declared(events, look, group)).top() for group in groups
                ]
                self.names[tops[-1]] = f"{outcome} by the success criteria"
        self.top = self.logic.any_of(tops)
        self.names[self.top] = self.side.replace("_", " ")

    def _own(self, events: list[Failing], look: Look) -> dict[str, Damage]:
        design = self.design
        absent = (
            design.qualification.parts
            if design.qualification and self.variant.qualification != "real"
            else []
        )
        mitigated = self.qualification.mitigated if self.qualification else {}
        wrong: dict[str, list[int]] = defaultdict(list)
        unusable: dict[str, list[int]] = defaultdict(list)
        for event in events:
            unseen = event.effects == ("intermediate",)
            harmful = unseen or look.measurement.harmful in event.effects
            for part in event.cause.parts:
                if part in absent or not (harmful or part in mitigated):
                    continue
                unusable[part].append(self.logic.event(event))
                if part not in mitigated or (unseen and not mitigated[part]):
                    wrong[part].append(self.logic.event(event))
        return {
            part: self.described(Damage(*map(self.logic.any_of, (wrong[part], nodes))), f"{part} fails")
            for part, nodes in unusable.items()
        }

    def _declared(self, events: list[Failing], look: Look, group: list[str] | None) -> dict[str, Damage]:
        """As in the paper, a mitigated part drops out of the tree altogether."""
        mitigated = self.qualification.mitigated if self.qualification else {}
        return {
            part: damage
            for part, damage in self._own(events, look).items()
            if part not in mitigated and (group is None or part in group)
        }
