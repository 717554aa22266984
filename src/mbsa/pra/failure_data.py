"""Basic events: each part's faults, shared with UDP, divided among its failure states."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from mbsa.analysis.common_cause import shares, subsets
from mbsa.core.diagnostics import listed
from mbsa.depm.faults import faults_of
from mbsa.depm.metamodel import Fault
from mbsa.design.metamodel import CommonCauseGroup
from mbsa.design.project import Project
from mbsa.design.tags import amount
from mbsa.formats.xmi.model import Element
from mbsa.pra import rules
from mbsa.pra.metamodel import BasicEvent, Behavior
from mbsa.pra.operation import phases_in
from mbsa.pra.places import Places, text_of

_ROUNDING = 1e-9
States = dict[str, dict[Element | None, Behavior]]
"""By part and state; None is the part's failure in any way."""


@dataclass(frozen=True)
class _Mode:
    """A way of failing. With no state, it is what the states leave of the failure rate."""

    state: Element | None
    share: float = 0.0
    probability: float = 0.0
    demands: int = 1
    phases: tuple[str, ...] = ()
    on_start: float = 0.0
    on_stop: float = 0.0
    harmless: bool = False

    @property
    def on_demand(self) -> bool:
        return bool(self.probability or self.on_start or self.on_stop)


