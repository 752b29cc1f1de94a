import openpyxl
import pytest

from tests.support.paths import REAL, SAMPLES, needs_real_files, stands_in
from tests.support.public import BUND, PFANDBRIEF, svensson_files


def printed_totals(path):
    """The Total column of the issuance sheet by year or quarter, read without the product."""
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    rows = list(book.worksheets[1].iter_rows(values_only=True))
    column = next(row for row in rows if row and row[0] == "Date").index("Total")
    return {str(row[0]): row[column] for row in rows if len(row) > column}


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(SAMPLES / "sifma_abs.xlsx", marks=stands_in, id="made-up"),
        pytest.param(REAL / "sifma" / "US-ABS-2025-02.xlsx", marks=needs_real_files, id="real"),
    ],
)
def test_an_uploaded_sifma_workbook_shows_its_printed_totals(browser, desk, path):
    browser.serve(desk.store).open("/data").find("#file-chooser").send_keys(str(path))
    browser.wait_for_text("main", "SIFMA workbook")
    browser.wait_for_text("main", "Confirm the import")
    browser.settle().click("Confirm the import")
    browser.wait_for_text(".key-upload", "Stored as revision 1.")
    desk.run()

    millions = printed_totals(path)
    browser.open("/issuance")
    assert f"{millions['2024'] / 1000:,.1f} USD bn" in browser.text(".key-size-headline")
    assert "SIFMA 2025-01" in browser.text(".key-size-headline")
    for year in filter(str.isdigit, millions):
        browser.wait_for_text(".key-periods", f"{year}\n{millions[year] / 1000:,.3f}")
    browser.open("/issuance?frequency=quarter")
    browser.wait_for_text(".key-periods", f"2024-Q4\n{millions['4Q24'] / 1000:,.3f}")


def test_a_feed_is_turned_on_from_the_data_page_and_reaches_the_heatmap(browser, desk, replay):
    browser.serve(desk.store).open("/data?tab=feeds")
    assert replay.asked == []
    replay.replies["BBSIS"] = b"<html><title>Down for maintenance</title></html>"
    browser.click("Turn on")
    browser.wait_for_text(".feed-bundesbank", 'web page called "Down for maintenance"')

    days = ("2025-06-05", "2025-06-06")
    replay.replies = svensson_files(BUND, dict.fromkeys(days, 2.5))
    replay.replies |= svensson_files(PFANDBRIEF, dict.fromkeys(days, 3.0))
    browser.click("Fetch now")
    browser.wait_for_text(".feed-bundesbank", "Data until 2025-06-06")
    browser.click("Turn off")
    browser.wait_for_text(".feed-bundesbank .feed-state", "off")

    desk.run()
    browser.open("/hazards?tab=covered")
    assert "Pfandbrief curve" in browser.text(".key-curve-hazards")
    # ln(1.03 / 1.025) / (1 - 0.88)
    assert browser.traces("curve-hazards")[0]["customdata"][0] == [4.055, 4.055]
