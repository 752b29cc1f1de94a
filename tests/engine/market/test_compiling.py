"""Each test runs a small copy of the engine in new processes, as after a restart."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support.paths import TESTS

CALLEE = """
from engine.market.arrays import kernel
from engine.models.constants import STEP

@kernel
def inner(x):
    return x + STEP
"""
CALLER = """
from engine.market.arrays import kernel
from engine.models.callee import inner

@kernel
def outer(x):
    return 2 * inner(x)
"""
RUN = """
import json, os, numba
before = numba.config.CACHE_DIR, dict(os.environ)
from {module} import outer
assert (numba.config.CACHE_DIR, dict(os.environ)) == before
print(json.dumps([outer(1.0), "loaded" if outer.stats.cache_hits else "compiled"]))
"""


@pytest.fixture
def models(tmp_path):
    market = tmp_path / "engine" / "market"
    market.mkdir(parents=True)
    for name in ("arrays.py", "compiling.py"):
        shutil.copy(TESTS.parent / "engine" / "market" / name, market)
    (tmp_path / "engine" / "__init__.py").touch()
    folder = tmp_path / "engine" / "models"
    folder.mkdir()
    (folder / "constants.py").write_text("STEP = 1")
    (folder / "callee.py").write_text(CALLEE)
    (folder / "caller.py").write_text(CALLER)
    return folder


@pytest.fixture
def run(tmp_path, models):
    def run(module="engine.models.caller", **variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        command = [sys.executable, "-B", "-c", RUN.format(module=module)]
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))

    return run


def test_a_kernel_is_cached_until_a_callee_or_constant_in_another_file_changes(run, models):
    assert run() == [4.0, "compiled"]
    assert run() == [4.0, "loaded"]
    (models / "callee.py").write_text(CALLEE.replace("x + STEP", "x + 2 * STEP"))
    assert run() == [6.0, "compiled"]
    (models / "constants.py").write_text("STEP = 2")
    assert run() == [10.0, "compiled"]


def test_a_kernel_outside_the_hashed_source_is_not_cached(run, tmp_path):
    (tmp_path / "elsewhere.py").write_text(CALLER)
    assert run("elsewhere") == [4.0, "compiled"]
    assert not list(tmp_path.rglob("*outer*.nbi"))


def test_kernels_run_without_a_cache_if_its_folder_cannot_be_made(run, tmp_path):
    (tmp_path / "cache").write_text("A file blocks the way, even for root.")
    assert run() == [4.0, "compiled"]
    assert not list(tmp_path.rglob("*.nbi"))


def test_numba_may_not_fall_back_on_a_folder_that_could_go_stale(run, tmp_path):
    run()
    (inner_folder,) = (tmp_path / "cache").glob("*/*")
    shutil.rmtree(inner_folder)
    inner_folder.write_text("A file blocks the way, even for root.")
    assert run() == [4.0, "compiled"]
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME is Linux's setting")
def test_the_users_cache_folder_is_the_default_and_loses_only_its_old_kernels(run, tmp_path):
    parent = tmp_path / "home" / "spreadwatch"
    old = parent / "spreadwatch-kernels-old"
    recent = parent / "spreadwatch-kernels-recent"
    unrelated = parent / "unrelated"
    for folder in (old, recent, unrelated):
        folder.mkdir(parents=True)
    os.utime(old, (0, 0))
    os.utime(unrelated, (0, 0))
    run(NUMBA_CACHE_DIR="", XDG_CACHE_HOME=str(tmp_path / "home"))
    assert list(parent.rglob("*outer*.nbi"))
    assert [old.exists(), recent.exists(), unrelated.exists()] == [False, True, True]
