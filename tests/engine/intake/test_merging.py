import pandas as pd
import pytest

from db import revisions
from db.store import Store
from engine.errors import InputError
from engine.intake.merging import merge_issuers, similar_names
from tests.support.desk import Desk
from tests.support.postgres import on_both_databases

CDS = "date,issuer,tenor,currency,spread_bp\n"
BONDS = "isin,issuer,kind,currency,coupon_pct,maturity\n"
MARKET = (
    "date,currency,kind,tenor,rate_pct,basis\n2024-01-08,EUR,swap,5Y,3,zero_annual\n",
    "date,isin,clean_price\n2024-01-08,B1,96\n2024-01-08,B2,93\n",
)


def market(other):
    return (
        *MARKET,
        BONDS + f"B1,Alder Bank,senior,EUR,3,2028-01-10\nB2,{other},senior,EUR,3,2030-01-10\n",
        CDS + f"2024-01-08,Alder Bank,3Y,EUR,60\n2024-01-08,{other},5Y,EUR,80\n",
        f"date,subject,rating\n2024-01-02,{other},A\n",
    )


def ids(desk):
    return desk.table("issuers").set_index("issuer")["issuer_id"].to_dict()


def test_a_merge_prices_as_if_there_had_been_one_spelling(desk, tmp_path):
    desk.load(*market("Alder Bk"))
    before = desk.run().revision
    assert merge_issuers(desk.store, 2, 1)[1:] == (3, 0)
    desk.run()

    fresh = Desk(Store(f"sqlite:///{tmp_path}/fresh.sqlite"))
    fresh.load(*market("Alder Bank"))
    fresh.run()
    for table in ("bonds", "ratings", "cds_hazards", "issuer_hazards", "spread_indices"):
        assert len(fresh.table(table))
        pd.testing.assert_frame_equal(desk.table(table), fresh.table(table))
    fresh.store.close()

    def title(url):
        visit = desk.site.visit(url)
        return visit.page.heading(visit.view)[0]

    assert title("/issuers/2") == "Alder Bank"
    assert title(f"/issuers/2?revision={before}") == "Alder Bk"


def test_every_old_label_finds_the_kept_issuer_and_no_id_is_used_again(desk):
    desk.load("issuer,red,country\nA,AAAAAA,\nB,BBBBBB,DE\nC,,\n")
    merge_issuers(desk.store, 3, 2)
    merge_issuers(desk.store, 2, 1)
    rows = (f"2024-01-08,{name},{n + 1}Y,EUR,80\n" for n, name in enumerate(["C", "BBBBBB", "D"]))
    desk.load(CDS + "".join(rows))
    assert ids(desk) == {"A": 1, "D": 4}
    assert desk.table("issuers")["country"].tolist()[0] == "DE"
    assert desk.table("issuer_merges")["kept_id"].tolist() == [1, 1]
    for pair in ((1, 1), (2, 1)):
        with pytest.raises(InputError):
            merge_issuers(desk.store, *pair)


@on_both_databases
def test_a_withdrawal_after_a_merge_restores_rows_of_either_spelling(desk):
    bond = BONDS + "B1,Old,senior,EUR,{},2028-01-10\n"
    desk.load(CDS + "2024-01-08,Old,3Y,EUR,60\n2024-01-08,Old,5Y,EUR,80\n", bond.format(3))
    desk.load(CDS + "2024-01-08,Old,3Y,EUR,61\n2024-01-08,New,5Y,EUR,81\n", bond.format(4))
    assert merge_issuers(desk.store, ids(desk)["Old"], ids(desk)["New"]).overruled == 1
    assert desk.table("cds_quotes")["spread_bp"].tolist() == [61, 81]
    revisions.withdraw(desk.store, 2)
    quotes = desk.table("cds_quotes")[["issuer", "spread_bp"]]
    assert quotes.to_numpy().tolist() == [["New", 60], ["New", 80]]
    assert desk.table("bonds")[["issuer", "coupon_pct"]].to_numpy().tolist() == [["New", 3]]


def test_names_that_look_alike_are_proposed():
    names = pd.Series(
        [
            *("Alder Bank AG", "ALDER BK", "Alder Insurance", "Birchwood Intern"),
            *("Birchwood International Inc", "Cedar Trust 2019-1", "Cedar Trust 2019-2", "AG"),
        ]
    )
    assert list(similar_names(names)) == [(0, 1), (3, 4)]
