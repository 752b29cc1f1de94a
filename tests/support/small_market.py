"""A corner of the demo's market that gives every analytic some work, and ways to compare stores."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd

from db import revisions
from db.schema.base import TABLES
from db.writing import upsert
from engine.demo.market import Market
from engine.demo.sheets import make_tables
from engine.jobs.registry import all_analytics

END = date(2026, 6, 30)
ON_RECORD = ("alerts",)  # What was known at the time is not computed again.
INPUTS = [table for table in TABLES.values() if not table.is_result]
RESULTS = [one.table for one in all_analytics() if one.name not in ON_RECORD]


@cache
def small_market(days):
    """Wednesdays, and each of the last four days, of twelve banks and a few companies."""
    market = Market(END - timedelta(days), END)
    tables = make_tables(market)
    kept_days = np.union1d(market.date[market.day % 7 == 6], market.date[-4:])
    names = {*market.issuers["issuer"][:60:5], *tables["index_members"]["issuer"][:3]}
    isins = tables["bonds"]["isin"][tables["bonds"]["issuer"].isin(names)]
    for name, table in tables.items():
        for column, kept in (("date", kept_days), ("issuer", names), ("isin", isins)):
            table = table[table[column].isin(kept)] if column in table else table
        tables[name] = table.reset_index(drop=True)
    strips = tables["tranche_quotes"]
    tables["tranche_quotes"] = strips[strips["date"].isin(strips["date"].unique()[-3:])]
    return {name: table for name, table in tables.items() if len(table)}


def contents(reader, tables):
    return {
        table.name: reader.rows(table).sort_values(list(table.key), ignore_index=True)
        for table in tables
    }


def published(store):
    return contents(revisions.published(store), RESULTS)


def imported(store):
    return contents(revisions.at(store), INPUTS)


def assert_same(found, expected):
    for name, rows in expected.items():
        pd.testing.assert_frame_equal(found[name], rows, rtol=1e-9, atol=1e-12, obj=name)


def copy_inputs(source, target):
    """Into an empty store, as one revision: none of their history comes along."""
    with target.writing() as connection:
        revision = revisions.begin(connection, "edit", "Copied")
        for name, rows in imported(source).items():
            upsert(connection, TABLES[name], revision, rows)
