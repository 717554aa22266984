"""The samples of the last release, with the verdicts that it stored in them, and the bounds that it gave."""

import json
import tarfile
from pathlib import Path

import pytest

from tests.gate.drafts import by_id, mbsa_json

ARCHIVE = Path(__file__).with_name("released_samples.tar.xz")
with tarfile.open(ARCHIVE) as archive:
    RESULTS = json.load(archive.extractfile("results.json"))


@pytest.fixture
def released(tmp_path):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.mark.parametrize("sample", RESULTS)
def test_the_values_stay_and_the_stored_verdicts_are_accepted(released, sample):
    _, document = mbsa_json("check", released / sample, "--verify")
    assert (document["stale"], by_id(document).keys()) == (False, RESULTS[sample].keys())
    for name, (verdict, lower, upper) in RESULTS[sample].items():
        found = by_id(document)[name]
        assert found["verdict"] == verdict
        assert max(lower, found["lower"]) <= min(upper, found["upper"]) * (1 + 1e-9), name


def test_a_released_verdict_goes_stale_when_a_rate_moves(released):
    path = released / "spacecraft_pra" / "equation1.uml"
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace('failureRate="2e-06"', 'failureRate="2.001e-06"'), encoding="utf-8")
    assert mbsa_json("check", path, "--verify")[1]["stale"] is True
