"""A programme's terms, and the spread that its expected losses deserve."""

import math
from dataclasses import dataclass

import numpy as np

from engine.market.arrays import Floats, Ints, floats

QUARTER = 0.25


@dataclass(frozen=True, eq=False)
class Programme:
    """The notes are the tranche from `attachment` to the top of a pool of classes of assets.

    Hazards are forward rates by quarter, of which the last goes on. An asset's run from the day
    that it joins the pool.
    """

    count: Ints  # Assets in each class.
    loss: Floats  # What one default of each class costs, as a share of the pool.
    hazard: Floats  # Classes by quarters.
    trigger: Floats  # Of the event on which an asset is replaced; at least the hazard.
    issuer: Floats
    replacements: int
    correlation: float
    attachment: float
    discount: Floats  # At each quarter's end, up to maturity.
    # With a number, even 0, this is the model of spare assets, which has one class. They are
    # swapped in on the trigger; after that, assets are replaced only on default.
    spares: int | None = None
    spare_cost: float = 1.0  # The replacements that one default among the spares uses up.

    @property
    def capital(self) -> Ints:
        """Replacements left after 0, 1, ... defaults among the spares; -1 once it is exhausted."""
        cost = self.spare_cost * np.arange((self.spares or 0) + 1)
        is_exhausted = (cost > 0) & (cost >= self.replacements - 1e-9)
        left = np.floor(self.replacements - cost + 1e-9)
        return np.where(is_exhausted, -1, left).astype(np.int64)

    def legs(self, expected_loss: Floats) -> tuple[Floats, Floats]:
        """The value of the losses, and the annuity that they take away, per unit of the notes.

            protection   = Σ discount[i] · (EL[i] - EL[i - 1])
            lost annuity = Σ discount[i] · ¼ · EL[i]

        EL is the notes' expected loss at each quarter's end, along the last axis.
        """
        protection = np.diff(expected_loss, prepend=0.0) @ self.discount
        return protection, QUARTER * expected_loss @ self.discount

    def spread(self, protection: float, lost_annuity: float) -> float:
        """protection / (¼ · Σ discount - lost annuity), as a decimal a year.

        NaN if the notes are all but certainly lost within a quarter.
        """
        annuity = QUARTER * self.discount.sum() - lost_annuity
        return float(protection / annuity) if annuity > 1e-9 else math.nan


def attachment_of(over_collateralisation: float) -> float:
    """OC / (1 + OC): from OC = pool / notes - 1 to the share of the pool that can be lost first."""
    return over_collateralisation / (1 + over_collateralisation)


def flat_discount(rate: float, years: float) -> Floats:
    """exp(-rate · t) at each quarter's end."""
    return floats(np.exp(-rate * QUARTER * np.arange(1, round(years / QUARTER) + 1)))


def cumulative(hazard: Floats, steps: int, per_quarter: int = 1) -> Floats:
    """The integral of hazards up to each of 0, 1, ... steps."""
    quarter = np.minimum(np.arange(steps) // per_quarter, hazard.shape[-1] - 1)
    total = np.zeros((*hazard.shape[:-1], steps + 1))
    total[..., 1:] = np.cumsum(hazard[..., quarter], axis=-1) * QUARTER / per_quarter
    return total
