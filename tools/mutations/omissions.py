"""Delete or change each element of the samples in turn: a lower risk must never go unremarked.

`python -m tools.mutations.omissions [MODEL ...]`. Either `check` has a new finding, or `diff` reports a regression,
or it names the edit that has lowered the risk. A result that moves must also have a new fingerprint, since the cache
and `--verify` go by that.
"""

import contextlib
import copy
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lxml import etree

import mbsa
from mbsa.core.results import CheckResult, RequirementResult
from mbsa.core.settings import Settings
from mbsa.gate.config import Config
from mbsa.gate.diff import compare
from mbsa.gate.versions import Version
from tools.mutations.survival import sample_models

SETTINGS = Settings(samples=20, relative_error=0.5)
FAULTS = ("unremarked", "same fingerprint")
# A modelling tool deletes a link together with the element at its end.
_ENDS = (
    "client",
    "supplier",
    "source",
    "target",
    "role",
    "general",
    "informationSource",
    "informationTarget",
)
_MIRRORED = ("incoming", "outgoing", "association")
_OTHER_WORD = {"true": "false", "in": "out", "out": "in", "ok": "error", "error": "ok", "during": "before"}


@dataclass(frozen=True)
class Slip:
    """What happens to the element at this place in the file: without an attribute, it is deleted."""

    place: int
    attribute: str | None = None
    value: str | None = None

    def applied_to(self, whole: Any) -> bytes:
        root = copy.deepcopy(whole)
        element = list(root.iter(etree.Element))[self.place]
        if self.attribute is None:
            _delete(root, element)
        elif self.value is None:
            del element.attrib[self.attribute]
        else:
            element.set(self.attribute, self.value)
        return bytes(etree.tostring(root))


def slips(root: Any) -> Iterator[Slip]:
    for place, element in list(enumerate(root.iter(etree.Element)))[2:]:
        yield Slip(place)
        for name, value in element.attrib.items():
            if not name.startswith(("{", "base_")) and name not in _MIRRORED:
                yield Slip(place, name)
                yield from (Slip(place, name, other) for other in _instead_of(value))


def _instead_of(value: str) -> Iterator[str]:
    if value in _OTHER_WORD:
        yield _OTHER_WORD[value]
    elif value.startswith("_") and " " in value:
        yield value.rpartition(" ")[0]  # A list of references loses its last.
    elif value.isdecimal():
        yield from (str(int(value) + step) for step in (1, -1))
    else:
        with contextlib.suppress(ValueError):
            yield from [repr(float(value) * factor) for factor in (0.5, 2)]


def _delete(root: Any, element: Any) -> None:
    """As a modelling tool does it: nothing is left that points to the element."""
    if element.getparent() is None:
        return
    xmi_id = f"{{{root.nsmap['xmi']}}}id"
    gone, orphans = {each.get(xmi_id) for each in element.iter(etree.Element)}, []
    element.getparent().remove(element)
    for each in root.iter(etree.Element):
        for name, value in each.attrib.items():
            kept = [word for word in value.split() if word not in gone]
            if kept and len(kept) < len(value.split()):
                each.set(name, " ".join(kept))
            elif value.split() and not kept:
                del each.attrib[name]
                if name in _ENDS or name.startswith("base_"):
                    orphans.append(each.getparent() if name == "role" else each)
    for orphan in orphans:
        _delete(root, orphan)


class Sweep:
    def __init__(self, sample: Path, folder: Path) -> None:
        self._old, self._new = (
            shutil.copytree(sample.parent, folder / n) / sample.name for n in ("old", "new")
        )
        self.root = etree.parse(sample).getroot()
        self._before = mbsa.check(self._old, write=False, settings=SETTINGS)

    def outcome(self, slip: Slip) -> str:
        self._new.write_bytes(slip.applied_to(self.root))
        try:
            after = mbsa.check(self._new, write=False, settings=SETTINGS)
        except mbsa.InputError:
            return "refused"
        now = {each.id: each for each in after.requirements}
        pairs = [(old, now.get(old.id)) for old in self._before.requirements]
        if any(new and new.fingerprint == old.fingerprint and _is_eased(old, new) for old, new in pairs):
            return "same fingerprint"
        eased = [old.id for old, new in pairs if new is None or _is_eased(old, new)]
        if not eased:
            return "no lower"
        if _codes(after) - _codes(self._before):
            return "warned"
        diff = compare(Version("old", self._old), Version("new", self._new), Config(values=vars(SETTINGS)))
        if diff.regressed:
            return "regression"
        explained = {
            each.old.id for each in diff.changes if each.old and "better" in each.kinds and each.effects
        }
        return "explained" if explained >= set(eased) else "unremarked"

    def describe(self, slip: Slip) -> str:
        line = list(self.root.iter(etree.Element))[slip.place].sourceline
        return f"line {line}, " + (f"{slip.attribute} = {slip.value}" if slip.attribute else "deleted")


def _codes(result: CheckResult) -> Counter[str]:
    return Counter(each.code for each in result.diagnostics)


def _is_eased(old: RequirementResult, new: RequirementResult) -> bool:
    """Whether it has come to pass, or its value is better. Samples have one seed, so they compare too."""
    if old.verdict != "pass" == new.verdict:
        return True
    low, high = (old.value, new.value) if old.claim.at_least else (new.value, old.value)
    return low is not None and high is not None and low < high * (1 - 1e-8)


def main() -> None:
    faults = 0
    for sample in [*map(Path, sys.argv[1:])] or sample_models():
        with tempfile.TemporaryDirectory() as folder:
            try:
                sweep, tally = Sweep(sample, Path(folder)), Counter[str]()
            except mbsa.InputError:
                print(f"{sample}: it has nothing to check")
                continue
            for slip in slips(sweep.root):
                tally[outcome := sweep.outcome(slip)] += 1
                if outcome in FAULTS:
                    faults += 1
                    print(f"{sample}: {sweep.describe(slip)}: {outcome}", flush=True)
        print(f"{sample}: {tally.total()} slips,", dict(tally.most_common()), flush=True)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
