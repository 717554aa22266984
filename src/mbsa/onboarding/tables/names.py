"""The names by which a table calls the elements of a model."""

from __future__ import annotations

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable

from mbsa.design.requirements import identity
from mbsa.formats.xmi.model import Element
from mbsa.onboarding.tables.quantities import Unclear, plain


def _closest(name: str, known: Iterable[str]) -> list[str]:
    """The most alike, if there is any. Of equals, one with the same first letter: Moter is Motor, not Voter."""
    found = difflib.get_close_matches(name, known, n=5, cutoff=0)
    return sorted(found, key=lambda x: (-difflib.SequenceMatcher(None, x, name).ratio(), x[:1] != name[:1]))[
        :1
    ]


def nearest(name: str, known: Iterable[str]) -> str:
    """The advice for a name that is not among the known ones."""
    loose = {plain(each): each for each in known if each}
    found = _closest(plain(name), loose)
    return f"did you mean {loose[found[0]]}?" if found else "add it to the model first"


def spellings(element: Element) -> list[str]:
    """Shortest first."""
    pieces = element.qualified_name.split("::")
    dotted = [".".join(pieces[-2:])] if element.metaclass in ("Property", "Port") else []
    qualified = ["::".join(pieces[start:]) for start in reversed(range(len(pieces) - 1))]
    known_as = identity(element)[0] if element.application("SysML", "Requirement") else element.name
    names = dict.fromkeys(name.strip() for name in (known_as, element.name, *dotted, *qualified, element.id))
    return [name for name in names if name]


def split_list(text: str) -> list[str]:
    return [name.strip() for name in re.split(r"[,;\n]", text) if name.strip()]


class ModelNames:
    def __init__(self, elements: Iterable[Element]) -> None:
        self._exact: dict[str, list[Element]] = defaultdict(list)
        self._loose: dict[str, list[Element]] = defaultdict(list)
        for element in dict.fromkeys(elements):
            names = spellings(element)
            for name in names:
                self._exact[name].append(element)
            for name in dict.fromkeys(map(plain, names)):
                self._loose[name].append(element)

    def unique(self, element: Element) -> str:
        """A name that means nothing else, and that a cell and a list can hold."""
        fitting = (name for name in spellings(element) if name.isprintable() and split_list(name) == [name])
        return next((name for name in fitting if self.exactly(name) == [element]), element.id)

    def exactly(self, text: str) -> list[Element]:
        return self._exact.get(text.strip(), [])

    def matching(self, text: str) -> list[Element]:
        return self.exactly(text) or self._loose.get(plain(text), [])

    def find(self, text: str) -> Element:
        found = self.matching(text)
        # "GPS" may mean the block Gps or its one use, gps; only a name spelt exactly means the part.
        blocks = [each for each in found if each.metaclass != "Property"]
        if len(blocks) == 1 and all(each in blocks or each.ref("type") in blocks for each in found):
            return blocks[0]
        if len(found) == 1:
            return found[0]
        if found:
            names = " or ".join(map(self.unique, found[:5]))
            raise Unclear(f"{len(found)} elements are called {text}", f"write {names}")
        close = _closest(plain(text), self._loose)
        raise Unclear(
            f"the model has no {text!r}", nearest(text, (self.unique(self._loose[n][0]) for n in close))
        )

    def identified(self, xmi_id: str, name: str) -> Element:
        """The id counts. The name beside it may be an old one, but not that of something else."""
        found = [each for each in self.exactly(xmi_id) if each.id == xmi_id]
        if not found:
            fix = "delete the row if the element is gone; if it was made anew, empty this cell"
            raise Unclear(f"nothing of this kind in the model has the id {xmi_id}", fix)
        named = self.matching(name)
        if named and found[0] not in named:
            message = (
                f"this is the id of {found[0].qualified_name}, but the row names {named[0].qualified_name}"
            )
            raise Unclear(message, "correct the name, or empty this cell")
        return found[0]
