"""A what-if for a new issue: the discount that keeps buyers in, and whether it goes ahead.

Quality and beliefs about it run from 0 to 1. Nothing is calibrated.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.models.securitisation.auction import Beliefs, Book, belief_density, curse_discount


@dataclass(frozen=True, kw_only=True)
class NewIssue:
    fair_price: float
    price_sd: float  # In points of price.
    duration: float  # The spread duration, in years.
    informed: float  # The number of such buyers.
    uninformed: float
    prior: float  # The quality that is expected before the signal.
    prior_precision: float
    signal: float
    signal_precision: float
    cutoff: float | None  # The least belief at which it goes ahead; by default the critical one.
    repaid: float  # The share of its quality that buyers receive.
    exponent: float  # Of the schedule price = quantity ** exponent.
    allowed: float  # The most that one uninformed buyer may earn, over the informed profit.
    has_flat_beliefs: bool = False

    @property
    def informed_share(self) -> float:
        return self.informed / (self.informed + self.uninformed)

    @property
    def beliefs(self) -> Beliefs:
        return Beliefs(self.prior, self.prior_precision, self.signal_precision)

    @cached_property
    def book(self) -> Book:
        return Book(
            cutoff=self.beliefs.critical()[-1] if self.cutoff is None else self.cutoff,
            repaid=self.repaid,
            informed_share=self.informed_share,
            beliefs=None if self.has_flat_beliefs else self.beliefs,
        )

    @property
    def probability(self) -> float:
        """That it goes ahead, before the signal is seen."""
        _, weights = self.book.nodes()
        return float(weights.sum())

    @property
    def is_possible(self) -> bool:
        return self.book.cutoff < 1 and self.probability > 0


class WinnersCurse(NamedTuple):
    price: float  # At which uninformed buyers break even. It may be negative.
    discount_bp: float  # A year: the discount over the fair price and the spread duration.


def winners_curse(issue: NewIssue) -> WinnersCurse:
    """The discount that leaves uninformed buyers no expected loss."""
    points = issue.price_sd * float(curse_discount(issue.informed, issue.uninformed))
    discount_bp = 1e4 * points / (issue.fair_price * issue.duration)
    return WinnersCurse(issue.fair_price - points, discount_bp)


def discount_curves(issue: NewIssue) -> pd.DataFrame:
    """The discount against the informed share, at half, once and twice the price's uncertainty."""
    shares = np.unique([*np.linspace(0, 0.9, 46), issue.informed_share])
    bp_per_sd = 1e4 * curse_discount(shares, 1 - shares) / (issue.fair_price * issue.duration)
    return pd.concat(
        pd.DataFrame(
            {"uncertainty": sd, "informed_pct": 100 * shares, "discount_bp": sd * bp_per_sd}
        )
        for sd in np.unique(issue.price_sd * np.array([0.5, 1, 2]))
    )


class Participation(NamedTuple):
    cutoff: float
    critical_beliefs: list[float]  # Rising. The model requires a cut-off of at least the last.
    belief: float  # After the signal.
    share_on_scale: float  # Of beliefs, before they are cut off at 0 and 1.

    @property
    def goes_ahead(self) -> bool:
        return self.belief >= self.cutoff


def participation(issue: NewIssue) -> Participation:
    """Whether the signal takes buyers' belief past the cut-off."""
    return Participation(
        cutoff=issue.book.cutoff,
        critical_beliefs=issue.beliefs.critical(),
        belief=issue.beliefs.after(issue.signal),
        share_on_scale=1.0 if issue.has_flat_beliefs else issue.beliefs.share_on_scale,
    )


def participation_curves(issue: NewIssue) -> pd.DataFrame:
    """At each belief: the response to it, its density, and whether the issue goes ahead."""
    book = issue.book
    beliefs = np.unique([*np.linspace(0, 1, 201), book.cutoff])
    return pd.DataFrame(
        {
            "belief": beliefs,
            "response": issue.beliefs.response(beliefs),
            "density": belief_density(book.beliefs, beliefs),
            "accepted": beliefs >= book.cutoff,
        }
    )
