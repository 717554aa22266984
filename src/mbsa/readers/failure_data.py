"""The failure events of a system: each part's own modes, and what common causes split off them or add."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from mbsa.analysis.common_cause import shares, subsets
from mbsa.analysis.metamodel import EVERY_STATE, AnalysisModel, FailureEvent, LogicGate
from mbsa.core.diagnostics import listed
from mbsa.design import rules as design_rules
from mbsa.design.metamodel import CommonCauseGroup, Part
from mbsa.design.places import Places, text_of
from mbsa.design.project import Project
from mbsa.design.wiring import walk
from mbsa.readers import rules
from mbsa.readers.failure_modes import Effect, FailureMode, FailureModes, States
from mbsa.readers.lives import Lives, PartLife
from mbsa.readers.pra.rules import DATA
from mbsa.readers.reliability.rules import LIFE
from mbsa.readers.uncertainty.kinds import has_distribution
from mbsa.readers.uncertainty.rules import DATA as UNCERTAIN_DATA

IN_FLIGHT = "in flight"
"""With this key in `Project.derived`, even a part that never fails gets an event, since it may be reported."""
_WHOLE = FailureMode(share=1.0)
_DEFAULTS = {name: getattr(FailureEvent(), name) for name in vars(FailureEvent)["__annotations__"]}


class FailureData:
    """A part without data and without parts gets an event that cannot occur, which can still be a single point."""

    def __init__(
        self,
        project: Project,
        places: Places,
        model: AnalysisModel,
        modes: FailureModes,
        lives: Lives,
        states: Mapping[str, States],
    ) -> None:
        self._project, self._places, self._model, self._add = project, places, model, project.diagnostics.add
        self.signal_modes = modes.signal_modes
        self.modes = {part: modes.of(part, states.get(path, {})) for path, part in places.parts.items()}
        self.lives = {part: lives.of(part) for part in self.modes}
        self.of: dict[str, list[FailureEvent]] = {path: [] for path in places.parts}
        """The events that strike each part, its own first."""
        self.mode_of: dict[FailureEvent, FailureMode] = {}
        self.unrated: dict[FailureEvent, Part] = {}
        """The events that stand for missing data."""
        self.development_errors: dict[str, LogicGate] = {}
        """For the parts that never fail but have an assurance level."""
        self._common_share: dict[Part, float] = defaultdict(float)
        for group in project.system.common_causes:
            self._add_group(group)
        common = {path: found for path, found in self.of.items() if found}
        self.of |= {path: [] for path in common}
        for part, own in self.modes.items():
            self._add_own(part, own, lives)
        for path, found in common.items():
            self.of[path] += found

    @cached_property
    def uncovered(self) -> list[FailureEvent]:
        """The failures that a «Coverage» leaves undetected."""
        modes = self.mode_of.items()
        return [
            event for event, mode in modes if mode.exclusive and "uncovered" in mode.names and event.can_occur
        ]

    def rate_of(self, part: Part, *effects: Effect) -> float:
        """Per hour, common causes split off or not: of all its modes, or of those with one of these effects."""
        modes = (mode for mode in self.modes[part] if not effects or mode.effect in effects)
        return math.fsum(x.share * (x.own_rate[1] if x.own_rate else part.failure_rate) for x in modes)

    def intervals(self, event: FailureEvent, parts: Collection[str], **changed: Any) -> tuple[int, int]:
        """The flights between its inspections and its replacements, if these parts had another interval."""
        lives = {path: self.lives[self._places.parts[path]] for path in event.parts}
        life = _shared_life([replace(x, **changed) if path in parts else x for path, x in lives.items()])
        return 0 if event.is_untested else life.inspection, life.replacement

    def _add_own(self, part: Part, modes: list[FailureMode], lives: Lives) -> None:
        path, confirmed = part.path, lives.marked(part, "NeverFails")
        if confirmed and modes:
            message = f"{path} is marked as never failing, but has failure data"
            self._add(rules.FAILURE_DATA, confirmed.location, message, "remove «NeverFails» or the data")
        if modes:
            share = max(0.0, 1 - self._common_share.get(part, 0.0))
            self._add_fault([path], modes, self.lives[part], share, path, part.key, origin=part.origin)
        elif not part.parts and (not confirmed or IN_FLIGHT in self._project.derived):
            self._add_fault(
                [path], [FailureMode()], self.lives[part], 1.0, path, part.key, origin=part.origin
            )
            data = self._project.annotation(part, "UDP", "UdpComponent")
            # Papyrus does not save a 0, so one that is written is meant.
            if not confirmed and not (data and data.has("failureRate")):
                self.unrated[self.of[path][0]] = part
        elif not part.parts and lives.marked(part, "Assurance"):
            key = f"{part.key} development"
            error = self._model.event(name=path, key=key, fault=key, parts=[path], origin=part.origin)
            self.development_errors[path] = self._model.gate("omitted", [error], topic="development")

    def _add_group(self, group: CommonCauseGroup) -> None:
        members = list(group.members)
        element = self._project.model.by_id(group.origin.xmi_id)
        application = element.application("PRA", "CommonCause") if element else None
        about = {"origin": group.origin, "common_cause": group.name}
        about["text"] = text_of(application) if application else group.name
        if group.shock_rate:
            life = replace(
                _shared_life([self.lives[x] for x in members]),
                declared_rate=group.shock_rate,
                rate_source="",
                scale=1.0,
            )
            life = replace(life, shape=1.0, age=0.0, recovery_rate=0.0, clearing_frequency=0.0)
            paths, mode = [part.path for part in members], replace(_WHOLE, state=EVERY_STATE)
            name, key = f"{group.name} (shock)", group.origin.xmi_id
            events = self._add_fault(paths, [mode], life, 1.0, name, key, shock=True, **about)
            for inner in dict.fromkeys(
                inner for part in members for inner in walk(part) if inner not in members
            ):
                self.of[inner.path] += events
        for alike in self._counterparts(group) if group.factors else ():
            self._split(group, alike, about)

    def _counterparts(self, group: CommonCauseGroup) -> list[Sequence[Part]]:
        """The sets of parts whose rates the factors split: the members, and the like parts inside them."""
        inside = [[part for part in walk(member) if self.modes[part]] for member in group.members]
        kinds = {
            tuple((part is member, part is member or part.failure_rate) for part in parts)
            for member, parts in zip(group.members, inside, strict=True)
        }
        if len(kinds) > 1:
            message = f"the factors of {group.name} split one set of rates, but its members' parts differ"
            fix = "name the like parts as `members`, or use `shockRate`, which strikes all inside"
            self._add(design_rules.COMMON_CAUSE, group.origin, message, fix)
            return []
        if not inside[0]:
            message = f"the members of {group.name} have no failure data for `factors` to split"
            self._add(
                design_rules.IGNORED, group.origin, message, "give them a failureRate, or use `shockRate`"
            )
        return list(zip(*inside, strict=True))

    def _split(self, group: CommonCauseGroup, parts: Sequence[Part], about: dict[str, Any]) -> None:
        modes, lives = self.modes[parts[0]], [self.lives[part] for part in parts]
        if len({(life.shape, life.age) for life in lives}) > 1:
            message = f"the factors of {group.name} split one life, but its members' Weibull lives differ"
            self._add(LIFE, group.origin, message, "use `shockRate` for unlike parts")
        if any(self.modes[part] != modes for part in parts):
            if any(mode.on_demand for part in parts for mode in self.modes[part]):
                message = "factors split one probability per demand, but the members' failure states differ"
                self._add(DATA, group.origin, message, "group parts of one block")
            if len({self._uncertain_modes(part) for part in parts}) > 1:
                message = (
                    f"the factors of {group.name} split one rate, but its members' uncertain modes differ"
                )
                self._add(
                    UNCERTAIN_DATA, group.origin, message, "group parts of one block, or use `shockRate`"
                )
            modes = self._unlike_modes(parts)
        by_size = shares(group.model, list(group.factors), len(parts), group.staggered)
        for part in parts:
            self._common_share[part] += 1 - by_size[0]
        for struck, share in (each for each in subsets(parts, by_size) if len(each[0]) > 1):
            paths = [part.path for part in struck]
            name, key = (
                f"{group.name} ({listed(paths, 12)})",
                " ".join([group.origin.xmi_id, *(x.key for x in struck)]),
            )
            self._add_fault(
                paths, modes, _shared_life([self.lives[x] for x in struck]), share, name, key, **about
            )

    def _uncertain_modes(self, part: Part) -> frozenset[str]:
        keys = (key for mode in self.modes[part] for key in mode.key)
        return frozenset(
            key for key in keys if (mode := self._project.model.by_id(key)) and has_distribution(mode)
        )

    def _unlike_modes(self, parts: Sequence[Part]) -> list[FailureMode]:
        """A common cause of parts with unlike modes puts them into all their states, and at the worst rate."""

        by_effect = {tuple(sorted((m.effect, f"{m.share:.9g}") for m in self.modes[part])) for part in parts}
        modes = self.modes[max(parts, key=self.rate_of)]
        plain = [replace(x, names=(), state=EVERY_STATE, harmless=False, exclusive=False) for x in modes]
        return plain if len(by_effect) == 1 else [replace(mode, effect="intermediate") for mode in plain]

    def _add_fault(
        self,
        paths: list[str],
        modes: list[FailureMode],
        life: PartLife,
        share: float,
        name: str,
        key: str,
        **more: Any,
    ) -> list[FailureEvent]:
        """One event for each mode; more where a mode's demands last but its rate does not, or a test misses some."""
        pieces = [(mode, life) for mode in modes]
        if life.recovery_rate or life.clearing_frequency:
            lasting = replace(life, recovery_rate=0.0, clearing_frequency=0.0)
            pieces = [
                (replace(x, probability=0.0, on_start=0.0, on_stop=0.0), life) for x in modes if x.share
            ]
            pieces += [(replace(x, share=0.0, key=(*x.key, "demand")), lasting) for x in modes if x.on_demand]
        if life.test_coverage < 1:
            missed = replace(life, inspection=0)
            pieces = [(mode.divided(life.test_coverage), life) for mode in modes]
            pieces += [(x.divided(1 - life.test_coverage, key=(*x.key, "untested")), missed) for x in modes]
        events = []
        for mode, own in pieces or [(modes[0], life)]:
            source, declared = mode.own_rate or (own.rate_source, own.declared_rate)
            label, mode = ", ".join(mode.names), mode.scaled(share) if share != 1 else mode
            values = (
                vars(own) | vars(mode) | {"declared_rate": declared, "rate_source": source * bool(mode.share)}
            )
            values |= {
                "share": mode.share * (_on_own_rate(declared, own) if mode.own_rate else own.scale),
                "demand_phases": mode.phases,
            }
            event = self._model.event(
                name=f"{name} ({label})" if label and len(modes) > 1 else name,
                key=" ".join([key, *mode.key]),
                parts=paths,
                fault=key,
                **({"mode": label} if label else {}),
                **{field: x for field, x in values.items() if field in _DEFAULTS and x != _DEFAULTS[field]},
                **more,
            )
            self.mode_of[event] = mode
            events.append(event)
        for path in paths:
            self.of[path] += events
        return events


