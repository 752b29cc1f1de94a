import pytest

from engine.market.instruments import (
    BondId,
    CdsContract,
    CdsId,
    CdsTenor,
    CurvePointId,
    SeriesId,
    issuer_item,
    issuer_of,
    issuer_part,
    join_item,
    parse_instrument,
    source_of,
    with_issuer,
)

CONTRACT = CdsContract("EUR", "senior", "MM14")


@pytest.mark.parametrize(
    ("instrument", "item", "source"),
    [
        (CdsId(12, CONTRACT), "cds:12:EUR:senior:MM14", "cds:12"),
        (CdsId(12, CdsContract("EUR", "senior", "")), "cds:12:EUR:senior:", "cds:12"),
        (BondId("XS0000000001"), "bond:XS0000000001", "bond:XS0000000001"),
        (SeriesId("Main: 5Y"), "series:Main: 5Y", "series:Main: 5Y"),
        (CurvePointId("EUR", "a:b", "5Y"), "curve:EUR:a:b:5Y", "curve:EUR"),
        (CurvePointId("EUR", "", "5Y"), "curve:EUR::5Y", "curve:EUR"),
    ],
)
def test_the_stored_texts_are_written_and_read_back(instrument, item, source):
    assert instrument.item == item
    assert parse_instrument(item) == instrument
    assert source_of(item) == source
    assert join_item(source, item[len(source) + 1 :]) == item


@pytest.mark.parametrize(
    "text", ["", "cds:x:EUR:senior:MM14", "cds:12", "cds:²:a:b:c", "curve:EUR", "issuer:12"]
)
def test_other_texts_are_no_instrument(text):
    assert parse_instrument(text) is None


def test_a_point_of_a_cds_curve():
    assert str(CdsTenor(CONTRACT, "5Y")) == "EUR:senior:MM14:5Y"
    assert CdsTenor.parse("EUR:senior:MM14:5Y") == CdsTenor(CONTRACT, "5Y")
    assert CdsTenor.parse("XS0000000001") is None


def test_items_that_name_an_issuer():
    item = issuer_item(12, "public: sector")
    assert (issuer_of(item), issuer_part(item)) == (12, "public: sector")
    assert with_issuer(item, 3) == "issuer:3:public: sector"
    assert with_issuer("cds:12:EUR:senior:MM14", 3) == CdsId(3, CONTRACT).item
    assert issuer_of("series:12") is None
