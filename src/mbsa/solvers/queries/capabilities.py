"""What each solver declares that it handles. A slice with any other feature never reaches it."""

from __future__ import annotations

from dataclasses import dataclass

from mbsa.analysis.features import LASTING_FAULTS, METRICS, MISSIONS, Feature
from mbsa.analysis.slicing import Slice


@dataclass(frozen=True)
class Capability:
    solver: str
    """Its name for `--solver`."""
    title: str
    handles: frozenset[Feature]

    def takes(self, cut: Slice) -> bool:
        return cut.features <= self.handles

    def refusal(self, cut: Slice) -> str:
        return f"{self.title} cannot take {' or '.join(sorted(cut.features - self.handles))}"


_RECOVERY = {Feature.RECOVERY, Feature.RECOVERY_IN_GUARDS}
_TICKS = METRICS | MISSIONS | LASTING_FAULTS | _RECOVERY | {Feature.CURVE}
_ON_DIAGRAMS = (
    MISSIONS | LASTING_FAULTS | {Feature.PROBABILITY, Feature.RECOVERY_IN_GUARDS, Feature.WEAR_WITHIN_PHASES}
)

DIAGRAM = Capability(
    "diagram", "the decision diagram", _ON_DIAGRAMS | {Feature.CURVE, Feature.NEGATION, Feature.AT_RISK}
)
FREQUENCY = Capability(
    "diagram",
    "the failure frequency on a decision diagram",
    (_ON_DIAGRAMS | _RECOVERY | {Feature.DOWNTIME, Feature.NUMBER_OF_FAILURES}) - {Feature.LOOPS},
)
CHAIN = Capability("chain", "the Markov chain of phase operators", _TICKS)
STORM = Capability("storm", "Storm", _TICKS)
CAPABILITIES = (DIAGRAM, FREQUENCY, CHAIN, STORM)