class FailureData:
    """Call once the explanations are read: a state that has none is basic."""

    def __init__(self, project: Project, places: Places, states: States) -> None:
        self._project = project
        self._places = places
        self._states = states
        self._declared: dict[Element, _Mode] = {}
        self.events: dict[BasicEvent, list[tuple[str, Element | None]]] = {}
        """Each event with the states into which it puts parts."""
        self._modes = {path: self._modes_of(path) for path in places.parts}
        self._own_share: dict[str, float] = defaultdict(lambda: 1.0)
        faults = faults_of(project.system, project.parts)
        common = {fault.key: fault for found in faults.values() for fault in found if len(fault.parts) > 1}
        for group in project.system.common_causes:
            self._add_group(group, common)
        for part, found in faults.items():
            own = found[0] if found and len(found[0].parts) == 1 else None
            for mode in self._modes[part.path]:
                self._add((part.path,), mode, self._own_share[part.path], own)

    def _declaration(self, state: Element) -> _Mode:
        data, diagnostics = state.application("PRA", "FailureState"), self._project.diagnostics
        if data is None:
            return _Mode(state)
        if state not in self._declared:
            share, chance, start, stop = (
                amount(data, tag, diagnostics, most=1)
                for tag in ("share", "probability", "onStart", "onStop")
            )
            phases = tuple(phase.origin.xmi_id for phase in phases_in(data, self._project))
            demands = data.integer("demands")
            if demands < 1 or (not chance and (phases or demands > 1)):
                message = f"{state.name} has {demands} demand(s) that fail with probability {chance:g}"
                diagnostics.add(
                    rules.DATA, data.location, message, "set both `demands` and `probability` above 0"
                )
            self._declared[state] = _Mode(
                state, share, chance, demands, phases, start, stop, data.boolean("harmless")
            )
        return self._declared[state]

    def _modes_of(self, path: str) -> list[_Mode]:
        part, states = self._places.parts[path], self._states.get(path, {})
        modes = [self._declaration(state) for state in sorted(filter(None, states), key=lambda each: each.id)]
        given = math.fsum(mode.share for mode in modes)
        rest = 1 - given if given < 1 - _ROUNDING else 0.0
        blank = [mode for mode in modes if not (mode.share or mode.on_demand or states[mode.state].causes)]
        if not (blank or given or None in states):
            blank = [mode for mode in modes if not mode.on_demand]  # or the whole rate would lead nowhere
        unshared = [mode for mode in modes if not mode.share]
        if len(unshared) == 1 and (len(modes) == 1 or not unshared[0].harmless):
            blank = unshared
        elif not given and any(mode.harmless for mode in blank):
            blank = unshared  # the whole rate must not turn harmless by default
        where = states[modes[0].state].origin if modes else part.origin
        if given > 1 + _ROUNDING:
            message = f"the shares of {part.block}'s failure states sum to {given:g}"
            self._project.diagnostics.add(rules.DATA, where, message, "make them sum to 1")
        elif given and not part.failure_rate:
            message = f"{path} has failure states with a share, but no failure rate"
            self._project.diagnostics.add(rules.DATA, where, message, "set failureRate in «UdpComponent»")
        elif len(blank) > 1 and part.failure_rate:
            names = listed([mode.state.name for mode in blank if mode.state])
            message = f"nothing tells how the failure rate of {part.block} is divided among {names}"
            self._project.diagnostics.add(rules.DATA, where, message, "set `share` in «FailureState» on each")
        if part.failure_rate and rest:
            modes = [replace(mode, share=rest) if mode in blank else mode for mode in modes]
            modes += [] if blank else [_Mode(None, rest)]
        return [mode for mode in modes if mode.share or mode.on_demand]

    def _add_group(self, group: CommonCauseGroup, faults: dict[str, Fault]) -> None:
        members = tuple(part.path for part in group.members)
        if group.shock_rate:
            self._add_blow(group, faults[group.origin.xmi_id])
        if not group.factors:
            return
        alike = len({tuple(self._modes[member]) for member in members}) == 1
        if not alike and any(mode.on_demand for member in members for mode in self._modes[member]):
            message = "factors split one probability per demand, but the members' failure states differ"
            self._project.diagnostics.add(rules.DATA, group.origin, message, "group parts of one block")
        by_size = shares(group.model, list(group.factors), len(members), group.staggered)
        self._own_share.update(dict.fromkeys(members, by_size[0]))
        for struck, share in subsets(members, by_size):
            fault = faults.get(
                " ".join([group.origin.xmi_id, *(self._places.parts[path].key for path in struck)])
            )
            if len(struck) > 1 and alike:
                for mode in self._modes[struck[0]]:
                    self._add(struck, mode, share, fault, group)
            elif len(struck) > 1 and fault:
                self._add_blow(group, fault)

    def _add(
        self,
        struck: tuple[str, ...],
        mode: _Mode,
        share: float,
        fault: Fault | None,
        group: CommonCauseGroup | None = None,
    ) -> None:
        first, state = self._places.parts[struck[0]], mode.state
        label = state.name if state else "failed" if mode.share == 1 else "failed otherwise"
        keys = [*([group.origin.xmi_id] if group else []), *(self._places.parts[path].key for path in struck)]
        event = BasicEvent(
            origin=group.origin if group else state.location if state else first.origin,
            name=" AND ".join(f"{{{path} = {label}}}" for path in struck)
            + (f" from {group.name}" if group else ""),
            key=" ".join([*keys, *([state.id] if state else [])]),
            text=self._text(group) if group else "",
            parts=list(struck),
            mode=label + (f" ({group.name})" if group else ""),
            fault=fault.key if fault and mode.share else "",
            rate=first.failure_rate * share * mode.share,
            rate_source=first.rate_source if mode.share else "",
            share=share * mode.share,
            probability=share * mode.probability,
            demands=mode.demands,
            demand_phases=list(mode.phases),
            on_start=share * mode.on_start,
            on_stop=share * mode.on_stop,
            recovers=bool(fault and (fault.recovery_rate or fault.transient)),
            harmless=mode.harmless,
        )
        if share:
            self.events[event] = [(path, state) for path in struck]

    def _add_blow(self, group: CommonCauseGroup, fault: Fault) -> None:
        """A common cause that names no state puts its victims, and all in them, into every one."""
        event = BasicEvent(
            origin=group.origin,
            name=" AND ".join(f"{{{path} = failed}}" for path in fault.parts) + f" from {group.name}",
            key=fault.key,
            text=self._text(group),
            parts=list(fault.parts),
            mode=f"failed ({group.name})",
            fault=fault.key,
            rate=fault.rate,
            rate_source=fault.rate_source,
            share=fault.share,
            shock=not fault.rate_source,
            recovers=bool(fault.recovery_rate or fault.transient),
        )
        victims = self._places.within(fault.parts) if event.shock else fault.parts
        self.events[event] = [
            (path, state) for path in victims for state in (*self._states.get(path, ()), None)
        ]

    def _text(self, group: CommonCauseGroup) -> str:
        element = self._project.model.by_id(group.origin.xmi_id)
        application = element.application("PRA", "CommonCause") if element else None
        return text_of(application) if application else group.name
