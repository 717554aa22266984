"""The biased laws that histories are drawn from, and the weights that undo the bias.

A guide multiplies each chance event's hazard (a demand's odds) by a factor that depends on the context: how
many faults the system has. Each history follows one guide of a mixture, and is weighted by its likelihood
under the whole mixture. One guide is the model itself, so no weight exceeds the inverse of its share.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.program import Program

CONTEXTS = 3
"""No fault, one, and more."""


def chance_events(program: Program) -> list[int]:
    """Timed ones first. Factors, counts and exposures are in this order."""
    random = [index for index, event in enumerate(program.events) if event.random]
    return sorted(random, key=lambda index: program.events[index].kind == "demand")


def fault_depths(program: Program) -> list[list[int]]:
    """For each machine and state, the fewest chance events that lead there."""
    depths = [[CONTEXTS] * len(machine.states) for machine in program.machines]
    for machine, depth in zip(program.machines, depths, strict=True):
        depth[machine.initial] = 0
    changed = True
    while changed:
        changed = False
        for event in program.events:
            if event.machine >= 0:
                depth = depths[event.machine]
                if depth[event.source] + event.random < depth[event.target]:
                    depth[event.target], changed = depth[event.source] + event.random, True
    return depths


@dataclass(frozen=True)
class Mixture:
    factors: Array
    """By guide, context and chance event. The first guide is all ones."""
    shares: Array
    preferences: Array | None = None
    """By hasty guide and timed event. The hasty guides are the last."""

    @property
    def first_hasty(self) -> int:
        return len(self.shares) - (0 if self.preferences is None else len(self.preferences))

    @classmethod
    def unguided(cls, program: Program) -> Mixture:
        return cls(np.ones((1, CONTEXTS, len(chance_events(program)))), np.ones(1))

    @property
    def heaviest(self) -> float:
        return float(1 / self.shares[0])

    def weights(self, counts: Array, exposures: Array, timed: int, norms: Array) -> Array:
        """`counts` and `exposures` (unbiased cumulative hazards) are by history, context and event.

        `norms`, by history and guide, is what the factors leave out of the log likelihood ratio, negated.
        """
        size, guides = len(counts), len(self.shares)
        if guides == 1:
            return np.ones(size)
        excess = self.factors - 1
        excess[:, :, timed:] = 0
        # einsum, as BLAS may round differently with the number of threads.
        ratios = np.einsum("he,ge->hg", counts.reshape(size, -1), np.log(self.factors).reshape(guides, -1))
        ratios -= np.einsum("he,ge->hg", exposures.reshape(size, -1), excess.reshape(guides, -1))
        ratios += np.log(self.shares) - norms
        top = ratios.max(axis=1)
        return np.exp(-top) / np.exp(ratios - top[:, None]).sum(axis=1)
