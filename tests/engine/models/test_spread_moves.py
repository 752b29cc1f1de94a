import numpy as np
import pandas as pd
import pytest
from scipy import stats

from engine.market.arrays import days, floats
from engine.market.nelson_siegel import Svensson
from engine.models.peer_curves import peer_curve
from engine.models.spread_moves import change_since, standing

DAY = days(pd.bdate_range("2025-01-01", periods=60))


def test_standing_agrees_with_a_slow_version():
    rng = np.random.default_rng(0)
    spread = np.where(rng.random((60, 40)) < 0.7, rng.integers(0, 4, (60, 40)), np.nan)
    now = standing(DAY, spread, spread)
    for column in range(40):
        known = pd.Series(spread[:, column], DAY).dropna()
        run_start = known.index[known.ne(known.shift())][-1]
        rank = (stats.rankdata(known)[-1] - 1) / (len(known) - 1)
        expected = (known.index[-1], known.iloc[-1], 100 * rank, run_start)
        assert [field[column] for field in now] == pytest.approx(expected)


def test_a_change_needs_a_fresh_quote_and_a_recent_base():
    spread = np.full((60, 3), np.nan)
    spread[[-4, -1], 0], spread[[-3, -2], 1], spread[[-20, -1], 2] = [10, 13], [10, 13], [10, 13]
    changes = change_since(DAY, spread, standing(DAY, spread, spread), DAY[-2])
    np.testing.assert_array_equal(changes, [3, np.nan, np.nan])


def test_a_distressed_peer_does_not_bend_the_curve():
    years = floats(np.linspace(0.5, 10, 30))
    fair = Svensson(40, -30, 10, 2).at(years)
    quoted = fair + np.random.default_rng(1).normal(0, 0.5, 30)
    quoted[[0, 17]] += 300
    assert peer_curve(years, quoted)(years)[1:] == pytest.approx(fair[1:], abs=1)


def test_few_peers_get_a_line_and_fewer_get_nothing():
    assert peer_curve(floats([1, 2, 4]), floats([10, 12, 16]))(floats([3])) == pytest.approx([14])
    assert peer_curve(floats([1, 2]), floats([10, 12])) is None
