"""A run that is told to stop, and one whose broker has gone."""

import threading
from dataclasses import replace

import pandas as pd

from db import activities, revisions
from engine.analytics.cds.hazards import ANALYTICS
from engine.jobs.runner import run_pricing
from engine.jobs.scheduler import Scheduler
from tests.support.redis import redis_server

DAYS = pd.date_range("2024-01-03", periods=6, freq="5W-WED")
QUOTES = pd.DataFrame(
    {"date": DAYS, "issuer": "Alder", "tenor": "5Y", "currency": "EUR", "spread_bp": 80}
)


def test_a_scheduler_that_stops_in_a_run_publishes_none_of_it(desk):
    desk.load(QUOTES)
    is_midway = threading.Event()

    def pause_until_told_to_stop(_message, fraction):
        if fraction > 0.3:
            is_midway.set()
            scheduler._stopping.wait()

    scheduler = Scheduler(desk.store, pause_until_told_to_stop)
    with scheduler:
        assert is_midway.wait(120)
    assert (revisions.published(desk.store).snapshot.run, activities.current(desk.store)) == (0, {})
    desk.run()
    assert len(desk.table("cds_hazards")) == len(DAYS)


def test_a_run_does_without_its_broker(desk, monkeypatch, caplog):
    with redis_server() as url:
        monkeypatch.setenv("CELERY_BROKER_URL", url)
    desk.load(QUOTES)
    run_pricing(desk.store, analytics=[replace(*ANALYTICS, subject_days=31)])
    assert desk.table("cds_hazards")["hazard_pct"].count() == len(DAYS)
    assert caplog.text.count("priced here instead") == 3
