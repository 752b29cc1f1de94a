"""In words, how one stored number came about: quote, source, curve, assumptions and status."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from dashboard.components.figures import number
from dashboard.components.repricing import CONVENTION_NAMES
from db.reading import Reader
from engine.analytics.bonds.issuer_hazards import HAZARD_COLUMNS
from engine.analytics.quotes.usable import REASONS
from engine.analytics.spreads.lineage import (
    Lineage,
    Quote,
    Row,
    bond_lineage,
    bond_settlement,
    cds_lineage,
    curve_place,
    terms_place,
)
from engine.analytics.statuses import MEANINGS

Fact = tuple[str, str]
_BOND_SPREADS = {
    "z-spread": "z_spread_bp",
    "I-spread": "i_spread_bp",
    "asset swap": "asw_bp",
    "yield over its replica": "replica_spread_bp",
}
_CDS_MODEL = (
    "ISDA standard model: quarterly ACT/360 premium with accrual on default, step-in the "
    "next day and cash settlement in three. The hazard also depends on that day's "
    "shorter tenors."
)


def _cell(name: str, value: Any) -> str:
    if name in ("traded", "confirmed"):
        return "yes" if value else "no"
    return value if isinstance(value, str) else f"{value:.12g}"


def _values(quote: Quote) -> str:
    return ", ".join(f"{name} = {_cell(name, value)}" for name, value in quote.values.items())


def _quote_facts(lineage: Lineage, result: Row) -> Iterator[Fact]:
    quote = lineage.quote
    yield "Quote", f"{_values(quote)} on {result['date']:%Y-%m-%d}"
    yield "Source", f"{quote.source}: {quote.place}" if quote.source else quote.place
    for earlier in lineage.replaced:
        yield "It replaced", f"{_values(earlier)}, from {earlier.place}"
    for other in lineage.not_priced:
        yield "Not priced", f"{other.source or 'The unnamed source'}: {_values(other)}"
    reason = result["left_out"]
    if isinstance(reason, str):
        yield "Left out", f"{reason}: {REASONS[reason]}"


def _status(result: Row, others: Sequence[str] = ()) -> str:
    return " ".join(f"{status}: {MEANINGS[status]}" for status in (result["status"], *others))


def _curve(reader: Reader, result: Row) -> str:
    place = curve_place(reader, result)
    if place is None:
        return "None from the last five business days"
    name = " ".join(filter(None, (result["currency"], result["curve"], result["curve_name"])))
    return f"{name} of {result['curve_date']:%Y-%m-%d}, with flat forwards, from {place}"


def explain_cds(reader: Reader, result: Row) -> Iterator[Fact]:
    maturity = f"{result['maturity']:%Y-%m-%d}"
    yield "Contract", f"{result['tenor']} {result['contract']}, maturing {maturity}"
    yield "Status", _status(result)
    if pd.notna(result["feasible_spread_bp"]):
        side = "Lowest" if result["status"] == "infeasible" else "Highest"
        yield f"{side} feasible spread", number(result["feasible_spread_bp"], 2, " bp")
    yield "Par spread", number(result["spread_bp"], 4, " bp")
    if pd.notna(result["hazard_pct"]):
        forward = number(result["hazard_pct"], 6, "%")
        probability = number(result["default_probability_pct"], 6, "%")
        yield "Forward hazard", f"{forward} a year, since the last shorter tenor that was fitted"
        yield "Average hazard", f"{number(result['average_hazard_pct'], 6, '%')} a year"
        yield "Default probability", f"{probability} by maturity, market-implied"
    lineage = cds_lineage(reader, result)
    yield from _quote_facts(lineage, result)
    is_quoted = "recovery_pct" in lineage.quote.values
    origin = "as quoted" if is_quoted else "the setting for this seniority"
    yield "Recovery", f"{result['recovery_pct']:g}%, {origin}"
    yield "Discount curve", _curve(reader, result)
    yield "Model", _CDS_MODEL
    yield "Run", lineage.run


def _facts_against_curve(reader: Reader, result: Row) -> Iterator[Fact]:
    over = f"Over {result['curve']}s"
    yield f"{over}: status", _status(result, (result["other_caveats"] or "").split())
    spreads = [
        f"{name} {number(result[column], 4, ' bp')}"
        for name, column in _BOND_SPREADS.items()
        if pd.notna(result[column])
    ]
    if spreads:
        yield f"{over}: spreads", "; ".join(spreads)
    if pd.notna(result["hazard_pct"]):
        hazards = ", ".join(
            f"{number(result[column], 4, '%')} ({CONVENTION_NAMES[convention].lower()})"
            for convention, column in HAZARD_COLUMNS.items()
        )
        yield f"{over}: hazard", f"{hazards}, at the set recovery of {result['recovery_pct']:g}%"
        yield f"{over}: curve", _curve(reader, result)


def explain_bond(reader: Reader, terms: Row, results: pd.DataFrame) -> Iterator[Fact]:
    result = results.iloc[0]
    isin = terms["isin"]
    description = (
        f"{isin}, {terms['kind']}, {terms['currency']} {terms['coupon_pct']:g}% "
        f"{terms['coupon_type']} to {terms['maturity']:%Y-%m-%d}, {terms['redemption']}; "
        f"coupons a year: {terms['frequency']:g}, {terms['day_count']}"
    )
    yield "Bond", description
    yield "Terms", f"{terms_place(reader, isin)}; blanks take the currency's conventions"
    lineage = bond_lineage(reader, result)
    yield from _quote_facts(lineage, result)
    if settlement := bond_settlement(reader, isin, result["date"].date()):
        yield "Settlement", f"{settlement.day}, with {settlement.payments_left} payments left"
    if pd.notna(result["clean_price"]):
        clean = result["clean_price"]
        accrued = result["accrued"]
        duration = number(result["duration"], 4)
        yield "Price", f"clean {clean:.6f} + accrued {accrued:.6f} = dirty {clean + accrued:.6f}"
        yield "Yield", f"{number(result['yield_pct'], 6, '%')}; modified duration {duration}"
    for _, against_curve in results.iterrows():
        yield from _facts_against_curve(reader, against_curve)
    yield "Run", lineage.run
