"""Every panel draws, or says what it lacks. None may go blank unnoticed."""

from datetime import date, timedelta

import pytest
from dash import dcc, html

from engine.demo.market import Market
from engine.demo.sheets.tranches import tranche_tables
from engine.jobs.demo_loader import load_demo
from tests.support.desk import Desk
from tests.support.panels import DRAWN, draw_everything, is_blank
from tests.support.paths import SAMPLES

# All others must draw on the demo. A new panel belongs here only if the demo cannot fill it.
WITHOUT_DEMO_DATA = {
    # Nobody has used it yet.
    "/alerts?tab=watchlist watchlist",
    "/alerts?tab=watchlist limits",
    "/alerts?tab=sent sent",
    "/data?tab=activity edits",
    "/views?tab=list views",
    # Lists of what is amiss, where nothing is.
    "/data?tab=unpriced unpriced",
    "/issuance?tab=alerts statistic-alerts",
    "/issuance?tab=alerts statistic-checks",
    "/valuation?tab=recovery wider-days",
    "/issuers/1?tab=recovery wider-days",
    # These need a choice in the address.
    "/securitisation?tab=capital notches",
    "/alerts/<day>?tab=case *",
}
MONITOR = ["/spreads?tab=monitor monitor", "/spreads?tab=history history", "/?tab=today verdict"]
COVERAGE = ["/data?tab=coverage coverage", "/data?tab=activity imports"]
# What each set of sample files must fill.
FILLED_BY = {
    "": ["/securitisation?tab=losses loss-map"],
    "issuers": COVERAGE,
    "cds_quotes": [
        *MONITOR,
        "/hazards?tab=time issuers-by-time",
        "/issuers/1?tab=curves hazard-curve",
        "/spreads?tab=indices indices",
        "/spreads?tab=value residuals",
    ],
    "series": [*MONITOR, "/data?tab=names series-units"],
    "curves": ["/spreads?tab=curves zero-curves"],
    "bonds bond_quotes": [
        "/data?tab=unpriced unpriced",
        "/issuance?tab=covered outstanding",
        "/issuers/1?tab=bonds bonds",
    ],
    "bond_quotes": [*COVERAGE, "/data?tab=unpriced unpriced"],
    "cds_quotes bonds bond_quotes curves ratings": [
        *MONITOR,
        "/issuers/1?tab=basis basis",
        "/issuers/1?tab=bonds pooled-hazards",
        "/valuation?tab=recovery ratios",
    ],
}


def blank(outcomes):
    return [panel for panel, outcome in outcomes.items() if outcome == "blank"]


@pytest.mark.slow
def test_every_panel_draws_on_two_years_of_the_demo(desk):
    end = date(2026, 6, 30)
    load_demo(desk.store, end, span=timedelta(800))
    # The demo quotes tranches weekly in these years, which is too seldom for a forecast.
    desk.load(tranche_tables(Market(end - timedelta(140), end), is_daily=True)["tranche_quotes"])
    desk.run()
    outcomes = draw_everything(desk)
    assert blank(outcomes) == []
    undrawn = {panel: outcome for panel, outcome in outcomes.items() if outcome != DRAWN}
    assert set(undrawn) == WITHOUT_DEMO_DATA, "\n".join(map(str, undrawn.items()))


@pytest.mark.parametrize("files", FILLED_BY)
def test_each_input_fills_its_panels_and_the_rest_say_what_is_missing(desk, files):
    if files:
        desk.load(*(SAMPLES / f"{name}.csv" for name in files.split()))
        desk.run()
    outcomes = draw_everything(desk)
    assert blank(outcomes) == []
    assert [panel for panel in FILLED_BY[files] if outcomes[panel] != DRAWN] == []


@pytest.mark.parametrize(
    "query", ["asof=1999-01-04", "show=change&recovery=10&market=senior&country=Nowhere"]
)
def test_choices_that_leave_nothing_are_explained(demo_store, query):
    outcomes = draw_everything(Desk(demo_store), query)
    assert blank(outcomes) == []
    assert outcomes["/spreads?tab=monitor monitor"].startswith("says: ")


def test_a_blank_is_told_from_a_drawing():
    def line(values):
        return html.Div(["Title", dcc.Graph(figure={"data": [{"x": [1, 2], "y": values}]})])

    drawings = [line([None, 3]), html.P("Text"), line([None, None]), line([]), html.Div([])]
    assert list(map(is_blank, drawings)) == [False, False, True, True, True]
