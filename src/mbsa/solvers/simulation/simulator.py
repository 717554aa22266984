"""Histories from event to event, a whole batch in step."""

from __future__ import annotations

import numpy as np

from mbsa.core.settings import Deadline
from mbsa.solvers.simulation.batch import Batch, Compiled, Histories
from mbsa.solvers.simulation.instants import settle
from mbsa.solvers.simulation.likelihood import CONTEXTS, Mixture
from mbsa.solvers.simulation.waiting import wait


class Simulator(Compiled):
    def run(
        self, mixture: Mixture, size: int, random: np.random.Generator, deadline: Deadline, logged: int = 0
    ) -> Histories:
        with np.errstate(all="ignore"):
            return _finish(Batch(self, mixture, size, random, logged), deadline)


def _finish(batch: Batch, deadline: Deadline) -> Histories:
    live, done = batch.live, batch.done
    for machine in batch.program.machines:
        if machine.outcomes[machine.initial] >= 0:
            batch.end(np.flatnonzero(live.alive), machine.outcomes[machine.initial])
    steps, before = 0, np.full(len(done.guide), -1.0)
    while True:
        settle(batch, None)
        if (count := np.count_nonzero(live.alive)) <= 0.85 * len(live.alive):
            batch.bank(np.flatnonzero(~live.alive))
            live.keep(np.flatnonzero(live.alive))
        if not count:
            break
        if (arrived := wait(batch)).any():
            # Everyone sees the threshold reached, even if the first to see it turns the value back.
            batch.literal = True
            settle(batch, None if arrived.all() else np.flatnonzero(arrived))
            batch.literal = False
        deadline.check()
        if (steps := steps + 1) % (1000 + 2 * len(batch.program.stages) + len(batch.model.clocked)) == 0:
            if (live.alive & (live.time - before[live.history] <= 1e-9 * live.time)).any():
                raise batch.endless()
            before[live.history] = live.time
        if steps % 64 == 0 and len(batch.mixture.shares) > 1:
            batch.rein_in()
    done.counts, done.exposures = done.counts[:, :CONTEXTS], done.exposures[:, :CONTEXTS]
    timed = len(batch.model.timed)
    done.weight = batch.mixture.weights(done.counts, done.exposures, timed, batch.norms)
    return done
