"""Exact and new-on-last-refresh simulation.

Each random number is a hash of its path and purpose, so results do not depend on the number of
threads, and cases that differ in a parameter share their paths.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from engine.market.arrays import Floats, Ints, floats, ints, kernel
from engine.models.cover_pools.programme import QUARTER, Programme, cumulative
from engine.models.tranches.kernels import cubic_table

_BATCH = 4096  # Paths; even, since each stratum of the factor has two.
_NEVER = math.inf
# Where in a path's stream each kind of draw begins.
_FACTOR = 0
_ISSUER = 1
_FIRST = 1 << 12
_REPLACED = 2 << 12
_RENEWED = 3 << 12
_LAST = 4 << 12
# The stages of a path: spares are swapped in, assets are replaced, and the pool is on its own.
_SWAPPING, _REPLACING, _UNPROTECTED = range(3)
# -log of the normal's upper tail, as cubic pieces: half the time of computing it.
_REACH = 9
_PER_UNIT = 64
_SCORES = np.linspace(-_REACH, _REACH, 2 * _REACH * _PER_UNIT + 1)
_HAZARD_BY_SCORE = cubic_table(
    -log_ndtr(-_SCORES),
    np.exp(-(_SCORES**2) / 2) / ndtr(-_SCORES) / math.sqrt(2 * math.pi) / _PER_UNIT,
)[1:-1]


class Estimate(NamedTuple):
    spread: float
    error: float  # The standard error. Both are decimals a year.


@kernel
def _uniform(key: int) -> float:
    """SplitMix64."""
    z = np.uint64(key + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52)


@kernel
def normal_quantile(p: float) -> float:
    """N⁻¹(p) by Acklam's rational approximation, good to about 1e-9."""
    if 0.02425 < p < 0.97575:
        q = p - 0.5
        r = q * q
        numerator = (-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687
        numerator = (
            (numerator * r + 138.3577518672690) * r - 30.66479806614716
        ) * r + 2.506628277459239
        denominator = (-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866
        return (
            q
            * numerator
            / (((denominator * r + 66.80131188771972) * r - 13.28068155288572) * r + 1)
        )
    q = math.sqrt(-2 * math.log(p if p < 0.5 else 1 - p))
    numerator = (-7.784894002430293e-3 * q - 0.3223964580411365) * q - 2.400758277161838
    numerator = (
        (numerator * q - 2.549732539343734) * q + 4.374664141464968
    ) * q + 2.938163982698783
    denominator = (7.784695709041462e-3 * q + 0.3224671290700398) * q + 2.445134137142996
    x = numerator / ((denominator * q + 3.754408661907416) * q + 1)
    return x if p < 0.5 else -x


@kernel
def _age_at(hazards: Floats, row: int, level: float) -> float:
    """When this row of cumulative hazards reaches the level, in years."""
    last = hazards.shape[1] - 1
    if not level < hazards[row, last]:
        return _NEVER
    low = int(last * level / hazards[row, last])  # Right at once for a flat hazard.
    while hazards[row, low] > level:
        low -= 1
    while hazards[row, low + 1] <= level:
        low += 1
    step = hazards[row, low + 1] - hazards[row, low]
    return float(QUARTER * (low + (level - hazards[row, low]) / step))


@kernel
def _hazard_at_event(draw: float, common: float, own_loading: float) -> float:
    """The cumulative hazard at which a name with this draw has its event."""
    place = (common + own_loading * normal_quantile(draw) + _REACH) * _PER_UNIT
    if not 0 < place < len(_HAZARD_BY_SCORE):
        return 1e-300 if place <= 0 else _NEVER
    i = int(place)
    u = place - i
    c = _HAZARD_BY_SCORE
    return float(c[i, 0] + u * (c[i, 1] + u * (c[i, 2] + u * c[i, 3])))


@kernel
def _drop_unused_spares(
    unused: int, slots: int, listed: int, slot: Ints, due: Floats, default: Floats
) -> None:
    """Unused spares stay outside the pool: they are the last slots that have had no trigger."""
    candidate = slots
    j = listed - 1
    while unused:
        candidate -= 1
        is_listed = j >= 0 and slot[j] == candidate
        if not (is_listed and due[j] == _NEVER):
            unused -= 1
        if is_listed:
            default[j] = _NEVER
            j -= 1


@kernel
def _run_paths(
    first: int,
    paths: int,
    asset_class: Ints,
    hazards: Floats,
    threshold: Floats,
    loss: Floats,
    capital: Ints,
    replaced_on: int,
    correlation: float,
    is_exact: bool,
    losses: Floats,
    weight: Floats,
) -> None:
    """Fills paths by quarters with the pool's loss so far, and each path's weight.

    `asset_class` is each slot's, spares last. The rows of `hazards` are cumulative: each class's
    default, then each class's trigger, then the issuer. `threshold` has their normal scores at
    maturity, and `replaced_on` is the first row of the event on which assets are replaced.
    Plain version: `simulation_plain.simulate`.
    """
    slots = len(asset_class)
    classes = len(loss)
    spares = len(capital) - 1
    quarters = losses.shape[1]
    maturity = QUARTER * quarters
    own_loading = math.sqrt(1 - correlation)
    first_stage = _SWAPPING if spares else _REPLACING
    probability = np.empty(2 * classes)  # Of each event before maturity, given the factor.
    spare_defaults = np.empty(slots)  # When each asset that was swapped out defaults.
    # Only slots that can have an event before maturity are listed, with these:
    slot = np.empty(slots, np.int64)
    due = np.empty(slots)  # The time of the event on which it is replaced.
    default = np.empty(slots)
    for row in range(len(losses)):
        key = (first + row) << 16
        # The square crowds the strata into bad states, where the losses are.
        root = ((first + row) // 2 + _uniform(key + _FACTOR)) / (paths // 2)
        weight[row] = 2 * root
        common = math.sqrt(correlation) * normal_quantile(root * root)
        for i in range(2 * classes):
            probability[i] = math.erfc((common - threshold[i]) / own_loading / math.sqrt(2.0)) / 2
        issuer_level = _hazard_at_event(_uniform(key + _ISSUER), common, own_loading)
        issuer_default = _age_at(hazards, 2 * classes, issuer_level)
        listed = 0
        now = 0.0
        replacements = capital[0]
        is_protected = True
        for stage in range(first_stage, _UNPROTECTED + 1):
            if stage == _SWAPPING:
                event = classes
                assets = slots
                allowed = spares
                stream = _FIRST
            elif stage == _REPLACING:
                event = replaced_on
                assets = slots - spares
                allowed = replacements
                stream = _RENEWED
            else:
                event = 0
                assets = slots - spares
                allowed = 0
                stream = _LAST
            if stage == first_stage:
                stream = _FIRST

            # Draw new assets: once if exact, and otherwise at every stage.
            if stage == first_stage or not is_exact:
                listed = 0
                for i in range(assets if now < maturity else 0):
                    draw = _uniform(key + stream + i)
                    if draw < probability[event + asset_class[i]]:
                        level = _hazard_at_event(draw, common, own_loading)
                        slot[listed] = i
                        due[listed] = now + _age_at(hazards, event + asset_class[i], level)
                        default[listed] = due[listed]
                        if event:
                            default[listed] = now + _age_at(hazards, asset_class[i], level)
                        listed += 1

            # Take out the asset that is due first, for as long as the issuer can.
            done = 0
            while is_protected and done < allowed:
                soonest = -1
                time = _NEVER
                for j in range(listed):
                    if due[j] < time:
                        soonest = j
                        time = due[j]
                protection_end = issuer_default
                if stage == _SWAPPING:  # Defaults come in the order of the triggers.
                    for j in range(done):
                        if capital[j + 1] < 0 and spare_defaults[j] < protection_end:
                            protection_end = spare_defaults[j]
                if time > protection_end or time > maturity:
                    now = protection_end
                    is_protected = False
                    break
                now = time
                if stage == _SWAPPING:
                    spare_defaults[done] = default[soonest]
                due[soonest] = _NEVER
                default[soonest] = _NEVER
                own_class = asset_class[slot[soonest]]
                draw = _uniform(key + _REPLACED + done)
                if stage == _REPLACING and draw < probability[event + own_class]:
                    level = _hazard_at_event(draw, common, own_loading)
                    due[soonest] = now + _age_at(hazards, event + own_class, level)
                    default[soonest] = now + _age_at(hazards, own_class, level)
                done += 1

            if stage == _SWAPPING:
                for j in range(done):
                    if spare_defaults[j] <= now:
                        replacements = capital[j + 1]
                _drop_unused_spares(spares - done, slots, listed, slot, due, default)
                for j in range(listed):
                    due[j] = default[j]
        for j in range(listed):
            if default[j] < maturity:
                losses[row, int(default[j] / QUARTER)] += loss[asset_class[slot[j]]]
        for quarter in range(1, quarters):
            losses[row, quarter] += losses[row, quarter - 1]


class Paths:
    """If not exact, all assets are born anew when protection ends. Paths go in pairs."""

    def __init__(self, of: Programme, count: int, *, is_exact: bool = True) -> None:
        self.of = of
        self.count = count + count % 2
        quarters = len(of.discount)
        classes = len(of.count)
        hazards = np.vstack([cumulative(h, quarters) for h in (of.hazard, of.trigger, of.issuer)])
        is_on_default = of.spares is not None or (hazards[:classes] == hazards[classes:-1]).all()
        self._terms = (
            ints(np.append(np.repeat(np.arange(classes), of.count), np.zeros(of.spares or 0))),
            hazards,
            floats(ndtri(-np.expm1(-hazards[:, -1]))),
            floats(of.loss),
            of.capital,
            0 if is_on_default else classes,
            float(of.correlation),
            is_exact,
        )
        self._legs = of.legs(np.eye(quarters))

    def _run(self, first: int, count: int) -> tuple[Floats, Floats]:
        losses = np.zeros((count, len(self.of.discount)))
        weight = np.empty(count)
        _run_paths(first, self.count, *self._terms, losses, weight)
        return losses, weight

    def _sums(self, losses: Floats, weight: Floats, attachment: float) -> Floats:
        """The sums of both legs, then of the squares and product of their differences in a pair."""
        notes = np.maximum(losses - attachment, 0)
        scale = weight / (1 - attachment)
        # Not a matrix product, whose sums may depend on the linear algebra's own threads.
        protection, lost = (scale * np.einsum("pq,q->p", notes, leg) for leg in self._legs)
        a = protection[::2] - protection[1::2]
        b = lost[::2] - lost[1::2]
        return floats([one.sum() for one in (protection, lost, a * a, a * b, b * b)])

    def _estimate(self, sums: Floats) -> Estimate:
        protection, lost, aa, ab, bb = sums
        spread = self.of.spread(protection / self.count, lost / self.count)
        deviation = np.sqrt(max(aa + 2 * spread * ab + spread**2 * bb, 0.0))
        return Estimate(spread, self.of.spread(deviation / self.count, lost / self.count))

    def estimate(self, threads: int = 1) -> Estimate:
        """The spread, and its standard error from the two paths in each stratum of the factor."""
        if self.count <= _BATCH:
            return self._estimate(self._sums(*self._all_paths, self.of.attachment))

        def batch(first: int) -> Floats:
            return self._sums(
                *self._run(first, min(_BATCH, self.count - first)), self.of.attachment
            )

        with ThreadPoolExecutor(threads) as pool:
            starts = range(0, self.count, _BATCH)
            sums = list(pool.map(batch, starts) if threads > 1 else map(batch, starts))
        return self._estimate(np.sum(sums, axis=0))

    @cached_property
    def _all_paths(self) -> tuple[Floats, Floats]:
        return self._run(0, self.count)

    def spread_at(self, attachment: float) -> float:
        """On the same paths for every attachment, which are kept in memory."""
        return self._estimate(self._sums(*self._all_paths, attachment)).spread


def simulate(of: Programme, paths: int, *, is_exact: bool = True, threads: int = 1) -> Estimate:
    """The notes' fair spread by Monte Carlo, in a one-factor Gaussian copula.

    An asset has its trigger, and later its default, when that event's cumulative hazard reaches

        -ln(1 - N(√correlation · Y + √(1 - correlation) · E))

    for the path's factor Y and its own standard normal E. The issuer is one more name. It replaces
    each triggered asset by a new one, until it defaults or has used up its replacements. The notes
    then lose max(pool loss - attachment, 0) / (1 - attachment), which `Programme.legs` values.

    Source: Kenyon (2009). Plain version: `simulation_plain.simulate`.
    """
    return Paths(of, paths, is_exact=is_exact).estimate(threads)
