"""The signatures of a wrong unit and of an empty cell read as zero.

A figure is judged against the accepted ones before it on its own line. A move that is merely
large has neither signature, so a default gets through.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.market.arrays import Bools, Floats, Ints, group_starts

# What is stored in `held`, and how it is said.
HOLD_REASONS = {
    "zero_price": "a price of zero, which is what an empty cell gives",
    "zero_spread": "a spread of zero, which is what an empty cell gives",
    "zero_rate": "a sudden rate of zero, which is what an empty cell gives",
    "price_unit": "a price in the wrong unit, by its size",
    "spread_unit": "a spread in the wrong unit, by its size",
    "rate_unit": "a rate or yield in the wrong unit, by its size",
    "recovery_unit": "a recovery below 1%, which looks like a fraction",
    "coupon_unit": "a coupon that looks like a fraction",
}
LOOK_BACK_DAYS = 35  # An older figure is no guide.
_REMEMBERED = 5  # A return to one of this many accepted figures is the end of a spike.
_NEAR = 3.0
_SMALLEST_SLIP = 20.0  # No signature has a smaller ratio.


def is_hundredfold(larger: float, smaller: float, slack: float = 1.25) -> bool:
    """With slack for the market's own move in between."""
    return smaller != 0 and 100 / slack <= larger / smaller <= 100 * slack


def _price_slips(price: float, before: float) -> bool:
    return price > 500 or (price < 2 and is_hundredfold(before, price))


def _cds_slips(spread: float, before: float) -> bool:
    """No unit is smaller than a basis point, so a rise is never a slip."""
    return before >= 30 * spread and spread < 50  # As a percentage, that is 5,000 bp.


def _spread_slips(spread: float, before: float) -> bool:
    is_smaller = is_hundredfold(before, spread, 1.6) or is_hundredfold(before, 100 * spread, 1.6)
    return abs(before) >= 15 and is_smaller


def _rate_slips(rate: float, before: float) -> bool:
    is_fraction = abs(before) >= 0.25 and is_hundredfold(before, rate, 1.6)
    return is_fraction or (abs(rate) > 25 and is_hundredfold(rate, before))


@dataclass(frozen=True)
class Scale:
    """How one kind of figure goes wrong."""

    unit_reason: str
    zero_reason: str
    slips: Callable[[float, float], bool]  # A figure, against the last accepted one.
    usual: tuple[float, float]  # With nothing to compare it with, other sizes are doubted.
    column_floor: float  # So is a column that lies wholly between zero and this.
    clear_of_zero: float | None = None  # If it can cross zero: from where a zero is a gap.


PRICE = Scale("price_unit", "zero_price", _price_slips, (2, 500), 2)
CDS_SPREAD = Scale("spread_unit", "zero_spread", _cds_slips, (0.2, np.inf), 3)
BOND_SPREAD = Scale(
    "spread_unit",
    zero_reason="zero_spread",
    slips=_spread_slips,
    usual=(0, np.inf),
    column_floor=0.05,
    clear_of_zero=15,
)
RATE = Scale(
    "rate_unit",
    zero_reason="zero_rate",
    slips=_rate_slips,
    usual=(0, np.inf),
    column_floor=0.08,
    clear_of_zero=0.5,
)


def _is_near(value: float, other: float) -> bool:
    return value == other or (other != 0 and 1 / _NEAR <= value / other <= _NEAR)


def _is_gap(scale: Scale, accepted: Sequence[float]) -> bool:
    if scale.clear_of_zero is None:
        return True
    return bool(accepted) and abs(accepted[-1]) >= scale.clear_of_zero


def _line_reasons(
    scale: Scale, day: Ints, values: Floats, is_odd: Bools, is_settled: Bools, was_held: Bools
) -> list[str | None]:
    accepted: list[float] = []
    reasons: list[str | None] = []
    last_held, accepted_on = None, 0
    for i, value in enumerate(values.tolist()):
        if day[i] - accepted_on > LOOK_BACK_DAYS:
            accepted.clear()
        # Once the accepted figures are out of sight, a run of held ones goes on.
        goes_on = not accepted and last_held is not None and _is_near(value, last_held)
        if is_settled[i]:
            is_doubtful = bool(was_held[i])
        elif value == 0:
            is_doubtful = goes_on or _is_gap(scale, accepted)
        elif accepted:
            is_return = any(_is_near(value, one) for one in accepted[-_REMEMBERED:])
            is_doubtful = not is_return and scale.slips(value, accepted[-1])
        else:
            is_doubtful = bool(goes_on or is_odd[i])
        if is_doubtful:
            last_held = value
            reasons.append(scale.unit_reason if value else scale.zero_reason)
        else:
            accepted.append(value)
            last_held = None
            accepted_on = day[i]
            reasons.append(None)
    return reasons


def find_hold_reasons(
    scale: Scale,
    line: Ints,
    day: Ints,
    values: Floats,
    *,
    is_odd: Bools,
    is_settled: Bools,
    was_held: Bools,
) -> np.ndarray:
    """A doubt or None for each figure. They are sorted by line and date, and none is blank.

    `is_odd` marks those that are doubtful by their company. A settled figure is not judged
    again: it stays as `was_held` says.
    """
    size = np.abs(values)
    is_odd = is_odd | (size < scale.usual[0]) | (size > scale.usual[1])
    larger = np.maximum(size[1:], size[:-1])
    smaller = np.minimum(size[1:], size[:-1])
    may_be = is_odd | was_held | (values == 0)
    may_be[1:] |= (larger >= _SMALLEST_SLIP * smaller) & (line[1:] == line[:-1])

    reasons = np.full(len(values), None, object)
    suspects = set(line[may_be].tolist())
    for begin, end in pairwise(group_starts(line).tolist()):
        if line[begin] in suspects:
            own = slice(begin, end)
            reasons[own] = _line_reasons(
                scale,
                day=day[own],
                values=values[own],
                is_odd=is_odd[own],
                is_settled=is_settled[own],
                was_held=was_held[own],
            )
    return reasons
