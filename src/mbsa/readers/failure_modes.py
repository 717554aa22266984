"""The ways in which a part fails. Failure states, signal modes and coverage are views of the same rate.

Each view divides the rate. A state and a signal mode of one name are the same mode; otherwise the views are taken
to be independent, so that the modes are their combinations. What the shares of a view leave is a mode too.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from mbsa.analysis.hazards import hazard_of
from mbsa.core.diagnostics import Diagnostics, Location, listed
from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.design.tags import amount
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers import rules
from mbsa.readers.operation import phases_in
from mbsa.readers.pra import rules as state_rules
from mbsa.readers.triggers import rules as signal_rules
from mbsa.readers.uncertainty.kinds import has_distribution, is_factor

Effect = Literal["zero", "intermediate", "fullScale"]
EFFECTS: tuple[Effect, ...] = ("zero", "intermediate", "fullScale")
States = Mapping[Element | None, bool]
"""The states of a part that the model speaks of, and whether each has an explanation. None is any failure."""
_ROUNDING = 1e-9
_SURE = 25.0
"""A hazard of which any share can still be told from the probability that it gives."""


@dataclass(frozen=True)
class FailureMode:
    names: tuple[str, ...] = ()
    """Its name in each view that has one for it."""
    key: tuple[str, ...] = ()
    share: float = 0.0
    """Of the part's failure rate or, with `own_rate`, of that."""
    own_rate: tuple[str, float] | None = None
    """The xmi:id and the rate of a signal mode that does not follow the part's rate."""
    uncertain_modes: tuple[str, ...] = ()
    """The xmi:ids of its views whose distributions are factors on it."""
    state: str = ""
    effect: Effect = "intermediate"
    exclusive: bool = False
    harmless: bool = False
    probability: float = 0.0
    demands: int = 1
    phases: tuple[str, ...] = ()
    on_start: float = 0.0
    on_stop: float = 0.0
    origin: Location | None = field(default=None, compare=False)

    @property
    def on_demand(self) -> bool:
        return bool(self.probability or self.on_start or self.on_stop)

    def scaled(self, factor: float, **changes: Any) -> FailureMode:
        amounts = {
            name: getattr(self, name) * factor for name in ("share", "probability", "on_start", "on_stop")
        }
        return replace(self, **amounts, **changes)

    def divided(self, share: float, **changes: Any) -> FailureMode:
        """With this share of its hazards, so that all the shares together fail a demand as often as it does."""
        hazards = {x: min(hazard_of(getattr(self, x)), _SURE) for x in ("probability", "on_start", "on_stop")}
        changes |= {name: -math.expm1(-share * hazard) for name, hazard in hazards.items()}
        return replace(self, share=self.share * share, **changes)


@dataclass(frozen=True)
class SignalMode:
    """A «FailureMode» as it is typed. The rate is per hour."""

    name: str
    effect: Effect
    rate: float
    element: Element = field(compare=False)


def title(element: Element) -> str:
    """Comments have no name."""
    return element.name or " ".join(element.get("body").split()) or element.id


def owners_of(mode: Element) -> list[Element]:
    return mode.refs("annotatedElement") or ([mode.owner] if mode.owner else [])


