"""The influence diagram, with the 18 qualitative gates of Nejad's Table 3, over ordered scales of states."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from mbsa.analysis.expressions import Expression, InState, operation

Values = frozenset[int]
"""The positions on a scale that a quantity may have."""


@dataclass(frozen=True)
class Scale:
    """States from low to high."""

    states: tuple[str, ...]
    zero: int | None = None

    def sign(self, value: int) -> int:
        """On a scale without a zero, every state is positive."""
        return 1 if self.zero is None else (value > self.zero) - (value < self.zero)


TRUTH = Scale(("false", "true"))
SIGNS = Scale(("neg", "zero", "pos"), 1)


@dataclass(frozen=True)
class QualitativeGate:
    scale: Scale
    apply: Callable[[Sequence[Values]], Values]


_COMPARISONS = {
    "less": operator.lt,
    "lessOrEqual": operator.le,
    "equal": operator.eq,
    "notEqual": operator.ne,
    "greater": operator.gt,
    "greaterOrEqual": operator.ge,
}
_AT_A_STATE = (*_COMPARISONS, "saturationPlus", "saturationMinus")
_BINARY = ("integral", "add", "multiply")
_UNARY = ("monotonicPlus", "monotonicMinus", "sign", "derivativePlus", "derivativeMinus")
KINDS = (*_UNARY, *_AT_A_STATE, *_BINARY, "and", "or")


def make_gate(
    kind: str, inputs: Sequence[Scale], state: str = "", names: Sequence[str] = ()
) -> QualitativeGate:
    """`names` renames the output states. Raises ValueError, with a message for the user, on a misfit."""
    if kind not in KINDS:
        raise ValueError("its `kind` is not set")
    if state and kind not in _AT_A_STATE:
        raise ValueError(f"a gate of kind {kind} has no use for `state`")
    if kind in ("and", "or"):
        gate = _junction(kind, inputs)
    elif len(inputs) != 1 + (kind in _BINARY):
        needed = "two inputs" if kind in _BINARY else "one input"
        raise ValueError(f"a gate of kind {kind} takes {needed}, not {len(inputs)}")
    elif kind in _BINARY:
        gate = _binary(kind, *inputs)
    elif kind in _AT_A_STATE:
        gate = _at_a_state(kind, inputs[0], state)
    else:
        gate = _unary(kind, inputs[0])
    if not names:
        return gate
    if gate.scale == TRUTH:
        raise ValueError("the states of a logical gate cannot be renamed")
    if not len(set(names)) == len(names) == len(gate.scale.states):
        raise ValueError(f"`states` must give {len(gate.scale.states)} different names")
    return replace(gate, scale=replace(gate.scale, states=tuple(names)))


def _over(scale: Scale, outputs: Callable[..., Iterable[int]]) -> QualitativeGate:
    """The gate whose range covers every combination of its inputs' ranges."""
    return QualitativeGate(
        scale, lambda given: frozenset(out for each in product(*given) for out in outputs(*each))
    )


def _need_zero(kind: str, *scales: Scale) -> None:
    if any(scale.zero is None for scale in scales):
        raise ValueError(f"a gate of kind {kind} needs an input with a zero state")


def _need_signs(kind: str, scale: Scale) -> None:
    if len(scale.states) != 3 or scale.zero != 1:
        raise ValueError(f"the rate of a gate of kind {kind} must have three states with zero in the middle")


def _junction(kind: str, inputs: Sequence[Scale]) -> QualitativeGate:
    if not inputs or any(scale != TRUTH for scale in inputs):
        raise ValueError(f"a gate of kind {kind} takes one or more inputs that are true or false")
    join = min if kind == "and" else max
    return QualitativeGate(TRUTH, lambda given: frozenset((join(map(min, given)), join(map(max, given)))))


def _unary(kind: str, scale: Scale) -> QualitativeGate:
    last = len(scale.states) - 1
    if kind == "monotonicPlus":
        return _over(scale, lambda x: [x])
    if kind == "monotonicMinus":
        return _over(
            Scale(scale.states, None if scale.zero is None else last - scale.zero), lambda x: [last - x]
        )
    if kind == "sign":
        _need_zero(kind, scale)
        return _over(SIGNS, lambda x: [1 + scale.sign(x)])
    _need_signs(kind, scale)
    # The output starts at zero, and may or may not have left it yet.
    return _over(SIGNS, lambda x: [1, x if kind == "derivativePlus" else 2 - x])


