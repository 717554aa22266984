"""UDP queries → OpenErrorPro's elements and commands; see transforms/query-to-openerrorpro.md."""

from __future__ import annotations

import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from fractions import Fraction

from mbsa.analysis.error_logic import Setting, needed_inputs
from mbsa.analysis.features import METRICS, MISSIONS, Feature
from mbsa.analysis.metamodel import (
    SECONDS_PER,
    FailureEvent,
    LogicGate,
    LogicNode,
    MissionNode,
    PhaseNode,
    Propagation,
    Query,
)
from mbsa.analysis.slicing import Slicer
from mbsa.analysis.ticks import Recovery, Ticks, exactly, tick_matrix
from mbsa.core.diagnostics import Location, Undecided
from mbsa.core.graphs import closure, inputs_first
from mbsa.formats.openerrorpro.metamodel import ControlArc, Data, Depm, DepmElement, Failure, Level

_HANDLED = (
    METRICS | MISSIONS | {Feature.CURVE, Feature.COMMON_CAUSE, Feature.RECOVERY, Feature.RECOVERY_IN_GUARDS}
)
_MAX_CLOCK = 10**9 - 1
_BASE = 1000
"""OpenErrorPro takes no larger integer, so the clock has up to three digits in this base."""
_ALWAYS, _NEVER = "0=0", "0=1"
"""OpenErrorPro's checker takes `true` and `false` for unknown names in most commands."""
_RESERVED = re.compile(
    "A|C|E|F|G|I|P|R|S|U|W|X|[PR]m(in|ax)|bool|ceil|cf|clock|const|[cd]tmc|double|(end)?(init|invariant|module"
    "|rewards|system)|error|false|filter|floor|formula|func|global|int|label|log|max|mdp|min|mod|ok|pow|prob"
    "|nondeterministic|probabilistic|pta|rate|step|stochastic|stop|true"
)


def can_lower(slicer: Slicer, query: Query) -> bool:
    """A limit on one part's errors, whose slice has constant rates and nothing else that OpenErrorPro lacks."""
    is_of_a_part = len(query.lines) == 1 and isinstance(query.lines[0].logic, Propagation)
    has_duties = any(duty.parts for duty in slicer.model.duties)
    return (
        is_of_a_part
        and query.recovery == "credited"
        and not has_duties
        and slicer.slice(query).features <= _HANDLED
    )


def lower(slicer: Slicer, queries: Mapping[Query, str]) -> Depm:
    """Each query becomes a failure of the name that it is given."""
    return _Lowering(slicer, queries).depm


def _watched(query: Query) -> LogicNode:
    assert query.lines[0].logic
    return query.lines[0].logic


def _end(query: Query) -> float:
    return query.curve_times[-1] if query.curve_times else 0.0


def _either(condition: str, then: str, otherwise: str) -> list[str]:
    return [f"{condition} -> {then};", f"!({condition}) -> {otherwise};"]


def _set(values: Iterable[tuple[str, str]]) -> str:
    return " & ".join(f"({name}'={value})" for name, value in values)


def _integer(number: int) -> str:
    return str(number) if number <= _BASE else f"({_BASE}*{_integer(number // _BASE)}+{number % _BASE})"


