"""The table of limits, whose rows may also create their requirements."""

from __future__ import annotations

from collections.abc import Iterator

from mbsa.core.diagnostics import Diagnostics
from mbsa.design.requirements import METRICS, Relations, identity
from mbsa.formats.xmi.definitions import own_profiles
from mbsa.formats.xmi.model import Element, Model
from mbsa.onboarding.tables.instances import blocks_and_parts
from mbsa.onboarding.tables.mission import phases_of
from mbsa.onboarding.tables.names import ModelNames
from mbsa.onboarding.tables.quantities import Unclear
from mbsa.onboarding.tables.sheet import (
    ELEMENT_ID,
    Column,
    Row,
    RowError,
    Sheet,
    Values,
    folded,
    said,
    stored,
)

_STEREOTYPES = {metric: stereotype for stereotype, metric in METRICS.items()}
_CONDITIONS = ("FailureCondition", "NoSingleFailure")
_DESCRIPTION = {"requirement", "text", ELEMENT_ID.name}


def requirements_of(model: Model) -> list[Element]:
    limits = (each for stereotype in METRICS for each in model.applications("UDP", stereotype))
    conditions = (each for name in _CONDITIONS for each in model.applications("Certification", name))
    marked = (*model.applications("SysML", "Requirement"), *limits, *conditions)
    return list(dict.fromkeys(each.base for each in marked))


def _names(model: Model) -> ModelNames:
    return ModelNames(requirements_of(model))


def relations_of(model: Model) -> Relations:
    return Relations(model, Diagnostics())


def requirement(row: Row, may_be_new: bool = False, column: str = "requirement") -> Element | None:
    """The one that the row names."""
    names: ModelNames = row.shared(_names)
    name = row.values[column]
    try:
        if xmi_id := row.values.get(ELEMENT_ID.name):
            return names.identified(xmi_id, name)
        return names.find(name) if names.matching(name) or not may_be_new else None
    except Unclear as problem:
        raise RowError(column, str(problem), problem.fix) from None


def add_requirement(row: Row, is_complete: bool, column: str = "requirement", title: str = "") -> str:
    """A row that says less than a new requirement needs has more likely misspelt an old one."""
    name = row.values[column]
    if requirement(row, is_complete, column) or folded(name) in row.made:
        return ""
    row.made[folded(name)] = row.builder.requirement(name, title, row.values.get("text", ""))
    return f"add the requirement {name}"


def _limit_kinds(element: Element) -> list[str]:
    limits = (each for each in element.applications if each.defines("value"))
    kinds = (kind for each in limits for kind in sorted(each.definition.kinds))
    return [".".join(kind) for kind in kinds if kind[0] in own_profiles() and kind[0] != "Verdict"]


def _limit_kind(row: Row, element: Element) -> str:
    """That of the metric in the row, or of the limit which the requirement has."""
    present = _limit_kinds(element)
    if "metric" not in row.values:
        if len(present) != 1:
            message = f"it is not clear what the limit of {element.name} is on"
            raise RowError("metric", message, "fill in the metric")
        return present[0]
    kind = f"UDP.{_STEREOTYPES[row.values['metric']]}"
    if present and kind not in present:
        message = f"{element.name} already has «{present[0].split('.')[1]}», at {element.location}"
        raise RowError("metric", message, "remove that in the model first")
    return kind


def _take(row: Row) -> str:
    element = requirement(row)
    assert element
    if "limit" not in row.values:
        if row.values.keys() - _DESCRIPTION:
            raise RowError("limit", "the limit is missing", "fill it in, or empty the row")
        return ""
    kind, limit = _limit_kind(row, element), row.values["limit"]
    if limit <= 0 or (limit > 1 and kind == "UDP.UdpProbability"):
        raise RowError("limit", f"{limit:g} is no limit", "give a value above 0, for a probability at most 1")
    row.alone_states((element.id, row.location.file), "requirement")
    changes = row.apply(element, kind, "limit", value=limit)
    for column, tag in (("scope", "scope"), ("step range", "stepRange")):
        if column in row.values:
            if not kind.startswith("UDP.") or (tag, kind) == ("stepRange", "UDP.UdpMttf"):
                raise RowError(column, f"«{kind.split('.')[1]}» has no {tag}", "empty the cell")
            changes += row.apply(element, kind, column, **{tag: row.values[column]})
    if "percentile" in row.values:
        changes += row.apply(element, "Uncertainty.Judgement", "percentile", statistic="percentile")
    changes += row.store(element, LIMITS.columns)
    changes += trace(row, element, "part", "Satisfy") + trace(row, element, "phase", "Refine")
    return said(identity(element)[0], changes)


def trace(row: Row, element: Element, column: str, link: str) -> list[str]:
    """Link what the cell names to the requirement."""
    changes = []
    for client in row.values.get(column, ()):
        is_new = client not in row.shared(relations_of).clients(element, link)
        if is_new and row.gives(column, (element.id, link, client.id), link, True):
            row.builder.relate(link, row.handle(client), row.handle(element))
            changes.append(f"{link.lower()} by {client.name}")
    return changes


def _rows(model: Model) -> Iterator[Values]:
    relations, parts, phases = relations_of(model), set(blocks_and_parts(model)), set(phases_of(model))
    for element in requirements_of(model):
        identifier, name, text = identity(element)
        words = [each for each in (name if name != identifier else "", text) if each]
        values: Values = {"requirement": element, "text": ": ".join(words), ELEMENT_ID.name: element.id}
        if len(kinds := _limit_kinds(element)) == 1:
            values |= stored(element, [Column("limit", tag=f"{kinds[0]}.value")])
        if values.get("limit") and kinds[0].startswith("UDP."):
            values |= stored(element, [Column("scope", tag=f"{kinds[0]}.scope")])
            values["metric"] = METRICS[kinds[0].removeprefix("UDP.")]
            values["part"] = [each for each in relations.clients(element, "Satisfy") if each in parts]
            values["phase"] = [each for each in relations.clients(element, "Refine") if each in phases]
        yield values | {"limit": values.get("limit") or None}


LIMITS = Sheet(
    "limits",
    (
        Column(
            "requirement",
            required=True,
            aliases=("requirement id", "id"),
            among=requirements_of,
            help="Its id or name. With a limit and a part, a new id adds a requirement.",
        ),
        Column(
            "limit",
            "number",
            aliases=("value",),
            help="The most that is allowed; for mttf the least. Times are in the mission's unit.",
        ),
        Column("metric", "choice", choices=tuple(_STEREOTYPES), help="What is limited."),
        Column(
            "part",
            "elements",
            aliases=("parts", "satisfied by"),
            among=blocks_and_parts,
            help="The parts or blocks that must each meet it.",
        ),
        Column("phase", "elements", aliases=("phases",), among=phases_of, help="Empty is the whole mission."),
        Column(
            "scope",
            "choice",
            choices=("before", "during"),
            help="Whether the time before the phase counts, or the phase itself.",
        ),
        Column(
            "percentile",
            "number",
            tag="Uncertainty.Judgement.percentile",
            help="With uncertain rates: 95 judges that percentile, not the mean.",
        ),
        Column("step range", help="For a curve over time: start:step:end."),
        Column("text", help="The words of a new requirement. Those of an old one are only shown."),
        ELEMENT_ID,
    ),
    ("requirement",),
    (lambda row: add_requirement(row, {"limit", "part"} <= row.values.keys()), _take),
    rows=_rows,
    help="What must be met. A requirement without a limit is not checked.",
    ignores_text=True,
    refuses=dict.fromkeys(
        ("logic", "budget"), "head the first column `failure condition`, in a table of its own"
    ),
)
