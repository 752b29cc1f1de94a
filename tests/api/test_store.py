"""`import spreadwatch`, against what the command line and the pages give."""

import doctest
import subprocess
import sys
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

import spreadwatch
from engine.jobs import runner
from engine.jobs.registry import all_analytics
from tests.support.desk import Desk
from tests.support.paths import SAMPLES, TESTS

FILES = [SAMPLES / f"{name}.csv" for name in ("cds_quotes", "bonds", "bond_quotes", "curves")]


def opened(database):
    return spreadwatch.open(database.url.render_as_string(hide_password=False))


@pytest.fixture
def api(store):
    with opened(store) as one:
        yield one


def test_files_are_imported_priced_and_read_at_any_revision(api, desk):
    result = api.import_file(*FILES)
    assert (result.revision, result.changed, result.skipped) == (1, 0, 0)
    first = api.run()
    api.import_frame(api.table("cds_quotes", tenor="1Y").assign(spread_bp=40.125), "cds_quotes")
    assert api.run() == api.revision == first + 2
    for revision in (first, None):
        expected = desk.table("cds_hazards", revision)
        pd.testing.assert_frame_equal(api.table("cds_hazards", revision), expected)
    assert api.table("cds_hazards", first, tenor="1Y")["spread_bp"].tolist() == [31.5, 1250.5, 33]
    assert set(api.table("cds_hazards", tenor="1Y")["spread_bp"]) == {40.125}


@pytest.mark.parametrize(
    ("filters", "spreads"),
    [
        ({"issuer": "Crédit Aubrelle", "tenor": ["5Y", "7Y"]}, [72.25, 75.5]),
        ({"date": date(2025, 6, 13)}, [33, 75.5]),
        ({"date": pd.Series(pd.to_datetime(["2025-06-13"]))}, [33, 75.5]),
        ({"start": "2025-06-12", "end": pd.Timestamp("2025-06-13")}, [33, 75.5]),
        ({"recovery_pct": 25, "upfront_pct": None}, [1250.5, 1010.75]),
        ({"issuer": "Nobody"}, []),
    ],
)
def test_filters(api, filters, spreads):
    api.import_file(FILES[0])
    assert api.table("cds_quotes", **filters)["spread_bp"].tolist() == spreads


def test_the_options_of_import_are_keywords(api, tmp_path):
    (file := tmp_path / "marks.csv").write_text("Tag;Mitte\n01/02/2024;1,250\n02/02/2024;x\n")
    options = {
        "table": "cds_quotes",
        "map": {"date": "Tag", "spread_bp": "Mitte"},
        "set": {"issuer": "Alder", "tenor": "5Y", "currency": "EUR", "recovery_pct": 35},
        "unit": {"spread_bp": "%"},
        "decimal": "comma",
        "date_order": "dmy",
    }
    with pytest.raises(spreadwatch.InputError, match="row 3"):
        api.import_file(file, **options)
    dry = api.import_file(file, **options, skip_bad=True, dry_run=True)
    assert (dry.revision, dry.added, dry.skipped, api.revision) == (None, 1, 1, 0)
    api.import_file(str(file), **options, skip_bad=True)
    [row] = api.table("cds_quotes").itertuples()
    assert (row.date, row.spread_bp, row.recovery_pct) == (pd.Timestamp("2024-02-01"), 125, 35)


