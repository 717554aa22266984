"""How far the mission has come, and the ways in which it may go on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

from mbsa.analysis.metamodel import PhaseNode
from mbsa.core.diagnostics import Location
from mbsa.readers.reliability import rules
from mbsa.readers.reliability.routes import NamedRoute, PhaseFunctions
from mbsa.studies.monitor.refusals import is_number, unknown

_ROUNDING = 1e-12
Branches = tuple[NamedRoute, ...]
"""A route, then those to which guards or chance may divert it."""


@dataclass(frozen=True)
class Progress:
    functions: PhaseFunctions
    where: Location
    flying: tuple[NamedRoute, ...]
    """One of these is being flown."""
    elapsed: float = 0.0

    def after(self, elapsed: float | None, route: str | None) -> Progress:
        flying = self.flying if route is None else self._named(route)
        now, longest = self.elapsed if elapsed is None else elapsed, max(each.time for each in flying)
        if not is_number(now) or not self.elapsed <= now <= longest * (1 + _ROUNDING):
            fix = f"give a time from {self.elapsed:g} to {longest:g} {self.functions.shared.model.time_unit}"
            raise rules.HEALTH.error(self.where, f"the elapsed time is {now!r}", fix)
        unfinished = tuple(each for each in flying if now <= each.time * (1 + _ROUNDING))
        return replace(self, flying=unfinished, elapsed=float(now))

    def _named(self, name: str) -> tuple[NamedRoute, ...]:
        routes = self.functions.routes
        found = [each for each in routes if each.name == name] or [
            each for each in routes if any(step.name == name for step in each.phases)
        ]
        if not found:
            names = [each.name for each in routes] + [step.name for step in self.functions.required]
            raise unknown(self.where, "route or phase", name, names)
        return tuple(found)

    def position(self, route: NamedRoute) -> tuple[int, float]:
        """The step under way, and the time spent in it."""
        left = self.elapsed
        for at, step in enumerate(route.phases):
            if left < step.time * (1 - _ROUNDING):
                return at, left if left > self.elapsed * _ROUNDING else 0.0
            left -= step.time
        return len(route.phases), 0.0

    def _past(self, route: NamedRoute) -> tuple[PhaseNode, ...]:
        at, flown = self.position(route)
        return route.phases[: at + (flown > 0)]

    @cached_property
    def _pasts(self) -> set[tuple[PhaseNode, ...]]:
        return {self._past(route) for route in self.flying}

    @property
    def is_unknown(self) -> bool:
        """The routes have parted, and nobody has said which is being flown."""
        return len(self._pasts) > 1

    @cached_property
    def open(self) -> list[NamedRoute]:
        return [route for route in self.functions.routes if self._past(route) in self._pasts]

    def branches(self, route: NamedRoute) -> Branches:
        """Naming a route settles a fork that has been reached, but not one that lies ahead."""
        at, flown = self.position(route)
        found = [route]
        for other in self.open if self.functions.imposed else ():
            pairs = zip(route.phases, other.phases, strict=False)
            shared = sum(1 for _ in takewhile(lambda pair: pair[0] is pair[1], pairs))
            is_settled = shared < at + (flown > 0) or (
                shared == at and route in self.flying and other not in self.flying
            )
            fork = route.phases[shared - 1] if shared else None
            if other is not route and not is_settled and fork in self.functions.imposed:
                found.append(other)
        return tuple(found)
