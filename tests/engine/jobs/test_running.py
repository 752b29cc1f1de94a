import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from dash.testing.wait import until

from db import revisions
from db.store import Store
from engine.jobs.registry import all_analytics
from engine.jobs.runner import run_pricing
from engine.jobs.scheduler import Scheduler
from tests.support.desk import Desk
from tests.support.paths import SAMPLES
from tests.support.postgres import on_both_databases

INPUTS = ["issuers", "bonds", "ratings", "bond_quotes", "cds_quotes", "curves"]
RESULTS = ["cds_hazards", "bond_spreads", "issuer_hazards", "spread_indices"]
DAYS = pd.bdate_range("2025-01-20", "2025-04-10")
NAMES, ISINS = ["A", "B", "C"], ["ZZ1", "ZZ2", "ZZ3"]


def analytics(**changes):
    return [
        replace(one, **changes.get(one.name, {})) for one in all_analytics() if one.name in RESULTS
    ]


def random_file(rng, table, size):
    def any_of(values):
        return rng.choice(values, size)

    columns = {
        "issuers": {
            "issuer": any_of(NAMES),
            "country": any_of(["DE", "FR"]),
            "rating": any_of(["A", "BB"]),
        },
        "bonds": {
            "isin": any_of(ISINS),
            "issuer": any_of(NAMES),
            "kind": any_of(["covered", "senior"]),
        }
        | {
            "currency": "EUR",
            "coupon_pct": any_of([2, 3]),
            "maturity": any_of(["2025-06-02", "2030-03-03"]),
        },
        "ratings": {
            "date": any_of(DAYS),
            "subject": any_of([*NAMES, "ZZ0000000016"]),
            "rating": any_of(["AA", "B"]),
        },
        "bond_quotes": {
            "date": any_of(DAYS),
            "isin": any_of(ISINS),
            "clean_price": rng.uniform(97, 101, size),
        },
        "cds_quotes": {"date": any_of(DAYS), "issuer": any_of(NAMES), "tenor": any_of(["1Y", "5Y"])}
        | {"currency": "EUR", "spread_bp": rng.uniform(20, 400, size)},
        "curves": {
            "date": any_of(DAYS),
            "currency": "EUR",
            "kind": any_of(["swap", "government"]),
            "tenor": "5Y",
        }
        | {"rate_pct": rng.uniform(1, 3, size), "basis": "par"},
    }[table]
    frame = pd.DataFrame(columns)
    key = {"issuers": 1, "bonds": 1, "ratings": 2, "bond_quotes": 2}.get(table, 3)
    return frame.drop_duplicates(list(frame.columns[:key]))


def assert_same_results(desk, other):
    for name in RESULTS:
        pd.testing.assert_frame_equal(
            desk.table(name), other.table(name), check_dtype=False, rtol=1e-11
        )


@pytest.mark.parametrize("seed", range(3))
def test_incremental_results_equal_a_fresh_computation(desk, tmp_path, seed):
    rng, fresh = np.random.default_rng(seed), Desk(Store(f"sqlite:///{tmp_path}/fresh"))
    files = [random_file(rng, table, 12 if table == "curves" else 150) for table in INPUTS]
    files += [random_file(rng, table, 2) for table in rng.permutation(INPUTS)]
    imports = [[one.load(file).revision for one in (desk, fresh)] for file in files[:6]]
    run_pricing(desk.store, analytics=analytics())
    for file in files[6:]:
        imports.append([one.load(file).revision for one in (desk, fresh)])
        run_pricing(desk.store, analytics=analytics())
    for pair in rng.permutation([pair for pair in imports[4:] if pair[0]])[:3]:
        for one, revision in zip((desk, fresh), pair, strict=True):
            revisions.withdraw(one.store, int(revision))
        run_pricing(desk.store, analytics=analytics())
    fresh.run()
    assert_same_results(desk, fresh)


def test_helper_processes_and_small_partitions_change_nothing(desk, tmp_path, monkeypatch):
    rng, whole = np.random.default_rng(9), Desk(Store(f"sqlite:///{tmp_path}/whole"))
    files = [random_file(rng, table, 150) for table in INPUTS]
    for one in (desk, whole):
        one.load(*files)
    whole.run()
    monkeypatch.setenv("PRICING_HELPERS", "1")
    report = run_pricing(
        desk.store, analytics=analytics(**{name: {"subject_days": 31} for name in RESULTS})
    )
    assert not any(step.error for step in report.steps)
    assert_same_results(desk, whole)


