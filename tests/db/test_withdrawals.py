"""Any sequence of imports and withdrawals, against a list of the files still in force."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from db import revisions
from db.coverage import subject_counts
from db.schema.ledger import changes, repeats
from db.schema.market import CDS_QUOTES, SERIES
from tests.support.postgres import on_both_databases

DAYS = ["2025-01-30", "2025-01-31", "2025-02-03", "2025-02-04", "2025-03-03"]


def as_file(said):
    rows = [(*key, "5Y", "EUR", spread) for key, spread in said.items()]
    return pd.DataFrame(rows, columns=["date", "issuer", "tenor", "currency", "spread_bp"])


def stored(desk):
    rows = desk.table("cds_quotes")[["date", "issuer", "spread_bp"]].to_numpy()
    return {(f"{day:%Y-%m-%d}", issuer): spread for day, issuer, spread in rows}


def assert_counted_as_by_a_scan(store, last):
    reader = revisions.at(store)
    scanned = reader.counts(CDS_QUOTES, ["issuer_id"], last=last).sort_values("issuer_id")
    assert subject_counts(reader, CDS_QUOTES, last).to_numpy().tolist() == (
        scanned.to_numpy().tolist()
    )


@on_both_databases
@pytest.mark.parametrize("seed", range(2))
def test_the_last_file_in_force_to_name_a_quote_sets_it(desk, seed):
    rng, in_force = np.random.default_rng(seed), {}
    for _ in range(18):
        if in_force and rng.random() < 0.4:
            revisions.withdraw(desk.store, revision := int(rng.choice(list(in_force))))
            del in_force[revision]
        else:
            keys = zip(rng.choice(DAYS, 8), rng.choice(["A", "B"], 8), strict=True)
            said = {key: rng.choice([1, 1, 2]) for key in keys}
            if revision := desk.load(as_file(said)).revision:
                in_force[revision] = said
        assert stored(desk) == {key: x for said in in_force.values() for key, x in said.items()}
        assert_counted_as_by_a_scan(desk.store, rng.choice([None, date(2025, 2, 3)]))


def test_a_wide_history_sent_again_with_a_new_day_outlasts_the_first_file(desk):
    def history(days):
        return "observation_date,DGS2,DGS10\n" + "".join(f"{day},4,5\n" for day in days)

    desk.load(history(DAYS[:4]))
    desk.load(history(DAYS[1:]))
    with desk.store.reading() as connection:
        query = sa.select(sa.func.count()).where(repeats.c.table_name == SERIES.name)
        assert connection.scalar(query) == 3  # One run for each row, not for each cell.
    revisions.withdraw(desk.store, 1)
    rows = desk.table("series")
    assert rows["date"].astype(str).tolist() == np.repeat(DAYS[1:], 2).tolist()
    assert rows["unit"].notna().all()
    revisions.withdraw(desk.store, 2)
    assert desk.table("series").empty
    assert desk.table("series_info").empty


def test_a_kept_quote_says_that_its_file_was_withdrawn(desk):
    desk.load(as_file({(DAYS[1], "A"): 50}))
    desk.load(as_file({(DAYS[0], "A"): 40, (DAYS[1], "A"): 50}))
    revisions.withdraw(desk.store, 1)
    desk.run()
    facts = dict(desk.panel("/issuers/1?tab=explain", "explanation").to_numpy())
    assert "since withdrawn, but another file says the same" in facts["Source"]


def test_imports_that_an_older_version_logged_are_counted_too(desk):
    desk.load(as_file({(day, "A"): 1 for day in DAYS[:3]}))
    with desk.store.writing() as connection:
        connection.execute(changes.update().values(rows=None))
    desk.load(as_file({(day, name): 2 for day in DAYS[2:] for name in "AB"}))
    assert_counted_as_by_a_scan(desk.store, None)
