import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from plotly.io.json import to_json_plotly
from scipy import optimize, signal, stats

from dashboard.view import NoData
from dashboard.web.app import create_app
from tests.support.desk import Desk
from tests.support.paths import SAMPLES
from tests.support.people import add_user, signed_in

URL = "/securitisation?"
RHONE = URL + "deal=Rhône SME 1&"


@pytest.fixture
def stocked(desk):
    desk.load(SAMPLES / "deals.csv", SAMPLES / "default_rates.csv")
    desk.run()
    return desk


def controls(desk, url):
    visit = desk.site.visit(url)
    return {control.name: control for control in visit.tab.controls(visit.view)}


def drawn(desk, url, key):
    visit = desk.site.visit(url)
    return to_json_plotly(visit.panel(key).draw(visit.data(visit.panel(key)), visit.view))


def forms(desk, url):
    """The fixed fields of each form on the Edit tab, by its button."""
    *_, box = json.loads(drawn(desk, f"{url}&tab=edit", "storing"))["props"]["children"]
    found = [form["props"] for form in box["props"]["children"]]
    return {f["children"][-2]["props"]["children"]: json.loads(f["data-fixed"]) for f in found}


def test_the_thesis_deal_opens_on_an_empty_store(desk):
    rows = desk.panel(URL, "summary")
    coupons = [5.0001, 5.011, 5.051, 5.340, 6.793, 20.565]
    assert list(rows["par_coupon_pct"]) == pytest.approx(coupons, abs=5e-4)
    assert set(rows["status"] + rows["approach"]) == {"okSEC-IRBA"}
    assert desk.panel(URL + "tab=coupons", "benchmarks")["resembles"][3] == "Baa1 to Baa2"
    spreads = desk.panel(URL + "tab=coupons&deal_aggregation=additive", "coupons")
    assert spreads["extreme_value_spread_bp"][5] == pytest.approx(1632.2, abs=0.05)
    with pytest.raises(NoData, match="only for seven years at 5%"):
        desk.panel(URL + "tab=coupons&deal_years=5", "benchmarks")
    with pytest.raises(NoData, match='no deal "Other"'):
        desk.panel(URL + "deal=Other", "summary")


def test_arrears_go_on_raising_the_senior_weight_past_the_pools_own(desk):
    rows = desk.panel(URL + "tab=capital", "arrears_pct")
    senior = rows[rows["_place"] == 0]["risk_weight_pct"]
    k = 0.6 * 0.08 + 0.5 * 0.4
    assert senior.iloc[-1] == pytest.approx(1250 * (2 * k - 0.115 - k * np.exp(1 - 1 / k)) / 0.885)


def test_the_map_of_simulated_losses_stars_what_few_paths_reach(desk):
    url = URL + "tab=losses&engine=simulation"
    [heatmap] = json.loads(drawn(desk, url, "loss-map"))["props"]["figure"]["data"]
    starred = [[label.endswith("*") for label in row] for row in heatmap["text"]]
    paths_hit = desk.panel(url, "loss-map")["paths_hit"].to_numpy().reshape(7, -1).T
    assert starred == (paths_hit < 100).tolist()
    assert starred[0][0]


def test_the_split_of_an_issues_value_adds_up(desk):
    bars = json.loads(drawn(desk, URL + "tab=issue", "split"))["props"]["figure"]["data"]
    assert_allclose(np.sum([bar["x"] for bar in bars], axis=0), [100] * 5, atol=0.02)


def test_the_calculator_lists_its_choices_and_gives_the_weight_in_per_cent(desk):
    shown = controls(desk, URL + "tab=weigh&capital_sts=1")
    assert "SF-2004" in shown["capital_method"].options
    assert [shown[f"capital_{name}"].value for name in ("senior", "sts")] == ["no", "1"]
    assert "297.4%" in drawn(desk, URL + "tab=weigh", "capital")


