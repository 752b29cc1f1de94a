"""What the unusual-move rule catches, on simulated spreads."""

import numpy as np
import pandas as pd

from engine.alerts.rules.group_moves import is_issuer_move
from engine.models.surveillance.groups import forecast_deviations, median_moves
from engine.models.surveillance.scores import is_unusual
from tests.support.surveillance import as_quotes, entries, gjr_path

_PATHS, _DAYS = 40, 3000
_ISSUER_DAYS = 50_000
_JUMP_DAYS = np.arange(1000, _DAYS, 450)  # Each jump has left the pool before the next.


def _flags(found, rate):
    return is_unusual(*(found[name] for name in ("score", "rank", "pool", "nu")), rate)


def detection_rates():
    """Unusual moves: the share of planted widenings that is caught, and of calm moves flagged."""
    rng = np.random.default_rng(0)
    paths = [gjr_path(rng, _DAYS) for _ in range(5 * _PATHS)]
    for size in (2, 3, 4, 5, 6, 8):
        caught = {0.005: [], 0.01: [], 0.02: []}
        for spread, deviation in paths:
            steps = np.diff(np.log(spread), prepend=0)
            steps[_JUMP_DAYS] = size * deviation[_JUMP_DAYS]
            found = entries(np.exp(steps.cumsum() + 5))
            is_jump = np.isin(found["day"], as_quotes(spread).day[_JUMP_DAYS])
            for rate, hits in caught.items():
                hits += _flags(found, rate)[is_jump].tolist()
        rates = ", ".join(f"{np.mean(hits):.0%} at {rate:.1%}" for rate, hits in caught.items())
        yield f"A move of {size} true deviations, {len(caught[0.01]):,} times: {rates}"
    for stale in (0.0, 0.6, 0.8):
        scored = [entries(gjr_path(rng, 5000, stale)[0]) for _ in range(_PATHS)]
        calm = np.concatenate([_flags(found, 0.01)[found["pool"] > 0] for found in scored])
        yield f"No jumps, {stale:.0%} of days unchanged: {calm.mean():.2%} of {len(calm):,} at 1%"


def issuer_alert_rates():
    """Issuer moves: how often a calm issuer alerts, and how often a planted widening does."""
    rng = np.random.default_rng(1)
    day = np.arange(_ISSUER_DAYS)
    is_planted = day % 50 == 49
    for bonds in (3, 12, 60):
        for planted_bp in (0, 5, 10):
            common = rng.standard_t(5, (_ISSUER_DAYS, 1)) * 0.6 + planted_bp * is_planted[:, None]
            noise = rng.normal(0, 2, (_ISSUER_DAYS + 1, bonds))
            moves = (common + np.diff(noise, axis=0)).ravel()
            found = median_moves(np.zeros(len(moves), int), np.repeat(day, bonds), moves)
            rows = pd.DataFrame({"change_bp": found.median, "agreeing": found.agreeing})
            rows["bonds"] = bonds
            rows["score"] = found.median / forecast_deviations(found.group, day, found.median)
            is_raised = is_issuer_move(rows, deviations=3.2, min_bp=3)
            share = is_raised[is_planted].mean() if planted_bp else is_raised.mean()
            yield f"{bonds} bonds, {planted_bp} bp planted: alerts on {share:.2%} of such days"


BENCHMARKS = [detection_rates, issuer_alert_rates]
