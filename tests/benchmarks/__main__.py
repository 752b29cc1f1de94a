"""Runs every benchmark, or those whose names contain one of the arguments. * matches anything."""

import os
import platform
import sys
from fnmatch import fnmatch


def is_wanted(benchmark, words):
    name = benchmark.__name__
    if getattr(benchmark, "only_by_name", False):
        return name in words
    return any(fnmatch(name, f"*{word}*") for word in words or [""])


if __name__ == "__main__":
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = "1"
    from engine.discovery import collect
    from tests.benchmarks.rig import CLEANING_UP

    every = collect("tests.benchmarks", "BENCHMARKS")
    if not (wanted := [one for one in every if is_wanted(one, sys.argv[1:])]):
        sys.exit(f"Choose from: {', '.join(one.__name__ for one in every)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with CLEANING_UP:
        for benchmark in wanted:
            print(f"\n{benchmark.__name__}: {benchmark.__doc__}", flush=True)
            for line in benchmark():
                print(f"  {line}", flush=True)
