"""Who gets the value of a new issue, under each way to allocate and price it.

Each function needs an issue that is possible and has informed buyers. Values run from 0 to 1, and
a failed issue counts as zero.
"""

import pandas as pd

from engine.analytics.securitisation.new_issue import NewIssue
from engine.market.arrays import Floats
from engine.models.securitisation.auction import free_orders

_INFORMED_SHARES = (0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 0.99)
_Row = tuple[str, float, float, str]  # Pricing, proceeds, informed profit and status.


def _ordered_freely(issue: NewIssue) -> list[_Row]:
    beliefs, weights = issue.book.nodes()
    orders = free_orders(issue.repaid * beliefs, issue.exponent, issue.uninformed, issue.allowed)

    def expected(values: Floats) -> float:
        return float((weights * values).sum())

    rent = expected(orders.informed_profit)
    # Informed buyers may then do as well by posing as uninformed ones.
    can_pose = (issue.uninformed * orders.quantity <= 1 - orders.quantity) & (weights > 0)
    status = "informed_may_pose" if can_pose.any() else "ok"
    return [
        ("Discriminatory", expected(orders.discriminatory_proceeds), rent, "ok"),
        ("Uniform", expected(orders.informed_price), rent, status),
    ]


def proceeds_by_regime(issue: NewIssue) -> pd.DataFrame:
    """The issue's expected value, split into proceeds and the profits of both kinds of buyer."""
    found = issue.book.proceeds()
    least_rent = found.value - found.discriminatory
    regimes: dict[str, list[_Row]] = {
        "Issuer allocates": [
            ("Discriminatory", found.discriminatory, least_rent, "ok"),
            ("Uniform, best rule", found.uniform_best, issue.book.best_rent(), "ok"),
            ("Uniform, fixed share", found.uniform_constant, least_rent, "ok"),
        ],
        "Buyers order freely": _ordered_freely(issue),
    }
    table = pd.DataFrame(
        [(allocation, *row) for allocation, rows in regimes.items() for row in rows],
        columns=["allocation", "pricing", "proceeds", "informed_profit", "status"],
    )
    remainder = found.value - table["proceeds"] - table["informed_profit"]
    return table.assign(
        uninformed_profit=remainder.round(12) + 0.0,  # Adding zero turns -0 into 0.
        value=found.value,
        proceeds_if_issued=table["proceeds"] / found.issue_probability,
        underpricing_pct=100 * (1 - table["proceeds"] / found.value),
    )


def best_uniform_rule(issue: NewIssue) -> pd.DataFrame:
    """At each reported belief: the informed buyers' allocation, the value and the unit price."""
    belief, allocation, price = issue.book.best_rule()
    return pd.DataFrame(
        {"belief": belief, "allocation": allocation, "value": issue.repaid * belief, "price": price}
    )


def proceeds_by_informed_share(issue: NewIssue) -> pd.DataFrame:
    """Expected proceeds when the issuer allocates, as the informed share of buyers varies."""
    rows = []
    for share in _INFORMED_SHARES:
        found = issue.book._replace(informed_share=share).proceeds()
        rows.append((100 * share, found.discriminatory, found.uniform_constant, found.uniform_best))
    return pd.DataFrame(
        rows, columns=["informed_pct", "discriminatory", "uniform_fixed", "uniform_best"]
    )
