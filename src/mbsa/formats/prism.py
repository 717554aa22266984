"""The one PRISM printer: a small tree of modules, commands, labels and rewards, and its text.

Expressions are text, built with `apply` and `literal`. Identifiers come from `Identifiers`, and printing
refuses any that PRISM or Storm reserves. Comments may hold users' text.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal
from fractions import Fraction
from typing import Literal

Term = str | bool | int | float | Fraction
"""The text of an expression, or a constant."""
_RESERVED_WORDS = """
    A C E F G I P R S T U W X LRA Pmax Pmin Rmax Rmin Smax Smin Tmax Tmin LRAmax LRAmin
    bool ceil clock const csg ctmc ctmdp double dtmc endinit endinvariant endmodule endobservables endplayer
    endrewards endsystem false filter floor formula func global init int invariant label log lts ma max mdp min
    mod module multi nondeterministic observable observables of player pomdp popta pow prob probabilistic pta
    quantile rate rewards round smg stochastic system true deadlock
"""
RESERVED = frozenset(_RESERVED_WORDS.split())
"""The words of PRISM's and Storm's modelling and property languages."""
_LONGEST_CHAIN = 50


class Identifiers:
    """Hands out identifiers that resemble the wanted names, and are neither reserved nor used twice."""

    def __init__(self) -> None:
        self._taken = set(RESERVED)

    def new(self, wanted: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9]+", "_", wanted).strip("_")[:40]
        # Storm finds these two words even inside a longer one.
        stem = re.sub("end(module|rewards)", r"end_\1", stem if stem[:1].isalpha() else f"x{stem}")
        name, number = stem, 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name


@dataclass(frozen=True)
class StateVariable:
    """A Boolean if it starts as one, and otherwise an integer from `lowest` to `highest`."""

    name: str
    initial: int | bool
    highest: int = 1
    lowest: int = 0
    comment: str = ""


@dataclass(frozen=True)
class GuardedCommand:
    guard: Term
    updates: Sequence[tuple[Term, Mapping[str, Term]]]
    """Each is a probability (in a CTMC a rate) with the variables' new values."""
    action: str = ""
    comment: str = ""


@dataclass(frozen=True)
class PrismModule:
    name: str
    variables: Sequence[StateVariable]
    commands: Sequence[GuardedCommand]
    comment: str = ""


@dataclass(frozen=True)
class Reward:
    guard: Term
    amount: Term
    action: str | None = None
    """None rewards the state; an action, even the empty one, rewards the commands that have it."""


@dataclass(frozen=True)
class PrismModel:
    kind: Literal["dtmc", "ctmc"]
    modules: Sequence[PrismModule]
    formulas: Mapping[str, Term] = field(default_factory=dict)
    labels: Mapping[str, Term] = field(default_factory=dict)
    rewards: Mapping[str, Sequence[Reward]] = field(default_factory=dict)
    comments: Sequence[str] = ()

    def text(self) -> str:
        return "\n".join(self._lines()) + "\n"

    def _lines(self) -> Iterator[str]:
        yield from (f"// {comment(each)}".rstrip() for each in self.comments)
        yield self.kind
        yield from (f"formula {_checked(name)} = ({literal(x)});" for name, x in self.formulas.items())
        for module in self.modules:
            yield ""
            yield f"module {_checked(module.name)}{_remark(module.comment)}"
            yield from map(_declaration, module.variables)
            yield from map(_command, module.commands)
            yield "endmodule"
        yield ""
        yield from (f'label "{_checked(name)}" = {literal(x)};' for name, x in self.labels.items())
        for name, rewards in self.rewards.items():
            yield f'rewards "{_checked(name)}"'
            # Storm refuses a reward structure without entries.
            for each in rewards or [Reward(False, 0)]:
                action = "" if each.action is None else f"[{each.action}] "
                yield f"  {action}{literal(each.guard)} : {literal(each.amount)};"
            yield "endrewards"


def properties_text(properties: Sequence[tuple[str, str]]) -> str:
    """A property file, from pairs of a comment and a property."""
    return "".join(f"// {comment(note, 400)}\n{text};\n" for note, text in properties)


def literal(term: Term) -> str:
    """A fraction is exact if it is a decimal, since PRISM's integers are too short for long quotients."""
    if isinstance(term, str):
        return term
    if isinstance(term, bool):
        return str(term).lower()
    if isinstance(term, Fraction):
        value = Context(prec=400).divide(Decimal(term.numerator), Decimal(term.denominator))
        text = f"{value:f}" if Fraction(value) == term else repr(float(term))
    else:
        text = str(term) if isinstance(term, int) else repr(float(term))
    if text.lstrip("-").isdigit() and abs(int(text)) >= 2**31:
        text += ".0"
    return f"({text})" if text.startswith("-") else text


def apply(operator: str, *operands: Term) -> str:
    """One of PRISM's operators, `?` for a conditional, or a function such as `min`, on these operands."""
    texts = [literal(each) for each in operands]
    if operator == "?":
        return "({} ? {} : {})".format(*texts)
    if len(texts) == 1:
        if operator in ("!", "-"):
            return f"({operator}{texts[0]})"
        return f"{operator}({texts[0]})" if operator in ("floor", "ceil") else texts[0]
    if not texts:
        return {"&": "true", "|": "false", "+": "0", "*": "1"}[operator]
    # Storm's parser recurses once for each operand of a chain, so long chains are halved.
    if len(texts) > (2 if operator.isalpha() else _LONGEST_CHAIN):
        half = len(texts) // 2
        texts = [apply(operator, *texts[:half]), apply(operator, *texts[half:])]
    return f"{operator}({', '.join(texts)})" if operator.isalpha() else f"({f' {operator} '.join(texts)})"


def comment(text: str, width: int = 200) -> str:
    """Users' text must not end a comment, and PRISM reads only ASCII."""
    plain = re.sub(r"[^ -~]", lambda match: ascii(match[0])[1:-1], text)
    return plain if len(plain) <= width else plain[: width - 4] + " ..."


def _checked(name: str) -> str:
    if name in RESERVED or not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise ValueError(f"{name!r} cannot be an identifier in PRISM")
    return name


def _remark(text: str) -> str:
    return f" // {comment(text)}" if text else ""


def _declaration(variable: StateVariable) -> str:
    # PRISM refuses a range of one value.
    highest = max(variable.highest, variable.lowest + 1)
    kind = "bool" if isinstance(variable.initial, bool) else f"[{variable.lowest}..{highest}]"
    return (
        f"  {_checked(variable.name)} : {kind} init {literal(variable.initial)};{_remark(variable.comment)}"
    )


def _command(command: GuardedCommand) -> str:
    updates = " + ".join(
        f"{literal(weight)} : " + (" & ".join(f"({x}'={literal(y)})" for x, y in values.items()) or "true")
        for weight, values in command.updates
    )
    action = command.action and _checked(command.action)
    return f"  [{action}] {literal(command.guard)} -> {updates};{_remark(command.comment)}"
