"""From stored quotes, members and curves to pools that reprice their index."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from db.frames import each_row
from db.reading import Reader
from db.schema.spreads import CDS_HAZARDS
from db.schema.tranches import INDEX_MEMBERS, TRANCHE_KEY
from engine.analytics.assumptions import Assumptions
from engine.analytics.cds.contracts import issuer_contracts
from engine.analytics.curves.curve_set import NO_CURVE, CurveSet
from engine.market.arrays import Floats, days, floats, group_starts
from engine.models.tranches import pricing
from engine.models.tranches.calibration import Quote
from engine.models.tranches.pools import surviving_strikes
from engine.models.tranches.pricing import Names, Pricer, Schedule

_KNOWN_COUNTS = {r"cross.?over|x.?over|\bxo\b": 75, r"(?<![a-z])(na)?hy(?![a-z])|high.?yield": 100}


def known_count(index: str) -> int:
    found = (count for name, count in _KNOWN_COUNTS.items() if re.search(name, index.casefold()))
    return next(found, pricing.USUAL_NAMES)


def tenor_label(remaining_days: int) -> str:
    years = remaining_days / 365.25
    return f"{int(years + 0.5)}Y" if years >= 0.625 else "6M" if years >= 0.375 else "3M"


class Survivors(NamedTuple):
    names: Names
    size: int
    has_spreads: bool = False
    lost: float = 0.0
    recovered: float = 0.0
    unquoted: int = 0


@dataclass
class Strip:
    """The tranches of one index, day and maturity. Strikes are on the surviving pool."""

    rows: list[Any]
    survivors: Survivors
    schedule: Schedule | None
    failure: str = ""
    # By the shift of the index in bp. A shift that no pool fits is absent.
    executors: dict[int, Pricer] = field(default_factory=dict)
    scale: float = np.nan

    def __post_init__(self) -> None:
        first, gone = self.rows[0], (self.survivors.lost, self.survivors.recovered)
        self.date, self.maturity, self.spread = first.date, first.maturity, first.index_bp / 1e4
        self.tenor = tenor_label(first.maturity_day - first.day)
        left = [surviving_strikes(r.attach_pct / 100, r.detach_pct / 100, *gone) for r in self.rows]
        self.factors = [factor for _, _, factor in left]
        self.quotes = [
            Quote(attach, detach, row.upfront_pct / 100, row.running_bp / 1e4)
            for row, (attach, detach, _) in zip(self.rows, left, strict=True)
        ]

    @property
    def pricer(self) -> Pricer:
        return self.executors[0]


def _weights(given: Floats) -> Floats:
    """Members without a weight share what the others leave."""
    is_blank, left = np.isnan(given), 100 - np.nansum(given)
    share = left / max(is_blank.sum(), 1) if left > 1e-9 else np.nanmean(given)
    weight = np.where(is_blank, share, given)
    return floats(weight / weight.sum())


def _member_curves(hazards: pd.DataFrame, currency: str, day: int) -> dict[int, tuple[Any, ...]]:
    """Each issuer's times, cumulative hazards and recovery, by preference senior and local."""
    hazards = issuer_contracts(hazards, currency)
    issuer, seniority = hazards["issuer_id"].to_numpy(), hazards["seniority"].to_numpy()
    years = (days(hazards["maturity"]) - day) / 365
    contract = issuer, seniority != "senior", seniority
    order = np.lexsort((years, *reversed(contract)))
    totals = years * hazards["average_hazard_pct"].to_numpy() / 100
    found, recovery = {}, hazards["recovery_pct"].to_numpy()
    for begin, end in pairwise(group_starts(*(key[order] for key in contract)).tolist()):
        own = order[begin:end]
        if issuer[own[0]] not in found:
            time, total = [0.0, *years[own].tolist()], [0.0, *totals[own].tolist()]
            beyond = total[-1] + 300 * (total[-1] - total[-2]) / (time[-1] - time[-2])
            curve = floats([*time, time[-1] + 300]), floats([*total, beyond])
            found[issuer[own[0]]] = *curve, recovery[own[0]]
    return found


