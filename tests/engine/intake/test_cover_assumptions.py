import pandas as pd
import pytest

from engine.errors import InputError
from engine.intake.cover_assumptions import FieldError, set_assumptions
from tests.support.desk import Desk


@pytest.fixture
def desk(store):
    desk = Desk(store)
    desk.load("date,issuer,oc_pct\n2025-03-31,Alpha Bank,12\n")
    return desk


def assume(desk, valid_from="2025-06-01", programme="main", **typed):
    issuer = int(desk.table("issuers")["issuer_id"].iloc[0])
    return set_assumptions(desk.store, issuer, programme, valid_from=valid_from, typed=typed)


def test_typed_values_are_read_with_their_units_and_stored_once(desk):
    typed = {"asset_correlation": "50%", "asset_spread_bp": "1.5%", "spares": " "}
    assert assume(desk, **typed) is not None
    assert assume(desk, **typed) is None
    desk.run()
    (row,) = desk.table("cover_pool_assumptions").to_dict("records")
    assert (row["asset_correlation"], row["asset_spread_bp"]) == (0.5, 150)
    assert pd.isna(row["spares"])


@pytest.mark.parametrize(
    ("given", "field", "cause"),
    [
        ({"valid_from": ""}, "date", "a value is missing"),
        ({"exposures": "2.5"}, "exposures", "a whole number"),
        ({"asset_correlation": "50"}, "asset_correlation", "out of range"),
    ],
)
def test_a_bad_value_names_its_field(desk, given, field, cause):
    with pytest.raises(FieldError, match=cause) as raised:
        assume(desk, **given)
    assert raised.value.field == field


def test_only_a_reported_programme_has_assumptions(desk):
    with pytest.raises(InputError, match="no such programme"):
        assume(desk, programme="ships")
