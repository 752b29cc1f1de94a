"""Bond markets priced from known coefficients, without the engine's own pricing."""

from functools import cache

import numpy as np
import pandas as pd

from engine.jobs.registry import all_analytics
from engine.jobs.runner import run_pricing
from engine.market.arrays import ints
from engine.models.valuation.jarrow import Claims, Dynamics, Payments, factor_rows

A, SIGMA_R, SIGMA_M, PHI = 0.12, 0.009, 0.25, 0.2
L0, L1, L2 = 0.002, 0.09, -0.0008
LOSS_RATIO = 0.2  # Of covered to senior: recoveries of 88% and 40%.
DAYS = pd.bdate_range("2024-06-03", "2025-06-11")
HOLIDAYS = pd.to_datetime(
    ["2024-12-25", "2024-12-26", "2025-01-01", "2025-04-18", "2025-04-21", "2025-05-01"]
)
TENORS = np.array([1, 2, 3, 5, 7, 10, 30])
RESULTS = ["fair_values", "implied_recoveries", "hazard_drivers"]
BANKS = {"Alpha": "DE", "Beta": "DE", "Gamma": "ES", "Delta": "ES"}


def run(desk, *names):
    """Only these analytics, or else the valuation's own. Returns the rows that each priced."""
    names = ("market_days", "bond_spreads", *(names or RESULTS))
    wanted = [one for one in all_analytics() if one.name in names]
    report = run_pricing(desk.store, analytics=wanted)
    assert not any(step.error for step in report.steps)
    return {step.analytic: step.rows_priced for step in report.steps}


def between(tables, first, last):
    return {
        name: rows[rows["date"].between(first, last)] if "date" in rows else rows
        for name, rows in tables.items()
    }


def decay(a, tau):
    return (1 - np.exp(-a * tau)) / a


def zero_price(p, tau, z, l0, l1, l2, a=A, sigma_r=SIGMA_R, phi=PHI):
    """Equation 8 of Sulku and Falkenbach, as printed."""
    b = decay(a, tau)
    v = sigma_r**2 / a**2 * (tau - b - a * b**2 / 2)
    eta = sigma_r / a * (tau**2 / 2 - (b - tau * np.exp(-a * tau)) / a)
    drift = -l0 * tau - l1 * (v / 2 - np.log(p)) - l2 * z * tau
    convexity = (2 * l1 + l1**2) * v / 2 + l2**2 * tau**3 / 6 + (1 + l1) * l2 * phi * eta
    return p * np.exp(drift + convexity)


def economy(size, seed):
    """Zero yields by TENORS, the index, and Z."""
    rng, dt = np.random.default_rng(seed), 1 / 252
    first, second = rng.standard_normal((2, size))
    yields = 0.025 + 0.002 * np.log(TENORS)
    yields = yields + np.outer(np.cumsum(first), SIGMA_R * dt**0.5 * decay(A, TENORS) / TENORS)
    steps = (PHI * first + (1 - PHI**2) ** 0.5 * second)[1:] * dt**0.5
    returns = (yields[:-1, 0] - SIGMA_M**2 / 2) * dt + SIGMA_M * steps
    return yields, 1000 * np.exp(np.append(0, np.cumsum(returns))), np.append(0, np.cumsum(steps))


def planted_claims(bonds, days):
    """Claims, factors and prices, in order of bond and then day."""
    yields, _, z = economy(days, 3)
    bond, day = np.divmod(np.arange(bonds * days), days)
    years = np.linspace(3, 12, bonds)[bond] - day / 252
    counts = np.ceil(years).astype(int)
    start, row = ints(np.append(0, np.cumsum(counts))), np.repeat(np.arange(len(day)), counts)
    time = years[row] - (start[1:][row] - 1 - np.arange(len(row)))
    integral = (yields[day[row], 0] + 0.002 * np.log1p(time)) * time
    amount = 4 + 100 * (time == years[row])
    zeros = zero_price(np.exp(-integral), time, z[day[row]], L0, L1, L2)
    payments = Payments(start, time, amount * np.exp(-integral), integral)
    claims = Claims.of(payments, Dynamics(A, SIGMA_R, PHI))
    lead, local = np.cumsum(np.random.default_rng(4).normal(0, 0.01, (2, days)), axis=1)
    factors = factor_rows(yields[day, 0], z[day], lead[day], local[day])
    return claims, factors, np.bincount(row, amount * zeros), bond


