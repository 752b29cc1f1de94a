"""Tranches against FinancePy, which is under the GPL and so runs in an environment of its own."""

import json
import subprocess
import sys

import numpy as np
from scipy import special

from engine.models.tranches.calibration import base_correlations
from engine.models.tranches.pools import Pool
from engine.models.tranches.pricing import Pricer
from tests.benchmarks.timing import best_seconds, verdict
from tests.support.paths import TESTS
from tests.support.tranches import itraxx_pricer, reference_names

PEER, PEER_HOME = "financepy==1.1.2", TESTS.parent / ".venv-financepy"
TRANCHE = (0.03, 0.06, 0.0, 0.01, 0.3, 0.4)


def _ask_peer(case):
    python, done = PEER_HOME / "bin" / "python", PEER_HOME / PEER
    if not done.exists():
        subprocess.run([sys.executable, "-m", "venv", PEER_HOME], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", PEER], check=True)
        done.touch()
    command = [python, "-I", TESTS / "benchmarks" / "financepy_peer.py"]
    out = subprocess.run(
        command, input=json.dumps(case), stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(out.stdout.splitlines()[-1])


def _converged(pricer, strike, rho):
    """A base tranche by the plain recursion on 600 Gauss-Legendre nodes."""
    nodes, weights = np.polynomial.legendre.leggauss(600)
    y, unit = 8.5 * nodes, 0.6 / 125
    mass = np.zeros((int(strike / unit) + 1, len(pricer.schedule.time), len(y)))
    mass[0] = 1
    for threshold in special.ndtri(pricer.pool.probability.T):
        p = special.ndtr((threshold[:, None] - np.sqrt(rho) * y) / np.sqrt(1 - rho))
        moved = mass * p
        mass -= moved
        mass[1:] += moved[:-1]
    chances = mass @ (8.5 * weights * np.exp(-y * y / 2) / np.sqrt(2 * np.pi))
    return pricer.legs_from(strike, strike - (strike - unit * np.arange(len(mass))) @ chances, rho)


def tranches_against_financepy():
    """Tranches: 125 unequal spreads at 40% recovery, on the iTraxx quotes of 23 October 2007."""
    names = reference_names()._replace(recovery=np.full(125, 0.4))
    fitted, quotes = itraxx_pricer("2007-10-23", names)
    pool, schedule = fitted.pool, fitted.schedule

    def fresh():
        return Pricer(Pool(pool.weight, pool.recovery, pool.probability), schedule)

    def price():
        return fresh().tranche(*TRANCHE[:2], *TRANCHE[4:]).par_spread

    def skew():
        return [fit.rho for fit in base_correlations(fresh(), quotes)]

    hazards = -np.log1p(-pool.probability[-1]) / schedule.time[-1]
    dates = {"today": [2007, 10, 23], "maturity": [2012, 12, 20]}
    case = {"rate": 0.04, "recovery": 0.4, "hazards": hazards.tolist(), "tranche": TRANCHE}
    peer = _ask_peer(dates | case | {"quotes": quotes})

    exact = _converged(fitted, 0.06, 0.4).above(_converged(fitted, 0.03, 0.3), 0.03).par_spread
    errors, shift, lower = [], 0.0, fitted.base(0, 0)
    for quote, rho in zip(quotes, skew(), strict=True):
        # One Newton step on the converged prices gives each root's error, with those below it.
        upper, width = _converged(fitted, quote.detach, rho), quote.detach - quote.attach
        shift += width * (upper.above(lower, width).upfront(quote.coupon) - quote.upfront)
        here, there = (
            fitted.base(quote.detach, r).upfront(quote.coupon) for r in (rho, rho + 1e-4)
        )
        errors.append(abs(shift * 1e-4 / (there - here)))
        lower = upper
    own = {"price": abs(price() / exact - 1), "skew": max(errors)}
    yield f"3–6% spread: {1e4 * price():.2f} bp, FinancePy {1e4 * peer['price']:.2f} bp"
    yield f"Base correlations: {np.round(skew(), 4)}, FinancePy {np.round(peer['skew'], 4)}"
    for task, label, least in ((price, "One tranche", 25), (skew, "Five base correlations", 25)):
        name = task.__name__
        seconds, theirs, error = (
            best_seconds(task, 20),
            peer[f"{name}_seconds"],
            peer[f"{name}_error"],
        )
        ratio = theirs / seconds
        yield f"{label}: Spreadwatch {1e3 * seconds:.2f} ms, FinancePy {1e3 * theirs:.1f} ms"
        yield f"  {ratio:.0f} times as fast {verdict(ratio >= least, least)}"
        is_closer = verdict(own[name] <= error, "no larger")
        yield f"  numerical error {own[name]:.0e}, FinancePy {error:.0e} {is_closer}"


BENCHMARKS = [tranches_against_financepy]
