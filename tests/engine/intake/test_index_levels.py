from datetime import date
from itertools import permutations

import pytest

from db import revisions
from engine.errors import InputError
from engine.intake.index_levels import on_the_run
from tests.support.paths import SAMPLES
from tests.support.public import dtcc_zip, message

TRADES = (message(1, "0.0050"), message(2, "0.0052"), message(3, "0.0060"))


def levels(desk):
    series = desk.table("series").dropna(subset="value")
    return dict(zip(series["name"], series["value"], strict=True))


def test_the_sample_gives_a_spread_and_a_price(desk):
    desk.load(SAMPLES / "dtcc_reports.csv")
    assert levels(desk) == {"CDX.NA.HY 5Y price": 104.25, "CDX.NA.IG 5Y": 63}


@pytest.mark.parametrize(
    ("later", "level"),
    [
        ([message(4, "0.0049", "CORR", 2)], 50),
        ([message(10, "0.0055", "CORR", 2), message(9, "0.0049", "CORR", 2)], 55),
        ([message(4, "", "EROR", 1)], 56),
        ([message(4, "", "EROR", 1, day="2025-06-04", index="")], 56),
        ([message(4, "0.0049", "CORR", 2), message(5, "", "EROR", 4)], 55),
        ([message(4, "", "EROR", 1), message(5, "", "REVI", 1)], 52),
        ([message(4, "0.0052", "CORR", 2, maturity="2029-12-20")], 55),
        ([message(4, "0.0070", "MODI", 2), message(5, "0.0070", "TERM", 1)], 52),
        ([message(4, "0.0070", event="NOVA"), message(5, "0.0070", "CORR", 99)], 52),
        ([message(4, "0.0070", product="NA/CDS Corp Idx Tra")], 52),
        ([message(4, "55"), message(5, "0.055"), message(6, "70", notation="1")], 52),
        ([message(4, "9" * 20), message(5, "0.0070", maturity="9999-12-31")], 52),
        ([message(4, "54", notation="4")], 53),
    ],
)
def test_later_messages_apply_to_the_day_of_the_trade(desk, later, level):
    desk.load(dtcc_zip(*TRADES))
    desk.load(dtcc_zip(*later))
    assert levels(desk) == {"CDX.NA.IG 5Y": level}


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_order_of_the_files_does_not_matter(desk, order):
    files = [TRADES, [message(4, "0.0058", "CORR", 2)], [message(5, "", "EROR", 1)]]
    for index in order:
        desk.load(dtcc_zip(*files[index]))
    assert levels(desk) == {"CDX.NA.IG 5Y": 59}


def test_an_unknown_action_is_refused_rather_than_ignored(desk):
    with pytest.raises(InputError, match="row 2, column C"):
        desk.load(dtcc_zip(message(4, "", "CANCEL", 1)))


def test_a_day_whose_only_trade_is_cancelled_has_no_level_until_that_is_withdrawn(desk):
    desk.load(dtcc_zip(TRADES[0]))
    cancelled = desk.load(dtcc_zip(message(4, "", "EROR", 1)))
    assert levels(desk) == {}
    revisions.withdraw(desk.store, cancelled.revision)
    assert levels(desk) == {"CDX.NA.IG 5Y": 50}


@pytest.mark.parametrize(
    ("day", "index", "maturity"),
    [
        (date(2025, 3, 19), "CDX.NA.IG", date(2029, 12, 20)),
        (date(2025, 3, 20), "ITRAXX EUROPE", date(2030, 6, 20)),
        (date(2025, 3, 26), "CDX.NA.HY", date(2029, 12, 20)),
        (date(2025, 9, 22), "CDX.NA.IG", date(2030, 12, 20)),
    ],
)
def test_indices_roll_in_march_and_september(day, index, maturity):
    assert on_the_run(day, index) == maturity
