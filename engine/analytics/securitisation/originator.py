"""What an originator gains: the capital that each structure releases, and cheaper funding."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.analytics.securitisation.capital import CapitalBasis, unsecuritised_capital
from engine.analytics.securitisation.deals import Deal
from engine.models.securitisation import hierarchy
from engine.models.securitisation.originator import BANK_SWAP, Funding, funding, structure_capital
from engine.models.securitisation.risk_weights import CAPITAL_RATIO, Position

ACCORD_OF_1988 = "1988"  # In the column `rules`.
# The risk weights of the protection on the senior part and on the junior part.
_STRUCTURES = {
    "Sold, or all collateralised": (0.0, 0.0),
    "Bank swap on the senior part": (BANK_SWAP, 0.0),
    "Bank swaps on all": (BANK_SWAP, BANK_SWAP),
}


def _capital_after_sale(deal: Deal, basis: CapitalBasis, first_loss: float) -> float:
    """Per unit of the pool, for a bank that keeps only the first loss, under the overall cap."""
    if not first_loss:
        return 0.0
    pool = deal.capital_pool
    kept = deal.positions[-1]  # With its rating, if it is just what is kept.
    if (kept.attach, kept.detach) != (0, first_loss):
        kept = Position(0, first_loss)
    weight = hierarchy.assess([kept], pool, basis.rules, basis.bank)[0].weight
    capital = CAPITAL_RATIO * first_loss * weight
    cap = hierarchy.overall_cap(pool, basis.rules, basis.bank, largest_share=1.0)
    return min(capital, cap) if cap else capital


def capital_released(
    deal: Deal, basis: CapitalBasis, *, first_loss_pct: float | None, senior_share_pct: float
) -> pd.DataFrame:
    """Capital before and after each structure of the 1988 Accord, in per cent of the pool.

    A last row is a sale under today's rules, if the deal gives the pool's capital. By default the
    first loss is what lies below the lowest tranche, or that tranche if it attaches at zero.
    """
    lowest = deal.positions[-1]
    first_loss = lowest.attach or lowest.detach
    if first_loss_pct is not None:
        first_loss = first_loss_pct / 100
    rows = []
    for name, (senior_weight, junior_weight) in _STRUCTURES.items():
        terms = (first_loss, senior_share_pct / 100, senior_weight, junior_weight)
        shared = structure_capital(*terms, has_subparticipation=True)
        rows.append((name, ACCORD_OF_1988, CAPITAL_RATIO, structure_capital(*terms), shared))
    originator = replace(basis, is_originator=True)
    before = unsecuritised_capital(deal, originator)
    if before is not None:
        after = _capital_after_sale(deal, originator, first_loss)
        rows.append(("Sold, under today's rules", basis.rules.title, before, after, np.nan))
    shares = ["before_pct", "after_pct", "with_subparticipation_pct"]
    table = pd.DataFrame(rows, columns=["structure", "rules", *shares])
    table[shares] *= 100
    return table.assign(
        first_loss_pct=100 * first_loss, released_pct=table["before_pct"] - table["after_pct"]
    )


@dataclass(frozen=True, kw_only=True)
class FundingTerms:
    """Equity is in per cent of assets, and the rest in per cent a year."""

    equity_before_pct: float
    equity_after_pct: float
    equity_cost_pct: float
    debt_cost_pct: float
    asset_return_pct: float
    yearly_loss_pct: float
    structuring_pct: float
    enhancement_pct: float


def _funding(terms: FundingTerms, equity_pct: float, *, is_securitised: bool) -> Funding:
    return funding(
        equity=equity_pct / 100,
        equity_rate=terms.equity_cost_pct / 100,
        debt_rate=terms.debt_cost_pct / 100,
        asset_return=terms.asset_return_pct / 100,
        expected_loss=terms.yearly_loss_pct / 100,
        structuring=terms.structuring_pct / 100 if is_securitised else 0.0,
        enhancement=terms.enhancement_pct / 100 if is_securitised else 0.0,
    )


def funding_benefit(terms: FundingTerms) -> pd.DataFrame:
    """Costs and returns on the balance sheet and securitised, indexed by `Funding`'s fields."""
    before = 100 * np.array(_funding(terms, terms.equity_before_pct, is_securitised=False))
    after = 100 * np.array(_funding(terms, terms.equity_after_pct, is_securitised=True))
    columns = {"before_pct": before, "after_pct": after, "change": after - before}
    return pd.DataFrame(columns, index=list(Funding._fields))


def return_against_equity(terms: FundingTerms) -> pd.DataFrame:
    """The return on equity, on the balance sheet and securitised, around both shares of equity."""
    low, high = sorted([terms.equity_before_pct, terms.equity_after_pct])
    rows = []
    for equity_pct in np.linspace(0.7 * low, min(1.6 * high, 100), 60):
        before = _funding(terms, equity_pct, is_securitised=False)
        after = _funding(terms, equity_pct, is_securitised=True)
        rows.append((equity_pct, 100 * before.return_on_equity, 100 * after.return_on_equity))
    return pd.DataFrame(rows, columns=["equity_pct", "before_pct", "after_pct"])
