"""The analysis model: a dual-graph error propagation model (DEPM) that every method shares.

It has four things. *Events* are the ways in which parts fail, with common causes already expanded. *Logic* is
one Boolean graph over the events, to which connectors, explanations, functions and failure conditions each add
their gates. The *mission* is the control flow graph. *Queries* ask for a metric of some logic in a window of the
mission. Parts go by their paths, phases by their keys, and true means failed.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from mbsa.core.ecore import Metamodel, Traced, contained, many

SECONDS_PER = {"s": 1, "min": 60, "h": 3600}
EVERY_STATE = "*"


class LogicNode(Traced):
    name: str = ""
    key: str = ""
    """Made of xmi:ids, so that it survives renaming."""
    text: str = ""
    """The modeller's explanation."""


class AgeingCondition(Traced):
    """While `logic` holds, an event ages at this fraction of its rate."""

    logic: LogicNode | None = None
    factor: float = 1.0
    cause: Literal["standby", "dependency"] = "standby"


class FailureEvent(LogicNode):
    """One mode of a part's own fault or of a common cause. It is true from when it occurs until it recovers."""

    parts: list[str] = many()
    """The instances that it strikes."""
    common_cause: str = ""
    """The name of the group, if it is a common cause."""
    fault: str = ""
    """The key of the fault of which it is a mode."""
    mode: str = ""
    state: str = ""
    """The xmi:id of the failure state into which it puts its parts, if any, or `EVERY_STATE`."""
    effect: Literal["zero", "intermediate", "fullScale"] = "intermediate"
    """Where it takes a measured signal."""
    exclusive: bool = False
    """Whether it and the other exclusive modes of its fault rule each other out."""
    harmless: bool = False
    is_failure: bool = True
    """False for a circumstance, such as noise or icing, which does not count towards the order of a cut set."""
    data_source: str = ""

    declared_rate: float = 0.0
    """Per hour at load 1. For a Weibull life, one over the mean life."""
    rate_source: str = ""
    """The xmi:id of the element that declares the rate. A what-if or a sample replaces rates by it."""
    share: float = 1.0
    """The fraction of the declared rate's hazard that falls on this event."""
    uncertain_modes: list[str] = many()
    """The xmi:ids of its modes that have a distribution. Each draw of one is a factor on all of its hazard."""
    shape: float = 1.0
    age: float = 0.0
    """Hours of use before the first flight."""
    shock: bool = False
    """A shock also strikes parts that are switched off."""
    conditions: list[AgeingCondition] = contained()
    """The largest factor that holds counts. With no condition, it ages whenever its parts operate."""

    probability: float = 0.0
    """Of occurring on one demand."""
    demands: int = 1
    demand_phases: list[str] = many()
    """The demands are made as each of these begins or, with none, as the mission does."""
    on_start: float = 0.0
    on_stop: float = 0.0
    predestined: float = 0.0
    """The probability that it holds from the outset, like a switch that would fail if it were tried."""

    recovery_rate: float = 0.0
    clearing_frequency: float = 0.0
    """In Hz, for a transient fault: it clears in a tick with the probability frequency × seconds."""

    latent: bool = False
    """Whether it stays from one flight to the next."""
    inspection: int = 0
    """The flights between inspections of a latent event; 0 for never."""
    replacement: int = 0
    """The flights after which its parts are replaced; 0 for never."""

    @property
    def rate(self) -> float:
        return self.declared_rate * self.share

    @property
    def sources(self) -> list[str]:
        """The keys of the inputs that decide how likely it is."""
        return [self.rate_source] * bool(self.rate_source) + list(self.uncertain_modes)

    @property
    def is_untested(self) -> bool:
        """Whether it is the share of a latent failure that no inspection finds."""
        return "untested" in self.key.split()

    @property
    def on_demand(self) -> bool:
        return bool(self.probability or self.on_start or self.on_stop)

    @property
    def can_occur(self) -> bool:
        return bool(self.rate or self.on_demand or self.predestined)

    @property
    def recovers(self) -> bool:
        return bool(self.recovery_rate or self.clearing_frequency)


class LogicGate(LogicNode):
    """Besides the usual kinds there are three.

    `inactive` holds while the configuration switches `part` out. `earlier` is what its input was as the phase
    began. `omitted` is false, unless a query includes its `topic`; then it is its input.
    """

    kind: Literal["any", "all", "at_least", "not", "inactive", "earlier", "omitted"] = "any"
    inputs: list[LogicNode] = many()
    minimum: int = 0
    part: str = ""
    topic: Literal["", "dependencies", "waiting", "development"] = ""
    """`waiting` marks a spare that has not been brought in, to find logic that counts on it all the same.

    `development` marks an error in the design of a part that never fails by chance, such as software.
    """


class Propagation(LogicNode):
    """Whether a part or port is in error, by the connectors. Around a loop the least fixed point holds.

    It is in error when one of `own` is, or a source is. With `required`, it is when fewer than that many sources
    are free of error. An inactive part is no source, and has none.
    """

    part: str = ""
    sender: str = ""
    """The part that must be active for this to be a source; empty if it always is one."""
    own: list[LogicNode] = many()
    sources: list[Propagation] = many()
    required: int = 0

    @property
    def place(self) -> str:
        """Its part or port, without the side of that."""
        return self.name.partition(":")[0]


class MissionNode(Traced):
    name: str = ""
    key: str = ""
    final: bool = False


