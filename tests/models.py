"""Small models for tests: a vehicle that flies one phase of ten hours."""

import math
import shutil

import pytest

import mbsa
from mbsa.modelling import ModelBuilder
from tests.support import DELIVERY

HOURS = 10


def fails(rate, hours=HOURS):
    return -math.expm1(-rate * hours)


class Bench:
    def __init__(self, folder):
        self.path = folder / "bench.uml"
        self.model = ModelBuilder("Bench")
        self.vehicle = self.model.block("Vehicle")
        self.mission = self.model.mission(system=self.vehicle, time_unit="h")
        self.phases = []

    def block(self, name, rate=None, required=None, **more):
        block = self.model.block(name, failure_rate=rate, **more)
        block.port("in", "in", required=required)
        block.port("out", "out")
        return block

    def part(self, name, rate=None, count=1, required=None, into=None, **more):
        return (into or self.vehicle).part(name, self.block(name.title(), rate, required, **more), count)

    def fly(self, *phases):
        self.phases = phases or [self.mission.phase("fly", HOURS)]
        self.mission.sequence(self.mission.start, *self.phases, self.mission.end)

    def check(self, *parts, **requirement):
        """One requirement on each of the named parts."""
        if not self.phases:
            self.fly()
        for part in parts:
            self.model.requirement(part, parts=[self.vehicle[part]], **{"limit": 0.99, **requirement})
        return mbsa.check(self.model.save(self.path), write=False)

    def errors(self, *parts, **requirement):
        with pytest.raises(mbsa.InputError) as raised:
            self.check(*parts, **requirement)
        return [found for found in raised.value.diagnostics if found.severity == "error"]


def codes(found):
    return sorted({each.code for each in getattr(found, "diagnostics", found)})


def delivery(folder, *replacements):
    """A copy of the sample with some of its text replaced."""
    shutil.copy(DELIVERY.with_name("UDP.profile.uml"), folder)
    text = DELIVERY.read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / DELIVERY.name).write_text(text, encoding="utf-8")
    return folder / DELIVERY.name
