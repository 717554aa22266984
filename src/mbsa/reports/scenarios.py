"""Scenarios as text and as the plan file, piece by piece, so that a long list needs no memory."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from mbsa.reports.plain import number, one_line
from mbsa.studies.planner.listing import Listing
from mbsa.studies.planner.plan_file import VERSION, scenario_lines
from mbsa.studies.planner.scenario import Step


def caption(listing: Listing) -> str:
    """Valid once the pass is over."""
    count, revisits = listing.count, listing.revisits
    text = (
        f"{count:,} scenario{'' if count == 1 else 's'} at {listing.level} level, "
        f"with at most {revisits} revisit{'' if revisits == 1 else 's'} of a state"
    )
    if listing.totals is None:
        text = f"At least {text} (too many to count)"
    elif listing.totals:
        text += ": " + ", ".join(f"{total:,} to {one_line(end)}" for end, total in listing.totals.items())
    if listing.cut_off:
        text += f".\nCut off after {listing.listed:,}: {listing.reason or 'raise --top for more'}"
    if listing.listed > 1 and not listing.ranked:
        text += ".\nThey are not ranked by importance or coupling: raise --max-states"
    return text + "."


def as_text(listing: Listing) -> Iterator[str]:
    line = lru_cache(maxsize=1 << 14)(lambda step: f"    {one_line(_describe(step, listing.system))}\n")
    for at, scenario in enumerate(listing, 1):
        head = f"#{at} {one_line(scenario.end_state)}"
        head += f", importance {number(importance)}" if (importance := scenario.importance) != 1 else ""
        head += f", coupling {coupling}" if (coupling := scenario.coupling) else ""
        head += f", after {duration:g} h" if (duration := scenario.duration) else ""
        yield f"{head}\n{''.join(map(line, scenario.steps))}\n"
    yield caption(listing) + "\n"


def _describe(step: Step, system: str) -> str:
    owner = "" if step.part == system else f"{step.part}: "
    if step.kind == "condition":
        return f"{owner}if {step.name}"
    notes = [step.name] if step.name else []
    notes += step.notes()
    notes += [f"level of detail: {step.level_control}"] if step.level_control else []
    return f"{owner}{step.source} -> {step.target}" + (f"  ({'; '.join(notes)})" if notes else "")


def as_plan(
    listing: Listing, head: Mapping[str, Any], tail: Callable[[], Mapping[str, Any]]
) -> Iterator[str]:
    """The counts follow the scenarios, because they may be known only then."""
    yield f'{{\n{_members({**head, "plan": VERSION})},\n  "scenarios": ['
    for at, line in enumerate(scenario_lines(listing)):
        yield f"{',' if at else ''}\n    {line}"
    yield f"\n  ],\n{_members(tail())}\n}}\n"


def _members(content: Mapping[str, Any]) -> str:
    return ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
