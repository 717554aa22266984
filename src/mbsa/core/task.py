"""The one interface between an analysis method and everything built on `check`."""

from __future__ import annotations

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mbsa.core.diagnostics import Undecided
from mbsa.core.results import Claim, Solution
from mbsa.core.settings import Settings

if TYPE_CHECKING:
    from numpy.typing import NDArray

FINGERPRINT_PREFIX = "2-"
"""Changes whenever equal inputs get other fingerprints. Those of the first release have none."""


@dataclass(frozen=True)
class Cause:
    """A part, event or scenario with the share of a requirement's risk that involves it."""

    name: str
    share: float
    parts: tuple[str, ...] = ()
    """Paths of the part instances concerned."""


@dataclass(frozen=True)
class Share:
    name: str
    share: float
    """For a fault: the share of the risk that goes if it cannot occur. Each member of a cut set has all of it."""
    estimated: bool = False
    contribution: float | None = None
    """The share with each cut set's risk divided among its members, so that these add up to 1."""
    achievement: float | None = None
    """The risk achievement worth: the factor by which the risk grows if the fault is there from the outset."""
    parts: tuple[str, ...] = ()
    """Paths of the part instances that the fault strikes."""


@dataclass(frozen=True)
class Combination:
    """Faults that together cause the failure, with the value that they alone would give."""

    faults: tuple[str, ...]
    value: float
    share: float
    paths: tuple[tuple[str, ...], ...]
    phases: tuple[str, ...] = ()
    """Those in which the faults suffice."""
    parts: tuple[tuple[str, ...], ...] = ()
    """For each fault, the paths of the part instances that it strikes."""
    circumstances: tuple[str, ...] = ()
    """Those of the faults that are no failures, such as noise or icing."""
    in_every_phase: bool = False

    @property
    def order(self) -> int:
        return len(self.faults) - len(self.circumstances)


@dataclass(frozen=True)
class Breakdown:
    parts: tuple[Share, ...] = ()
    phases: tuple[Share, ...] = ()
    combinations: tuple[Combination, ...] = ()
    cut_sets_by_order: dict[int, int] = field(default_factory=dict)
    """How many minimal cut sets there are in all; empty where that is not known."""


@dataclass(frozen=True)
class Interval:
    """The longest interval between a part's inspections or replacements at which the limit is met."""

    name: str
    kind: str
    flights: int | None
    """As it is now; None for never."""
    longest_flights: int | None
    """None if not even one flight is short enough."""
    longest_hours: float | None
    value: float
    """At the longest interval or, if there is none, at one flight."""
    is_whole_life: bool


@dataclass(frozen=True)
class CutSetFamily:
    """The minimal cut sets of one failure, as far as a sampler needs them to aim its draws."""

    sources: Mapping[Any, Collection[str]]
    """For each event, the keys of the inputs that it depends on."""
    chance: Callable[[Any, Mapping[str, Any]], Any]
    """An event's rough probability, with some inputs replaced by arrays."""
    likeliest: Callable[[Mapping[Any, float], int], list[tuple[Any, ...]]]
    """So many cut sets, given a probability for each event."""