def _clean_prices(maturity, coupon, yields, price_of_zeros):
    day = DAYS.to_numpy("datetime64[D]")[:, None]
    ends = np.array([maturity - pd.DateOffset(years=n) for n in range(12, -1, -1)], "datetime64[D]")
    tau = (np.busday_offset(ends, 0, "forward") - day).astype(float) / 365
    knots = np.column_stack(
        [(DAYS + pd.DateOffset(years=int(n)) - DAYS).days / 365 for n in TENORS]
    )
    logs = [np.interp(t, [0, *k], [0, *k * y]) for t, k, y in zip(tau, knots, yields, strict=True)]
    flows = (coupon + 100 * (ends == ends[-1])) * (ends > day)
    dirty = (flows * price_of_zeros(np.exp(-np.array(logs)), tau)).sum(axis=1)
    after = np.searchsorted(ends, day[:, 0], "right")
    return dirty - coupon * ((day[:, 0] - ends[after - 1]) / (ends[after] - ends[after - 1]))


def planted_market(*, is_flat=False):
    return {name: rows.copy() for name, rows in _market(is_flat).items()}


@cache
def _market(is_flat, seed=1):
    """Covered bonds follow the Jarrow model; or with is_flat, a fifth of the senior loss rate.

    Senior loss rates rise by 30 bp for each point of the 6-year rate, and at random.
    """
    rng, (yields, index, z) = np.random.default_rng(seed + 1), economy(len(DAYS), seed)
    bonds, quotes = [], []
    for number, bank in enumerate(BANKS):
        noise = np.cumsum(rng.normal(0, 3e-6, len(DAYS)))
        senior = (0.01 + 0.002 * number + 0.3 * (yields[:, 3:5].mean(axis=1) - 0.028) + noise)[
            :, None
        ]
        for place, kind in enumerate(["covered"] * 3 + ["senior"]):
            isin, coupon = f"ZZ{number}{place}", 2 + place / 2
            maturity = pd.Timestamp(2028 + number + (2 * place) % 5, 9, 15)

            def zeros(p, tau, kind=kind, senior=senior):
                if kind == "senior" or is_flat:
                    return p * np.exp(-senior * (1 if kind == "senior" else LOSS_RATIO) * tau)
                return zero_price(p, tau, z[:, None], L0, L1, L2)

            bonds.append((isin, bank, kind, "EUR", coupon, maturity, 0, 5e8 * (1 + place)))
            price = _clean_prices(maturity, coupon, yields, zeros)
            quotes.append(pd.DataFrame({"date": DAYS, "isin": isin, "clean_price": price}))
    quotes = pd.concat(quotes, ignore_index=True).assign(traded=True)
    curves = pd.DataFrame(
        {
            "date": DAYS.repeat(len(TENORS)),
            "tenor": [f"{n}Y" for n in TENORS] * len(DAYS),
            "rate_pct": 100 * yields.ravel(),
        }
    )
    terms = [
        "isin",
        "issuer",
        "kind",
        "currency",
        "coupon_pct",
        "maturity",
        "settlement_days",
        "amount",
    ]
    return {
        "issuers": pd.DataFrame(BANKS.items(), columns=["issuer", "country"]),
        "bonds": pd.DataFrame(bonds, columns=terms),
        "bond_quotes": quotes[~quotes["date"].isin(HOLIDAYS)].reset_index(drop=True),
        "curves": curves.assign(currency="EUR", kind="swap", basis="zero_continuous"),
        "series": pd.DataFrame(
            {"date": DAYS, "name": "Shares", "value": index, "unit": "points", "role": "equity"}
        ),
    }