def test_the_stress_multiple_is_that_of_the_pool_with_the_same_moments(desk):
    pool = desk.panel(URL + "tab=losses", "losses").iloc[-1]
    mean, sd = pool["el_pct"] / 100, pool["ul_pct"] / 100
    u = np.linspace(-9, 9, 36001)
    weight = stats.norm.pdf(u) / stats.norm.pdf(u).sum()

    def loss(rho, factor):
        return stats.norm.cdf((stats.norm.ppf(mean) - rho**0.5 * factor) / (1 - rho) ** 0.5)

    rho = optimize.brentq(lambda rho: weight @ (loss(rho, u) - mean) ** 2 - sd**2, 0.001, 0.5)
    stressed, usual = (
        weight @ ((loss(rho, factor) - 0.039) / 0.026).clip(0, 1)
        for factor in (-2 * 0.4**0.5 + 0.6**0.5 * u, u)
    )
    rows = desk.panel(URL + "y=-2&delta=0.4", "summary")
    assert rows["el_multiple"][3] == pytest.approx(stressed / usual, rel=1e-4)
    ranked = desk.panel(rows["_ranking"][0], "tranches")
    assert list(ranked["el_multiple"]) == pytest.approx(sorted(rows["el_multiple"])[::-1])


def test_stored_deals_are_in_the_ranking_with_the_links_edits(stocked):
    rows = stocked.panel("/systematic?tab=traded", "tranches")
    assert rows["index"].value_counts().to_dict() == {"Rhône SME 1": 3, "Harbour RMBS": 2}
    assert rows["el_multiple"].is_monotonic_decreasing
    assert set(rows["probabilities"]) == {"real-world"}
    url = "/systematic?tab=traded&deal=Harbour RMBS&t1_attach_pct="
    assert "A 8–100%" in set(stocked.panel(url + "8", "tranches")["tranche"])
    assert stocked.panel(url + "2", "tranches")["status"].iloc[-1] == "bad_deal"


def test_each_mistake_is_beside_its_field_and_the_rest_is_kept(stocked):
    edits = "t2_detach_pct=25&t1_rating=AAB&deal_pool_rw_pct=1300&t3_held_pct=101&t2_coupon_pct=6"
    shown = controls(stocked, f"{RHONE}tab=edit&{edits}")
    assert {name: one.error for name, one in shown.items() if one.error} == {
        "deal_pool_rw_pct": '"1300" is out of range: it must be at least 0 and at most 1,250%',
        "t1_attach_pct": 'it overlaps "Mezzanine", which ends at 25%',
        "t1_rating": '"AAB" is not a rating such as AA-, Baa2 or NR',
        "t2_detach_pct": 'it overlaps "Senior", which begins at 18.5%',
        "t3_held_pct": '"101" is out of range: it must be at least 0 and at most 100%',
    }
    kept = {"t1_rating": "AAB", "t2_coupon_pct": "6", "deal_loss_pct": "1.1 1.25 1.4"}
    assert {name: shown[name].value for name in kept} == kept
    with pytest.raises(NoData, match=r"Edit tab\. Pool risk weight"):
        stocked.panel(RHONE + edits, "summary")


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("tab=covered&issuer_rw_pct=33", "choose from 20, 30"),
        ("tab=covered&bond_rating=A-1", "long-term"),
        ("tab=originator&equity_after_pct=0", "out of range"),
        ("tab=issue&informed=many", "not a number"),
        ("tab=rates&persistence=1", "below 1"),
    ],
)
def test_so_is_a_mistake_on_another_tab(desk, query, cause):
    name, text = query.split("&")[1].split("=")
    control = controls(desk, URL + query)[name]
    assert control.value == text
    assert cause in control.error


def test_edits_add_and_drop_tranches_and_stay_with_their_deal(stocked):
    url = RHONE + "tranches=4&t2_attach_pct=+&t2_detach_pct=+&t4_attach_pct=10&t4_detach_pct=12"
    assert list(stocked.panel(url, "summary")["tranche"]) == ["Senior", "10–12%", "Equity"]
    assert "No tranche covers 7.5–10%, 12–18.5%." in drawn(stocked, url, "deal").replace(
        "\\u2013", "–"
    )
    assert stocked.panel(url, "what-if")["change"][0] == "4 tranches, not 3"
    assert list(controls(stocked, url)["deal"].options) == ["Rhône SME 1"]
    assert len(controls(stocked, RHONE)["deal"].options) == 5
    for tab in stocked.site.tabs(stocked.site.visit(URL).page):
        assert {"deal", "t4_attach_pct", "rules"} <= set(tab.state.model_fields)


