import pytest

from db import uploads
from engine.errors import InputError
from engine.intake import guessing
from engine.intake.column_mappings import Options
from engine.intake.importing import import_files
from engine.intake.profiles import Mapping, Profile, load_profile, save_profile
from tests.support.desk import upload
from tests.support.saving import workbook

EUR_5Y = {"currency": "EUR", "tenor": "5Y"}
QUOTES = [
    ["2024-01-02", "Alder", "5Y", 80.5],
    ["2024-01-02", "Birch", "5Y", 120],
    ["2024-01-15", "Alder", "5Y", 82],
]
SHAPES = {
    "Marks\n\nTag;Wer;Aufschlag\n2.1.24;Alder;0,805\n2.1.24;Birch;1,2\n15.1.24;Alder;0,82": Mapping(
        table="cds_quotes",
        columns={"date": "tag", "issuer": "Wer", "spread_bp": "Aufschlag"},
        constants=EUR_5Y,
        units={"spread_bp": "%"},
    ),
    ",CDS Alder 5y,CDS Birch 5y,VIX\n2024-01-02,80.5,120,13\n2024-01-15,82,#N/A N/A,14": Mapping(
        table="cds_quotes",
        shape="wide",
        headers=("VIX",),
        columns={"date": 1},
        constants={"currency": "EUR"},
        headings="cds {issuer} {tenor}",
        cells="spread_bp",
    ),
    "As of,1/16/2024\nName,1/2/2024,1/15/2024\nAlder,0.00805,0.0082\nBirch,0.012,": Mapping(
        table="cds_quotes",
        shape="transposed",
        columns={"issuer": "Name"},
        constants=EUR_5Y,
        units={"spread_bp": "decimal"},
        cells="spread_bp",
    ),
}
# As version 1 wrote it. Stores hold such texts for good, so this one is never edited.
VERSION_1 = """{"version": 1, "decimal": ",", "date_order": "dmy", "encoding": null, "mappings": [
{"table": "cds_quotes", "shape": "wide", "sheet": "", "headers": ["Wer", "5Y"],
"columns": {"issuer": "Wer"}, "constants": {"currency": "EUR", "date": "{file}"},
"units": {"spread_bp": "%"}, "headings": "{tenor}", "cells": "spread_bp"}]}"""


def stored(desk):
    rows = desk.table("cds_quotes").astype({"date": str})
    return rows[["date", "issuer", "tenor", "spread_bp"]].to_numpy().tolist()


@pytest.mark.parametrize("text", SHAPES, ids=[mapping.shape for mapping in SHAPES.values()])
def test_every_shape_gives_the_same_table(desk, text):
    desk.load(text, profile=Profile(mappings=[SHAPES[text]]))
    assert stored(desk) == QUOTES


def test_a_heading_can_hold_a_name_of_several_words(desk):
    mapping = list(SHAPES.values())[1]
    desk.load("VIX,CDS Alder 2 Bank 5 yr\n2024-01-02,80\n", profile=Profile(mappings=[mapping]))
    assert stored(desk) == [["2024-01-02", "Alder 2 Bank", "5Y", 80]]


def test_a_heading_can_be_a_bare_number_of_years(desk):
    constants = {"currency": "EUR", "issuer": "Alder"}
    change = {"headings": "{years}", "constants": constants, "columns": {"date": "Day"}}
    mapping = list(SHAPES.values())[1].model_copy(update=change)
    sheet = workbook({"Alder": [["Day", 0.5, 5], ["2024-01-02", 30, 80]]})
    desk.load(sheet, profile=Profile(mappings=[mapping]))
    assert [row[2:] for row in stored(desk)] == [["6M", 30], ["5Y", 80]]


def test_the_command_line_reads_a_profile_of_the_first_version(desk, tmp_path):
    uploads.write_profile(desk.store, "Broker", VERSION_1, replace=False)
    (path := tmp_path / "marks_20240102.csv").write_text("Wer;5Y\nAlder;0,805\nBirch;1,200\n")
    assert desk.command("import", path, "--profile", "Broker").returncode == 0
    assert stored(desk) == QUOTES[:2]


def test_an_unknown_or_newer_profile_is_refused(store):
    uploads.write_profile(store, "Later", '{"version": 2, "other": 1}', replace=False)
    with pytest.raises(InputError, match="newer Spreadwatch"):
        load_profile(store, "Later")
    with pytest.raises(InputError, match="Choose from Later"):
        load_profile(store, "Broker")


def test_a_profile_forgets_a_fixed_date_and_is_not_overwritten(desk):
    constants = EUR_5Y | {"date": "2024-01-02"}
    mapping = Mapping(
        table="cds_quotes", columns={"issuer": "a", "spread_bp": "b"}, constants=constants
    )
    save_profile(desk.store, "Broker", Profile(mappings=[mapping]))
    with pytest.raises(InputError, match="already a profile"):
        save_profile(desk.store, "Broker", Profile(mappings=[]))
    with pytest.raises(InputError, match="name has up to"):
        save_profile(desk.store, "../up", Profile(mappings=[]))
    with pytest.raises(InputError, match="--set date="):
        desk.load("a,b\nAlder,80\n", profile=load_profile(desk.store, "Broker"))


def test_every_sheet_with_the_headers_is_read(desk):
    head = ["Day", "Mid"]
    sheets = {
        "Alder": [head, ["2024-01-02", 80.5], ["2024-01-15", 82]],
        "Birch": [["A title"], head, ["2024-01-02", 120]],
        "About": [["Made up"]],
    }
    columns, constants = {"date": "Day", "spread_bp": "Mid"}, EUR_5Y | {"issuer": "{sheet}"}
    profile = Profile(mappings=[Mapping(table="cds_quotes", columns=columns, constants=constants)])
    report = import_files(desk.store, [upload(workbook(sheets))], Options(profile=profile))
    assert stored(desk) == QUOTES
    assert report.parts[-1].notes == ["sheets not recognised, and left out: About"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"columns": {"date": "Datum"}}, 'needs a header row with "Datum"'),
        ({"headings": "Spread"}, "columns in braces"),
        ({"headings": "{tenour}"}, "no column tenour"),
        ({"headings": "{tenor} {tenor}"}, "tenor is given twice"),
        (
            {"headings": "CDS {tenor}", "constants": {"currency": "EUR", "issuer": "A"}},
            'headings like "CDS {tenor}"',
        ),
        ({"cells": ""}, "what the cells"),
    ],
)
def test_a_mapping_that_does_not_fit_says_why(desk, change, cause):
    text, mapping = list(SHAPES.items())[1]
    with pytest.raises(InputError, match=cause):
        desk.load(text, profile=Profile(mappings=[mapping.model_copy(update=change)]))


def test_the_first_guess_finds_the_header_shape_and_headings():
    rows = [["Swaps", "", "", ""], ["", "EUR 18M=", "EUR 2Y=", "EUR 10Y="], ["2024-01-02", *"123"]]
    assert guessing.guess_header(rows) == 1
    guess = guessing.guess_mapping(rows[1:], "curves", guessing.guess_shape(rows[1]))
    assert (guess.shape, guess.headings, guess.columns) == ("wide", "EUR {tenor}=", {"date": 1})
