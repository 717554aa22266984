import gzip
import json
import math

import pytest

from mbsa.core.diagnostics import InputError
from mbsa.formats.galileo.reader import read_galileo
from tests.support import close_to, run

EVENTS = "A lambda=1; B lambda=2; C lambda=3;"


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("T lambda=1 cov=0.9;", "unsupported", "cov=0.9"),
        ("T lambda=1 res=0.5;", "unsupported", "res=0.5"),
        ("T lambda=1 repair=2;", "unsupported", "repair=2"),
        ("T shape=2 rate=1;", "unsupported", "Weibull"),
        ("T lambda=1 drom=0;", "unsupported", "drom=0"),
        (f"T pand-excl A B; {EVENTS}", "unsupported", "pand-excl"),
        (f"T or S C; S seq A B; {EVENTS}", "unsupported", "no output"),
        (f"T and A B; S seq A B; F fdep C B; {EVENTS}", "unsupported", "held back"),
        (f"T and G H; G spare A B; H spare A C; {EVENTS}", "unsupported", "primary"),
        (f"T 2of4 A B C; {EVENTS}", "malformed", "3 children"),
        ("T lambda=1,5;", "malformed", "'1,5'"),
        ("T lambda=1 dorm=2;", "malformed", "from 0 to 1"),
        ("T lambda=1 prob=0.1;", "malformed", "either"),
        (f"T and A B {EVENTS}", "malformed", "`;` missing"),
        ("T lambda=1", "malformed", "no `;`"),
        ("T lambda=1; /* ", "malformed", "never closed"),
        ("T lambda=1; T lambda=2;", "duplicate", "already defined"),
        (f"T and A D; {EVENTS}", "undefined", "'D'"),
    ],
)
def test_what_would_be_misread_is_refused_by_name(text, code, words):
    with pytest.raises(InputError) as refused:
        read_galileo("tree.dft", f"toplevel T;\n{text}")
    assert {(found.code, found.location.line) for found in refused.value.diagnostics} == {
        (f"galileo-{code}", 2)
    }
    assert words in str(refused.value)


@pytest.mark.parametrize(
    ("text", "code"),
    [("T csp A B; A lambda=1; B lambda=1;", "dormancy"), (f"T and A B; {EVENTS}", "unused")],
)
def test_warnings(text, code):
    assert [found.code for found in read_galileo("", f"toplevel T; {text}").warnings] == [f"galileo-{code}"]


def test_the_command_on_a_packed_windows_file_with_a_what_if(tmp_path):
    path = tmp_path / "tree.txt.gz"
    text = 'toplevel "T"; // both\r\n"T" and "pump a" b;\r\n"pump a" lambda = 5;\r\nb prob=0.5;\r\n'
    path.write_bytes(gzip.compress(text.encode("utf-16")))
    done = run("fta", path, "--mission-time", 2, "--set", "pump a.lambda=1", "--mttf", "--format", "json")
    (top,) = json.loads(done.stdout)["tops"]
    assert (done.returncode, top["mttf"], top["cut_set_count"]) == (0, "inf", 1)
    assert top["probability"] == close_to((1 - math.exp(-2)) / 2)
