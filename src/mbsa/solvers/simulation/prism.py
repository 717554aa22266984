"""A program of exponential and demand events as a PRISM Markov chain.

`turn` says what happens next: 0 finds the first enabled decision, 1 to n make that decision, n + 1 lets
time pass. Only the commands of the last have rates; the others have probabilities, and take no time.
"""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal

from mbsa.analysis.expressions import (
    COMPARISONS,
    FALSE,
    PLACES,
    Constant,
    Expression,
    InState,
    Operation,
    Value,
    nodes,
    operation,
    substitute,
)
from mbsa.solvers.simulation.program import STAGE, Event, Program
from mbsa.solvers.simulation.slopes import drifts

_RANGE = 100_000
_INFIX = {"and": "&", "or": "|", "==": "="}


def obstacle(program: Program) -> str:
    """Why the program is no Markov chain; empty if it is one."""
    for variable in program.variables:
        if variable.continuous:
            return f"{variable.name} is continuous"
    for event in program.events:
        if event.kind in ("weibull", "delay"):
            return f"{event.name} is neither exponential nor a demand"
        expressions = [event.guard, *(value for _, value in event.effects)]
        if any(drifts(each, program.variables) for each in expressions):
            return f"{event.name} calculates with the time"
        if any(isinstance(n, Operation) and n.operator == "/" for each in expressions for n in nodes(each)):
            return f"{event.name} divides"
        for index, value in event.effects:
            if not _whole(value) or not _whole(Constant(program.variables[index].initial)):
                return f"{program.variables[index].name} is not a small whole number"
    return ""


def _whole(number: Expression) -> bool:
    if isinstance(number, Operation):
        return all(map(_whole, number.operands[number.operator == "if" :]))
    return not isinstance(number, Constant) or (number.value % 1 == 0 and abs(number.value) <= _RANGE)


def _places(number: Expression) -> int:
    """The most decimal places that it can have, all variables being whole."""
    if isinstance(number, Operation):
        places = map(_places, number.operands[number.operator == "if" :])
        return sum(places) if number.operator == "*" else max(places)
    if isinstance(number, Constant) and number.value % 1:
        return -int(Decimal(repr(float(number.value))).as_tuple().exponent)
    return 0


def _text(expression: Expression) -> str:
    match expression:
        case Constant(bool(truth)):
            return str(truth).lower()
        case Constant(number):
            return f"({int(number) if _whole(expression) else repr(float(number))})"
        case InState(machine, state):
            return f"(s{machine}={state})"
        case Value(variable):
            return f"v{variable}"
        case Operation("not", (operand,)):
            return f"(!{_text(operand)})"
        case Operation("if", (condition, then, other)):
            return f"({_text(condition)} ? {_text(then)} : {_text(other)})"
        case Operation(_, (operand,)):
            return _text(operand)
        case Operation("min" | "max" as name, operands):
            half = len(operands) // 2
            halves = (_text(Operation(name, each)) for each in (operands[:half], operands[half:]))
            return f"{name}({', '.join(halves)})"
        case Operation(name, (left, right)) if name in COMPARISONS and 0 < _places(expression) <= PLACES:
            # In whole units of the last place, where rounding cannot tip the comparison.
            gap = f"({_text(left)} - {_text(right)}) * {float(10 ** _places(expression))}"
            return f"(floor({gap} + 0.5) {_INFIX.get(name, name)} 0)"
        case Operation(name, operands):
            return "(" + f" {_INFIX.get(name, name)} ".join(map(_text, operands)) + ")"
    raise AssertionError(expression)


def to_prism(program: Program) -> str:
    return "\n".join(_Writer(program).lines()) + "\n"


