import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest

from mbsa.core.workers import Pool
from mbsa.gate.batch import run_batch
from mbsa.gate.cache import Cache
from mbsa.gate.config import Config
from mbsa.gate.selection import versions_on_disk
from mbsa.gate.versions import Version
from tests.gate.drafts import commit, mbsa, mbsa_json
from tests.support import SAMPLES, close_to


@dataclass(frozen=True)
class Aborting(Version):
    """Ends its worker as a fault in a native solver does."""

    def open(self, files=None):
        os.abort()


def versions(draft, count):
    os.mkdir("versions")
    shutil.copy("UDP.profile.uml", "versions")
    for number in range(1, count + 1):
        shutil.copy(draft.gps_rate(number / 1000).path, f"versions/v{number}.uml")
    return versions_on_disk(["versions"])


def test_a_crash_and_a_missing_file_are_one_row_each_and_a_crash_is_not_cached(draft, tmp_path):
    line = [Aborting("crash", Path("new.uml")), *versions_on_disk(["absent.uml", "old.uml"])]
    with Pool(1) as pool:
        batch = run_batch(line, lambda _: Config(), pool, cache=Cache(tmp_path / "cache"))
    assert [row.status for row in batch.rows] == [3, 2, 0]
    assert "crashed" in batch.rows[0].problem
    assert not any(b"crashed" in entry.read_bytes() for entry in tmp_path.glob("cache/*/*"))


def test_a_model_past_its_time_limit_is_undecided(draft):
    status, document = mbsa_json("batch", "new.uml", "--model-time-limit", "0.001")
    assert status == 3
    assert "time limit" in document["versions"][0]["error"]


def test_a_changed_linked_file_is_noticed_by_the_cache(draft):
    assert mbsa_json("batch", "new.uml", "--strict")[0] == 0
    Path("UDP.profile.uml").write_text("<<<<<<< HEAD")
    assert mbsa_json("batch", "new.uml", "--strict")[0] == 2


def running(processes):
    """Those that have not ended after a while. A zombie has."""
    return [each for each in psutil.wait_procs(processes, 2)[1] if each.status() != psutil.STATUS_ZOMBIE]


def test_ctrl_c_ends_the_workers_without_a_traceback(draft):
    versions(draft, 30)
    command = [sys.executable, "-m", "mbsa", "batch", "versions", "--jobs", "1"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        while not any(Path(os.environ["XDG_CACHE_HOME"]).glob("mbsa/*")):
            assert process.poll() is None
            time.sleep(0.01)
        children = process.children()
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate()
    assert (process.returncode, errors.strip()) == (130, "")
    assert children and not running(children)


def test_a_cluster_without_our_disk_finishes_when_a_worker_is_killed(draft, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    line, elsewhere = versions(draft, 8), tmp_path_factory.mktemp("elsewhere")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=0, protocol="tcp", **local) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command += ["--no-nanny", "--nthreads", "1"]
        workers = [subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=60)
            with Pool(scheduler=cluster.scheduler_address) as pool:
                batch = run_batch(line, lambda _: Config(), pool, on_done=workers[0].kill)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    expected = [3.8888889e-5 * number for number in range(1, 9)]
    assert [row.results["R1"].value for row in batch.rows] == close_to(expected, 1e-3)


def test_unrelated_models_share_no_table_and_no_history(draft):
    models = [SAMPLES / "spacecraft_pra/spacecraft.uml", SAMPLES / "rc_car/model.uml"]
    shutil.copy(draft.gps_rate(0.05).path, "poor.uml")
    _, document = mbsa_json("batch", *models, "poor.uml", "-j", "1")
    assert document["first_broken"][0] == {
        "requirement": "R1",
        "label": "poor.uml",
        "how": "fail",
        "last_met": None,
    }
    heads = [
        line.split()[2:] for line in mbsa("batch", *models).stdout.splitlines() if line.startswith("version")
    ]
    assert heads == [["R1", "R2"], ["M1", "M2"]]


def test_the_work_tree_continues_its_history(draft):
    commit("first")
    draft.gps_rate(0.05)
    assert mbsa_json("batch", "HEAD:new.uml", "new.uml")[1]["first_broken"][0]["last_met"] == "HEAD:new.uml"


def test_the_headline_says_why_a_met_version_is_turned_away(draft):
    assert mbsa("batch", "new.uml", "--verify", "-f", "markdown").stdout.startswith(
        "### 1 version: 1 pass (stale)"
    )
    draft.waive("R99")
    assert "1 pass (refused for warnings)" in mbsa("batch", "new.uml", "--strict").stdout


@pytest.mark.parametrize("form", ["markdown", "html", "csv", "text"])
def test_bad_input_leaves_no_earlier_report(draft, form):
    Path("report").write_text("1 pass")
    os.mkdir("empty")
    assert mbsa("batch", "empty", "-f", form, "-o", "report").exit_code == 2
    assert "NOT CHECKED" in Path("report").read_text()
