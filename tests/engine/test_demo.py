from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from engine.demo.issuers import SLIDING_BANK
from engine.demo.market import CRISIS_DAY, CRISIS_RISE_DAYS, SLIDE_DAY, Market
from engine.demo.sheets import make_tables
from engine.errors import InputError
from engine.jobs import demo_loader
from engine.jobs.demo_loader import FIVE_YEARS, last_business_day, load_demo
from tests.support.desk import Desk
from tests.support.paths import SAMPLES

END = date(2026, 6, 30)


def test_it_ends_on_the_last_business_day():
    assert last_business_day(date(2025, 4, 22)) == date(2025, 4, 17)


def test_a_later_end_only_adds_days():
    start = END - timedelta(150)
    short, long = (make_tables(Market(start, END + timedelta(more))) for more in (0, 40))
    for name in ("issuers", "bonds", "bond_quotes", "cds_quotes", "curves", "series"):
        assert len(short[name].astype(str).merge(long[name].astype(str))) == len(short[name]), name


def test_a_crisis_and_a_slide_are_planted():
    market = Market(END - FIVE_YEARS, END)
    spreads = pd.DataFrame(market.five_year_bp, columns=market.issuers["issuer"])
    assert (spreads.iloc[CRISIS_DAY + CRISIS_RISE_DAYS] / spreads.iloc[CRISIS_DAY - 1]).quantile(
        0.1
    ) > 1.5
    slide = spreads.iloc[-1] / spreads.iloc[SLIDE_DAY]
    assert slide[SLIDING_BANK] > 3 * slide.drop(SLIDING_BANK).max()
    german, french = market.covered_bp[:, :2].T
    assert german.min() < 0 < german.max()
    assert np.corrcoef(np.diff(german)[:-1], np.diff(french)[1:])[0, 1] > 0.15  # Germany leads.


def test_the_priced_demo_has_its_cast_and_no_failures(demo_store):
    desk = Desk(demo_store)
    bonds, hazards = desk.table("bonds"), desk.table("cds_hazards")
    banks = desk.table("issuers").merge(bonds[["issuer"]].drop_duplicates())
    assert (len(banks), banks["country"].nunique(), hazards["issuer"].nunique()) == (60, 8, 150)
    assert set(hazards["status"]) == {"ok"}
    spreads = desk.table("bond_spreads").merge(bonds[["isin", "kind", "issuer"]])
    assert spreads["z_spread_bp"].notna().all()
    assert "stale_quote" in set(spreads["status"])
    spanish = spreads[spreads["issuer"].isin(banks["issuer"][banks["country"] == "ES"])]
    assert (
        25 < spanish.query("kind == 'covered' and curve == 'government'")["z_spread_bp"].mean() < 45
    )


def test_it_refuses_a_store_with_real_data(desk):
    desk.load(SAMPLES / "curves.csv")
    with pytest.raises(InputError, match="real data"):
        load_demo(desk.store, END, span=timedelta(5))


def test_loading_again_imports_only_the_new_days(desk):
    load_demo(desk.store, END - timedelta(1), span=timedelta(4))
    before = desk.table("cds_quotes")
    load_demo(desk.store, END)
    after = desk.table("cds_quotes")
    pd.testing.assert_frame_equal(after[after["date"] < pd.Timestamp(END)], before)
    assert (after["date"] == pd.Timestamp(END)).sum() == 900


def test_an_interrupted_load_goes_on_with_the_older_days(desk, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr(demo_loader, "_DAYS_PER_FILE", 2)
    with pytest.raises(KeyboardInterrupt):
        load_demo(desk.store, END, span=timedelta(8), after_first_year=interrupt)
    assert desk.table("curves")["date"].dt.day.unique().tolist() == [25, 26, 29, 30]
    load_demo(desk.store, END)
    assert desk.table("curves")["date"].dt.day.unique().tolist() == [22, 23, 24, 25, 26, 29, 30]
