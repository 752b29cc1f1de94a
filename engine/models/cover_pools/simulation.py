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
_FACTOR, _ISSUER, _FIRST, _REPLACED, _RENEWED, _LAST = 0, 1, 1 << 12, 2 << 12, 3 << 12, 4 << 12
# -log of the normal's upper tail, as cubic pieces: half the time of computing it.
_REACH, _PER_UNIT = 9, 64
_SCORES = np.linspace(-_REACH, _REACH, 2 * _REACH * _PER_UNIT + 1)
_ENDURANCE = cubic_table(
    -log_ndtr(-_SCORES),
    np.exp(-(_SCORES**2) / 2) / ndtr(-_SCORES) / math.sqrt(2 * math.pi) / _PER_UNIT,
)[1:-1]


class Estimate(NamedTuple):
    spread: float
    error: float


@kernel
def _uniform(key: int) -> float:
    """SplitMix64."""
    z = np.uint64(key + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52)


@kernel
def normal_quantile(p: float) -> float:
    """Acklam's approximation, good to about 1e-9."""
    if 0.02425 < p < 0.97575:
        q = p - 0.5
        r = q * q
        top = (-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687
        top = ((top * r + 138.3577518672690) * r - 30.66479806614716) * r + 2.506628277459239
        under = (-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866
        return q * top / (((under * r + 66.80131188771972) * r - 13.28068155288572) * r + 1)
    q = math.sqrt(-2 * math.log(p if p < 0.5 else 1 - p))
    top = (-7.784894002430293e-3 * q - 0.3223964580411365) * q - 2.400758277161838
    top = ((top * q - 2.549732539343734) * q + 4.374664141464968) * q + 2.938163982698783
    under = (7.784695709041462e-3 * q + 0.3224671290700398) * q + 2.445134137142996
    x = top / ((under * q + 3.754408661907416) * q + 1)
    return x if p < 0.5 else -x


@kernel
def _age(hazards: Floats, row: int, endurance: float) -> float:
    """When this row of cumulative hazards reaches the endurance."""
    last = hazards.shape[1] - 1
    if not endurance < hazards[row, last]:
        return _NEVER
    low = int(last * endurance / hazards[row, last])  # Right at once for a flat hazard.
    while hazards[row, low] > endurance:
        low -= 1
    while hazards[row, low + 1] <= endurance:
        low += 1
    step = hazards[row, low + 1] - hazards[row, low]
    return float(QUARTER * (low + (endurance - hazards[row, low]) / step))


@kernel
def _endurance(draw: float, common: float, own: float) -> float:
    """The cumulative hazard at which a name with this draw has its event."""
    place = (common + own * normal_quantile(draw) + _REACH) * _PER_UNIT
    if not 0 < place < len(_ENDURANCE):
        return 1e-300 if place <= 0 else _NEVER
    i = int(place)
    u, c = place - i, _ENDURANCE
    return float(c[i, 0] + u * (c[i, 1] + u * (c[i, 2] + u * c[i, 3])))


@kernel
def _run_paths(
    first: int,
    paths: int,
    kind: Ints,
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

    `kind` is each slot's class, spares last. The rows of `hazards` are each class's default, then
    each class's trigger, then the issuer; `threshold` has their normal scores at maturity.
    """
    slots, classes, spares, quarters = len(kind), len(loss), len(capital) - 1, losses.shape[1]
    own, maturity = math.sqrt(1 - correlation), QUARTER * quarters
    chance, defaults = np.empty(2 * classes), np.empty(slots)
    # Only slots that can have an event before maturity are listed.
    slot, due, default = np.empty(slots, np.int64), np.empty(slots), np.empty(slots)
    endurance = np.empty(slots)
    for row in range(len(losses)):
        key = (first + row) << 16
        # The square crowds the strata into bad states, where the losses are.
        root = ((first + row) // 2 + _uniform(key + _FACTOR)) / (paths // 2)
        common = math.sqrt(correlation) * normal_quantile(root * root)
        for i in range(2 * classes):
            chance[i] = math.erfc((common - threshold[i]) / own / math.sqrt(2.0)) / 2
        failure = _age(hazards, 2 * classes, _endurance(_uniform(key + _ISSUER), common, own))
        listed, now, left, is_protected = 0, 0.0, capital[0], True
        # The stages: spares are swapped in, assets are replaced, and the pool is on its own.
        for stage in range(0 if spares else 1, 3):
            is_first = stage == (0 if spares else 1)
            event = classes if stage == 0 else replaced_on if stage == 1 else 0
            if is_first or not is_exact:
                listed, start = 0, _FIRST if is_first else _RENEWED if stage == 1 else _LAST
                for i in range(0 if now >= maturity else slots if stage == 0 else slots - spares):
                    draw = _uniform(key + start + i)
                    if draw < chance[event + kind[i]]:
                        slot[listed], endurance[listed] = i, _endurance(draw, common, own)
                        due[listed] = now + _age(hazards, event + kind[i], endurance[listed])
                        default[listed] = due[listed]
                        if event:
                            default[listed] = now + _age(hazards, kind[i], endurance[listed])
                        listed += 1
            done, wanted = 0, spares if stage == 0 else left if stage == 1 and is_protected else 0
            for j in range(spares if stage == 0 else 0):
                defaults[j] = _NEVER
            while done < wanted:
                soonest, time = -1, _NEVER
                for j in range(listed):
                    if due[j] < time:
                        soonest, time = j, due[j]
                stop = failure
                if stage == 0:  # Defaults come in the order of the triggers.
                    for j in range(done):
                        if capital[j + 1] < 0 and defaults[j] < stop:
                            stop = defaults[j]
                if time > stop or time > maturity:
                    now, is_protected = stop, False
                    break
                now, i = time, slot[soonest]
                defaults[done if stage == 0 else 0] = default[soonest]
                due[soonest] = default[soonest] = _NEVER
                draw = _uniform(key + _REPLACED + done)
                if stage == 1 and draw < chance[event + kind[i]]:
                    fresh = _endurance(draw, common, own)
                    due[soonest] = now + _age(hazards, event + kind[i], fresh)
                    default[soonest] = now + _age(hazards, kind[i], fresh)
                done += 1
            if stage == 0:
                for j in range(done):
                    left = capital[j + 1] if defaults[j] <= now else left
                # Unused spares stay outside: the last slots that have had no trigger.
                unused, edge, j = spares - done, slots, listed - 1
                while unused:
                    edge -= 1
                    is_listed = j >= 0 and slot[j] == edge
                    if not (is_listed and due[j] == _NEVER):
                        unused -= 1
                    if is_listed:
                        default[j], j = _NEVER, j - 1
                for j in range(listed):
                    due[j] = default[j]
        for j in range(listed):
            if default[j] < maturity:
                losses[row, int(default[j] / QUARTER)] += loss[kind[slot[j]]]
        weight[row] = 2 * root
        for quarter in range(1, quarters):
            losses[row, quarter] += losses[row, quarter - 1]


class Paths:
    """If not exact, all assets are born anew when protection ends. Paths go in pairs."""

    def __init__(self, of: Programme, count: int, *, is_exact: bool = True) -> None:
        self.of, self.count, quarters, classes = (
            of,
            count + count % 2,
            len(of.discount),
            len(of.count),
        )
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
        losses, weight = np.zeros((count, len(self.of.discount))), np.empty(count)
        _run_paths(first, self.count, *self._terms, losses, weight)
        return losses, weight

    def _sums(self, losses: Floats, weight: Floats, attachment: float) -> Floats:
        notes, scale = np.maximum(losses - attachment, 0), weight / (1 - attachment)
        # Not a matrix product, whose sums may depend on the linear algebra's own threads.
        protection, lost = (scale * np.einsum("pq,q->p", notes, leg) for leg in self._legs)
        a, b = protection[::2] - protection[1::2], lost[::2] - lost[1::2]
        return floats([one.sum() for one in (protection, lost, a * a, a * b, b * b)])

    def _estimate(self, sums: Floats) -> Estimate:
        protection, lost, aa, ab, bb = sums
        spread = self.of.spread(protection / self.count, lost / self.count)
        deviation = np.sqrt(max(aa + 2 * spread * ab + spread**2 * bb, 0.0))
        return Estimate(spread, self.of.spread(deviation / self.count, lost / self.count))

    def estimate(self, threads: int = 1) -> Estimate:
        if self.count <= _BATCH:
            return self._estimate(self._sums(*self._kept, self.of.attachment))

        def batch(first: int) -> Floats:
            return self._sums(
                *self._run(first, min(_BATCH, self.count - first)), self.of.attachment
            )

        with ThreadPoolExecutor(threads) as pool:
            starts = range(0, self.count, _BATCH)
            sums = list(pool.map(batch, starts) if threads > 1 else map(batch, starts))
        return self._estimate(np.sum(sums, axis=0))

    @cached_property
    def _kept(self) -> tuple[Floats, Floats]:
        return self._run(0, self.count)

    def spread_at(self, attachment: float) -> float:
        """On the same paths for every attachment, which are kept in memory."""
        return self._estimate(self._sums(*self._kept, attachment)).spread


def simulate(of: Programme, paths: int, *, is_exact: bool = True, threads: int = 1) -> Estimate:
    return Paths(of, paths, is_exact=is_exact).estimate(threads)