class Task(ABC):
    """One validated requirement, ready to be solved."""

    claim: Claim
    is_sampled = False
    """Whether the verdict rests on uncertain inputs, while explanations are those of the typed ones."""

    @abstractmethod
    def inputs(self) -> object:
        """All that the solution depends on, names it shows included, as JSON values in a stable order.

        Results are cached by this, so anything left out can become a stale pass.
        """

    @abstractmethod
    def solve(self, settings: Settings) -> Solution:
        """At least one case, or raise `Undecided`."""

    @property
    def innermost(self) -> Task:
        """The task of the requirement's own method, without any that wrap it."""
        return self

    @cached_property
    def fingerprint(self) -> str:
        claim = self.claim
        text = json.dumps(
            [claim.metric, claim.unit, claim.limit, claim.at_least, self.inputs()], sort_keys=True
        )
        return FINGERPRINT_PREFIX + hashlib.sha256(text.encode()).hexdigest()[:30]

    def rivals(self) -> list[tuple[Any, Task]]:
        """Each `Omission` of a task without queries, with the task that restores it."""
        return []

    def further_limits(self, settings: Settings) -> list[Task]:
        """A task for each other figure that `solve` limits and that depends on the rates."""
        return []

    def worse_bound(self) -> Task:
        """Where the method gives only bounds, a task whose value is the one on which a pass rests."""
        return self

    def single_points(self, settings: Settings) -> dict[str, str] | None:
        """Faults that alone cause the failure: rename-proof key → name. None where the method cannot tell."""
        return None

    def causes(self, settings: Settings) -> list[Cause]:
        """The main contributors, largest first."""
        return []

    def cut_sets(self, settings: Settings, count: int) -> list[tuple[str, ...]]:
        """The names in the likeliest minimal cut sets, where the method has any."""
        return []

    def breakdown(self, settings: Settings, count: int, hurried: bool = False) -> Breakdown:
        """What `mbsa explain` shows, with up to `count` combinations.

        If `hurried`, what is slow to find is left out, as the phases are, or is marked as an estimate.
        """
        return Breakdown(tuple(Share(x.name, x.share, parts=x.parts) for x in self.causes(settings)))

    def intervals(self, settings: Settings) -> list[Interval]:
        return []

    def fault_tree(self, settings: Settings | None = None, merged: bool = False) -> Any:
        """A `FaultTree`, where the method has one. With `merged`, it tells neither phases nor routes apart."""
        return None

    def chains(self, settings: Settings) -> list[tuple[str, list[tuple[str, str]]]]:
        """PRISM models, each with a comment and a property for each value. Raises `Undecided` if there is none."""
        return []

    def rates(self) -> dict[str, float]:
        """Failure rates per hour that the value depends on, by xmi:id of the element that declares them."""
        return {}

    def durations(self) -> set[str] | None:
        """The xmi:ids of phases for which `values_for` takes factors on their length; None if it takes none."""
        return None

    def largest_jump(self, highest: Mapping[str, float], settings: Settings) -> float:
        """How far a slight change in the length of a phase can move the value, with inputs up to these."""
        return 0.0

    def uncertain_modes(self) -> set[str]:
        """The xmi:ids of failure modes for which `values_for` takes factors on their hazard."""
        return set()

    def integrable(self, inputs: Collection[str], settings: Settings) -> set[str]:
        """Those of the uncertain inputs for which `values_for` takes a `Quadrature`, and gives the exact mean."""
        return set()

    def cut_set_families(self, settings: Settings) -> list[CutSetFamily]:
        return []

    def is_vectorised(self, settings: Settings) -> bool:
        """Whether `values_for` takes thousands of samples in about the time of one."""
        return False

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        """Values as (case, sample) with some of `rates()` replaced by equally long arrays of samples."""
        raise Undecided(f"{self.claim.metric} cannot be evaluated for sampled failure rates")

    def bounds_for(
        self, rates: Mapping[str, NDArray[Any]], settings: Settings, is_hopeful: bool = False
    ) -> NDArray[Any]:
        """Like `values_for`, the worse ends of bounds or the better ones. They may be too rough to compare what-ifs by."""
        return self.values_for(rates, settings)


class WrappedTask(Task):
    """A task that changes how another is judged, and explains it as that one does."""

    def __init__(self, task: Task) -> None:
        self.task, self.claim, self.is_sampled = task, task.claim, task.is_sampled

    @property
    def innermost(self) -> Task:
        return self.task.innermost

    def single_points(self, settings: Settings) -> dict[str, str] | None:
        return self.task.single_points(settings)

    def causes(self, settings: Settings) -> list[Cause]:
        return self.task.causes(settings)

    def cut_sets(self, settings: Settings, count: int) -> list[tuple[str, ...]]:
        return self.task.cut_sets(settings, count)

    def breakdown(self, settings: Settings, count: int, hurried: bool = False) -> Breakdown:
        return self.task.breakdown(settings, count, hurried)

    def fault_tree(self, settings: Settings | None = None, merged: bool = False) -> Any:
        return self.task.fault_tree(settings, merged)

    def rates(self) -> dict[str, float]:
        return self.task.rates()

    def is_vectorised(self, settings: Settings) -> bool:
        return self.task.is_vectorised(settings)

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        return self.task.values_for(rates, settings)