def _shared_life(lives: Sequence[PartLife]) -> PartLife:
    """A common cause lasts unless its victims recover alike, and is hidden for as long as any of them is."""
    life = replace(lives[0], is_failure=any(each.is_failure for each in lives))
    if len({(each.recovery_rate, each.clearing_frequency) for each in lives}) > 1:
        life = replace(life, recovery_rate=0.0, clearing_frequency=0.0)
    if len({each.replacement for each in lives}) > 1:
        life = replace(life, replacement=_longest([each.replacement for each in lives]))
    if hidden := [each for each in lives if each.latent]:
        coverage, interval = (
            min(x.test_coverage for x in hidden),
            _longest([x.inspection for x in hidden]),
        )
        life = replace(life, latent=True, inspection=interval, test_coverage=coverage)
    return life


def _on_own_rate(rate: float, life: PartLife) -> float:
    """The weight at which a mode with a rate of its own keeps its share of its part's Weibull hazard."""
    whole = life.declared_rate * life.scale ** (1 / life.shape)
    return (rate / whole) ** (1 - life.shape) if whole else 1.0


def _longest(intervals: list[int]) -> int:
    """The first flight count at which all have ended together. 0 stands for never."""
    return math.lcm(*intervals) if len(set(intervals)) > 1 else intervals[0]
