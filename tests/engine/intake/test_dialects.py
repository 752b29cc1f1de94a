"""Seeded properties: any way of saving gives the same table, and damage never gets in halfway."""

import io
import random
import zipfile
from datetime import date, timedelta

import pandas as pd
import pytest

from db import revisions
from engine.errors import InputError
from engine.intake.checking import check_file
from engine.intake.column_mappings import Options
from tests.support.paths import SAMPLES
from tests.support.saving import Habits, Percent, old_workbook, workbook, zipped

ISSUERS = ("Crédit Aubrelle", "Ostrander, Finch & Co", 'Bank "Nord"; Süd', "Møller Rederi")


def _number(rng, low, high):
    return float(round(rng.uniform(low, high), rng.randrange(5)))


def _quote(rng, day):
    return {
        "date": day,
        "issuer": rng.choice(ISSUERS),
        "tenor": rng.choice(["6M", "5Y", "10Y"]),
        "currency": rng.choice(["EUR", "USD"]),
        "spread_bp": _number(rng, 1, rng.choice([300, 9000])),
        "recovery_pct": rng.choice([None, _number(rng, 5, 60)]),
    }


def _bond(rng, day):
    return {
        "isin": f"XS{day:%Y%m%d}00",
        "issuer": rng.choice(ISSUERS),
        "kind": "covered",
        "currency": "EUR",
        "coupon_pct": _number(rng, 0, 6),
        "maturity": day + timedelta(3000),
        "issue_date": rng.choice([None, day]),
        "amount": float(rng.randrange(1, 2000) * rng.choice([1, 1_000_000])),
    }


def _point(rng, day):
    return {
        "date": day,
        "currency": "EUR",
        "kind": "swap",
        "tenor": "5Y",
        "rate_pct": _number(rng, -1, 5),
        "basis": "par",
    }


def _table(rng):
    make = rng.choice([_quote, _bond, _point])
    days = rng.sample(range(4000), rng.choice([1, 2, 5, 20]))
    return [make(rng, date(2012, 1, 1) + timedelta(day)) for day in days]


def _read(content, columns, **options):
    (checked,) = check_file("marks", content, Options(**options))
    return [
        {
            name: None if pd.isna(cell) else cell.date() if hasattr(cell, "date") else cell
            for name, cell in row.items()
        }
        for row in checked.frame[list(columns)].to_dict("records")
    ]


def test_a_table_saved_in_any_dialect_reads_back_or_names_the_option():
    doubts = 0
    for seed in range(300):
        rng = random.Random(seed)
        records, habits = _table(rng), Habits(rng)
        content = habits.save(records)
        try:
            read = _read(content, records[0])
        except InputError as error:
            doubts += 1
            if "give --decimal" not in str(error) and "give --date-order" not in str(error):
                pytest.fail(f"{seed}, {habits}: {error}")
            read = _read(content, records[0], **habits.options)
        assert read == records, (seed, habits)
    assert 0 < doubts < 60


@pytest.mark.parametrize("encoding", ["cp1250", "cp1251", "cp1253"])
def test_another_code_page_is_read_when_named(desk, encoding):
    name = {"cp1250": "Łódzki Bank", "cp1251": "Северный банк", "cp1253": "Τράπεζα"}[encoding]
    desk.load(f"issuer;country\n{name};PL\n".encode(encoding), encoding=encoding)
    assert desk.table("issuers")["issuer"].tolist() == [name]


def test_signs_on_a_series_give_its_unit_and_must_agree_with_it(desk):
    desk.load("date;name;value\n2024-01-02;Bund;2,5%\n2024-01-02;Main;61 bp\n")
    assert desk.table("series")[["value", "unit"]].to_numpy().tolist() == [[2.5, "pct"], [61, "bp"]]
    with pytest.raises(InputError, match=r"row 2.*another unit"):
        desk.load("date,name,value,unit\n2024-01-03,Main,0.61%,bp\n")


def test_a_doubtful_unit_is_refused_until_the_option_settles_it(desk):
    quotes = "date,issuer,tenor,currency,spread_bp,recovery\n2024-01-02,Alder,5Y,EUR,80,0.4\n"
    with pytest.raises(InputError, match="--unit recovery_pct=decimal"):
        desk.load(quotes)
    with pytest.raises(InputError, match="Choose from %, bp, decimal"):
        desk.load(quotes, units={"recovery_pct": "million"})
    desk.load(quotes, units={"recovery_pct": "decimal"})
    assert desk.table("cds_quotes")["recovery_pct"].tolist() == [40]


def _damaged(rng, content):
    at, other = sorted(rng.randrange(len(content)) for _ in range(2))
    junk = rng.choice([b"\0", b'"', b"\n", b",", b";", b"\xff", b"9" * 30, rng.randbytes(4)])
    return rng.choice(
        [
            content[:at],
            content[at:],
            content[:at] + content[other:],
            content[:other] + content[at:],
            content[:at] + junk + content[at:],
            content[:at] + junk + content[at + len(junk) :],
        ]
    )


def _damaged_inside(rng, content):
    """A sound zip around a damaged part, which its checksums would otherwise give away."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice([name for name in parts if "theme" not in name and "Props" not in name])
    return zipped(parts | {name: _damaged(rng, parts[name])})


def test_a_damaged_file_is_refused_or_taken_whole(desk):
    samples = [path.read_bytes() for path in sorted(SAMPLES.glob("*.csv"))]
    refusals = 0
    for seed in range(180):
        rng = random.Random(seed)
        content = rng.choice(samples) if seed % 3 == 0 else Habits(rng).save(_table(rng))
        is_inside = content.startswith(b"PK") and rng.random() < 0.6
        content = (_damaged_inside if is_inside else _damaged)(rng, content)
        sound = f"date,name,value\n2024-01-02,beside it,{seed}\n"
        before = revisions.at(desk.store).snapshot.revision
        try:
            report = desk.load(sound, content)
        except InputError:
            refusals += 1
            assert revisions.at(desk.store).snapshot.revision == before, seed
        else:
            assert report.revision == before + 1, seed
            assert not any(part.skipped for part in report.parts), seed
    assert 90 < refusals < 180


@pytest.mark.parametrize("save", [old_workbook, lambda rows: workbook({"Sheet1": rows})])
def test_a_cell_formatted_as_a_percentage_is_read_as_shown(desk, save):
    rows = [
        ["date", "isin", "yield_pct"],
        [date(2024, 1, 2), "A", Percent(0.035)],
        [45293, "B", 2.5],
    ]
    desk.load(save(rows))
    assert desk.table("bond_quotes")["yield_pct"].tolist() == [3.5, 2.5]


def test_an_xls_that_aborts_its_reader_is_only_refused():
    sound, number_record = old_workbook([["value"], [1.23456789]]), b"\x03\x02\x0e\x00"
    # The cell's row and column follow: both become 65,535.
    damaged = sound.replace(number_record + b"\x01\0\0\0", number_record + b"\xff" * 4)
    with pytest.raises(InputError, match="too much memory"):
        check_file("marks.xls", damaged, Options())
