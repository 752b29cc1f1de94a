import json
import threading
from dataclasses import replace
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest

from dashboard.alert_links import view_url
from dashboard.view import NoData
from dashboard.web.app import create_app
from db import revisions, tasks
from db.schema.alerts import ALERTS
from db.store import Store
from engine.jobs.periodic import tasks as periodic_tasks
from engine.jobs.tasks import TaskKind, cover_pool_sweep
from engine.models.cover_pools.analytic import Analytic
from engine.models.cover_pools.simulation import simulate
from tests.support.cover_pools import programme
from tests.support.desk import Desk
from tests.support.people import add_user, signed_in

POOLS = """
    date,issuer,pool_type,cover_assets_mn,covered_bonds_mn,oc_pct,bond_life_years
    2025-03-31,Quoted,public,1100,1000,,5
    2025-06-30,Quoted,public,1080,1000,8.2,5
    2025-06-30,Bonded,mortgage,1200,1000,30,3.1
    2025-06-30,Unquoted,,,,15,
    2025-06-30,Short,,950,1000,,
"""
DAYS = ["2025-03-28", "2025-06-30"]
MARKET = [
    "date,issuer,tenor,currency,spread_bp\n"
    + "".join(f"{day},Quoted,5Y,EUR,300\n" for day in DAYS),
    "date,currency,kind,tenor,rate_pct,basis\n"
    + "".join(f"{day},EUR,swap,5Y,3,zero_continuous\n" for day in DAYS),
    """
    isin,issuer,kind,currency,coupon_pct,maturity
    A,Quoted,covered,EUR,3,2028-06-30
    B,Quoted,covered,EUR,3,2032-06-30
    C,Bonded,senior,EUR,3,2029-06-30
    """,
    "date,isin,z_spread_bp\n2025-06-30,A,20\n2025-06-30,B,40\n2025-06-30,C,120\n",
]


@pytest.fixture
def loaded(desk):
    desk.load(POOLS, *MARKET)
    desk.run()
    return desk


def draw_all(desk, url):
    visit = desk.site.visit(url)
    assert visit.tab.controls(visit.view)
    return {panel.key: desk.panel(url, panel.key) for panel in visit.tab.panels(visit.view)}


def test_the_ranking_joins_reports_with_the_market(loaded):
    rows = draw_all(loaded, "/cover-pools")["pool-ranking"].set_index("issuer")
    assert rows["status"].to_dict() == {
        "Quoted": "ok",
        "Bonded": "oc_mismatch",
        "Unquoted": "no_issuer_hazard",
        "Short": "under_collateralised",
    }
    quoted = rows.loc["Quoted"]
    assert quoted["market_bp"] == pytest.approx(30, abs=0.05)
    assert quoted["issuer_hazard_pct"] == pytest.approx(5, abs=0.1)
    of = programme(hazard=1 / 60, issuer=quoted["issuer_hazard_pct"] / 100, attachment=0.08 / 1.08)
    assert quoted["approximate_bp"] == pytest.approx(1e4 * Analytic(of).spread(), rel=1e-6)
    assert quoted["excess_bp"] == pytest.approx(
        quoted["market_bp"] - 1e4 * simulate(of, 4096).spread
    )
    needed = quoted["needed_oc_pct"] / 100
    enough = replace(of, attachment=needed / (1 + needed))
    assert simulate(enough, 4096).spread == pytest.approx(10e-4, rel=1e-3)
    assert quoted["shortfall_mn"] == pytest.approx(1000 * (1 + needed) - 1080)
    assert rows.loc["Bonded", "issuer_hazard_pct"] == pytest.approx(2, abs=0.05)
    assert rows["issuer_failed_bp"].isna().tolist() == (rows.index == "Short").tolist()
    stored = loaded.table("cover_pool_values").set_index(["issuer", "date"])
    assert stored.loc[("Quoted", "2025-06-30"), "fair_bp"] == quoted["fair_bp"]
    earlier = loaded.panel("/cover-pools?asof=2025-04-02", "pool-ranking")
    assert earlier["fair_bp"].tolist() == [stored.loc[("Quoted", "2025-03-31"), "fair_bp"]]

    shown = draw_all(loaded, quoted["_href"])
    assert shown["oc-history"]["oc_pct"].tolist() == [10, 8]
    what_if = loaded.panel(shown["pool-result"]["_href"][0], "cover-pool")
    assert what_if["approximate_bp"][0] == pytest.approx(quoted["approximate_bp"], rel=1e-3)
    issuer = loaded.table("issuers").set_index("issuer")["issuer_id"]["Quoted"]
    own = loaded.panel(f"/issuers/{issuer}?tab=cover-pool", "pool-result")
    pd.testing.assert_frame_equal(own, shown["pool-result"])
    for name in ("Short", "Unquoted"):
        assert loaded.panel(rows["_href"][name], "pool-result")["value"][0] == "–"


