import math
import threading
from datetime import date, datetime, timedelta

import pytest

from db import revisions
from engine.errors import InputError
from engine.intake.feeds import fetching, switches
from engine.intake.feeds.fetching import fetch, fetch_due
from engine.intake.feeds.sources import FEEDS
from engine.jobs.periodic.feeds import PERIODIC_TASKS
from engine.jobs.scheduler import Scheduler
from tests.support.paths import REAL, SAMPLES, needs_real_files
from tests.support.postgres import on_both_databases
from tests.support.public import BUND, PFANDBRIEF, dtcc_zip, message, parameter_key, svensson_files
from tests.support.replay import Reply

LAST = parameter_key("T2", PFANDBRIEF)


@pytest.fixture
def clock(monkeypatch):
    times = [datetime(2025, 6, 9, 12)]
    monkeypatch.setattr(fetching, "now", lambda: times[-1])
    return times


def turned_on(desk, name):
    switches.switch(desk.store, FEEDS[name], on=True)
    return FEEDS[name]


def bundesbank(pfandbrief=3.0, days=("2025-06-05", "2025-06-06")):
    return svensson_files(BUND, dict.fromkeys(days, 2.5)) | svensson_files(
        PFANDBRIEF, dict.fromkeys(days, 3.0) | {days[-1]: pfandbrief}
    )


def test_nothing_is_asked_until_a_feed_is_on(desk, replay):
    assert list(fetch_due(desk.store, threading.Event())) == []
    with pytest.raises(InputError, match="is off"):
        fetch(desk.store, FEEDS["ecb"])
    assert replay.asked == []


def test_the_demo_store_takes_no_feed(demo_store):
    with pytest.raises(InputError, match="demo"):
        switches.switch(demo_store, FEEDS["ecb"], on=True)


@on_both_databases
def test_fetches_are_incremental_and_a_revised_value_is_a_new_revision(desk, replay, clock):
    feed, replay.replies = turned_on(desk, "bundesbank"), bundesbank()
    assert fetch(desk.store, feed).message == "24 rows added and 0 revised, as revision 1."
    assert [path[-10:] for path in replay.asked] == ["2020-06-09"] * 12
    before = desk.run().revision
    assert fetch(desk.store, feed).message == "Nothing new."
    assert [path[-10:] for path in replay.asked[12:]] == ["2025-05-07"] * 12
    replay.replies = bundesbank(3.1)
    assert fetch(desk.store, feed).message == "0 rows added and 1 revised, as revision 3."
    desk.run()
    for revision, rate in ((before, 1.03), (None, 1.031)):
        spread = desk.table("curve_spreads", revision)["spread_bp"].iloc[-1]
        assert spread == pytest.approx(1e4 * math.log(rate / 1.025), abs=1e-8)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"", "the reply is empty"),
        (b"<!DOCTYPE html><html><title>Wartung</title></html>", 'web page called "Wartung"'),
        (b"when;what\n2025-06-06;9\n", "changed its layout"),
        (b'{"title": "Not found"}', "changed its layout"),
        ((SAMPLES / "fred.csv").read_bytes(), "It reads as FRED series"),
        (bundesbank()[parameter_key("T2", BUND)], "no values for EUR covered Bundesbank T2"),
        (bundesbank()[LAST].replace(b"9,00000", b"neun", 1), "is not a number"),
        (bundesbank()[LAST].split(b"2025")[0], "no rows"),
        (Reply(status=404), "404"),
    ],
)
def test_one_bad_reply_stores_nothing(desk, replay, reply, cause):
    replay.replies = bundesbank() | {LAST: reply}
    attempt = fetch(desk.store, turned_on(desk, "bundesbank"))
    assert not attempt.succeeded
    assert cause in attempt.message
    assert "--" not in attempt.message
    assert switches.last_attempt(desk.store, FEEDS["bundesbank"]) == attempt
    assert revisions.at(desk.store).snapshot.revision == 0


def test_the_schedule_waits_after_success_failure_and_a_request_to(desk, replay, clock):
    def fetched_after(**wait):
        clock.append(clock[-1] + timedelta(**wait))
        return [attempt.succeeded for _, attempt in fetch_due(desk.store, threading.Event())]

    feed = turned_on(desk, "bundesbank")
    assert [fetched_after(minutes=n) for n in (0, 59)] == [[False], []]
    replay.replies = {"BBSIS": Reply(status=429, headers={"Retry-After": "10800"})}
    assert [fetched_after(minutes=n) for n in (1, 179)] == [[False], []]
    with pytest.raises(InputError, match="pause until 2025-06-09 16:00"):
        fetch(desk.store, feed)
    replay.replies = bundesbank()
    assert [fetched_after(minutes=n) for n in (1, 359, 1)] == [[True], [], [True]]
    switches.switch(desk.store, feed, on=False)
    assert fetched_after(days=1) == []


def test_only_the_leading_scheduler_fetches(desk, replay):
    replay.replies = bundesbank()
    turned_on(desk, "bundesbank")
    Scheduler(desk.store).do(*PERIODIC_TASKS)
    assert replay.asked == []
    with Scheduler(desk.store) as scheduler:
        assert scheduler.is_leader.wait(60)
        scheduler.do(*PERIODIC_TASKS)
    assert len(replay.asked) == 12


