"""The finite pools on offer: the source's three, a typed one, and the stored CDS names."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from dashboard.components.downturn_scenario import Scenario
from dashboard.view import NoData, View
from db.schema.spreads import CDS_HAZARDS
from engine.analytics.cds.contracts import issuer_contracts
from engine.errors import quoted
from engine.intake.cells import Dialect
from engine.intake.fields import Number
from engine.market.arrays import floats, ints
from engine.models.systematic.finite_pools import MOST_RHO, Loans

POOL_SETS = {"examples": "Three examples", "stored": "Stored CDS names"}
TYPED_FORMAT = "names pd% rho delta [exposure recovery% sector]; …"
_MAX_GROUPS, _MAX_NAMES = 40, 5000
_UNLIKE = ((0.5, 0.4), (0.4, 0.5), (0.3, 0.6), (0.2, 0.7))
_TERMS = {
    "names": Number("", 1, _MAX_NAMES, is_whole=True),
    "PD": Number("%", 1e-6, 100, below_most=True),
    "rho": Number("decimal", 0, MOST_RHO),
    "delta": Number("decimal", 0, 1),
    "exposure": Number("", 1e-6),
    "recovery": Number("%", 0, 100, below_most=True),
}


class Pools(Scenario, frozen=True):
    pools: Literal["examples", "stored"] = "examples"
    sectors: str | None = None
    method: Literal["exact", "simulated"] = "exact"
    degrees: Annotated[float, Field(ge=3, le=1000)] | None = None


def _loans(sector: object, terms: object) -> Loans:
    names, pd_pct, rho, delta, exposure, recovery_pct = np.array(terms, float).T
    codes = ints(pd.factorize(np.asarray(sector))[0])
    return Loans(codes, ints(names), pd_pct / 100, rho, delta, exposure, recovery_pct / 100)


def typed_pool(state: Pools) -> Loans:
    """Raises ValueError, naming the group and the term at fault."""
    groups = [group.split() for group in (state.sectors or "").split(";") if group.strip()]
    sectors, rows = [], []
    for number, words in enumerate(groups, 1):
        if len(words) < 4:
            raise ValueError(f"Group {number} needs names, PD, rho and delta: 500 1.18 0.25 0.25")
        row = [0, 0, 0, 0, 1, state.pool_recovery_pct]
        for place, ((term, kind), word) in enumerate(zip(_TERMS.items(), words, strict=False)):
            try:
                row[place] = kind.read(word, Dialect())
            except ValueError as error:
                raise ValueError(f"Group {number}: {term} {quoted(word)} {error}") from error
        sectors.append(" ".join(words[len(_TERMS) :]) or f";{number}")
        rows.append(row)
    if not 0 < len(rows) <= _MAX_GROUPS or sum(row[0] for row in rows) > _MAX_NAMES:
        raise ValueError(f"A pool has 1 to {_MAX_GROUPS} groups and at most {_MAX_NAMES:,} names")
    return _loans(sectors, rows)


def _stored_pool(view: View[Pools]) -> Loans:
    """One loan for each issuer, with the probability that its five-year CDS implies."""
    contract = {"tenor": "5Y", "seniority": "senior"}
    day = view.last_market_date(["cds"], CDS_HAZARDS, **contract)
    rows = view.reader.rows(CDS_HAZARDS, None, day, day, **contract) if day else pd.DataFrame()
    if day:
        is_priced = rows["default_probability_pct"].between(0, 100, inclusive="neither")
        rows = rows[is_priced & rows["left_out"].isna()]
    if rows.empty:
        raise view.nothing("priced five-year CDS quotes", "cds_quotes")
    rows = issuer_contracts(rows).sort_values("issuer_id")
    state, pairs = view.state, floats(rows[["default_probability_pct", "recovery_pct"]])
    terms = [(1, rate, state.rho, state.delta, 1, recovery) for rate, recovery in pairs]
    return _loans(rows["issuer_id"].map(view.issuers["sector"]), terms)


def chosen_pools(view: View[Pools]) -> dict[str, Loans]:
    state = view.state
    if state.rho > MOST_RHO:
        raise NoData(f"A finite pool takes an asset correlation of at most {MOST_RHO}.")

    def example(*sectors: tuple[float, float]) -> Loans:
        terms = [(500, state.pool_pd_pct, *one, 1, state.pool_recovery_pct) for one in sectors]
        return _loans(range(len(sectors)), terms)

    pools = {}
    if state.pools == "stored":
        pools["Stored CDS names"] = _stored_pool(view)
    else:
        pools["One sector"] = example((state.rho, state.delta))
        pools["Four like sectors"] = example(*[(state.rho, state.delta)] * 4)
        pools["Four unlike sectors"] = example(*_UNLIKE)
    if (state.sectors or "").strip():
        try:
            pools["Your pool"] = typed_pool(state)
        except ValueError as error:
            raise NoData(f"Your pool cannot be read. {error}.") from error
    return pools
