"""What can be tried of Windows elsewhere: the dependencies, the calls that it lacks, and doing without Storm."""

import os
import re
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

import mbsa
from mbsa.core.diagnostics import Undecided
from mbsa.formats.xmi.saving import save_files
from mbsa.solvers.markov import storm
from tests.support import DELIVERY, ROOT, SAMPLES

POSIX_ONLY = re.compile(
    r"^(import|from) (fcntl|resource|pwd|grp|termios|pty)\b|pass_fds|preexec_fn|start_new_session"
    r"|\bos\.(fork|fchmod|chown|getuid|killpg|setsid|sysconf|uname|nice|O_NO\w+|O_NONBLOCK)\b"
    r"|\bsignal\.(SIGKILL|SIGALRM|SIGPIPE|alarm|setitimer)|[\"']/(tmp|dev|proc)/",
    re.M,
)


@pytest.fixture
def without_storm(monkeypatch):
    for name in [name for name in sys.modules if name.startswith(("stormpy.", "dd."))] + ["stormpy", "dd"]:
        monkeypatch.setitem(sys.modules, name, None)


@pytest.mark.parametrize(
    ("platform", "system", "machine", "absent"),
    [
        ("win32", "Windows", "AMD64", {"stormpy", "dd"}),
        ("darwin", "Darwin", "arm64", {"dd"}),
        ("linux", "Linux", "aarch64", {"sysml", "dd"}),
        ("linux", "Linux", "x86_64", set()),
    ],
)
def test_each_platform_asks_only_for_packages_that_have_wheels_for_it(platform, system, machine, absent):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needs = [Requirement(each) for each in project["dependencies"]]
    environment = {"sys_platform": platform, "platform_system": system, "platform_machine": machine}
    left_out = {each.name for each in needs if each.marker and not each.marker.evaluate(environment)}
    assert left_out == absent & {each.name for each in needs}


def test_the_source_calls_nothing_that_windows_lacks():
    texts = {path: path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.py")}
    texts = {path: text for path, text in texts.items() if "sys.platform" not in text}  # These ask first.
    found = [(path.name, hit[0]) for path, text in texts.items() for hit in POSIX_ONLY.finditer(text)]
    assert found == []


def test_a_file_is_replaced_without_the_calls_that_keep_its_owner(tmp_path, monkeypatch):
    for name in ("fchown", "fchmod"):
        monkeypatch.delattr(os, name, raising=False)
    (path := tmp_path / "model.uml").write_bytes(b"old")
    save_files({path: b"new"}, {path: b"old"})
    assert path.read_bytes() == b"new"


def test_storm_says_that_it_is_missing(without_storm):
    assert not storm.is_installed()
    with pytest.raises(Undecided, match="stormpy is not installed"):
        storm.build("dtmc", [])


@pytest.mark.parametrize(
    "sample",
    [
        "abort_trigger/launcher.uml",
        "rc_car/model.uml",
        "spacecraft_pra/spacecraft.uml",
        "uav_delivery/delivery.uml",
    ],
)
def test_the_samples_pass_without_storm(without_storm, sample):
    assert mbsa.check(SAMPLES / sample, write=False).verdict == "pass"


def test_what_only_storm_can_do_is_undecided_with_the_reason(without_storm):
    (first, *_) = mbsa.check(
        DELIVERY, write=False, settings=mbsa.Settings(reduce=False, max_states=10**9)
    ).requirements
    assert first.verdict == "undecided"
    assert "stormpy is not installed" in first.reason
