"""Runs every benchmark, or those whose names contain one of the arguments."""

import os
import platform
import sys

if __name__ == "__main__":
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = "1"
    from engine.discovery import collect

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for benchmark in collect("tests.benchmarks", "BENCHMARKS"):
        if any(word in benchmark.__name__ for word in sys.argv[1:] or [""]):
            print(f"\n{benchmark.__doc__}")
            for line in benchmark():
                print(f"  {line}", flush=True)
