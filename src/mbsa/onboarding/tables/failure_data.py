"""The tables of failure data, common causes and spares."""

from __future__ import annotations

from collections.abc import Iterator

from mbsa.design.blocks import redefinitions, type_of
from mbsa.formats.xmi.model import Application, Element, Model
from mbsa.onboarding.tables.instances import blocks_and_parts, blocks_in_use, structure_of
from mbsa.onboarding.tables.mission import phases_of
from mbsa.onboarding.tables.parts import take_count
from mbsa.onboarding.tables.sheet import (
    ELEMENT_ID,
    Column,
    Contradiction,
    Row,
    RowError,
    Sheet,
    Values,
    choice,
    groups,
    said,
    stored,
)

_COMPONENT = "UDP.UdpComponent."
_DISTRIBUTIONS = ("LognormalValue", "UniformValue")
_MAINTENANCE, _CERTIFICATION = "maintenance", "certification data"


def _take(row: Row) -> str:
    element: Element = row.values["block"]
    filled = [each for each in FAILURE_DATA.columns if each.tag and each.name in row.values]
    if row.values.get("frequency", 0) < 0:
        raise RowError("frequency", "the frequency is negative", "give it in Hz")
    for column in ("coverage", "weibull scale"):
        if row.values.get(column) == 0:
            raise RowError(column, f"a {column} of 0 is read as none", "give a value above 0")
    has_rate = "failure rate" in row.values or element.application("UDP", "UdpComponent")
    if not has_rate and any(each.tag.startswith(_COMPONENT) for each in filled):
        message = f"{element.name} gets failure data with no rate, which would hide any that it inherits"
        raise RowError("failure rate", message, "give its failure rate too")
    kinds = {each.tag.rpartition(".")[0] for each in filled}
    row.states(*((element, kind) for kind in kinds if not element.application(*kind.split("."))))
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


def _inherited(row: Row, kind: str) -> list[Application]:
    """The applications of Profile.Stereotype that the row's element has or inherits, nearest first."""
    named: Element = row.values["block"]
    block = type_of(named) if named.metaclass == "Property" else named
    holders = dict.fromkeys(
        [*redefinitions(named), *(row.shared(structure_of).lineage(block) if block else ())]
    )
    return [found for each in holders if (found := each.application(*kind.split(".")))]


def _check_hidden(row: Row) -> str:
    """A new stereotype replaces an inherited one whole, and these tags are optimistic when left out."""
    for column in (each for each in FAILURE_DATA.columns if each.name in ("age", "test coverage")):
        kind, _, tag = column.tag.rpartition(".")
        if row.stated.get((row.values["block"], kind)) == row.location:
            own, *others = _inherited(row, kind)
            if others and not own.has(tag) and others[0].real(tag) != own.real(tag):
                message = f"this row would hide the {column.name} of {others[0].base.name}"
                raise RowError(column.name, message, f"give the {column.name} here too")
    return ""


def _check_marks(row: Row) -> str:
    """A `no` takes nothing back, so it must be true already. Nor can a part both have a rate and never fail."""
    named: Element = row.values["block"]
    for column in (each for each in FAILURE_DATA.columns if each.tag.endswith(".")):
        for mark in _inherited(row, column.tag[:-1]) if row.values.get(column.name) is False else ():
            held = f"«{mark.stereotype}» on {mark.base.name}"
            raise Contradiction(column.name, f"no for {named.name}", mark.location, held)
    never, data = named.application("Certification", "NeverFails"), named.application("UDP", "UdpComponent")
    if (
        never
        and data
        and data.real("failureRate")
        and row.values.keys() & {"never fails", "failure rate", "why not"}
    ):
        message = f"{named.name} never fails ({never.location}), but has a rate ({data.location})"
        raise RowError("block", message, "remove one of the two")
    return ""


def _rows(model: Model) -> Iterator[Values]:
    kinds = dict.fromkeys(tuple(each.tag.split(".")[:2]) for each in FAILURE_DATA.columns if each.tag)
    rated = [each.base for kind in kinds for each in model.applications(*kind)]
    known, phases = set(blocks_and_parts(model)), set(phases_of(model))
    for element in dict.fromkeys([*blocks_in_use(model), *(each for each in rated if each in known)]):
        spread = (element.application("Uncertainty", name) for name in _DISTRIBUTIONS)
        is_of_rate = all(each.text("of") == "failureRate" for each in spread if each)
        columns = [
            each for each in FAILURE_DATA.columns if is_of_rate or not each.tag.startswith("Uncertainty.")
        ]
        values = {name: value for name, value in stored(element, columns).items() if value}
        if not phases.issuperset(values.get("rests in", ())):  # the model names the activities that they call
            del values["rests in"]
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
            "weibull scale",
            "time",
            aliases=("characteristic life",),
            tag="Reliability.WeibullLife.scale",
            help="The characteristic life, in place of a failure rate.",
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
        Column(
            "source",
            aliases=("sources", "rate source", "data source"),
            tag="Certification.RateSource.source",
            help="Where the rate comes from: a handbook, a supplier's report or field data.",
        ),
        Column(
            "never fails",
            "boolean",
            tag="Certification.NeverFails.",
            help="Yes if the part has no rate on purpose.",
        ),
        Column("why not", tag="Certification.NeverFails.reason", help="Why it never fails."),
        Column(
            "latent",
            "boolean",
            tag="Certification.Latent.",
            help="Yes if a failure goes unnoticed. With no inspection interval it stays for the aircraft's life.",
            page=_MAINTENANCE,
        ),
        Column(
            "inspection interval",
            "interval",
            aliases=("inspected every", "inspection", "test interval", "check interval"),
            tag="Certification.Latent.flights/hours",
            help="As in 240 flights, or 500 h for flight hours. It makes the part latent.",
            page=_MAINTENANCE,
        ),
        Column(
            "test coverage",
            "fraction",
            aliases=("inspection coverage",),
            tag="Certification.Latent.testCoverage",
            help="The share of latent failures that an inspection finds. Empty is 1.",
            page=_MAINTENANCE,
        ),
        Column(
            "replacement age",
            "interval",
            aliases=("replaced every", "replaced after", "replacement interval", "replacement"),
            tag="Certification.Replacement.flights/hours",
            help="When a part that wears is replaced by a new one, as in 3400 flights or 2000 h.",
            page=_MAINTENANCE,
        ),
        Column(
            "coverage",
            "fraction",
            tag="Certification.Coverage.value",
            help="The probability that a failure is detected and isolated. Gives the modes covered and uncovered.",
            page=_CERTIFICATION,
        ),
        Column(
            "rests in",
            "elements",
            aliases=("resting", "stopped in"),
            among=phases_of,
            tag="Certification.Resting.phases",
            help="The phases in which the part is stopped. It does not age there, and is not lost.",
            page=_CERTIFICATION,
        ),
        Column(
            "operating condition",
            "boolean",
            tag="Certification.OperatingCondition.",
            help="Yes for a circumstance such as icing, which does not count towards the order of a cut set.",
            page=_CERTIFICATION,
        ),
        choice(
            "assurance level",
            "Certification.Assurance.level",
            "The development assurance level (DAL) of the part and of all that is in it.",
            ("dal", "idal"),
            _CERTIFICATION,
        ),
        Column("count", "count", aliases=("instances", "multiplicity")),
        ELEMENT_ID,
    ),
    ("block",),
    (_take, _check_hidden, _check_marks),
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
