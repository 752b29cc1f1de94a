"""The correlations that quotes imply, and the sensitivities at them."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from engine.models.tranches.pricing import Legs, Pricer, find_root

MOST_CORRELATION = 0.999
SCAN = (0.0, 0.01, 0.1, 0.25, 0.45, 0.65, 0.85, 0.97, 0.995, MOST_CORRELATION)
_TOLERANCE = 1e-6  # Of the last step; the error that it leaves is far smaller.
Range = tuple[float, float]
NO_RANGE = (math.nan, math.nan)


class Quote(NamedTuple):
    attach: float
    detach: float
    upfront: float
    coupon: float

    @property
    def is_running(self) -> bool:
        """Whether it is quoted as a par spread, with no upfront."""
        return self.upfront == 0 and self.coupon > 0

    @property
    def level(self) -> float:
        """The number that the market quotes: a spread, or an upfront."""
        return self.coupon if self.is_running else self.upfront

    def level_of(self, legs: Legs) -> float:
        """The model's figure in the quote's own form."""
        return legs.par_spread if self.is_running else legs.upfront(self.coupon)


class BaseFit(NamedTuple):
    status: str
    rho_attach: float = math.nan
    rho: float = math.nan  # A strike that no loss can pass has none.
    attainable: Range = NO_RANGE
    residual: float = math.nan  # Model less market, for a quote that fixes no correlation.

    @property
    def is_priced(self) -> bool:
        return not math.isnan(self.rho_attach) and self.status != "unreachable"

    def legs(self, pricer: Pricer, quote: Quote, shift: float = 0.0) -> Legs:
        """The tranche's legs with `shift` added to both base correlations, within 0 and 1."""
        rho = self.rho_attach if math.isnan(self.rho) else self.rho
        lower, upper = (min(max(r + shift, 0.0), 1.0) for r in (self.rho_attach, rho))
        return pricer.tranche(quote.attach, quote.detach, lower, upper)


def _guided_root(
    gap: Callable[[float], float], rough: Callable[[float], float], offset: float
) -> float | None:
    """The root of `gap` in few calls of it, or None if the search stalls.

    Each round solves the cheap approximation `rough`, plus the Lagrange polynomial through its
    errors at the earlier rounds' roots. The first round adds `offset` instead.
    """
    known_errors: dict[float, float] = {}

    def corrected(rho: float) -> float:
        error = sum(
            size * math.prod((rho - other) / (at - other) for other in known_errors if other != at)
            for at, size in known_errors.items()
        )
        return rough(rho) + (error if known_errors else offset)

    rho = math.nan
    low = 0.0
    high = MOST_CORRELATION
    while len(known_errors) < 6 and corrected(low) > 0 > corrected(high):
        last = rho
        rho = find_root(corrected, low, high, 1e-9)
        if abs(rho - last) < 1e-8:
            return last
        known_errors[rho] = gap(rho) - rough(rho)
        low, high = (rho, high) if gap(rho) > 0 else (low, rho)
    return None


def _fit_strike(pricer: Pricer, quote: Quote, rho_attach: float) -> BaseFit:
    lower = pricer.base(quote.attach, rho_attach)
    width = quote.detach - quote.attach

    def legs(rho: float) -> Legs:
        return pricer.base(quote.detach, rho).above(lower, width)

    def gap(rho: float) -> float:
        return legs(rho).upfront(quote.coupon) - quote.upfront

    guide = pricer.equal_names_guide
    if guide:

        def rough(rho: float) -> float:
            return guide.base(quote.detach, rho).above(lower, width).upfront(quote.coupon)

        found = _guided_root(gap, rough, -quote.upfront)
        if found is not None:
            return BaseFit("ok", rho_attach, found)
    # Skews mostly rise, so the root is usually a little above the last one.
    start = min(rho_attach or 0.3, 0.99)
    if gap(start) > 0:
        trials = (start + 0.3 * (1 - start), start + 0.7 * (1 - start), MOST_CORRELATION, 1.0)
    else:
        trials = (0.7 * start, 0.4 * start, 0.1 * start, 0.0)
    for near, far in pairwise((start, *trials)):
        if gap(near) * gap(far) <= 0:
            return BaseFit("ok", rho_attach, find_root(gap, near, far, _TOLERANCE))
    ends = quote.level_of(legs(1.0)), quote.level_of(legs(0.0))
    return BaseFit("unreachable", rho_attach, attainable=(min(ends), max(ends)))