class _Writer:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.changing = sorted({index for event in program.events for index, _ in event.effects})
        self.waiting = len(program.decisions) + 1

    def _fixed(self, node: Expression) -> float | None:
        if isinstance(node, Value) and node != STAGE and node.variable not in self.changing:
            return self.program.variables[node.variable].initial
        return None

    def _text(self, expression: Expression, place: tuple[int, int] | None = None) -> str:
        def known(node: Expression) -> float | None:
            if place and isinstance(node, InState) and node.machine == place[0]:
                return node.state == place[1]
            return self._fixed(node)

        return _text(substitute(expression, known))

    def lines(self) -> Iterator[str]:
        program, waiting = self.program, self.waiting
        first = next((at for each in program.machines if (at := each.outcomes[each.initial]) >= 0), -1)
        yield from ("ctmc", "module history")
        yield f"  turn : [0..{waiting + 1}] init {0 if first < 0 else waiting + 1};"
        yield f"  ended : [0..{len(program.end_states)}] init {first + 1};"
        yield f"  v0 : [0..{len(program.stages)}] init 0;"
        for index, machine in enumerate(program.machines):
            yield f"  s{index} : [0..{len(machine.states)}] init {machine.initial};"
        for index in self.changing:
            yield f"  v{index} : [-{_RANGE}..{_RANGE}] init {int(program.variables[index].initial)};"
        turns = [
            operation("if", each.enabled, Constant(turn), Constant(waiting))
            for turn, each in enumerate(program.decisions, 1)
        ]
        yield f"  [] turn=0 -> 1 : (turn'={self._text(operation('min', Constant(waiting), *turns))});"
        for turn, decision in enumerate(program.decisions, 1):
            demands = [program.events[index] for index in decision.demands]
            chances = [operation("if", each.guard, Constant(each.size), Constant(0.0)) for each in demands]
            rest = operation("-", Constant(1.0), operation("+", Constant(0.0), *chances))
            for event in demands:
                yield from self._command(turn, event, event.guard, Constant(event.size), decision.place)
            for event in (program.events[index] for index in decision.plain):
                guard = operation("and", event.guard, operation(">", rest, Constant(1e-14)))
                yield from self._command(turn, event, guard, rest, decision.place)
        load: Expression = Constant(1.0)
        for index, stage in enumerate(program.stages):
            if stage.load != 1:
                load = operation("if", operation("==", STAGE, Constant(index)), Constant(stage.load), load)
        for event in program.events:
            if event.kind == "exponential" and event.size:
                rate = operation("*", Constant(event.size), load if event.loaded else Constant(1.0))
                guard = operation("and", event.guard, operation(">", rate, Constant(0.0)))
                yield from self._command(waiting, event, guard, rate, None)
        yield f"  [] turn={waiting} & v0<{len(program.stages) - 1} -> 1 : (v0'=v0+1) & (turn'=0);"
        # Storm gives a state without a command no reward, so every state gets a loop, which is never read.
        yield "  [] true -> 1 : true;"
        yield "endmodule"
        for name, variable in {"turn": "turn", "ended": "ended", "stage": "v0"}.items():
            yield f'rewards "{name}" true : {variable}; endrewards'

    def _command(
        self, turn: int, event: Event, guard: Expression, weight: Expression, place: tuple[int, int] | None
    ) -> Iterator[str]:
        if guard == FALSE:
            return
        outcome = self.program.machines[event.machine].outcomes[event.target] if event.machine >= 0 else -1
        if outcome >= 0:
            # All histories with this end become one state.
            updates = {f"s{index}": "0" for index in range(len(self.program.machines))}
            updates |= {f"v{index}": "0" for index in (0, *self.changing)}
            updates |= {"ended": str(outcome + 1), "turn": str(self.waiting + 1)}
        else:
            values: dict[Expression, Expression] = {}
            for index, value in event.effects:
                values[Value(index)] = substitute(value, values.get)
            updates = {_text(variable): self._text(value) for variable, value in values.items()}
            updates |= {"turn": "0"} | (
                {f"s{event.machine}": str(event.target)} if event.machine >= 0 else {}
            )
        update = " & ".join(f"({name}'={value})" for name, value in updates.items())
        yield f"  [] turn={turn} & {self._text(guard, place)} -> {self._text(weight, place)} : {update};"
