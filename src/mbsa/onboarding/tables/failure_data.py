"""The tables of failure data, common causes and spares."""

from __future__ import annotations

from collections.abc import Iterator

from mbsa.formats.xmi.model import Element, Model
from mbsa.onboarding.tables.instances import blocks_and_parts, blocks_in_use
from mbsa.onboarding.tables.parts import take_count
from mbsa.onboarding.tables.sheet import (
    ELEMENT_ID,
    Column,
    Row,
    RowError,
    Sheet,
    Values,
    groups,
    said,
    stored,
)

_COMPONENT = "UDP.UdpComponent."
_DISTRIBUTIONS = ("LognormalValue", "UniformValue")


def _take(row: Row) -> str:
    element: Element = row.values["block"]
    filled = [each for each in FAILURE_DATA.columns if each.tag and each.name in row.values]
    if row.values.get("frequency", 0) < 0:
        raise RowError("frequency", "the frequency is negative", "give it in Hz")
    has_rate = "failure rate" in row.values or element.application("UDP", "UdpComponent")
    if not has_rate and any(each.tag.startswith(_COMPONENT) for each in filled):
        message = f"{element.name} gets failure data with no rate, which would hide any that it inherits"
        raise RowError("failure rate", message, "give its failure rate too")
    changes = row.store(element, filled)
    for name in {each.tag.split(".")[1] for each in filled}.intersection(_DISTRIBUTIONS):
        changes += row.apply(element, f"Uncertainty.{name}", "block", of="failureRate")
    if "count" in row.values:
        if element.metaclass != "Property":
            raise RowError(
                "count", f"{element.name} is a block, and only a part has a count", "name the part"
            )
        changes += take_count(row, element)
    return said(element.name, changes)


def _rows(model: Model) -> Iterator[Values]:
    rated = [each.base for each in model.applications("UDP", "UdpComponent")]
    known = set(blocks_and_parts(model))
    for element in dict.fromkeys([*blocks_in_use(model), *(each for each in rated if each in known)]):
        spread = (element.application("Uncertainty", name) for name in _DISTRIBUTIONS)
        is_of_rate = all(each.text("of") == "failureRate" for each in spread if each)
        columns = [
            each for each in FAILURE_DATA.columns if is_of_rate or not each.tag.startswith("Uncertainty.")
        ]
        values = {name: value for name, value in stored(element, columns).items() if value}
        yield {"block": element, "unit": "1/h", **values, ELEMENT_ID.name: element.id}


FAILURE_DATA = Sheet(
    "failure data",
    (
        Column(
            "block",
            "element",
            True,
            ("component", "part", "name", "element"),
            among=blocks_and_parts,
            help="A block, or one part as Block.part.",
        ),
        Column("failure rate", "rate", tag=f"{_COMPONENT}failureRate", help="In the unit beside it."),
        Column(
            "recovery rate", "rate", tag=f"{_COMPONENT}recoveryRate", help="Per hour. Empty: a fault stays."
        ),
        Column("frequency", "number", tag=f"{_COMPONENT}frequency", help="How often the part runs, in Hz."),
        Column(
            "transient",
            "boolean",
            tag=f"{_COMPONENT}transient",
            help="Yes if a fault lasts for one run only.",
        ),
        Column(
            "weibull shape",
            "number",
            tag="Reliability.WeibullLife.shape",
            help="Above 1 for wear-out. The mean life stays 1 / failure rate.",
        ),
        Column(
            "age",
            "time",
            tag="Reliability.WeibullLife.age",
            help="Use before the mission, for a Weibull life.",
        ),
        Column(
            "error factor",
            "number",
            tag="Uncertainty.LognormalValue.errorFactor",
            help="Makes the rate uncertain and lognormal: its 95th percentile over its median.",
        ),
        Column(
            "lowest rate",
            "rate",
            tag="Uncertainty.UniformValue.low",
            help="Per hour. With the highest rate, any rate between is as likely.",
        ),
        Column("highest rate", "rate", tag="Uncertainty.UniformValue.high", help="Per hour."),
        Column("count", "count", aliases=("instances", "multiplicity")),
        ELEMENT_ID,
    ),
    ("block",),
    (_take,),
    rows=_rows,
    help="How often each kind of part fails. A block without a rate never fails by itself.",
    ignores_text=True,
)
COMMON_CAUSES = groups(
    "common causes",
    "PRA.CommonCause",
    (
        Column("common cause", required=True, aliases=("group", "name"), help="A name for the group."),
        Column(
            "members",
            "elements",
            True,
            among=blocks_and_parts,
            tag="PRA.CommonCause.members",
            help="Parts or blocks, with commas between them.",
        ),
        Column(
            "factors",
            "numbers",
            aliases=("factor", "beta", "beta factor"),
            tag="PRA.CommonCause.factors",
            help="The share of each member's rate that fails all. For mgl and alpha several, as 0.1; 0.3.",
        ),
        Column(
            "model",
            "choice",
            choices=("beta", "mgl", "alpha"),
            tag="PRA.CommonCause.model",
            help="How the factors are read. Empty is beta.",
        ),
        Column(
            "staggered",
            "boolean",
            tag="PRA.CommonCause.staggered",
            help="For alpha: the members are tested in turn.",
        ),
        Column(
            "shock rate",
            "rate",
            tag="PRA.CommonCause.shockRate",
            help="Per hour: fails all members, on top of their own rates.",
        ),
        Column("explanation", tag="PRA.CommonCause.explanation", help="What the members have in common."),
    ),
    "Parts that can fail together from one cause.",
)
SPARES = groups(
    "spares",
    "PRA.Redundancy",
    (
        Column(
            "spares", required=True, aliases=("group", "name", "spare group"), help="A name for the group."
        ),
        Column(
            "members",
            "elements",
            True,
            among=blocks_and_parts,
            tag="PRA.Redundancy.members",
            help="Parts, with commas between them, in the order in which they are used.",
        ),
        Column(
            "operating",
            "count",
            aliases=("required",),
            tag="PRA.Redundancy.required",
            help="How many run at once. Empty is 1.",
        ),
        Column(
            "swap failure",
            "fraction",
            tag="PRA.Redundancy.swapFailure",
            help="The probability that a spare fails to come in.",
        ),
        Column(
            "dormancy",
            "fraction",
            tag="PRA.Redundancy.dormancy",
            help="The share of its rate that a waiting spare has. Empty is 0.",
        ),
        Column("explanation", tag="PRA.Redundancy.explanation", help="Why they back each other up."),
    ),
    "Parts that wait until another fails. The vote at their receiver is in the table of flows.",
    kind="standby",
)
