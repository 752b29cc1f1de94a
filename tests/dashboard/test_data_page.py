"""The Data page's actions and tabs, through the web server but without a browser."""

import os

import pytest
from dash.testing.wait import until

from dashboard.pages.data.pending_uploads import read_pending
from db import activities, revisions, uploads
from db.activities import Activity
from engine.intake import limits
from engine.intake.profiles import Mapping, Profile, save_profile
from engine.jobs import uploads as uploading
from engine.jobs.scheduler import HEARTBEAT
from engine.jobs.watched_folder import Watcher
from tests.support.desk import Desk
from tests.support.postgres import on_both_databases
from tests.support.visitor import Visitor

HEAD = "date,issuer,tenor,currency,spread_bp\n"
MONDAY = HEAD + "2024-01-08,Alder,5Y,EUR,80\n2024-01-08,Birch,5Y,EUR,120\n"
BROKER = Mapping(
    table="cds_quotes",
    headers=("Wer", "Mitte"),
    columns={"issuer": "Wer", "spread_bp": "Mitte"},
    constants={"date": "{file}", "tenor": "5Y", "currency": "EUR"},
)


@pytest.fixture
def visitor(desk):
    return Visitor(desk)


@on_both_databases
def test_the_review_shows_what_would_change_and_confirming_does_just_that(visitor, desk):
    desk.load(MONDAY)
    upload = visitor.drop(a=MONDAY.replace("120", "125") + "2024-01-08,Cedar,5Y,EUR,60\n")
    review = read_pending(desk.store, upload).review
    counts = review.files[0].parts[0].counts
    assert counts == {"rows": 3, "added": 1, "changed": 1, "unchanged": 1, "skipped": 0}
    assert review.new_issuers == ["Cedar"]
    assert [list(row.values()) for row in review.altered] == [
        ["cds_quotes", "2024-01-08 Birch 5Y EUR senior", "spread_bp", "120", "125"]
    ]
    assert "spread_bp: 60 to 125 bp, typically 80" in visitor.sees(f"/data?upload={upload}")
    assert revisions.at(desk.store).snapshot.revision == 1

    visitor.do("confirm-upload", upload=upload)
    visitor.do("confirm-upload", 422, upload=upload)
    assert desk.table("cds_quotes")["spread_bp"].tolist() == [80, 125, 60]
    assert uploads.content(desk.store, upload, 0) == b""
    visitor.do("withdraw", revision=2)
    assert desk.table("cds_quotes")["spread_bp"].tolist() == [80, 120]
    assert "Withdrew revision 2" in visitor.sees("/data?tab=activity")


@on_both_databases
def test_one_bad_file_holds_back_the_rest_until_it_is_settled_or_left_out(visitor, desk):
    upload = visitor.drop(junk="what,ever\n1,2\n", a=MONDAY, b=HEAD + "09/01/2024,Alder,5Y,EUR,81")
    visitor.do("confirm-upload", 422, upload=upload)
    assert "Map its columns to say" in visitor.sees(f"/data?upload={upload}")
    assert "A: what" in visitor.sees(f"/data?upload={upload}&step=map&header=99&table=none")
    visitor.do("leave-out-file", upload=upload, file=0)
    assert "choose the date order below" in visitor.sees(f"/data?upload={upload}")
    visitor.do("set-reading", upload=upload, file=1, date_order="dmy")
    visitor.do("confirm-upload", upload=upload)
    assert desk.table("cds_quotes")["date"].dt.day.tolist() == [8, 8, 9]


def test_a_discarded_upload_leaves_nothing(visitor, desk):
    upload = visitor.drop(a=MONDAY)
    assert "ready to confirm" in visitor.sees("/data")
    visitor.do("discard-upload", upload=upload)
    visitor.do("confirm-upload", 422, upload=upload)
    assert (uploads.content(desk.store, upload, 0), len(desk.table("issuers"))) == (b"", 0)


def test_a_profile_is_proposed_only_if_it_alone_fits(visitor, desk):
    save_profile(desk.store, "Euro", Profile(mappings=[BROKER]))
    upload = visitor.drop(marks_20240108="Wer;Mitte\nAlder;80,5\n")
    assert "Read with the profile Euro" in visitor.sees(f"/data?upload={upload}")
    save_profile(desk.store, "Dollar", Profile(mappings=[BROKER]))
    upload = visitor.drop(marks_20240108="Wer;Mitte\nAlder;80,5\n")
    assert uploads.find(desk.store, upload).state == "refused"


