"""The tables of the system and of the mission."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from mbsa.core.diagnostics import Diagnostics, listed
from mbsa.core.graphs import closure
from mbsa.design.configurations import Configurations
from mbsa.design.mission import find_activity, guard_text, is_logic
from mbsa.design.wiring import walk
from mbsa.formats.xmi.model import Element, Model
from mbsa.modelling.handles import Handle
from mbsa.modelling.mission import Mission
from mbsa.modelling.structure import Block
from mbsa.onboarding.tables.instances import Instances, blocks_and_parts, blocks_of, find_path
from mbsa.onboarding.tables.names import nearest, split_list
from mbsa.onboarding.tables.quantities import HOURS, Unclear, time_unit
from mbsa.onboarding.tables.sheet import (
    Column,
    Contradiction,
    Fact,
    Row,
    RowError,
    Sheet,
    Values,
    folded,
    said,
    stored,
)

_PHASE = "UDP.UdpCallBehaviorAction"
_END = "end"
_GUARDS = {"if lost": "error", "if working": "ok"}
_LOGIC = "if"
_BRANCH = ("branch to", "probability", _LOGIC, *_GUARDS)


def _activity(model: Model) -> Element | None:
    return find_activity(model, Diagnostics())


def activity_for(row: Row) -> Element | Handle:
    """The model's mission, or a new one with no phases yet."""
    if (found := row.shared(_activity)) is None:
        found = row.made[_activity] = row.builder.add("packagedElement", "Activity", "Mission")
        found.apply("UDP", "UdpMission")
    return found


def phases_of(model: Model) -> list[Element]:
    """The actions of the mission or, while there is none, all that could become them."""
    activity = _activity(model)
    nodes = activity.children("node", "ownedNode") if activity else model.elements("CallBehaviorAction")
    return [each for each in nodes if each.metaclass == "CallBehaviorAction"]


def phase_name(node: Element) -> str:
    """An action without a name goes by the activity that it calls."""
    behavior = node.ref("behavior")
    return node.name or (behavior.name if behavior else "") or node.id


def _phase(row: Row, column: str = "phase") -> Element | None:
    name, phases = row.values[column], row.shared(phases_of) if row.shared(_activity) else []
    found = [each for each in phases if each.id == name or folded(phase_name(each)) == folded(name)]
    if len(found) > 1:
        raise RowError(
            column,
            f"{len(found)} phases are called {name}",
            f"write {' or '.join(each.id for each in found)}",
        )
    return found[0] if found else None


def _is_drawn(model: Model) -> bool:
    """Whether the order of the phases is settled, so that a table can only agree with it."""
    activity = _activity(model)
    return bool(activity and activity.children("edge"))


def _unit(row: Row, activity: Element | Handle) -> str:
    """The mission's own. A new mission takes that of the table's heading, or hours."""
    if _unit not in row.made:
        declared = activity.application("UDP", "UdpMission") if isinstance(activity, Element) else None
        if isinstance(activity, Element) and (
            row.shared(phases_of) or (declared and declared.has("timeUnit"))
        ):
            row.made[_unit] = declared.text("timeUnit") if declared else "s"
        else:
            unit = time_unit(row.units.get("duration", ""))
            row.made[_unit] = unit = unit if unit in ("s", "min") else "h"
            (row.handle(activity) if isinstance(activity, Element) else activity).apply(
                "UDP", "UdpMission", timeUnit=unit
            )
    return row.made[_unit]


def _take_phase(row: Row) -> str:
    name, drawn = row.values["phase"], row.shared(_is_drawn)
    phase: Element | Handle | None = _phase(row) or row.made.get(("phase", folded(name)))
    activity, changes = activity_for(row), list[str]()
    row.made.setdefault("previous", folded(name))
    if (
        phase
        and phase.id in row.stated
        and not (row.made["previous"] == folded(name) and "branch to" in row.values)
    ):
        fix = "give each stretch a name of its own; only further branches follow in rows of their own"
        raise RowError("phase", f"{name} was already given in {row.stated[phase.id].element}", fix)
    row.made["previous"] = folded(name)
    if phase is None:
        if drawn:
            assert isinstance(activity, Element)
            known = listed([phase_name(each) for each in phases_of(row.model)])
            raise Contradiction("phase", f"the phase {name}", activity.location, f"the phases {known}")
        if folded(name) == _END or "duration" not in row.values:
            raise RowError(
                "duration",
                f"the phase {name} has no duration, or is called {_END}",
                "give each phase a duration and a name of its own",
            )
        # The activity of a phase with parts off comes later, inside its configuration.
        behavior = None if "off" in row.values else row.builder.add("packagedElement", "Activity", name)
        owner = row.handle(activity) if isinstance(activity, Element) else activity
        phase = row.made["phase", folded(name)] = owner.add(
            "node", "CallBehaviorAction", name, behavior=behavior
        )
        changes.append("add the phase")
    row.states(phase.id)
    if "duration" in row.values:
        if row.values["duration"] <= 0:
            raise RowError("duration", "the phase takes no time", "give a duration above 0")
        time = float(row.values["duration"] / Decimal(HOURS[_unit(row, activity)]))
        changes += row.apply(phase, _PHASE, "duration", time=time)
    return said(name, changes + row.store(phase, MISSION.columns))


