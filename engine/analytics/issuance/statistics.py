"""Market statistics, stored and published, as one table.

Rows of different origins (imported, simulated, published) are never combined. Within an origin,
an edition is one publisher's vintage, and figures are compared only within an edition.
"""

from datetime import date

import pandas as pd

from db import revisions
from db.reading import Reader
from db.schema.public import MARKET_STATISTICS
from engine.market.periods import parse_period
from engine.published import published_statistics

MONTHS = {"year": 12, "quarter": 3, "month": 1}  # The longest frequency comes first.
FREQUENCY_OF_MONTHS = {months: frequency for frequency, months in MONTHS.items()}
_OBSERVATION = [name for name in MARKET_STATISTICS.key if name not in ("provider", "vintage")]


def _edition_names(rows: pd.DataFrame) -> "pd.Series[str]":
    """SIFMA (2012a) and SIFMA (2012b) are one edition, unless they state the same figure."""
    publisher = rows["provider"].str.replace(r"\s*\(.*\)", "", regex=True)
    edition = (publisher + " " + rows["vintage"]).str.strip()
    keys = rows[["origin", *_OBSERVATION]].assign(edition=edition)
    is_split = keys.duplicated(keep=False).groupby([rows["origin"], edition]).transform("any")
    in_full = (rows["provider"] + " " + rows["vintage"]).str.strip()
    return edition.where(~is_split, in_full).replace("", "No provider named")


def read_statistics(reader: Reader) -> pd.DataFrame:
    """Every figure, in order of time. Beside the columns of `market_statistics` it has:

    origin     imported, simulated or published
    edition    the publisher and vintage
    market     region:product
    period     such as 2024-Q4, or "2002 to 2005"
    frequency  year, quarter or month; span for a figure that covers several periods
    step       the period's number, which rises by one from each period to the next
    last_day   the day on which the period ends
    """
    stored = reader.rows(MARKET_STATISTICS, [*MARKET_STATISTICS.columns, "source_id"])
    sources = revisions.read_sources(reader)
    is_simulated = stored.pop("source_id").isin(sources.loc[sources["simulated"] == 1, "id"])
    stored["origin"] = is_simulated.map({True: "simulated", False: "imported"})
    rows = pd.concat([stored, published_statistics().assign(origin="published")], ignore_index=True)

    start = rows["period_start"]
    end = rows["period_end"]
    periods = {text: parse_period(text) for text in {*start, *end}}
    frequency = {text: FREQUENCY_OF_MONTHS[period.months] for text, period in periods.items()}
    rows = rows.assign(
        edition=_edition_names(rows),
        market=rows["region"] + ":" + rows["product"],
        period=start.where(start == end, start + " to " + end),
        frequency=start.map(frequency).where(start == end, "span"),
        step=start.map({text: p.first_month // p.months for text, p in periods.items()}),
        last_day=end.map({text: pd.Timestamp(p.last_day) for text, p in periods.items()}),
    )
    return rows.sort_values(["last_day", "category"], kind="stable", ignore_index=True)


def known_by(rows: pd.DataFrame, asof: date | None, *, with_suspect: bool = False) -> pd.DataFrame:
    """The figures whose periods have ended by the as-of date, if there is one."""
    if asof:
        rows = rows[rows["last_day"] <= pd.Timestamp(asof)]
    return rows if with_suspect else rows[rows["status"] == "ok"]


def stated_figures(rows: pd.DataFrame, market: str) -> pd.DataFrame:
    """One market's figures as their sources state them, the latest first."""
    own = rows[rows["market"] == market]
    return own.iloc[::-1][[*MARKET_STATISTICS.columns, "origin", "period"]]


def editions(rows: pd.DataFrame) -> list[str]:
    """The editions of these rows. The one that reaches furthest comes first."""
    if len(names := rows["edition"].unique()) < 2:
        return list(names)
    reach = rows.groupby("edition")[["last_day", "vintage"]].max()
    return reach.sort_values(["last_day", "vintage"], ascending=False).index.tolist()


def newest(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """For each group, the rows of the edition that reaches furthest."""
    reach = rows.groupby([*by, "edition"], as_index=False)[["last_day", "vintage"]].max()
    firsts = reach.sort_values(["last_day", "vintage"]).drop_duplicates(by, keep="last")
    return rows.merge(firsts[[*by, "edition"]])
