"""What an originator gains: capital released under the 1988 Accord, and cheaper funding."""

from typing import NamedTuple

from engine.models.securitisation.risk_weights import CAPITAL_RATIO

BANK_SWAP = 0.2  # The weight of protection bought from an OECD bank. Collateral makes it zero.


def structure_capital(
    first_loss: float,
    senior_share: float,
    senior_weight: float,
    junior_weight: float,
    *,
    has_subparticipation: bool = False,
) -> float:
    """The originator's capital under the 1988 Accord, per unit of the pool.

        capital = m · first loss + 0.08 · (1 - first loss) · Σ share · weight

    The sum is over the senior and junior parts of the rest, at the weights of their protection.
    m is 1, a deduction; or 0.08 with a sub-participation, where interest income stands in for it.
    Source: Jobst (2005), chapter II, section 4.
    """
    protected = senior_share * senior_weight + (1 - senior_share) * junior_weight
    kept = first_loss * (CAPITAL_RATIO if has_subparticipation else 1)
    return kept + CAPITAL_RATIO * (1 - first_loss) * protected


class Funding(NamedTuple):
    """Each a year, per unit of assets, except the return on equity."""

    equity_cost: float
    debt_cost: float
    total_cost: float
    imputed_equity_cost: float
    direct_cost: float
    net_return: float
    net_after_equity: float
    return_on_equity: float


def funding(
    equity: float,
    equity_rate: float,
    debt_rate: float,
    asset_return: float,
    expected_loss: float,
    structuring: float = 0.0,
    enhancement: float = 0.0,
) -> Funding:
    """The cost of funding a pool, and the return on it.

        cost of equity = e · kE,  cost of debt = (1 - e) · (kD + structuring)
        imputed cost of equity = e · (kE - kD - structuring)
        net return = asset return - cost of debt - expected loss - enhancement
        return on equity = net return / e

    e is `equity`, a share of assets; kE and kD are the rates of equity and debt. Rates are yearly.
    Source: Jobst (2005), chapter I, equations 1 to 4.
    """
    equity_cost = equity * equity_rate
    debt_cost = (1 - equity) * (debt_rate + structuring)
    direct = debt_cost + expected_loss + enhancement
    net = asset_return - direct
    imputed = equity * (equity_rate - debt_rate - structuring)
    return Funding(
        equity_cost=equity_cost,
        debt_cost=debt_cost,
        total_cost=equity_cost + debt_cost,
        imputed_equity_cost=imputed,
        direct_cost=direct,
        net_return=net,
        net_after_equity=net - equity_cost,
        return_on_equity=net / equity,
    )