@dataclass(frozen=True)
class _Way:
    """From a phase to the next. A plain way has no probability: it takes what the others leave."""

    target: Element | None
    """None is the end."""
    probability: float | None = None
    guard: Element | None = None
    condition: str = "none"
    logic: str = ""

    def __str__(self) -> str:
        guard = f" if {self.guard.name} is {self.condition}" if self.guard else ""
        guard += f" if {self.logic}" if self.logic else ""
        return (
            f"to {phase_name(self.target) if self.target else _END}"
            + ("" if self.probability is None else f" with {self.probability:g}")
            + guard
        )


def _branch(row: Row) -> _Way | None:
    filled = [column for column in _BRANCH if column in row.values]
    guards = [column for column in _GUARDS if column in filled]
    if not filled:
        return None
    if len(filled) < 2 or filled[0] != "branch to" or len(guards) + (_LOGIC in filled) > 1:
        fix = "fill in `branch to`, and `probability` or one of `if`, `if lost` and `if working`"
        raise RowError(filled[-1], "it is not clear where or when the mission branches", fix)
    guard, condition = (row.values[guards[0]], _GUARDS[guards[0]]) if guards else (None, "none")
    probability, logic = row.values.get("probability", 1.0), row.values.get(_LOGIC, "")
    return _Way(_target(row, "branch to"), probability, guard, condition, logic)


def _target(row: Row, column: str) -> Element | None:
    name = row.values[column]
    if phase := _phase(row, column):
        return phase
    if folded(name) != _END:
        raise RowError(
            column, f"there is no phase {name}", nearest(name, [_END, *map(phase_name, phases_of(row.model))])
        )
    return None


def _drawn_ways(phase: Element) -> list[_Way]:
    """Through decisions and merges. A way with several conditions on it shows the first."""
    assert phase.owner
    edges, found = phase.owner.children("edge"), []

    def onward(step: tuple[Element, Element | None]) -> Iterator[tuple[Element, Element | None]]:
        node, marked = step
        for edge in edges if node.metaclass in ("DecisionNode", "MergeNode") else ():
            if edge.ref("source") is node and (target := edge.ref("target")):
                yield (
                    target,
                    marked or (edge if edge.application("UDP", "UdpControlFlow") or _logic(edge) else None),
                )

    starts = [
        (target, None) for edge in edges if edge.ref("source") is phase and (target := edge.ref("target"))
    ]
    for node, edge in closure(list[tuple[Element, Element | None]](starts), onward):
        if node.metaclass not in ("DecisionNode", "MergeNode"):
            found.append(_drawn_way(None if node.metaclass.endswith("FinalNode") else node, edge))
    return found


def _logic(edge: Element) -> str:
    """The flow's guard, if that is logic, with its spaces as a cell would have them."""
    guards = (each for each in edge.children("guard") if is_logic(each))
    return " ".join(next(map(guard_text, guards), "").split())


def _drawn_way(target: Element | None, edge: Element | None) -> _Way:
    if edge is None:
        return _Way(target)
    if (data := edge.application("UDP", "UdpControlFlow")) is None:
        return _Way(target, 1.0, logic=_logic(edge))
    part = data.ref("causativeElement")
    return _Way(target, data.real("probability"), part, data.text("condition"), "" if part else _logic(edge))