class FailureModes:
    """`findings` takes what is wrong with the division among states, which matters to explanations alone."""

    def __init__(self, project: Project, findings: Diagnostics) -> None:
        self._project, self._diagnostics, self._findings = project, project.diagnostics, findings
        self._declared: dict[Element, FailureMode] = {}
        self._covers = bool(project.model.applications("Certification", "Coverage"))
        self.signal_modes: dict[Part, list[SignalMode]] = defaultdict(list)
        for application in project.model.applications("Trigger", "FailureMode"):
            self._read_signal_mode(application)

    def of(self, part: Part, states: States) -> list[FailureMode]:
        signals = list(self._by_signal(part))
        modes = self._by_state(part, states, bool(signals))
        if part in self.signal_modes:
            modes = _overlaid(modes, signals, part.failure_rate)
        coverage = self._project.annotation(part, "Certification", "Coverage") if self._covers else None
        return self._by_coverage(part, modes, coverage) if coverage else modes

    def _read_signal_mode(self, application: Application) -> None:
        element, where, add = application.base, application.base.location, self._diagnostics.add
        name = title(element)
        effect: Any = application.text("effect")
        rate = amount(application, "rate", self._diagnostics)
        share = amount(application, "share", self._diagnostics, most=1)
        if effect not in EFFECTS:
            fix = "set `effect` to zero, intermediate or fullScale; intermediate counts on both sides"
            add(signal_rules.UNCLASSED, where, f"the failure mode '{name}' is unclassed", fix)
            effect = "intermediate"
        if bool(rate) == bool(share):
            message = f"the failure mode '{name}' has {'both a rate and a share' if rate else 'no rate'}"
            add(
                signal_rules.MODE,
                where,
                message,
                "give either `rate`, per hour, or `share` of the failureRate",
            )
        owners = owners_of(element)
        parts = list(dict.fromkeys(part for owner in owners for part in self._project.instances(owner)))
        if not any(each.metaclass == "Property" or each.application("SysML", "Block") for each in owners):
            message = f"the failure mode '{name}' belongs to no block"
            add(signal_rules.MODE, where, message, "move it into its block")
        elif not parts:
            message = f"the failure mode '{name}' belongs to nothing that the system uses"
            add(signal_rules.IGNORED, where, message, "move it to a block in use, or delete it")
        for part in parts:
            if share and not part.failure_rate:
                message = f"the failure mode '{name}' is a share, but {part.block} has no failure rate"
                add(
                    signal_rules.MODE, where, message, "set `failureRate` in «UdpComponent», or give a `rate`"
                )
            self.signal_modes[part].append(
                SignalMode(name, effect, rate or share * part.failure_rate, element)
            )

    def _by_signal(self, part: Part) -> Iterator[FailureMode]:
        """Modes that add up to more than the part's rate count as they are."""
        typed, total = self.signal_modes.get(part, ()), part.failure_rate
        for each in (each for each in typed if each.rate):
            mode = FailureMode(
                (each.name,), (each.element.id,), effect=each.effect, origin=each.element.location
            )
            if is_factor(each.element):
                yield replace(mode, share=each.rate / total, uncertain_modes=mode.key)
            elif total and not has_distribution(each.element):
                yield replace(mode, share=each.rate / total)
            else:
                yield replace(mode, share=1.0, own_rate=(each.element.id, each.rate))
        if (rest := total - math.fsum(each.rate for each in typed)) > _ROUNDING * total:
            yield FailureMode(share=rest / total)

    def _state_mode(self, state: Element) -> FailureMode:
        if state not in self._declared:
            mode = FailureMode((state.name,), (state.id,), state=state.id, origin=state.location)
            mode = replace(mode, uncertain_modes=mode.key * is_factor(state))
            if data := state.application("PRA", "FailureState"):
                tags = ("share", "probability", "onStart", "onStop")
                share, chance, start, stop = (amount(data, tag, self._diagnostics, most=1) for tag in tags)
                phases = tuple(phase.origin.xmi_id for phase in phases_in(data, self._project))
                demands = data.integer("demands")
                if demands < 1 or (not chance and (phases or demands > 1)):
                    message = f"{state.name} has {demands} demand(s) that fail with probability {chance:g}"
                    fix = "set both `demands` and `probability` above 0"
                    self._diagnostics.add(state_rules.DATA, data.location, message, fix)
                mode = replace(mode, share=share, probability=chance, demands=demands, phases=phases)
                mode = replace(mode, on_start=start, on_stop=stop, harmless=data.boolean("harmless"))
            self._declared[state] = mode
        return self._declared[state]

    def _by_state(self, part: Part, states: States, has_rate: bool) -> list[FailureMode]:
        """The shares of the result sum to 1 if the part has a rate. A state without data may take what is left."""
        if not states:
            return [FailureMode(share=1.0)] * has_rate
        explained = {state.id for state, has_causes in states.items() if state and has_causes}
        modes = [self._state_mode(state) for state in sorted(filter(None, states), key=lambda each: each.id)]
        given = math.fsum(mode.share for mode in modes)
        blank = [mode for mode in modes if not (mode.share or mode.on_demand or mode.state in explained)]
        if not (blank or given or None in states):
            blank = [mode for mode in modes if not mode.on_demand]  # or the whole rate would lead nowhere
        unshared = [mode for mode in modes if not mode.share]
        if len(unshared) == 1 and (len(modes) == 1 or not unshared[0].harmless):
            blank = unshared
        elif not given and any(mode.harmless for mode in blank):
            blank = unshared  # the whole rate must not turn harmless by default
        where, add = (modes and modes[0].origin) or part.origin, self._findings.add
        if given > 1 + _ROUNDING:
            message = f"the shares of {part.block}'s failure states sum to {given:g}"
            add(state_rules.DATA, where, message, "make them sum to 1")
            modes = [replace(mode, share=mode.share / given) for mode in modes]
        elif given and not has_rate:
            message = f"{part.path} has failure states with a share, but no failure rate"
            add(state_rules.DATA, where, message, "set failureRate in «UdpComponent»")
        elif len(blank) > 1 and has_rate:
            names = listed([mode.names[0] for mode in blank])
            message = f"nothing tells how the failure rate of {part.block} is divided among {names}"
            add(state_rules.DATA, where, message, "set `share` in «FailureState» on each")
        if has_rate and given < 1 - _ROUNDING:
            modes = [
                replace(mode, share=(1 - given) / len(blank)) if mode in blank else mode for mode in modes
            ]
            modes += [] if blank else [FailureMode(share=1 - given)]
        return [mode for mode in modes if mode.share or mode.on_demand]

    def _by_coverage(self, part: Part, modes: list[FailureMode], coverage: Application) -> list[FailureMode]:
        covered = amount(coverage, "value", self._diagnostics, most=1)
        if not (covered and modes):
            problem = (
                "is 0, which is also how an unfilled one is saved" if modes else "divides no failure rate"
            )
            message = f"the coverage of {part.block} {problem}"
            self._diagnostics.add(
                rules.FAILURE_DATA, coverage.location, message, "set `value` and a failure rate"
            )
        return [
            mode.divided(share, names=(*mode.names, name), key=(*mode.key, name), exclusive=True)
            for mode in modes
            for name, share in (("covered", covered), ("uncovered", 1 - covered))
        ]