def test_every_analytic_can_be_sent_to_another_process():
    for analytic in all_analytics():
        assert pickle.loads(pickle.dumps(analytic.compute)) == analytic.compute


@pytest.fixture
def loaded(desk):
    desk.load(
        *(SAMPLES / f"{name}.csv" for name in ("cds_quotes", "bonds", "bond_quotes", "curves"))
    )
    desk.run()
    return desk


CORRECTION = "date,issuer,tenor,currency,spread_bp\n2025-06-11,Crédit Aubrelle,5Y,EUR,99"


def rows_priced(report):
    return {
        step.analytic: step.rows_priced for step in report.steps if step.analytic in RESULTS[:3]
    }


@on_both_databases
def test_a_correction_prices_one_curve_and_old_revisions_keep_their_numbers(loaded):
    before, revision = loaded.table("cds_hazards"), loaded.run().revision
    loaded.load(CORRECTION)
    assert revisions.published(loaded.store).snapshot.revision == revision
    # Its next day too, whose quotes might have ceased to be stale.
    assert rows_priced(loaded.run()) == {"cds_hazards": 4, "bond_spreads": 0, "issuer_hazards": 0}
    assert (loaded.table("cds_hazards")["hazard_pct"] != before["hazard_pct"]).sum() == 1
    pd.testing.assert_frame_equal(loaded.table("cds_hazards", revision), before)
    assert loaded.run().steps == []


def test_a_new_model_version_prices_its_table_again(loaded):
    report = run_pricing(loaded.store, analytics=analytics(cds_hazards={"version": 99}))
    assert rows_priced(report) == {"cds_hazards": 6, "bond_spreads": 0, "issuer_hazards": 0}


@on_both_databases
def test_a_run_that_dies_shows_nothing_and_is_planned_again(loaded):
    before = loaded.table("cds_hazards")
    loaded.load(CORRECTION)

    def die(message, _fraction):
        if message == "Spread indices":
            pd.testing.assert_frame_equal(loaded.table("cds_hazards"), before)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_pricing(loaded.store, die)
    revisions.withdraw(loaded.store, 3)
    loaded.run()
    pd.testing.assert_frame_equal(loaded.table("cds_hazards"), before)


def test_an_import_during_a_run_waits_for_the_next(loaded):
    loaded.load(CORRECTION)
    run_pricing(loaded.store, lambda _message, _fraction: loaded.load(CORRECTION + "9"))
    assert 99 in loaded.table("cds_hazards")["spread_bp"].tolist()
    loaded.run()
    assert 999 in loaded.table("cds_hazards")["spread_bp"].tolist()


def test_one_failure_is_shown_and_does_not_stop_the_others(desk):
    desk.load(
        *(SAMPLES / f"{name}.csv" for name in ("cds_quotes", "bonds", "bond_quotes", "curves"))
    )
    [cds] = [one for one in analytics() if one.name == "cds_hazards"]

    def second_fails(job, part):
        if 2 in part.subjects:
            raise ArithmeticError("on purpose")
        return cds.compute(job, part)

    broken = analytics(cds_hazards={"compute": second_fails, "subject_days": 1})
    run_pricing(desk.store, analytics=broken)
    assert (len(desk.table("cds_hazards")), len(desk.table("bond_spreads"))) == (0, 8)
    assert (
        desk.panel("/data?tab=pricing", "analytics")["outcome"].str.contains("on purpose").sum()
        == 1
    )
    assert run_pricing(desk.store, analytics=broken, retry_failed=False).steps == []
    desk.run()
    assert len(desk.table("cds_hazards")) == 6


@on_both_databases
def test_one_scheduler_leads_and_the_other_takes_over(desk):
    first, second = Scheduler(desk.store), Scheduler(desk.store)
    with first:
        assert first.is_leader.wait(30)
        second.__enter__()
        desk.load(SAMPLES / "cds_quotes.csv")
        until(lambda: len(desk.table("cds_hazards")), timeout=120)
        assert not second.is_leader.is_set()
    try:
        assert second.is_leader.wait(30)
    finally:
        second.__exit__()


def test_new_data_does_not_wait_for_the_next_tick(desk, monkeypatch):
    monkeypatch.setattr("engine.jobs.scheduler._TICK_SECONDS", 3600)
    with Scheduler(desk.store) as scheduler:
        until(lambda: scheduler._has_run, timeout=30)
        desk.load(SAMPLES / "cds_quotes.csv")
        until(lambda: len(desk.table("cds_hazards")), timeout=120)
