"""Importing leaves the process as it was; only the entry points tune it."""

import os
import subprocess
import sys

from tests.support.paths import TESTS

_IMPORTS = """
import gc, os, signal, sys
import numba, numpy
from numba.core.runtime import nrtdynmod

def state():
    libraries = numba.config.CACHE_DIR, nrtdynmod.compile_nrt_functions, numpy.geterr()
    return gc.get_threshold(), dict(os.environ), signal.getsignal(signal.SIGINT), libraries

before = state()
import spreadwatch
from engine.jobs.registry import all_analytics
all_analytics()
assert state() == before
assert not {"dash", "flask", "statsmodels", "arch"} & set(sys.modules)
import dashboard.web.app, dash_mantine_components
assert dash_mantine_components.Card and gc.get_threshold() == before[0]
"""
_COMMAND = """
import os, sys
from dashboard.cli import main
assert "numpy" not in sys.modules  # Or it would be too late to limit its threads.
sys.argv[1:] = ["--help"]
try:
    main()
finally:
    assert os.environ["OPENBLAS_NUM_THREADS"] == "1"
"""


def run(script):
    env = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=TESTS.parent, env=env, capture_output=True, check=False)
    return done.returncode, done.stderr.decode()


def test_importing_changes_nothing():
    assert run(_IMPORTS) == (0, "")


def test_the_command_tunes_its_process_in_time():
    assert run(_COMMAND) == (0, "")
