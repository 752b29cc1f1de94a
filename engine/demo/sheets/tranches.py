"""Two fictional indices over the demo's CDS names, with their tranches."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.demo.market import Market, spread_at
from engine.demo.rates import euro_swap_curves
from engine.market.arrays import Floats, dates, floats
from engine.market.curves import Curves
from engine.models.tranches import pricing
from engine.models.tranches.forecasts import PanelFit, to_correlations, to_scores
from engine.models.tranches.pricing import Pricer

_BETA = 0.97
_COMMON_SHARE = 0.9
_CALM_SD = 0.01
_CRISIS_SD = 0.03
_MAX_REDRAWS = 20
_SHARES = 6
_WEEKLY = range(45, 1000)  # Days of which only every fifth is quoted, so that the demo starts fast.
_MAIN = "Demo Main"
_CROSSOVER = "Demo Crossover"


class _Terms(NamedTuple):
    name: str
    strikes: tuple[float, ...]
    coupons: tuple[float, ...]  # Zero where the quote is a running spread.
    calm: tuple[float, ...]  # The skews to which correlations return.
    crisis: tuple[float, ...]


_MAIN_TERMS = _Terms(
    _MAIN,
    (0, 0.03, 0.06, 0.09, 0.12, 0.22),
    (0.05, 0, 0, 0, 0),
    (0.24, 0.33, 0.40, 0.46, 0.62),
    (0.41, 0.51, 0.58, 0.63, 0.77),
)
_CROSSOVER_TERMS = _Terms(
    _CROSSOVER, (0, 0.1, 0.2, 0.35, 1), (0.05,) * 4, (0.35, 0.42, 0.53), (0.5, 0.57, 0.67)
)


def _quotes(terms: _Terms, pricer: Pricer, z: Floats) -> tuple[list[Any], bool]:
    """Strikes, upfronts and running spreads; and whether spreads fall with seniority."""
    rho = [0.0, *to_correlations(z).tolist(), 0.0]
    rows = []
    spreads = []
    for i, (attach, detach) in enumerate(pairwise(terms.strikes)):
        legs = pricer.tranche(attach, detach, rho[i], rho[i + 1])
        coupon = terms.coupons[i]
        upfront, running = (legs.upfront(coupon), coupon) if coupon else (0, legs.par_spread)
        quote = round(100 * upfront, 3), round(1e4 * running, 2)
        rows.append((round(100 * attach), round(100 * detach), *quote))
        spreads.append(legs.par_spread)
    return rows, all(junior > 1.1 * senior for junior, senior in pairwise([*spreads, 5e-5]))


def _index(
    market: Market,
    curves: Curves,
    terms: _Terms,
    members: Floats,
    *,
    is_listed: bool,
    is_daily: bool,
) -> Iterator[tuple[Any, ...]]:
    """Correlations follow the mixed-effects model; a draw that inverts spreads is drawn again."""
    rng = market.rng(terms.name)
    count = members.shape[1]
    calm = to_scores(floats(terms.calm))
    crisis = to_scores(floats(terms.crisis))
    level = members.mean(axis=1) * np.exp(market.wander(terms.name, 1, 0.004, 20)[:, 0] - 0.03)
    z = calm

    def priced(step: int, years: int) -> tuple[Pricer, tuple[Any, ...]]:
        day = int(market.day[step])
        maturity = pricing.index_maturity(day, 12 * years)
        spread = round(float(level[step] * ((years + 0.5) / 5.5) ** 0.3), 2)
        names = pricing.equal_names(count)
        if is_listed:
            sizes = np.full(count, 1 / count), np.full(count, pricing.USUAL_RECOVERY)
            names = pricing.Names(
                *sizes, lambda t: spread_at(members[step], t[:, None]) * t[:, None]
            )
        schedule = pricing.imm_schedule(day, maturity, curves, step)
        fit = pricing.fit_index(names, schedule, spread / 1e4)
        return pricing.unscaled_pricer(fit[0] if fit else names, schedule), (day, maturity, spread)

    for step, weight in enumerate(market.crisis.tolist()):
        variance = (_CALM_SD + (_CRISIS_SD - _CALM_SD) * weight) ** 2
        intercept = (1 - _BETA) * (calm + weight * (crisis - calm))
        model = PanelFit(
            intercept, _BETA, 0, _COMMON_SHARE * variance, (1 - _COMMON_SHARE) * variance
        )
        draws = model.draws(z, rng.standard_normal((_MAX_REDRAWS, len(z) + 1)))
        is_weekly = step in _WEEKLY
        if not is_daily and step % (20 if is_listed else 5 if is_weekly else 1):
            z = draws[0]
            continue
        pricer, head = priced(step, 5)
        for trial in (*draws, model.median(z), calm + (z - calm).mean()):
            rows, is_orderly = _quotes(terms, pricer, z := trial)
            if is_orderly:
                break
        yield from ((*head, *row) for row in rows)
        for years in () if is_listed or is_weekly or step % 20 else (3, 7, 10):
            pricer, head = priced(step, years)
            tilt = np.linspace(-0.025, 0.01, len(z)) * (years - 5)
            rows, is_orderly = _quotes(terms, pricer, z + tilt)
            yield from ((*head, *row) for row in rows if is_orderly)


def tranche_tables(market: Market, *, is_daily: bool = False) -> dict[str, pd.DataFrame]:
    names = market.issuers[market.issuers["has_cds"]]
    curves = euro_swap_curves(market)
    ranked = names.index[np.argsort(market.five_year_bp[0, names.index], kind="stable")]
    columns = ["date", "maturity", "index_bp", "attach_pct", "detach_pct"]
    frames = []
    for terms, members in ((_MAIN_TERMS, ranked[:125]), (_CROSSOVER_TERMS, ranked[125:])):
        spreads = market.five_year_bp[:, members]
        is_listed = terms.name == _CROSSOVER
        rows = _index(market, curves, terms, spreads, is_listed=is_listed, is_daily=is_daily)
        frame = pd.DataFrame(rows, columns=[*columns, "upfront_pct", "running_bp"])
        days = {name: dates(frame[name]) for name in ("date", "maturity")}
        frames.append(frame.assign(**days, index=terms.name, currency="EUR"))

    listed = names["issuer"][ranked[: 120 : 120 // _SHARES]]
    own = market.wander("shares", _SHARES, 0.011, 900)
    prices = 50 * np.exp(
        own + market.wander("equity", 1, 0.007, 900) - 0.4 * market.stress[:, None]
    )
    shares = pd.DataFrame(
        {
            "date": np.repeat(market.date, _SHARES),
            "name": np.tile(listed, len(market.day)),
            "value": prices.ravel().round(2),
        }
    )
    return {
        "tranche_quotes": pd.concat(frames, ignore_index=True),
        "index_members": pd.DataFrame(
            {"index": _CROSSOVER, "issuer": names["issuer"][ranked[125:]]}
        ),
        "share_prices": shares.assign(unit="EUR", role="share"),
    }


SHEETS = [tranche_tables]
