import io
from datetime import timedelta

import pandas as pd
import pytest

from dashboard.access import accounts
from dashboard.web.app import create_app
from db import audit, clock, credentials
from db.schema.base import public_tables
from engine.export.spreadsheets import marked, to_csv
from tests.support.desk import Desk
from tests.support.people import signed_in, stranger
from tests.support.postgres import on_both_databases

QUOTES = pd.DataFrame(
    [
        (day, issuer, tenor, "EUR", 50 + number / 3)
        for number, day in enumerate(pd.bdate_range("2024-01-01", periods=12))
        for issuer in ("=1+1", "Alder", "Birch")
        for tenor in ("5Y", "10Y")
    ],
    columns=["date", "issuer", "tenor", "currency", "spread_bp"],
)


@pytest.fixture
def client(desk):
    desk.load(QUOTES)
    return stranger(create_app(desk.store))


def spreads(rows):
    return [(row["date"], row["issuer"], row["tenor"], row["spread_bp"]) for row in rows]


@on_both_databases
@pytest.mark.parametrize("limit", [4, 25])
def test_pages_join_up_exactly_even_while_data_changes(client, desk, limit):
    rows, address = [], f"/api/v1/cds_quotes?limit={limit}"
    while address:
        reply = client.get(address).json
        rows, address = rows + reply["rows"], reply["next"]
        desk.load(QUOTES.tail(1).assign(spread_bp=len(rows)))
    assert spreads(rows) == spreads(QUOTES.astype({"date": str}).to_dict("records"))
    assert rows[0]["upfront_pct"] is None


def test_filters(client):
    def count(query):
        return len(client.get(f"/api/v1/cds_quotes?{query}").json["rows"])

    assert count("issuer=Alder&issuer=Birch&tenor=5Y&from=2024-01-03&to=2024-01-08") == 8
    assert [count(q) for q in ("date=2024-01-02", "spread_bp=51", "offset=70")] == [6, 6, 2]
    assert [count(q) for q in ("upfront_pct=", "issuer=%3D1%2B1")] == [72, 24]
    for nothing in (
        "issuer=' OR 1=1--",
        "tenor=%00",
        "from=2030-01-01",
        "to=2020-01-01",
        "revision=0",
    ):
        assert count(nothing) == 0


def test_a_bad_request_names_its_cause(client):
    causes = {
        "cds_quotes.csv?colour=red": 'no column "colour"',
        "cds_quotes?spread_bp=wide": "is not a number",
        "cds_quotes?date=Monday": "is not a date",
        "cds_quotes?limit=0": "limit:",
        "cds_quotes.xml": "format:",
        "cds_quotes?revision=9": "the latest is 1",
        "issuers?from=2024-01-01": "has no dates",
        "users": "no table",
    }
    for path, cause in causes.items():
        reply = client.get(f"/api/v1/{path}")
        assert (reply.status_code, cause in reply.json["message"]) == (
            400 + 4 * (path == "users"),
            True,
        )
    assert client.post("/api/v1/cds_quotes").status_code == 405


def test_csv_keeps_a_name_from_running(client):
    text = client.get("/api/v1/cds_quotes?limit=1", headers={"Accept": "text/csv"}).text
    assert pd.read_csv(io.StringIO(text))["issuer"].tolist() == ["'=1+1"]


def test_every_table_is_as_export_writes_it(demo_store):
    client, desk = stranger(create_app(demo_store)), Desk(demo_store)
    assert set(client.get("/api/v1").json["tables"]) == set(public_tables())
    for name in public_tables():
        exported = marked(desk.table(name), simulated=True)
        text = client.get(f"/api/v1/{name}.csv?limit=50").text
        assert text == to_csv(exported.head(50)), name
        assert len(client.get(f"/api/v1/{name}?limit=50").json["rows"]) == len(exported.head(50))
    assert client.get("/api/v1/curves.csv").text == to_csv(marked(desk.table("curves"), True))


@on_both_databases
def test_a_token_opens_the_api_and_nothing_else_until_it_ends(app, team, monkeypatch):
    owner, script = signed_in(app, "desk"), stranger(app)
    revoked, expiring, lasting = (
        owner.post("/actions/add-token", data={"label": "Book", "days": days}).json["copy"]
        for days in (30, 30, 0)
    )

    def status(token, path="/api/v1/issuers", method="GET"):
        return script.open(
            path, method=method, headers={"Authorization": f"Bearer {token}"}
        ).status_code

    assert [status(token) for token in (revoked, "", revoked[:-1])] == [200, 401, 401]
    assert script.get("/api/v1/issuers.csv", auth=("anyone", revoked)).status_code == 200
    assert {status(revoked, "/_dash-layout"), status(revoked, "/actions/run-now", "POST")} == {401}
    assert (
        revoked not in repr(credentials.tokens(team, "desk")) + audit.read_trail(team, 99).to_csv()
    )

    form = {"digest": credentials.tokens(team, "desk")[0].digest}
    assert signed_in(app, "admin").post("/actions/revoke-token", data=form).status_code == 422
    assert owner.post("/actions/revoke-token", data=form).status_code == 200
    assert (status(revoked), status(expiring)) == (401, 200)
    monkeypatch.setattr(credentials, "now", lambda: clock.now() + timedelta(31))
    assert (status(expiring), status(lasting)) == (401, 200)
    accounts.set_enabled(team, "desk", False)
    assert status(lasting) == 401
