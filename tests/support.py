"""Paths and helpers that all tests share."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "sample_models"
CORPUS = ROOT.parent / "shared" / "corpus"
DELIVERY = SAMPLES / "uav_delivery" / "delivery.uml"
needs_corpus = pytest.mark.skipif(
    not CORPUS.is_dir(), reason="the reference corpus is not beside the project"
)


def close_to(expected, tolerance=1e-9):
    """Relative only: pytest's default absolute tolerance would accept any tiny probability."""
    return pytest.approx(expected, rel=tolerance, abs=0)


def run(*arguments, **options):
    """The real command in its own process."""
    command = [sys.executable, "-m", "mbsa", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def run_json(*arguments, **options):
    return json.loads(run(*arguments, "--format", "json", **options).stdout)