def _at_a_state(kind: str, scale: Scale, state: str) -> QualitativeGate:
    if state not in scale.states:
        raise ValueError(f"`state` must be one of the input's states ({', '.join(scale.states)})")
    at, zero = scale.states.index(state), scale.zero
    if kind == "saturationPlus":
        kept = Scale(scale.states[: at + 1], zero if zero is not None and zero <= at else None)
        if zero is not None and zero > at:
            raise ValueError("it saturates below zero, so that its output would lose its sign")
        return _over(kept, lambda x: [min(x, at)])
    if kind == "saturationMinus":
        kept = Scale(scale.states[at:], zero - at if zero is not None and zero >= at else None)
        return _over(kept, lambda x: [max(x, at) - at])
    return _over(TRUTH, lambda x: [int(_COMPARISONS[kind](x, at))])


def _binary(kind: str, first: Scale, second: Scale) -> QualitativeGate:
    size = len(first.states)
    if kind == "multiply":
        _need_zero(kind, first, second)
        return _over(SIGNS, lambda x, y: [1 + first.sign(x) * second.sign(y)])
    if kind == "integral":
        _need_signs(kind, second)
        return _over(first, lambda x, rate: (range(x + 1), [x], range(x, size))[rate])
    if (len(second.states), second.zero) != (size, first.zero):
        raise ValueError("the inputs of a gate of kind add must have equally many states and the same zero")

    def total(x: int, y: int) -> Iterable[int]:
        low, high = sorted((x, y))
        signs = first.sign(low), first.sign(high)
        if 0 in signs:
            return [low if signs[0] else high]
        if signs[0] != signs[1]:
            return range(low, high + 1)
        return range(high, size) if signs[0] > 0 else range(low + 1)

    return _over(first, total)


@dataclass(frozen=True)
class Gauge:
    """The state of a machine, as a position on a scale."""

    machine: int
    positions: tuple[int, ...]


@dataclass(frozen=True)
class Occurrence:
    """True once all the transitions, given by xmi:id, have been taken."""

    transitions: frozenset[str]


@dataclass(frozen=True)
class Inference:
    gate: QualitativeGate
    inputs: tuple[int, ...]


@dataclass
class InfluenceDiagram:
    """Inputs come before the elements that use them."""

    elements: list[Gauge | Occurrence | Inference] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    absorbing: list[int] = field(default_factory=list)
    selecting: list[int] = field(default_factory=list)

    def judge(self, states: Sequence[int], taken: frozenset[str]) -> tuple[bool, bool]:
        """Absorbed, and selected. Where gates give a range, the scenario is kept."""
        values: list[Values] = []
        for element in self.elements:
            if isinstance(element, Gauge):
                values.append(frozenset([element.positions[states[element.machine]]]))
            elif isinstance(element, Occurrence):
                values.append(frozenset([int(element.transitions <= taken)]))
            else:
                values.append(element.gate.apply([values[at] for at in element.inputs]))
        absorbed = any(0 not in values[at] for at in self.absorbing)
        return absorbed, not self.selecting or any(1 in values[at] for at in self.selecting)

    def expressions(self, taken: Callable[[str], Expression]) -> list[list[Expression]]:
        """For each element and each value on its scale, the condition under which it may have that value."""
        found: list[list[Expression]] = []
        for element in self.elements:
            if isinstance(element, Gauge):
                order = sorted(range(len(element.positions)), key=element.positions.__getitem__)
                found.append([InState(element.machine, state) for state in order])
            elif isinstance(element, Occurrence):
                every = operation("and", *map(taken, sorted(element.transitions)))
                found.append([operation("not", every), every])
            else:
                ways: list[list[Expression]] = [[] for _ in element.gate.scale.states]
                for case in product(*(list(enumerate(found[at])) for at in element.inputs)):
                    for value in element.gate.apply([frozenset([at]) for at, _ in case]):
                        ways[value].append(operation("and", *(condition for _, condition in case)))
                found.append([operation("or", *each) for each in ways])
        return found