def _survivors(members: pd.DataFrame, hazards: pd.DataFrame | None, first: Any) -> Survivors:
    weight, stated = _weights(floats(members["weight_pct"])), floats(members["recovery_pct"] / 100)
    is_out = (members["default_date"] <= first.date).to_numpy()
    recovered = float(weight[is_out] @ stated[is_out])
    gone = {"lost": float(weight[is_out].sum()) - recovered, "recovered": recovered}
    if is_out.all():
        return Survivors(pricing.equal_names(1), 0, False, gone["lost"], recovered)
    weight, stated, count = weight[~is_out] / weight[~is_out].sum(), stated[~is_out], sum(~is_out)
    known = {} if hazards is None else _member_curves(hazards, first.currency, first.day)
    curves = [known.get(issuer) for issuer in members["issuer_id"][~is_out]]
    is_quoted = np.array([curve is not None for curve in curves])
    assumed = floats([curve[2] / 100 if curve else pricing.USUAL_RECOVERY for curve in curves])
    recovery = np.where(np.isnan(stated), assumed, stated)

    @cache  # Each shift of the index asks for the same times.
    def at(time: tuple[float, ...]) -> Floats:
        """Expected loss rates carry over from the quotes; an unquoted name takes their mean."""
        rates = np.array([np.interp(floats(time), *curve[:2]) for curve in curves if curve]).T
        rates *= 1 - assumed[is_quoted]
        loss_rate = np.repeat(rates.mean(axis=1, keepdims=True), count, axis=1)
        loss_rate[:, is_quoted] = rates
        return floats(loss_rate / (1 - recovery))

    if is_quoted.any():
        names = Names(weight, recovery, lambda time: at(tuple(time.tolist())))
    elif np.ptp(weight) or np.ptp(recovery):
        names = pricing.flat_names(weight, recovery, np.ones(count))
    else:
        names = pricing.equal_names(count, recovery[0])
    return Survivors(names, count, bool(is_quoted.any()), gone["lost"], recovered, sum(~is_quoted))


def _fit(strips: Sequence[Strip], shift: int) -> None:
    """With members' spreads each maturity scales its own segment; without, it has a flat hazard."""
    survivors = strips[0].survivors
    names, since = survivors.names, 0.0
    for strip in strips:
        if strip.schedule is None or strip.failure:
            continue
        if fit := pricing.fit_index(names, strip.schedule, strip.spread + shift / 1e4, since):
            strip.executors[shift] = pricing.unscaled_pricer(fit[0], strip.schedule)
            if survivors.has_spreads:
                names, since = fit[0], strip.schedule.time[-1]
                strip.scale = strip.scale if shift else fit[1]
        elif not shift:
            strip.failure = "index_infeasible"


class TrancheMarket:
    def __init__(self, reader: Reader, assumptions: Assumptions, quotes: pd.DataFrame) -> None:
        self.curves = CurveSet.covering(reader, assumptions, quotes)
        quotes = quotes.sort_values(list(TRANCHE_KEY), ignore_index=True)
        day = days(quotes["date"])
        curve = self.curves.choose_either(day, quotes["currency"], "swap", "government")
        self.quotes = quotes.assign(day=day, maturity_day=days(quotes["maturity"]), curve=curve)
        members = reader.rows(INDEX_MEMBERS, index=quotes["index"].unique())
        self._members = dict(list(members.sort_values("issuer_id").groupby("index")))
        wanted = quotes["date"][quotes["index"].isin(self._members)].unique()
        columns = [*CDS_HAZARDS.key, "maturity", "average_hazard_pct", "recovery_pct"]
        columns += ["left_out", "preference"]
        issuers = members["issuer_id"].unique()
        hazards = reader.rows(CDS_HAZARDS, columns, date=wanted, issuer_id=issuers)
        # Every member needs a curve, and its own stale one is nearer than the pool's average.
        is_known = (hazards["left_out"] != "held") & hazards["average_hazard_pct"].notna()
        self._hazards = dict(list(hazards[is_known].groupby("date")))

    def _strip(self, rows: list[Any], survivors: Survivors) -> Strip:
        first, curves = rows[0], self.curves.curves
        if first.maturity_day <= first.day:
            return Strip(rows, survivors, None, "expired")
        if not self.curves.is_built[first.curve]:
            return Strip(rows, survivors, None, "bad_curve")
        if first.schedule == "equal_quarters":
            quarters = max(round((first.maturity_day - first.day) / 365.25 * 4), 1)
            schedule = pricing.quarterly_schedule(quarters, curves, first.curve)
        else:
            schedule = pricing.imm_schedule(first.day, first.maturity_day, curves, first.curve)
        return Strip(rows, survivors, schedule, "" if survivors.size else "exhausted")

    def strips(self, shifts: Sequence[int] = ()) -> Iterator[Strip]:
        """In the order of `quotes`."""
        for (date, index), group in groupby(each_row(self.quotes), lambda r: (r.date, r.index)):
            rows = list(group)
            if index in self._members:
                survivors = _survivors(self._members[index], self._hazards.get(date), rows[0])
            else:
                count = known_count(index)
                survivors = Survivors(pricing.equal_names(count), count)
            by_maturity = groupby(rows, lambda row: row.maturity_day)
            strips = [self._strip(list(own), survivors) for _, own in by_maturity]
            for shift in (0, *shifts):
                _fit(strips, shift)
            yield from strips


def caveats(strip: Strip) -> list[str]:
    terms = {(row.index_bp, row.currency, row.schedule) for row in strip.rows}
    flags = {
        "assumed_curve": strip.rows[0].curve == NO_CURVE,
        "mixed_terms": len(terms) > 1,
        "members_unquoted": strip.survivors.unquoted > 0,
    }
    return [name for name, is_set in flags.items() if is_set]