def test_a_frame_keeps_its_digits_names_and_index_and_meets_the_checks(api):
    days = pd.DatetimeIndex(["2025-06-11", "2025-06-12"], name="date")
    quotes = pd.DataFrame({"issuer": "=A, B", "spread_bp": [100 / 3, 0]}, days)
    result = api.import_frame(quotes, "cds_quotes", set={"tenor": "5Y", "currency": "EUR"})
    assert "held" in result.notes[0]
    stored = api.table("cds_quotes").set_index("date")
    assert stored[list(quotes)].to_numpy().tolist() == quotes.to_numpy().tolist()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda api: api.table("hazards"), "no table hazards"),
        (lambda api: api.table("cds_quotes", tenour="5Y"), 'no column "tenour"'),
        (lambda api: api.table("bonds", start="2025-01-01"), "has no dates"),
        (lambda api: api.monitor(asof="01/02/2024"), "not a date"),
        (lambda api: api.monitor(tenor="five"), "not a tenor"),
        (lambda api: api.basis("Nobody"), "no issuer"),
        (lambda api: api.relative_value("bonds"), "market cannot be"),
        (lambda api: api.import_file("no-such.csv"), "no-such.csv"),
        (lambda api: api.import_file(FILES[0], decimal=";"), "decimal cannot be"),
    ],
)
def test_mistakes_are_named(api, call, cause):
    with pytest.raises(spreadwatch.InputError, match=cause):
        call(api)


def test_a_failed_analytic_is_raised_with_the_revision_of_the_rest(api, monkeypatch):
    broken = [
        replace(one, compute=lambda job, part: 1 / 0) if one.name == "spread_indices" else one
        for one in all_analytics()
    ]
    monkeypatch.setattr(runner, "all_analytics", lambda: broken)
    api.import_file(FILES[0])
    with pytest.raises(spreadwatch.PricingError, match="spread_indices: ZeroDiv") as raised:
        api.run()
    assert len(api.table("cds_hazards", raised.value.revision)) == 6


def test_the_screens_are_the_pages(demo_store):
    desk = Desk(demo_store)
    with opened(demo_store) as api:
        issuer = api.basis()["issuer"].mode()[0]
        number = api.table("issuers", issuer=issuer)["issuer_id"].item()
        pairs = [
            (api.monitor().query("market == 'cds'"), "/spreads?segment=cds", "monitor"),
            (api.relative_value("senior"), "/spreads?tab=value&among=senior", "residuals"),
            (api.basis(issuer), f"/issuers/{number}?tab=basis", "basis"),
        ]
    for rows, url, key in pairs:
        shown = desk.panel(url, key)
        shared = [name for name in rows if name in shown]
        assert (len(rows) > 0, len(shared) > 7, rows["simulated"].all()) == (True, True, True)
        assert rows[shared].to_csv(index=False) == shown[shared].to_csv(index=False)


def test_an_empty_store_has_empty_screens(api):
    for rows in (api.monitor(), api.basis(), api.relative_value()):
        assert (len(rows), "left_out" in rows) == (0, True)


def test_without_an_address_it_opens_database_url(monkeypatch, tmp_path):
    monkeypatch.setenv("DATABASE_URL", f"sqlite:///{tmp_path}/desk.db")
    spreadwatch.open().close()
    assert (tmp_path / "desk.db").exists()


@pytest.mark.parametrize("name", ["calc", "cds_curve", "price_bond", "price_tranche"])
def test_the_examples_in_docstrings(name):
    [test] = doctest.DocTestFinder().find(getattr(spreadwatch, name))
    result = doctest.DocTestRunner().run(test)
    assert (result.failed, result.attempted > 0) == (0, True)


def python(*arguments, cwd):
    return subprocess.run(
        [sys.executable, *arguments], cwd=cwd, capture_output=True, text=True, check=False
    )


def test_the_example_script_goes_from_quotes_to_a_plot(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TESTS.parent))
    done = python(TESTS.parent / "examples" / "quotes_to_plot.py", cwd=tmp_path)
    assert (done.stderr, done.stdout.count(" ok")) == ("", 10)
    assert '"name":"2025-06-12"' in (tmp_path / "plot.html").read_text(encoding="utf-8")


def test_a_users_own_db_module_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TESTS.parent))
    (tmp_path / "db.py").touch()
    assert "db.py hides it" in python("-c", "import spreadwatch", cwd=tmp_path).stderr
