"""Issuers, and downgrades that follow the crisis and the slide."""

import pandas as pd

from engine.demo.issuers import RATING_SPREADS, SLIDING_BANK
from engine.demo.market import CRISIS_DAY, SLIDE_DAY, Market


def _tables(market: Market) -> dict[str, pd.DataFrame]:
    issuers = market.issuers
    rng = market.rng("ratings")
    scale = [*RATING_SPREADS, "CCC"]
    actions = [(SLIDE_DAY + 42, SLIDING_BANK, "BB"), (SLIDE_DAY + 113, SLIDING_BANK, "B")]
    for issuer, rating in issuers[["issuer", "rating"]].to_numpy()[5::9]:
        cut = CRISIS_DAY + int(rng.integers(30, 120))
        actions.append((cut, issuer, scale[scale.index(rating) + 1]))
        actions.append((cut + int(rng.integers(250, 500)), issuer, rating))
    dated = [(market.date[step], *action) for step, *action in actions if step < len(market.day)]
    return {
        "issuers": issuers[["issuer", "country", "sector", "rating"]],
        "ratings": pd.DataFrame(dated, columns=["date", "subject", "rating"]).assign(agency="Demo"),
    }


SHEETS = [_tables]
