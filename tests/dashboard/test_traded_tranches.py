import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from dashboard.view import NoData
from tests.support.desk import Desk

URL = "/systematic?tab=traded"
QUOTES = pd.DataFrame(
    [(0, 3, 33, 500), (3, 7, 0, 190), (7, 10, 0, 65), (10, 15, 0, 30), (70, 100, 0, 1)],
    columns=["attach_pct", "detach_pct", "upfront_pct", "running_bp"],
).assign(date="2024-06-03", index="Test IG", currency="USD", tenor="5Y", index_bp=50)


def loss_given_sector(sector, attach, detach, pool_pd, rho):
    rate = stats.norm.cdf((stats.norm.ppf(pool_pd) - rho**0.5 * sector) / (1 - rho) ** 0.5)
    return ((0.6 * rate - attach) / (detach - attach)).clip(0, 1)


def multiple(*tranche):
    """By brute force over the sector's factor, at a recovery of 40%, y = -3 and delta = 0.25."""
    u = np.linspace(-9, 9, 18001)
    stressed, usual = (
        integrate.simpson(loss_given_sector(sector, *tranche) * stats.norm.pdf(u), x=u)
        for sector in (-1.5 + 0.75**0.5 * u, u)
    )
    return stressed / usual


def test_stored_tranches_are_ranked_by_their_stress_multiple(desk):
    desk.load(QUOTES, QUOTES.assign(date="2024-05-31", index_bp=45))
    desk.run()
    rows = desk.panel(URL + "&correlation=assumed&rho=0.3", "tranches")
    assert list(rows["tranche"].str[3:]) == ["10–15%", "7–10%", "3–7%", "0–3%", "70–100%"]
    assert rows["status"].iloc[-1] == "beyond_any_loss"
    assert set(rows["probabilities"]) == {"market-implied"}
    pool_pd = rows["pool_pd_pct"].iloc[0] / 100
    assert rows["el_multiple"].iloc[0] == pytest.approx(multiple(0.1, 0.15, pool_pd, 0.3), rel=1e-5)
    assert rows["el_multiple"].iloc[0] > rows["bond_multiple"].iloc[0]

    base = desk.table("correlations")["base"].to_numpy()[-5:]
    rows = desk.panel(URL, "tranches").set_index("tranche")
    assert_allclose(rows["correlation"][["5Y 0–3%", "5Y 3–7%"]], [base[0], base[:2].mean()])
    assert rows["status"]["5Y 70–100%"] == "no_correlation"
    assert desk.panel(URL + "&asof=2024-06-01", "tranches")["pool_pd_pct"].max() < 100 * pool_pd
    with pytest.raises(NoData, match="no priced tranche quotes"):
        desk.panel(URL + "&asof=2024-01-01", "tranches")


def test_a_tranche_that_cannot_be_fitted_is_marked_and_not_ranked(desk):
    quotes = QUOTES[:3].assign(running_bp=[500, 190, 4000])
    desk.load(quotes, QUOTES[:3].assign(tenor="7Y", index_bp=40), QUOTES.assign(date="2024-05-31"))
    desk.run()
    row = desk.panel(URL, "tranches").set_index("tranche").loc["5Y 7–10%"]
    assert (row["status"], np.isnan(row["el_multiple"])) == ("no_correlation", True)
    for tab, key in (("surface", "surface"), ("history", "correlation-heatmap")):
        assert "unreachable" in set(desk.panel(f"/correlation?tab={tab}", key)["status"])


def test_past_defaults_move_the_strikes(desk):
    members = pd.DataFrame({"index": "Test IG", "issuer": [f"Name {n}" for n in range(50)]})
    members.loc[0, ["default_date", "recovery_pct"]] = ["2024-01-15", 40]
    desk.load(QUOTES, members)
    desk.run()
    top = desk.panel(URL + "&correlation=assumed", "tranches").iloc[0]
    expected = multiple(0.088 / 0.98, 0.138 / 0.98, top["pool_pd_pct"] / 100, 0.25)
    assert top["el_multiple"] == pytest.approx(expected, rel=1e-5)


def test_the_demos_tranches_draw(demo_store):
    desk = Desk(demo_store)
    assert desk.panel(URL, "multiples")["el_multiple"].min() > 1
    assert desk.panel(URL, "traded")["value"][3] == "Mixed"
    assert desk.panel(URL + "&of=indices", "traded")["value"][3] == "Market-implied"
