"""Living under a limit on the address space, as `ulimit -v` and some batch systems set it."""

import contextlib
import ctypes
import sys
from functools import cache
from pathlib import Path

_M_ARENA_MAX = -8


@cache
def _limit() -> int | None:
    if sys.platform != "linux":
        return None
    import resource

    soft = resource.getrlimit(resource.RLIMIT_AS)[0]
    if soft == resource.RLIM_INFINITY:
        return None
    # glibc would otherwise reserve 64 MB for each thread that allocates anything.
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    return soft


def usable_megabytes(wanted: int) -> int:
    """As many as are wanted, but at most a third of those left, since native libraries abort when memory runs out."""
    if (limit := _limit()) is None:
        return wanted
    used = 0
    with contextlib.suppress(OSError, IndexError):
        used = int(Path("/proc/self/status").read_bytes().partition(b"VmSize:")[2].split()[0]) * 1024
    return max(1, min(wanted, (limit - used) // 3 // 2**20))
