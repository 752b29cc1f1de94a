from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from db import revisions, runs
from db.schema.spreads import CDS_HAZARDS, PACKED_LEVELS
from engine.analytics.cds import hazard_rows
from engine.analytics.spreads import levels
from engine.jobs.registry import all_analytics
from engine.jobs.runner import run_pricing
from tests.support.postgres import on_both_databases

DAYS = pd.bdate_range("2025-05-26", "2025-06-11")
NAMES = [f"Bank {number}" for number in range(45)]
CURVE = {"currency": "EUR", "tenor": "5Y", "rate_pct": 2, "basis": "zero_annual"}
PRICED = ("cds_hazards", "bond_spreads", "packed_levels")


def run(desk, **packing):
    analytics = [one for one in all_analytics() if one.name in PRICED]
    analytics[-1] = replace(analytics[-1], **packing)
    run_pricing(desk.store, analytics=analytics)
    return revisions.published(desk.store)


def load_market(desk):
    """With gaps, two contracts for a name, and bonds that are quoted in two ways."""
    rng = np.random.default_rng(1)
    cells = pd.MultiIndex.from_product([DAYS, NAMES], names=["date", "issuer"]).to_frame(
        index=False
    )
    cells = cells.sample(frac=0.8, random_state=1).assign(
        spread=lambda c: rng.uniform(50, 90, len(c))
    )
    cds = cells.rename(columns={"spread": "spread_bp"}).assign(tenor="5Y", currency="EUR")
    terms = {"kind": "covered", "currency": "EUR", "coupon_pct": 2, "maturity": "2030-01-15"}
    isin, is_z = cells["issuer"].str.replace(" ", "-"), rng.random(len(cells)) < 0.7
    quotes = {"z_spread_bp": cells["spread"].where(is_z), "asw_bp": cells["spread"].mask(is_z)}
    desk.load(
        pd.concat([cds, cds[::7].assign(currency="USD"), cds[::5].assign(tenor="3Y")]),
        pd.DataFrame({"isin": isin, "issuer": cells["issuer"], **terms}).drop_duplicates(),
        pd.DataFrame({"date": cells["date"], "isin": isin, **quotes}),
        *(pd.DataFrame({"date": DAYS, "kind": kind, **CURVE}) for kind in ("swap", "government")),
    )


def every_reading(reader):
    bonds = levels.read_bonds(reader)
    for when in ({}, {"first": date(2025, 6, 2), "last": date(2025, 6, 5)}, {"date": DAYS[::4]}):
        yield levels.cds_levels(reader, "5Y", **when)
        yield levels.cds_levels(reader, "5Y", currency="USD", issuer_id=range(3, 45), **when)
        yield levels.bond_levels(reader, bonds, "z", **when)
        yield levels.bond_levels(reader, bonds[2:], "z", with_quotes=False, **when)
        day, keys, *tables = levels.bond_hazards(
            reader, "government", isin=bonds["isin"][2:], **when
        )
        yield levels.Levels(day, keys, *tables)


def assert_as_the_rows_say(reader, monkeypatch):
    found = list(every_reading(reader))
    with monkeypatch.context() as patch:
        patch.setattr(levels, "_is_packed", lambda *_: False)
        for one, other in zip(found, every_reading(reader), strict=True):
            assert len(other.instruments) > 5
            pd.testing.assert_frame_equal(one.instruments, other.instruments, check_dtype=False)
            for name in ("day", "spread", "quote"):
                np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


@on_both_databases
def test_packed_levels_are_those_of_the_rows_at_every_revision(desk, monkeypatch):
    load_market(desk)
    before = run(desk)
    desk.load("date,issuer,tenor,currency,spread_bp\n2025-06-03,Newcomer,5Y,EUR,300")
    after = run(desk)
    assert len(after.versions(PACKED_LEVELS)) == 3 * len(DAYS) + 1
    for reader, widest in ((before, pytest.approx(90, abs=1)), (after, 300)):
        assert runs.is_current(reader, PACKED_LEVELS)
        assert np.nanmax(levels.cds_levels(reader, "5Y").spread) == widest
        assert_as_the_rows_say(reader, monkeypatch)


@on_both_databases
def test_packed_hazards_are_those_of_the_rows(desk, monkeypatch):
    monkeypatch.setattr(hazard_rows, "_MIN_ISSUERS", 1)
    load_market(desk)
    desk.load("""
        date,issuer,tenor,currency,spread_bp
        2025-06-03,Newcomer,1Y,EUR,9000
        2025-06-03,Newcomer,5Y,EUR,30
        2025-06-03,Newcomer,5Y,JPY,30
    """)
    names = ("cds_hazards", "packed_hazards")
    run_pricing(desk.store, analytics=[one for one in all_analytics() if one.name in names])
    reader, days, issuers = revisions.published(desk.store), DAYS[::2], range(3, 47)
    rows = reader.rows(CDS_HAZARDS, hazard_rows.COLUMNS, date=days, issuer_id=issuers, tenor="5Y")
    assert rows["hazard_pct"].isna().any()
    assert rows["inverted"].any()
    with desk.store.writing() as connection:  # So only the packed rows can answer.
        connection.execute(CDS_HAZARDS.table.delete())
    packed = hazard_rows.read_hazard_rows(reader, days, issuers, "5Y")
    found, expected = (
        one.sort_values(list(CDS_HAZARDS.key), ignore_index=True) for one in (packed, rows)
    )
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_the_rows_are_read_while_packing_fails(desk):
    load_market(desk)
    run(desk)
    desk.load("date,issuer,tenor,currency,spread_bp\n2025-06-03,Newcomer,5Y,EUR,300")
    reader = run(desk, compute=lambda job, part: 1 / 0)
    assert not runs.is_current(reader, PACKED_LEVELS)
    assert np.nanmax(levels.cds_levels(reader, "5Y").spread) == 300
