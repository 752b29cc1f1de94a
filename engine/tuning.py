"""Settings for a process of Spreadwatch's own. Entry points ask for them; no import does."""

import ctypes
import gc
import os
import platform
import time
from dataclasses import dataclass

# mallopt's options, from malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8
_SECONDS_BETWEEN_RELEASES = 3


@dataclass
class _Allocator:
    glibc: ctypes.CDLL | None = None  # Set once the process is tuned, if it runs on glibc.
    released_at: float = 0.0


_allocator = _Allocator()


def tune_process() -> None:
    """Call it before NumPy is imported."""
    # The matrices here are small, and OpenBLAS's idle threads would spin on the cores of others.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing, compiling and moving rows make many objects and few cycles.
    gc.set_threshold(20_000)
    if platform.libc_ver()[0] == "glibc":
        # Unless told otherwise, each thread keeps all the memory that it has ever needed.
        glibc = _allocator.glibc = ctypes.CDLL(None)
        glibc.mallopt(_M_ARENA_MAX, 1)
        glibc.mallopt(_M_MMAP_THRESHOLD, 6 << 20)
        glibc.mallopt(_M_TRIM_THRESHOLD, 24 << 20)


def release_memory() -> None:
    """Gives back the holes in a tuned process's heap. Not often: they must be paged in again."""
    now = time.monotonic()
    if _allocator.glibc and now > _allocator.released_at + _SECONDS_BETWEEN_RELEASES:
        _allocator.released_at = now
        _allocator.glibc.malloc_trim(0)
