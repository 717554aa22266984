"""The gate knows no method, so one edit must be explained alike under each of them."""

import re
import shutil

import pytest

from tests.gate.drafts import mbsa_json
from tests.support import SAMPLES

MODELS = [
    "abort_trigger/launcher.uml",
    "spacecraft_pra/spacecraft.uml",
    "psam8/model.uml",
    "rc_car/model.uml",
]


@pytest.mark.parametrize("name", MODELS)
def test_higher_rates_are_named_as_the_cause(tmp_path, name):
    old = SAMPLES / name
    new = shutil.copytree(old.parent, tmp_path / "new") / old.name
    rate = r'( (?:failureRate|rate)=")([^"]+)'
    new.write_text(re.sub(rate, lambda found: f"{found[1]}{float(found[2]) * 2}", old.read_text(), count=1))
    status, document = mbsa_json("diff", old, new, "--tolerance", "0")
    causes = [edit for each in document["requirements"] if each["regression"] for edit in each["edits"]]
    assert status == 1
    assert causes
    assert all("rate " in edit["text"].lower() and edit["share"] is not None for edit in causes)
