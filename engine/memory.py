"""Makes glibc's allocator give memory back. With any other, these do nothing."""

import ctypes
import platform
import time

_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_SECONDS_BETWEEN_RELEASES = 3
_released_at = [0.0]


def limit_hoarding() -> None:
    """Unless told otherwise, each thread keeps all the memory that it has ever needed."""
    limits = {_M_ARENA_MAX: 1, _M_MMAP_THRESHOLD: 6 << 20, _M_TRIM_THRESHOLD: 24 << 20}
    if _GLIBC:
        for setting in limits.items():
            _GLIBC.mallopt(*setting)


def release() -> None:
    """The holes in the heap too, which `free` keeps. Not often: they must be paged in again."""
    if _GLIBC and time.monotonic() > _released_at[0] + _SECONDS_BETWEEN_RELEASES:
        _released_at[0] = time.monotonic()
        _GLIBC.malloc_trim(0)
