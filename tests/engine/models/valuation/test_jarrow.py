import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

from engine.calculators import BY_NAME
from engine.calculators.base import calculate, parse_form
from engine.market.arrays import floats, ints
from engine.models.valuation import dynamics, jarrow
from engine.models.valuation import plain as slow
from engine.models.valuation.fitting import _cross_products, fit_pools
from engine.models.valuation.jarrow import Dynamics
from tests.support import valuation as planted
from tests.support.paths import REFERENCE

ZEROS = pd.read_csv(REFERENCE / "jarrow_zero_prices.csv")
TRUTH = floats([planted.L0, planted.L1, planted.L2, 0, 0, 0, 0, 0])


def calc(name, case):
    calculator = BY_NAME[name]
    typed = {f.name: str(case[f.name]) for f in calculator.fields if f.name in case}
    return calculate(calculator, parse_form(calculator, typed)).iloc[0]


@pytest.mark.parametrize(
    ("name", "file", "results"),
    [
        ("jarrow", "jarrow_coupon_prices.csv", ["accrued", "dirty_price"]),
        ("jarrow-zero", "jarrow_zero_prices.csv", ["p", "V", "eta", "price"]),
    ],
)
def test_the_references(name, file, results):
    for _, case in pd.read_csv(REFERENCE / file).iterrows():
        assert calc(name, case)[results].tolist() == pytest.approx(
            case[results].tolist(), rel=1e-10
        )


def test_calculators_name_what_they_cannot_price():
    assert calc("jarrow", {"maturity_years": 100, "l2": 1})["status"] == "overflow"
    assert calc("jarrow", {"maturity_years": 5, "phi": 1.1})["status"] == "bad_input"
    assert calc("jarrow", {"maturity_years": 5, "l0": -0.001})["status"] == "negative_model_loss"


@pytest.mark.parametrize("a", [-0.2, -0.00199, 1e-9, 0.00199, 0.00201, 0.15, 3])
def test_moments_match_quadrature(a):
    def b(s):
        return -0.01 * np.expm1(-a * s) / a

    expected = [integrate.quad(f, 0, 5)[0] for f in (lambda s: b(s) ** 2, lambda s: b(s) * s)]
    found = np.ravel(jarrow.moments(Dynamics(a, 0.01), floats([5])))
    assert found == pytest.approx(expected, rel=1e-10)


def test_the_kernel_and_its_slopes_are_the_plain_versions():
    tau = floats([0.5, 1.5, 2.5, 9])
    amount = floats([4, 4, 4, 104])
    discount = np.exp(-0.03 * tau)
    model = Dynamics(0.2, 0.02, -0.4)
    factors = floats([[0.03, -1.2, 0.4, 0.7]])
    point = floats([0.01, 0.3, -0.02, 0.004, 0.002, -0.01, 0.2, 0.003])
    payments = jarrow.Payments(ints([0, 4]), tau, amount * discount, -np.log(discount))
    out = np.empty((1, 9))
    first = ints([0])
    jarrow.evaluate(jarrow.Claims.of(payments, model), factors, first, first, point[None], out)

    def price(coefficients):
        return slow.dirty_price(amount, tau, discount, model, factors[0], coefficients)

    assert out[0, -1] == pytest.approx(price(point), rel=1e-12)
    slopes = [(price(point + step) - price(point - step)) / 2e-6 for step in 1e-6 * np.eye(8)]
    assert out[0, :-1] == pytest.approx(slopes, rel=1e-7)


def test_the_cross_products_are_the_plain_versions():
    rng = np.random.default_rng(0)
    out = rng.normal(size=(30, 9))
    dirty = rng.normal(size=30)
    kept = ints([0, 2, 5])
    found = np.zeros((1, 4, 4))
    _cross_products(out, dirty, kept, ints([0, 10, 30]), ints([1]), found)
    assert found[0] == pytest.approx(slow.cross_products(out[10:, kept], (dirty - out[:, -1])[10:]))


def test_identities():
    def spread(z, *loadings):
        time, coefficients = floats([0.1, 4, 12]), floats([*loadings, 0, 0, 0, 0, 0])
        model = Dynamics(0.1, 0.02, -0.4)
        return jarrow.zero_spreads(time, 0.03 * time, model, floats([0, z, 0, 0]), coefficients)

    assert spread(1, 0, 0, 0) == pytest.approx(0, abs=1e-15)
    assert spread(1, 0.004, 0, 0) == pytest.approx(0.004)
    assert spread(1, 0.004, 0.3, -0.01) == pytest.approx(spread(3, 0.024, 0.3, -0.01))


@pytest.mark.parametrize("row", range(4))
def test_the_closed_form_and_the_floor_agree_with_a_direct_simulation(row):
    case, rng, steps, pairs = ZEROS.iloc[row], np.random.default_rng(row), 200, 10_000
    dt, rate, z = case.tau / steps, case.r0, case.z
    logs = np.zeros((2, 2 * pairs))
    for _ in range(steps):
        first, second = np.hstack([shock := dt**0.5 * rng.standard_normal((2, pairs)), -shock])
        half = case.a * dt / 2
        new_rate = (rate * (1 - half) + case.a * case.rbar * dt + case.sigma_r * first) / (1 + half)
        new_z = z + case.phi * first + (1 - case.phi**2) ** 0.5 * second
        loss = case.l0 + case.l1 * (rate + new_rate) / 2 + case.l2 * (z + new_z) / 2
        logs -= dt * ((rate + new_rate) / 2 + np.array([loss, np.maximum(loss, 0)]))
        rate, z = new_rate, new_z
    plain, floored = np.exp(logs).reshape(2, 2, pairs).mean(axis=1)
    found = calc("jarrow-zero", case)
    assert found["price"] == pytest.approx(plain.mean(), abs=3 * plain.std() / pairs**0.5)
    error = np.hypot((plain - floored).std() / pairs**0.5, found["floored_error"])
    cost = found["price"] - found["floored_price"]
    assert cost == pytest.approx((plain - floored).mean(), abs=3 * error)


