from dataclasses import replace

from dashboard.alert_links import target_url
from db import revisions
from db.schema.alerts import ALERTS
from engine.alerts import raising
from engine.alerts.rules import all_rules
from tests.support.surveillance import DAYS, alerts, calm, series, watch


def test_swapping_one_rule_for_another_changes_the_version(monkeypatch):
    before = raising._version()
    first, *others = all_rules().values()
    swapped = {rule.name: rule for rule in (replace(first, name="another"), *others)}
    monkeypatch.setattr(raising, "all_rules", lambda: swapped)
    assert raising._version() != before


def test_an_alert_that_holds_a_url_stands_when_its_day_is_judged_again(desk, monkeypatch):
    spreads = calm(0)
    spreads[-1] += 30
    with monkeypatch.context() as older_version:
        older_version.setattr(raising, "target_text", target_url)
        watch(desk, series("Old", spreads))
    before = alerts(desk, "unusual_move")
    assert DAYS[-1] in set(before["date"])

    watch(desk, series("New", spreads))  # Its history has every day judged again.
    after = alerts(desk, "unusual_move")
    kept = after[after["subject"] == "Old"]
    columns = ["date", "link", "sequence", "superseded", "historic"]
    assert kept[columns].to_numpy().tolist() == before[columns].to_numpy().tolist()
    stored = revisions.published(desk.store).rows(ALERTS, rule="unusual_move")
    assert set(zip(stored["subject"], stored["view"], strict=True)) == {
        ("Old", "/alerts?tab=band&item=series%3AOld"),
        ("New", '{"kind":"instrument_moves","item":"series:New"}'),
    }
