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

_FAR_YEARS = 300
_KNOWN_COUNTS = {r"cross.?over|x.?over|\bxo\b": 75, r"(?<![a-z])(na)?hy(?![a-z])|high.?yield": 100}


def known_count(index: str) -> int:
    """How many names an index without a member list has, judged by what it is called."""
    found = (count for name, count in _KNOWN_COUNTS.items() if re.search(name, index.casefold()))
    return next(found, pricing.USUAL_NAMES)


def tenor_label(remaining_days: int) -> str:
    """The tenor nearest to a remaining life."""
    years = remaining_days / 365.25
    if years >= 0.625:
        return f"{int(years + 0.5)}Y"
    return "6M" if years >= 0.375 else "3M"


def quote_scale(quote: Quote) -> float:
    """From a decimal to the unit of the quote: bp running, or percent upfront."""
    return 1e4 if quote.is_running else 100.0


class _MemberCurve(NamedTuple):
    years: Floats
    cumulative_hazard: Floats
    recovery_pct: float


class Survivors(NamedTuple):
    """The members that have not defaulted, and the original pool's share lost and recovered."""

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
    pricers: dict[int, Pricer] = field(default_factory=dict)
    scale: float = np.nan

    def __post_init__(self) -> None:
        first = self.rows[0]
        self.date = first.date
        self.maturity = first.maturity
        self.spread = first.index_bp / 1e4
        self.tenor = tenor_label(first.maturity_day - first.day)
        gone = self.survivors.lost, self.survivors.recovered
        left = [surviving_strikes(r.attach_pct / 100, r.detach_pct / 100, *gone) for r in self.rows]
        self.factors = [factor for _, _, factor in left]
        self.quotes = [
            Quote(attach, detach, row.upfront_pct / 100, row.running_bp / 1e4)
            for row, (attach, detach, _) in zip(self.rows, left, strict=True)
        ]

    @property
    def pricer(self) -> Pricer:
        return self.pricers[0]


def _weights(given: Floats) -> Floats:
    """Members without a weight share what the others leave."""
    is_blank = np.isnan(given)
    left = 100 - np.nansum(given)
    share = left / max(is_blank.sum(), 1) if left > 1e-9 else np.nanmean(given)
    weight = np.where(is_blank, share, given)
    return floats(weight / weight.sum())


def _member_curves(hazards: pd.DataFrame, currency: str, day: int) -> dict[int, _MemberCurve]:
    """By issuer; by preference senior and local. The last hazard goes on for ever."""
    hazards = issuer_contracts(hazards, currency)
    issuer = hazards["issuer_id"].to_numpy()
    seniority = hazards["seniority"].to_numpy()
    recovery_pct = hazards["recovery_pct"].to_numpy()
    years = (days(hazards["maturity"]) - day) / 365
    cumulative = years * hazards["average_hazard_pct"].to_numpy() / 100
    contract = issuer, seniority != "senior", seniority
    order = np.lexsort((years, *reversed(contract)))
    found = {}
    for begin, end in pairwise(group_starts(*(key[order] for key in contract)).tolist()):
        own = order[begin:end]
        if issuer[own[0]] in found:
            continue
        time = [0.0, *years[own].tolist()]
        total = [0.0, *cumulative[own].tolist()]
        beyond = total[-1] + _FAR_YEARS * (total[-1] - total[-2]) / (time[-1] - time[-2])
        found[issuer[own[0]]] = _MemberCurve(
            years=floats([*time, time[-1] + _FAR_YEARS]),
            cumulative_hazard=floats([*total, beyond]),
            recovery_pct=recovery_pct[own[0]],
        )
    return found


def _survivors(members: pd.DataFrame, hazards: pd.DataFrame | None, quote: Any) -> Survivors:
    """On the day and in the currency of this row of quotes."""
    weight = _weights(floats(members["weight_pct"]))
    stated = floats(members["recovery_pct"] / 100)
    is_defaulted = (members["default_date"] <= quote.date).to_numpy()
    recovered = float(weight[is_defaulted] @ stated[is_defaulted])
    lost = float(weight[is_defaulted].sum()) - recovered
    if is_defaulted.all():
        return Survivors(pricing.equal_names(1), size=0, lost=lost, recovered=recovered)

    is_alive = ~is_defaulted
    weight = weight[is_alive] / weight[is_alive].sum()
    stated = stated[is_alive]
    count = len(weight)
    known = {} if hazards is None else _member_curves(hazards, quote.currency, quote.day)
    curves = [known.get(issuer) for issuer in members["issuer_id"][is_alive]]
    is_quoted = np.array([curve is not None for curve in curves])
    assumed = floats([c.recovery_pct / 100 if c else pricing.USUAL_RECOVERY for c in curves])
    recovery = np.where(np.isnan(stated), assumed, stated)

    @cache  # Each shift of the index asks for the same times.
    def at(time: tuple[float, ...]) -> Floats:
        """Expected loss rates carry over from the quotes; an unquoted name takes their mean."""
        years = floats(time)
        rates = np.array([np.interp(years, c.years, c.cumulative_hazard) for c in curves if c]).T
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
    return Survivors(
        names,
        size=count,
        has_spreads=bool(is_quoted.any()),
        lost=lost,
        recovered=recovered,
        unquoted=int(np.count_nonzero(~is_quoted)),
    )


def _fit_pricers(strips: Sequence[Strip], shift_bp: int) -> None:
    """With members' spreads each maturity scales its own segment; without, it has a flat hazard."""
    survivors = strips[0].survivors
    names = survivors.names
    since = 0.0
    for strip in strips:
        if strip.schedule is None or strip.failure:
            continue
        fit = pricing.fit_index(names, strip.schedule, strip.spread + shift_bp / 1e4, since)
        if fit is None:
            if shift_bp == 0:
                strip.failure = "index_infeasible"
            continue
        fitted, scale = fit
        strip.pricers[shift_bp] = pricing.unscaled_pricer(fitted, strip.schedule)
        if survivors.has_spreads:
            names = fitted
            since = strip.schedule.time[-1]
            if shift_bp == 0:
                strip.scale = scale


class TrancheMarket:
    """Tranche quotes, with the discount curves, members and hazards that price them."""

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
        first = rows[0]
        curves = self.curves.curves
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

    def strips(self, shifts_bp: Sequence[int] = ()) -> Iterator[Strip]:
        """In the order of `quotes`, each with a pricer for every shift of the index."""
        for (date, index), group in groupby(each_row(self.quotes), lambda r: (r.date, r.index)):
            rows = list(group)
            if index in self._members:
                survivors = _survivors(self._members[index], self._hazards.get(date), rows[0])
            else:
                count = known_count(index)
                survivors = Survivors(pricing.equal_names(count), count)
            by_maturity = groupby(rows, lambda row: row.maturity_day)
            strips = [self._strip(list(own), survivors) for _, own in by_maturity]
            for shift_bp in (0, *shifts_bp):
                _fit_pricers(strips, shift_bp)
            yield from strips


def caveats(strip: Strip) -> list[str]:
    """The statuses that all its tranches share."""
    terms = {(row.index_bp, row.currency, row.schedule) for row in strip.rows}
    flags = {
        "assumed_curve": strip.rows[0].curve == NO_CURVE,
        "mixed_terms": len(terms) > 1,
        "members_unquoted": strip.survivors.unquoted > 0,
    }
    return [name for name, is_set in flags.items() if is_set]
