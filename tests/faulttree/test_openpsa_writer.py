import math
import random
import shutil
import subprocess

import numpy as np
import pytest
from lxml import etree

from mbsa.analysis.fault_tree import BasicEvent, EventGroup, FaultTree, Gate, HouseEvent
from mbsa.analysis.tree_to_logic import to_logic
from mbsa.core.settings import Settings
from mbsa.formats.openpsa.reader import read_openpsa
from mbsa.formats.openpsa.writer import to_openpsa
from mbsa.solvers.faulttree.engine import Analysis
from mbsa.solvers.faulttree.quantify import quantify
from tests.support import close_to

NAMES = ["nav.imu[1]", "nav.imu[1]", "<&>\x01", "", "3-way--valve-", "Größe", "泵"]
GROUPS = [
    {"model": "beta", "factors": [0.1]},
    {"model": "mgl", "factors": [0.2, 0.3]},
    {"model": "alpha", "factors": [0.9, 0.07, 0.03]},
    {"model": "alpha", "factors": [0.9, 0.07, 0.029], "staggered": True},
]


def awkward_tree(seed):
    rng = random.Random(seed)
    members = [BasicEvent(name=rng.choice(NAMES), law="exponential", rate=0.002) for _ in range(3)]
    events = [
        *members,
        BasicEvent(name=rng.choice(NAMES), law="weibull", scale=300, shape=1.5, delay=20),
        BasicEvent(name=rng.choice(NAMES), probability=0.3, label="a\nlabel"),
        HouseEvent(name="house", state=seed % 2 == 0),
    ]
    for _ in range(seed % 6):
        kind = rng.choice(["and", "or", "at_least", "xor", "not"])
        inputs = [events[-1], *rng.sample(events[:-1], 0 if kind == "not" else rng.randint(0, 3))]
        events.append(Gate(name=rng.choice(NAMES), kind=kind, minimum=rng.randint(0, 3), inputs=inputs))
    group = EventGroup(name="group", members=members, **GROUPS[seed % 4])
    top = events[-1] if seed % 6 else events[0]
    return FaultTree(name=f"R{seed}", mission_time=100, top=top, events=events, common_causes=[group])


def probability(tree, time=None):
    compiled = to_logic(tree)
    return Analysis(compiled.logic, compiled.top, Settings()).probability(compiled.probabilities(time))


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    trees = [awkward_tree(seed) for seed in range(48)]
    path = tmp_path_factory.mktemp("export") / "trees.xml"
    path.write_bytes(to_openpsa(trees))
    return path, {tree.name: close_to(probability(tree), 1e-5) for tree in trees}


def test_we_read_back_what_we_write(exported):
    path, expected = exported
    model = read_openpsa([path])
    assert {top.name: top.probability for top in quantify(model.tree, model.tops, Settings())} == expected


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
def test_scram_accepts_the_export_and_agrees(exported):
    path, expected = exported
    done = subprocess.run(
        ["scram", "--probability", "1", "--ccf", "1", path], capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr
    tops = etree.fromstring(done.stdout).iter("sum-of-products")
    assert {top.get("name"): float(top.get("probability")) for top in tops} == expected


def test_a_tree_is_evaluated_at_many_times_at_once():
    wear = BasicEvent(name="wear", law="weibull", scale=100, shape=2)
    random_failure = BasicEvent(name="random", law="exponential", rate=0.01)
    top = Gate(name="top", inputs=[wear, random_failure])
    tree = FaultTree(top=top, events=[top, wear, random_failure])
    times = [0, 1e-12, 50, 200]
    expected = [-math.expm1(-((t / 100) ** 2) - 0.01 * t) for t in times]
    assert list(probability(tree, np.array(times))) == close_to(expected)
