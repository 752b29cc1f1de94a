"""Finite pools of loans: the three of Löhr (2013), one that is typed in, and the CDS names."""

from datetime import date
from typing import NamedTuple

from db.frames import each_row
from db.reading import Reader
from db.schema.spreads import CDS_HAZARDS
from engine.analytics.cds.contracts import issuer_contracts
from engine.analytics.issuers import read_issuers
from engine.analytics.quotes.market_days import latest_day
from engine.analytics.systematic.bond_or_tranche import DownturnTerms
from engine.errors import InputError, quoted
from engine.intake.cells import Dialect
from engine.intake.fields import Number
from engine.models.systematic.finite_pools import MOST_RHO

_MAX_GROUPS = 40
_MAX_NAMES = 5000
_EXAMPLE_NAMES = 500  # In each sector.
_UNLIKE_RHO_DELTA = [(0.5, 0.4), (0.4, 0.5), (0.3, 0.6), (0.2, 0.7)]
_TYPED_TERMS = {
    "names": Number("", 1, _MAX_NAMES, is_whole=True),
    "PD": Number("%", 1e-6, 100, below_most=True),
    "rho": Number("decimal", 0, MOST_RHO),
    "delta": Number("decimal", 0, 1),
    "exposure": Number("", 1e-6),
    "recovery": Number("%", 0, 100, below_most=True),
}


class LoanGroup(NamedTuple):
    """Like loans. Groups of one sector share its factor."""

    sector: str
    names: int
    pd_pct: float
    rho: float
    delta: float
    exposure: float  # Of each loan.
    recovery_pct: float


LoanPool = list[LoanGroup]


def _check_correlation(rho: float) -> None:
    if rho > MOST_RHO:
        raise InputError(f"A finite pool takes an asset correlation of at most {MOST_RHO}.")


def example_pools(terms: DownturnTerms) -> dict[str, LoanPool]:
    """The cases of the source's table 5.8. The unlike sectors have their own rho and delta."""
    _check_correlation(terms.rho)

    def pool(sectors: list[tuple[float, float]]) -> LoanPool:
        return [
            LoanGroup(
                sector=str(number),
                names=_EXAMPLE_NAMES,
                pd_pct=terms.pool_pd_pct,
                rho=rho,
                delta=delta,
                exposure=1,
                recovery_pct=terms.pool_recovery_pct,
            )
            for number, (rho, delta) in enumerate(sectors)
        ]

    return {
        "One sector": pool([(terms.rho, terms.delta)]),
        "Four like sectors": pool([(terms.rho, terms.delta)] * 4),
        "Four unlike sectors": pool(_UNLIKE_RHO_DELTA),
    }


def cds_pool(reader: Reader, asof: date | None, terms: DownturnTerms) -> LoanPool:
    """One loan for each issuer, with the probability that its senior five-year CDS implies."""
    _check_correlation(terms.rho)
    market_day = latest_day(reader, asof, ["cds"])
    if market_day is None:
        return []
    day = reader.last_date(CDS_HAZARDS, market_day, tenor="5Y", seniority="senior")
    if day is None:
        return []
    rows = reader.rows(CDS_HAZARDS, None, day, day, tenor="5Y", seniority="senior")
    is_priced = rows["default_probability_pct"].between(0, 100, inclusive="neither")
    rows = rows[is_priced & rows["left_out"].isna()]
    if rows.empty:
        return []
    rows = issuer_contracts(rows).sort_values("issuer_id")
    rows = rows.assign(sector=rows["issuer_id"].map(read_issuers(reader)["sector"]))
    return [
        LoanGroup(
            sector=row.sector,
            names=1,
            pd_pct=row.default_probability_pct,
            rho=terms.rho,
            delta=terms.delta,
            exposure=1,
            recovery_pct=row.recovery_pct,
        )
        for row in each_row(rows)
    ]


def _parse_group(words: list[str], number: int, recovery_pct: float) -> LoanGroup:
    if len(words) < 4:
        raise InputError(f"Group {number} needs names, PD, rho and delta: 500 1.18 0.25 0.25")
    values = {}
    for (term, kind), word in zip(_TYPED_TERMS.items(), words, strict=False):
        try:
            values[term] = kind.read(word, Dialect())
        except ValueError as error:
            raise InputError(f"Group {number}: {term} {quoted(word)} {error}") from error
    return LoanGroup(
        # No typed name can hold a semicolon, so an unnamed group is a sector of its own.
        sector=" ".join(words[len(_TYPED_TERMS) :]) or f";{number}",
        names=int(values["names"]),
        pd_pct=values["PD"],
        rho=values["rho"],
        delta=values["delta"],
        exposure=values.get("exposure", 1),
        recovery_pct=values.get("recovery", recovery_pct),
    )


def parse_pool(text: str, recovery_pct: float) -> LoanPool:
    """From groups of "names pd% rho delta [exposure recovery% sector]", between semicolons."""
    groups = [group.split() for group in text.split(";") if group.strip()]
    pool = [_parse_group(words, number, recovery_pct) for number, words in enumerate(groups, 1)]
    if not 0 < len(pool) <= _MAX_GROUPS or sum(group.names for group in pool) > _MAX_NAMES:
        raise InputError(f"A pool has 1 to {_MAX_GROUPS} groups and at most {_MAX_NAMES:,} names")
    return pool
