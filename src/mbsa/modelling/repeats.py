"""Say the same without naming an element twice in one tag, since Eclipse keeps only the first mention."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mbsa.modelling.handles import Handle


def without_repeats(subject: Handle, stereotype: str, tags: dict[str, Any]) -> dict[str, Any]:
    """`tags` holds lists of handles or texts. Any new elements that the result needs are added to the model."""
    repeating = [name for name, values in tags.items() if len(_distinct(values)) < len(values)]
    if stereotype.endswith("Explanation") and {"causes", "parts"}.intersection(repeating):
        return _as_cause_elements(subject, tags) if "causes" in tags else {}
    if stereotype == "QualitativeGate" and "inputs" in repeating:
        return {"inputs": _with_copies(subject, tags["inputs"])}
    return {name: _distinct(tags[name]) for name in repeating}


def _distinct(values: list[Any]) -> list[Any]:
    """Texts and numbers may repeat."""
    return list({getattr(each, "id", at): each for at, each in enumerate(values)}.values())


def _helper(subject: Handle, name: str) -> Handle:
    """A new class inside the subject, or at the top of its file if the subject can hold none."""
    if subject.metaclass == "Class":
        return subject.add("nestedClassifier", "Class", name)
    return subject._root.add("packagedElement", "Class", f"{name} ({subject.name or subject.id})")


def _as_cause_elements(explanation: Handle, tags: dict[str, Any]) -> dict[str, Any]:
    causes, owners = tags["causes"], [*tags.get("parts", ()), *tags.get("paths", ())]
    causes = causes * len(owners) if len(causes) == 1 else causes
    if len(causes) != len(owners) or (tags.get("parts") and tags.get("paths")):
        return {}  # The explanation is wrong as it stands, which `check` reports.
    pairs = []
    for cause, owner in zip(causes, owners, strict=True):
        tag, name = ("path", owner) if isinstance(owner, str) else ("part", owner.name)
        pair = _helper(explanation, f"{name}: {cause.name}")
        pairs.append(pair.apply("PRA", "Cause", behavior=cause, **{tag: owner}))
    return {"causes": pairs, "parts": [], "paths": []}


def _with_copies(gate: Handle, inputs: list[Handle]) -> list[Handle]:
    """A `monotonicPlus` gate passes its input on unchanged, so it can stand for a second mention."""
    distinct: list[Handle] = []
    for position, each in enumerate(inputs, 1):
        if any(known.id == each.id for known in distinct):
            copy = _helper(gate, f"{each.name} as input {position} of {gate.name}")
            distinct.append(copy.apply("Planning", "QualitativeGate", kind="monotonicPlus", inputs=[each]))
        else:
            distinct.append(each)
    return distinct
