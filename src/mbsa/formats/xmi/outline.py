"""Two versions of a model node by node: where they differ, and either one with some differences undone."""

from __future__ import annotations

import copy
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from lxml import etree

from mbsa.formats.xmi.model import Model

Node = Any
# These only repeat what the other end of a reference says, or which nodes an activity holds.
_MIRRORED = {"incoming", "outgoing", "clientDependency", "node"}


@dataclass(frozen=True)
class Difference:
    """One feature of a node or, without a feature, whether and where the node is."""

    key: str
    feature: str = ""


def _xmi_attribute(node: Node, name: str) -> str:
    return next((value for key, value in node.items() if key.endswith(f"}}{name}")), "")


def _local_name(node: Node) -> str:
    return node.tag.rpartition("}")[2]


class Outline:
    """The nodes of a version by key: an element's xmi:id, or an application's base and stereotype."""

    def __init__(self, roots: Mapping[str, Node]) -> None:
        self._roots = roots
        self.former_ids: dict[str, str] = {}
        """The id that a node has in its file, where `align` gave it another."""
        self._index()

    @classmethod
    def of(cls, model: Model) -> Outline:
        return cls({os.path.normpath(each.path): copy.deepcopy(each.root) for each in model.documents})

    def __contains__(self, key: object) -> bool:
        return key in self._nodes

    def _index(self) -> None:
        self._nodes: dict[str, Node] = {}
        self._keys: dict[Node, str] = {}
        self.bases: dict[str, str] = {}
        for root in self._roots.values():
            for node in root.iter(etree.Element):
                key = _xmi_attribute(node, "id")
                if node.getparent() is root and (base := _base(node)):
                    key = f"{base} {_local_name(node)}"
                    self.bases.setdefault(key, base)
                if key and self._nodes.setdefault(key, node) is node:
                    self._keys[node] = key

    def parent(self, key: str) -> str | None:
        return next(
            (self._keys[each] for each in self._nodes[key].iterancestors() if each in self._keys), None
        )

    def tag(self, key: str) -> str:
        """The feature that holds an element, or the stereotype of an application."""
        return _local_name(self._nodes[key])

    def name(self, key: str) -> str:
        return self._nodes[key].get("name", "")

    def kind(self, key: str) -> str:
        """The metaclass where the file gives it, or else the tag."""
        return _xmi_attribute(self._nodes[key], "type").rpartition(":")[2] or self.tag(key)

    def base_of(self, key: str) -> str:
        return self.bases.get(key, key)

    def targets(self, key: str, feature: str) -> list[str]:
        """The keys that a feature names, if it is a reference."""
        return [word.rpartition("#")[2] for word in self.features(key).get(feature, "").split()]

    def is_bookkeeping(self, key: str) -> bool:
        """Stored verdicts, which profiles are applied, and what tools keep for themselves."""
        tag = self.tag(key)
        is_verdict = tag == "Verdict" or (tag, self.name(key)) == ("Profile", "Verdict")
        return is_verdict or tag in ("profileApplication", "eAnnotations", "Extension")

    def place(self, key: str) -> tuple[str | None, str] | None:
        return (self.parent(key), self.tag(key)) if key in self._nodes else None

    def features(self, key: str) -> dict[str, str]:
        """Attributes, and children that have no key of their own, as text."""
        node = self._nodes[key]
        found: dict[str, list[str]] = defaultdict(list)
        for name, value in node.items():
            if not name.endswith("}id"):
                found[_feature_name(name)].append(value)
        for child in node.iterchildren(etree.Element):
            if child not in self._keys:
                found[_local_name(child)].append(_flat(child))
        return {name: " ".join(values) for name, values in found.items() if not name.startswith("base_")}

    def align(self, other: Outline) -> None:
        """Take the other's ids for elements that were made anew with the same name in the same place."""
        renewed: dict[str, str] = {}

        def signature(outline: Outline, key: str) -> tuple[object, ...]:
            features, parent = outline.features(key), outline.parent(key)
            # An association names its own ends, which cannot be matched before it is.
            own = {outline._keys[each]: "own" for each in outline._nodes[key] if each in outline._keys}
            mapped = sorted(
                (name, _renamed(_renamed(value, own), renewed))
                for name, value in features.items()
                if name not in _MIRRORED
            )
            looks = features.get("name") or tuple(mapped) if parent else None
            return (
                renewed.get(parent or "", parent),
                outline.tag(key),
                features.get("xmi:type"),
                looks,
            )

        spare = defaultdict(list)
        for key in other._nodes:
            if key not in self._nodes and key not in other.bases:
                spare[signature(other, key)].append(key)
        # Twice, since a nameless element is known by what it refers to, which may come later in the file.
        for key in [key for key in self._nodes if key not in other._nodes and key not in self.bases] * 2:
            if key not in renewed and (matches := spare.get(signature(self, key))):
                renewed[key] = matches.pop(0)
        if renewed:
            for node in (node for root in self._roots.values() for node in root.iter(etree.Element)):
                node.attrib.update(
                    {name: _renamed(text, renewed) for name, text in node.items() if name != "name"}
                )
            self.former_ids = {new: old for old, new in renewed.items()}
            self._index()

    def differences(self, other: Outline) -> Iterator[Difference]:
        for key in {**other._nodes, **self._nodes}:
            if self.place(key) != other.place(key):
                yield Difference(key)
            if key in self._nodes and key in other._nodes:
                ours, theirs = self.features(key), other.features(key)
                names = [name for name in {**ours, **theirs} if name not in _MIRRORED]
                yield from (Difference(key, name) for name in names if ours.get(name) != theirs.get(name))

    def grafted(self, source: Outline, differences: Iterable[Difference]) -> dict[str, bytes] | None:
        """This version's files with the differences as `source` has them; None if one has no place to go."""
        draft = Outline({name: copy.deepcopy(root) for name, root in self._roots.items()})
        for difference in differences:
            if not (draft._take_feature if difference.feature else draft._take_node)(source, difference):
                return None
        return {name: etree.tostring(root, encoding="utf-8") for name, root in draft._roots.items()}

    def _take_node(self, source: Outline, difference: Difference) -> bool:
        key = difference.key
        node = self._nodes.get(key)
        if node is not None and node.getparent() is not None:
            node.getparent().remove(node)
        if key not in source._nodes:
            return True
        original, parent = source._nodes[key], source.parent(key)
        home = self._nodes.get(parent) if parent else next(iter(self._roots.values()))
        if home is None:
            return False
        if node is None:
            # Children with keys come by differences of their own.
            node = self._nodes[key] = etree.Element(original.tag, original.attrib, original.nsmap)
            node.extend(copy.deepcopy(child) for child in original if child not in source._keys)
        node.tag = original.tag
        try:
            home.append(node)
        except ValueError:
            return False
        return True

    def _take_feature(self, source: Outline, difference: Difference) -> bool:
        node, original, feature = (
            self._nodes[difference.key],
            source._nodes[difference.key],
            difference.feature,
        )
        for name in [name for name in node.attrib if _feature_name(name) == feature]:
            del node.attrib[name]
        node.attrib.update({name: text for name, text in original.items() if _feature_name(name) == feature})
        for child in [child for child in node.iterchildren(f"{{*}}{feature}") if child not in self._keys]:
            node.remove(child)
        node.extend(
            copy.deepcopy(each)
            for each in original.iterchildren(f"{{*}}{feature}")
            if each not in source._keys
        )
        return True


def _feature_name(attribute: str) -> str:
    return re.sub(r"^\{.*\}", "xmi:", attribute)


def _base(node: Node) -> str:
    written = [value for name, value in node.items() if name.startswith("base_")]
    linked = [
        _flat(child) for child in node.iterchildren(etree.Element) if _local_name(child).startswith("base_")
    ]
    return next((value.rpartition("#")[2] for value in written + linked), "")


def _flat(node: Node) -> str:
    if reference := node.get("href") or _xmi_attribute(node, "idref"):
        return reference
    values = [value for name, value in sorted(node.items()) if not name.startswith("{")]
    return " ".join(
        filter(None, [*values, (node.text or "").strip(), *map(_flat, node.iterchildren(etree.Element))])
    )


def _renamed(text: str, renewed: Mapping[str, str]) -> str:
    return re.sub(r"[^\s#]+", lambda word: renewed.get(word[0], word[0]), text)
