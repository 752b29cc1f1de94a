"""Exact simulations of a programme over the grid of correlations and replacements."""

import json
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from engine.analytics.cover_pools.maps import spread_map_cases
from engine.jobs.tasks import TaskKind
from engine.models.cover_pools.programme import Programme
from engine.models.cover_pools.simulation import simulate

_VERSION = 1  # Raise it when the numbers change, so that stored sweeps are not shown again.
_MAX_THREADS = 2


def sweep_arguments(programme: Programme, paths: int) -> str:
    """Without the two terms that are swept, so that cases that differ in them share a sweep."""
    terms = vars(replace(programme, correlation=0.0, replacements=0))
    plain = {name: np.asarray(value).tolist() for name, value in terms.items()}
    return json.dumps({"version": _VERSION, "paths": paths, "programme": plain})


def _sweep(arguments: str, report_progress: Callable[[float], None]) -> str:
    """As JSON, the spread and its standard error in each cell of the spread map."""
    given = json.loads(arguments)
    terms: dict[str, Any] = {
        name: np.array(value) if isinstance(value, list) else value
        for name, value in given["programme"].items()
    }
    cases = list(spread_map_cases(Programme(**terms)))
    threads = min(os.cpu_count() or 1, _MAX_THREADS)
    estimates = []
    for case in cases:
        estimates.append(simulate(case, given["paths"], threads=threads))
        report_progress(len(estimates) / len(cases))
    return json.dumps(estimates)


SWEEP = TaskKind("cover-pool sweep", _sweep)
TASKS = [SWEEP]
