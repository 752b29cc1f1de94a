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
        return self.upfront == 0 and self.coupon > 0

    @property
    def level(self) -> float:
        """The number that the market quotes: a spread, or an upfront."""
        return self.coupon if self.is_running else self.upfront

    def level_of(self, legs: Legs) -> float:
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
        rho = self.rho_attach if math.isnan(self.rho) else self.rho
        lower, upper = (min(max(r + shift, 0.0), 1.0) for r in (self.rho_attach, rho))
        return pricer.tranche(quote.attach, quote.detach, lower, upper)


def _guided_root(
    gap: Callable[[float], float], rough: Callable[[float], float], offset: float
) -> float | None:
    """Solve a cheap likeness of the gap, corrected by its errors so far. None if that stalls."""
    errors: dict[float, float] = {}

    def corrected(rho: float) -> float:
        error = sum(
            size * math.prod((rho - other) / (at - other) for other in errors if other != at)
            for at, size in errors.items()
        )
        return rough(rho) + (error if errors else offset)

    rho, low, high = math.nan, 0.0, MOST_CORRELATION
    while len(errors) < 6 and corrected(low) > 0 > corrected(high):
        last, rho = rho, find_root(corrected, low, high, 1e-9)
        if abs(rho - last) < 1e-8:
            return last
        errors[rho] = gap(rho) - rough(rho)
        low, high = (rho, high) if gap(rho) > 0 else (low, rho)
    return None


def _fit_strike(pricer: Pricer, quote: Quote, rho_attach: float) -> BaseFit:
    lower, width = pricer.base(quote.attach, rho_attach), quote.detach - quote.attach

    def legs(rho: float) -> Legs:
        return pricer.base(quote.detach, rho).above(lower, width)

    def gap(rho: float) -> float:
        return legs(rho).upfront(quote.coupon) - quote.upfront

    if guide := pricer.equal_names_guide:

        def rough(rho: float) -> float:
            return guide.base(quote.detach, rho).above(lower, width).upfront(quote.coupon)

        if (found := _guided_root(gap, rough, -quote.upfront)) is not None:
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
    """From equity upward, in any order of quotes. Where two share a strike, the thinner sets it."""
    known, failed, fits = {0.0: 0.0}, set(), {}
    for i in sorted(range(len(quotes)), key=lambda i: (quotes[i].detach, -quotes[i].attach)):
        quote = quotes[i]
        attach, detach = quote.attach, quote.detach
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
    reach = list(gaps.values())
    if gap(1.0) * gaps[MOST_CORRELATION] > 0:
        reach.append(gap(1.0))
    return CompoundFit((), (quote.level + min(reach), quote.level + max(reach)))


def compound_correlations(pricer: Pricer, quotes: Sequence[Quote]) -> list[CompoundFit]:
    """Every single correlation that reprices each quote."""
    strikes = sorted({strike for quote in quotes for strike in quote[:2]})
    for rho in SCAN:
        pricer.prepare(strikes, rho)
    return [_fit_compound(pricer, q) if q.attach < q.detach else CompoundFit() for q in quotes]


def index_coupon(quotes: Sequence[Quote], index_spread: float) -> float:
    """Where all tranches pay one coupon the index does too; before that, it paid its spread."""
    is_standard = len({quote.coupon for quote in quotes}) == 1 and not quotes[0].is_running
    return quotes[0].coupon if is_standard else index_spread


def delta(quote: Quote, fit: BaseFit, tighter: Pricer, wider: Pricer, coupon: float) -> float:
    """The tranche's change in upfront over the index's, at fixed base correlations."""
    low, high = (fit.legs(pricer, quote).upfront(quote.coupon) for pricer in (tighter, wider))
    return (high - low) / (wider.index.upfront(coupon) - tighter.index.upfront(coupon))


def correlation_01(pricer: Pricer, quote: Quote, fit: BaseFit) -> float:
    """The change in upfront if the whole skew rises by one point."""
    before, after = (fit.legs(pricer, quote, by).upfront(quote.coupon) for by in (0.0, 0.01))
    return after - before
