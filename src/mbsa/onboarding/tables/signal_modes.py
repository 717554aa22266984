"""The FMEA sheet of signal failure modes that `mbsa annotate` takes into a model."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mbsa.core.diagnostics import listed
from mbsa.onboarding.tables.sheet import Column, Contradiction, Fact, Row, RowError, Sheet, folded

if TYPE_CHECKING:
    from mbsa.formats.xmi.model import Application, Element, Model

_SPELLINGS = {
    "zero": ("zero", "f2z"),
    "intermediate": ("intermediate", "intermediatevalue", "f2iv"),
    "fullScale": ("fullscale", "f2fs"),
}


def _blocks(model: Model) -> list[Element]:
    return [application.base for application in model.applications("SysML", "Block")]


def _title(mode: Element) -> str:
    """A comment has a body in place of a name."""
    return mode.name or " ".join(mode.get("body").split()) or mode.id


def _owners(mode: Element) -> list[Element]:
    return mode.refs("annotatedElement") or ([mode.owner] if mode.owner else [])


def _modes(model: Model) -> list[Application]:
    return model.applications("Trigger", "FailureMode")


def _facts(model: Model) -> Iterator[Fact]:
    for mode in _modes(model):
        name = _title(mode.base)
        for owner in _owners(mode.base):
            yield Fact((owner.id, folded(name)), owner.id, f"the failure mode '{name}' of {owner.name}")


def _effect(text: str) -> str:
    word = re.sub(r"^(failure|fails)?to(an?)?", "", re.sub(r"[\W_]", "", text.lower()))
    for effect, spellings in _SPELLINGS.items():
        if word in spellings:
            return effect
    fix = "write zero, intermediate or full scale (or F2Z, F2IV, F2FS)"
    raise RowError("signal effect", f"'{text}' does not class the mode", fix)


def _take(row: Row) -> str:
    block, name = row.values["block"], " ".join(row.values["failure mode"].split())
    effect = _effect(row.values["signal effect"])
    rate, share = float(row.values.get("rate", 0)), float(row.values.get("share", 0))
    if bool(rate) == bool(share) or rate < 0 or not 0 <= share <= 1:
        message = "a mode needs either a rate above 0 or a share from 0 to 1"
        raise RowError("share" if share else "rate", message, "fill in one of the two")
    row.alone_states((block.id, folded(name)), "failure mode")
    row.states(block.id)
    same = [
        old
        for old in _modes(row.model)
        if folded(_title(old.base)) == folded(name) and block in _owners(old.base)
    ]
    if len(same) > 1:
        raise RowError(
            "failure mode", f"{block.name} has {len(same)} modes called {name}", "rename or delete one"
        )
    if same:
        old = same[0]
        if (old.text("effect"), old.real("rate"), old.real("share")) == (effect, rate, share):
            return ""
        if not row.intake.overwrites:
            held = (
                f"{old.text('effect')}, a rate of {old.real('rate'):g} and a share of {old.real('share'):g}"
            )
            raise Contradiction("failure mode", f"other data for {name}", old.location, held)
        if len(owners := _owners(old.base)) > 1:
            message = (
                f"{name} is one mode of {listed([each.name for each in owners])}, and would change for all"
            )
            raise RowError("failure mode", message, "change it in the model, or give each block its own")
        mode, change = row.handle(old.base), "change"
    else:
        mode, change = row.handle(block).add("nestedClassifier", "Class", name), "add"
    mode.apply("Trigger", "FailureMode", effect=effect, rate=rate or None, share=share or None)
    return f"{block.name}: {change} the failure mode {name}"


SHEETS = [
    Sheet(
        "signal failure modes",
        (
            Column("block", "element", required=True, aliases=("component", "part"), among=_blocks),
            Column("failure mode", required=True, aliases=("mode",)),
            Column("signal effect", required=True, aliases=("effect", "class", "classification")),
            Column("rate", "rate", aliases=("failure rate", "failures")),
            Column("share", "number", aliases=("mode ratio",)),
        ),
        ("block", "failure mode"),
        (_take,),
        _facts,
        ignores_text=True,
    )
]
