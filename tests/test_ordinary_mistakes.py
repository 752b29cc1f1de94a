"""The mistakes and events of a desk's mornings, from the import to the notification."""

from datetime import date, timedelta
from itertools import permutations

import pandas as pd
import pytest

from db import revisions
from engine.analytics.assumptions import change_assumption
from engine.errors import InputError
from tests.support.mornings import FRIDAY, FRIDAYS_CURVE, THURSDAY, assert_same_figures, case
from tests.support.paths import CASES

A, D = "XS9000000000", "XS9000000034"
DOUBLING = [
    "[high] Left its peers: Bank C, 2025-06-13",
    "[high] Unusual move: Bank C, 2025-06-13",
]


def titles(sinks):
    return sorted(post["title"] for post in sinks.posts)


def test_the_correct_files(morning, sinks):
    assert morning.take("cds_doubles", "bond_quotes", FRIDAYS_CURVE).count("held") == 0
    assert titles(sinks) == DOUBLING
    assert morning.spreads()["z_spread_bp"][[A, D]].round(1).tolist() == [44.5, 46.7]
    assert morning.verdicts()[[THURSDAY, FRIDAY]].tolist() == ["normal", "look"]


def test_a_date_after_tomorrow_is_a_bad_row(morning):
    def dated(days):
        return {"constants": {"date": str(date.today() + timedelta(days))}}

    with pytest.raises(InputError, match="in the future"):
        morning.take("one_quote_undated", **dated(2))
    morning.take("one_quote_undated", **dated(1))
    assert morning.imported.revision


@pytest.mark.parametrize("stray", ["2025-06-14", "2025-09-10", "2026-05-13"])
def test_a_stray_date_sets_no_page_and_silences_nothing(morning, sinks, stray):
    notes = morning.take("one_quote_undated", constants={"date": stray})
    assert ("is a Saturday" in notes) == (stray == "2025-06-14")
    morning.take("cds_doubles")
    assert titles(sinks) == DOUBLING
    assert morning.verdicts().index[-1] == FRIDAY
    assert "look at Bank C" in morning.panel("/", "verdict")["value"][0]
    for url, key, column in (
        ("/spreads?segment=cds", "monitor", "last_quote"),
        ("/spreads?tab=value&among=cds", "residuals", "date"),
        ("/spreads?tab=indices&index=cds", "index-moves", "date"),
        ("/hazards", "ranking", "date"),
    ):
        assert set(morning.panel(url, key)[column]) == {FRIDAY}, url
    found = morning.panel("/data?tab=quality&finding=stray date", "doubts")
    assert found["date"].tolist() == [pd.Timestamp(stray)]


@pytest.mark.parametrize("first", [16.0, 100.0, 78.0])
def test_a_corrected_or_later_quote_is_judged_afresh(morning, sinks, first):
    morning.take(case("cds_doubles").replace("160", str(first)))
    earlier, sent = morning.on("alerts"), len(sinks.posts)
    morning.take("cds_doubles")
    assert sorted(post["title"] for post in sinks.posts[sent:]) == DOUBLING
    assert any("to 160.0 bp" in post["message"] for post in sinks.posts[sent:])
    assert morning.standing()["severity"].tolist() == ["high", "high"]
    assert set(morning.on("alerts").query("superseded")["message"]) == set(earlier["message"])
    assert morning.verdicts()[FRIDAY] == "look"
    assert len(morning.panel("/alerts?find=Bank C", "inbox").query("date == @FRIDAY")) == 2


def test_a_slightly_later_quote_is_not_sent_again(morning, sinks):
    morning.take("cds_doubles")
    morning.take(case("cds_doubles").replace("160", "161"))
    assert titles(sinks) == DOUBLING
    assert "to 161.0 bp" in morning.standing()["message"].iloc[-1]


def test_a_late_curve_is_no_market_move(morning, sinks):
    morning.take("quotes_rates_up")
    assert set(morning.spreads()["status"]) == set(morning.spreads()["left_out"]) == {"old_curve"}
    assert morning.verdicts()[FRIDAY] == "not_judged"
    assert "6 of the bond spreads" in morning.panel("/", "data-alerts")["notice"][0]
    assert set(morning.panel("/spreads?tab=value", "residuals")["date"]) == {THURSDAY}
    morning.take("curve_rates_up")
    assert morning.spreads()["left_out"].isna().all()
    assert (morning.verdicts()[FRIDAY], len(morning.on("alerts")), sinks.posts) == ("normal", 0, [])


