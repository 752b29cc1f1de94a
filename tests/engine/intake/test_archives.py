import io
import json
import tracemalloc
import zipfile

import numpy as np
import pytest
import xlsxwriter

from engine.errors import InputError
from engine.intake import limits, opening
from engine.intake.grids import Grid
from tests.support.saving import zipped

SERIES = b"date,name,value,unit\n2024-01-02,Main,61.5,bp\n"
ISSUERS = b"issuer,country\nAlder Bank,DE\n"


def test_a_zip_gives_each_of_its_files_and_names_what_it_leaves_out(desk):
    files = {"in/a.csv": SERIES, "b.csv": ISSUERS, "notes.pdf": b"%PDF", "__MACOSX/._b.csv": b"\0"}
    parts = desk.load(zipped(files)).parts
    assert [(part.file, part.counts.added) for part in parts] == [
        ("quotes.csv/b.csv", 1),
        ("quotes.csv/in/a.csv", 1),
    ]
    assert parts[0].notes == ["documents in quotes.csv, left out: notes.pdf"]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, "no data files"),
        ({"a.csv": SERIES, "b.csv": b"what,ever\n1,2\n"}, "b.csv: the layout is not recognised"),
        ({"a.zip": zipped({"a.csv": SERIES})}, "inside a zip"),
        ({f"{n}.csv": b"" for n in range(limits.MEMBERS + 1)}, "limit of 2,000 files"),
    ],
)
def test_a_zip_is_taken_whole_or_not_at_all(desk, files, cause):
    with pytest.raises(InputError, match=cause):
        desk.load(zipped(files))
    assert desk.table("series").empty


def test_a_converter_turns_another_format_into_a_grid(desk, monkeypatch):
    def convert(name, content):
        return [Grid(name, "", np.array(json.loads(content), object))] if content[0] == 91 else []

    monkeypatch.setattr(opening, "_CONVERTERS", [convert])
    rows = json.dumps([["date", "name", "value"], ["2024-01-03", "Main", 62]]).encode()
    desk.load(zipped({"a.json": rows, "b.csv": SERIES}))
    assert desk.table("series")["value"].tolist() == [61.5, 62]


def _bomb():
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a.csv", "w") as member,
    ):
        for _ in range(501):
            member.write(bytes(1_000_000))
    return packed.getvalue()


def _stray_cell():
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD1048576", 1)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (_bomb, "unpacks to 501 MB; the limit is 500 MB"),
        (_stray_cell, "17,179,869,184 cells"),
        (lambda: b"a,b\n" + b"\n" * limits.ROWS, "5,000,001 rows"),
        (lambda: b"," * limits.COLUMNS + b"x\n", "20,001 columns"),
        (lambda: b"," * 9_999 + b"x" + b"\n" * 5_000, "50,000,000 cells"),
    ],
)
def test_beyond_a_limit_a_file_is_refused_in_little_memory(desk, make, cause):
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            desk.load(content)
        assert tracemalloc.get_traced_memory()[1] < 40_000_000
    finally:
        tracemalloc.stop()
