"""Market statistics: one amount, count or share for a market and a period."""

import re

import pandas as pd

from db.schema.public import MARKET_STATISTICS
from engine.intake.cells import find_date_order, read_date
from engine.intake.column_mappings import Parsed
from engine.intake.fields import TEXT, Field, Number, TextField, one_of
from engine.intake.tables.base import InputTable
from engine.market.periods import Period, parse_period

FLOWS = (
    "issuance",
    "redemptions",
    "net_issuance",
    "net_purchases",
    "amortisation",
    "impairments",
    "new_ratings",
)
STOCKS = ("outstanding", "holdings", "ratings_outstanding")
_SIGNED = ("net_issuance", "net_purchases", "amortisation")
_MAX_PERCENT = 101  # Printed parts are rounded.
_SPLIT = ["provider", "vintage", "measure", "region", "product", "period_start", "period_end"]


def slug(text: str) -> str:
    """`Student Loans` is student_loans."""
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")


def _name(text: str) -> str:
    if not slug(text):
        raise ValueError("has no letter or digit")
    return slug(text)


def read_period(text: str) -> str:
    """A date stands for its month: spreadsheets turn 2024-12 into one."""
    try:
        return str(parse_period(text))
    except ValueError as error:
        try:
            return str(
                parse_period(str(Period.holding(read_date(text, find_date_order([text])), 1)))
            )
        except ValueError:
            raise error from None


def _unit(text: str) -> str:
    unit = "percent" if text.lower() in ("%", "pct") else slug(text)
    unit = re.sub("_billions?$", "_bn", re.sub("_(millions?|m)$", "_mn", unit))
    if not re.fullmatch(r"count|percent|[a-z]{3}_[bm]n", unit):
        raise ValueError("is not count, percent, or an amount such as usd_bn or eur_mn")
    return unit


def overlaps(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Categories that, by their note, repeat part of another."""
    return rows["note"].fillna("").astype(str).str.contains(r"(?i)\boverlaps?\b|\bpart of\b")


def excesses(rows: pd.DataFrame) -> list[str]:
    """Splits whose parts come to more than their whole."""
    is_total = rows["dimension"] == "total"
    parts = rows[~is_total & ~overlaps(rows) & ~rows["measure"].isin(_SIGNED)]
    sums = parts.groupby([*_SPLIT, "dimension", "unit"], as_index=False)[["value"]].sum()
    totals = rows.loc[is_total & (rows["qualifier"] != "over"), [*_SPLIT, "unit", "value"]]
    sums = sums.merge(totals.rename(columns={"value": "total"}), how="left")
    percent = sums["value"].where(sums["unit"] == "percent", 100 * sums["value"] / sums["total"])
    wrong = sums.assign(percent=percent)[percent > _MAX_PERCENT]
    return [
        f"{row['region']} {row['product']} {row['measure']} by {row['dimension']} adds up to "
        f"{row['percent']:,.1f}% of its total in "
        + " to ".join(dict.fromkeys((row["period_start"], row["period_end"])))
        for row in wrong.to_dict("records")
    ]


def _months(periods: "pd.Series[str]", end: str) -> "pd.Series[float]":
    months = {text: getattr(parse_period(text), end) for text in periods.dropna().unique()}
    return periods.map(months).astype(float)


def _name_whole_periods(rows: pd.DataFrame) -> None:
    """January to December is the year, and January to March its first quarter."""
    first = _months(rows["period_start"], "first_month")
    length = _months(rows["period_end"], "last_month") + 1 - first
    is_whole = length.isin([3, 12]) & (first % length == 0)
    is_whole &= rows["period_start"] != rows["period_end"]
    names = [
        str(Period(int(f), int(n))) for f, n in zip(first[is_whole], length[is_whole], strict=True)
    ]
    rows.loc[is_whole, "period_start"] = rows.loc[is_whole, "period_end"] = names


def _check(parsed: Parsed) -> None:
    rows = parsed.frame
    reject = parsed.reject
    rows["period_end"] = rows["period_end"].fillna(rows["period_start"])
    is_reversed = _months(rows["period_end"], "last_month") < _months(
        rows["period_start"], "last_month"
    )
    reject(is_reversed, "period_end", "the period ends before it starts")
    _name_whole_periods(rows)
    cause = "the amount is negative, which only a net flow can be"
    reject((rows["value"] < 0) & ~rows["measure"].isin(_SIGNED), "value", cause)
    is_total = rows["dimension"] == "total"
    is_all = rows["category"].fillna("").str.lower().isin(["all", "total"])
    reject(is_total != is_all, "category", "the category all goes with the dimension total only")
    rows.loc[is_all, "category"] = "all"

    in_millions = rows["unit"].fillna("").str.endswith("_mn")
    rows.loc[in_millions, "value"] = [
        float(f"{value / 1000:.15g}") for value in rows.loc[in_millions, "value"]
    ]
    rows.loc[in_millions, "unit"] = rows.loc[in_millions, "unit"].str.replace("_mn", "_bn")
    cited = {
        provider: max(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", provider), default="")
        for provider in rows["provider"].dropna().unique()
    }
    rows["vintage"] = rows["vintage"].where(rows["vintage"] != "", rows["provider"].map(cited))
    if found := excesses(rows[~parsed.is_bad].drop_duplicates()):
        more = f", and {len(found) - 3:,} more" if len(found) > 3 else ""
        parsed.mapping.notes.append(f"parts exceed their total: {'; '.join(found[:3])}{more}")


TABLES = [
    InputTable(
        "market_statistics",
        MARKET_STATISTICS,
        (
            Field("measure", one_of(dict.fromkeys((*FLOWS, *STOCKS), "")), required=True),
            Field("region", TextField(_name), required=True),
            Field("product", TextField(_name), required=True),
            Field("dimension", TextField(_name), default="total"),
            Field("category", TEXT, default="all"),
            Field(
                "period_start", TextField(read_period), required=True, synonyms=("period", "year")
            ),
            Field("period_end", TextField(read_period)),
            Field("value", Number()),
            Field("unit", TextField(_unit), required=True),
            Field(
                "qualifier",
                one_of(dict.fromkeys(("exact", "about", "over", "under"), "")),
                default="exact",
            ),
            Field("status", one_of({"ok": "", "suspect": ""}), default="ok"),
            Field("provider", TEXT, default=""),
            Field("vintage", TEXT, default=""),
            Field("source", TEXT),
            Field("note", TEXT),
        ),
        key=MARKET_STATISTICS.key,
        quotes=("value",),
        blank_is_gap=True,
        check=_check,
    )
]
