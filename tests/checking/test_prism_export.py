"""PRISM's parser is stricter than Storm's, so exports are held to its list of keywords."""

import re

import pytest

from tests.gate.drafts import mbsa
from tests.models import delivery

# The keywords of PRISM's languages.
KEYWORDS = """A bool clock const ctmc C double dtmc E endinit endinvariant endmodule endobservables endrewards endsystem
false formula filter func F global G init invariant I int label max mdp min module X nondeterministic observable
observables of Pmax Pmin P pomdp popta probabilistic prob pta rate rewards Rmax Rmin R S stochastic system true U W"""
DECLARED = re.compile(r"^\s*(?:(?:module|formula|const \w+) (\w+)|(\w+) *: *(?:\[|bool)|\[(\w+)\])", re.M)


@pytest.mark.parametrize("flags", [[], ["--no-reduce"]])
def test_no_keyword_is_declared(tmp_path, flags):
    names = {"gps": "clock", "imu": "rate", "battery": "module", "control": "system", "motor": "P"}
    path = delivery(tmp_path, *((f'name="{old}"', f'name="{new}"') for old, new in names.items()))
    options = ["--to", "prism", "-r", "R2", "--set", "R2.stepRange=0:10:100", "-o", tmp_path / "out", *flags]
    assert mbsa("export", path, *options).exit_code == 0
    (model,) = (tmp_path / "out").glob("*.prism")
    declared = {"".join(each) for each in DECLARED.findall(model.read_text())}
    assert len(declared) > 5 and declared.isdisjoint(KEYWORDS.split())
