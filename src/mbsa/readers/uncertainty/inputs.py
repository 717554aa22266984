"""Read a model's uncertain inputs, and how its requirements are judged."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis import distributions
from mbsa.analysis.distributions import Quantiles, UncertainInput, observations
from mbsa.analysis.hazards import CERTAIN, hazard_of
from mbsa.analysis.metamodel import SECONDS_PER
from mbsa.core.results import Claim
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers.failure_modes import title
from mbsa.readers.lives import typed_rate
from mbsa.readers.shared import shared_model
from mbsa.readers.uncertainty import rules
from mbsa.readers.uncertainty.kinds import KINDS, is_factor
from mbsa.solvers.sampling.statistics import Judgement

_ABSOLUTE = ("UniformValue", "LifeData", "MttfEstimates")


def read_inputs(project: Project) -> dict[str, UncertainInput]:
    """By the xmi:id of the element that they describe."""
    found: dict[str, UncertainInput] = {}
    for kind in KINDS:
        for application in project.model.applications("Uncertainty", kind):
            try:
                if application.base.id in found:
                    raise ValueError("the element has two distributions")
                read = _read_mode if is_factor(application.base) else _read
                found[application.base.id] = read(project, application, kind)
            except ValueError as problem:
                fix = "correct its tags; docs/uncertainty.md describes them"
                project.diagnostics.add(rules.DATA, application.location, f"«{kind}»: {problem}", fix)
    _check_groups(project, found)
    return found


def _check_groups(project: Project, inputs: dict[str, UncertainInput]) -> None:
    lives = shared_model(project).data.lives
    for group in (each for each in project.system.common_causes if each.factors):
        laws = [
            inputs[lives[part].rate_source].law if lives[part].rate_source in inputs else None
            for part in group.members
        ]
        if any(law != laws[0] for law in laws):
            message = f"the factors of {group.name} split one rate, but its members' distributions differ"
            project.diagnostics.add(rules.DATA, group.origin, message, "give the members one distribution")


def _what_if(project: Project, element: Element) -> float:
    """The factor by which `--set` has changed the element's rate, or the length of its phases."""
    actions = [project.model.by_id(phase.origin.xmi_id) for phase in project.phases(element)]
    if actions and actions[0]:
        data, tag, blank = actions[0].application("UDP", "UdpCallBehaviorAction"), "time", 1.0
    elif row := element.application("Reliability", "HealthDependency"):
        data, tag, blank = row, "mttf", 0.0
    elif mode := element.application("Trigger", "FailureMode"):
        data, tag, blank = mode, "rate", 0.0
    else:
        data, tag, blank = element.application("UDP", "UdpComponent"), "failureRate", 0.0
    now, saved = (data.real(tag) or blank, data.as_saved().real(tag) or blank) if data else (0.0, 0.0)
    return 1.0 if min(now, saved) <= 0 else saved / now if tag == "mttf" else now / saved


def _read(project: Project, application: Application, kind: str) -> UncertainInput:
    element = application.base
    times = {phase.time for phase in project.phases(element)}
    quantity = {"LifeData": "failureRate", "MttfEstimates": "mttf"}.get(kind) or application.text("of")
    hours = SECONDS_PER[application.text("unit") or "h"] / 3600
    if times and not (quantity == "factor" or (quantity == "time" and len(times) == 1)):
        raise ValueError("for phases, `of` must be factor or, if they are equally long, time")
    point = 1.0 if times else typed_rate(element)
    if point <= 0 or (quantity == "time" and not times):
        raise ValueError("the element has no failure rate of its own, and is no phase of the mission")
    if quantity == "probability":
        raise ValueError("`of` is probability, but the element is no failure state")
    _check_unit(project, application, kind, quantity)
    typed = {"failureRate": point, "mttf": 1 / (point * hours), "time": max(times, default=1), "factor": 1.0}[
        quantity
    ]
    if kind in _ABSOLUTE and quantity != "factor" and not application.is_overridden:
        # A what-if on the typed value moves the distribution with it; else the verdict would ignore it.
        change = _what_if(project, element)
        typed *= change if quantity == "mttf" else 1 / change
    given = _quantiles(application, kind, typed, hours)

    def quantiles(at: NDArray[Any]) -> NDArray[Any]:
        return point * typed / given(1 - at) if quantity == "mttf" else point * given(at) / typed

    lives = shared_model(project).data.lives
    users = [phase.name for phase in project.phases(element)]
    users += [part.path for part in project.instances(element) if lives[part].rate_source == element.id]
    return replace(_input(project, application, quantiles, point, [kind, typed], users), is_time=bool(times))