def test_the_ecb_must_send_every_tenor(desk, replay, clock):
    def curve(issuers, *tenors):
        rows = [f"YC.B.U2.EUR.4F.G_N_{issuers}.SV_C_YM.SR_{t},2025-06-06,2.25" for t in tenors]
        return "\n".join(["KEY,TIME_PERIOD,OBS_VALUE", *rows]).encode()

    tenors = ["3M", "6M", *(f"{n}Y" for n in (1, 2, 3, 4, 5, 7, 10, 15, 20, 30))]
    estr = b"KEY,TIME_PERIOD,OBS_VALUE\nEST.B.EU000A2X2A25.WT,2025-06-06,2.171"
    replay.replies = {"/EST/B.EU": estr, "_A.": curve("A", *tenors), "_C.": curve("C", *tenors[1:])}
    feed = turned_on(desk, "ecb")
    assert "no values for ECB all issuers 3M" in fetch(desk.store, feed).message
    replay.replies["_C."] = curve("C", *tenors)
    assert fetch(desk.store, feed).message.startswith("25 rows added")
    assert "/service/data/YC/B.U2.EUR.4F.G_N_A.SV_C_YM.SR_3M+SR_6M+" in replay.asked[0]


def test_ice_spreads_reach_the_monitor_in_basis_points(desk, replay, clock):
    names = ("BAMLC0A0CM", "BAMLC0A1CAAA", "BAMLC0A2CAA", "BAMLC0A4CBBB", "BAMLH0A0HYM2")
    replay.replies = {f"{n}&": f"observation_date,{n}\n2025-06-06,0.87\n".encode() for n in names}
    assert fetch(desk.store, turned_on(desk, "fred-ice"), date(2025, 1, 2)).succeeded
    assert replay.asked[0].endswith("fredgraph.csv?id=BAMLC0A0CM&cosd=2025-01-02")
    desk.run()
    assert desk.panel("/spreads", "monitor")["spread_bp"].tolist() == [87] * 5


@on_both_databases
def test_dtcc_files_are_fetched_once_and_late_ones_are_caught_up(desk, replay, clock):
    feed = turned_on(desk, "dtcc")
    assert "no file for any" in fetch(desk.store, feed).message
    replay.replies = {
        "06_03": dtcc_zip(message(1, "0.0050"), message(2, "0.0060")),
        "06_05": dtcc_zip(message(5, "0.0057", day="2025-06-05")),
        "06_07": dtcc_zip(),
        "06_08": Reply(status=403),
    }
    assert fetch(desk.store, feed).succeeded
    assert desk.table("series")["value"].tolist() == [55, 57]
    replay.asked, replay.replies["06_04"] = [], dtcc_zip(message(3, "", "EROR", 2))
    assert fetch(desk.store, feed).succeeded
    assert desk.table("series")["value"].tolist() == [50, 57]
    assert [int(path[-6:-4]) for path in replay.asked] == [29, 30, 31, 1, 2, 4, 6, 7, 8]
    assert fetch(desk.store, feed).message == "Nothing new."
    revisions.withdraw(desk.store, 2)
    assert fetch(desk.store, feed).message.startswith("1 rows added")


def test_the_command_lists_switches_and_fetches(desk, replay):
    listed = desk.command("fetch")
    assert (listed.returncode, "bundesbank" in listed.stderr, replay.asked) == (0, True, [])
    replay.replies = bundesbank()
    assert "24 rows added" in desk.command("fetch", "bundesbank", "--on").stderr
    turned_on(desk, "ecb")
    both = desk.command("fetch")
    assert both.returncode == 1
    assert "bundesbank: Nothing new." in both.stderr
    assert "404 Not Found" in both.stderr


@needs_real_files
def test_real_replies_are_stored(desk, replay, clock):
    """No Pfandbrief parameters and few FRED series are at hand, so others stand in for them."""
    for path in (REAL / "bundesbank").glob("BBSIS.*"):
        lines = path.read_bytes().splitlines(keepends=True)
        key, content = path.stem.removeprefix("BBSIS."), b"".join(lines[:9] + lines[-40:])
        replay.replies[key] = content
        replay.replies[key.replace(BUND, PFANDBRIEF)] = content.replace(
            BUND.encode(), PFANDBRIEF.encode()
        )
    for name in ("BAA10Y", *(f"DGS{t}" for t in ("3MO", "6MO", 1, 3, 5, 7, 20, 30))):
        replay.replies[f"={name}&"] = f"observation_date,{name}\n2025-06-06,4.5\n".encode()
    for path in (REAL / "fred").glob("*.csv"):
        lines = path.read_bytes().splitlines(keepends=True)
        replay.replies[f"={path.stem}&"] = b"".join(lines[:1] + lines[-300:])
    replay.replies |= {p.name: p.read_bytes() for p in (REAL / "dtcc").glob("*.zip")}
    for name in ("bundesbank", "fred", "dtcc"):
        attempt = fetch(desk.store, turned_on(desk, name))
        assert attempt.succeeded, attempt.message
    desk.run()
    assert desk.table("curve_spreads")["spread_bp"].abs().max() < 1e-9
    assert {"VIXCLS", "DGS10", "CDX.NA.IG 5Y"} <= set(desk.table("series")["name"])
