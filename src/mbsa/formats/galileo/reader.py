"""A Galileo file → a dynamic fault tree, by the rules in transforms/galileo-to-dft.md."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from typing import Any

from mbsa.analysis import rules as tree_rules
from mbsa.analysis.dynamic_tree import GATES, RESTRICTIONS, DftElement, DynamicTree, below, of_kind, parents
from mbsa.core import rules as core_rules
from mbsa.core.diagnostics import Diagnostic, Diagnostics, InputError, Location, Rule, listed
from mbsa.core.graphs import closure
from mbsa.formats.galileo import rules
from mbsa.formats.galileo.rewrite import Rewrite

_TOKEN = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"\n]*"|[;=]|(?:(?!//|/\*)[^\s;="])+|\S', re.S)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.I)
_VOTE = re.compile(r"(\d{1,9})of(\d{1,9})|vot(\d{1,9})", re.ASCII)
_KEYWORDS: dict[str, Any] = {
    **{word: word for word in ("pand", "por", "fdep", "seq", "mutex")},
    **dict.fromkeys(("csp", "wsp", "hsp", "spare"), "spare"),
    "pand-incl": "pand",
    "por-incl": "por",
    "pdep": "fdep",
}
_MOST_PHASES = 1000
# An attribute's greatest value.
_ATTRIBUTES = {"lambda": math.inf, "prob": 1, "dorm": 1, "phases": _MOST_PHASES, "interval": math.inf}
# Attributes that are not solved: what they mean, and the value at which they change nothing.
_NEUTRAL = {
    "cov": ("imperfect coverage", 1),
    "res": ("restoration", 0),
    "repair": ("repair", 0),
    "repl": ("replication", 1),
    **dict.fromkeys(("shape", "rate", "scale"), ("a Weibull life", None)),
    **dict.fromkeys(("mean", "stddev"), ("a lognormal life", None)),
}
_SEE_MANUAL = "use the constructs in docs/dynamic-fault-trees.md"


@dataclass(frozen=True)
class GalileoModel:
    tree: DynamicTree
    tops: dict[str, str]
    """The elements to solve, by the names that the user knows."""
    warnings: list[Diagnostic]


def read_galileo(
    file: str, text: str, overrides: Sequence[str] = (), gates: Sequence[str] = ()
) -> GalileoModel:
    """`gates` are solved in place of the top. Raises `InputError` with every problem found."""
    reader = _GalileoReader(file, overrides)
    found = reader.diagnostics
    for line, words in _statements(file, text):
        try:
            reader.statement(line, words)
        except InputError as problem:
            found.extend(problem.diagnostics)
    found.raise_errors()
    reader.check_names(gates)
    found.raise_errors()
    reader.check_structure()
    found.raise_errors()
    reader.warn()
    rewrite = Rewrite(reader.tree, reader.top, reader.places, found)
    found.raise_errors()
    tops = {name: rewrite.renamed.get(name, name) for name in gates or [reader.top]}
    return GalileoModel(rewrite.tree, tops, list(found))


def _statements(file: str, text: str) -> Iterator[tuple[int, list[str]]]:
    """Each statement's first line and its words, with their quotes."""
    words: list[str] = []
    line, first, counted = 1, 1, 0
    for token in _TOKEN.finditer(text):
        line, counted = line + text.count("\n", counted, token.start()), token.start()
        if token[0] in ('"', "/"):
            what = "quote" if token[0] == '"' else "comment"
            raise rules.MALFORMED.error(Location(file, line), f"this {what} is never closed", "close it")
        if token[0] == ";":
            if words:
                yield first, words
            words = []
        elif not token[0].startswith(("//", "/*")):
            first = first if words else line
            words.append(token[0])
    if words:
        fix = "add it, if the file is complete"
        raise rules.MALFORMED.error(Location(file, first), "the last statement has no `;`", fix)


