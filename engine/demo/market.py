"""The hidden state of the simulated market, from which its quotes are drawn.

Every random stream is drawn day by day, so a later end date only adds days.
"""

import zlib
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from engine.demo.issuers import COUNTRIES, RATING_SPREADS, SLIDING_BANK, make_issuers
from engine.market.arrays import Floats, dates, every_day, floats
from engine.market.calendars import following

_SEED = 2009
CRISIS_DAY = 520
CRISIS_RISE_DAYS = 45
SLIDE_DAY = 1130
SLIDE_DAYS = 140


class Market:
    def __init__(self, start: date, end: date) -> None:
        calendar = every_day(start, end)
        self.day = calendar[following(calendar, is_dollar=False) == calendar]
        self.date = dates(self.day)
        self.step = np.arange(len(self.day))
        self.issuers = make_issuers(self.rng("cast"))

    def rng(self, stream: str) -> np.random.Generator:
        return np.random.default_rng([_SEED, zlib.crc32(stream.encode())])

    def shocks(self, stream: str, width: int) -> Floats:
        """Days by width, fat-tailed, with clustered volatility that averages one."""
        shocks = self.rng(stream).standard_t(5, (len(self.day), width)) / np.sqrt(5 / 3)
        variance = np.ones(width)
        for shock in shocks:
            shock *= np.sqrt(variance)
            variance = 0.04 + 0.88 * variance + np.where(shock > 0, 0.11, 0.05) * shock**2
        return floats(shocks)

    def wander(self, stream: str, width: int, daily_sd: float, half_life: float) -> Floats:
        """Paths that start at zero and keep returning to it."""
        paths = daily_sd * self.shocks(stream, width)
        for step in self.step[1:]:
            paths[step] += 0.5 ** (1 / half_life) * paths[step - 1]
        return paths

    @cached_property
    def crisis(self) -> Floats:
        """From 0 to 1: a jump, a climb, and a slow return."""
        since = self.step - CRISIS_DAY
        rise = np.where(since < 0, 0, 0.2 + 0.8 * np.minimum(since / CRISIS_RISE_DAYS, 1))
        return floats(rise * np.exp(-np.maximum(since - CRISIS_RISE_DAYS, 0) / 130))

    @cached_property
    def stress(self) -> Floats:
        """The common factor of log spreads."""
        return floats(self.wander("stress", 1, 0.012, 160)[:, 0] + 1.05 * self.crisis)

    @cached_property
    def five_year_bp(self) -> Floats:
        """Days by issuers: the fair five-year spread."""
        issuers = self.issuers
        rng = self.rng("issuers")
        level = np.log(issuers["rating"].map(RATING_SPREADS).to_numpy(float)) + rng.normal(
            0, 0.2, len(issuers)
        )
        beta = rng.uniform(0.65, 1.15, len(issuers)) + 0.25 * issuers["is_bank"].to_numpy()
        log_spread = (
            level + beta * self.stress[:, None] + self.wander("own", len(issuers), 0.013, 120)
        )
        for column in ("sector", "country"):
            codes, groups = pd.factorize(issuers[column])
            log_spread += self.wander(column, len(groups), 0.006, 120)[:, codes]
        since = self.step - SLIDE_DAY
        slide = (
            1.9 * np.clip(since / SLIDE_DAYS, 0, 1) + 0.35 * (since >= 40) + 0.4 * (since >= 110)
        )
        log_spread[:, (issuers["issuer"] == SLIDING_BANK).to_numpy()] += slide[:, None]
        return floats(np.exp(log_spread))

    @cached_property
    def covered_bp(self) -> Floats:
        """Days by countries. All share Germany's trend, which the others follow a day late."""
        german = self.wander("covered", 1, 0.45, 250)[:, 0] + 14 * self.stress
        followed = 0.6 * german + 0.4 * np.append(german[0], german[:-1])
        base = np.array([spread for _, _, spread in COUNTRIES.values()])
        spread = (
            base + followed[:, None] * (1 + base / 12) + self.wander("gaps", len(base), 0.5, 12)
        )
        spread[:, 0] = base[0] + german
        return floats(spread)


def spread_at(five_year_bp: Floats, years: Floats) -> Floats:
    """Curves rise for sound names, flatten with stress, and invert above about 650 bp."""
    power = np.clip(0.17 * np.log(650 / five_year_bp), -0.16, 0.45)
    return floats(five_year_bp * ((years + 0.5) / 5.5) ** power)


def held(values: Floats, is_fresh: np.ndarray) -> Floats:
    """Days by columns, repeating the last fresh value on the other days."""
    latest = np.maximum.accumulate(np.where(is_fresh, np.arange(len(values))[:, None], 0), axis=0)
    return floats(values[latest, np.arange(values.shape[1])])
