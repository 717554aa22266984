"""Block diagram → fault tree. The rules are tabled in transforms/trigger-to-faulttree.md."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from mbsa.faulttree.logic import Logic
from mbsa.triggers.architecture import Signal, consolidating, decision_path, downstream, readings_in
from mbsa.triggers.events import Failing, Noise, Variant, failings
from mbsa.triggers.physics import in_any
from mbsa.triggers.scenarios import Look, Scenario
from mbsa.triggers.trigger import Design

# Likelier than this is certain, which keeps noise out of the cut sets that matter.
_CERTAIN = 1 - 1e-9
_NO_READING = ""


class Damage(NamedTuple):
    """When a signal is wrong unnoticed, and when it is either that or discarded by the qualification."""

    wrong: int
    unusable: int


_SILENT = Damage(Logic.TRUE, Logic.TRUE)
Bundle = dict[str, Damage]
"""A signal, by the sensor whose reading it carries."""


class Derivation:
    """`top` is the node in `logic`; `names` says what some other nodes stand for."""

    def __init__(self, design: Design, scenario: Scenario, variant: Variant) -> None:
        self.design, self.variant, self.side = design, variant, scenario.side
        self.qualification = design.qualification if variant.qualification != "none" else None
        self.logic = Logic()
        self.names: dict[int, str] = {}
        self._aside = ""
        events: list[Failing] = []
        tops = []
        for number, look in enumerate(scenario.looks):
            events += failings(design, variant, look, number)
            if not look.diagram:
                tops.append(Logic.TRUE if self.side == "false_negative" else Logic.FALSE)
                continue
            stage = f" in stage {number + 1}" if len(scenario.looks) > 1 else ""
            outcome = f"{self.side.replace('_', ' ')}{stage}"
            self._aside = stage
            if variant.tree in ("physics", "bound"):
                tops.append(_Physics(self, look, self._own(events, look), number).top())
                self.names[tops[-1]] = f"{outcome} by the physics"
            self._aside = f"{stage}, by the criteria"
            if variant.tree != "physics":
                groups: list[list[str] | None] = [*design.groups] if variant.tree == "groups" else [None]
                tops += [_Criteria(self, look, self._declared(events, look, group)).top() for group in groups]
                self.names[tops[-1]] = f"{outcome} by the success criteria"
        self.top = self.logic.any_of(tops)
        self.names[self.top] = self.side.replace("_", " ")

    def named(self, node: int, name: str) -> int:
        """Equal gates are one node, which keeps its first name."""
        self.names.setdefault(node, name + self._aside)
        return node

    def described(self, damage: Damage, name: str) -> Damage:
        self.named(damage.unusable, name)
        self.named(damage.wrong, f"{name}, unnoticed")
        return damage

    def _own(self, events: list[Failing], look: Look) -> dict[str, Damage]:
        design = self.design
        absent = (
            design.qualification.parts
            if design.qualification and self.variant.qualification != "real"
            else []
        )
        mitigated = self.qualification.mitigated if self.qualification else {}
        wrong: dict[str, list[int]] = defaultdict(list)
        unusable: dict[str, list[int]] = defaultdict(list)
        for event in events:
            unseen = event.effects == ("intermediate",)
            harmful = unseen or look.measurement.harmful in event.effects
            for part in event.cause.parts:
                if part in absent or not (harmful or part in mitigated):
                    continue
                unusable[part].append(self.logic.event(event))
                if part not in mitigated or (unseen and not mitigated[part]):
                    wrong[part].append(self.logic.event(event))
        return {
            part: self.described(Damage(*map(self.logic.any_of, (wrong[part], nodes))), f"{part} fails")
            for part, nodes in unusable.items()
        }

    def _declared(self, events: list[Failing], look: Look, group: list[str] | None) -> dict[str, Damage]:
        """As in the paper, a mitigated part drops out of the tree altogether."""
        mitigated = self.qualification.mitigated if self.qualification else {}
        return {
            part: damage
            for part, damage in self._own(events, look).items()
            if part not in mitigated and (group is None or part in group)
        }


class _Propagation(ABC):
    """Follows each reading through the diagram up to its consolidation, and the decisions from there on."""

    def __init__(self, tree: Derivation, look: Look, own: dict[str, Damage]) -> None:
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


class _Criteria(_Propagation):
    """The declared success criteria: `requiredSensors` and the redundant inputs."""

    def _voted(self, signal: Signal, sensor: str, inputs: list[Bundle]) -> Damage:
        lost = super()._voted(signal, sensor, inputs)
        if all(sensor in bundle for bundle in inputs):
            return lost
        diagram, described = self._look.diagram, self._tree.described
        dead = [
            described(self._each(self._logic.all_of, bundle.values()), f"nothing good at {diagram[at].place}")
            for at, bundle in zip(signal.inputs, inputs, strict=True)
        ]
        few = self._at_least(self._too_many(signal), dead)
        return self._any([lost, described(few, f"too few good sources at {signal.place}")])

    def _consolidate(self, place: str, sensors: tuple[str, ...], readings: list[Damage]) -> int:
        fatal = self._fatal(len(readings))
        return self._count(fatal, [each.unusable for each in readings], f"bad at {place}")

    def _fatal(self, count: int) -> int:
        """How many bad readings are too many. Where no criterion says, as many as are sure to cross."""
        if required := self._tree.design.required_sensors:
            return count - required + 1
        votes_on_sensors = any(
            signal.required and len({self._carried[source] for source in signal.inputs}) > 1
            for signal in self._look.diagram
        )
        sure = (bad for bad in range(count) if self._look.measurement.crossing(count, bad) > _CERTAIN)
        return count if votes_on_sensors else next(sure, count)


class _Physics(_Propagation):
    """What the consolidated value and the votes really do."""

    def __init__(self, tree: Derivation, look: Look, own: dict[str, Damage], number: int) -> None:
        super().__init__(tree, look, own)
        self._number = number
        self._decided = downstream(look.diagram, self._consolidators)

    def _too_many(self, signal: Signal) -> int:
        """A vote that needs few good channels to abort also needs few bad ones."""
        declared = super()._too_many(signal)
        votes = [source in self._decided for source in signal.inputs]
        if not (signal.required and any(votes) and self._tree.side == "false_positive"):
            return declared
        return signal.required if all(votes) else min(signal.required, declared)

    def _crossings(self, count: int) -> dict[tuple[int, int], float]:
        """By the number of readings that are discarded, and that are wrong."""
        measurement, qualification = self._look.measurement, self._tree.qualification
        spare = count - qualification.minimum_readings if qualification else 0
        chances = {
            (discarded, wrong): in_any(measurement.crossing(count - discarded, wrong), self._look.decisions)
            for discarded in range(spare + 1)
            for wrong in range(count - discarded + 1)
        }
        chances = {case: 1.0 if chance > _CERTAIN else chance for case, chance in chances.items()}
        # A case that is no worse than one with fewer failures adds nothing to the tree.
        return {
            (discarded, wrong): chance
            for (discarded, wrong), chance in chances.items()
            if chance > max(chances.get((discarded - 1, wrong), 0), chances.get((discarded, wrong - 1), 0))
        }

    def _consolidate(self, place: str, sensors: tuple[str, ...], readings: list[Damage]) -> int:
        logic, qualification = self._logic, self._tree.qualification
        wrong, unusable = ([*nodes] for nodes in zip(*readings, strict=True))
        noise = self._noise(sensors)
        terms = []
        for (gone, bad), chance in self._crossings(len(readings)).items():
            stuck = self._count(bad, wrong, f"bad at {place}" + (", unnoticed" if qualification else ""))
            lost = self._count(bad + gone, unusable, f"bad or discarded at {place}") if gone else Logic.TRUE
            name = f"{bad} bad{f' and {gone} discarded' if gone else ''} readings cross at {place}"
            terms.append(self._tree.named(logic.all_of([stuck, lost, noise[chance]]), name))
        missing = self._tree.side == "false_negative"
        # Without readings the trigger cannot abort; only the upper bound takes it to abort wrongly.
        if qualification and (missing or self._tree.variant.intermediate):
            too_many = len(readings) - qualification.minimum_readings + 1
            if not self._tree.variant.intermediate:
                # Counting the unnoticed ones too keeps the upper bound coherent, but is no lower bound.
                unusable = [logic.all_of([each.unusable, logic.negate(each.wrong)]) for each in readings]
            terms.append(self._count(too_many, unusable, f"bad or discarded at {place}"))
            if missing or qualification.margin:
                terms.append(self._wrongly_discarded(len(readings), qualification.margin))
        name = f"value at {place} {'misses' if missing else 'crosses'} the threshold"
        return self._tree.named(logic.any_of(terms), name)

    def _wrongly_discarded(self, count: int, margin: float) -> int:
        measurement = self._look.measurement
        chance = measurement.near_an_end(margin)
        if measurement.independent:
            chance = in_any(chance, count) if self._tree.variant.intermediate else chance**count
        chance = in_any(chance, self._look.decisions)
        return self._chance("qualification discards the true value", chance, ())

    def _noise(self, sensors: tuple[str, ...]) -> dict[float, int]:
        """A node for each chance of crossing. One draw decides all, so each implies the likelier ones."""
        shared = not self._look.measurement.independent
        counts = {len(self._carried[at]) for at in self._consolidators} if shared else {len(sensors)}
        chances = {chance for count in counts - {0} for chance in self._crossings(count).values()}
        nodes, node, reached = {}, Logic.FALSE, 0.0
        for chance in sorted(chances):
            step = (chance - reached) / (1 - reached)
            rung = self._chance(f"noise ({chance:.3g})", step, (chance, () if shared else sensors))
            node = self._logic.any_of([node, rung])
            nodes[chance] = self._tree.named(node, f"noise as rare as {chance:.3g} or rarer")
            reached = chance
        return nodes

    def _chance(self, name: str, chance: float, identity: Collection[object]) -> int:
        if not 0 < chance <= _CERTAIN:
            return Logic.TRUE if chance else Logic.FALSE
        return self._logic.event(Noise(name, chance, (self._number, *identity)))
