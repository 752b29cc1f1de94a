import numpy as np
import pytest
from scipy import stats

from engine.models.tranches import forecasts
from tests.support.tranches import itraxx_pricer, reference


@pytest.mark.parametrize("model", ["MERM", "FERM"])
def test_panel_fits_match_the_reference(model):
    panel = reference("panel_example").pivot(index="day", columns="detach")["base_correlation"]
    z = forecasts.to_scores(panel.to_numpy(float))
    fit = forecasts.fit_panel(z[:-1], z[1:], is_mixed=model == "MERM")
    found = fit._asdict() | {
        "icc": fit.common_share,
        "median_forecast": forecasts.to_correlations(fit.median(z[-1])),
    }
    for quantity, rows in reference("panel_fit").query("model == @model").groupby("quantity"):
        expected = rows["value"].to_numpy()
        assert np.atleast_1d(found[quantity]) == pytest.approx(expected, rel=5e-5), quantity


def test_a_panel_that_never_moves_has_no_fit():
    still = np.tile([0.1, 0.3], (40, 1))
    assert forecasts.fit_panel(still, still, is_mixed=True) is None


@pytest.mark.parametrize("deviation", [0.03, 0.3])
def test_priced_draws_equal_direct_prices(deviation):
    pricer, quotes = itraxx_pricer("2008-01-11")
    z = np.array([-0.2, 0.1, 0.3, 0.4, 0.8]) + np.random.default_rng(1).normal(
        0, deviation, (200, 5)
    )
    levels, _ = forecasts.price_draws(pricer, quotes, z)
    for drawn, rho in zip(levels[:20], forecasts.to_correlations(z), strict=False):
        pairs = zip(quotes, [0, *rho], rho, strict=False)
        direct = [q.level_of(pricer.tranche(q.attach, q.detach, a, d)) for q, a, d in pairs]
        assert drawn == pytest.approx(direct, abs=1e-6)


def test_scores():
    rng = np.random.default_rng(2)
    forecast = rng.uniform(50, 150, 80)
    actual = 3 + 0.97 * forecast + rng.normal(0, 4, 80)
    found, line = forecasts.score(forecast, actual), stats.linregress(forecast, actual)
    assert found.relative_error == pytest.approx(np.sqrt(np.mean((1 - forecast / actual) ** 2)))
    assert (found.intercept, found.slope) == pytest.approx((line.intercept, line.slope))
    design, miss = np.column_stack([np.ones(80), forecast]), [line.intercept, line.slope - 1]
    variance = np.sum((actual - line.intercept - line.slope * forecast) ** 2) / 78
    wald = np.sum((design @ miss) ** 2) / variance / 2
    assert found.p_unbiased == pytest.approx(stats.f.sf(wald, 2, 78))