def _read_mode(project: Project, application: Application, kind: str) -> UncertainInput:
    """A draw is a factor on the hazard of the mode's events. The part's other modes keep theirs."""
    element, quantity = application.base, application.text("of") if kind.endswith("Value") else ""
    users = [each.name for each in shared_model(project).model.events if element.id in each.uncertain_modes]
    if not users:
        raise ValueError(f"no part gets into {title(element)} by a share of its rate or on demand")
    data = element.application("PRA", "FailureState")
    tags = [tag for tag in ("share", "probability", "onStart", "onStop") if data and data.real(tag)]
    chance = min(data.real(tags[0]), 1.0) if data and len(tags) == 1 and tags != ["share"] else 0.0
    allowed = ["factor", *["probability"] * bool(chance)]
    # A lognormal has no unit, so its default will do.
    if quantity not in allowed and (kind, quantity) != ("LognormalValue", "failureRate"):
        raise ValueError(
            f"on {title(element)}, use a stereotype with `of`, and set that to {' or '.join(allowed)}"
        )
    typed = chance if quantity == "probability" else 1.0
    if data and kind == "UniformValue" and quantity == "probability":
        if application.real("high") > 1:
            raise ValueError("a probability cannot be above 1")
        # A what-if on the typed probability moves the distribution with it.
        typed = typed if application.is_overridden else data.as_saved().real(tags[0]) or typed
    given = _quantiles(application, kind, typed, 1.0)

    def quantiles(at: NDArray[Any]) -> NDArray[Any]:
        if not chance:
            return given(at)
        with np.errstate(divide="ignore"):
            hazards = -np.log1p(-np.minimum(chance * given(at) / typed, 1.0))
        return np.minimum(hazards, CERTAIN) / hazard_of(chance)

    return replace(_input(project, application, quantiles, 1.0, [kind, typed], users), is_mode=True)


def _input(
    project: Project,
    application: Application,
    quantiles: Quantiles,
    point: float,
    law: list[Any],
    users: list[str],
) -> UncertainInput:
    element = application.base
    low, high = quantiles(np.array([1e-4, 1 - 1e-4]))
    if outside := not low * 0.999 <= point <= high * 1.001:
        message = (
            f"the typed value of {title(element)} is outside its distribution; a pass must hold for both"
        )
        project.diagnostics.add(
            rules.POINT_OUTSIDE, application.location, message, "check `of`, `unit` and the typed value"
        )
    tags = {
        tag: application.texts(tag) if each.many else application.text(tag)
        for tag, each in application.definition.tags.items()
    }
    return UncertainInput(element.id, title(element), False, quantiles, [*law, tags], users, outside)


def _check_unit(project: Project, application: Application, kind: str, quantity: str) -> None:
    """Hours are the default, which Eclipse does not save, so only another unit can be seen to be meant."""
    unit, mission = application.text("unit") or "h", project.system.mission
    if unit == "h" or kind == "LifeData" or quantity == "mttf":
        return
    if quantity == "failureRate":
        raise ValueError(f"`unit` is {unit}, but a failureRate is per hour")
    if quantity == "time" and mission and unit != mission.time_unit:
        raise ValueError(f"`unit` is {unit}, but a time is in the mission's unit, {mission.time_unit}")


def _quantiles(application: Application, kind: str, typed: float, hours: float) -> Quantiles:
    if kind == "UniformValue":
        return distributions.uniform(application.real("low"), application.real("high"))
    if kind == "NormalValue":
        if application.text("of") == "mttf" and application.real("deviation") > typed / 5:
            raise ValueError(
                "so wide a normal MTTF reaches 0, where the rate is infinite; use a lognormal one"
            )
        return distributions.normal(typed, application.real("deviation"))
    if kind == "LognormalValue":
        return distributions.lognormal(typed, application.real("errorFactor"))
    if kind == "MttfEstimates":
        return distributions.fitted(observations(application.text("estimates"), 1))
    lives = [life for batch in application.texts("batches") for life in observations(batch, hours)]
    return distributions.posterior_rate(
        lives, application.real("priorFailures"), application.real("priorTime") * hours
    )


def read_judgement(project: Project, claim: Claim) -> Judgement:
    requirement, at_least = project.model.by_id(claim.location.xmi_id), claim.at_least
    application = requirement.application("Uncertainty", "Judgement") if requirement else None
    if application is None:
        return Judgement()
    judgement = Judgement(application.text("statistic"), application.real("percentile"))
    if not (
        0 < judgement.percentile < 100 if judgement.statistic == "percentile" else judgement.percentile == 0
    ):
        message = f"the statistic is {judgement.statistic} and the percentile {judgement.percentile:g}"
        fix = "choose the statistic percentile, with a percentile between 0 and 100"
        project.diagnostics.add(rules.JUDGEMENT, application.location, message, fix)
    elif 0 < judgement.percentile < 1:
        message = f"the percentile is {judgement.percentile:g}, which is below 1 %"
        fix = f"give it in per cent, such as {100 * judgement.percentile:g}"
        project.diagnostics.add(rules.JUDGEMENT, application.location, message, fix)
    elif judgement.percentile and (judgement.percentile > 50 if at_least else judgement.percentile < 50):
        message = f"the {judgement} is on the favourable side: more likely than not, the true value is worse"
        project.diagnostics.add(rules.LENIENT, application.location, message, f"use {5 if at_least else 95}")
    return judgement
