"""OpenErrorPro and OpenEPL XML → DEPM. The rules are tabled in transforms/openerrorpro-to-depm.md."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostics, Location, Rule
from mbsa.formats.openerrorpro import rules
from mbsa.formats.openerrorpro.command_parser import IDENTIFIER
from mbsa.formats.openerrorpro.metamodel import ControlArc, Data, Depm, DepmElement, Failure, Level
from mbsa.formats.openerrorpro.program import DEFAULT_VALUES, INTEGER
from mbsa.formats.xmi.parser import parse_xml

_ATTRIBUTES = {
    "model": {"initial_element", "host", "name"},
    "element": {"name", "time", "repetitions", "compound", "initial"},
    "data": {"name", "values", "initial_value"},
    "control_flow": {"from", "to"},
    "data_flow": {"from", "to"},
    "failure": {"name"},
}
_CHILDREN = {
    "epl": ("model",),
    "openepl": ("model",),
    "model": ("element", "data", "control_flow", "data_flow", "failure"),
    "element": ("cfc", "epc"),
}
_MAX_NESTING = 30


def read_openerrorpro(path: Path, diagnostics: Diagnostics) -> Depm:
    """Raises InputError with all that is wrong in the file's structure."""
    root = parse_xml(path)
    if root.tag not in ("epl", "openepl"):
        message = f"the root element is <{root.tag}>, not <epl> or <openepl>"
        fix = "name a file saved by OpenErrorPro; a SysML model goes to `mbsa check`"
        raise rules.FORMAT.error(Location(str(path), root.sourceline), message, fix)
    depm = _DepmReader(path, diagnostics).read(root)
    diagnostics.raise_errors()
    return depm


def _attribute(node: Any, name: str) -> str:
    return str(node.get(name, "")).strip()


def _text(node: Any) -> str:
    return str(node.xpath("string()")).strip()


def _is_true(node: Any, name: str) -> bool:
    return _attribute(node, name).lower() in ("true", "1")


def _value(text: str) -> str:
    return str(int(text)) if INTEGER.fullmatch(text := text.strip()) else text


