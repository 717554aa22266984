"""Open-PSA Model Exchange Format files → one fault-tree model and its top events."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mbsa.analysis.fault_tree import BasicEvent, FaultTree, Gate
from mbsa.analysis.tree_to_logic import bottom_up
from mbsa.core import rules as core_rules
from mbsa.core.diagnostics import Diagnostic, Diagnostics, InputError, Location
from mbsa.formats.openpsa import rules
from mbsa.formats.openpsa.events import Events
from mbsa.formats.openpsa.index import Index
from mbsa.formats.openpsa.overrides import apply_overrides
from mbsa.formats.openpsa.sequences import Sequences, Top
from mbsa.formats.openpsa.values import Values


@dataclass(frozen=True)
class OpenPsaModel:
    tree: FaultTree
    tops: list[Top]
    """The gates that no gate uses, then the sequences."""
    uses_mission_time: bool
    warnings: list[Diagnostic]

    def select(self, names: Sequence[str]) -> list[Top]:
        """The named gates or sequences; all tops if there is no name."""
        if not names:
            return self.tops
        known = {event.name: Top(event.name, event) for event in self.tree.events if isinstance(event, Gate)}
        known |= {top.name: top for top in self.tops}
        fix = f"name one, such as {self.tops[0].name!r}"
        if unknown := [name for name in names if name not in known]:
            raise InputError(
                core_rules.USAGE.at(Location(), f"there is no gate or sequence {name!r}", fix)
                for name in unknown
            )
        return [known[name] for name in names]


def read_openpsa(
    paths: Sequence[Path], mission_time: float = 8760.0, overrides: Sequence[str] = ()
) -> OpenPsaModel:
    """Raises `InputError` with every problem found."""
    diagnostics = Diagnostics()
    index = Index(paths, diagnostics)
    if any(found.code == rules.UNREADABLE.code for found in diagnostics):
        diagnostics.raise_errors()
    apply_overrides(index, overrides)
    values = Values(index, mission_time)
    tree = FaultTree(name=paths[0].stem, mission_time=mission_time, origin=Location(str(paths[0])))
    events = Events(index, values, tree)
    with index:
        bottom_up(tree.events)
    used = {child for event in tree.events if isinstance(event, Gate) for child in event.inputs}
    roots = [event for event in events.defined.values() if event not in used]
    tops = [Top(event.name, event) for event in roots if isinstance(event, Gate)]
    tops += Sequences(events).tops()
    if not diagnostics.error_count:  # an unsupported element's attributes would be an echo
        index.refuse_unread()
    diagnostics.raise_errors()
    if not tops:
        message = "there is no gate and no event-tree sequence to solve"
        raise rules.NOTHING.error(tree.origin, message, "also give the file that defines the tree")
    reached = set(bottom_up(top.event for top in tops))
    for event in roots:
        if isinstance(event, BasicEvent) and event not in reached:
            message = f"the basic event {event.name!r} is under no gate"
            diagnostics.add(rules.UNUSED, event.origin, message, "use it or remove it")
    return OpenPsaModel(tree, tops, values.uses_mission_time, list(diagnostics))
