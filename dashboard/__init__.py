"""Internal: the pages, and the command line that starts everything."""

import ctypes
import gc
import os
import platform

# The matrices here are small, and OpenBLAS's idle threads would spin on the cores of others.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Importing, compiling and moving rows make many objects and few cycles.
gc.set_threshold(20_000)
if platform.libc_ver()[0] == "glibc":
    # M_ARENA_MAX: otherwise each thread keeps all the memory that it has ever needed.
    ctypes.CDLL(None).mallopt(-8, 1)
