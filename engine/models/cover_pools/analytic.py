"""The new-on-last-refresh approximation, on a grid of factor values and times.

It takes all assets to be new when protection ends. Given the common factor:

    G_k(t)       = P(a slot has had k triggers by t): the k-fold convolution of one trigger's cdf
    liquid(t)    = P(the slots' triggers add up to fewer than the replacements)
    protected(t) = liquid(t) · P(the issuer survives to t)
    EL(t)        = ∫ -d protected(s) · note_loss(t - s), for s from 0 to t

Source: Kenyon (2009), whose lemma 1 sums over every way to share the replacements among the slots.
The same probability is the product of the slots' polynomials in their number of events, which
takes polynomial time. Tests compare it with that sum, and with `simulation.py`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import bdtr, betainc, comb, ndtr, ndtri

from engine.market.arrays import Floats, Ints, floats, ints, kernel
from engine.models.cover_pools.programme import Programme, cumulative

_NEGLIGIBLE = 1e-10
_MIN_STEPS = 60  # Of the time grid.
_LOSS_CELLS = 200  # Up to the attachment, where classes lose different amounts.


@kernel
def _fewer_events(probability: Floats, count: Ints, limits: Ints, fewer: Floats) -> None:
    """Fills limits by nodes by times with the probability of fewer events than the limit.

    `probability` is of a new asset's event, by class, node and age. The limits rise.
    """
    classes, nodes, times = probability.shape
    max_events = limits[-1]
    # one_slot, one_class and whole_pool hold the probabilities of exactly 0, 1, ... events.
    # at_least[g, k, i]: a slot has had k events by time i. Between times it is taken as linear.
    at_least = np.zeros((classes, max_events + 2, times))
    midpoint = np.zeros((classes, max_events + 2, times))
    one_slot = np.zeros(max_events)
    one_class = np.zeros(max_events)
    whole_pool = np.zeros(max_events)
    mass = np.zeros(times)
    if not max_events:
        return
    for node in range(nodes):
        for i in range(times):
            for g in range(classes):
                for j in range(i):
                    mass[j] = probability[g, node, i - j] - probability[g, node, i - j - 1]
                value = probability[g, node, i]
                size = 0
                at_least[g, 0, i] = 1.0
                for k in range(1, max_events + 1):
                    if value > 0 and k > 1:
                        value = 0.0
                        for j in range(i):
                            value += mass[j] * midpoint[g, k - 1, j]
                    value = value if value * count[g] > _NEGLIGIBLE else 0.0
                    at_least[g, k, i], one_slot[k - 1] = value, at_least[g, k - 1, i] - value
                    size = k if one_slot[k - 1] > 0 else size
                    if i:
                        midpoint[g, k, i - 1] = (at_least[g, k, i - 1] + value) / 2
                # Miller's recurrence gives a power at once, if none of its terms is negative.
                one_class[0] = math.pow(one_slot[0], count[g])
                repeats = 1
                if one_class[0] > 1e-280 and max_events <= count[g] + 1:
                    for j in range(1, max_events):
                        value = 0.0
                        for k in range(1, j + 1 if j < size else size):
                            value += ((count[g] + 1) * k - j) * one_slot[k] * one_class[j - k]
                        one_class[j] = value / (j * one_slot[0])
                    size = max_events
                else:
                    repeats = count[g]
                    for j in range(max_events):
                        one_class[j] = one_slot[j]
                for repeat in range(repeats):
                    for j in range(max_events - 1, -1, -1):
                        value = one_class[j]
                        if g or repeat:
                            value = 0.0
                            for k in range(j + 1 if j < size else size):
                                value += one_class[k] * whole_pool[j - k]
                        whole_pool[j] = value
            value, j = 0.0, 0
            for place in range(len(limits)):
                while j < limits[place]:
                    value = value + whole_pool[j]
                    j = j + 1
                fewer[place, node, i] = value
            if value < _NEGLIGIBLE:
                break


@kernel
def _unused_cushion(
    probability: Floats, count: Ints, cells: Floats, cushion: float, out: Floats
) -> None:
    """Fills `out` with the expected part of the cushion that is left, for each column.

    The cushion and each class's loss are in cells. A loss between two cells is shared by both.
    """
    size = int(cushion) + 1
    before = np.zeros(size + 1)
    after = np.zeros(size + 1)
    for column in range(len(out)):
        before[0] = 1.0
        used = 1
        for g in range(len(count)):
            p = probability[g, column]
            n = count[g]
            p = p if p < 1 - 1e-15 else 1 - 1e-15
            for j in range(size + 1):
                after[j] = 0.0
            log_term = n * math.log1p(-p)
            term = 0.0
            odds = p / (1 - p)
            for k in range(n + 1):
                low = int(k * cells[g])
                if low >= size or (k > n * p and term < 1e-17):
                    break
                if -600 < log_term <= 0:
                    term = math.exp(log_term)
                    log_term = 1.0
                share = k * cells[g] - low
                for j in range(used if used < size - low else size - low):
                    after[low + j] += (1 - share) * term * before[j]
                    after[low + j + 1] += share * term * before[j]
                if log_term <= 0:  # Too small for a float, so far.
                    log_term += math.log(odds * (n - k) / (k + 1))
                term *= odds * (n - k) / (k + 1)
            for j in range(size):
                before[j] = after[j]
            used = size
        value = 0.0
        for j in range(size):
            value += (cushion - j) * before[j]
        out[column] = value


def _factor_nodes(correlation: float) -> tuple[Floats, Floats]:
    """Values of the common factor and their weights: closer together as correlation rises."""
    if not correlation:
        return np.zeros(1), np.ones(1)
    step = np.clip(0.22 * math.sqrt((1 - correlation) / correlation), 0.02, 0.5)
    factor = floats(np.arange(-6.5, 5.5, step))
    weight = np.exp(-(factor**2) / 2)
    return factor, weight / weight.sum()


class Analytic:
    """The approximation for one programme. Its grids serve any attachment and issuer."""

    def __init__(self, of: Programme) -> None:
        self.of = of
        quarters = len(of.discount)
        self.per_quarter = max(2, math.ceil(_MIN_STEPS / quarters))
        self.steps = quarters * self.per_quarter
        self.factor, self.weight = _factor_nodes(of.correlation)

    def chance(self, hazard: Floats) -> Floats:
        """The probability of an event by each time, given each node y of the common factor.

            N((N⁻¹(1 - exp(-∫ hazard)) - √correlation · y) / √(1 - correlation))

        Its axes are the hazard's leading ones, then node and time.
        """
        score = ndtri(-np.expm1(-cumulative(hazard, self.steps, self.per_quarter)))
        shifted = score[..., None, :] - math.sqrt(self.of.correlation) * self.factor[:, None]
        return floats(ndtr(shifted / max(math.sqrt(1 - self.of.correlation), 1e-150)))

    @cached_property
    def _default(self) -> Floats:
        return self.chance(self.of.hazard)

    def _unexhausted(self, limits: Sequence[int]) -> Floats:
        """That the issuer has not used up each of these rising numbers of replacements."""
        of = self.of
        fewer = np.zeros((len(limits), len(self.factor), self.steps + 1))
        is_on_default = of.spares is not None or np.array_equal(of.trigger, of.hazard)
        chance = self._default if is_on_default else self.chance(of.trigger)
        _fewer_events(chance, ints(of.count), ints(limits), fewer)
        return fewer

    def _with_spares(self, spares: int) -> Floats:
        """The spares run out at their number of triggers among all assets, in the pool or not.

        Given that time, each earlier one has defaulted with the ratio of the two chances.
        """
        of = self.of
        names = int(self.of.count[0])
        default = self._default[0]
        trigger = self.chance(of.trigger)[0]
        max_defaults = int((of.capital >= 0).sum()) - 1  # Defaults.
        ratio = np.minimum(default / np.maximum(trigger, 1e-300), 1)
        alive = np.zeros_like(trigger)
        run_out = betainc(spares, names + 1, trigger)
        for used in range(spares):
            exactly = comb(names + spares, used) * trigger**used
            exactly *= (1 - trigger) ** (names + spares - used)
            alive += exactly * bdtr(min(max_defaults, used), used, ratio)
        ratio = (default[:, 1:] + default[:, :-1]) / (trigger[:, 1:] + trigger[:, :-1] + 1e-300)
        ratio = np.minimum(ratio, 1)
        ending = np.diff(run_out)
        # Where the trigger is default itself, so is the last one.
        last = 1 if np.array_equal(of.trigger, of.hazard) else 0
        limits = sorted({int(left) for left in of.capital if left >= 0})
        fewer = self._unexhausted(limits)
        size = 2 * self.steps
        for earlier in range(min(max_defaults - last, spares - 1) + 1):
            share = (
                comb(spares - 1, earlier) * ratio**earlier * (1 - ratio) ** (spares - 1 - earlier)
            )
            unexhausted = fewer[limits.index(of.capital[earlier + last])]
            unexhausted = (unexhausted[:, 1:] + unexhausted[:, :-1]) / 2
            product = np.fft.rfft(ending * share, size) * np.fft.rfft(unexhausted, size)
            alive[:, 1:] += np.fft.irfft(product, size)[:, : self.steps]
        return floats(alive)

    def liquid_with(self, replacements: Sequence[int]) -> Floats:
        """The probability that replacements are left, by these numbers of them, node and time."""
        spares = self.of.spares
        if not spares:
            return self._unexhausted(replacements)
        cases = (Analytic(replace(self.of, replacements=one)) for one in replacements)
        return floats([case._with_spares(spares) for case in cases])

    @cached_property
    def liquid(self) -> Floats:
        """The probability that the programme has replacements left, by node and time."""
        return floats(self.liquid_with([self.of.replacements])[0])

    @cached_property
    def protected(self) -> Floats:
        """The probability that the issuer lives and has replacements left, by node and time."""
        return self.liquid * (1 - self.chance(self.of.issuer))

    def note_loss(self, attachment: float) -> Floats:
        """E[max(L - attachment, 0)] / (1 - attachment) for an unprotected new pool.

        L is the pool's loss as a share of it. The result is by node and age.
        """
        of = self.of
        chance = self._default.reshape(len(self.of.count), -1)
        excess = (of.count * of.loss) @ chance - attachment
        if attachment >= of.count @ of.loss:
            excess[:] = 0
        elif attachment > 0:
            cell = of.loss[0] if not np.ptp(of.loss) else attachment / _LOSS_CELLS
            unused = np.empty(len(excess))
            _unused_cushion(
                chance, ints(of.count), floats(of.loss / cell), attachment / cell, unused
            )
            excess += cell * unused
        return floats(np.maximum(excess, 0).reshape(len(self.factor), -1) / (1 - attachment))

    def spread_given(self, protected: Floats, note_loss: Floats) -> float:
        """The spread for EL(t) at the top of this module, averaged over the factor."""
        dates = np.arange(self.per_quarter, self.steps + 1, self.per_quarter)
        # What ends within a step is taken to end at both its edges, half at each.
        ending = -np.diff(protected) * self.weight[:, None]
        by_ages = ending.T @ (note_loss[:, 1:] + note_loss[:, :-1]) / 2
        step = np.arange(self.steps)
        expected = np.bincount((step[:, None] + step).ravel(), by_ages.ravel())[dates - 1]
        unprotected = (self.weight * (1 - protected[:, 0])) @ note_loss[:, dates]
        return self.of.spread(*map(float, self.of.legs(floats(expected + unprotected))))

    def spread(self) -> float:
        """The notes' fair spread, as a decimal a year."""
        return self.spread_given(self.protected, self.note_loss(self.of.attachment))

    def abandoned_spread(self, attachment: float) -> float:
        """The spread if the issuer fails today: an ordinary tranche's, for which this is exact."""
        loss = self.note_loss(attachment)
        return self.spread_given(np.zeros_like(loss), loss)