def test_the_desk_stores_replaces_and_removes_a_deal_and_old_links_keep_it(desk):
    add_user(desk.store, "trader", "desk")
    add_user(desk.store, "watcher", "supervisor")
    app, edited = create_app(desk.store), URL + "deal_loss_pct=0.5&tranches=5&t5_attach_pct=0"
    trader, new = signed_in(app, "trader"), forms(desk, edited)["Store as a new deal"]

    def post(fields, client=trader, action="store-deal"):
        reply = client.post(f"/actions/{action}", data=fields)
        desk.run()
        return reply

    watcher = signed_in(app, "watcher")
    assert post(new | {"name": "Mine"}, watcher).status_code == 403
    shared = post({"url": edited, "kind": "pinned"}, watcher, "save-view").json["copy"]
    assert len(desk.panel(watcher.get(shared).location, "summary")) == 5
    assert "overlaps" in post(new | {"name": "Mine", "terms.t5_detach_pct": "5"}).json["message"]
    assert "built-in" in post(new | {"name": "Jobst (2005) CLO"}).json["message"]
    assert desk.table("deals").empty
    mine = post(new | {"name": "Mine"}).json["go"]
    what_if, stored = (desk.panel(url, "summary").loc[:, :"status"] for url in (edited, mine))
    pd.testing.assert_frame_equal(stored, what_if)
    assert "already" in post(new | {"name": "Mine"}).json["message"]

    pinned = f"{mine}&revision={desk.run().revision}"
    buttons = forms(desk, mine + "&tranches=4")
    assert "revision" in post(buttons["Replace the stored deal"]).json["message"]
    assert post(buttons["Replace the stored deal"]).json["message"] == "That changes nothing."
    assert len(desk.panel(mine, "summary")) == 4
    assert post(buttons["Remove the stored deal"], action="remove-deal").status_code == 200
    assert post(buttons["Remove the stored deal"], action="remove-deal").status_code == 422
    assert "Mine" not in controls(desk, URL)["deal"].options
    assert len(desk.panel(pinned, "summary")) == 5


def test_capital_follows_the_bank_the_rules_and_the_holding(stocked):
    url = RHONE + "tab=capital&t1_held_pct=10&t2_held_pct=0&t3_held_pct=5&"
    rows = stocked.panel(url + "irb=no", "weights")
    assert list(rows["approach"]) == ["SEC-SA", "SEC-ERBA", "SEC-SA"]
    # Three years to run make a maturity of 2.6; Baa2 is 220% at one year and 310% at five.
    assert rows["risk_weight_pct"][1] == pytest.approx((220 + 90 * 1.6 / 4) * (1 - 0.11))
    assert rows["capital"][0] == pytest.approx(1e8 * 0.815 * 0.1 * rows["sec_sa_pct"][0] * 8e-4)
    assert stocked.panel(url + "irb=no&rules=basel-2023", "weights")["approach"][0] == "SEC-ERBA"
    whole = stocked.panel(RHONE + "tab=capital&asof=2018-06-01", "capital")
    assert whole["value"][0] == "6.50m"
    assert "cap binds" in whole["note"][0]
    assert list(whole.iloc[3, 1:3]) == ["EU, 2019 to 2024", "Not in force on 2018-06-01"]
    old = stocked.panel(url, "basel-ii")
    assert list(old["applied"]) == ["Ratings-based", "Ratings-based", "Formula, 2004"]
    assert list(old["standardised_pct"]) == [20, 100, 1250]
    for key in ("pool_multiple", "arrears_pct", "notches"):
        curve = stocked.panel(url, key).query("tranche == 'Mezzanine'")["risk_weight_pct"]
        assert curve.is_monotonic_increasing
        assert curve.iloc[-1] > 2 * curve.iloc[0]


