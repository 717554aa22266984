"""Reads the triggers of a model, with their thresholds and abort conditions."""

from __future__ import annotations

import math

from mbsa.analysis.metamodel import PhaseNode
from mbsa.design.metamodel import Part
from mbsa.design.tags import amount
from mbsa.formats.xmi.model import Application
from mbsa.readers.failure_modes import title
from mbsa.readers.shared import SharedModel
from mbsa.readers.triggers import rules
from mbsa.readers.triggers.architecture import diagram_of
from mbsa.readers.triggers.design_reader import DesignReader
from mbsa.readers.triggers.left_out import LeftOut
from mbsa.readers.triggers.trigger import AbortCondition, Levels, Trigger

_INDEPENDENT = {"correlated": (False,), "independent": (True,)}
_LEVELS = ("threshold", "nominal", "noise")
_LONGEST_RUN = 200


class Triggers:
    """Problems go to the project's diagnostics."""

    def __init__(self, shared: SharedModel) -> None:
        self._shared, project = shared, shared.project
        self._project, self._add = project, project.diagnostics.add
        self._applications: dict[Part, Application] = {}
        found = project.model.applications("Trigger", "AbortTrigger")
        # On a part, the stereotype replaces its block's.
        for application in sorted(found, key=lambda each: each.base.metaclass == "Property"):
            parts = project.instances(application.base)
            self._applications.update(dict.fromkeys(parts, application))
            if not parts:
                message = f"the trigger {application.base.name} is no part of the system"
                self._add(
                    rules.IGNORED, application.base.location, message, "use it, or delete the stereotype"
                )
        self._thresholds = self._by_trigger("PhaseThreshold")
        self._conditions = self._by_trigger("AbortCondition")
        sensors = {
            part: {sensor for each in application.refs("sensors") for sensor in project.instances(each)}
            for part, application in self._applications.items()
        }
        self._left_out = LeftOut(shared, sensors)
        self.of = {part: self._trigger(part, application) for part, application in self._applications.items()}
        qualifications = (trigger.design.qualification for trigger in self.of.values())
        used = {path for each in qualifications if each for path in each.parts}
        for application in project.model.applications("Trigger", "DataQualification"):
            if not any(part.path in used for part in project.instances(application.base)):
                message = f"the qualification {application.base.name} flows into no trigger"
                self._add(rules.IGNORED, application.base.location, message, "connect it")
        self._left_out.warn()

    def _refuse(self, application: Application, message: str, fix: str) -> None:
        self._add(rules.SETTING, application.base.location, message, fix)

    def _amount(self, application: Application, tag: str) -> float:
        return amount(application, tag, self._project.diagnostics)

    def _probability(self, application: Application, tag: str) -> float:
        return amount(application, tag, self._project.diagnostics, most=1)

    def _by_trigger(self, stereotype: str) -> dict[Part, list[Application]]:
        found: dict[Part, list[Application]] = {part: [] for part in self._applications}
        only = list(found) if len({each.id for each in self._applications.values()}) == 1 else []
        for application in self._project.model.applications("Trigger", stereotype):
            named = application.ref("trigger")
            parts = [part for part in self._project.instances(named) if part in found] if named else only
            if not parts:
                message = f"'{title(application.base)}' belongs to no trigger"
                self._refuse(application, message, "name a block or part with «AbortTrigger» in `trigger`")
            for part in parts:
                found[part].append(application)
        return found

    def _phases(self, application: Application) -> list[PhaseNode]:
        for element in application.refs("phases"):
            if not self._project.phases(element):
                self._refuse(application, f"{element.name} is no phase", "name actions of the mission")
        return [
            self._shared.phases[x]
            for element in application.refs("phases")
            for x in self._project.phases(element)
        ]

    def _trigger(self, part: Part, application: Application) -> Trigger:
        for tag, choices in (("direction", ("below", "above")), ("consolidation", ("average", "midValue"))):
            if application.text(tag) not in choices:
                self._refuse(
                    application, f"{part.path} has no {tag}", f"set `{tag}` to {' or '.join(choices)}"
                )
        if application.integer("decisions") < 1:
            self._refuse(application, "`decisions` is under 1", "set 1 or more")
        if not 1 <= application.integer("persistence") <= _LONGEST_RUN:
            fix = f"set 1 to {_LONGEST_RUN}, counting only the decisions with fresh noise"
            self._refuse(application, f"`persistence` is {application.integer('persistence')}", fix)
        full_scale = self._amount(application, "fullScale")
        levels = Levels(*(self._amount(application, tag) for tag in _LEVELS))
        self._check_levels(application, levels, full_scale)
        for tag in ("nominal", "noise"):
            if not getattr(levels, tag):
                self._add(
                    rules.UNFILLED, application.base.location, f"`{tag}` is 0", "fill it in, if it is not"
                )
        reader = DesignReader(self._shared, application, part, diagram_of(self._shared.network, part.path))
        return Trigger(
            part=part,
            origin=application.base.location,
            design=reader.read(),
            upstream=reader.parts,
            fires_below=application.text("direction") == "below",
            mid_value=application.text("consolidation") == "midValue",
            full_scale=full_scale,
            independent_noise=_INDEPENDENT.get(application.text("noiseCorrelation"), (False, True)),
            decisions=application.integer("decisions"),
            persistence=application.integer("persistence"),
            crew_loss_in_abort=self._probability(application, "crewLossInAbort"),
            exposure=self._amount(application, "exposure"),
            levels=levels,
            phase_levels=self._phase_levels(part, levels, full_scale),
            conditions=self._abort_conditions(part, full_scale),
            gap=next(self._left_out.gaps(part), ""),
        )

    def _check_levels(self, application: Application, levels: Levels, full_scale: float) -> None:
        if not 0 < levels.threshold < full_scale or levels.nominal > full_scale:
            message = (
                f"threshold {levels.threshold:g} and nominal {levels.nominal:g} on a scale to {full_scale:g}"
            )
            self._refuse(application, message, "put both between 0 and `fullScale`")

    def _phase_levels(self, part: Part, levels: Levels, full_scale: float) -> dict[PhaseNode, Levels]:
        found: dict[PhaseNode, Levels] = {}
        for application in self._thresholds[part]:
            own = Levels(*(self._amount(application, tag) or getattr(levels, tag) for tag in _LEVELS))
            self._check_levels(application, own, full_scale)
            if not application.refs("phases") or not any(application.real(tag) for tag in _LEVELS):
                message = f"'{title(application.base)}' names no phase or changes nothing"
                self._refuse(application, message, "fill in `phases`, and `threshold`, `nominal` or `noise`")
            for phase in self._phases(application):
                if found.setdefault(phase, own) != own:
                    self._refuse(application, f"{phase.name} has two thresholds", "keep one «PhaseThreshold»")
        return found

    def _abort_conditions(self, part: Part, full_scale: float) -> list[AbortCondition]:
        conditions = []
        for application in self._conditions[part]:
            name, value = title(application.base), self._amount(application, "value")
            probability = self._probability(application, "probability")
            if value > full_scale > 0:
                self._refuse(application, f"the value of '{name}' is above the full scale", "correct `value`")
            if not probability:
                self._refuse(application, f"'{name}' has the probability 0", "set it above 0, or delete it")
            if not value:
                message = f"the value of '{name}' is 0"
                self._add(rules.UNFILLED, application.base.location, message, "fill it in, if it is not")
            trigger = self._applications[part]
            window = application.integer("window") or trigger.integer("persistence")
            if window < trigger.integer("persistence"):
                message = (
                    f"the window of '{name}' is shorter than the persistence, so it is never detected in time"
                )
                self._refuse(application, message, "correct `window`, or shorten the trigger's `persistence`")
            conditions.append(
                AbortCondition(
                    name,
                    value,
                    probability,
                    tuple(self._phases(application)),
                    window,
                    occurrence=self._probability(application, "occurrence") or probability,
                    crew_loss=self._probability(application, "crewLoss"),
                    crew_loss_in_abort=self._probability(application, "crewLossInAbort")
                    or trigger.real("crewLossInAbort"),
                    mission_survival=self._probability(application, "missionSurvival"),
                )
            )
        for phase in dict.fromkeys(phase for each in conditions for phase in each.phases or [None]):
            together = [each for each in conditions if not each.phases or phase in each.phases]
            if (total := math.fsum(each.probability for each in together)) > 1 + 1e-9:
                message = f"the probabilities of {', '.join(each.name for each in together)} sum to {total:g}"
                self._refuse(self._applications[part], message, "give each condition its `probability`")
        return conditions