def _take_ways(row: Row) -> str:
    phase, branch = _phase(row), _branch(row)
    assert phase and phase.owner
    at = next(number for number, each in enumerate(row.table) if each is row)
    is_first = at == 0 or _phase(row.table[at - 1]) is not phase
    following = next((each for each in row.table[at:] if _phase(each) is not phase), None)
    own = [each for each in row.table[at:] if _phase(each) is phase]
    named = next((each for each in own if "next" in each.values), None)
    plain = _Way(_target(named, "next") if named else _target(following, "phase") if following else None)
    if "next" in row.values:
        row.gives("next", (phase.id, "next"), f"the phase after {phase_name(phase)}", _target(row, "next"))
    if row.shared(_is_drawn):
        drawn = _drawn_ways(phase)
        # The order of the rows is a statement only where the table has the whole of a mission without branches.
        is_ordered = row.shared(_is_chain) and {_phase(each) for each in row.table} == set(
            row.shared(phases_of)
        )
        for column, way in (
            ("branch to", branch),
            ("next", plain if "next" in row.values or is_ordered else None),
        ):
            if way and not any(_agree(way, each) for each in drawn):
                raise Contradiction(
                    column, f"a way {way}", phase.location, listed([f"a way {each}" for each in drawn])
                )
        return ""
    mission = row.made.setdefault(Mission, Mission._of(row.builder._space, phase.owner))
    if at == 0:
        mission.flow(mission.start, _entry(row, mission, phase))
    if is_first:
        row.made["exit"] = source = row.handle(phase)
        if any("branch to" in each.values for each in own):
            row.made["exit"] = mission.decision(f"after {phase_name(phase)}")
            mission.flow(source, row.made["exit"])
        mission.flow(row.made["exit"], _entry(row, mission, plain.target))
    if branch and "exit" in row.made:
        flow = mission.flow(row.made["exit"], _entry(row, mission, branch.target), guard=branch.logic or None)
        row.apply(flow, "UDP.UdpControlFlow", probability=branch.probability)
        if branch.guard:
            row.apply(flow, "UDP.UdpControlFlow", causativeElement=branch.guard, condition=branch.condition)
    return said(phase_name(phase), [f"go {way}" for way in (plain if is_first else None, branch) if way])


def _agree(one: _Way, other: _Way) -> bool:
    same_chance = math.isclose(
        *(-1 if each.probability is None else each.probability for each in (one, other))
    )
    return same_chance and replace(one, probability=None) == replace(other, probability=None)


def _is_chain(model: Model) -> bool:
    activity = _activity(model)
    return bool(
        activity and all(each.metaclass != "DecisionNode" for each in activity.children("node", "ownedNode"))
    )


def _entry(row: Row, mission: Mission, phase: Element | None) -> Handle:
    """UML waits for all flows into an action, so a phase that rows jump to is entered through a merge."""
    if phase and phase not in row.made:
        row.made[phase] = row.handle(phase)
        jumps = {
            folded(each.values.get(column, "")) for each in row.table for column in ("next", "branch to")
        }
        if jumps & {folded(phase_name(phase)), folded(phase.id)}:
            row.made[phase] = mission.merge(f"before {phase_name(phase)}")
            mission.flow(row.made[phase], row.handle(phase))
    return row.made[phase] if phase else mission.end


def _active(row: Row, instances: Instances) -> dict[tuple[Element, ...], int]:
    """For each part that the cell names, how many of its instances stay on."""
    off = Counter[tuple[Element, ...]]()
    for text in split_list(row.values["off"]):
        some = re.fullmatch(r"(\d{1,9})\s+of\s+(.+)", text, re.I)
        try:
            path = tuple(find_path(instances.structure, instances.system, some[2] if some else text))
        except Unclear as problem:
            fix = "write, for example, 2 of rotor: the last two are off" if "[" in text else problem.fix
            raise RowError("off", str(problem), fix) from None
        total = len(instances.expansion.root.descend(list(path)) or ())
        if path in off or not 0 < (count := int(some[1]) if some else total) <= total:
            raise RowError(
                "off", f"{text} is named twice, or is not among {total} part instances", "correct it"
            )
        off[path] = total - count
    return dict(off)


