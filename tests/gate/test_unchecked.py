"""A pass says which requirements it does not cover."""

import json
import re

import pytest
from lxml import etree
from typer.testing import CliRunner

import mbsa
from mbsa.cli.app import create_app
from tests.models import Bench, codes


@pytest.fixture
def path(tmp_path):
    bench = Bench(tmp_path)
    bench.part("pump", 1e-4)
    bench.model.requirement("S1", "No single failure")
    bench.model.requirement("R2", parts=[bench.vehicle["pump"]], limit=0.5)
    bench.check("pump")
    return bench.path


def output(command, *arguments):
    done = CliRunner().invoke(create_app(command), [command, *map(str, arguments)])
    assert done.exit_code == 0
    return done.stdout


@pytest.mark.parametrize("form", ["text", "json", "junit", "sarif", "markdown", "html"])
def test_every_format_lists_them(path, form):
    assert "No single failure" in output("check", path, "--no-write", "-f", form)
    assert "No single failure" in output("diff", path, path, "-f", form)


def test_they_are_counted(path):
    assert "PASS: 2 pass; 1 not checked" in output("check", path, "--no-write")
    assert [each.id for each in mbsa.check(path, write=False).unchecked] == ["S1"]
    suites = etree.fromstring(output("check", path, "--no-write", "-f", "junit").encode())
    assert (suites.get("skipped"), suites[0].get("skipped")) == (None, "1")
    for _ in ("solved", "from the cache"):
        (version,) = json.loads(output("batch", path, "-f", "json"))["versions"]
        assert [each["id"] for each in version["unchecked"]] == ["S1"]


def test_a_lost_limit_gets_a_warning(path):
    assert not mbsa.check(path).diagnostics
    path.write_text(re.sub("<UDP:UdpProbability .*", "", path.read_text(), count=1))
    result = mbsa.check(path, write=False)
    assert codes(result) == ["limit-lost"] and [each.id for each in result.unchecked] == ["S1", "R2"]
