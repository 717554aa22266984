"""The table of parts: how many instances each has, and parts and blocks that the model lacks."""

from __future__ import annotations

from collections.abc import Iterator

from mbsa.core.diagnostics import Diagnostics, InputError
from mbsa.design.blocks import is_part_type, is_port, redefinitions, type_of
from mbsa.formats.xmi.model import Element, Model
from mbsa.modelling.structure import set_count
from mbsa.onboarding.tables import rules
from mbsa.onboarding.tables.instances import Instances, blocks_in_use, blocks_of, feature_name, structure_of
from mbsa.onboarding.tables.names import ModelNames, nearest
from mbsa.onboarding.tables.quantities import Unclear
from mbsa.onboarding.tables.sheet import (
    ELEMENT_ID,
    Column,
    Contradiction,
    Intake,
    Row,
    RowError,
    Sheet,
    Values,
    folded,
    said,
)


def _could_be_parts(model: Model, blocks: list[Element] | None = None) -> list[Element]:
    """The parts, and the references to blocks."""
    structure = structure_of(model)
    found = (
        each
        for block in (blocks_of(model) if blocks is None else blocks)
        for each in structure.features(block, "ownedAttribute")
        if each in structure.parts(block) or _is_reference(each)
    )
    return list(dict.fromkeys(found))


def _is_reference(feature: Element) -> bool:
    kind = type_of(feature)
    marked = (
        each.application("SysML", name)
        for each in redefinitions(feature)
        for name in ("BoundReference", "FlowProperty")
    )
    return kind is not None and is_part_type(kind) and not is_port(feature) and not any(marked)


def _block_names(model: Model) -> ModelNames:
    return ModelNames(blocks_of(model))


def _part_names(model: Model) -> ModelNames:
    return ModelNames(_could_be_parts(model))


def _block(row: Row, column: str) -> Element | None:
    """None if the model has none of that name."""
    names: ModelNames = row.shared(_block_names)
    try:
        return names.find(row.values[column]) if names.matching(row.values[column]) else None
    except Unclear as problem:
        raise RowError(column, str(problem), problem.fix) from None


def _part(row: Row) -> Element | None:
    """None if the row is to add it."""
    names: ModelNames = row.shared(_part_names)
    name, xmi_id = row.values["part"], row.values.get(ELEMENT_ID.name)
    known: list[Element] = []
    if "assembly" not in row.values:
        known = names.matching(name)
    elif assembly := _block(row, "assembly"):
        features = row.shared(structure_of).features(assembly, "ownedAttribute")
        known = [each for each in features if name in (each.id, feature_name(each))]
        known = known or [each for each in features if folded(feature_name(each)) == folded(name)]
    if xmi_id:
        found = names.identified(xmi_id, "")
        if known and found not in known:
            message = f"this is the id of {found.qualified_name}, but the row names {known[0].qualified_name}"
            raise RowError(ELEMENT_ID.name, message, "correct the name, or empty this cell")
        return found
    if len(known) > 1:
        raise RowError(
            "part", f"{len(known)} parts are called {name}", "give its assembly, or its element id"
        )
    if known and known[0] not in names.exactly(known[0].id):
        raise RowError("part", f"{name} is a port or a value, not a part", "choose another name")
    if not known and not {"assembly", "block"} <= row.values.keys():
        advice = nearest(name, map(feature_name, _could_be_parts(row.model)))
        raise RowError(
            "part", f"the model has no part {name!r}", f"to add it, give its assembly and block; or {advice}"
        )
    return known[0] if known else None


def _add_blocks(row: Row) -> str:
    added = []
    for column in ("assembly", "block") if _part(row) is None else ():
        name = row.values[column]
        if _block(row, column) is None and folded(name) not in row.made:
            row.made[folded(name)] = block = row.builder.block(name)
            row.intake.created[block.id] = row.location
            added.append(name)
    return f"add the block{'s' * (len(added) > 1)} {' and '.join(added)}" if added else ""


def _take(row: Row) -> str:
    part, name = _part(row), row.values["part"]
    kind = _block(row, "block") if "block" in row.values else None
    if part is None:
        assembly, count = _block(row, "assembly"), row.values.get("count", 1)
        assert assembly and kind
        row.alone_states((assembly.id, folded(name)), "part")
        if row.values.get("composite") is False:
            raise RowError("composite", f"{name} is not in the model", "empty the cell to add the part")
        new = row.handle(assembly).add(
            "ownedAttribute", "Property", name, type=row.handle(kind), aggregation="composite"
        )
        if count != 1:
            set_count(new, count, count)
        return f"{assembly.name}: add the part {name}"
    held = type_of(part)
    # The name of the block may be an old one where the row has the part's id.
    if "block" in row.values and kind is not held and (kind or ELEMENT_ID.name not in row.values):
        raise Contradiction(
            "block", f"the block {row.values['block']}", part.location, held.name if held else "none"
        )
    return said(name, _make_composite(row, part) + (take_count(row, part) if "count" in row.values else []))


