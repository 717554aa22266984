import contextlib
import math
import operator
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from mbsa.core.workers import Lost, Pool


def test_outcomes_come_in_the_order_of_the_items():
    with Pool(2) as pool:
        assert pool.map(math.factorial, range(6)) == [1, 1, 2, 6, 24, 120]
        assert pool.map(math.factorial, []) == []


def test_an_exception_costs_one_result():
    with Pool(1) as pool:
        first, second = pool.map(math.sqrt, [-1, 4])
    assert first.reason.startswith("ValueError")
    assert second == 2


def test_a_native_abort_costs_one_result():
    with Pool(1) as pool:
        outcomes = pool.map(signal.raise_signal, [signal.SIGCHLD, signal.SIGABRT, signal.SIGCHLD])
    assert outcomes == [None, Lost(f"the worker crashed ({signal.strsignal(signal.SIGABRT)})"), None]


def test_a_hung_job_is_stopped_and_the_pool_goes_on():
    with Pool(1) as pool:
        assert pool.map(time.sleep, [600], time_limit=0.2) == [Lost("the time limit of 0.2 s ran out")]
        assert pool.map(abs, [-3]) == [3]


def test_an_abandoned_run_leaves_no_answer_for_the_next():
    with Pool(2) as pool:
        assert next(pool.run(time.sleep, [600, 0])) == (1, None)
        assert pool.map(abs, [-1, -2]) == [1, 2]


def test_closing_ends_the_processes():
    with Pool(1) as pool:
        (worker,) = pool.map(operator.call, [os.getpid])
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_a_crash_is_reported_with_the_last_words_of_its_own_job():
    with Pool(1) as pool:
        outcomes = pool.map(exec, ["import os; os.write(2, b'earlier')", "import os; os._exit(3)"])
        assert outcomes == [None, Lost("the worker crashed (status 3)")]
        (outcome,) = pool.map(exec, ["import os; os.write(1, b'out of memory'); os._exit(3)"])
    assert outcome == Lost("the worker crashed (status 3): out of memory")


def test_workers_neither_rerun_the_script_nor_import_from_the_working_folder_nor_outlive_it(tmp_path):
    (folder := tmp_path / "models").mkdir()
    for name in ("signal", "threading", "loky", "multiprocessing"):
        (folder / f"{name}.py").write_text("print('imported'); raise SystemExit(1)")
    (script := tmp_path / "script.py").write_text(
        "import operator, os\nfrom mbsa.core.workers import Pool\npool = Pool(1)\n"
        "print(*pool.map(operator.call, [os.getpid]), flush=True)\nos._exit(0)"
    )
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONSAFEPATH"}
    # The pipes close only when every process that has inherited them has ended.
    done = subprocess.run(
        [sys.executable, script], cwd=folder, env=environment, capture_output=True, text=True, timeout=60
    )
    assert done.stdout.strip().isdigit(), done
    with contextlib.suppress(psutil.NoSuchProcess):
        assert psutil.Process(int(done.stdout)).status() == psutil.STATUS_ZOMBIE
