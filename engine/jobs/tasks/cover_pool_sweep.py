"""Exact simulations of a programme over the grid of correlations and replacements."""

import json
import os
from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from engine.jobs.tasks import TaskKind
from engine.models.cover_pools.programme import Programme
from engine.models.cover_pools.questions import CORRELATIONS, replacement_steps
from engine.models.cover_pools.simulation import simulate

_VERSION = 1  # Raise it when the numbers change, so that stored sweeps are not shown again.


def sweep_arguments(of: Programme, paths: int) -> str:
    """Without the two terms that are swept, so that cases that differ in them share a sweep."""
    terms = vars(replace(of, correlation=0.0, replacements=0))
    plain = {name: np.asarray(value).tolist() for name, value in terms.items()}
    return json.dumps({"version": _VERSION, "paths": paths, "programme": plain})


def _sweep(arguments: str, report: Callable[[float], None]) -> str:
    given = json.loads(arguments)
    terms = {n: np.array(v) if isinstance(v, list) else v for n, v in given["programme"].items()}
    of, threads = Programme(**terms), min(os.cpu_count() or 1, 2)  # type: ignore[arg-type]
    cells, estimates = list(product(CORRELATIONS, replacement_steps(of))), []
    for correlation, replacements in cells:
        case = replace(of, correlation=correlation, replacements=replacements)
        estimates.append(simulate(case, given["paths"], threads=threads))
        report(len(estimates) / len(cells))
    return json.dumps(estimates)


SWEEP = TaskKind("cover-pool sweep", _sweep)
TASKS = [SWEEP]
