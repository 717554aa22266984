"""docs/features.md: which feature holds for which requirement, from what the solvers declare."""

from mbsa.analysis.features import METRICS, Feature
from mbsa.solvers.queries.bracketing import STAND_INS
from mbsa.solvers.queries.capabilities import CAPABILITIES, FREQUENCY

_HEAD = """\
# Which feature holds for which requirement

Failure data and the mission are typed once, and hold for every requirement. Each solver declares the features that it
handles, and gets no requirement that depends on any other. So a feature is never ignored: it gives an exact value,
bounds, or `undecided` with the reason. This page is generated from those declarations by `make generate`.

- **exact**: some solver gives the value itself, if the model is within its limits of time and memory.
  Otherwise it gives bounds.
- **bounds**: the result is a pair of bounds, which decide the requirement if the limit lies outside them.
- **no credit**: the method takes the fault to last, which errs on the safe side.
- **undecided**: no solver takes it. A dash means that the requirement cannot state it.

Each row is for one feature alone. A mix is exact if one solver takes all of it; the second table tells.
Uncertain rates and phase lengths hold for all of them, since sampling wraps any solver.
[simulation.md](simulation.md) tells how the failure data hold for limits on end states.
"""
# Each kind of requirement has its metric, whether it gives credit for recovery, and whether its logic is typed as text.
_KINDS = {
    "UDP probability": (Feature.PROBABILITY, True, False),
    "UDP downtime": (Feature.DOWNTIME, True, False),
    "UDP number of failures": (Feature.NUMBER_OF_FAILURES, True, False),
    "UDP MTTF": (Feature.MTTF, True, False),
    "PRA, reliability, trigger": (Feature.PROBABILITY, False, False),
    "failure condition": (Feature.PROBABILITY, True, True),
}
_RECOVERY = {Feature.RECOVERY, Feature.WEAR_WITH_RECOVERY, Feature.RECOVERY_IN_STANDBY}


def _cell(feature: Feature, metric: Feature, credits: bool, has_text: bool) -> str:
    if feature in (Feature.NEGATION, Feature.AT_RISK) and not has_text:
        return "-"
    if feature is Feature.CURVE and (has_text or not credits or metric is Feature.MTTF):
        return "-"
    if feature in _RECOVERY and not credits:
        return "no credit"
    needs = {feature, metric}
    if metric is not Feature.PROBABILITY:
        # These metrics follow the ticks, so the time within a phase always matters to them.
        within = {Feature.WEAR: Feature.WEAR_WITHIN_PHASES, Feature.CYCLES: Feature.CYCLES_WITHIN_PHASES}
        needs.add(feature := within.get(feature, feature))
    takers = [each for each in CAPABILITIES if needs <= each.handles]
    if takers and (takers != [FREQUENCY] or metric is not Feature.PROBABILITY):
        return "exact"
    return (
        "bounds"
        if takers or (feature in STAND_INS and metric is not Feature.NUMBER_OF_FAILURES)
        else "undecided"
    )


def _table(columns: list[str], rows: dict[str, list[str]]) -> str:
    lines = [
        ["feature", *columns],
        ["---"] * (len(columns) + 1),
        *([name, *cells] for name, cells in rows.items()),
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def page() -> str:
    by_kind = {x: [_cell(x, *kind) for kind in _KINDS.values()] for x in Feature if x not in METRICS}
    by_solver = {x: ["yes" if x in each.handles else "" for each in CAPABILITIES] for x in Feature}
    solvers = [f"{each.title} (`--solver {each.solver}`)" for each in CAPABILITIES]
    return f"{_HEAD}\n{_table(list(_KINDS), by_kind)}\n## What each solver declares\n\n{_table(solvers, by_solver)}"
