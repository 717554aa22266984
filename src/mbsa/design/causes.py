"""The causes of a PRA explanation, each with the part that it belongs to."""

from __future__ import annotations

from mbsa.formats.xmi.model import Application, Element

Owner = Element | str | None
"""A block or part, the path of an instance, or None for the nearest instances."""


def causes_and_owners(explanation: Application) -> tuple[list[Element], list[Owner]]:
    """The two lists are equally long, unless the explanation pairs them wrongly.

    A «Cause» names its own part. Other causes are paired by position with `parts` or `paths`.
    """
    named = explanation.refs("causes")
    owners: list[Owner] = [*explanation.refs("parts"), *explanation.texts("paths")]
    pairs = [each.application("PRA", "Cause") for each in named]
    if owners and not any(pairs):
        return named * len(owners) if len(named) == 1 else named, owners
    causes = []
    for element, pair in zip(named, pairs, strict=True):
        causes.append((pair and pair.ref("behavior")) or element)
        part, path = (pair.ref("part"), pair.text("path")) if pair else (None, "")
        owners += [part, path] if part and path else [part or path or None]
    return causes, owners
