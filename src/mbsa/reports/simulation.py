"""`mbsa simulate` as text, from the content of its JSON."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mbsa.reports.plain import number
from mbsa.reports.table import Table

_SURVIVAL = "(no end state)"


def simulation_blocks(content: dict[str, Any]) -> Iterator[Table | str]:
    exact = content["histories"] is None
    size = f"{content['states']:,} states" if exact else f"{content['histories']:,} histories"
    when = "at the end of the mission" if content["time"] == "inf" else f"after {content['time']:g} h"
    yield f"End states {when}: {content['method']}, {size}"
    outcomes = [*content["end_states"], {"name": _SURVIVAL, **content["survival"]}]
    if exact:
        yield Table(
            ["End state", "Probability"], [(each["name"], _chance(each["value"], 7)) for each in outcomes]
        )
    else:
        rows = [
            (each["name"], *(_chance(each[key]) for key in ("value", "lower", "upper"))) for each in outcomes
        ]
        yield Table(["End state", "Probability", "Lower", "Upper"], rows)
        yield from (f"{each['name']}: {each['reason']}" for each in outcomes if each["reason"])
    points = zip(*(each["curve"] for each in outcomes), strict=True)
    over_time = [(f"{row[0]['time']:g}", *(_point(each, exact) for each in row)) for row in points]
    yield Table(["Hours", *(each["name"] for each in outcomes)], over_time, "Over time")
    scenarios = [
        (
            each["end_state"],
            each["probability"],
            f"{each['share']:.1%}",
            " > ".join(each["events"]) or "no fault",
        )
        for end_state in content["end_states"]
        for each in end_state["scenarios"]
    ]
    if scenarios:
        yield Table(["End state", "Probability", "Share", "Chance events"], scenarios, "Dominant scenarios")
    if content["levels"]:
        levels = [tuple(each.values()) for each in content["levels"]]
        yield Table(["Part", "Entropy", "Risk", "Measure"], levels, "Where more detail pays")
    if content["update"]:
        for key, title in {"missing": "Simulated, but not in the plan", "never_seen": "Never seen"}.items():
            steps = [(x["part"], x["name"], x["from"], x["to"], x["count"]) for x in content["update"][key]]
            yield (
                Table(["Part", "Transition", "From", "To", "Times"], steps, title)
                if steps
                else f"{title}: none"
            )
        if gates := [tuple(each.values()) for each in content["update"]["gates"]]:
            yield Table(["Gate", "Kind", "Probability"], gates, "Gates that become true")


def _chance(value: float, digits: int = 4) -> str:
    """Nearly certain is not shown as certain."""
    return f"1 - {number(1 - value)}" if 0.9999 < value < 1 else number(value, digits)


def _point(point: dict[str, float], exact: bool) -> str:
    if exact:
        return _chance(point["value"], 7)
    if not point["lower"]:
        return f"< {number(point['upper'], 2)}"
    return f"{_chance(point['value'])} ± {number((point['upper'] - point['lower']) / 2, 2)}"