class PhaseNode(MissionNode):
    time: float = 1.0
    """One execution, in the mission's time units."""
    load: float = 1.0
    activity: str = ""
    """The key of the activity that it calls, by which its length may be uncertain too."""
    configuration: str = ""
    inactive: list[str] = many()


class Branch(Traced):
    source: MissionNode | None = None
    target: MissionNode | None = None
    plain: bool = True
    """It takes what the other branches of its decision leave."""
    probability: float = 1.0
    condition: Literal["none", "ok", "error"] = "none"
    guard: LogicNode | None = None


class Duty(Traced):
    """Parts that run for only some of a phase, or with no cycles not at all. They do not age while they are off."""

    parts: list[str] = many()
    phases: list[str] = many()
    """Empty means every phase."""
    cycles: int = 0
    on_time: float = 0.0
    """Hours after each start."""
    left_on: bool = False


class StandbyGroup(Traced):
    """Its meaning is in the spares' ageing conditions and in gates. This is what checks and studies need."""

    name: str = ""
    members: list[str] = many()
    """In the order of their use."""
    required: int = 1
    swap_failure: float = 0.0
    dormancy: float = 0.0
    losses: list[LogicGate] = many()
    """For each member, when it is lost."""
    switches: list[FailureEvent] = many()
    """For each spare, that the swap to it would fail."""
    succeeded: list[LogicGate] = many()
    """For each spare, that it has been brought in."""
    failed: list[LogicGate] = many()
    """For each spare, that the swap to it was tried and failed."""
    stranded: list[LogicGate] = many()
    """For each spare, that a failed swap keeps it out for good."""


class FailureLine(Traced):
    """Logic that must not hold in these phases; none means all."""

    logic: LogicNode | None = None
    phases: list[str] = many()


class Query(Traced):
    """A metric of the failure that any of its lines states."""

    lines: list[FailureLine] = contained()
    metric: Literal["probability", "number_of_failures", "downtime", "mttf"] = "probability"
    scope: Literal["mission", "before", "during"] = "mission"
    phase: PhaseNode | None = None
    curve_times: list[float] = many()
    """The last of them cuts the window."""
    route: list[str] = many()
    """The keys of phases that are flown first, in this order."""
    stand_ins: list[PhaseNode] = many()
    """Phases of `route` that are flown in another configuration, or that the mission does not have."""
    follows_mission: bool = True
    """Whether the mission is flown after `route`, so that the value is the average over its branches."""
    avoided: list[Branch] = many()
    """Branches that the operator chooses not to take."""
    recovery: Literal["credited", "bounded", "ignored"] = "credited"
    """Without credit, faults last unless a guard reads them. `bounded` lets the lower bound leave them out."""
    idle: list[Duty] = many()
    """Parts that do not age in some phases by the convention of this query's method."""
    includes: list[str] = many()
    """The topics of `omitted` gates that count here."""


class AnalysisModel(Traced):
    name: str = ""
    time_unit: Literal["s", "min", "h"] = "s"
    ticks_per_unit: int = 1
    life: int = 0
    """The flights of the aircraft's life; 0 if that is not given."""
    events: list[FailureEvent] = contained()
    gates: list[LogicNode] = contained()
    standby: list[StandbyGroup] = contained()
    duties: list[Duty] = contained()
    conventions: list[Duty] = contained()
    """What the queries name as `idle`."""
    nodes: list[MissionNode] = contained()
    """Those of the mission, and phases that stand for a typed time."""
    start: MissionNode | None = None
    flight: PhaseNode | None = None
    """The typed average flight, where there is no mission."""
    branches: list[Branch] = contained()
    queries: list[Query] = contained()

    def gate(self, kind: Any, inputs: Iterable[LogicNode] = (), **values: Any) -> LogicGate:
        """A new gate. Its inputs are a set, so in a vote one that counts twice gets a stand-in."""
        distinct: dict[LogicNode, None] = {}
        for node in inputs:
            repeats = kind == "at_least" and node in distinct
            distinct[self.gate("any", [node], name=node.name) if repeats else node] = None
        self.gates.append(made := LogicGate(kind=kind, inputs=list(distinct), **values))
        return made

    def event(self, **values: Any) -> FailureEvent:
        self.events.append(made := FailureEvent(**values))
        return made

    def query(self, lines: Iterable[tuple[LogicNode, Iterable[str]]], **values: Any) -> Query:
        """A new query, whose lines are pairs of logic and the keys of phases."""
        own = [FailureLine(logic=logic, phases=list(phases)) for logic, phases in lines]
        self.queries.append(made := Query(lines=own, **values))
        return made

    def varied(self, query: Query, **changes: Any) -> Query:
        """A copy of the query with some of its features changed."""
        names = ("origin", *vars(Query)["__annotations__"])
        lines = [(line.logic, line.phases) for line in query.lines]
        values: dict[str, Any] = {name: getattr(query, name) for name in names} | {"lines": lines} | changes
        return self.query(**values)

    def stay(self, name: str, hours: float) -> PhaseNode:
        """A phase outside the mission, for a time that the modeller has typed."""
        time = hours * 3600 / SECONDS_PER[self.time_unit]
        self.nodes.append(made := PhaseNode(name=name, key=f"{name} of {hours!r} h", time=time))
        return made


def inputs_of(node: LogicNode) -> list[LogicNode]:
    if isinstance(node, Propagation):
        return [*node.own, *node.sources]
    return list(node.inputs) if isinstance(node, LogicGate) else []


METAMODEL = Metamodel("analysis")
METAMODEL.define(globals())
