"""Internal: the pages, and the command line that starts everything."""

import ctypes
import gc
import os
import platform

# The matrices here are small, and OpenBLAS's idle threads would spin on the cores of others.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Importing, compiling and moving rows make many objects and few cycles.
gc.set_threshold(20_000)
# Unless told otherwise, glibc lets each thread keep all the memory that it has ever needed.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
if platform.libc_ver()[0] == "glibc":
    for _setting in (
        (_M_ARENA_MAX, 1),
        (_M_MMAP_THRESHOLD, 6 << 20),
        (_M_TRIM_THRESHOLD, 24 << 20),
    ):
        ctypes.CDLL(None).mallopt(*_setting)
