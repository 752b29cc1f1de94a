import numpy as np
import pytest
from scipy import stats

from engine.market.arrays import floats, ints
from engine.models.surveillance import plain
from engine.models.surveillance.backtest import kupiec
from engine.models.surveillance.conditions import peer_moves, row_medians
from engine.models.surveillance.scores import BAND_RATE, STATUSES, _rank_scores, is_unusual
from engine.models.surveillance.tracks import Quotes, follow_on, follow_whole
from engine.models.volatility import gjr
from tests.support.surveillance import as_quotes, entries, gjr_path


def flagged(found, rate):
    return is_unusual(*(found[name] for name in ("score", "rank", "pool", "nu")), rate)


def statuses(found):
    return [STATUSES[int(code)] for code in found["status"]]


def test_it_equals_the_method_written_out_slowly():
    spread, _ = gjr_path(np.random.default_rng(1), 1500, stale=0.4)
    spread = spread.round(2)
    moved = np.flatnonzero(np.diff(spread)) + 1
    change = floats(np.log(spread[moved] / spread[moved - 1]))
    gap, found = floats(np.diff(moved, prepend=0)), entries(spread)
    p, pool, expected = np.empty(0), None, []
    for t in range(250, len(change)):
        if t % 250 == 0:
            p = gjr.fit_gjr(change[:t], gap[:t], p)[0]
            h, residuals = p[gjr.FIRST_VARIANCE], []
        for i in range(len(residuals), t + 1):
            error, deviation = change[i] - p[gjr.MEAN], np.sqrt(h * gap[i] ** p[gjr.DELTA])
            residuals.append(round(error / deviation, 4))
            weight = p[gjr.ALPHA] + p[gjr.GAMMA] * (error < 0)
            h = p[gjr.OMEGA] + weight * error**2 / gap[i] ** p[gjr.DELTA] + p[gjr.BETA] * h
        pool = residuals[:-1] if pool is None else pool
        ordered, z = sorted(pool[-399:]), residuals[-1]
        j, wide = (len(ordered) + 1) // 200, (len(ordered) + 1) // 40
        band = spread[moved[t] - 1] * np.exp(
            p[0] + deviation * floats([ordered[j - 1], ordered[-j]])
        )
        outside = [not ordered[k - 1] <= z <= ordered[-k] for k in (j, wide)]
        expected.append((z, *band, *outside))
        pool.append(z)
    ours = found["score"], found["low_bp"], found["high_bp"]
    ours = np.column_stack([*ours, flagged(found, 0.01), flagged(found, 0.05)])[251:]
    np.testing.assert_allclose(ours, expected, atol=1e-9, rtol=0)
    assert ours[:, 3].sum() >= 3


def test_the_rolling_ranks_are_the_plain_versions():
    scores = np.random.default_rng(0).normal(size=900).round(1)  # With ties.
    ordered = np.append(np.sort(scores[:250]), np.zeros(150))
    found = np.zeros((4, 650))
    _rank_scores(scores, ordered, 250, BAND_RATE, found)
    wanted = [plain.rank_score(scores[t], scores[:t], BAND_RATE) for t in range(250, 900)]
    np.testing.assert_array_equal(found.T, wanted)


def test_the_entries_are_the_plain_versions():
    rng = np.random.default_rng(0)
    gaps = rng.geometric(0.5, 600)
    gaps[40] = 300
    spread, quote = floats(100 + rng.integers(-1, 2, (2, 600)).cumsum(axis=1))
    basis = ints(np.repeat([0, 1, 0], 200))
    quotes = Quotes(ints(19_000 + gaps.cumsum()), spread, quote, basis)
    found = follow_whole(quotes, 0, in_logs=False).entries
    np.testing.assert_array_equal(found[:5].T, plain.find_entries(quotes))


@pytest.mark.parametrize(("stale", "digits"), [(0.0, 4), (0.6, 4), (0.8, 4), (0.0, 0)])
def test_false_alarms_keep_to_their_rate(stale, digits):
    rng, hits = np.random.default_rng(7), []
    while len(hits) < 20_000:
        found = entries(np.maximum(gjr_path(rng, 4000, stale)[0].round(digits), 1))
        hits += flagged(found, 0.01)[found["pool"] > 0].tolist()
    assert 0.008 <= np.mean(hits) <= 0.0125


