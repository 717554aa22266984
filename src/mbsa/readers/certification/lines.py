"""Lines of logic such as `take-off, landing: count(lost(rotor)) >= 2`, read and checked."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from mbsa.analysis.error_logic import ErrorLogic, Setting
from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import LogicNode, PhaseNode
from mbsa.core.diagnostics import Location, Undecided
from mbsa.core.settings import Settings
from mbsa.readers import rules as shared_rules
from mbsa.readers.behaviour.parser import unknown
from mbsa.readers.certification import rules
from mbsa.readers.shared import Lines, SharedModel

_QUOTED = r"""\"[^"]*\"|'[^']*'"""


class LineReader:
    def __init__(self, shared: SharedModel) -> None:
        self._shared, self._add = shared, shared.project.diagnostics.add
        self._logic = shared.every_event.logic
        self._named: dict[str, list[PhaseNode]] = defaultdict(list)
        for phase in shared.phases.values():
            activity = shared.project.model.by_id(phase.activity) if phase.activity else None
            for name in {phase.name, activity.name if activity else phase.name}:
                self._named[name].append(phase)

    def read(self, texts: Sequence[str], usual: Sequence[PhaseNode], where: Location) -> Lines | None:
        """A line that names no phases holds in the `usual` ones. None after an error."""
        found = [self._line(text, usual, where) for text in texts if text.strip()]
        return None if None in found else [each for each in found if each]

    def _line(
        self, text: str, usual: Sequence[PhaseNode], where: Location
    ) -> tuple[LogicNode, list[str]] | None:
        masked = re.sub(_QUOTED, lambda quoted: "_" * len(quoted[0]), text)
        colon = masked.rfind(":")
        phases = self._phases(text[:colon], where) if colon >= 0 else list(usual)
        logic = self._shared.language.read(text[colon + 1 :], where)
        if logic is None or phases is None:
            return None
        with suppress(Undecided):  # solving gives the reason
            self.check(logic, phases, where)
        return logic, [phase.key for phase in phases]

    def _phases(self, text: str, where: Location) -> list[PhaseNode] | None:
        """A name that has a comma in it stands alone, or in quotes."""
        names = [text] if text.strip() in self._named else re.findall(rf"\s*({_QUOTED}|[^,]+)", text) or [""]
        found: list[PhaseNode] = []
        for name in (each.strip().strip("\"'") for each in names):
            if name not in self._named:
                problem = unknown("there is no phase", name or "without a name", self._named)
                self._add(rules.CONDITION, where, problem.message, problem.fix)
                return None
            found += self._named[name]
        return found

    def check(self, gate: LogicNode, phases: Sequence[PhaseNode], where: Location) -> None:
        """Logic that holds with no failure, or that no failures can make true, is a slip."""
        usual, flown = Setting(includes=frozenset(["development"])), phases or self._shared.phases.values()
        settings = {usual._replace(inactive=frozenset(x.inactive)): x for x in flown}
        nodes = {self._logic.node(gate, each): settings.get(each) for each in settings or [usual]}
        calm = self._logic.logic.true_nodes(())
        if always := [phase for node, phase in nodes.items() if node in calm]:
            when = f" in {always[0].name}" if always[0] and len(nodes) > 1 else ""
            fix = "a part that a phase switches out is lost there: name other phases, or use failed()"
            message = f"`{gate.name}` is true{when} though nothing has failed"
            if not (always[0] and always[0].inactive):
                fix = "correct the logic, or a redundant input behind it that has fewer sources than it requires"
            self._add(shared_rules.LOGIC, where, message, fix)
        elif not any(_can_hold(self._logic, node) for node in nodes):
            fix = "check the counts, and the parts that are marked as never failing"
            self._add(shared_rules.LOGIC, where, f"`{gate.name}` is never true", fix)


def _can_hold(errors: ErrorLogic, node: int) -> bool:
    """Without `not`, logic that is not plainly false holds when everything has failed."""
    logic = errors.logic
    if node == Logic.FALSE or all(logic.nodes[each].kind != "not" for each in logic.below([node])):
        return node != Logic.FALSE
    from mbsa.solvers.faulttree.engine import Analysis

    analysis = Analysis(logic, node, Settings())
    return bool(analysis.probability(dict.fromkeys(analysis.events, 0.5)))
