import numpy as np
import pandas as pd
import pytest
from scipy import stats

from engine.models.securitisation.auction import Beliefs, Book, curse_discount, free_orders
from tests.support.paths import REFERENCE


def cases(name):
    return list(pd.read_csv(REFERENCE / f"jobst_auction_{name}.csv").itertuples())


@pytest.mark.parametrize(("informed", "uninformed"), [(20, 80), (1, 1000), (1e6, 1)])
def test_the_discount_leaves_an_uninformed_order_no_profit(informed, uninformed):
    price = -curse_discount(informed, uninformed)
    gain = stats.norm.expect(lambda v: v - price, lb=price) / (informed + uninformed)
    loss = stats.norm.expect(lambda v: price - v, ub=price, epsabs=0) / uninformed
    assert gain == pytest.approx(loss, rel=1e-7)


def test_beliefs_match_the_reference():
    for case in cases("beliefs"):
        beliefs = Beliefs(case.prior, case.alpha, case.beta)
        roots = beliefs.critical()
        found = (beliefs.after(case.signal), beliefs.sd, beliefs.noise, len(roots), roots[-1])
        assert found == pytest.approx(case[5:10], abs=1e-6)


def test_free_orders_match_the_reference_and_a_search():
    for case in cases("first_best"):
        orders = free_orders(*case[1:5])
        each = orders.uninformed_profit / case.theta
        found = (*orders[:4], each, orders.informed_price, orders.discriminatory_proceeds)
        assert found == pytest.approx(case[5:12], abs=1e-6)
        grid = np.linspace(0, 1, 100_001)
        best = grid[np.argmax(grid * (case.u - grid**case.a))]
        assert orders.quantity == pytest.approx(best, abs=1e-5)
        shares = orders.informed_price + orders.informed_profit + orders.uninformed_profit
        assert shares == pytest.approx(case.u)


def test_the_mechanism_matches_the_reference():
    for case in cases("mechanism"):
        beliefs = Beliefs(*case[2:5]) if case.density == "normal" else None
        found = Book(case.cutoff, case.k, case.w, beliefs).proceeds()
        assert found[:4] == pytest.approx(case[8:12], abs=1e-6)
        assert found[4] == pytest.approx(case.uniform_optimal_q, abs=2e-4 if beliefs else 1e-6)
        assert found.value > found.discriminatory > found.uniform_best > found.uniform_constant
    assert Book(1, 0.9, 0.25).proceeds() == (0,) * 5


@pytest.mark.parametrize("share", [0.01, 0.25, 0.9])
def test_the_numerical_optimum_matches_the_closed_form_for_nearly_flat_beliefs(share):
    flat, nearly = (Book(0.25, 0.9, share, one) for one in (None, Beliefs(0.5, 1e-6, 1)))
    assert nearly.proceeds().uniform_best == pytest.approx(flat.proceeds().uniform_best, abs=1e-4)
    assert nearly.best_rent() == pytest.approx(flat.best_rent(), abs=2e-3)


@pytest.mark.parametrize("beliefs", [None, Beliefs(0.6, 25, 100), Beliefs(0.8, 2000, 2000)])
def test_telling_the_truth_pays_best(beliefs):
    belief, allocation, price = Book(0.3, 0.9, 0.2, beliefs).best_rule()
    profit = allocation * (0.9 * belief[:, None] - price)  # By true belief and by report.
    assert (np.diag(profit) >= profit.max(axis=1) - 1e-12).all()
    assert np.diag(profit).min() >= 0
    assert 0.2 <= allocation[0] < allocation[-1] <= 1