def test_bonds_are_priced_from_the_stored_default_rates(stocked):
    row = stocked.panel(RHONE + "tab=coupons", "benchmarks").iloc[1]
    value = np.array([0.991, 0.976, 0.9575]) / np.cumprod([1.025, 1.0275, 1.03])
    assert row["resembles"] == "A to BB"
    assert row["worse_coupon_pct"] == pytest.approx(100 * (1 - value[-1]) / value.sum())
    shapes = stocked.panel(RHONE + "tab=coupons", "shapes")
    assert_allclose(shapes["el_pct"][[0, 2]], [shapes.iloc[0, -2], shapes.iloc[2, -1]])


def test_the_rate_model_is_fitted_to_a_stored_series_up_to_the_date(desk):
    logs = signal.lfilter([1], [1, -0.9], 0.02 * np.random.default_rng(1).standard_t(5, 400))
    days = pd.date_range("2015-01-07", periods=400, freq="7D")
    series = pd.DataFrame({"date": days, "name": "Bills", "value": 300 * np.exp(logs)})
    desk.load(series.assign(unit="bp", role="rate"))
    desk.run()
    url = URL + "tab=rates&fitted=Bills"
    assert desk.panel(url, "fan")["median_pct"].iloc[-1] == pytest.approx(3, rel=0.05)
    assert "Fitted to 400 weeks" in desk.panel(url, "rate-model")["note"][1]
    with pytest.raises(NoData, match="under 52 weekly changes"):
        desk.panel(url + "&asof=2015-06-01", "fan")
    calm = desk.panel(URL + "tab=rates&shock=0&level_pct=5", "rate-coupons")
    assert_allclose(calm["shocked_coupon_pct"], calm["par_coupon_pct"])


def test_the_originator_and_the_issue_show_the_thesis_examples(desk):
    rows = desk.panel(URL + "tab=originator&first_loss_pct=2", "released")
    assert_allclose(rows["after_pct"], [2, 3.4112, 3.568, 2])
    assert desk.panel(URL + "tab=originator", "gains")["value"][2] == "17.50% to 21.92%"
    url = URL + "tab=issue&density=flat&informed=25&uninformed=75&cutoff=0.25"
    assert_allclose(
        desk.panel(url, "proceeds")["proceeds"][:3], [0.3586, 0.2724, 0.1688], atol=6e-5
    )
    assert "Below the critical" in desk.panel(url, "issue")["note"][1]
    assert desk.panel(URL + "tab=issue", "issue")["value"][0] == "3.56 bp"


def test_names_stay_text_in_charts(desk):
    for tab, key in (
        ("", "structure"),
        ("losses", "loss-map"),
        ("coupons", "spreads"),
        ("capital", "thin"),
    ):
        figure = json.loads(drawn(desk, f"{URL}tab={tab}&t1_tranche=<i>x", key))
        assert "<i>" not in str(figure)
        assert "&lt;i&gt;x" in str(figure)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "query",
    [
        "deal_loss_pct=0&deal_location_pct=+&deal_pool_rw_pct=+&deal_pd_pct=+&informed=0",
        "deal_rho=0&deal_loss_pct=50&deal_years=1&tranches=1&deal_rate_pct=-1&cutoff=1",
        "deal_loss_law=extreme_value&deal_aggregation=additive&deal_location_pct=60"
        "&deal_resecuritisation=yes&deal_unknown_pct=6&prior_precision=10000&deal_years=3",
    ],
)
def test_every_panel_draws_or_explains_itself_at_the_extremes(desk, query):
    shown = 0
    for tab in desk.site.tabs(desk.site.visit(URL).page):
        visit = desk.site.visit(url := f"{URL}tab={tab.key}&{query}")
        assert not any(control.error for control in tab.controls(visit.view))
        for panel in tab.panels(visit.view):
            with suppress(NoData):
                shown += bool(drawn(desk, url, panel.key))
    assert shown > 35


def test_the_demos_deals_are_whole(demo_store):
    rows = Desk(demo_store).panel("/systematic?tab=traded&of=deals", "tranches")
    assert (rows["index"].nunique(), set(rows["status"])) == (3, {"ok"})
