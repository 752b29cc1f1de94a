"""Internal: the pages, and the command line that starts everything."""

import gc
import os

# The matrices here are small, and OpenBLAS's idle threads would spin on the cores of others.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Importing, compiling and moving rows make many objects and few cycles.
gc.set_threshold(20_000)
