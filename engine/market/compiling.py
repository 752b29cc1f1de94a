"""Compiling kernels with numba, and keeping the compiled code between runs.

numba notices a change to a kernel's own file, but not to a kernel or constant that it takes from
another. So the cache lies in a folder named by a hash of all the source that kernels can use.
"""

import hashlib
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs

_ENGINE = Path(__file__).resolve().parents[1]
_SOURCE_FOLDERS = (_ENGINE / "market", _ENGINE / "models")
_FOLDER_PREFIX = "spreadwatch-kernels-"
_MAX_UNUSED_SECONDS = 7 * 24 * 3600
# Without the GIL, threads can share a kernel. A division by zero gives inf or NaN, as in NumPy.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# numba makes its settings at run time, so a type checker cannot see them.
_numba_config: Any = numba.config
_config_lock = threading.Lock()


def compile_lazily(function: Callable[..., Any]) -> Any:
    """The function under `numba.njit`, with a cache if one can be written and kept fresh."""
    source = Path(function.__code__.co_filename).resolve()
    is_hashed = any(source.is_relative_to(folder) for folder in _SOURCE_FOLDERS)
    with _config_lock:
        folder = _cache_folder() if is_hashed and not _numba_config.DISABLE_JIT else None
        if folder is not None:
            # numba raises RuntimeError if it finds nowhere to write.
            with suppress(RuntimeError), _numba_cache_in(folder):
                compiled = numba.njit(cache=True, **_OPTIONS)(function)
                # It passes over a read-only folder for one of its own, which could go stale.
                if Path(compiled.stats.cache_path).is_relative_to(folder):
                    return compiled
    return numba.njit(**_OPTIONS)(function)


@contextmanager
def _numba_cache_in(folder: Path) -> Iterator[None]:
    """numba reads this setting as it decorates. Other code in the process keeps its own."""
    before = _numba_config.CACHE_DIR
    _numba_config.CACHE_DIR = str(folder)
    try:
        yield
    finally:
        _numba_config.CACHE_DIR = before


@cache
def _cache_folder() -> Path | None:
    """Under NUMBA_CACHE_DIR, or else the user's cache folder. None if it cannot be made."""
    try:
        parent = _numba_config.CACHE_DIR or platformdirs.user_cache_dir(
            "spreadwatch", appauthor=False
        )
        folder = Path(parent).absolute() / f"{_FOLDER_PREFIX}{_source_hash()}"
        folder.mkdir(parents=True, exist_ok=True)
        folder.touch()  # Its time of change records its last use.
    except (OSError, RuntimeError):  # RuntimeError: the user has no home folder.
        return None
    _remove_unused_folders(folder.parent)
    return folder


def _source_hash() -> str:
    digest = hashlib.sha256()
    for path in sorted(path for folder in _SOURCE_FOLDERS for path in folder.rglob("*.py")):
        digest.update(path.relative_to(_ENGINE).as_posix().encode())
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


def _remove_unused_folders(parent: Path) -> None:
    """By age, since another version of the program may be running from its own folder."""
    for folder in parent.glob(f"{_FOLDER_PREFIX}*"):
        with suppress(OSError):  # Another process may be removing it too.
            if time.time() - folder.stat().st_mtime > _MAX_UNUSED_SECONDS:
                shutil.rmtree(folder)
