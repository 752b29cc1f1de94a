import io

import pytest
from dash.testing.wait import until

from dashboard.web.app import create_app
from db import audit, uploads
from db.schema.team import audit_trail
from db.store import StoreError
from tests.support.people import PASSWORD, post_sign_in, signed_in, stranger
from tests.support.postgres import on_both_databases

QUOTE = b"date,issuer,tenor,currency,spread_bp\n2024-01-08,Alder,5Y,EUR,80\n"


def entries(store, containing=""):
    rows = audit.read_trail(store, 100, containing)[["actor", "action", "subject", "detail"]]
    return [tuple(row) for row in rows.to_numpy()[::-1]]


@on_both_databases
def test_it_says_who_changed_what(app, team):
    desk, admin = signed_in(app, "desk"), signed_in(app, "admin")
    before = len(entries(team))
    desk.post("/actions/upload", data={"files": (io.BytesIO(QUOTE), "monday.csv")})
    until(lambda: uploads.find(team, 1).state == "ready", 60, 0.05)
    desk.post("/actions/confirm-upload", data={"upload": 1})
    until(lambda: uploads.find(team, 1).state == "imported", 60, 0.05)
    admin.post("/actions/set-setting", data={"name": "senior_recovery_pct", "value": "35"})
    desk.post("/actions/withdraw", data={"revision": 1})
    desk.post("/actions/withdraw", data={"revision": 1})  # Refused, so it changed nothing.
    post_sign_in(stranger(app), "admin", "wrong")
    assert set(entries(team)[before:]) == {
        ("desk", "upload", "files=monday.csv", ""),
        ("desk", "confirm-upload", "upload=1", ""),
        ("desk", "import", "revision 1", "monday.csv"),
        ("admin", "edit", "revision 2", "Set senior_recovery_pct to 35"),
        ("desk", "withdrawal", "revision 3", "Withdrew revision 1"),
        ("(stranger)", "fail-sign-in", "admin", "From 127.0.0.1"),
    }
    assert (len(entries(team, "MONDAY")), entries(team, "%")) == (2, [])


@on_both_databases
def test_the_database_refuses_to_alter_it(team):
    kept = entries(team)
    for statement in (audit_trail.delete(), audit_trail.update().values(actor="other")):
        with pytest.raises(StoreError, match="append-only"), team.writing() as connection:
            connection.execute(statement)
    assert entries(team) == kept != []


def test_the_user_commands(desk):
    added = desk.command(
        "user", "add", "Ops", "--role", "admin", "--password-stdin", stdin=f"{PASSWORD}\r\n"
    )
    assert (added.returncode, added.stdout) == (0, "")
    signed_in(create_app(desk.store), "ops")
    assert desk.command("user", "set", "ops", "--role", "desk", "--disable").returncode == 0
    assert desk.command("user", "list").stdout.splitlines()[1].startswith("ops,desk,,False,")
    assert entries(desk.store)[0][0].startswith("(command line")
