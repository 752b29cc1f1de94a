"""Whole runs over the first two years of the usual load's CDS quotes."""

import sys
import time
from functools import cache

from tests.benchmarks.desk_size import on_each_database
from tests.benchmarks.kernels import bootstraps
from tests.benchmarks.rig import USUAL, Rig
from tests.benchmarks.timing import best_seconds, verdict

_TENORS = 8
_RUN = """
import os
from concurrent.futures import ThreadPoolExecutor
from dashboard.cli import main
from engine.jobs import executors
os.environ["PRICING_HELPERS"] = "{}"
if {}:
    pricers.ProcessPoolExecutor = lambda count, *_: ThreadPoolExecutor(count)
main()
"""
# The helpers, and whether they are threads.
_WAYS = {"One thread": (0, False), "Two threads": (1, True), "Two processes": (1, False)}


@cache
def _run(database, way):
    label = way.lower().replace(" ", "-")
    desk = Rig(database, USUAL, f"-{label}", ("issuers", "curves", "cds_quotes"), batches=2)
    command = sys.executable, "-c", _RUN.format(*_WAYS[way])
    return desk.quotes // _TENORS, desk.imported and desk.measure(*command, "run")


def cds_run(database):
    """A whole run over a CDS panel, storage and alerts too, against QuantLib's bootstraps alone."""
    curves, cost = _run(database, "One thread")
    peer = curves * best_seconds(bootstraps(250)[1], 3, time.process_time) / 250
    yield f"{curves:,} curves: {cost}"
    yield f"QuantLib, from the time of 250 of them: {peer:.0f} s"
    share = cost.cpu / peer
    yield f"{share:.2f} of its CPU time {verdict(share <= 0.25, 0.25)} {verdict(share <= 0.1, 0.1)}"


def cds_scaling(database):
    """The same run on one thread, on two, and in two processes as PRICING_HELPERS=1 does it."""
    costs = {way: _run(database, way)[1] for way in _WAYS}
    for way, cost in costs.items():
        yield f"{way}: {cost}; {costs['One thread'].seconds / cost.seconds:.2f} times as fast"


BENCHMARKS = on_each_database(cds_run, cds_scaling)
