"""The record of alerts: what new, late, corrected and withdrawn data do to it."""

from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from db import revisions
from db.store import Store
from engine.alerts import scoring
from engine.alerts.settings import change_setting
from engine.intake.merging import merge_issuers
from tests.support.desk import Desk
from tests.support.surveillance import DAYS, alerts, calm, cds, gjr_path, series, watch, with_a_jump

AS_RAISED = ["date", "subject", "rule", "severity", "value", "message", "link", "historic"]


def kept(before, after):
    return len(before[AS_RAISED].merge(after[AS_RAISED])) == len(before)


def test_history_is_historic_and_a_new_jump_is_news_until_corrected(desk):
    revision = with_a_jump(desk)
    before = alerts(desk)
    [jump] = before[~before["historic"]].itertuples()
    assert len(before) > 1
    assert (jump.date, jump.subject, jump.rule) == (DAYS[-1], "Alpha CDS 5Y EUR", "unusual_move")
    assert (jump.severity, jump.state, jump.status) == ("high", "open", "ok")
    assert jump.link.endswith(f"&asof=2025-06-11&revision={revision}")
    assert f"widened {1.2 * calm(0)[-1] - calm(0)[-2]:.1f} bp" in jump.message

    correction = desk.load(cds("Alpha", calm(0)[-1:], DAYS[-1:])).revision
    watch(desk)
    after = alerts(desk)
    assert kept(before, after)
    assert after["corrected"].tolist() == (after["date"] == DAYS[-1]).tolist()
    assert after["superseded"].tolist() == after["corrected"].tolist()
    pd.testing.assert_frame_equal(alerts(desk, revision=revision), before)
    revisions.withdraw(desk.store, correction)
    watch(desk)
    pd.testing.assert_frame_equal(alerts(desk), before)


def test_scores_equal_a_fresh_computation_however_the_data_arrived(desk, tmp_path, monkeypatch):
    quotes, starts = cds("Alpha", calm(1)), []
    rates = series("Rate", calm(2) - calm(2)[:-3].min() + 1)
    rates.loc[len(DAYS) - 3, "value"] = -2  # From here on it cannot be scored in logs.
    read = scoring.read_quotes
    monkeypatch.setattr(scoring, "read_quotes", lambda *a: starts.append(a[2]) or read(*a))
    watch(desk, quotes[100:-40], rates[100:-40])
    watch(desk, quotes[-40:-2], rates[-40:-2])
    early = alerts(desk)
    watch(desk, quotes[:100], rates[:100])
    assert kept(early, alerts(desk))
    assert not alerts(desk)["corrected"].any()
    starts.clear()
    watch(desk, quotes[-2:], rates[-2:])
    assert starts == [pd.Timestamp("2025-06-01").date(), None]  # Only the series' whole history.
    watch(desk, cds("Alpha", [150], DAYS[260:261]), series("Rate", [9], DAYS[-2:-1]))
    fresh = Desk(Store(f"sqlite:///{tmp_path}/fresh"))
    watch(fresh, desk.table("cds_quotes"), desk.table("series"))
    pd.testing.assert_frame_equal(desk.table("move_scores"), fresh.table("move_scores"))
    key = ["date", "subject", "rule"]
    standing = alerts(desk).query("not superseded").reset_index(drop=True)
    pd.testing.assert_frame_equal(standing[key], alerts(fresh)[key])


def test_a_killed_run_leaves_no_alert_and_no_checkpoint(desk):
    watch(desk, cds("Alpha", calm(0)))
    scores, before = desk.table("move_scores"), alerts(desk)
    wrong = desk.load(cds("Alpha", [900], DAYS[280:281])).revision

    def die(message, fraction):
        if message == "Daily summary" and fraction > 0.999:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        watch(desk, progress=die)
    pd.testing.assert_frame_equal(alerts(desk), before)
    revisions.withdraw(desk.store, wrong)
    watch(desk)
    watch(desk, cds("Alpha", [1], DAYS[-1:]))
    watch(desk, cds("Alpha", calm(0)[-1:], DAYS[-1:]))
    pd.testing.assert_frame_equal(desk.table("move_scores"), scores)
    assert DAYS[280] not in alerts(desk)["date"].tolist()


def test_alerts_wait_for_failed_scores_and_then_catch_up(desk, monkeypatch):
    quotes = series("Rate", calm(0) * np.where(DAYS.isin(DAYS[-4:]), 1.3, 1))
    watch(desk, quotes[:-9])
    with monkeypatch.context() as patch:
        patch.setattr(scoring, "read_quotes", None)
        with pytest.raises(AssertionError, match="waits for move_scores"):
            watch(desk, quotes[:-1])
    assert desk.panel("/", "verdict")["value"][0] == "Not judged"
    watch(desk, quotes)
    new = alerts(desk).query("not historic")
    assert new[["date", "rule"]].to_numpy().tolist() == [[DAYS[-4], "unusual_move"]]


def test_a_new_name_or_a_long_backlog_is_historic(desk):
    jumping = calm(0)
    jumping[-1] *= 1.3
    watch(desk, cds("Alpha", jumping)[:-60])
    watch(desk, cds("Alpha", jumping)[-60:])
    watch(desk, cds("Beta", jumping))
    found = alerts(desk)
    assert (found["date"] == DAYS[-1]).sum() == 2
    assert found["historic"].all()


def test_a_threshold_holds_from_when_it_is_set(desk):
    quotes = series("Rate", calm(0))
    watch(desk, quotes[:-50])
    before = alerts(desk)
    change_setting(desk.store, "unusual_move", 20, enabled=True)
    watch(desk, quotes[-50:-20])
    change_setting(desk.store, "unusual_move", 20, enabled=False)
    watch(desk, quotes[-20:], series("Rate", [99], DAYS[:1]))
    new = alerts(desk)[lambda rows: ~rows["date"].isin(before["date"])]
    assert new["date"].between(DAYS[-51], DAYS[-22]).sum() >= 4
    assert (new["date"] < DAYS[-51]).sum() <= 1  # The corrected first quote trains the fits.
    assert new["date"].max() < DAYS[-21]


def test_a_merged_issuer_is_not_alerted_twice(desk):
    with_a_jump(desk)
    before = alerts(desk)
    desk.load("issuer\nAlpha Group")
    merge_issuers(desk.store, 1, 2)
    watch(desk)
    assert len(alerts(desk)) == len(before)
    assert not alerts(desk)["corrected"].any()


def test_a_backlog_gives_the_same_alerts_in_short_spans(desk, tmp_path, monkeypatch):
    rng, names = np.random.default_rng(4), [f"Bank {number}" for number in range(7)]
    paths = [gjr_path(rng, len(DAYS), stale=0.3)[0].round(2) for _ in names]
    paths[0][200:] *= np.linspace(1, 30, len(DAYS) - 200)
    paths[1][150:170] = paths[1][150]
    quotes = pd.concat(map(cds, names, paths))
    watch(desk, quotes)
    monkeypatch.setattr("engine.alerts.watch._INSTRUMENT_DAYS", 1)
    with closing(Store(f"sqlite:///{tmp_path}/other.sqlite")) as store:
        watch(other := Desk(store), quotes)
        pd.testing.assert_frame_equal(alerts(other), alerts(desk))
    assert {"unusual_move", "stale_quote", "left_peers"} <= set(alerts(desk)["rule"])