def test_results_follow_corrections_and_ignore_later_data(loaded, tmp_path):
    before = loaded.table("cover_pool_values")
    later = "date,issuer,tenor,currency,spread_bp\n2025-07-01,Quoted,5Y,EUR,900\n"
    loaded.load(later)
    loaded.run()
    pd.testing.assert_frame_equal(loaded.table("cover_pool_values"), before)
    corrections = [
        "date,issuer,tenor,currency,spread_bp\n2025-03-28,Quoted,5Y,EUR,500\n",
        "date,issuer,replacements,spares\n2025-04-01,Bonded,5,3\n",
    ]
    fresh = Desk(Store(f"sqlite:///{tmp_path}/fresh"))
    fresh.load(POOLS, *MARKET, later, *corrections)
    fresh.run()
    loaded.load(*corrections)
    loaded.run()
    after = loaded.table("cover_pool_values")
    pd.testing.assert_frame_equal(after, fresh.table("cover_pool_values"))
    assert (after["fair_bp"] > before["fair_bp"]).sum() == 2


@pytest.fixture
def people(store):
    roles = {"desk": "desk", "watcher": "supervisor"}
    for name, role in roles.items():
        add_user(store, name, role)
    app = create_app(store)
    return [signed_in(app, name) for name in roles]


def test_the_desk_changes_assumptions(store, people):
    (desk, watcher), loaded = people, Desk(store)
    loaded.load(POOLS)
    issuer = loaded.table("issuers").set_index("issuer")["issuer_id"]["Quoted"]
    href = f"/cover-pools?tab=programme&programme={issuer}:main"
    form = {"issuer_id": issuer, "programme": "main", "date": "2025-06-01"}

    def post(client, correlation):
        data = form | {"value.asset_correlation": correlation}
        return client.post("/actions/cover-pool-assume", data=data)

    assert post(watcher, "0.5").status_code == 403
    assert "Correlation: " in post(desk, "50").json["message"]
    assert post(desk, "0.5").status_code == 200
    loaded.run()
    now, then = (
        loaded.panel(f"{href}{when}", "pool-assumed").set_index("item")["value"]["Correlation"]
        for when in ("", "&asof=2025-05-01")
    )
    assert (now, then) == ("0.5", "0.3 (default)")


SMALL = {"names": "4", "replacements": "2", "hazard": "0.1", "years": "1", "issuer_hazard": "0.05"}


def start(client, **changes):
    case = {f"case.{name}": value for name, value in (SMALL | changes).items()}
    return client.post("/actions/sweep-start", data=case | {"paths": "20000"})