@pytest.mark.parametrize("lost", [["5Y", "10Y"], ["5Y"]])
def test_a_curve_that_lost_tenors_gives_way_to_the_last_whole_one(morning, sinks, lost):
    notes = morning.take("bond_quotes", FRIDAYS_CURVE[~FRIDAYS_CURVE["tenor"].isin(lost)])
    assert f"has lost the tenors {', '.join(lost)}" in notes
    spreads = morning.spreads()
    assert spreads["z_spread_bp"][[A, D]].round(1).tolist() == [44.5, 46.7]
    assert (set(spreads["status"]), set(spreads["curve_date"])) == ({"old_curve"}, {THURSDAY})
    assert (len(morning.on("alerts")), sinks.posts) == (0, [])


@pytest.mark.parametrize(
    ("name", "row", "results", "market"),
    [
        ("price_as_fraction", 2, "bond_spreads", "covered"),
        ("cds_zero", 4, "cds_hazards", "cds"),
        ("recovery_mixed", 3, "cds_hazards", "cds"),
    ],
)
def test_a_doubtful_row_is_named_held_and_sent_as_a_data_alert(
    morning, sinks, name, row, results, market
):
    assert f"quotes.csv, row {row}: " in morning.take(name, FRIDAYS_CURVE)
    held = morning.on(results).query("left_out == 'held' and status != 'no_curve'")
    assert held["status"].tolist() == ["held"]
    index = morning.index(market)
    assert index["mean_bp"] == pytest.approx(morning.index(market, THURSDAY)["mean_bp"], abs=1.5)
    assert index["left_out"] == 1
    assert morning.standing().empty
    assert [title.partition(":")[0] for title in titles(sinks)] == ["[data] Held quote"]
    assert "is held" in morning.panel("/", "data-alerts")["notice"][0]
    assert not (morning.panel("/", "top-alerts")["date"] == FRIDAY).any()


def test_coupons_as_fractions_are_refused_unless_vouched_for(morning):
    with pytest.raises(InputError, match=r"--unit coupon_pct=decimal.*--unit coupon_pct=%"):
        morning.take("coupon_as_fraction")
    assert (
        morning.load(case("coupon_as_fraction"), units={"coupon_pct": "decimal"}).revision is None
    )
    assert "row 2" in morning.take(case("coupon_as_fraction")[:1])
    assert morning.spreads(THURSDAY).loc[A, ["status", "left_out"]].tolist() == ["held", "held"]
    morning.take("coupon_as_fraction", units={"coupon_pct": "%"})
    assert morning.table("bonds")["coupon_pct"][:2].tolist() == [0.025, 0.0275]


def test_a_mistyped_isin_is_told_by_its_check_digit(morning):
    assert "row 3: the check digit of XS9000000081 is wrong" in morning.take("isin_mistyped")


def test_sources_live_side_by_side_and_a_switch_is_no_move(morning, sinks):
    assert "several sources" in morning.take("two_sources", FRIDAYS_CURVE)
    assert morning.on("bond_quotes")["source"].tolist() == ["Broker 1", "Broker 2"]
    assert morning.spreads().loc[A, ["source", "clean_price"]].tolist() == ["Broker 1", 99.179]
    change_assumption(morning.store, "source_order", "broker 2")
    morning.take(case("cds_doubles").assign(source="Dealer"))
    assert morning.spreads().loc[A, ["source", "clean_price"]].tolist() == ["Broker 2", 99.299]
    assert set(morning.on("cds_hazards")["source"]) == {"Dealer"}
    assert set(morning.on("move_scores")["status"]) == {"first_quote"}
    assert morning.index("cds")["status"] == "unlinked"
    assert morning.panel("/spreads?segment=cds", "monitor")["change_1d_bp"].isna().all()
    assert morning.standing().query("rule == 'unusual_move'").empty


