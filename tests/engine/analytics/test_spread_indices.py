import numpy as np
import pandas as pd
import pytest

from engine.market.arrays import floats
from engine.models.spread_indices import chain_linked, index_days

DAYS = pd.bdate_range("2025-05-26", periods=20)


def quotes(issuer, days, spread):
    return pd.DataFrame(
        {"date": days, "issuer": issuer, "tenor": "5Y", "currency": "EUR", "spread_bp": spread}
    )


def index(desk, query):
    lines = desk.panel(f"/spreads?tab=indices&{query}", "indices")
    return lines.pivot(index="date", columns="name", values="spread_bp")


def test_members_coming_and_going_do_not_move_the_index(desk):
    desk.load(
        quotes("Steady", DAYS, 50),
        quotes("Leaver", DAYS[:4], 900),
        quotes("Joiner", DAYS[12:], 250),
    )
    desk.run()
    assert index(desk, "by=country")["Unknown"].tolist() == pytest.approx([150] * 20)
    assert (
        index(desk, "by=country&level=mean")["Unknown"].tolist() == [475] * 9 + [50] * 3 + [150] * 8
    )


def test_a_downgrade_moves_the_name_from_its_date_without_a_jump(desk):
    desk.load(
        "issuer,rating\nSound,A1\nFallen,A-", quotes("Sound", DAYS, 50), quotes("Fallen", DAYS, 150)
    )
    desk.run()
    desk.load(f"date,subject,rating,agency\n{DAYS[10]},Fallen,Baa1,M\n{DAYS[12]},Fallen,A-,S")
    desk.run()
    means = index(desk, "by=rating&level=mean")
    assert means["A"].tolist() == [100] * 10 + [50] * 10
    assert means["BBB"].dropna().tolist() == [150] * 10  # The lower of two agencies counts.
    assert index(desk, "by=rating")["A"].tolist() == pytest.approx([50] * 20)


def test_index_agrees_with_a_slow_version_on_a_ragged_panel():
    rng = np.random.default_rng(4)
    level = np.where(rng.random((60, 9)) < 0.45, rng.normal(20, 30, (60, 9)), np.nan)
    level[:, 0] = rng.normal(size=60)
    carried = pd.DataFrame(level).ffill(limit=5)
    found = index_days(level, np.zeros(level.shape, int))
    linked = chain_linked(found.mean, found.matched, found.matched_before, proportional=False)
    assert found.mean == pytest.approx(carried.mean(axis=1))
    assert np.diff(linked) == pytest.approx(carried.diff().mean(axis=1)[1:])
    assert linked[-1] == found.mean[-1]


def test_a_proportional_index_stays_positive_when_a_distressed_name_leaves():
    mean, matched, before = (
        floats([100, 5050, 100]),
        floats([np.nan, 5050, 100]),
        floats([np.nan, 100, 100]),
    )
    assert chain_linked(mean, matched, before, proportional=True) == pytest.approx(
        [100 / 50.5, 100, 100]
    )
