"""Read what makes a transition happen, and the texts of its guard and effect."""

from __future__ import annotations

from mbsa.analysis.dynamics import Transition
from mbsa.core.diagnostics import Diagnostics
from mbsa.formats.xmi.model import Element
from mbsa.readers.behaviour import rules

# Stereotype: its tags, each with the field that it fills and its largest value.
_EVENTS: dict[str, dict[str, tuple[str, float]]] = {
    "Failure": {"share": ("share", 1e300)},
    "Exponential": {"rate": ("rate", 1e300)},
    "Weibull": {"scale": ("hours", 1e300), "shape": ("shape", 100)},
    "Delay": {"hours": ("hours", 1e300)},
    "Demand": {"probability": ("probability", 1)},
}


def read_event(element: Element, transition: Transition, diagnostics: Diagnostics) -> None:
    applied = {name: found for name in _EVENTS if (found := element.application("Dynamics", name))}
    if len(applied) > 1:
        message = f"{transition.name} is both «{'» and «'.join(applied)}»"
        diagnostics.add(rules.EVENT, element.location, message, "draw one transition for each")
    for name, application in applied.items():
        transition.kind = name.lower()  # type: ignore[assignment]
        for tag, (field, largest) in _EVENTS[name].items():
            value = application.real(tag)
            if 0 < value <= largest:
                setattr(transition, field, float(value))
            else:
                why = ", which is also how an unfilled one is saved" if value == 0 else ""
                fix = f"set `{tag}` above 0" + (f" and to at most {largest}" if largest < 1e300 else "")
                diagnostics.add(rules.EVENT, element.location, f"its {tag} is {value:g}{why}", fix)


def read_triggers(element: Element) -> tuple[list[str], list[str]]:
    """The names of the events that it waits for, and the conditions of its change events."""
    names, changes = [], []
    for trigger in element.children("trigger"):
        event = trigger.ref("event")
        if event and event.metaclass == "ChangeEvent":
            changes.append(specification_text(event, "changeExpression"))
        else:
            named = [trigger, *([event, event.ref("signal"), event.ref("operation")] if event else [])]
            names.append(next((each.name for each in reversed(named) if each and each.name), "an event"))
    return names, changes


def specification_text(owner: Element, feature: str = "specification") -> str:
    """What says nothing is given as `?`, which does not parse: a guard that was meant is never just true."""
    for value in owner.children(feature):
        if value.metaclass == "LiteralBoolean":
            return value.get("value", "false")
        if text := (value.get("body") or value.get("value") or value.get("symbol")).strip():
            return text
    return "?"


def behaviour_texts(owner: Element, feature: str) -> list[str]:
    return [each.get("body").strip() or "?" for each in owner.children(feature)]
