"""Base and compound correlations, deltas and arbitrage checks from tranche quotes."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from db.schema.market import CURVES
from db.schema.spreads import CDS_HAZARDS
from db.schema.tranches import CORRELATIONS, INDEX_MEMBERS, TRANCHE_QUOTES
from engine.analytics.base import Analytic, Job, Partition, extended
from engine.analytics.tranches.tranche_market import Strip, TrancheMarket, caveats, quote_scale
from engine.market.arrays import ints
from engine.market.curve_ages import CURVE_LIFE_DAYS
from engine.models.tranches import calibration, pricing
from engine.models.tranches.calibration import BaseFit, CompoundFit, Quote
from engine.models.tranches.loss_curve import FALLS_WITH_TIME, loss_curve

Row = dict[str, Any]


def _pool_columns(strip: Strip) -> Row:
    pool = strip.pricer.pool
    survivors = strip.survivors
    defaulted = float(pool.weight @ pool.probability[-1])
    row = {
        "names": survivors.size,
        "default_probability_pct": 100 * defaulted,
        "recovery_pct": round(100 * (1 - pool.loss.mean[-1] / defaulted), 10),
    }
    if survivors.has_spreads:
        intrinsic = pricing.unscaled_pricer(survivors.names, strip.pricer.schedule).index.par_spread
        row |= {"hazard_scale": strip.scale, "basis_bp": 1e4 * (strip.spread - intrinsic)}
    return row


def _tranche_columns(strip: Strip, quote: Quote, fit: BaseFit, compound: CompoundFit) -> Row:
    unit = quote_scale(quote)
    pricer = strip.pricer
    row = {
        "base": fit.rho,
        "residual": unit * fit.residual,
        "base_lowest": unit * fit.attainable[0],
        "base_highest": unit * fit.attainable[1],
        "compound_lowest": unit * compound.attainable[0],
        "compound_highest": unit * compound.attainable[1],
        **dict(zip(("compound_1", "compound_2"), compound.roots, strict=False)),
    }
    if quote.is_running:
        row["par_spread_bp"] = 1e4 * quote.coupon
    if fit.is_priced:
        rho = fit.rho_attach if math.isnan(fit.rho) else fit.rho
        loss = pricer.pool.tranche_loss(quote.attach, quote.detach, rho, fit.rho_attach)
        annuity = fit.legs(pricer, quote).annuity
        row["expected_loss_pct"] = 100 * loss[-1]
        row["correlation_01_pct"] = 100 * calibration.correlation_01(pricer, quote, fit)
        if annuity > 0:
            row["par_spread_bp"] = 1e4 * (quote.coupon + quote.upfront / annuity)
        tighter = strip.pricers.get(-1, pricer)
        wider = strip.pricers.get(1, pricer)
        if tighter is not wider:
            coupon = calibration.index_coupon(strip.quotes, strip.spread)
            row["delta"] = calibration.delta(quote, fit, tighter, wider, coupon)
    return row


def _arbitrage_findings(
    strip: Strip, fits: Sequence[BaseFit], rows: Sequence[Row]
) -> list[dict[str, str]]:
    """For each tranche, what is wrong with it, by the name of the caveat."""
    found: list[dict[str, str]] = [{} for _ in rows]
    time = strip.pricer.schedule.time
    curve = loss_curve(strip.pricer, strip.quotes, fits)
    # The slice above the last calibrated strike belongs to whichever tranche starts there.
    owners = {quote.detach: i for i, quote in enumerate(strip.quotes) if fits[i].status == "ok"}
    for attach, detach, horizon, rule in curve.violations() if curve else ():
        above = (i for i, quote in enumerate(strip.quotes) if quote.attach == attach)
        owner = owners.get(detach, next(above, owners.get(attach, 0)))
        is_final = horizon == len(time) - 1 and rule != FALLS_WITH_TIME
        text = f"{100 * attach:.3g}–{100 * detach:.3g}%: {rule} at {time[horizon]:.2f} years"
        found[owner].setdefault("arbitrage" if is_final else "early_arbitrage", text)
    spreads = [row.get("par_spread_bp", math.nan) for row in rows]
    for i, quote in enumerate(strip.quotes):
        for junior, spread, row in zip(strip.quotes, spreads, strip.rows, strict=True):
            if junior.detach <= quote.attach and spread < spreads[i]:
                name = f"{row.attach_pct:g}–{row.detach_pct:g}%"
                found[i]["inverted_spreads"] = f"pays more than the junior {name}"
    return found


def price_strip(strip: Strip) -> list[Row]:
    """The stored row of each tranche: correlations, sensitivities, the pool and a status."""
    if strip.failure:
        return [{"tenor": strip.tenor, "status": strip.failure} for _ in strip.rows]
    pricer = strip.pricer
    quotes = strip.quotes
    compounds = calibration.compound_correlations(pricer, quotes)
    fits = calibration.base_correlations(pricer, quotes)
    rows = [_tranche_columns(strip, *each) for each in zip(quotes, fits, compounds, strict=True)]
    if any(fit.status == "unreachable" for fit in fits):
        again = calibration.base_correlations(pricer.with_stochastic_recovery(), quotes)
        for row, fit in zip(rows, again, strict=True):
            row["base_stochastic"] = fit.rho
    shared = _pool_columns(strip) | {"tenor": strip.tenor}
    findings = _arbitrage_findings(strip, fits, rows)
    common = caveats(strip)
    for row, fit, found, factor in zip(rows, fits, findings, strip.factors, strict=True):
        serious = [name for name in ("arbitrage", "inverted_spreads") if name in found]
        failure = [] if fit.status == "ok" else [fit.status]
        status, *others = [*failure, *serious, *common] or ["ok"]
        row |= shared | {
            "notional_factor": factor,
            "status": status,
            "other_caveats": " ".join([*others, *found.keys() - serious]) or None,
            "warning": "; ".join(found.values()) or None,
        }
    return rows


def _stale(job: Job) -> Sequence[pd.DataFrame]:
    curves = extended(job.changes(CURVES), CURVE_LIFE_DAYS)
    spans = [
        job.changes(TRANCHE_QUOTES),
        job.coverage(TRANCHE_QUOTES, job.changes(INDEX_MEMBERS)["subject"]),
        job.coverage_during(TRANCHE_QUOTES, curves),
    ]
    hazards = job.changes(CDS_HAZARDS)
    for index, members in job.reader.rows(INDEX_MEMBERS).groupby("index"):
        moved = hazards[hazards["subject"].isin(members["issuer_id"])]
        during = job.coverage_during(TRANCHE_QUOTES, moved)
        spans.append(during[during["subject"] == index])
    return spans


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    quotes = job.reader.rows(TRANCHE_QUOTES, None, part.first, part.last, index=part.subjects)
    if quotes.empty:
        return quotes
    market = TrancheMarket(job.reader, job.assumptions, quotes)
    strips = market.strips(shifts_bp=(-1, 1))
    rows = pd.DataFrame([row for strip in strips for row in price_strip(strip)])
    return market.quotes.join(rows).assign(**market.curves.describe(ints(market.quotes["curve"])))


ANALYTICS = [
    Analytic(
        "Tranche correlations",
        version=2,
        table=CORRELATIONS,
        stale=_stale,
        compute=_compute,
        reads=(CDS_HAZARDS,),
        subject_days=1000,
    )
]
