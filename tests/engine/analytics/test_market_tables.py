"""The monitor, the basis and relative value come whole from the engine, as the pages show them."""

from datetime import date

import pandas as pd
import pytest

from db import revisions
from engine.analytics.bonds.basis import BASIS_COLUMNS, read_basis
from engine.analytics.hazards.implied import HazardQuery, NoHazards
from engine.analytics.hazards.ranking import hazard_ranking, summarise_ranking
from engine.analytics.spreads.monitor import all_credit, largest_moves_first, read_monitor
from engine.analytics.spreads.relative_value import RELATIVE_VALUE_COLUMNS, read_relative_value
from engine.analytics.spreads.selection import Selection
from tests.support.desk import Desk

BEFORE_ANY_QUOTE = date(1999, 1, 4)


@pytest.fixture
def reader(demo_store):
    return revisions.published(demo_store, None)


def assert_same(found, shown, columns):
    assert len(shown) > 0
    pd.testing.assert_frame_equal(
        found[columns].reset_index(drop=True), shown[columns].reset_index(drop=True)
    )


def test_the_monitor_is_the_pages(demo_store, reader):
    shown = Desk(demo_store).panel("/spreads?tab=monitor", "monitor")
    found = largest_moves_first(all_credit(read_monitor(reader)))
    assert_same(found, shown, [name for name in shown if not name.startswith("_")])


@pytest.mark.parametrize(
    ("query", "options"),
    [
        ("", {}),
        ("among=cds", {"market": "cds"}),
        ("peers=all&country=Germany", {"peers": "all", "selection": Selection(["Germany"])}),
    ],
)
def test_relative_value_is_the_pages(demo_store, reader, query, options):
    shown = Desk(demo_store).panel(f"/spreads?tab=value&{query}", "residuals")
    assert_same(read_relative_value(reader, **options), shown, RELATIVE_VALUE_COLUMNS)


def test_the_basis_of_all_issuers_is_each_ones_page(demo_store, reader):
    everyone = read_basis(reader)
    assert everyone["issuer_id"].nunique() > 1
    issuer_id = int(everyone["issuer_id"].iloc[-1])
    own = read_basis(reader, issuer_id=issuer_id)
    assert_same(everyone[everyone["issuer_id"] == issuer_id], own, BASIS_COLUMNS)
    shown = Desk(demo_store).panel(f"/issuers/{issuer_id}?tab=basis", "basis")
    columns = ["date", "isin", "contract", "cds_bp", "basis_bp"]
    assert_same(own.sort_values("isin"), shown.sort_values("isin"), columns)


@pytest.mark.parametrize("read", [read_monitor, read_basis, read_relative_value])
def test_a_day_before_any_quote_gives_no_rows(reader, read):
    assert read(reader, BEFORE_ANY_QUOTE).empty


def test_hazards_are_ranked_and_priced_again_without_a_page(desk):
    day = date(2025, 6, 11)
    quotes = pd.DataFrame({"issuer": ["Safe", "Risky"], "spread_bp": [60, 300]})
    desk.load(quotes.assign(date=day, tenor="5Y", currency="EUR"))
    desk.run()
    reader = revisions.published(desk.store, None)

    # The hazard is near spread / (1 - recovery), with the premium accruing ACT/360.
    for recovery_pct, loss in ((None, 0.6), (70, 0.3)):
        rows = hazard_ranking(reader, HazardQuery(recovery_pct=recovery_pct), day, "5Y")
        assert rows["issuer"].tolist() == ["Risky", "Safe"]
        expected = [spread_pct / loss * 365 / 360 for spread_pct in (3.0, 0.6)]
        assert rows["value"].tolist() == pytest.approx(expected, rel=0.005)
    summary = summarise_ranking(rows)
    assert (summary.usable, summary.left_out, summary.largest_rise) == (2, 0, None)
    with pytest.raises(NoHazards):
        hazard_ranking(reader, HazardQuery(selection=Selection(["Nowhere"])), day, "5Y")
