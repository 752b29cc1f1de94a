"""Run by the peer's own interpreter: times FinancePy on the case that arrives as JSON."""

import json
import sys
import time


def main():
    import numpy as np
    from financepy.market.curves.cds_curve import CDSCurve
    from financepy.market.curves.discount_curve_flat import DiscountCurveFlat
    from financepy.products.credit.cds_tranche import CDSTranche
    from financepy.utils.date import Date
    from scipy.optimize import brentq

    case = json.load(sys.stdin)
    today, maturity = (Date(*reversed(case[name])) for name in ("today", "maturity"))
    discount, curves = DiscountCurveFlat(today, case["rate"]), []
    for hazard in case["hazards"]:
        curve = CDSCurve(today, [], discount, case["recovery"])
        curve._times = np.array([0.0, 30.0])
        curve._qs = np.exp(-hazard * curve._times)
        curves.append(curve)

    def value(attach, detach, upfront, coupon, lower, upper, points=50):
        tranche = CDSTranche(today.add_days(1), maturity, attach, detach, 1.0)
        return tranche.value_bc(today, curves, upfront, coupon, lower, upper, points)

    def price(points=50):
        return float(value(*case["tranche"], points)[3])

    def skew(points=50):
        found = [0.0]
        for quote in case["quotes"]:

            def gap(rho, quote=quote):
                return value(*quote, found[-1], rho, points)[0]

            found.append(brentq(gap, 0.01, 0.95, xtol=1e-6))
        return found[1:]

    def seconds(task, repeats):
        times = []
        for _ in range(repeats):
            began = time.perf_counter()
            task()
            times.append(time.perf_counter() - began)
        return min(times)

    # Its error is measured against itself with more nodes, so that conventions play no part.
    result = {
        "price_error": abs(price() / price(400) - 1),
        "skew_error": float(np.abs(np.subtract(skew(), skew(200))).max()),
        "price": price(),
        "skew": skew(),
        "price_seconds": seconds(price, 20),
        "skew_seconds": seconds(skew, 2),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
