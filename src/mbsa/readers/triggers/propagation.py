"""How bad readings and wrong decisions spread through the block diagram, as gates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import NamedTuple

from mbsa.analysis.logic import Logic
from mbsa.readers.triggers.architecture import Signal, consolidating, decision_path, readings_in
from mbsa.readers.triggers.events import Variant
from mbsa.readers.triggers.trigger import Look, Side, TriggerDesign

# Likelier than this is certain, which keeps noise out of the cut sets that matter.
CERTAIN = 1 - 1e-9
_NO_READING = ""


class Damage(NamedTuple):
    """When a signal is wrong unnoticed, and when it is either that or discarded by the qualification."""

    wrong: int
    unusable: int


_SILENT = Damage(Logic.TRUE, Logic.TRUE)
Bundle = dict[str, Damage]
"""A signal, by the sensor whose reading it carries."""


class TreeDraft:
    """A tree in the making. `names` says what some nodes of `logic` stand for."""

    def __init__(self, design: TriggerDesign, side: Side, variant: Variant) -> None:
        self.design, self.variant, self.side = design, variant, side
        self.qualification = design.qualification if variant.qualification != "none" else None
        self.logic = Logic()
        self.names: dict[int, str] = {}
        self._aside = ""

    def named(self, node: int, name: str) -> int:
        """Equal gates are one node, which keeps its first name."""
        self.names.setdefault(node, name + self._aside)
        return node

    def described(self, damage: Damage, name: str) -> Damage:
        self.named(damage.unusable, name)
        self.named(damage.wrong, f"{name}, unnoticed")
        return damage


class SignalPropagation(ABC):
    """Follows each reading through the diagram up to its consolidation, and the decisions from there on."""

    def __init__(self, tree: TreeDraft, look: Look, own: dict[str, Damage]) -> None:
        self._tree, self._logic, self._look, self._own = tree, tree.logic, look, own
        self._sensor_of = tree.design.sensor_of
        self._consolidators = consolidating(look.diagram, tree.design.consolidators)
        self._carried = readings_in(look.diagram, self._sensor_of, self._consolidators)
        self._deciding = decision_path(look.diagram, self._consolidators)

    def top(self) -> int:
        diagram = self._look.diagram
        sound = Damage(Logic.FALSE, Logic.FALSE)
        bundles = [
            dict.fromkeys((at not in self._consolidators and carried) or [_NO_READING], sound)
            for at, carried in enumerate(self._carried)
        ]
        # Around a loop, each round turns at least one of the values fed back, or the least fixed point holds.
        fed_back = {source for at, signal in enumerate(diagram) for source in signal.inputs if source > at}
        for _ in range(1 + 2 * sum(len(bundles[source]) for source in fed_back)):
            for at, signal in enumerate(diagram):
                bundles[at] = self._bundle(at, signal, [bundles[source] for source in signal.inputs])
                for sensor, damage in bundles[at].items():
                    self._tree.described(damage, self._trouble(at, sensor))
        return self._any(bundles[-1].values()).unusable

    def _trouble(self, at: int, sensor: str) -> str:
        place = self._look.diagram[at].place
        if at in self._deciding:
            return f"{'false alarm' if self._tree.side == 'false_positive' else 'no alarm'} at {place}"
        return f"bad reading of {sensor} at {place}" if sensor else f"bad signal at {place}"

    def _each(self, gate: Callable[[list[int]], int], damages: Iterable[Damage]) -> Damage:
        given = list(damages)
        return Damage(gate([each.wrong for each in given]), gate([each.unusable for each in given]))

    def _any(self, damages: Iterable[Damage]) -> Damage:
        return self._each(self._logic.any_of, damages)

    def _at_least(self, count: int, damages: Iterable[Damage]) -> Damage:
        return self._each(lambda nodes: self._logic.at_least(count, nodes), damages)

    def _bundle(self, at: int, signal: Signal, inputs: list[Bundle]) -> Bundle:
        sensors = self._carried[at]
        shared = [*self._struck(signal), *(each[_NO_READING] for each in inputs if _NO_READING in each)]
        votes = signal.required and not self._deciding.isdisjoint(signal.inputs)
        if not sensors or signal.part in self._sensor_of or votes:
            whole = [
                self._tree.described(self._any(bundle.values()), self._trouble(source, _NO_READING))
                for source, bundle in zip(signal.inputs, inputs, strict=True)
            ]
            if votes and self._tree.side == "false_negative" and self._tree.variant.intermediate:
                # A source that does not compare with the threshold cannot be trusted to vote for the abort.
                sources = zip(signal.inputs, whole, strict=True)
                whole = [each if source in self._deciding else _SILENT for source, each in sources]
            fed = self._at_least(self._too_many(signal), whole)
            if not signal.required:
                self._tree.described(fed, f"bad input to {signal.place}")
            bundle = dict.fromkeys(sensors or [_NO_READING], self._any([fed, *self._struck(signal)]))
        elif signal.required:
            bundle = {sensor: self._voted(signal, sensor, inputs) for sensor in sensors}
        else:
            bundle = {s: self._any([*shared, *(each[s] for each in inputs if s in each)]) for s in sensors}
        if at not in self._consolidators:
            return bundle
        for sensor in sensors:
            self._tree.described(bundle[sensor], f"bad reading of {sensor} at {signal.place}")
        if sensors:
            decision = self._consolidate(signal.place, sensors, [bundle[sensor] for sensor in sensors])
        else:
            decision = Logic.TRUE if self._tree.side == "false_negative" else Logic.FALSE
        broken = self._tree.named(self._any(shared).unusable, f"{signal.place} or what it depends on fails")
        failed = self._logic.any_of([decision, broken])
        return {_NO_READING: Damage(failed, failed)}

    def _struck(self, signal: Signal) -> list[Damage]:
        return [self._own[signal.part]] if signal.struck and signal.part in self._own else []

    def _too_many(self, signal: Signal) -> int:
        return len(signal.inputs) - signal.required + 1 if signal.required else 1

    def _voted(self, signal: Signal, sensor: str, inputs: list[Bundle]) -> Damage:
        """Only the sources that carry a reading can stand in for each other."""
        copies = [bundle[sensor] for bundle in inputs if sensor in bundle]
        count = max(1, len(copies) - signal.required + 1)
        lost = self._logic.at_least(count, [each.unusable for each in copies])
        self._tree.named(lost, f"too few good copies of {sensor} at {signal.place}")
        if all(each.wrong == each.unusable for each in copies):
            return Damage(lost, lost)
        # With the good copies gone, those that are wrong unnoticed get through, and not the discarded ones.
        misleads = self._logic.at_least(min(count, signal.required), [each.wrong for each in copies])
        self._tree.named(misleads, f"enough unnoticed bad copies of {sensor} at {signal.place}")
        return Damage(self._logic.all_of([lost, misleads]), lost)

    def _count(self, count: int, readings: list[int], what: str) -> int:
        name = f"at least {count} of {len(readings)} readings {what}"
        return self._tree.named(self._logic.at_least(count, readings), name)

    @abstractmethod
    def _consolidate(self, place: str, sensors: tuple[str, ...], readings: list[Damage]) -> int:
        """When the decision that is made from these readings is wrong."""
