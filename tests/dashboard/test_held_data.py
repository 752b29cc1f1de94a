"""Putting one quote right on the Data page, and the watched folder's bad rows."""

from urllib.parse import parse_qs, urlsplit

import pytest

from db import uploads
from engine.jobs.uploads import take_uploads
from engine.jobs.waiting_files import record_waiting_files
from engine.jobs.watched_folder import Watcher
from tests.support.mornings import FRIDAY, FRIDAYS_CURVE, assert_same_figures, case
from tests.support.visitor import Visitor

A = "XS9000000000"


def held_quote(morning):
    """Its page, and its key."""
    href = morning.panel("/data?tab=quality&finding=held", "doubts")["_href"].iloc[-1]
    return href, parse_qs(urlsplit(href).query)["quote"][0]


@pytest.mark.parametrize("action", ["correct", "remove"])
def test_a_held_quote_is_corrected_or_removed_without_its_file(mornings, action):
    erring, careful = mornings(), mornings()
    erring.take("price_as_fraction", FRIDAYS_CURVE)
    before, visitor = erring.run().revision, Visitor(erring)
    href, key = held_quote(erring)
    assert "a price in the wrong unit" in visitor.sees(href)
    visitor.do(f"{action}-quote", quote=key, **{"figures.clean_price": "99.179"})
    erring.settle()
    careful.take(case("bond_quotes")[1 if action == "remove" else 0 :], FRIDAYS_CURVE)
    assert_same_figures(erring, careful)
    assert 0.99179 in erring.table("bond_quotes", before)["clean_price"].tolist()
    assert "data-alerts" not in [panel.key for panel in erring.site.visit("/").own_panels]
    assert A in erring.panel("/data?tab=activity", "edits")["description"].iloc[0]


def test_a_confirmed_quote_counts_clears_those_after_it_and_outlasts_its_file_again(morning, sinks):
    monday = case("price_as_fraction").assign(date="2025-06-16").replace("0.99179", "1.02")
    morning.take("price_as_fraction", monday, FRIDAYS_CURVE)
    assert morning.table("bond_quotes")["held"].count() == 2
    visitor, (_, key) = Visitor(morning), held_quote(morning)
    visitor.do("confirm-quote", quote=key)
    assert "not held" in visitor.do("confirm-quote", 422, quote=key)["message"]
    morning.settle()
    assert morning.table("bond_quotes")["held"].count() == 0
    assert "[high] Unusual move: Bank A, 2025-06-13" in [post["title"] for post in sinks.posts]
    assert morning.load(case("price_as_fraction"), monday).revision is None


def test_any_quote_is_reached_from_its_explanation(morning):
    morning.take("saturday_quote")
    visitor = Visitor(morning)
    key = '["cds_quotes","2025-06-14",1,"5Y","EUR","senior","",""]'
    assert "Correct or remove this quote" in visitor.sees("/issuers/1?tab=explain")
    assert "2025-06-14%22%2C1%2C%225Y" in visitor.sees("/issuers/1?tab=explain")
    for figures, cause in (
        ({"spread_bp": "wide"}, "spread_bp: "),
        ({"spread_bp": "-1"}, "out of range"),
        ({"spread_bp": "46.6"}, "changes nothing"),
        ({"upfront_pct": "1"}, "has no upfront_pct"),
        ({"issuer": "1"}, "not a figure"),
    ):
        form = {f"figures.{name}": text for name, text in figures.items()}
        assert cause in visitor.do("correct-quote", 422, quote=key, **form)["message"]
    slip = {"figures.spread_bp": "0.466"}
    assert "and held" in visitor.do("correct-quote", quote=key, **slip)["message"]
    visitor.do("remove-quote", quote=key)
    for text in (
        key,
        "",
        "5",
        '["users",1]',
        key.replace(",1,", ',"1",'),
        key.replace("06-14", "x"),
    ):
        assert visitor.do("remove-quote", 422, quote=text)["message"]


@pytest.fixture
def save(morning, tmp_path):
    (folder := tmp_path / "in").mkdir()

    def save(name, rows, **options):
        (folder / name).write_text(rows if isinstance(rows, str) else rows.to_csv(index=False))
        watcher = Watcher(morning.store, folder, **options)
        watcher.look()
        watcher.look()
        take_uploads(morning.store)
        record_waiting_files(morning.store)
        morning.settle()
        return uploads.in_states(morning.store, uploads.WAITING)

    return save


@pytest.mark.parametrize("mended_as", ["marks.csv", "marks again.csv"])
def test_the_folder_stores_good_rows_and_tells_of_the_rest(morning, save, sinks, caplog, mended_as):
    assert save("marks.csv", case("one_error_cell")) == [1]
    assert len(morning.on("bond_quotes")) == 5
    [post] = sinks.posts
    assert post["title"].startswith("[data] Refused file: marks.csv")
    for said in (post["message"], caplog.text, morning.panel("/", "data-alerts")["notice"][0]):
        assert 'row 3, column C (clean_price): "#VALUE!"' in said
    assert "the bad ones wait" in Visitor(morning).sees("/data?upload=1")
    assert morning.verdicts()[FRIDAY] != "look"

    assert save(mended_as, case("bond_quotes")) == []
    assert morning.table("alerts").query("rule == 'refused_file'")["superseded"].all()
    assert len(sinks.posts) == 1


def test_the_next_days_file_of_the_same_name_mends_nothing(morning, save):
    save("marks.csv", case("one_error_cell"))
    assert save("marks.csv", case("bond_quotes").assign(date="2025-06-16")) == [1]
    Visitor(morning).do("discard-upload", upload=1)
    save("marks.csv", case("bond_quotes").assign(date="2025-06-17"))
    assert morning.standing("data", morning.table("alerts")["date"].max()).empty


def test_a_refused_file_is_told_and_cleared_too(morning, save, sinks):
    assert save("marks.csv", case("one_error_cell"), skip_bad=False) == [1]
    assert morning.on("bond_quotes").empty
    assert "was refused" in sinks.posts[0]["message"]
    assert save("marks.csv", case("bond_quotes")) == []