def _take_off(row: Row) -> str:
    if "off" not in row.values:
        return ""
    phase, instances = _phase(row), row.shared(Instances)
    assert phase
    root, active = instances.expansion.root, _active(row, instances)
    off = sorted(
        {
            part.path
            for path, count in active.items()
            for each in root.descend(list(path))[count:]
            for part in walk(each.part)
        }
    )
    if not row.gives("off", (phase.id, "off"), f"the parts that are off in {phase_name(phase)}", off):
        return ""
    behavior = phase.ref("behavior")
    if behavior and (old := Configurations(row.model, instances.structure, root, Diagnostics()).of(behavior)):
        if off != (held := sorted({part.path for part in old.inactive})):
            raise Contradiction("off", f"{listed(off)} off", old.origin, f"{listed(held) or 'nothing'} off")
        return ""
    if behavior and sum(each.ref("behavior") is behavior for each in row.shared(phases_of)) > 1:
        raise RowError(
            "off", f"other phases call {behavior.name} too", "give this phase an activity of its own"
        )
    system = Block._of(row.builder._space, instances.system)
    counts = {tuple(map(row.handle, path)): count for path, count in active.items()}
    configuration = system._configuration(f"{system.name} in {phase_name(phase)}", counts)
    called = (
        row.handle(behavior)
        if behavior
        else configuration.add("ownedBehavior", "Activity", phase_name(phase))
    )
    if not behavior:
        row.handle(phase).set(behavior=called)
    operation = configuration.add("ownedOperation", "Operation", phase_name(phase), method=called)
    if not (behavior and behavior.ref("specification")):
        called.set(specification=operation)
    return f"{phase_name(phase)}: switch off {row.values['off']}"


def _facts(model: Model) -> Iterator[Fact]:
    phases = phases_of(model) if _activity(model) else []
    return (Fact(each.id, each.id, f"the phase {phase_name(each)}") for each in phases)


def _rows(model: Model) -> Iterator[Values]:
    """In the order of flight. The heading of the durations says that they are in hours."""
    if (activity := _activity(model)) is None:
        return
    declared, edges = activity.application("UDP", "UdpMission"), activity.children("edge")
    unit = declared.text("timeUnit") if declared else "s"
    starts = [each for each in activity.children("node", "ownedNode") if each.metaclass == "InitialNode"]
    flown = closure(
        starts,
        lambda node: [end for edge in edges if edge.ref("source") is node for end in edge.refs("target")],
    )
    phases = phases_of(model)
    names = Counter(folded(phase_name(each)) for each in phases)
    for phase in dict.fromkeys(each for each in (*flown, *phases) if each in phases):
        time = stored(phase, [Column("time", tag=f"{_PHASE}.time")]).get("time")
        yield {
            "phase": phase_name(phase) if names[folded(phase_name(phase))] == 1 else phase.id,
            "duration": f"{time!r} {unit}".replace(".0 ", " ") if time else None,
            **stored(phase, MISSION.columns),
        }


def _take_system(row: Row) -> str:
    return said("the mission", row.store(activity_for(row), SYSTEM.columns))


def _system_rows(model: Model) -> Iterator[Values]:
    if (activity := _activity(model)) and (values := stored(activity, SYSTEM.columns)):
        yield values


SYSTEM = Sheet(
    "system",
    (
        Column(
            "system",
            "element",
            True,
            ("top block",),
            among=blocks_of,
            tag="UDP.UdpMission.system",
            help="The block that contains all that is analysed.",
        ),
    ),
    ("system",),
    (_take_system,),
    rows=_system_rows,
    help="What is analysed: one row.",
)
MISSION = Sheet(
    "mission",
    (
        Column("phase", required=True, help="One row for each, in the order in which they are flown."),
        Column(
            "duration",
            "time",
            aliases=("time", "hours", "minutes", "seconds", "days"),
            help="In the heading's unit, or with its own, as in 20 min.",
        ),
        Column("load", "number", tag=f"{_PHASE}.load", help="Multiplies all failure rates. Empty is 1."),
        Column(
            "off",
            aliases=("parts off", "parts that are off", "inactive"),
            help="Parts that neither age nor work, as in: camera, 2 of rotor.",
        ),
        Column(
            "next", aliases=("next phase",), help="The phase that follows, or end. Empty is the next row."
        ),
        Column(
            "branch to",
            help="A phase, or end, that may follow instead. Repeat the phase in the next row for another.",
        ),
        Column(
            "probability",
            "fraction",
            aliases=("branch probability",),
            help="Of the branch. With a condition, empty is 1.",
        ),
        Column(
            _LOGIC,
            "logic",
            aliases=("guard",),
            help="Branch if this logic or term holds when the phase ends, as in count(lost(rotor)) >= 2.",
        ),
        Column(
            "if lost",
            "element",
            aliases=("if failed",),
            among=blocks_and_parts,
            help="Branch if this part is lost when the phase ends.",
        ),
        Column(
            "if working",
            "element",
            among=blocks_and_parts,
            help="Branch if this part works when the phase ends.",
        ),
    ),
    ("phase", "branch to", _LOGIC, *_GUARDS),
    (_take_phase, _take_ways, _take_off),
    _facts,
    _rows,
    "The phases of one flight.",
)
