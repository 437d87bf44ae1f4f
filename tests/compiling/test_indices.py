"""The engine checks no indices, so one run with numba's checks on stands in for that."""

import os
import subprocess
import sys

import pytest
from support import ROOT


@pytest.mark.slow
def test_no_index_is_out_of_bounds_on_random_networks():
    arguments = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", ROOT / "tests" / "indices.py"]
    done = subprocess.run(arguments, env={**os.environ, "NUMBA_BOUNDSCHECK": "1"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