def base_correlations(pricer: Pricer, quotes: Sequence[Quote]) -> list[BaseFit]:
    """For each tranche A-D, from equity upward, the correlation at D that solves

        V(D, rho at D) - V(A, rho at A) = (D - A) · upfront

    V(K, rho) is protection - coupon · annuity of the 0-K tranche, at the A-D tranche's coupon.
    Quotes may come in any order. Where two share a strike, the thinner sets it.
    Source: McGinty et al. (2004).
    """
    known = {0.0: 0.0}  # The base correlation at each strike so far.
    failed = set()
    fits = {}
    for i in sorted(range(len(quotes)), key=lambda i: (quotes[i].detach, -quotes[i].attach)):
        quote = quotes[i]
        attach = quote.attach
        detach = quote.detach
        if attach >= detach:
            fits[i] = BaseFit("exhausted")
            continue
        if attach not in known:
            is_inside = any(other.attach < attach < other.detach for other in quotes)
            cause = "overlap_below" if is_inside else "gap_below"
            fits[i] = BaseFit("uncalibrated_below" if attach in failed else cause)
        elif detach in known or detach >= pricer.pool.loss.most - 1e-12:
            rho = known.setdefault(detach, known[attach])
            is_top = detach >= pricer.pool.loss.most - 1e-12
            status = "ok" if is_top else "overlapping"
            fit = BaseFit(status, known[attach], math.nan if is_top else rho)
            fits[i] = fit._replace(residual=quote.level_of(fit.legs(pricer, quote)) - quote.level)
        else:
            fits[i] = _fit_strike(pricer, quote, known[attach])
            if fits[i].is_priced:
                known[detach] = fits[i].rho
        if not fits[i].is_priced:
            failed.add(detach)
    return [fits[i] for i in range(len(quotes))]


class CompoundFit(NamedTuple):
    roots: tuple[float, ...] = ()
    attainable: Range = NO_RANGE  # Given where there is no root.


def _turning_point(level: Callable[[float], float], low: float, high: float, sign: float) -> float:
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda rho: -sign * level(float(rho)),
        bounds=(low, high),
        method="bounded",
        options={"xatol": 1e-4},
    )
    return float(found.x)


def _fit_compound(pricer: Pricer, quote: Quote) -> CompoundFit:
    def gap(rho: float) -> float:
        return quote.level_of(pricer.tranche(quote.attach, quote.detach, rho, rho)) - quote.level

    gaps = {rho: gap(rho) for rho in SCAN}
    if max(gaps.values()) - min(gaps.values()) < 1e-12:  # The price ignores correlation.
        return CompoundFit()
    for low, middle, high in zip(SCAN, SCAN[1:], SCAN[2:], strict=False):
        # A hump that stays short of the quote at the scan's points may reach it between them.
        sign = -math.copysign(1.0, gaps[middle])
        if sign * gaps[middle] > max(sign * gaps[low], sign * gaps[high]) + 1e-12:
            turn = _turning_point(gap, low, high, sign)
            gaps[turn] = gap(turn)
    roots = tuple(
        find_root(gap, low, high, _TOLERANCE)
        for low, high in pairwise(sorted(gaps))
        if (gaps[low] > 0) != (gaps[high] > 0)
    )
    if roots:
        return CompoundFit(roots)
    attainable_gaps = list(gaps.values())
    if gap(1.0) * gaps[MOST_CORRELATION] > 0:
        attainable_gaps.append(gap(1.0))
    return CompoundFit((), (quote.level + min(attainable_gaps), quote.level + max(attainable_gaps)))


def compound_correlations(pricer: Pricer, quotes: Sequence[Quote]) -> list[CompoundFit]:
    """Every rho up to 0.999 that, used at both strikes, reprices each quote.

    A mezzanine tranche's value is humped in rho, so there may be no root, one or two.
    Source: Löhr (2013), chapter 4.
    """
    strikes = sorted({strike for quote in quotes for strike in quote[:2]})
    for rho in SCAN:
        pricer.prepare(strikes, rho)
    return [_fit_compound(pricer, q) if q.attach < q.detach else CompoundFit() for q in quotes]


def index_coupon(quotes: Sequence[Quote], index_spread: float) -> float:
    """Where all tranches pay one coupon the index does too; before that, it paid its spread."""
    is_standard = len({quote.coupon for quote in quotes}) == 1 and not quotes[0].is_running
    return quotes[0].coupon if is_standard else index_spread


def delta(quote: Quote, fit: BaseFit, tighter: Pricer, wider: Pricer, coupon: float) -> float:
    """The tranche's change in upfront over the index's, at fixed base correlations.

    Both are per unit of their own notional, from the `tighter` pool to the `wider` one.
    `coupon` is the index's.
    """
    low, high = (fit.legs(pricer, quote).upfront(quote.coupon) for pricer in (tighter, wider))
    return (high - low) / (wider.index.upfront(coupon) - tighter.index.upfront(coupon))


def correlation_01(pricer: Pricer, quote: Quote, fit: BaseFit) -> float:
    """The change in upfront, per unit of the tranche, if every base correlation rises by 0.01."""
    before, after = (fit.legs(pricer, quote, by).upfront(quote.coupon) for by in (0.0, 0.01))
    return after - before
