"""Failure modes by part, and the independent causes of failure that common-cause groups make of them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from mbsa.analysis.common_cause import shares, subsets
from mbsa.core.diagnostics import Location
from mbsa.design.metamodel import CommonCauseGroup, Part
from mbsa.design.project import Project
from mbsa.design.tags import amount
from mbsa.design.wiring import walk
from mbsa.formats.xmi.model import Application, Element
from mbsa.triggers import rules
from mbsa.triggers.physics import Effect

EFFECTS: tuple[Effect, ...] = ("zero", "intermediate", "fullScale")
# Tables of modes are rounded.
_ROUNDING = 0.01


@dataclass(frozen=True)
class Mode:
    name: str
    effect: Effect
    rate: float
    sources: tuple[tuple[str, float], ...]
    """The declared rates that this one is proportional to: xmi:id and value."""


@dataclass(frozen=True, eq=False)
class FailureCause:
    """Strikes its parts together, in each of its modes at `share` of that mode's rate."""

    name: str
    key: str
    parts: tuple[str, ...]
    modes: tuple[Mode, ...]
    share: float
    lasting: bool
    origin: Location

    def rate(self, effects: Collection[Effect], sampled: Mapping[str, Any]) -> Any:
        return self.share * sum(
            mode.rate * math.prod(sampled[key] / rate for key, rate in mode.sources if key in sampled)
            for mode in self.modes
            if mode.effect in effects
        )


def title(element: Element) -> str:
    """Comments have no name."""
    return element.name or " ".join(element.get("body").split()) or element.id


def owners_of(mode: Element) -> list[Element]:
    return mode.refs("annotatedElement") or ([mode.owner] if mode.owner else [])


def class_rate(modes: Collection[Mode], *effects: Effect) -> float:
    return math.fsum(mode.rate for mode in modes if mode.effect in effects)


class FailureData:
    def __init__(self, project: Project) -> None:
        self._project, self._diagnostics = project, project.diagnostics
        self._declared: dict[Part, list[Mode]] = defaultdict(list)
        for application in project.model.applications("Trigger", "FailureMode"):
            self._read(application)

    def _read(self, application: Application) -> None:
        element, where, add = application.base, application.base.location, self._diagnostics.add
        name = title(element)
        effect: Any = application.text("effect")
        rate = amount(application, "rate", self._diagnostics)
        share = amount(application, "share", self._diagnostics, most=1)
        if effect not in EFFECTS:
            fix = "set `effect` to zero, intermediate or fullScale; intermediate counts on both sides"
            add(rules.UNCLASSED, where, f"the failure mode '{name}' is unclassed", fix)
        if bool(rate) == bool(share):
            message = f"the failure mode '{name}' has {'both a rate and a share' if rate else 'no rate'}"
            add(rules.MODE, where, message, "give either `rate`, per hour, or `share` of the failureRate")
        owners = owners_of(element)
        parts = list(dict.fromkeys(part for owner in owners for part in self._project.instances(owner)))
        if not any(each.metaclass == "Property" or each.application("SysML", "Block") for each in owners):
            add(rules.MODE, where, f"the failure mode '{name}' belongs to no block", "move it into its block")
        elif not parts:
            message = f"the failure mode '{name}' belongs to nothing that the system uses"
            add(rules.IGNORED, where, message, "move it to a block in use, or delete it")
        for part in parts:
            if share and not part.failure_rate:
                message = f"the failure mode '{name}' is a share, but {part.block} has no failure rate"
                add(rules.MODE, where, message, "set `failureRate` in «UdpComponent», or give a `rate`")
            own = ((element.id, rate),) if rate else ()
            mode = Mode(name, effect, rate or share * part.failure_rate, own + _scaled_by(part))
            self._declared[part].append(mode)

    def is_classed(self, part: Part) -> bool:
        return bool(self._declared.get(part))

    def modes(self, part: Part) -> tuple[Mode, ...]:
        """What the modes leave of the part's failure rate could go either way."""
        modes = self._declared.get(part, [])
        total = class_rate(modes, *EFFECTS)
        rest = part.failure_rate - total
        if part.failure_rate and abs(rest) > _ROUNDING * part.failure_rate:
            outcome = "the rest counts as intermediate" if rest > 0 else "the modes count as they are"
            message = (
                f"{part.block} fails at {part.failure_rate:g} per hour, its modes at {total:g}; {outcome}"
            )
            self._diagnostics.add(rules.RATES, part.origin, message, "add or correct its «FailureMode»s")
        if rest > 1e-9 * part.failure_rate:
            return (*modes, Mode("not classed", "intermediate", rest, _scaled_by(part)))
        return tuple(modes)

    def causes(self, parts: list[Part]) -> list[FailureCause]:
        """Those that strike any of these parts."""
        causes, alone = [], dict.fromkeys(parts, 1.0)
        for group in self._project.system.common_causes:
            members = list(group.members)
            if alone.keys().isdisjoint(members):
                continue
            if group.shock_rate:
                shock = (Mode("shock", "intermediate", group.shock_rate, ()),)
                causes.append(
                    _common(group, [each for each in members if each in alone], shock, 1.0, "shock")
                )
            if group.factors and (modes := self._shared_modes(group)):
                by_size = shares(group.model, list(group.factors), len(members), group.staggered)
                struck: dict[tuple[Part, ...], float] = defaultdict(float)
                for subset, share in subsets(members, by_size):
                    struck[tuple(each for each in subset if each in alone)] += share
                alone.update({each: struck.get((each,), 0.0) for each in members if each in alone})
                causes += [_common(group, s, modes, share, "") for s, share in struck.items() if len(s) > 1]
        own = [
            FailureCause(part.path, part.key, (part.path,), modes, share, _lasts(part), part.origin)
            for part, share in alone.items()
            if (modes := self.modes(part)) and share
        ]
        return own + causes

    def _shared_modes(self, group: CommonCauseGroup) -> tuple[Mode, ...]:
        first, *others = (self.modes(member) for member in group.members)
        if any(not math.isclose(class_rate(first, e), class_rate(m, e)) for m in others for e in EFFECTS):
            message = f"the factors of {group.name} split one set of failure modes, but its members' differ"
            self._diagnostics.add(rules.MODE, group.origin, message, "use `shockRate` for unlike parts")
        inner = (each for member in group.members for each in walk(member) if self.modes(each))
        if not first and (part := next(inner, None)) and part not in group.members:
            message = f"the factors of {group.name} split nothing: its members fail only through their parts"
            fix = f"name those parts in `members`, such as {part.block}"
            self._diagnostics.add(rules.MODE, group.origin, message, fix)
        return first


def _scaled_by(part: Part) -> tuple[tuple[str, float], ...]:
    return ((part.rate_source, part.failure_rate),) if part.failure_rate else ()


def _lasts(part: Part) -> bool:
    return not (part.recovery_rate or part.transient)


def _common(
    group: CommonCauseGroup, parts: Collection[Part], modes: tuple[Mode, ...], share: float, kind: str
) -> FailureCause:
    paths = tuple(part.path for part in parts)
    name = f"{group.name} {kind}".strip() + f" ({', '.join(paths)})"
    key = " ".join([group.origin.xmi_id, *([kind] if kind else (part.key for part in parts))])
    return FailureCause(name, key, paths, modes, share, all(map(_lasts, parts)), group.origin)
