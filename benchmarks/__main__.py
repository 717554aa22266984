"""`python -m benchmarks [NAME ...]` runs all benchmarks or the named ones; status 1 if a target is missed."""

import importlib
import pkgutil
import sys
import tempfile
from pathlib import Path

import benchmarks

HELPERS = ("__main__", "designs", "family", "launcher", "measure")
NAMES = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name not in HELPERS]
missed = False
for name in sys.argv[1:] or NAMES:
    print(f"\n## {name}\n\n| what | measured | target | met |\n| --- | --- | --- | --- |", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        for figure in importlib.import_module(f"benchmarks.{name}").figures(Path(scratch)):
            met = {True: "yes", False: "NO", None: ""}[figure.met]
            print(f"| {figure.what} | {figure.measured} | {figure.target} | {met} |", flush=True)
            missed |= met == "NO"
sys.exit(missed)
