"""How one stored number came about: quote, source, curve, assumptions and status."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from dashboard.components import repricing
from dashboard.components.figures import number
from dashboard.view import View
from db.schema.base import Versioned
from db.schema.market import BOND_QUOTES, BONDS, CDS_QUOTES, CURVES
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.analytics.quotes.provenance import describe_run, describe_source, source_of
from engine.analytics.quotes.usable import REASONS
from engine.analytics.statuses import MEANINGS
from engine.market.arrays import dates

Fact = tuple[str, str]
Row = Any  # One row of a frame.


def _quote(view: View[Any], table: Versioned, key: dict[str, Any], result: Row) -> Iterator[Fact]:
    def values(version: Row) -> str:
        given = {name: version[name] for name in table.values if pd.notna(version[name])}
        return ", ".join(f"{name} = {_cell(name, value)}" for name, value in given.items())

    source = result["source"] if isinstance(result["source"], str) else ""
    versions = view.reader.versions(table, source=source, **key)
    *earlier, current = (version for _, version in versions.iterrows())
    yield "Quote", f"{values(current)} on {current['date']:%Y-%m-%d}"
    place = describe_source(view.reader, current)
    yield "Source", f"{source}: {place}" if source else place
    for version in reversed(earlier):
        yield "It replaced", f"{values(version)}, from {describe_source(view.reader, version)}"
    for _, other in view.reader.rows(table, **key).iterrows():
        if other["source"] != source:
            yield "Not priced", f"{other['source'] or 'The unnamed source'}: {values(other)}"
    if isinstance(reason := result["left_out"], str):
        yield "Left out", f"{reason}: {REASONS[reason]}"


def _cell(name: str, value: Any) -> str:
    if name in ("traded", "confirmed"):
        return "yes" if value else "no"
    return value if isinstance(value, str) else f"{value:.12g}"


def _status(row: Row, others: Sequence[str] = ()) -> str:
    return " ".join(f"{status}: {MEANINGS[status]}" for status in (row["status"], *others))


def curve_key(row: Row, currency: str) -> dict[str, Any] | None:
    if pd.isna(row["curve_date"]):
        return None
    return {
        "date": row["curve_date"],
        "currency": currency,
        "kind": row["curve"],
        "name": row["curve_name"],
    }


def _curve(view: View[Any], row: Row, currency: str) -> str:
    if not (key := curve_key(row, currency)):
        return "None from the last five business days"
    name = " ".join(filter(None, (currency, key["kind"], key["name"])))
    latest = view.reader.versions(CURVES, **key).iloc[-1].copy()
    latest["source_column"] = None  # Each tenor has its own.
    source = describe_source(view.reader, latest)
    return f"{name} of {key['date']:%Y-%m-%d}, with flat forwards, from {source}"


def explain_cds(view: View[Any], row: Row) -> Iterator[Fact]:
    key = {name: row[name] for name in CDS_HAZARDS.key}
    yield "Contract", f"{row['tenor']} {row['contract']}, maturing {row['maturity']:%Y-%m-%d}"
    yield "Status", _status(row)
    if pd.notna(row["feasible_spread_bp"]):
        side = "Lowest" if row["status"] == "infeasible" else "Highest"
        yield f"{side} feasible spread", number(row["feasible_spread_bp"], 2, " bp")
    yield "Par spread", number(row["spread_bp"], 4, " bp")
    if pd.notna(row["hazard_pct"]):
        yield (
            "Forward hazard",
            f"{number(row['hazard_pct'], 6, '%')} a year, since the last shorter tenor that was "
            "fitted",
        )
        yield "Average hazard", f"{number(row['average_hazard_pct'], 6, '%')} a year"
        yield (
            "Default probability",
            f"{number(row['default_probability_pct'], 6, '%')} by maturity, market-implied",
        )
    yield from _quote(view, CDS_QUOTES, key, row)
    quote = view.reader.rows(CDS_QUOTES, ["recovery_pct"], source=row["source"], **key)
    is_quoted = quote["recovery_pct"].notna().all()
    yield (
        "Recovery",
        f"{row['recovery_pct']:g}%, "
        f"{'as quoted' if is_quoted else 'the setting for this seniority'}",
    )
    yield "Discount curve", _curve(view, row, row["currency"])
    yield (
        "Model",
        (
            "ISDA standard model: quarterly ACT/360 premium with accrual on default, step-in the "
            "next day and cash settlement in three. The hazard also depends on that day's "
            "shorter tenors."
        ),
    )
    yield "Run", describe_run(view.reader, CDS_HAZARDS, **key)


def _against(view: View[Any], row: Row, currency: str) -> Iterator[Fact]:
    over = f"Over {row['curve']}s"
    yield f"{over}: status", _status(row, (row["other_caveats"] or "").split())
    spreads = {
        "z-spread": "z_spread_bp",
        "I-spread": "i_spread_bp",
        "asset swap": "asw_bp",
        "yield over its replica": "replica_spread_bp",
    }
    if known := [
        f"{name} {number(row[c], 4, ' bp')}" for name, c in spreads.items() if pd.notna(row[c])
    ]:
        yield f"{over}: spreads", "; ".join(known)
    if pd.notna(row["hazard_pct"]):
        hazards = (number(row[f"hazard{kind}_pct"], 4, "%") for kind in ("", "_treasury", "_face"))
        text = "{} (market value), {} (treasury), {} (face value)".format(*hazards)
        yield f"{over}: hazard", f"{text}, at the set recovery of {row['recovery_pct']:g}%"
        yield f"{over}: curve", _curve(view, row, currency)


def explain_bond(view: View[Any], terms: Row, results: pd.DataFrame) -> Iterator[Fact]:
    row, isin = results.iloc[0], terms["isin"]
    yield (
        "Bond",
        (
            f"{isin}, {terms['kind']}, {terms['currency']} {terms['coupon_pct']:g}% "
            f"{terms['coupon_type']} to {terms['maturity']:%Y-%m-%d}, {terms['redemption']}; "
            f"coupons a year: {terms['frequency']:g}, {terms['day_count']}"
        ),
    )
    yield (
        "Terms",
        f"{source_of(view.reader, BONDS, isin=isin)}; blanks take the currency's conventions",
    )
    yield from _quote(view, BOND_QUOTES, {"date": row["date"], "isin": isin}, row)
    panel = repricing.bond_panel(view, [row["date"].date()], isin=isin)
    if len(panel.rows):
        yield (
            "Settlement",
            f"{dates(panel.settlement)[0]}, with {panel.flows.start[1]} payments left",
        )
    if pd.notna(row["clean_price"]):
        clean, accrued = row["clean_price"], row["accrued"]
        yield "Price", f"clean {clean:.6f} + accrued {accrued:.6f} = dirty {clean + accrued:.6f}"
        yield (
            "Yield",
            f"{number(row['yield_pct'], 6, '%')}; modified duration {number(row['duration'], 4)}",
        )
    for _, against in results.iterrows():
        yield from _against(view, against, terms["currency"])
    yield "Run", describe_run(view.reader, BOND_SPREADS, date=row["date"], isin=isin)