@pytest.mark.parametrize("store", ["postgresql"], indirect=True)
def test_a_sweep_is_run_by_another_store_handle_and_shown_to_all(desk, people):
    url = "/cover-pools?tab=maps&" + urlencode({f"cover_pool_{n}": v for n, v in SMALL.items()})
    assert desk.site.visit(url).panel("map-exact") is None
    assert start(people[0]).json["message"] == "The sweep is queued."
    assert "already" in start(people[1], correlation="0.7").json["message"]
    desk.panel(url, "sweep")
    worker = Store(desk.store.url.render_as_string(hide_password=False))
    periodic_tasks.work_off(worker, threading.Event())
    worker.close()
    (task,) = tasks.owned(desk.store, cover_pool_sweep.SWEEP.name, "desk")
    cells = draw_all(desk, task.address)["map-difference"].set_index(
        ["correlation", "replacements_pct"]
    )
    of = programme(4, 0.1, issuer=0.05, replacements=2, correlation=0.6)
    of = replace(of, discount=of.discount[:4])
    wanted = 1e4 * np.array([simulate(of, 20_000).spread, Analytic(of).spread()])
    assert cells.loc[(0.6, 50), ["exact_bp", "approximate_bp"]].tolist() == pytest.approx(wanted)
    with pytest.raises(NoData, match="takes up to"):
        desk.panel("/cover-pools?tab=cover-pool&cover_pool_paths=9000000", "cover-pool")


def test_sweeps_are_bounded_cancelled_and_taken_up_again(store, people, monkeypatch):
    desk, watcher = people
    assert [start(desk, years=years).status_code for years in "1234"] == [200] * 3 + [422]
    assert "Years" in start(watcher, years="0.1").json["message"]
    first, second, third = (task.id for task in tasks.unfinished(store))
    assert watcher.post("/actions/sweep-cancel", data={"task": first}).status_code == 422
    stopping, reached = threading.Event(), []

    def perform(arguments, report):
        years = len(json.loads(arguments)["programme"]["discount"]) // 4
        if years == 1:
            desk.post("/actions/sweep-cancel", data={"task": first})
        elif years == 2 and not stopping.is_set() and "stopped" not in reached:
            reached.append("stopped")
            stopping.set()
        report(0.5)
        reached.append(years)
        return "[]"

    def states():
        return [task.state for task in tasks.owned(store, cover_pool_sweep.SWEEP.name, "desk")][
            ::-1
        ]

    monkeypatch.setattr(cover_pool_sweep, "TASKS", [TaskKind(cover_pool_sweep.SWEEP.name, perform)])
    periodic_tasks.work_off(store, stopping)
    assert states() == ["cancelled", "queued", "queued"]
    tasks.update(store, second, state="running", attempts=1)  # As a worker that died leaves it.
    tasks.update(store, third, state="running", attempts=3)
    periodic_tasks.work_off(store, threading.Event())
    assert states() == ["cancelled", "done", "failed"]
    assert reached == ["stopped", 2]
    for number in range(tasks.MOST_KEPT):
        tasks.add(store, cover_pool_sweep.SWEEP.name, str(number), "desk", "", "")
        tasks.update(store, tasks.unfinished(store)[0].id, state="cancelled")
    assert len(states()) == tasks.MOST_KEPT


def test_falling_over_collateralisation_raises_one_alert_for_each_fall(desk):
    levels = [20, 21, 17, 15, 14.5, 14, 14, 4]
    days = pd.date_range(end=pd.Timestamp.today().normalize(), periods=8, freq="QE")
    rows = pd.DataFrame({"date": days, "issuer": "A", "oc_pct": levels, "required_oc_pct": 5})
    desk.load(rows[:-1])
    desk.run()
    desk.load(rows)
    desk.run()
    alerts = revisions.published(desk.store).rows(ALERTS, rule="falling_oc").sort_values("date")
    assert alerts[["date", "severity", "value", "historic"]].to_numpy().tolist() == [
        [days[3], "medium", 15, True],
        [days[7], "high", 4, False],
    ]
    assert f"fell to 15.0%, from 21.0% on {days[1]:%Y-%m-%d}." in alerts["message"].iloc[0]
    assert "below its minimum of 5%" in alerts["message"].iloc[1]
    assert desk.panel(view_url(alerts["view"].iloc[0]), "oc-history")["oc_pct"].iloc[-1] == 4
