"""How often the rule on unusual moves fires, against how often it should by chance."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from db.reading import Reader
from engine.alerts.moves import JUDGED, read_moves
from engine.market.arrays import Ints, dates
from engine.models.surveillance.backtest import kupiec
from engine.models.surveillance.scores import judged_by_rank

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Backtest:
    """Both frames count `moves`, their `alerts`, and the alerts `expected` by chance.

    Moves whose pool of earlier scores is too small for the rate are not tested. They are counted
    apart, as `uncalibrated_moves` and `uncalibrated_alerts`.
    """

    rate_pct: float
    by_instrument: pd.DataFrame
    by_month: pd.DataFrame


class Coverage(NamedTuple):
    """Kupiec's test of all calibrated moves together."""

    moves: int
    alerts: int
    expected: float
    rate_pct: float
    likelihood_ratio: float
    p_value: float
    instruments: int
    instruments_rejected: int  # Each by its own test, at 5%.


class Uncalibrated(NamedTuple):
    moves: int
    rate_pct: float


def run_backtest(
    reader: Reader, first: date | None, last: date | None, rate_pct: float
) -> Backtest | None:
    """Judges every stored score again at this false-alarm rate. None if there is no score."""
    moves = read_moves(reader, JUDGED, first, last)
    is_scored = ~np.isnan(moves["score"])
    if not is_scored.any():
        return None
    is_unusual = moves.unusual(rate_pct)
    is_ranked = judged_by_rank(moves["pool"], rate_pct / 100) > 0
    flags = {
        "moves": is_ranked,
        "alerts": is_ranked & is_unusual,
        "uncalibrated_moves": is_scored & ~is_ranked,
        "uncalibrated_alerts": is_unusual & ~is_ranked,
    }

    def totals(groups: pd.DataFrame, group_of_move: Ints) -> pd.DataFrame:
        counts = {
            name: np.bincount(group_of_move[is_counted], minlength=len(groups))
            for name, is_counted in flags.items()
        }
        rows = groups.assign(**counts, expected=counts["moves"] * rate_pct / 100)
        return rows[rows["moves"] + rows["uncalibrated_moves"] > 0]

    day, day_of_move = moves.calendar
    months, month_of_day = np.unique(dates(day).astype("datetime64[M]"), return_inverse=True)
    month_rows = pd.DataFrame({"month": dates(months).astype("datetime64[s]")})
    return Backtest(
        rate_pct=rate_pct,
        by_instrument=totals(moves.instruments[["item", "market"]], moves.instrument),
        by_month=totals(month_rows, month_of_day[day_of_move]),
    )


def instrument_tests(backtest: Backtest) -> pd.DataFrame:
    """With each instrument's `rate_pct`, `kupiec` ratio and `p_value`; NaN if it is untested."""
    rows = backtest.by_instrument
    tested = rows["moves"].where(rows["moves"] > 0)
    ratio, p_value = kupiec(rows["alerts"], tested, backtest.rate_pct / 100)
    return rows.assign(rate_pct=100 * rows["alerts"] / tested, kupiec=ratio, p_value=p_value)


def overall_coverage(backtest: Backtest) -> Coverage | None:
    """None if no move is calibrated."""
    moves = int(backtest.by_month["moves"].sum())
    if not moves:
        return None
    alerts = int(backtest.by_month["alerts"].sum())
    [ratio], [p_value] = kupiec([alerts], [moves], backtest.rate_pct / 100)
    tested = instrument_tests(backtest).query("moves > 0")
    return Coverage(
        moves=moves,
        alerts=alerts,
        expected=backtest.by_month["expected"].sum(),
        rate_pct=100 * alerts / moves,
        likelihood_ratio=ratio,
        p_value=p_value,
        instruments=len(tested),
        instruments_rejected=int((tested["p_value"] < _SIGNIFICANCE).sum()),
    )


def uncalibrated_rate(backtest: Backtest) -> Uncalibrated | None:
    """The share of the uncalibrated moves that were flagged. None if there are none."""
    moves = int(backtest.by_month["uncalibrated_moves"].sum())
    if not moves:
        return None
    return Uncalibrated(moves, 100 * backtest.by_month["uncalibrated_alerts"].sum() / moves)


def expected_of_all_moves(counts: pd.DataFrame, rate_pct: float) -> "pd.Series[float]":
    """For a frame of a backtest: the alerts by chance among its moves, calibrated or not."""
    return (counts["moves"] + counts["uncalibrated_moves"]) * rate_pct / 100
