"""The real command on damaged files, and with little memory. `make mutations` does the same at length."""

import os
import signal
import subprocess
import sys

import pytest

from mbsa.cli import console
from tests.support import ROOT, close_to, run_json
from tools.mutations.survival import OWN_FILES, fault

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and ulimit -v")
COUNT = 300 if os.environ.get("CI") else 24


def two_gigabytes():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (2_000_000 * 1024,) * 2)


def test_damaged_files_with_little_memory():
    command = [sys.executable, "-m", "tools.mutations.survival", str(COUNT)]
    done = subprocess.run(
        command, cwd=ROOT, preexec_fn=two_gigabytes, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0 and f"{COUNT} mutations, 0 faults" in done.stdout, done.stdout + done.stderr


def test_what_counts_as_a_fault():
    assert fault(2, "error [bad-value]: no number") is None
    assert all(
        [fault(-signal.SIGABRT, ""), fault(-signal.SIGXCPU, ""), fault(3, "error [internal-fault]: x")]
    )


def test_a_fault_tree_with_little_memory():
    tops = run_json("fta", OWN_FILES / "leak.opsa.xml", "--gate", "stuck", preexec_fn=two_gigabytes)["tops"]
    assert [each["probability"] for each in tops] == [close_to(1 - 0.998 * 0.9995)]


def test_a_run_that_is_killed_leaves_no_older_report(tmp_path):
    (report := tmp_path / "report.txt").write_text("PASS")
    with console.guarded(output=report):
        assert report.read_text() == ""  # This is what a signal or an abort would leave.