def _overlaid(states: list[FailureMode], signals: list[FailureMode], rate: float) -> list[FailureMode]:
    """The combinations of the two views. A failure on demand has no rate to divide, and stays one mode."""
    rates = [each.own_rate[1] if each.own_rate else each.share * rate for each in signals]
    rows, columns = [each.share for each in states], [each / math.fsum(rates) for each in rates]
    whole, cells = list(columns), dict[tuple[int, int], float]()
    for row, state in enumerate(states):
        for column, signal in enumerate(signals):
            if state.names == signal.names != ():
                cells[row, column] = both = min(rows[row], columns[column])
                rows[row], columns[column] = rows[row] - both, columns[column] - both
    left, found = math.fsum(rows), []
    for row, state in enumerate(states):
        for column, signal in enumerate(signals):
            share = cells.get((row, column), 0.0) + (
                rows[row] * columns[column] / left if left > _ROUNDING else 0
            )
            if share > _ROUNDING * min(state.share, whole[column]):
                names, key = tuple(dict.fromkeys(state.names + signal.names)), state.key + signal.key
                both_views = replace(signal, names=names, key=key, state=state.state, harmless=state.harmless)
                uncertain = state.uncertain_modes + signal.uncertain_modes
                found.append(both_views.scaled(share / whole[column], uncertain_modes=uncertain))
        if state.on_demand:
            effect = next((each.effect for each in signals if each.names == state.names), state.effect)
            found.append(replace(state, share=0.0, effect=effect))
    return found