@on_both_databases
def test_a_large_upload_is_left_to_the_scheduler_and_shows_its_progress(visitor, desk, monkeypatch):
    monkeypatch.setattr(uploading, "_SMALL_BYTES", 0)
    activities.report(desk.store, HEARTBEAT, Activity("running", 0.0))
    upload = uploads.add(desk.store, "page", "importing", [("a.csv", MONDAY.encode(), "{}")])
    uploading.process_now(desk.store, upload, 60)
    assert uploads.find(desk.store, upload).state == "importing"

    seen, store_checked = [], uploading.store_checked

    def storing(*arguments, inspect, **options):
        def look(*_):  # While the import holds the turn to write.
            uploads.report_progress(desk.store, Activity("Storing", 0.75))
            seen.append(visitor.sees(f"/data?upload={upload}"))

        return store_checked(*arguments, inspect=look, **options)

    monkeypatch.setattr(uploading, "store_checked", storing)
    uploading.take_uploads(desk.store)
    assert "75%" in seen[0]
    assert (uploads.find(desk.store, upload).revision, uploads.progress(desk.store)) == (1, None)


@pytest.mark.parametrize(("deaths", "state"), [(1, "imported"), (2, "refused")])
def test_an_upload_is_taken_up_again_but_not_for_ever(desk, monkeypatch, deaths, state):
    upload = uploads.add(desk.store, "page", "importing", [("a.csv", MONDAY.encode(), "{}")])
    with monkeypatch.context() as patch:
        patch.setattr(uploading, "check_file", lambda *_: exit())
        for _ in range(deaths):
            with pytest.raises(SystemExit):
                uploading.take_uploads(desk.store)
    uploading.take_uploads(desk.store)
    assert uploads.find(desk.store, upload).state == state


@on_both_databases
def test_a_watched_folder_gives_each_settled_file_once(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    save_profile(desk.store, "Broker", Profile(mappings=[BROKER]))
    files = {
        "a.csv": MONDAY,
        "Broker/2024-01-09.csv": "Wer;Mitte\nAlder;81\n",
        "bad.csv": "what,ever\n",
        "large.csv": MONDAY * 20,
        "~$open.xlsx": "litter",
        "old/a.csv": MONDAY.replace("80", "1"),
    }
    for name, text in files.items():
        (tmp_path / "in" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "in" / name).write_text(text)

    def states(watcher):
        watcher.look()
        uploading.take_uploads(desk.store)
        return [len(uploads.in_states(desk.store, [state])) for state in ("imported", "refused")]

    first, restarted = (Watcher(desk.store, tmp_path / "in") for _ in range(2))
    assert [states(first), states(first)] == [[0, 0], [2, 2]]
    assert [states(restarted), states(restarted)] == [[2, 2], [2, 2]]
    (tmp_path / "in" / "a.csv").write_text(MONDAY.replace("80", "79"))
    os.utime(tmp_path / "in" / "a.csv", (1, 1))
    assert [states(first), states(first), states(restarted)] == [[2, 2], [3, 2], [3, 2]]
    assert desk.table("cds_quotes")["spread_bp"].tolist() == [79, 120, 81]


def test_run_now_prices_without_a_scheduler(visitor, desk):
    desk.load("date,name,value\n2024-01-08,Main,61\n2024-01-08,Xover,310\n")
    assert "new data waits for Run now" in visitor.sees("/data?tab=pricing")
    visitor.do("set-unit", series="\u2217", unit="bps")
    visitor.do("run-now")
    until(lambda: "up to date" in visitor.sees("/data?tab=pricing"), 120, 0.1)
    assert desk.table("series")["unit"].tolist() == ["bp", "bp"]
    assert visitor.do("run-now")["message"] == "Everything is priced already."


def test_coverage_tells_what_stopped_from_what_is_slow(desk):
    lines = {
        "daily": ["2024-03-27", "2024-03-28"],
        "stopped": ["2024-03-13", "2024-03-14"],
        "monthly": ["2024-01-31", "2024-02-29"],
    }
    rows = (f"{day},{name},1\n" for name, days in lines.items() for day in days)
    desk.load("date,name,value\n" + "".join(rows))
    url = "/data?tab=coverage&asof=2024-04-01"
    series = desk.panel(url, "coverage").set_index("table").loc["series"]
    assert series[["rows", "subjects", "age", "stopped"]].tolist() == [6, 3, 2, 1]
    assert desk.panel(url, "stopped")[["subject", "behind"]].to_numpy().tolist() == [
        ["stopped", 10]
    ]
    saturday, friday = (
        desk.panel(f"/data?tab=coverage&asof={day}", "coverage")["age"].iloc[0]
        for day in ("2024-03-30", "2024-03-29")
    )
    assert saturday == friday == 1


def test_the_demo_holds_its_planted_quote_and_no_other(demo_store):
    counts = Desk(demo_store).panel("/data?tab=quality", "doubt-counts").set_index("figure")
    assert counts.loc["Held", "value"] == "1"