def test_a_called_bond_ends_and_keeps_its_history(morning):
    before = morning.table("bond_spreads")
    assert "`redeemed`" in morning.load(case("called_bond"), dry_run=True).parts[0].notes[0]
    called = case("called_bond").assign(maturity="2032-03-15", redeemed="2025-06-13")
    morning.take(called, "bond_quotes", FRIDAYS_CURVE)
    pd.testing.assert_frame_equal(morning.table("bond_spreads")[: len(before)], before)
    assert morning.spreads().loc[D, "status"] == "redeemed"
    assert morning.index("covered")["members"] == 5
    assert D not in set(morning.panel("/spreads", "monitor")["isin"])


MISTAKES = {
    "cds_slipped_digit": "cds_doubles",
    "cds_zero": "cds_doubles",
    "recovery_mixed": "cds_doubles",
    "price_as_fraction": "bond_quotes",
    "quotes_rates_up": "bond_quotes",
    "curve_with_gaps": None,
    "curve_rates_up": None,
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mended_store_is_as_one_that_never_erred(mornings, mistake):
    right = [case("cds_doubles"), case("bond_quotes"), FRIDAYS_CURVE]
    monday = [rows.assign(date="2025-06-16") for rows in (case("cds_slipped_digit"), *right[1:])]
    erring, careful = mornings(), mornings()
    erring.take(mistake, *([] if MISTAKES[mistake] else ["bond_quotes"]))
    erring.take(*monday)
    erring.take(*right)
    careful.take(*right, *monday)
    assert_same_figures(erring, careful)


@pytest.mark.parametrize("mistake", ["price_as_fraction", "cds_doubles", "saturday_quote"])
def test_a_withdrawn_file_leaves_no_trace_in_the_figures(mornings, mistake):
    erring = mornings()
    erring.take(mistake)
    revisions.withdraw(erring.store, erring.imported.revision)
    erring.settle()
    assert_same_figures(erring, mornings())
    assert "normal day" in erring.panel("/", "verdict")["value"][0]


def test_the_order_of_a_days_files_changes_nothing_that_is_sent(mornings, sinks):
    bonds = case("quotes_rates_up").replace("100.547", "97.5")  # Bank C's widens too.
    sent = []
    for order in permutations([bonds, case("curve_rates_up"), case("cds_doubles")]):
        morning = mornings()
        for file in order:
            morning.take(file)
        sent.append(sorted((p["title"], p["message"].partition("\n")[0]) for p in sinks.posts))
        sinks.posts.clear()
    assert len(sent[0]) == 4
    assert all(one == sent[0] for one in sent)


def test_stale_quotes_a_second_clause_and_a_second_source_move_no_index(morning):
    morning.take(case("bond_quotes")[1:], "cds_doubles", FRIDAYS_CURVE)
    figures = [
        "date",
        "market",
        "members",
        "mean_bp",
        "median_bp",
        "matched_bp",
        "matched_before_bp",
    ]
    before = morning.table("spread_indices")[figures]
    quotes, cds = (pd.read_csv(CASES / "history" / f"{n}_quotes.csv") for n in ("bond", "cds"))
    frozen = quotes[quotes["isin"] == A].assign(isin="ZZ1", clean_price=90, traded="no")
    morning.take(
        case("coupon_as_fraction")[:1].assign(isin="ZZ1", coupon_pct=3),
        frozen,
        case("bond_quotes")[:1].assign(clean_price=95, traded="no"),
        quotes.assign(source="Another", clean_price=quotes["clean_price"] - 1),
        cds.assign(clause="XR14", spread_bp=cds["spread_bp"] * 0.7),
        cds.assign(source="Another", spread_bp=cds["spread_bp"] + 9),
    )
    pd.testing.assert_frame_equal(morning.table("spread_indices")[figures], before)
    assert morning.index("covered", THURSDAY)["left_out"] == 1


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("cds_doubles", "160", "7770"),  # A hundredfold, exactly.
        ("bond_quotes", "100.987", "38"),
        ("bond_quotes", "100.987", "1.6"),
    ],
)
def test_a_default_gets_through_on_its_day(morning, sinks, name, old, new):
    assert "held" not in morning.take(case(name).replace(old, new), FRIDAYS_CURVE)
    assert "[high] Unusual move: Bank C, 2025-06-13" in titles(sinks)
