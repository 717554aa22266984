"""The tables of failure states, causes and violations that `mbsa annotate` takes into a model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mbsa.core.diagnostics import listed
from mbsa.design.requirements import identity
from mbsa.onboarding.tables.causes import Causes, explained, explanations, meaning, names_in, unknown
from mbsa.onboarding.tables.instances import STATES
from mbsa.onboarding.tables.limits import requirements_of
from mbsa.onboarding.tables.sheet import Column, Contradiction, Fact, Row, RowError, Sheet, folded

if TYPE_CHECKING:
    from mbsa.formats.xmi.model import Model
    from mbsa.modelling.handles import Handle

_STATE_TAGS = {"share": "share", "probability": "probability", "on start": "onStart", "on stop": "onStop"}
_LINKS = (
    ("Function", "performedBy", "{1} as a performer of {0}"),
    ("RiskLimit", "functions", "{1} as a function of {0}"),
    ("PerformanceConstraint", "functions", "{0} as a constraint of {1}"),
)


def _take_state(row: Row) -> str:
    names, name = names_in(row), row.values["state"].strip()
    block = names.block(row, "block")
    tags = {tag: float(row.values[column]) for column, tag in _STATE_TAGS.items() if column in row.values}
    for column in _STATE_TAGS:
        if not 0 <= row.values.get(column, 0) <= 1:
            raise RowError(column, f"{row.values[column]:g} is no fraction", "give a value from 0 to 1")
    row.alone_states((block, folded(name)), "state")
    same = [
        each
        for each in names.behaviors(block)
        if folded(each.name) == folded(name) and each.metaclass in STATES
    ]
    if len(same) > 1:
        raise RowError("state", f"{block.name} has {len(same)} states called {name}", "rename one of them")
    if same:
        state, old = same[0], same[0].application("PRA", "FailureState")
        row.states(state.id, *((state.id, column) for column in row.values))
        if state.application("PRA", "Operating"):
            raise RowError("state", f"{name} is an «Operating» state", "list failure states only")
        if old and all(old.real(tag) == value for tag, value in tags.items()):
            return ""
        if tags and (others := names.beyond(state, block)):
            message = (
                f"{block.name} shares the state {name} with {listed(others)}, whose data would change too"
            )
            raise RowError("state", message, f"change it where it is defined, or give {block.name} its own")
        row.apply(state, "PRA.FailureState", **tags)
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
    made = row.made["region", block].add("subvertex", "State", name)
    made.apply("PRA", "FailureState", **tags)
    return f"{block.name}: add the state {name}"


def _explain(row: Row, names: Causes, stereotype: str, subject: dict[str, Any]) -> str:
    """An explanation is known by what it links, so that no row can replace another alternative."""
    links = subject | names.causes(row, "causes")
    at_least, text = row.values.get("at least", 0), row.values.get("explanation", "")
    if at_least < 0 or at_least != int(at_least):
        raise RowError("at least", f"{at_least:g} is no number of causes", "give a whole number, or nothing")
    key = meaning(links)
    vote, first = names.votes.setdefault(key, (int(at_least), row.location))
    if vote != at_least:
        raise RowError("at least", f"{first.element} gives these causes with another number", "keep one row")
    if first != row.location:  # as when two requirements share a constraint
        return ""
    row.states((subject.get("effect") or subject["constraint"]).id)
    same = [each for linked, each in explanations(row.model, stereotype) if linked == key]
    if old := min(same, key=lambda each: each.integer("atLeast") != at_least, default=None):
        row.states(old.base.id)
        if old.integer("atLeast") and "at least" not in row.values:
            message = f"in the model {old.integer('atLeast')} of these causes suffice, but this row needs all"
            raise RowError("at least", message, "give that number, or 0 for all")
        text = text or old.text("explanation")
        if (old.integer("atLeast"), old.text("explanation")) == (at_least, text):
            return ""
        if old.integer("atLeast") != at_least and not row.intake.overwrites:
            raise Contradiction(
                "at least", f"{at_least:g}", old.location, str(old.integer("atLeast") or "all")
            )
        row.handle(old.base).apply("PRA", stereotype, atLeast=int(at_least), explanation=text or None)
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
    marked = [each.base for each in row.model.applications("PRA", stereotype)]
    alike = [each for each in marked if folded(each.name) == folded(name)]
    found = [each for each in alike if each.name == name] or alike
    if len(found) > 1:
        raise RowError(column, f"{len(found)} elements with «{stereotype}» are called {name}", "rename one")
    return row.handle(found[0]) if found else row.made.get((stereotype, folded(name)))


def _function(row: Row, names: Causes, changes: list[str]) -> Handle:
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
        row.made["Function", folded(name)] = function.apply("PRA", "Function")
        changes.append(f"add the function {name}")
    if performer and names.link(row, function, "Function", "performedBy", performer):
        changes.append(f"{performer.name} performs {name}")
    return function


def _take_violation(row: Row) -> str:
    names, changes = names_in(row), list[str]()
    element = row.values["requirement"]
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
            row.made["limit", element] = row.apply(element, "PRA.RiskLimit", "risk limit", value=float(limit))
            changes.append(f"set the limit to {limit:g}")
    if names.link(row, requirement, "RiskLimit", "functions", function):
        changes.append(f"specify {function.name}")
    if (constraint := _marked(row, "constraint", "PerformanceConstraint")) is None:
        name = row.values["constraint"].strip()
        constraint = row.made["PerformanceConstraint", folded(name)] = row.builder.add(
            "packagedElement", "Constraint", name
        )
    owner = found.owner if (found := row.model.by_id(constraint.id)) else None
    if not (owner and owner.id == function.id) and names.link(
        row, constraint, "PerformanceConstraint", "functions", function
    ):
        changes.append(f"constrain {function.name} by {constraint.name}")
    changes += filter(None, [_explain(row, names, "ViolationExplanation", {"constraint": constraint})])
    return f"{identity(element)[0]}: {'; '.join(changes)}" if changes else ""


def _state_facts(model: Model) -> Iterator[Fact]:
    for each in model.applications("PRA", "FailureState"):
        state = each.base
        block = state.owner
        while block and block.metaclass not in ("Class", "Component"):
            block = block.owner
        name = f"the state {state.name}" + (f" of {block.name}" if block else "")
        data = {column: value for column, tag in _STATE_TAGS.items() if (value := each.real(tag))}
        for column, value in data.items():
            yield Fact((state.id, column), state.id, f"{column} = {value:g} for {name}")
        if not data:
            yield Fact(state.id, state.id, name)


def _cause_facts(model: Model) -> Iterator[Fact]:
    return explained(model, "CauseExplanation")


def _violation_facts(model: Model) -> Iterator[Fact]:
    yield from explained(model, "ViolationExplanation")
    for stereotype, tag, words in _LINKS:
        for each in model.applications("PRA", stereotype):
            for target in each.refs(tag):
                yield Fact(
                    (each.base.id, tag, target.id), each.base.id, words.format(each.base.name, target.name)
                )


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
        (_take_state,),
        _state_facts,
        ignores_text=True,
    ),
    Sheet(
        "causes",
        (Column("effect", required=True), *_EXPLANATION),
        ("effect", "causes"),
        (_take_cause,),
        _cause_facts,
        ignores_text=True,
    ),
    Sheet(
        "violations",
        (
            Column("requirement", "element", required=True, among=requirements_of),
            Column("risk limit", "number", aliases=("limit",)),
            Column("function", required=True),
            Column("performer", aliases=("performed by",)),
            Column("constraint", required=True, aliases=("performance constraint",)),
            *_EXPLANATION,
        ),
        ("requirement", "constraint", "causes"),
        (_take_violation,),
        _violation_facts,
        ignores_text=True,
    ),
]