def _make_composite(row: Row, part: Element) -> list[str]:
    wanted = row.values.get("composite")
    is_part = any(each.get("aggregation") == "composite" for each in redefinitions(part))
    if is_part and wanted is False:
        raise Contradiction("composite", "a reference", part.location, "a composite part")
    if not is_part and wanted is None:
        message = f"{part.name} is a reference in the model, and so no part of the system"
        raise RowError("composite", message, "write yes under `composite` to make it a part, or no")
    if is_part or not wanted:
        return []
    row.handle(part).set(aggregation="composite")
    return ["composite"]


def _stated_count(part: Element) -> tuple[int, int | None] | None:
    bounds = part.multiplicity()
    return bounds if bounds != (1, 1) or part.children("lowerValue", "upperValue") else None


def take_count(row: Row, part: Element) -> list[str]:
    """A table beside the model may choose within a range, or give a count where the model has none."""
    count, (lower, upper) = row.values["count"], part.multiplicity()
    if (
        not row.gives("count", (part.id, "count"), f"the count of {part.name}", count)
        or lower == upper == count
    ):
        return []
    before = str(lower) if lower == upper else f"{lower}..{'*' if upper is None else upper}"
    fits = lower <= count and (upper is None or count <= upper)
    if _stated_count(part) and not fits and not row.intake.overwrites:
        raise Contradiction("count", f"{count} of {part.name}", part.location, f"the multiplicity {before}")
    row.intake.counted[part.id] = row.location
    set_count(row.handle(part).set(lowerValue=None, upperValue=None), count, count)
    return [f"count {before} → {count}"]


def check_counts(model: Model, intake: Intake, diagnostics: Diagnostics) -> None:
    """A count has no effect on a part that is redefined wherever the system has it."""
    try:
        in_use = (
            dict.fromkeys(each.feature for each in Instances(model).expansion.all) if intake.counted else {}
        )
    except InputError:  # the analysis reports it
        return
    for part in filter(None, in_use):
        for old in (each for each in redefinitions(part) if each.id in intake.counted and each not in in_use):
            if part.multiplicity() != old.multiplicity():
                message = f"the count of {old.name} has no effect, since {part.qualified_name} redefines it"
                diagnostics.add(
                    rules.CONTRADICTION, intake.counted[old.id], message, "give the count of that part"
                )


def check_new_blocks(model: Model, intake: Intake, diagnostics: Diagnostics) -> None:
    """A misspelt name makes a new block, which would take parts out of the system or never fail."""
    try:
        instances = Instances(model) if intake.created else None
    except InputError:  # the analysis reports it
        return
    without_rate = [
        *model.applications("Certification", "NeverFails"),
        *(each for each in model.applications("Reliability", "WeibullLife") if each.has("scale")),
    ]
    settled = {
        part for each in without_rate if instances for part in instances.expansion.of.get(each.base, ())
    }
    for xmi_id, where in intake.created.items():
        block = model.by_id(xmi_id)
        assert instances and block
        parts = instances.expansion.of.get(block, [])
        advice = nearest(block.name, (each.name for each in blocks_of(model) if each is not block))
        if not parts:
            message = f"the new block {block.name} is no part of {instances.system.name}"
            diagnostics.add(rules.CELL, where, message, f"add a row that makes it a part; or {advice}")
        elif not intake.overwrites and not all(
            part.parts or part.rate_source or part in settled for part in parts
        ):
            message = f"the new block {block.name} has no parts and no failure rate"
            diagnostics.add(
                rules.CELL, where, message, f"give it a rate, or yes under `never fails`; or {advice}"
            )


def _rows(model: Model) -> Iterator[Values]:
    for part in _could_be_parts(model, blocks_in_use(model)):
        lower, upper = _stated_count(part) or (0, None)
        is_part = any(each.get("aggregation") == "composite" for each in redefinitions(part))
        yield {
            "assembly": part.owner,
            "part": feature_name(part) or part.id,
            "block": type_of(part),
            "count": lower if lower == upper else None,
            "composite": None if is_part else False,
            ELEMENT_ID.name: part.id,
        }


PARTS = Sheet(
    "parts",
    (
        Column("assembly", among=blocks_of, help="The block that contains the part."),
        Column("part", required=True, help="Its name. With an assembly and a block, a new name adds a part."),
        Column("block", among=blocks_of, help="What kind of thing the part is. A new name adds a block."),
        Column(
            "count",
            "count",
            aliases=("instances", "multiplicity"),
            help="How many there are in one assembly.",
        ),
        Column("composite", "boolean", help="Yes makes a part of what the model has as a mere reference."),
        ELEMENT_ID,
    ),
    ("part", "assembly", ELEMENT_ID.name),
    (_add_blocks, _take),
    rows=_rows,
    help="What each block contains, and how many of each.",
)
