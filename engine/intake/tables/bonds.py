"""Bonds' terms and quotes."""

import pandas as pd

from db.schema.market import BOND_QUOTES, BONDS
from db.writing import Counts
from engine.intake.column_mappings import Parsed
from engine.intake.fields import (
    CONFIRMED,
    CURRENCY,
    DATE,
    FLAG,
    ISIN,
    ISSUER,
    RATING,
    SOURCE,
    TEXT,
    DateField,
    Field,
    Number,
    one_of,
)
from engine.intake.screening import note_check_digits, register_sources, screen
from engine.intake.screening_terms import screen_terms
from engine.intake.tables.base import InputTable, Writer

FREQUENCY = one_of({1: "annual,a", 2: "semi-annual,semi,s", 4: "quarterly,q", 12: "monthly"})
DAY_COUNT = one_of(
    {
        "ACT/ACT": "ACT/ACT ICMA,ACT/ACT ISMA,actual/actual,actual/actual ICMA,US:WIT ACT/ACT",
        "30E/360": "ISMA-30/360,30/360 ICMA,30/360 European",
        "30/360": "30/360 bond basis,bond basis,30/360 NON-EOM,30/360 US",
        "ACT/360": "actual/360",
        "ACT/365F": "ACT/365,actual/365,ACT/365 fixed",
    }
)
_KIND = one_of(
    {
        "covered": "covered bond,pfandbrief",
        "senior": "sr unsecured,senior unsecured,sr preferred,senior preferred",
        "senior_non_preferred": "sr non preferred,non preferred senior,non preferred,snp,snrlac",
        "subordinated": "sub,jr subordinated,sr subordinated",
        "government": "govt,sovereign",
        "abs": "",
    }
)
_COUPON_TYPE = one_of({"fixed": "", "floating": "float,frn,variable", "zero": "zero coupon"})
_REDEMPTION = one_of(
    {
        "bullet": "at maturity,normal,hard bullet,soft bullet",
        "callable": "call/put",
        "putable": "puttable",
        "amortising": "amortizing,sinkable,call/sink",
        "pass_through": "conditional pass-through,cpt",
    }
)
_PRICE = Number("%", 0, 10_000)
_SPREAD = Number("bp", -10_000, 1e6)


def _check_terms(parsed: Parsed) -> None:
    bonds = parsed.frame
    reject = parsed.reject
    maturity = bonds["maturity"]
    first = bonds["first_coupon"]
    reject(bonds["issue_date"] >= maturity, "issue_date", "the issue date is not before maturity")
    reject(first > maturity, "first_coupon", "the first coupon is after maturity")
    reject(first <= bonds["issue_date"], "first_coupon", "the first coupon is not after issue")
    cause = "the extended maturity is before the scheduled one"
    reject(bonds["extended_maturity"] < maturity, "extended_maturity", cause)
    reject(bonds["redeemed"] <= bonds["issue_date"], "redeemed", "it is redeemed before its issue")
    last = bonds["extended_maturity"].fillna(maturity)
    reject(bonds["redeemed"] > last, "redeemed", "it is redeemed after its maturity")
    has_coupon = (bonds["coupon_type"] == "zero") & (bonds["coupon_pct"] != 0)
    reject(has_coupon, "coupon_pct", "a zero-coupon bond has a coupon")
    is_negative = (bonds["coupon_type"] != "floating") & (bonds["coupon_pct"] < 0)
    reject(is_negative, "coupon_pct", "a fixed coupon is negative")


def _check_quotes(parsed: Parsed) -> None:
    quotes = parsed.frame
    is_crossed = (quotes["bid"] > quotes["ask"]) & (quotes["ask"] != 0)  # A zero is held.
    parsed.reject(is_crossed, "bid", "the bid is above the ask")
    has_other = quotes[["clean_price", "yield_pct", "z_spread_bp", "asw_bp"]].notna().any(axis=1)
    for side, other in (("bid", "ask"), ("ask", "bid")):
        is_alone = quotes[side].isna() & quotes[other].notna() & ~has_other
        parsed.reject(is_alone, side, f"the {other} has no {side} beside it")


def _write_quotes(writer: Writer, frame: pd.DataFrame) -> Counts:
    is_unknown = ~frame["isin"].isin(writer.stored(BONDS)["isin"])
    note_check_digits(writer, frame[is_unknown])
    if unknown := sorted(frame.loc[is_unknown, "isin"].unique()):
        writer.mapping.notes.append(
            f"no terms for {len(unknown):,} of the bonds, such as {unknown[0]}: "
            "their quotes are priced once a bonds table names them"
        )
    register_sources(writer, BOND_QUOTES, frame)
    return writer.upsert(BOND_QUOTES, screen(writer, BOND_QUOTES, frame))


def _write_terms(writer: Writer, frame: pd.DataFrame) -> Counts:
    return writer.upsert(BONDS, screen_terms(writer, frame))


TABLES = [
    InputTable(
        "bonds",
        BONDS,
        (
            Field("isin", ISIN, required=True),
            ISSUER,
            Field("kind", _KIND, required=True),
            Field("currency", CURRENCY, required=True, synonyms=("ccy",)),
            Field("coupon_pct", Number("%", -5, 100), required=True, synonyms=("coupon", "kupon")),
            Field("maturity", DateField(), required=True, synonyms=("maturity date", "fälligkeit")),
            Field("issue_date", DateField()),
            Field("first_coupon", DateField(), synonyms=("first coupon date",)),
            Field("frequency", FREQUENCY),
            Field("day_count", DAY_COUNT),
            Field("end_of_month", FLAG),
            Field("settlement_days", Number("", 0, 10, is_whole=True)),
            Field("extended_maturity", DateField()),
            Field("extension_margin_bp", Number("bp", -1_000, 10_000)),
            Field("coupon_type", _COUPON_TYPE),
            Field("redemption", _REDEMPTION),
            Field("amount", Number("", 0)),
            Field("rating", RATING),
            Field("country", TEXT),
            Field("redeemed", DateField(), synonyms=("redeemed on", "called on")),
            CONFIRMED,
        ),
        key=("isin",),
        order=10,
        check=_check_terms,
        write=_write_terms,
    ),
    InputTable(
        "bond_quotes",
        BOND_QUOTES,
        (
            DATE,
            Field("isin", ISIN, required=True),
            Field("clean_price", _PRICE),
            Field("bid", _PRICE, synonyms=("bid price",)),
            Field("ask", _PRICE, synonyms=("ask price",)),
            Field("yield_pct", Number("%", -100, 1e6, above_least=True)),
            Field("z_spread_bp", _SPREAD),
            Field("asw_bp", _SPREAD),
            Field("traded", FLAG),
            SOURCE,
            CONFIRMED,
        ),
        key=("date", "isin", "source"),
        quotes=("clean_price", "bid", "ask", "yield_pct", "z_spread_bp", "asw_bp"),
        check=_check_quotes,
        write=_write_quotes,
    ),
]
