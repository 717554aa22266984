"""Read common-cause groups."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mbsa.analysis.common_cause import shares
from mbsa.core.diagnostics import Diagnostics
from mbsa.design import rules
from mbsa.design.metamodel import CommonCauseGroup, Part
from mbsa.design.tags import amount
from mbsa.formats.xmi.model import Element, Model

# Each subset of the members is an event of its own, except in the beta model.
MAX_MEMBERS = 12


def read_common_causes(
    model: Model, instances: Mapping[Element, list[Part]], diagnostics: Diagnostics
) -> list[CommonCauseGroup]:
    groups: list[CommonCauseGroup] = []
    split: dict[Part, str] = {}
    for application in model.applications("PRA", "CommonCause"):
        named = application.refs("members")
        kind: Any = application.text("model")
        group = CommonCauseGroup(
            origin=application.location,
            name=application.base.name or "common cause of " + ", ".join(each.name for each in named),
            members=[part for each in named for part in instances.get(each, ())],
            model=kind,
            factors=application.reals("factors"),
            staggered=application.boolean("staggered"),
            shock_rate=amount(application, "shockRate", diagnostics),
        )
        # A written 0, as in a what-if, is meant; a tag left blank is an error below.
        if application.has("shockRate") and not (group.shock_rate or group.factors):
            message = f"{group.name} has a shockRate of 0 and no factors, so its members are independent"
            diagnostics.add(
                rules.IGNORED, application.location, message, "set a strength, or remove the group"
            )
            continue
        strangers = [each.name for each in named if not instances.get(each)]
        problem = _problem(group, strangers, split)
        if problem:
            diagnostics.add(rules.COMMON_CAUSE, application.location, *problem)
            continue
        split.update(dict.fromkeys(group.members if group.factors else (), group.name))
        groups.append(group)
    return groups


def _problem(
    group: CommonCauseGroup, strangers: list[str], split: Mapping[Part, str]
) -> tuple[str, str] | None:
    size = len(group.members)
    if strangers:
        return f"the member {strangers[0]} is no part of the system", "name blocks or part properties in use"
    if size < 2:
        return f"the group has {size} member instance(s)", "name at least two instances in `members`"
    if not group.factors:
        return None if group.shock_rate else ("the group has no strength", "fill in `factors` or `shockRate`")
    if group.model != "beta" and size > MAX_MEMBERS:
        return f"the {group.model} model takes at most {MAX_MEMBERS} members", "use the beta model"
    if len({member.failure_rate for member in group.members}) > 1:
        return (
            "factors split one failure rate, but the members' rates differ",
            "use `shockRate` for unlike parts",
        )
    for member in group.members:
        if member in split:
            return f"{member.path}'s rate is already split by {split[member]}", "use `shockRate` in one group"
    try:
        shares(group.model, list(group.factors), size, group.staggered)
    except ValueError as problem:
        return str(problem), "correct `factors`"
    return None
