"""The `mbsa` command. Only this package prints or exits."""

from __future__ import annotations

import gc
import os
import sys


def main() -> None:
    # Starting BLAS threads costs more than they save on matrices of our size.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A model is many long-lived objects, which the default thresholds would scan over and over.
    gc.set_threshold(200_000, 20, 50)
    from mbsa.cli.app import create_app

    try:
        create_app("".join(sys.argv[1:2]))(prog_name="mbsa")
    finally:
        # Spares the collections at exit, which would free only what the system frees anyway.
        gc.freeze()
