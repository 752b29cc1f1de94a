"""A desk's files: the demo's market, with its names and bonds copied up to the size wanted."""

import os
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.demo.market import Market
from engine.demo.sheets import make_tables
from engine.demo.sheets.tranches import tranche_tables
from engine.jobs.demo_loader import to_csv

END = date(2026, 6, 30)
HELD_BACK_DAYS = 3  # The last days come in files of their own, for a running server.
_DEMO_BONDS, _QUOTES_PER_BATCH = 300, 700_000
_TENORS = {"6M": 0.5, **{f"{years}Y": years for years in (1, 2, 3, 4, 5, 7, 10)}}


class Size(NamedTuple):
    names: int = 250
    bonds: int = 500
    days: int = int(os.environ.get("BENCH_DAYS", 5 * 365 + 1))

    def __str__(self):
        return f"{self.bonds:,} bonds and {self.names:,} names over {self.days:,} days"


def _copies(originals, count):
    """Each original, and then each again, until there are enough."""
    number, index = np.divmod(np.arange(count), len(originals))
    return pd.DataFrame({"original": np.asarray(originals)[index], "copy": number})


def _named(names, copy):
    return names + np.where(copy > 0, " " + copy.astype(str), "")


def _cds_quotes(market, quotes, copies):
    wide = quotes.pivot(index="date", columns=["issuer", "tenor"], values="spread_bp")
    quoted = [tenor for tenor in _TENORS if tenor in set(quotes["tenor"])]
    spread = np.stack([wide.xs(t, axis=1, level=1)[copies["original"]] for t in quoted], axis=-1)
    years = [_TENORS[tenor] for tenor in quoted]
    weights = [np.interp(list(_TENORS.values()), years, row) for row in np.eye(len(years))]
    own = market.wander("copied names", len(copies), 0.008, 120) * (copies["copy"] > 0).to_numpy()
    spread = spread @ np.array(weights) * np.exp(own)[..., None]
    day, name, tenor = np.nonzero(~np.isnan(spread))
    currency = quotes.groupby("issuer")["currency"].first()[copies["original"]]
    return pd.DataFrame(
        {
            "date": wide.index[day],
            "issuer": pd.Categorical(_named(copies["original"], copies["copy"]))[name],
            "tenor": pd.Categorical(list(_TENORS))[tenor],
            "currency": pd.Categorical(currency)[name],
            "spread_bp": spread[day, name, tenor].round(2),
        }
    )


def _bonds(market, tables, copies):
    bonds = tables["bonds"].merge(copies, left_on="issuer", right_on="original")
    renamed = bonds["isin"] + np.where(bonds["copy"] > 0, "-" + bonds["copy"].astype(str), "")
    which = bonds[["isin", "copy"]].assign(bond=np.arange(len(bonds)))
    quotes = tables["bond_quotes"].merge(which)
    step = np.searchsorted(market.date, quotes["date"].to_numpy().astype("datetime64[D]"))
    own = market.wander("copied bonds", len(bonds), 0.00005, 25)[step, quotes["bond"]]
    quotes = quotes.assign(
        isin=pd.Categorical(renamed)[quotes["bond"].to_numpy()],
        clean_price=(quotes["clean_price"] * (1 + own * (quotes["copy"] > 0))).round(3),
    )
    bonds = bonds.assign(isin=renamed, issuer=_named(bonds["issuer"], bonds["copy"]))
    return {
        "bonds": bonds[tables["bonds"].columns],
        "bond_quotes": quotes[tables["bond_quotes"].columns],
    }


def make_load(size):
    """Every table that the demo has. Both tranched indices are quoted on every day."""
    market = Market(END - timedelta(size.days), END)
    tables = make_tables(market) | tranche_tables(market, is_daily=True)
    cast = market.issuers
    names = _copies(cast["issuer"][cast["has_cds"]], size.names)
    banks = cast["issuer"][cast["is_bank"]]
    banks = _copies(banks, len(banks) * size.bonds // _DEMO_BONDS)
    everyone = pd.concat([names, banks, _copies(cast["issuer"], len(cast))]).drop_duplicates()
    for name, issuer in (("issuers", "issuer"), ("ratings", "subject")):
        copied = tables[name].merge(everyone, left_on=issuer, right_on="original")
        copied[issuer] = _named(copied[issuer], copied["copy"])
        tables[name] = copied.sort_values("copy", kind="stable")[tables[name].columns]
    tables["cds_quotes"] = _cds_quotes(market, tables["cds_quotes"], names)
    return market.date, tables | _bonds(market, tables, banks)


def write_load(size, folder):
    """CSV files in history/00, 01 and so on, about a year of the usual load to each, and new/."""
    days, tables = make_load(size)
    batches = -(-(len(tables["cds_quotes"]) + len(tables["bond_quotes"])) // _QUOTES_PER_BATCH)
    history = np.array_split(days[:-HELD_BACK_DAYS], batches)
    spans = {f"history/{number:02}": span for number, span in enumerate(history)}
    spans |= {f"new/{day}": [day] for day in days[-HELD_BACK_DAYS:]}
    for place, span in spans.items():
        (folder / place).mkdir(parents=True)
        for name, table in tables.items():
            if "date" in table:
                rows = table[table["date"].between(span[0], span[-1])]
            else:
                rows = table if place == "history/00" else table.iloc[:0]
            if len(rows):
                (folder / place / f"{name}.csv").write_bytes(to_csv(rows))