class _GalileoReader:
    def __init__(self, file: str, overrides: Sequence[str]) -> None:
        self.tree: dict[str, DftElement] = {}
        self.places: dict[str, Location] = {}
        self.top = ""
        self.diagnostics = Diagnostics()
        self._where = self._top_place = Location(file)
        self._keywords: dict[str, str] = {}
        self._attributes: dict[str, dict[str, float]] = {}
        self._overrides: dict[str, dict[str, str]] = {}
        for override in overrides:
            target, _, value = override.rpartition("=")
            name, _, attribute = target.strip().rpartition(".")
            if not name or attribute not in ("lambda", "prob", "dorm", "phases"):
                message = "in a Galileo file, --set changes an event's lambda, prob, dorm or phases"
                where = Location(element=f"--set {override}")
                raise core_rules.USAGE.error(where, message, "write it as in pump.lambda=1e-3")
            self._overrides.setdefault(name, {})[attribute] = value.strip()

    def statement(self, line: int, words: list[str]) -> None:
        name, rest = words[0].strip('"'), words[1:]
        self._where = Location(self._where.file, line, name)
        if words[0].lower() == "toplevel":
            if len(rest) != 1 or self.top:
                raise self._error(rules.MALFORMED, "`toplevel` names one element, once", "keep one name")
            self.top, self._top_place = rest[0].strip('"'), self._where
            return
        if words[0].lower() == "param":
            raise self._error(rules.UNSUPPORTED, "`param` is not supported", "write numbers in its place")
        if not rest or not name:
            raise self._error(rules.MALFORMED, "this is neither a gate nor an event", _SEE_MANUAL)
        if name in self.places:
            message = f"{name!r} is already defined in line {self.places[name].line}"
            raise self._error(rules.DUPLICATE, message, "rename or remove one of them")
        self.places[name] = self._where
        keyword = rest[0].lower()
        is_event = rest[1:2] == ["="] and keyword != "pdep" and not keyword.startswith(("pand", "por"))
        self.tree[name] = self._event(name, rest) if is_event else self._gate(name, keyword, rest[1:])

    def _gate(self, name: str, keyword: str, words: list[str]) -> DftElement:
        probability = 1.0
        if keyword in ("pand<", "por<") and words[:1] == ["="]:
            keyword, words = keyword[:-1], words[1:]
        if keyword == "pdep":
            if len(words) < 2 or words[0] != "=":
                raise self._error(rules.MALFORMED, "`pdep` has no probability", "write it as in pdep=0.5")
            probability, words = self._number("pdep", words[1], 1), words[2:]
        vote, children = _VOTE.fullmatch(keyword), tuple(word.strip('"') for word in words)
        if not vote and keyword not in (*_KEYWORDS, "and", "or"):
            what = "an inspection" if "insp" in keyword else "a gate"
            raise self._error(
                rules.UNSUPPORTED, f"{what} of the type `{keyword}` is not supported", _SEE_MANUAL
            )
        if "=" in words:
            raise self._error(rules.MALFORMED, "a gate takes no attributes", "is a `;` missing?")
        kind, self._keywords[name] = _KEYWORDS.get(keyword, "vote"), keyword
        if len(children) < (least := 1 if kind in GATES else 2):
            raise self._error(rules.MALFORMED, f"`{keyword}` needs {least} or more children", "name them")
        if keyword in ("and", "or"):
            children = tuple(dict.fromkeys(children))
        if len(set(children)) < len(children):
            raise self._error(rules.DUPLICATE, f"`{keyword}` has the same child twice", "give each once")
        minimum = int(vote[1] or vote[3]) if vote else {"and": len(children), "or": 1}.get(keyword, 0)
        if vote and (not 0 < minimum <= len(children) or int(vote[2] or len(children)) != len(children)):
            message = f"`{keyword}` does not fit its {len(children)} children"
            raise self._error(rules.MALFORMED, message, "correct the numbers or the children")
        return DftElement(kind, children, minimum, probability=probability if kind == "fdep" else 0.0)

    def _event(self, name: str, words: list[str]) -> DftElement:
        if len(words) % 3 or set(words[1::3]) != {"="}:
            message = "an event's attributes are written as in lambda=1e-4 dorm=0"
            raise self._error(rules.MALFORMED, message, "correct them; is a `;` missing?")
        texts = {key.lower(): text for key, text in zip(words[::3], words[2::3], strict=True)}
        if len(texts) < len(words) // 3:
            raise self._error(rules.DUPLICATE, "an attribute is given twice", "remove one")
        changed = self._overrides.get(name, {})
        if changed.keys() & {"lambda", "prob"}:
            for key in ("lambda", "prob", *(["phases"] if "prob" in changed else [])):
                texts.pop(key, None)
        values = self._attributes[name] = {}
        for key, text in (texts | changed).items():
            meaning, neutral = _NEUTRAL.get(key, ("an unknown attribute", None))
            if key in _ATTRIBUTES:
                values[key] = self._number(key, text, _ATTRIBUTES[key])
            elif neutral is None or self._number(key, text, math.inf) != neutral:
                raise self._error(
                    rules.UNSUPPORTED, f"`{key}={text}`, {meaning}, is not supported", _SEE_MANUAL
                )
        phases = values.get("phases", 1)
        if ("lambda" in values) == ("prob" in values) or ("prob" in values and phases != 1):
            fix = "give a rate, with its phases, or a probability; for both, put two events under an `or`"
            raise self._error(rules.MALFORMED, "an event has either `lambda` or `prob`", fix)
        if phases < 1 or phases % 1:
            raise self._error(rules.MALFORMED, f"phases={phases:g} is not a count", "give 1 or more")
        return DftElement(
            "event",
            rate=values.get("lambda", 0.0),
            phases=int(phases),
            dormancy=values.get("dorm", 1.0),
            probability=values.get("prob", 0.0),
        )

    def _number(self, key: str, text: str, most: float) -> float:
        value = float(text) if _NUMBER.fullmatch(text := text.strip('"')) else math.nan
        if not 0 <= value <= min(most, 1e100) or 0 < value < 1e-100:
            wanted = "0 or more" if most == math.inf else f"from 0 to {most}"
            fix = f"give a number, {wanted}, with a point for decimals"
            raise self._error(rules.MALFORMED, f"{text!r} is no value for `{key}`", fix)
        return value

    def _error(self, rule: Rule, message: str, fix: str) -> InputError:
        return rule.error(self._where, message, fix)

    def check_names(self, gates: Sequence[str]) -> None:
        def require(name: str, among: DynamicTree, what: str, rule: Rule, where: Location) -> None:
            if name not in among:
                near = get_close_matches(name, among, 1) if self.diagnostics.error_count < 20 else []
                fix = f"did you mean {near[0]!r}?" if near else "define it"
                self.diagnostics.add(rule, where, f"there is no {what} {name!r}", fix)

        if not self.top:
            raise rules.UNDEFINED.error(self._top_place, "there is no `toplevel`", 'add toplevel "NAME";')
        with_output = of_kind(self.tree, "event", *GATES)
        require(self.top, with_output, "gate or event", rules.UNDEFINED, self._top_place)
        for name, element in self.tree.items():
            for child in element.children:
                require(child, self.tree, "gate or event", rules.UNDEFINED, self.places[name])
        for name in gates:
            require(name, with_output, "gate or event", core_rules.USAGE, Location(element="--gate"))
        for name in self._overrides:
            require(name, of_kind(self.tree, "event"), "event", core_rules.USAGE, Location(element="--set"))

    def check_structure(self) -> None:
        tree = self.tree
        for name, element in tree.items():
            if self._keywords.get(name) == "or":  # Older files list their dependencies under an OR gate.
                kept = tuple(child for child in element.children if tree[child].kind != "fdep")
                tree[name] = element = replace(element, children=kept or element.children)
            for child in element.children:
                if tree[child].kind not in ("event", *GATES):
                    message = f"{child!r} is a `{self._keywords[child]}`, which has no output to pass on"
                    fix = "remove it here, since it applies anyway"
                    if tree[child].kind == "seq":
                        fix += "; if it is meant to fail with its last child, name that child instead"
                    self.diagnostics.add(rules.UNSUPPORTED, self.places[name], message, fix)
        try:
            TopologicalSorter({name: element.children for name, element in tree.items()}).prepare()
        except CycleError as problem:
            cycle = problem.args[1][::-1]
            message = f"gates depend on each other: {' -> '.join(cycle)}"
            self.diagnostics.add(
                tree_rules.CYCLE, self.places[cycle[0]], message, "remove one of these children"
            )

    def warn(self) -> None:
        tree = self.tree
        acting = parents(tree, "fdep", "spare")
        restricted = below(tree, of_kind(tree, *RESTRICTIONS))
        used = set(closure([self.top, *restricted], lambda name: (*tree[name].children, *acting[name])))
        if unused := [name for name in tree if name not in used]:
            message = f"not connected to the top: {listed(unused)}"
            self.diagnostics.add(rules.UNUSED, self.places[unused[0]], message, "use or remove them")
        if inspected := [name for name, given in self._attributes.items() if "interval" in given]:
            message = f"`interval` has no effect, since nothing is inspected or repaired: {listed(inspected)}"
            self.diagnostics.add(rules.UNUSED, self.places[inspected[0]], message, "remove it")
        for name, gate in of_kind(tree, "spare").items():
            keyword = self._keywords[name]
            for part in below(tree, gate.children[1:]):
                dormancy, is_typed = tree[part].dormancy, "dorm" in self._attributes.get(part, ())
                # Within a cold subtree, a typed `dorm` marks a part that stays powered.
                too_warm = keyword == "csp" and dormancy > 0 and (part in gate.children or not is_typed)
                contradicts = too_warm or (keyword == "hsp" and dormancy < 1)
                if tree[part].rate and (contradicts or (keyword == "wsp" and not is_typed)):
                    message = f"only `dorm` counts, not `{keyword}`: this spare waits at dorm={dormancy:g}"
                    fix = "give dorm=0 for a cold spare and dorm=1 for a hot one, or call the gate `spare`"
                    self.diagnostics.add(rules.DORMANCY, self.places[part], message, fix)
