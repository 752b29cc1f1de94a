"""`python -m tests.released` records a store of this version, with what it shows."""

import json
import lzma
import tempfile
from pathlib import Path

import migrations
from dashboard.web.app import create_app
from db import backups, credentials, revisions
from db.schema.base import public_tables
from db.store import Store
from engine.intake.profiles import Mapping, Profile, save_profile
from engine.progress import silent
from tests.support.desk import Desk
from tests.support.paths import SAMPLES
from tests.support.people import add_user, signed_in

FILES = ("issuers", "cds_quotes", "bonds", "bond_quotes", "curves", "series", "tranches_long")
CORRECTION = "date,issuer,tenor,currency,spread_bp\n2025-06-13,Crédit Aubrelle,5Y,EUR,{}\n"
BROKER = Mapping(
    table="cds_quotes",
    headers=("Tag", "Wer", "Mitte"),
    columns={"date": "Tag", "issuer": "Wer", "spread_bp": "Mitte"},
    constants={"tenor": "5Y", "currency": "EUR"},
)
WHAT_IFS = ("/spreads?segment=cds&sort.monitor=-spread_bp", "/hazards?recovery=25&asof=2025-06-11")


def links(desk):
    tabs = [f"{page.path}?tab={tab.key}" for page in desk.site.pages for tab in page.tabs]
    tabs = [url.replace("<issuer_id>", "1") for url in tabs]
    return [*WHAT_IFS, *(url for url in tabs if "/admin" not in url and "<" not in url)]


def fill(desk):
    desk.load(*(SAMPLES / f"{name}.csv" for name in FILES))
    desk.run()
    desk.load(CORRECTION.format(80))
    revisions.withdraw(desk.store, desk.load(CORRECTION.format(800)).revision)
    save_profile(desk.store, "Broker", Profile(mappings=(BROKER,), decimal=","))
    last = desk.run().revision
    tables = {
        revision: {name: desk.table(name, revision).to_csv(index=False) for name in public_tables()}
        for revision in (2, last)
    }
    return {"tables": tables, "links": links(desk)}


def share(desk):
    add_user(desk.store, "analyst", "desk")
    client = signed_in(create_app(desk.store), "analyst")
    forms = [{"url": url, "kind": "pinned", "revision": 2} for url in links(desk)]
    forms.append({"url": WHAT_IFS[0], "kind": "live"})
    return {
        "views": [client.post("/actions/save-view", data=form).json["copy"] for form in forms],
        "token": credentials.add_token(desk.store, "analyst", "Fixture", None),
    }


if __name__ == "__main__":
    folder = Path(__file__).parent / migrations.versions()[-1]
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        desk = Desk(Store(f"sqlite:///{scratch}/store.sqlite"))
        expected = fill(desk) | share(desk)
        backups.back_up(desk.store, file := Path(scratch, "backup"), silent)
        (folder / "store.sqlite.xz").write_bytes(lzma.compress(file.read_bytes()))
    (folder / "expected.json.xz").write_bytes(lzma.compress(json.dumps(expected).encode()))