def test_the_published_coefficients_need_the_floor():
    found = calc("jarrow-zero", ZEROS.iloc[3])
    assert found["spread_bp"] == pytest.approx(-9.5, abs=0.05)
    error_bp = 1e4 * found["floored_error"] / found["floored_price"] / 5
    assert found["floored_spread_bp"] == pytest.approx(1.6, abs=0.05 + 3 * error_bp)
    assert error_bp < 0.06


def test_the_dynamics_are_recovered():
    yields, index, z = planted.economy(5000, 2)
    elapsed = np.full(4999, 1 / 252)
    a, sigma_r = dynamics.rate_dynamics(floats(planted.TENORS), yields, elapsed)
    assert (a, sigma_r) == (
        pytest.approx(planted.A, abs=1e-6),
        pytest.approx(planted.SIGMA_R, rel=0.03),
    )
    assert dynamics.correlation(index, yields[:, 0], elapsed) == pytest.approx(
        planted.PHI, abs=0.04
    )
    assert dynamics.equity_shocks(index, yields[:, 0], elapsed, planted.SIGMA_M) == pytest.approx(z)
    for step in (1, 3):  # Gaps are scaled for.
        found = dynamics.equity_volatility(index[::step], step * elapsed[: 4999 // step])
        assert found == pytest.approx(planted.SIGMA_M, rel=0.05)
    rising = np.outer(yields[:, 0], planted.decay(-0.05, planted.TENORS) / planted.TENORS)
    assert dynamics.rate_dynamics(floats(planted.TENORS), rising, elapsed)[0] == pytest.approx(
        -0.05, abs=1e-6
    )


def test_planted_coefficients_are_recovered_pooled_and_by_bond():
    claims, factors, dirty, _ = planted.planted_claims(44, 263)
    pooled, apart = ints([0, len(dirty)]), ints(np.arange(45) * 263)
    for start in (pooled, apart):
        fit = fit_pools(claims, factors, dirty, start, jarrow.TERMS[:3])
        assert fit.coefficients == pytest.approx(np.tile(TRUTH, (len(start) - 1, 1)), abs=1e-10)
    rng = np.random.default_rng(5)
    fits = [
        fit_pools(
            claims, factors, dirty + rng.normal(0, 0.05, len(dirty)), pooled, jarrow.TERMS[:3]
        )
        for _ in range(40)
    ]
    misses = np.array([(f.coefficients[0, :3] - TRUTH[:3]) / f.classical_errors()[0] for f in fits])
    assert np.abs(misses.mean(axis=0)).max() < 0.5
    assert misses.std(axis=0) == pytest.approx(1, abs=0.3)


def test_every_term_is_recovered_and_an_idle_or_collinear_one_is_named():
    claims, factors, _, _ = planted.planted_claims(2, 200)
    truth, start = (
        TRUTH + floats([0, 0, 0, 0.004, -0.002, -0.003, 0.05, 0.001]),
        ints([0, 200, 400]),
    )
    dirty = jarrow.dirty_prices(claims, factors, truth)
    found = fit_pools(claims, factors, dirty, start, jarrow.TERMS).coefficients
    assert found == pytest.approx(np.array([truth, truth]), abs=1e-7)
    factors[:200, 3], factors[200:, 3] = 0, 0.3
    fit = fit_pools(claims, factors, dirty, start, jarrow.TERMS[:5])
    assert fit.is_used[0].tolist() == [True] * 4 + [False]
    assert np.isnan(fit.coefficients[:, 0]).tolist() == [False, True]


def test_the_fit_and_its_errors_match_scipy_and_statsmodels():
    from statsmodels.regression.linear_model import OLS

    claims, factors, dirty, bond = planted.planted_claims(6, 120)
    dirty += np.cumsum(np.random.default_rng(6).normal(0, 0.01, len(dirty)))
    fit = fit_pools(claims, factors, dirty, ints([0, 600, 720]), jarrow.TERMS[:3])
    kinds = (
        {"cov_type": "cluster", "cov_kwds": {"groups": bond[:600], "use_correction": False}},
        {"cov_type": "HAC", "cov_kwds": {"maxlags": 4}},
    )
    for pool, rows in enumerate((slice(600), slice(600, None))):

        def misses(x, rows=rows):
            return (jarrow.dirty_prices(claims, factors, [*x, 0, 0, 0, 0, 0]) - dirty)[rows]

        peer = optimize.least_squares(misses, np.zeros(3), "3-point", xtol=1e-14, ftol=1e-14)
        assert fit.coefficients[pool, :3] == pytest.approx(peer.x, rel=1e-4)
        linear = OLS(peer.fun, peer.jac)
        assert fit.classical_errors()[pool] == pytest.approx(linear.fit().bse, rel=1e-5)
        robust = linear.fit(**kinds[pool]).bse * (1 if pool else (5 / 4) ** 0.5)
        assert fit.robust_errors(ints(bond))[pool] == pytest.approx(robust, rel=1e-4)
