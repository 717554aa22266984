"""Runs a command and reports its cost on standard error.

A child's peak memory starts from its parent's, so the parent has to be as small as this one.
"""

import os
import sys
import time

if __name__ == "__main__":
    quiet = [(os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0)]
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet), 0)
    seconds = time.perf_counter() - start
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(seconds, usage.ru_utime + usage.ru_stime, megabytes, file=sys.stderr)
    print(os.waitstatus_to_exitcode(status), file=sys.stderr)