class _DepmReader:
    def __init__(self, path: Path, diagnostics: Diagnostics) -> None:
        self._file, self._diagnostics = str(path), diagnostics
        self._depm = Depm(name=path.stem, origin=Location(self._file))
        self._hosted: dict[str, Any] = {}

    def _where(self, node: Any) -> Location:
        return Location(self._file, node.sourceline, _attribute(node, "name") or _attribute(node, "host"))

    def _report(self, rule: Rule, node: Any, message: str, fix: str) -> None:
        self._diagnostics.add(rule, self._where(node), message, fix)

    def read(self, root: Any) -> Depm:
        self._check_vocabulary(root)
        for model in root.findall("model"):
            host = _attribute(model, "host")
            if self._hosted.setdefault(host, model) is not model:
                message = f"a second model has the host '{host}'" if host else "a second model has no host"
                self._report(rules.NESTING, model, message, "give each sub-model a `host` of its own")
        if "" not in self._hosted:
            self._report(rules.NESTING, root, "there is no top model", "add a <model> without `host`")
            return self._depm
        self._level(self._hosted.pop(""), {}, 0)
        for host, model in self._hosted.items():
            message = f"the host '{host}' is no element that the top model leads to"
            self._report(rules.NESTING, model, message, "name a compound element in `host`")
        return self._depm

    def _check_vocabulary(self, node: Any) -> None:
        """A misspelt tag or attribute would silently become a default."""
        known = _CHILDREN.get(node.tag, ())
        for child in node.iterchildren("*"):
            if child.tag not in known:
                fix = f"use {', '.join(known)}" if known else "remove it"
                self._report(rules.FORMAT, child, f"<{child.tag}> has no meaning in <{node.tag}>", fix)
                continue
            allowed = _ATTRIBUTES.get(child.tag, set())
            for name in sorted(set(child.keys()) - allowed):
                fix = f"remove it, or use one of {', '.join(sorted(allowed))}" if allowed else "remove it"
                self._report(rules.IGNORED, child, f"<{child.tag}> has no attribute `{name}`", fix)
            self._check_vocabulary(child)

    def _named(self, model: Any, tag: str) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for node in model.findall(tag):
            name = _attribute(node, "name")
            if not name or name in found or name in ("true", "false"):
                message = f"a second <{tag}> is named '{name}'" if name in found else f"<{tag}> needs a name"
                self._report(rules.NAME, node, message, "give it a name of its own")
            found.setdefault(name, node)
        return found

    def _level(self, model: Any, outer: dict[str, Data], depth: int) -> Level:
        level = Level(origin=self._where(model), name=_attribute(model, "host"))
        self._depm.levels.append(level)
        data = dict(outer)
        for name, node in self._named(model, "data").items():
            declared = self._data(node)
            if name not in outer:
                data[name] = declared
                level.data.append(declared)
            elif set(declared.values or DEFAULT_VALUES) != set(outer[name].values or DEFAULT_VALUES):
                message = f"'{name}' is shared with an outer model, where it has other values"
                self._report(rules.RANGE, node, message, "list the same values, or rename it")
        nodes = self._named(model, "element")
        elements = {name: self._element(node, data, depth) for name, node in nodes.items()}
        level.elements.extend(list(elements.values()))
        marked = [name for name, node in nodes.items() if _is_true(node, "initial")]
        initial = {_attribute(model, "initial_element"), *marked} - {""}
        level.initial = elements.get(initial.pop()) if len(initial) == 1 else None
        if level.initial is None:
            message = "the model has no single initial element"
            self._report(rules.NAME, model, message, "name one of its elements in `initial_element`")
        self._flows(model, level, elements, data)
        for name, node in self._named(model, "failure").items():
            self._depm.failures.append(
                Failure(origin=self._where(node), name=name, expression=_text(node), level=level)
            )
        return level

    def _data(self, node: Any) -> Data:
        listed = node.get("values")
        values = [] if listed is None else list(dict.fromkeys(map(_value, listed.split(","))))
        for value in values:
            if not (INTEGER.fullmatch(value) or IDENTIFIER.fullmatch(value)) or value in ("true", "false"):
                fix = "list names or whole numbers with commas between them, other than true and false"
                self._report(rules.FORMAT, node, f"'{value}' cannot be a value", fix)
        initial = _value(_attribute(node, "initial_value"))
        if initial and initial not in (values or DEFAULT_VALUES):
            message = f"the initial value {initial} is not among the values"
            self._report(rules.RANGE, node, message, f"use one of {', '.join(values or DEFAULT_VALUES)}")
        return Data(
            origin=self._where(node), name=_attribute(node, "name"), values=values, initial_value=initial
        )

    def _number(self, node: Any, name: str, *, whole: bool) -> float:
        text = node.get(name, "1")
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if (1 <= value <= 1e15 and value.is_integer()) if whole else 0 <= value <= 1e100:
            return value
        fix = "give a whole number from 1" if whole else "give a number of 0 or more, with a decimal point"
        self._report(rules.FORMAT, node, f"`{name}` is '{text}'", fix)
        return 1

    def _element(self, node: Any, data: dict[str, Data], depth: int) -> DepmElement:
        element = DepmElement(
            origin=self._where(node),
            name=_attribute(node, "name"),
            time=self._number(node, "time", whole=False),
            repetitions=int(self._number(node, "repetitions", whole=True)),
            control_commands=[_text(command) for command in node.findall("cfc")],
            error_commands=[_text(command) for command in node.findall("epc")],
        )
        if not _is_true(node, "compound"):
            return element
        model = self._hosted.pop(element.name, None)
        if model is None or depth >= _MAX_NESTING:
            message = f"'{element.name}' has no sub-model of its own within {_MAX_NESTING} levels"
            self._report(rules.NESTING, node, message, f'add one <model host="{element.name}">')
            return element
        element.sub_model = self._level(model, data, depth + 1)
        if element.error_commands or element.time != 1:
            message = f"the sub-model of '{element.name}' takes the place of its epc and its time"
            self._report(rules.IGNORED, node, message, "move them into the sub-model")
        return element

    def _flows(
        self, model: Any, level: Level, elements: dict[str, DepmElement], data: dict[str, Data]
    ) -> None:
        flows = {
            (node.tag, _attribute(node, "from"), _attribute(node, "to")): node
            for node in model.iterchildren("control_flow", "data_flow")
        }
        for (tag, source, target), node in flows.items():
            if tag == "control_flow" and source in elements and target in elements:
                arc = ControlArc(origin=self._where(node), source=elements[source], target=elements[target])
                level.arcs.append(arc)
            elif tag == "data_flow" and source in elements and target in data:
                elements[source].outputs.append(data[target])
            elif tag == "data_flow" and source in data and target in elements:
                elements[target].inputs.append(data[source])
            else:
                ends = "two elements" if tag == "control_flow" else "an element and data"
                message = f"the <{tag}> from '{source}' to '{target}' does not join {ends} of this model"
                self._report(rules.NAME, node, message, "correct `from` or `to`")
