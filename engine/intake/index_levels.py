"""From reported swap trades to one level a day for each credit index."""

from datetime import date

import numpy as np
import pandas as pd

_QUOTED_AS_PRICE = ("CDX.NA.HY", "CDX.EM")
_PLAUSIBLE_PRICE = (30, 150)
_PLAUSIBLE_BP = (1, 5_000)
_LONGEST_CHAIN = 20


def is_index(rows: pd.DataFrame) -> "pd.Series[bool]":
    """An untranched CDX or iTraxx index, as opposed to a tranche, an option or a single name."""
    is_plain = rows["product"].fillna("").str.upper().str.fullmatch(r"NA/CDS \w+ IDX")
    return is_plain & rows["underlier"].str.startswith(("CDX", "ITRAXX"))


def on_the_run(day: date, underlier: str) -> date:
    """The maturity of the newest five-year series. High yield rolls a week after the others."""
    roll = 27 if underlier.startswith("CDX.NA.HY") else 20
    if (day.month, day.day) < (3, roll):
        return date(day.year + 4, 12, 20)
    return date(day.year + 5, 6 if (day.month, day.day) < (9, roll) else 12, 20)


def standing_trades(messages: pd.DataFrame) -> pd.DataFrame:
    """New trades as last corrected, less the cancelled. Identifiers rise with time."""
    cited = messages.dropna(subset="original").drop_duplicates("message")
    parents = dict(zip(cited["message"], cited["original"], strict=True))
    trade = messages["message"]
    for _ in range(_LONGEST_CHAIN):  # A message may cite a correction instead of the trade.
        if not trade.isin(parents).any():
            break
        trade = trade.map(parents).fillna(trade)
    rows = messages.assign(trade=trade, order=messages["message"].str.zfill(40))
    rows = rows.sort_values("order")
    action = rows["action"]
    is_new = (action == "NEWT") & (rows["event"] == "TRAD")
    fate = rows[action.isin(["EROR", "REVI"])].drop_duplicates("trade", keep="last")
    cancelled = fate.loc[fate["action"] == "EROR", "trade"]
    is_live = rows["trade"].isin(rows.loc[is_new, "trade"]) & ~rows["trade"].isin(cancelled)
    terms = pd.concat([rows[is_live & is_new], rows[is_live & (action == "CORR")]])
    return terms.drop_duplicates("trade", keep="last")


def series_of(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that quote an on-the-run index, with its series' name and unit."""
    rows = rows[is_index(rows)]
    maturities = [
        on_the_run(day, underlier)
        for day, underlier in zip(rows["date"], rows["underlier"], strict=True)
    ]
    rows = rows[rows["maturity"].to_numpy() == np.array(maturities, "datetime64[s]")]
    is_price = rows["underlier"].str.startswith(_QUOTED_AS_PRICE).to_numpy(bool)
    names = rows["underlier"].map(
        lambda name: (
            name.title().replace("Itraxx", "iTraxx").replace(" Ig", " IG")
            if name.startswith("ITRAXX")
            else name
        )
    )
    return rows.assign(
        name=names.astype(object) + np.where(is_price, " 5Y price", " 5Y").astype(object),
        unit=np.where(is_price, "points", "bp"),
        role=np.where(is_price, "price", "spread"),
    )


def daily_levels(trades: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """The median by date and name, and how many quotes were in no plausible unit."""
    rows = series_of(trades).dropna(subset="quote")
    is_price = rows["role"] == "price"
    notation = rows["notation"]
    # Notation 3 is a decimal, in which prices too are divided by 10,000; 4 is basis points.
    scale = np.select(
        [notation == "3", (notation == "4") | (is_price & (notation == "1"))], [1e4, 1], np.nan
    )
    level = rows["quote"] * scale
    level = level.where(
        level.between(*_PLAUSIBLE_PRICE).where(is_price, level.between(*_PLAUSIBLE_BP))
    )
    days = [rows["date"], rows["name"]]
    level = level.where((level / level.groupby(days).transform("median")).between(0.5, 2))
    medians = level.groupby(days).median().round(6).dropna()
    return medians.rename("value").reset_index(), int(level.isna().sum())
