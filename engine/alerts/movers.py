"""Each issuer's largest move of a day."""

from datetime import date

import pandas as pd

from db.reading import Reader
from engine.alerts.group_moves import is_days_move, is_pooled, issuer_moves
from engine.alerts.moves import describe, read_moves
from engine.alerts.watch import LOOK_BACK, market_words
from engine.analytics.issuers import read_issuers
from engine.market.arrays import days


def read_movers(reader: Reader, day: date, count: int) -> pd.DataFrame:
    """The largest first. Bonds that are scored together count by their median, and have no item."""
    moves = read_moves(reader, ["spread_bp", "change_bp", "score"], day - LOOK_BACK, day)
    [today] = days([day])
    singles = moves.only((moves.day == today) & is_days_move(moves) & ~is_pooled(moves)).frame()
    pooled = issuer_moves(moves)
    rows = pd.concat([singles, pooled[pooled["day"] == today]], ignore_index=True)
    rows = rows.sort_values("change_bp", key=abs, ascending=False, kind="stable")
    rows = rows.drop_duplicates("group").head(count)

    labels = describe(reader, rows["item"].dropna())["label"]
    names = read_issuers(reader)["issuer"]
    instrument = [
        labels[item] if pd.notna(item) else f"{names[issuer]}, {bonds:.0f} {market_words(market)}"
        for item, issuer, bonds, market in rows[["item", "issuer_id", "bonds", "market"]].to_numpy()
    ]
    columns = ["spread_bp", "change_bp", "score", "item", "issuer_id"]
    movers: pd.DataFrame = rows[columns].assign(instrument=instrument)
    return movers
