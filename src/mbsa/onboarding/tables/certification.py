"""The tables of the aircraft, its failure conditions and their terms. What a part has is in `failure_data`."""

from __future__ import annotations

from collections.abc import Iterator

from mbsa.core.diagnostics import InputError
from mbsa.design.requirements import identity
from mbsa.formats.xmi.model import Element, Model
from mbsa.onboarding.tables.instances import blocks_and_parts, system_of
from mbsa.onboarding.tables.limits import add_requirement, relations_of, requirement, requirements_of, trace
from mbsa.onboarding.tables.mission import phase_name, phases_of
from mbsa.onboarding.tables.sheet import (
    ELEMENT_ID,
    Column,
    Fact,
    Row,
    RowError,
    Sheet,
    Values,
    choice,
    groups,
    said,
    stored,
)

_CONDITION = "Certification.FailureCondition."


def _take_aircraft(row: Row) -> str:
    if row.values.get("average flight") == 0:
        raise RowError("average flight", "the flight takes no time", "give a duration above 0")
    system = row.shared(system_of)
    return said(system.name, row.store(system, AIRCRAFT.columns))


def _aircraft_rows(model: Model) -> Iterator[Values]:
    try:
        if model.applications("Certification", "Aircraft"):
            yield stored(system_of(model), AIRCRAFT.columns)
    except InputError:  # the system is still to be chosen
        return


def _line(row: Row) -> str:
    """The row's logic, after the phases for which it holds."""
    logic, phases = row.values.get("logic", ""), [phase_name(each) for each in row.values.get("phases", ())]
    if phases and (not logic or ":" in logic):
        fix = "give the logic, such as lost(rotor), and name the phases in one place"
        raise RowError("phases", "it is not clear what holds in these phases", fix)
    known = [phase_name(each) for each in row.shared(phases_of)]
    for name in (each for each in phases if set(each) & set(",:") or known.count(each) > 1):
        message = f"logic cannot name the phase {name!r}"
        raise RowError("phases", message, "give it a name of its own, without a comma or colon")
    return f"{', '.join(phases)}: {logic}" if phases else logic


class _Conditions:
    """A table in which the rows of one requirement are the alternatives of its logic."""

    def __init__(self, stereotype: str, title: str, columns: tuple[Column, ...], help: str) -> None:
        self._stereotype, self._title = stereotype, title
        subject = Column(
            title,
            required=True,
            among=requirements_of,
            help="The id or name of its requirement. A new one adds a requirement.",
        )
        self.sheet: Sheet = Sheet(
            f"{title}s" if stereotype == "FailureCondition" else title,
            (subject, *columns, *_SHARED),
            (title, "id", "logic", "phases"),
            (self._add, self._take),
            self._facts,
            self._rows,
            help,
            refuses={
                "limit": "a failure condition has a `budget` per flight hour; keep limits in their own table"
            },
        )

    def _naming(self, row: Row) -> str:
        """The column that names the requirement. A list of hazards often has an id beside the words."""
        return "id" if "id" in row.values else self._title

    def _add(self, row: Row) -> str:
        """A row that has no class is a further alternative, and a misspelt name must not split it off."""
        if self._stereotype == "FailureCondition" and not row.values.keys() & {"severity", "budget"}:
            return ""
        return add_requirement(row, True, self._naming(row), row.values[self._title])

    def _alternatives(self, row: Row) -> dict[Element | None, list[Row]]:
        """The rows of each requirement. A faulty row is reported in its own turn."""
        if self not in row.made:
            row.made[self] = found = dict[Element | None, list[Row]]()
            for each in row.table:
                try:
                    _line(each)
                    found.setdefault(requirement(each, column=self._naming(each)), []).append(each)
                except RowError:
                    continue
        return row.made[self]

    def _take(self, row: Row) -> str:
        element, line = requirement(row, column=self._naming(row)), _line(row)
        assert element
        rows, kind = self._alternatives(row)[element], f"Certification.{self._stereotype}"
        self._check(row, element, rows)
        row.states(element.id)
        changes = row.apply(element, kind) if row is rows[0] else []
        changes += row.store(element, self.sheet.columns) + trace(row, element, "part", "Satisfy")
        if line and row is next(each for each in rows if "logic" in each.values):
            lines, held = list(dict.fromkeys(filter(None, map(_line, rows)))), self._lines(element)
            if len(lines) < len(held) and row.intake.overwrites:
                message = (
                    f"the model has {len(held)} lines of logic for this, and the table only {len(lines)}"
                )
                raise RowError("logic", message, "give each a row; to drop one, remove it from the model")
            if set(lines) != set(held):
                changes += row.apply(element, kind, "logic", logic=lines)
        return said(identity(element)[0], changes)

    def _check(self, row: Row, element: Element, rows: list[Row]) -> None:
        for column in ("budget", "latency limit", "residual risk limit"):
            if not 0 < row.values.get(column, 1) <= 1:
                message = f"{row.values[column]:g} is no {column}"
                raise RowError(column, message, "give a value above 0 and at most 1, or empty the cell")
        if element in row.values.get("conditions", ()):
            raise RowError("conditions", "the requirement names itself", "give it an id of its own")
        # Parts count only where there is no logic, so that one of the two would be dropped.
        has_logic = self._lines(element) or any(each.values.keys() & {"logic", "conditions"} for each in rows)
        if has_logic and "part" in row.values and "logic" not in row.values:
            fix = "write lost(...) under `logic` instead"
            raise RowError("part", "this requirement has logic or conditions, so its parts are not read", fix)
        has_parts = row.shared(relations_of).clients(element, "Satisfy") or any(
            "part" in each.values for each in rows
        )
        if self._stereotype == "FailureCondition" and not (has_logic or has_parts):
            raise RowError("logic", "nothing brings this condition about", "give its logic, or a part")

    def _lines(self, element: Element) -> list[str]:
        found = element.application("Certification", self._stereotype)
        lines = (" ".join(each.split()) for each in (found.texts("logic") if found else ()))
        return list(dict.fromkeys(filter(None, lines)))

    def _present(self, model: Model) -> list[Element]:
        return [each.base for each in model.applications("Certification", self._stereotype)]

    def _facts(self, model: Model) -> Iterator[Fact]:
        for each in self._present(model):
            yield Fact(each.id, each.id, f"«{self._stereotype}» {identity(each)[0]}")

    def _rows(self, model: Model) -> Iterator[Values]:
        for element in self._present(model):
            named = {self._title: element, ELEMENT_ID.name: element.id}
            first, *others = self._lines(element) or [""]
            values = {name: value for name, value in stored(element, self.sheet.columns).items() if value}
            yield named | values | {"logic": first or None, "text": identity(element)[2] or None}
            yield from (named | {"logic": line} for line in others)


