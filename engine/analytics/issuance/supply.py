"""Issuance, amounts outstanding and redemptions, summed from the bonds table.

A bond counts in full from its issue date until it matures or is redeemed. Amounts are in billions.
"""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from db import revisions
from db.reading import Reader
from db.schema.market import BONDS
from engine.analytics.bonds.panel import life_end
from engine.analytics.issuance.statistics import MONTHS
from engine.analytics.issuers import UNKNOWN, country_name
from engine.market.periods import Period


@dataclass(frozen=True)
class Supply:
    day: pd.Timestamp
    currency: str
    listed: pd.DataFrame  # Every bond that was considered, in any currency.
    bonds: pd.DataFrame  # Those that count: issued by the day, in the currency, with an amount.

    @property
    def live(self) -> pd.DataFrame:
        return self.bonds[self.bonds["maturity"] > self.day]


class SupplyCoverage(NamedTuple):
    """Numbers of bonds."""

    listed: int
    counted: int
    in_other_currencies: int
    without_amount: int
    not_issued_yet: int
    counted_without_issue_date: int
    counted_and_matured: int


def read_bonds(reader: Reader, issuers: pd.DataFrame) -> pd.DataFrame:
    """The bonds table with each issuer's name. A bond without a country takes its issuer's."""
    bonds = reader.rows(BONDS).astype({"issuer_id": "int64"})
    country = bonds["country"].map(country_name)
    return bonds.assign(
        country=country.where(country != UNKNOWN, bonds["issuer_id"].map(issuers["country"])),
        issuer=bonds["issuer_id"].map(issuers["issuer"]),
    )


def last_bond_import(reader: Reader) -> date | None:
    """The day on which bonds were last imported."""
    sources = revisions.read_sources(reader)
    imported = sources.loc[sources["table_name"] == BONDS.name, "created_at"]
    return imported.max().date() if len(imported) else None


def currencies_by_use(bonds: pd.DataFrame) -> list[str]:
    """The currency with the most bonds that have an amount comes first."""
    counts = bonds.groupby("currency")["amount"].count()
    return counts.sort_values(ascending=False, kind="stable").index.tolist()


def bond_supply(
    listed: pd.DataFrame, day: date, *, currency: str, by: str, is_extended: bool = False
) -> Supply:
    """The bonds that count on the day, grouped by the column `by`.

    With `is_extended`, soft bullets fall `due` at their extended maturity.
    """
    when = pd.Timestamp(day)
    bonds = listed[(listed["currency"] == currency) & ~(listed["issue_date"] > when)]
    bonds = bonds.dropna(subset="amount")
    maturity = life_end(bonds)
    extended = bonds["redeemed"].fillna(bonds["extended_maturity"]).fillna(bonds["maturity"])
    bonds = bonds.assign(
        maturity=maturity,
        amount=bonds["amount"] / 1e9,
        group=bonds[by],
        due=extended if is_extended else maturity,
    )
    return Supply(when, currency, listed, bonds)


def _by_period(bonds: pd.DataFrame, date_column: str, frequency: str) -> "pd.Series[float]":
    periods = [str(Period.holding(day, MONTHS[frequency])) for day in bonds[date_column]]
    return bonds.assign(period=periods).groupby(["period", "group"])["amount"].sum()


def supply_history(supply: Supply, frequency: str) -> pd.DataFrame | None:
    """Gross issuance, redemptions, net issuance and the amount outstanding, by period and group.

    Bonds without an issue date are left out; None if that leaves none.
    """
    dated = supply.bonds.dropna(subset="issue_date")
    if dated.empty:
        return None
    months = MONTHS[frequency]
    first = Period.holding(dated["issue_date"].min(), months).first_month
    last = Period.holding(supply.day, months).first_month
    periods = [str(Period(month, months)) for month in range(first, last + 1, months)]
    cells = pd.MultiIndex.from_product(
        [periods, sorted(set(dated["group"]))], names=["period", "group"]
    )
    matured = dated[dated["maturity"] <= supply.day]
    gross = _by_period(dated, "issue_date", frequency).reindex(cells, fill_value=0.0)
    redeemed = _by_period(matured, "maturity", frequency).reindex(cells, fill_value=0.0)
    table = pd.DataFrame({"gross": gross, "redeemed": redeemed, "net": gross - redeemed})
    table["outstanding"] = table["net"].groupby("group").cumsum().round(12)
    return table.reset_index()


def redemption_wall(supply: Supply, frequency: str) -> pd.DataFrame:
    """What falls due in each coming period, by group."""
    return _by_period(supply.live, "due", frequency).rename("due").reset_index()


def supply_by_group(supply: Supply) -> pd.DataFrame:
    """What is outstanding, the past twelve months' flows and what is due in the next twelve."""
    bonds = supply.bonds
    year = pd.DateOffset(years=1)
    is_live = bonds["maturity"] > supply.day
    counts_in = {
        "outstanding": is_live,
        "issued_12m": bonds["issue_date"] > supply.day - year,
        "redeemed_12m": ~is_live & (bonds["maturity"] > supply.day - year),
        "due_12m": is_live & (bonds["due"] <= supply.day + year),
    }
    amounts = pd.DataFrame(
        {name: bonds["amount"].where(counts, 0.0) for name, counts in counts_in.items()}
    )
    table = amounts.assign(bonds=is_live).groupby(bonds["group"]).sum()
    return table.assign(
        net_12m=table["issued_12m"] - table["redeemed_12m"],
        due_12m_pct=100 * table["due_12m"] / table["outstanding"].replace(0, np.nan),
    )


def total_supply(supply: Supply) -> dict[str, float]:
    """The columns of `supply_by_group` for all groups together, and the number of `issuers`."""
    total = {str(name): float(value) for name, value in supply_by_group(supply).sum().items()}
    total["due_12m_pct"] = 100 * total["due_12m"] / (total["outstanding"] or np.nan)
    total["issuers"] = supply.live["issuer_id"].nunique()
    return total


def supply_coverage(supply: Supply) -> SupplyCoverage:
    """How many bonds count, and why the others do not."""
    own = supply.listed[supply.listed["currency"] == supply.currency]
    return SupplyCoverage(
        listed=len(supply.listed),
        counted=len(supply.bonds),
        in_other_currencies=len(supply.listed) - len(own),
        without_amount=int(own["amount"].isna().sum()),
        not_issued_yet=int((own["amount"].notna() & (own["issue_date"] > supply.day)).sum()),
        counted_without_issue_date=int(supply.bonds["issue_date"].isna().sum()),
        counted_and_matured=len(supply.bonds) - len(supply.live),
    )