def test_short_histories_have_no_band_and_then_the_t_quantile():
    found = entries(gjr_path(np.random.default_rng(2), 300)[0], in_logs=False)
    assert statuses(found) == [
        "first_quote", *["few_moves"] * 50, *["uncalibrated"] * 200, *["ok"] * 49
    ]  # fmt: skip
    assert np.isnan(found["low_bp"][:51]).all()
    score, nu = found["score"], found["nu"]
    tail = 2 * stats.t.sf(np.abs(score) * np.sqrt(nu / (nu - 2)), nu)
    np.testing.assert_array_equal(flagged(found, 0.2)[:251], tail[:251] < 0.2)
    is_outside = (found["spread_bp"] < found["low_bp"]) | (found["spread_bp"] > found["high_bp"])
    np.testing.assert_array_equal(flagged(found, 0.01), is_outside)
    # No rank of 250 stands for a rate this low.
    np.testing.assert_array_equal(flagged(found, 0.004), tail < 0.004)


def test_constant_moves_get_no_band_and_a_failed_refit_keeps_the_last(monkeypatch):
    assert statuses(entries(np.full(300, 80.0))) == ["first_quote"]
    assert set(statuses(entries(np.arange(300.0), in_logs=False))[51:]) == {"no_fit"}
    fit = gjr.fit_gjr
    monkeypatch.setattr(gjr, "fit_gjr", lambda c, *rest: (*fit(c, *rest)[:2], len(c) != 500))
    found = entries(gjr_path(np.random.default_rng(3), 800)[0])
    assert statuses(found)[500:502] + statuses(found)[750:752] == [
        "ok",
        "kept_fit",
        "kept_fit",
        "ok",
    ]
    assert found["nu"][501] == found["nu"][500] != found["nu"][751]


@pytest.mark.parametrize("shift", [0, -75])
def test_later_quotes_change_nothing_earlier_even_if_they_cross_zero(shift):
    spread = gjr_path(np.random.default_rng(5), 900, stale=0.2)[0] + shift
    assert (spread.min() < 0 < spread[:100].min()) == bool(shift)
    whole = entries(spread)
    for size in (40, 100, 320, 700):
        for name, column in entries(spread[:size]).items():
            np.testing.assert_array_equal(column, whole[name][: len(column)], name)


@pytest.mark.parametrize("cut", [0, 30, 313, 314, 600])
def test_going_on_from_a_checkpoint_equals_starting_over(cut):
    quotes = as_quotes(gjr_path(np.random.default_rng(5), 700, stale=0.2)[0])
    whole = follow_whole(quotes, 0, in_logs=True).entries
    _, track, fits = follow_whole(quotes, quotes.day[cut], in_logs=True)
    rest = quotes.part(slice(cut, None))
    later = follow_on(rest, track, fits, 0).entries
    np.testing.assert_array_equal(later, whole[:, whole[0] >= quotes.day[cut]])
    assert follow_on(rest, track, fits[:-1], 0) is None


def test_a_stale_price_or_a_change_of_basis_is_no_move():
    quotes = as_quotes([50, 51, 52, 80, 81.0])
    quotes = quotes._replace(quote=floats([99, 99, 98, 97, 96]), basis=np.array([0, 0, 0, 2, 2]))
    found = follow_whole(quotes, 0, in_logs=False).entries
    np.testing.assert_array_equal(found[2], [np.nan, 2, np.nan, 1])


def test_the_usual_gap_is_the_99th_percentile_so_far():
    spread = gjr_path(np.random.default_rng(4), 900, stale=0.6)[0]
    gaps = np.diff(np.flatnonzero(np.diff(spread.round(4))) + 1, prepend=0)
    expected = [np.quantile(gaps[: i + 1], 0.99, method="inverted_cdf") for i in range(len(gaps))]
    assert entries(spread)["usual_gap"].tolist() == [0, *expected]


def test_kupiec_gives_the_published_ratio():
    ratio, p_value = kupiec([18, 10, 0], [1000, 1000, 100], 0.01)
    assert ratio == pytest.approx([5.225, 0, -200 * np.log(0.99)], abs=5e-4)
    assert p_value == pytest.approx(stats.chi2.sf(ratio, 1))


def test_peers_are_the_group_unless_it_is_too_small():
    values = np.random.default_rng(0).normal(size=(30, 7))
    values[values > 1.2] = np.nan
    np.testing.assert_allclose(row_medians(values), np.nanmedian(values, axis=1))
    median, _, is_all = peer_moves(floats([[1, 2, 3, 10, 20]]), np.array([0, 0, 0, 1, 1]), 3)
    assert (median.tolist(), is_all.sum()) == ([[2, 2, 2, 3, 3]], 2)
