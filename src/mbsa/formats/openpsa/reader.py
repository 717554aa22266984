"""Open-PSA Model Exchange Format files → one fault-tree model, and what can be asked of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from mbsa.analysis.fault_tree import BasicEvent, Event, FaultTree
from mbsa.analysis.tree_to_logic import bottom_up
from mbsa.core import rules as core_rules
from mbsa.core.diagnostics import Diagnostic, Diagnostics, Location, listed
from mbsa.formats.openpsa import rules
from mbsa.formats.openpsa.alignments import AlignmentPhase, read_phases
from mbsa.formats.openpsa.events import Events
from mbsa.formats.openpsa.index import Definition, Index
from mbsa.formats.openpsa.overrides import apply_overrides
from mbsa.formats.openpsa.queries import TreeQuery, sequence_queries
from mbsa.formats.openpsa.sequences import Sequences, Top
from mbsa.formats.openpsa.substitutions import constrained, read_substitutions
from mbsa.formats.openpsa.values import Values


class PhaseModel:
    """The model with the settings of one phase of an alignment, or with none."""

    def __init__(self, index: Index, file: Path, mission_time: float, phase: AlignmentPhase) -> None:
        self.phase, hours = phase, mission_time * phase.fraction
        self.tree = FaultTree(name=file.stem, mission_time=hours, origin=Location(str(file)))
        self.events = Events(index, Values(index, hours, phase.changed), self.tree, phase.changed)
        with index:
            bottom_up(self.tree.events)
        defined, used = self.events.defined, set(self.events.used)
        self.root_gates = [each for each in index.definitions["gate"] if defined[each] not in used]
        self.substitutions = [] if index.diagnostics.error_count else read_substitutions(self.events)
        self.sequences = list(sequence_queries(Sequences(self.events)))

    def select(self, names: Sequence[str] = ()) -> list[TreeQuery]:
        """Without names, the sequences and consequences; or if there are none, the gates that no gate uses."""
        found = {(each.kind, each.name): each for name in names for each in self._named(name)}
        return [
            replace(query, terms=[self._constrained(term) for term in query.terms])
            for query in found.values() or self.sequences or map(self._gate, self.root_gates)
        ]

    def gates_left_out(self) -> list[str]:
        """The top gates that are not solved by default, and that no sequence uses."""
        roots = self.root_gates if self.sequences else ()
        return [each.name for each in roots if self.events.defined[each] not in self.events.used]

    def _named(self, name: str) -> list[TreeQuery]:
        gates = self.events.index.definitions["gate"]
        found = (
            [query for query in self.sequences if query.name == name and query.kind == "sequence"]
            or [self._gate(gate) for gate in gates if gate.name == name]
            or [query for query in self.sequences if query.name == name or name in query.within]
            or [self._gate(gate) for gate in self.root_gates if f"{gate.scope}.".startswith(f"{name}.")]
        )
        if found:
            return found
        known = [query.name for query in self.sequences] + [gate.name for gate in self.root_gates]
        near = get_close_matches(name, known + [gate.name for gate in gates], 1)
        fix = f"did you mean {near[0]!r}?" if near else f"name one, such as {known[0]!r}"
        message = f"there is no gate, sequence, consequence, fault tree or solved event tree {name!r}"
        raise core_rules.USAGE.error(Location(), message, fix)

    def _gate(self, gate: Definition) -> TreeQuery:
        return TreeQuery(gate.name, "gate", [Top(gate.name, self.events.defined[gate])])

    def _constrained(self, term: Top) -> Top:
        return replace(term, event=constrained(self.events, term.event, self.substitutions))


@dataclass(frozen=True)
class OpenPsaModel:
    phases: list[PhaseModel]
    """Those of all alignments, or just the model as it is defined."""
    warnings: list[Diagnostic]

    @property
    def tree(self) -> FaultTree:
        (only,) = self.phases
        return only.tree

    @property
    def tops(self) -> list[Top]:
        """Of a model without alignments: the terms of all that is solved by default."""
        (only,) = self.phases
        return [term for query in only.select() for term in query.terms]


def read_openpsa(
    paths: Sequence[Path], mission_time: float = 8760.0, overrides: Sequence[str] = ()
) -> OpenPsaModel:
    """Raises `InputError` with every problem found."""
    diagnostics = Diagnostics()
    index = Index(paths, diagnostics)
    if not index.is_complete:
        diagnostics.raise_errors()
    apply_overrides(index, overrides)
    phases = [
        PhaseModel(index, paths[0], mission_time, phase) for phase in read_phases(index) or [AlignmentPhase()]
    ]
    if not diagnostics.error_count:  # an unsupported element's attributes would be an echo
        index.refuse_unread()
    diagnostics.raise_errors()
    first = phases[0]
    if not first.sequences and not first.root_gates:
        message = "there is no gate and no event-tree sequence to solve"
        raise rules.NOTHING.error(first.tree.origin, message, "also give the file that defines the tree")
    used: set[Event] = {each.target for each in first.substitutions} | first.events.used
    for event in first.events.defined.values():
        if isinstance(event, BasicEvent) and event not in used:
            message = f"the basic event {event.name!r} is under no gate"
            diagnostics.add(rules.UNUSED, event.origin, message, "use it or remove it")
    if blank := [event for event in first.events.without_number if event in used]:
        message = f"no probability is given for {listed([event.name for event in blank])}"
        diagnostics.add(rules.NO_NUMBER, blank[0].origin, message, "give one, to get more than cut sets")
    return OpenPsaModel(phases, list(diagnostics))
