"""The tables of failure states, causes and violations that `mbsa annotate` takes into a model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mbsa.modelling.sheets import Column, Row, RowError, Sheet
from mbsa.pra.cells import Names, names_in, unknown
from mbsa.system.requirements import identity

if TYPE_CHECKING:
    from mbsa.modelling.handles import Handle
    from mbsa.xmi.model import Application

_STATE_TAGS = {"share": "share", "probability": "probability", "on start": "onStart", "on stop": "onStop"}


def _take_state(row: Row) -> str:
    names, name = names_in(row), row.values["state"].strip()
    block = names.block(row, "block")
    tags = {tag: float(row.values[column]) for column, tag in _STATE_TAGS.items() if column in row.values}
    for column in _STATE_TAGS:
        if not 0 <= row.values.get(column, 0) <= 1:
            raise RowError(column, f"{row.values[column]:g} is no fraction", "give a value from 0 to 1")
    if state := next(
        (each for each in names.behaviors(block) if each.name == name and each.metaclass == "State"), None
    ):
        old = state.application("PRA", "FailureState")
        if not tags or (old and all(old.real(tag) == value for tag, value in tags.items())):
            return ""
        row.handle(state).apply("PRA", "FailureState", **tags)
        return f"{block.name}: set the data of the state {name}"
    if ("region", block) not in row.made:
        machines = [each for each in block.children("ownedBehavior") if each.name == "Failures"]
        regions = [region for machine in machines for region in machine.children("region")]
        row.made["region", block] = (
            row.handle(regions[0])
            if regions
            else row.handle(block)
            .add("ownedBehavior", "StateMachine", "Failures")
            .add("region", "Region", "Modes")
        )
    made = row.made["state", block, name] = row.made["region", block].add("subvertex", "State", name)
    if tags:
        made.apply("PRA", "FailureState", **tags)
    return f"{block.name}: add the state {name}"


def _same(application: Application, tags: dict[str, Any]) -> bool:
    def written(tag: str) -> list[str]:
        if tag in ("paths", "effectPath"):
            return application.texts(tag) if tag == "paths" else [*filter(None, [application.text(tag)])]
        return [each.id for each in application.refs(tag)]

    def wanted(value: Any) -> list[str]:
        values = value if isinstance(value, list) else [value] if value else []
        return [each if isinstance(each, str) else each.id for each in values]

    return all(written(tag) == wanted(value) for tag, value in tags.items())


def _explain(row: Row, names: Names, stereotype: str, subject: dict[str, Any]) -> str:
    """An explanation is known by what it links, so that no row can replace another alternative."""
    links = subject | names.causes(row, "causes")
    at_least, text = row.values.get("at least", 0), row.values.get("explanation", "")
    if at_least < 0 or at_least != int(at_least):
        raise RowError("at least", f"{at_least:g} is no number of causes", "give a whole number, or nothing")
    for application in row.model.applications("PRA", stereotype):
        if _same(application, links):
            text = text or application.text("explanation")
            if (application.integer("atLeast"), application.text("explanation")) == (at_least, text):
                return ""
            row.handle(application.base).apply(
                "PRA", stereotype, atLeast=int(at_least), explanation=text or None
            )
            return f"change the explanation by {row.values['causes']}"
    note = row.builder.add("packagedElement", "Class", text or row.values["causes"])
    note.apply("PRA", stereotype, **links, atLeast=int(at_least) or None, explanation=text or None)
    return f"add the explanation by {row.values['causes']}"


def _take_cause(row: Row) -> str:
    names = names_in(row)
    effect = names.term(row, "effect", row.values["effect"])
    subject = {
        "effect": effect.behavior,
        "effectPart": effect.part,
        "effectPath": None if effect.part else effect.path,
    }
    change = _explain(row, names, "CauseExplanation", subject)
    return change and f"{row.values['effect']}: {change}"


def _marked(row: Row, column: str, stereotype: str) -> Handle | None:
    name = row.values[column].strip()
    found = [each.base for each in row.model.applications("PRA", stereotype) if each.base.name == name]
    if len(found) > 1:
        raise RowError(column, f"{len(found)} elements with «{stereotype}» are called {name}", "rename one")
    return row.handle(found[0]) if found else row.made.get((stereotype, name))


def _function(row: Row, names: Names, changes: list[str]) -> Handle:
    name = row.values["function"].strip()
    performer = names.element(row, "performer") if "performer" in row.values else None
    if (function := _marked(row, "function", "Function")) is None:
        if performer is None:
            known = [each.base.name for each in row.model.applications("PRA", "Function")]
            raise RowError(
                "function", unknown(name, "function", known).message, "to add it, name its performer"
            )
        activities = [each for each in row.model.elements("Activity") if each.name == name]
        function = (
            row.handle(activities[0])
            if len(activities) == 1
            else row.builder.add("packagedElement", "Activity", name)
        )
        row.made["Function", name] = function.apply("PRA", "Function")
        changes.append(f"add the function {name}")
    if performer and names.link(row, function, "Function", "performedBy", performer):
        changes.append(f"{performer.name} performs {name}")
    return function


def _take_violation(row: Row) -> str:
    names, changes = names_in(row), list[str]()
    requirements = {
        key: each.base
        for each in row.model.applications("SysML", "Requirement")
        for key in identity(each.base)[1::-1]
    }
    if (element := requirements.get(row.values["requirement"].strip())) is None:
        raise unknown(row.values["requirement"], "requirement", list(requirements))
    requirement, function = row.handle(element), _function(row, names, changes)
    old, limit = element.application("PRA", "RiskLimit"), row.values.get("risk limit")
    if limit is None and old is None and ("limit", element) not in row.made:
        raise RowError(
            "risk limit", f"{element.name} has no limit yet", "give the highest acceptable probability"
        )
    if limit is not None:
        if not 0 < limit <= 1 or names.limits.setdefault(element, limit) != limit:
            raise RowError(
                "risk limit",
                f"{limit:g} is no probability, or differs from an earlier row",
                "give one limit above 0",
            )
        if ("limit", element) not in row.made and not (old and old.real("value") == limit):
            row.made["limit", element] = requirement.apply("PRA", "RiskLimit", value=float(limit))
            changes.append(f"set the limit to {limit:g}")
    if names.link(row, requirement, "RiskLimit", "functions", function):
        changes.append(f"specify {function.name}")
    if (constraint := _marked(row, "constraint", "PerformanceConstraint")) is None:
        name = row.values["constraint"].strip()
        constraint = row.made["PerformanceConstraint", name] = row.builder.add(
            "packagedElement", "Constraint", name
        )
    owner = found.owner if (found := row.model.by_id(constraint.id)) else None
    if not (owner and owner.id == function.id) and names.link(
        row, constraint, "PerformanceConstraint", "functions", function
    ):
        changes.append(f"constrain {function.name} by {constraint.name}")
    changes += filter(None, [_explain(row, names, "ViolationExplanation", {"constraint": constraint})])
    return f"{row.values['requirement']}: {'; '.join(changes)}" if changes else ""


_EXPLANATION = (
    Column("causes", required=True, aliases=("cause", "caused by", "violated by")),
    Column("at least", "number"),
    Column("explanation", aliases=("rationale",)),
)
SHEETS = [
    Sheet(
        "failure states",
        (
            Column("block", required=True, aliases=("component",)),
            Column("state", required=True, aliases=("failure state",)),
            *(Column(name, "number") for name in _STATE_TAGS),
        ),
        ("block", "state"),
        _take_state,
    ),
    Sheet("causes", (Column("effect", required=True), *_EXPLANATION), ("effect", "causes"), _take_cause),
    Sheet(
        "violations",
        (
            Column("requirement", required=True),
            Column("risk limit", "number", aliases=("limit",)),
            Column("function", required=True),
            Column("performer", aliases=("performed by",)),
            Column("constraint", required=True, aliases=("performance constraint",)),
            *_EXPLANATION,
        ),
        ("requirement", "constraint", "causes"),
        _take_violation,
    ),
]