class _Lowering:
    def __init__(self, slicer: Slicer, queries: Mapping[Query, str]) -> None:
        model, self._logic, self._graph = slicer.model, slicer.logic, slicer.graph
        self._seconds, self._failures = SECONDS_PER[model.time_unit], queries
        self._ticks = {phase: Ticks.of(phase.time, model.ticks_per_unit) for phase in self._graph.phases}
        self._taken: set[str] = set()
        self._data: dict[str, Data] = {}
        self._top = Level(origin=model.origin, name=model.name)
        self.depm = Depm(origin=model.origin, name=model.name, levels=[self._top])
        roots = [*map(_watched, queries), *(branch.guard for branch in model.branches if branch.guard)]
        self._names = {
            node: self._datum(
                f"{node.name} fault" if isinstance(node, FailureEvent) else node.name, node.origin
            )
            for node in reversed(closure(roots, lambda each: self._logic.read(each, Setting())))
            if not isinstance(node, FailureEvent) or node.rate
        }
        self._declare_bookkeeping()
        self._mission()

    def _identifier(self, text: str) -> str:
        plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
        stem = "_".join(re.findall("[A-Za-z0-9]+", plain)) or "unnamed"
        stem = f"x_{stem}" if stem[0].isdigit() or _RESERVED.fullmatch(stem) else stem
        numbered = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
        name = next(each for each in numbered if each not in self._taken)
        self._taken.add(name)
        return name

    def _datum(self, text: str, origin: Location, values: Iterable[object] = ()) -> str:
        name = self._identifier(text)
        self._data[name] = Data(origin=origin, name=name, values=[str(value) for value in values])
        self._top.data.append(self._data[name])
        return name

    def _declare_bookkeeping(self) -> None:
        """The data that windows and metrics need besides those of the parts."""
        failures, origin = self._failures, self.depm.origin
        self._labels = {each: self._identifier(name) for each, name in failures.items()}
        self._seen = {
            each: self._datum(f"{failures[each]} seen", each.origin)
            for each in failures
            if each.metric == "probability"
        }
        counted = dict.fromkeys(_watched(each) for each in failures if each.metric == "number_of_failures")
        self._before = {data: self._datum(f"{data.name} before", data.origin) for data in counted if data}
        awaited = dict.fromkeys(each.phase for each in failures if each.scope == "before")
        self._started = {
            each: self._datum(f"{each.name} started", origin, (0, 1)) for each in awaited if each
        }
        flown_again = any(each.metric == "mttf" for each in failures)
        self._flown = self._datum("mission flown", origin, (0, 1)) if flown_again else ""
        lengths = [length for ticks in self._ticks.values() for length in (ticks.length, ticks.last)]
        scale = math.lcm(*(length.denominator for length in lengths))
        self._beat = Fraction(math.gcd(*(int(length * scale) for length in lengths)), scale)
        ends = (self._beats_to(_end(each), max(lengths)) for each in failures if _end(each))
        self._last_beat = max(ends, default=0)
        if self._last_beat > _MAX_CLOCK:
            raise Undecided(f"the end of a stepRange needs a clock of more than {_MAX_CLOCK:,} values")
        self._clock = ""
        self._digits: dict[str, str] = {}
        """The data that hold the clock, each with the formula that takes its value from a time."""
        if self._last_beat > _BASE:
            terms = []
            for place, name in ((_BASE**2, " millions"), (_BASE, " thousands"), (1, "")):
                if values := min(_BASE, self._last_beat // place + 1) * (self._last_beat >= place):
                    digit = self._datum(f"mission time{name}", origin, range(values))
                    whole = f"floor({{}}/{_integer(place)})" if place > 1 else "{}"
                    self._digits[digit] = f"mod({whole}, {_BASE})"
                    terms.append(f"{_integer(place)}*{digit}" if place > 1 else digit)
            self._clock = "+".join(terms)
        elif self._last_beat:
            self._clock = self._datum("mission time", origin, range(self._last_beat + 1))
            self._digits = {self._clock: "{}"}

    def _beats_to(self, end: float, length: Fraction) -> int:
        """The earliest that the clock can show after a tick that began at `end` or later."""
        return math.ceil((exactly(end) + length) / self._beat)

    def _add(self, level: Level, text: str, origin: Location, commands: Iterable[str] = ()) -> DepmElement:
        element = DepmElement(
            origin=origin, name=self._identifier(text), time=0, error_commands=list(commands)
        )
        self._note_flows(element, element.error_commands)
        level.elements.append(element)
        level.initial = level.initial or element
        return element

    def _note_flows(self, element: DepmElement, commands: Iterable[str]) -> None:
        for name, written in re.findall(r"(\w+)('?)", " ".join(commands)):
            if name in self._data:
                (element.outputs if written else element.inputs).append(self._data[name])

    def _link(self, level: Level, elements: Iterable[DepmElement]) -> None:
        level.arcs.extend([ControlArc(source=a, target=b) for a, b in itertools.pairwise(elements)])

    def _branch(
        self, level: Level, source: DepmElement, ways: dict[str, dict[DepmElement, Fraction]]
    ) -> None:
        for guard, chances in ways.items():
            updates = " + ".join(f"{float(chance)!r}:(cf'={to.name})" for to, chance in chances.items())
            condition = f"cf={source.name} & ({guard})" if guard else f"cf={source.name}"
            source.control_commands.append(f"{condition} -> {updates};")
        self._note_flows(source, source.control_commands)
        for target in dict.fromkeys(target for chances in ways.values() for target in chances):
            self._link(level, [source, target])

    def _mission(self) -> None:
        top, graph = self._top, self._graph
        start = self._add(top, "mission start", graph.initial.origin)
        entries: dict[PhaseNode | None, DepmElement] = {}
        decisions: dict[MissionNode, DepmElement] = {graph.initial: start}
        for phase, ticks in self._ticks.items():
            even = ticks.last == ticks.length
            parts = [self._phase(phase, phase.name, ticks.length, ticks.count - (not even))]
            parts += [] if even else [self._phase(phase, f"{phase.name} last tick", ticks.last, 1)]
            parts.append(self._add(top, f"after {phase.name}", phase.origin))
            self._link(top, parts)
            entries[phase], decisions[phase] = parts[0], parts[-1]
        again = [(self._flown, "1"), *((started, "0") for started in self._started.values())]
        entries[None] = self._add(
            top, "mission end", top.origin, [f"true -> {_set(again)};"][: bool(self._flown)]
        )
        if self._flown:
            self._link(top, [entries[None], start])
        for node, decision in decisions.items():
            routing = graph.routing(node)
            tests = [f"{self._names[guard]}=error" for guard in routing.guards]
            ways = {}
            for reading, outcome in routing.outcomes.items():
                terms = [
                    f"({test})" if bad else f"!({test})" for test, bad in zip(tests, reading, strict=True)
                ]
                # A reading without an outcome is one that the mission's check has found impossible.
                chances = outcome.chances or {None: Fraction(1)}
                ways[" & ".join(terms)] = {entries[to]: chance for to, chance in chances.items()}
            self._branch(top, decision, ways)
        for failure, seen in self._seen.items():
            self._declare(failure, top, [f"{seen}=error", *([f"{self._flown}=0"] if self._flown else [])])

    def _declare(self, failure: Query, level: Level, terms: list[str]) -> None:
        self.depm.failures.append(
            Failure(
                origin=failure.origin, name=self._labels[failure], expression=" & ".join(terms), level=level
            )
        )

    def _phase(self, phase: PhaseNode, name: str, length: Fraction, count: int) -> DepmElement:
        """A compound element whose sub-model is one tick."""
        host = self._add(self._top, name, phase.origin)
        host.time, host.repetitions = 1.0, count
        host.sub_model = level = Level(origin=phase.origin, name=host.name)
        self.depm.levels.append(level)
        gates = [node for node in self._names if not isinstance(node, FailureEvent)]
        begin = [(before, self._names[data]) for data, before in self._before.items()]
        begin += [(self._started[phase], "1")] if phase in self._started else []
        for datum, value in begin:
            self._add(level, f"{name} note {datum}", phase.origin, [f"true -> {_set([(datum, value)])};"])
        if self._clock:
            time = f"min({self._clock}+{_integer(length // self._beat)}, {_integer(self._last_beat)})"
            digits = _set((datum, formula.format(time)) for datum, formula in self._digits.items())
            self._add(level, f"{name} advance clock", phase.origin, [f"true -> {digits};"])
        cleared = _set((self._names[data], "ok") for data in gates)
        self._add(level, f"{name} clear", phase.origin, [f"true -> {cleared};"])
        self._propagate(level, name, gates, Setting(frozenset(phase.inactive)), self._ageing(phase, length))
        self._watch(level, name, phase, length)
        for element in level.elements:
            host.inputs.extend(list(element.inputs))
            host.outputs.extend(list(element.outputs))
        return host

    def _ageing(self, phase: PhaseNode, length: Fraction) -> dict[LogicNode, list[str]]:
        """The commands of each fault that can change in a tick."""
        commands: dict[LogicNode, list[str]] = {}
        for event, datum in self._names.items():
            if isinstance(event, FailureEvent) and not set(phase.inactive).issuperset(event.parts):
                recovery = Recovery(event.recovery_rate, event.clearing_frequency)
                rows = tick_matrix(event.rate * phase.load, recovery, length * self._seconds)
                commands[event] = [
                    f"{datum}={state} -> {to_ok!r}:({datum}'=ok) + {to_error!r}:({datum}'=error);"
                    for state, (to_ok, to_error) in zip(("ok", "error"), rows, strict=True)
                ]
        return commands

    def _in_error(self, gate: LogicNode, setting: Setting) -> str:
        inputs = self._logic.read(gate, setting)
        terms = [f"{self._names[each]}=error" for each in inputs if each in self._names]
        if isinstance(gate, LogicGate) and gate.kind in ("not", "inactive"):
            return (
                f"!({terms[0] if terms else _NEVER})"
                if inputs
                else _ALWAYS
                if gate.part in setting.inactive
                else _NEVER
            )
        failed = needed_inputs(gate, len(inputs), setting)
        if not 0 < failed <= len(terms):
            return _ALWAYS if failed <= 0 else _NEVER
        if failed == 1:
            return " | ".join(terms)
        return " + ".join(f"({term} ? 1 : 0)" for term in terms) + f" >= {failed}"

    def _propagate(
        self,
        level: Level,
        name: str,
        gates: list[LogicNode],
        setting: Setting,
        ageing: dict[LogicNode, list[str]],
    ) -> None:
        """Leaves the level's last element without a successor."""

        def age(faults: Iterable[LogicNode]) -> None:
            for fault in (each for each in faults if each in ageing):
                self._add(level, f"{name} age {fault.name}", fault.origin, ageing.pop(fault))

        inputs = {gate: self._logic.read(gate, setting) for gate in gates}
        order = inputs_first(gates, lambda gate: [each for each in inputs[gate] if each in inputs])
        position = {data: at for at, data in enumerate(order)}
        unsettled = [
            f"({self._names[data]}=ok & ({self._in_error(data, setting)}))"
            for data in order
            if any(position.get(source, -1) > position[data] for source in inputs[data])
        ]
        # Ageing a fault only just before it is read keeps the states few, but a loop must not repeat it.
        age(list(ageing) if unsettled else ())
        first = len(level.elements)
        for data in order:
            age(inputs[data])
            datum, condition = self._names[data], self._in_error(data, setting)
            commands = _either(condition, f"({datum}'=error)", f"({datum}'=ok)")
            self._add(level, f"{name} spread {data.name}", data.origin, commands)
        if unsettled:
            check = self._add(level, f"{name} check loops", level.origin)
            self._link(level, level.elements)
            settled, stale = self._add(level, f"{name} settled", level.origin), " | ".join(unsettled)
            ways = {stale: {level.elements[first]: Fraction(1)}, f"!({stale})": {settled: Fraction(1)}}
            self._branch(level, check, ways)
        else:
            self._link(level, level.elements)

    def _watch(self, level: Level, name: str, phase: PhaseNode, length: Fraction) -> None:
        last = len(level.elements) - 1
        elapse = self._add(level, f"{name} tick", phase.origin)
        elapse.time = float(length)
        # An MTTF includes the tick's time. OpenErrorPro's checker refuses `cf=stop`, so an element stands for it.
        elapsed = self._add(level, f"{name} tick done", phase.origin) if self._flown else elapse
        for failure in self._failures:
            window = self._window(failure, phase, length)
            if window is None:
                continue
            terms = [f"{self._names[_watched(failure)]}=error", *window]
            if seen := self._seen.get(failure):
                commands = _either(" & ".join(terms), f"({seen}'=error)", f"({seen}'={seen})")
                self._add(level, f"{name} watch {self._failures[failure]}", failure.origin, commands)
                continue
            terms += (
                [f"{self._before[_watched(failure)]}=ok"] if failure.metric == "number_of_failures" else []
            )
            moment = elapsed if failure.metric == "mttf" else elapse
            self._note_flows(moment, terms)  # a sub-model knows only the data that its elements use
            self._declare(failure, level, [f"cf={moment.name}", *terms])
        self._link(level, list(level.elements)[last:])

    def _window(self, failure: Query, phase: PhaseNode, length: Fraction) -> list[str] | None:
        """When a tick of the phase is in the failure's window; None for never."""
        terms = [f"{self._flown}=0"] if self._flown and failure.metric != "mttf" else []
        if _end(failure):
            terms.append(f"{self._clock}<{_integer(self._beats_to(_end(failure), length))}")
        if failure.scope == "before":
            assert failure.phase
            leads = phase is not failure.phase and phase in self._graph.reaching(failure.phase)
            return [*terms, f"{self._started[failure.phase]}=0"] if leads else None
        return terms if failure.scope == "mission" or phase is failure.phase else None