_SHARED = (
    Column(
        "logic",
        "logic",
        help="As in count(lost(rotor)) >= 2. For an alternative, repeat the first cell in another row.",
    ),
    Column(
        "phases",
        "elements",
        aliases=("phase", "flight phase", "flight phases"),
        among=phases_of,
        help="Those in which this row's logic counts. Empty is all.",
    ),
    Column(
        "part",
        "elements",
        aliases=("parts", "satisfied by"),
        among=blocks_and_parts,
        help="In place of logic: the parts whose loss is meant.",
    ),
    Column("text", help="The words of a new requirement. Those of an old one are only shown."),
    Column(
        "id",
        aliases=("requirement id", "requirement"),
        help="Optional, such as FC1. The first cell is then its name, and rows with one id are alternatives.",
    ),
    ELEMENT_ID,
)
AIRCRAFT = Sheet(
    "aircraft",
    (
        choice(
            "category",
            "Certification.Aircraft.category",
            "Gives each severity its budget. vtolBasic1 has up to 1 passenger, vtolBasic2 up to 6, vtolBasic3 up to 9.",
        ),
        Column(
            "life",
            "interval",
            aliases=("service life",),
            tag="Certification.Aircraft.lifeFlights/lifeHours",
            help="As in 20000 flights, or 30000 h for flight hours.",
        ),
        Column(
            "average flight",
            "time",
            tag="Certification.Aircraft.flightHours",
            help="Its length, only where there is no mission.",
        ),
    ),
    ("category",),
    (_take_aircraft,),
    rows=_aircraft_rows,
    help="What the budgets and the averages over flights need to know of the system: one row.",
)
TERMS = groups(
    "terms",
    "Certification.Term",
    (
        Column("term", required=True, help='A name, such as lift lost. Logic writes it as "lift lost".'),
        Column(
            "logic",
            "logic",
            True,
            ("true when",),
            tag="Certification.Term.logic",
            help="As in count(lost(rotor)) >= 2 or failed(bus).",
        ),
    ),
    "Named pieces of logic, for failure conditions and other terms.",
)
FAILURE_CONDITIONS = _Conditions(
    "FailureCondition",
    "failure condition",
    (
        choice(
            "severity",
            f"{_CONDITION}severity",
            "A catastrophic condition must also have no single point of failure.",
            ("class", "classification"),
        ),
        Column(
            "budget",
            "number",
            tag=f"{_CONDITION}budget",
            help="The highest average probability per flight hour. Empty takes that of the aircraft's category.",
        ),
        Column(
            "latency limit",
            "number",
            tag=f"{_CONDITION}latencyLimit",
            help="The most that the latent failures paired with one evident failure may sum to, usually 0.001.",
        ),
        Column(
            "residual risk limit",
            "number",
            aliases=("residual risk",),
            tag=f"{_CONDITION}residualRiskLimit",
            help="Per flight hour, for the evident failures paired with one latent failure, usually 1e-5.",
        ),
        choice(
            "assurance level",
            f"{_CONDITION}level",
            "The level (DAL) that the condition asks for, if not that of the aircraft's category.",
            ("dal", "fdal"),
        ),
    ),
    "Effects on the aircraft, each with its severity and the failures that bring it about.",
).sheet
NO_SINGLE_FAILURE = _Conditions(
    "NoSingleFailure",
    "no single failure",
    (
        Column(
            "conditions",
            "elements",
            aliases=("failure conditions",),
            among=requirements_of,
            tag="Certification.NoSingleFailure.conditions",
            help="The requirements meant. With no conditions, logic or part: every catastrophic condition.",
        ),
    ),
    "Requirements that no one failure may bring something about, however unlikely it is.",
).sheet
