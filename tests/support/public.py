"""Made-up files in the public sources' formats."""

import csv
import io
import zipfile
from datetime import date

import xlsxwriter

BUND, PFANDBRIEF = "S1311.B.A604", "S122.B.A100"
DTCC_HEADERS = [
    *("Dissemination Identifier", "Original Dissemination Identifier", "Action type", "Event type"),
    *("Event timestamp", "Execution Timestamp", "Expiration Date", "Notional amount-Leg 1"),
    *("Spread-Leg 1", "Spread notation-Leg 1", "UPI FISN", "UPI Underlier Name"),
]


def parameter_key(parameter, issuer):
    return f"D.I.ZST.{parameter}.EUR.{issuer}._Z.R.A.A._Z._Z.A"


def bundesbank_csv(key, values):
    lines = [f'"";BBSIS.{key};BBSIS.{key}_FLAGS', '"";Zinsstrukturkurve;', "Dezimalstellen;5;"]
    lines += [
        f"{day};.;Kein Wert vorhanden" if value is None else f"{day};{value:.5f};".replace(".", ",")
        for day, value in values.items()
    ]
    return ("\ufeff" + "\n".join(lines) + "\n").encode()


def svensson_files(issuer, levels):
    """Six files by key, of curves that are flat at each day's level."""
    fixed = {"B1": 0, "B2": 0, "B3": 0, "T1": 1.5, "T2": 9}
    days = {"B0": levels} | {name: dict.fromkeys(levels, value) for name, value in fixed.items()}
    keys = {name: parameter_key(name, issuer) for name in days}
    return {keys[name]: bundesbank_csv(keys[name], values) for name, values in days.items()}


def message(number, quote, action="NEWT", original="", day="2025-06-03", **other):
    terms = {
        "event": "TRAD" if action in ("NEWT", "MODI") else "",
        "maturity": "2030-06-20",
        "notation": "3",
        "product": "NA/CDS Corp Idx",
        "index": "CDX.NA.IG",
    } | other
    at = f"{day}T14:00:00Z"
    head = [number, original, action, terms["event"], at, at, terms["maturity"], "5,000,000+"]
    return [*head, quote, terms["notation"], terms["product"], terms["index"]]


def dtcc_zip(*messages):
    text, packed = io.StringIO(), io.BytesIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([DTCC_HEADERS, *messages])
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("report.csv", text.getvalue())
    return packed.getvalue()


def sifma_workbook(units="$ Millions", last_label=date(2025, 1, 31)):
    issuance = [
        ["Security:", "US Asset Backed Securities"],
        ["Series:", "Issuance"],
        ["Units:", units],
        [],
        ["", "", "", "", "", "Y/Y Change"],
        ["Date", "Auto", "CDO/CLO", "Total", "", "Auto", "CDO/CLO", "Total"],
        [2023, 120_500, 79_500, 200_000, "", "n/a", "n/a", "n/a"],
        [2024, 150_250, 101_125, 251_375, "", 0.2469, 0.272, 0.2569],
        [],
        ["YTD 2025", 9_000, 3_000, 12_000],
        [],
        ["4Q24", 40_000, "n/a", 61_000],
        [],
        [last_label, 9_000, 3_000, 12_000],
    ]
    outstanding = [
        ["Security:", "US Asset Backed Securities"],
        ["Series:", "Outstanding"],
        ["Units:", "$ Billions"],
        [],
        ["Date", "Automobile", "CDO/CLO", "Total"],
        [2021, 210.5, 790.25, 1000.75],
        ["Q421", 210.5, 790.25, 1000.75],
    ]
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"default_date_format": "mmm-yy"}) as book:
        sheets = {"Table of Contents": [["", "US ABS"]], "Issuance": issuance, "Stock": outstanding}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return packed.getvalue()
