import threading

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from engine.jobs import uploads as uploading
from tests.support.paths import REAL, SAMPLES, needs_real_files, stands_in


def drop(browser, *paths):
    browser.open("/data").find("#file-chooser").send_keys("\n".join(map(str, paths)))


def press(browser, label):
    browser.wait_for_text("main", label)
    browser.settle().click(label)


def choose_table(browser, table):
    browser.control("table").click()
    browser.click(table)
    browser.wait(lambda: browser.query.get("table") == [table])


def enter(browser, name, text):
    browser.find(f'input[name="{name}"]')
    browser.settle().find(f'input[name="{name}"]').send_keys(text)


def test_dropped_files_are_reviewed_confirmed_and_withdrawn(browser, desk):
    drop(browser.serve(desk.store), SAMPLES / "bonds.csv", SAMPLES / "markit.csv")
    browser.wait_for_text(".key-upload", "Markit composites")
    assert desk.table("bonds").empty
    press(browser, "Confirm the import")
    browser.wait_for_text(".key-upload", "Stored as revision 1.")
    assert len(desk.table("bonds")) == 2

    browser.open("/data?tab=activity").find(".key-withdraw .mantine-Select-input").click()
    browser.click("1: bonds.csv, markit.csv")
    browser.click("Withdraw")
    browser.driver.switch_to.alert.accept()
    browser.wait_for_text("#toast", "Stored as revision 2.")
    assert desk.table("bonds").empty


_DRAG_IN = """
const dataTransfer = new DataTransfer();
dataTransfer.items.add(new File([arguments[0]], 'names.csv'));
document.querySelector('h1').dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true}));
"""


def test_a_slow_upload_shows_progress_and_its_spellings_can_be_merged(browser, desk, monkeypatch):
    may_go_on, check_file = threading.Event(), uploading.check_file
    monkeypatch.setattr(
        uploading, "check_file", lambda *file: may_go_on.wait(120) and check_file(*file)
    )
    browser.serve(desk.store).open("/data").script(_DRAG_IN, "issuer\nAlder Bank AG\nALDER BK\n")
    browser.wait_for_text(".key-working", "Reading names.csv")
    may_go_on.set()
    press(browser, "Confirm the import")
    browser.wait_for_text(".key-upload", "Stored as revision 1.")

    browser.click("Names and units")
    press(browser, "Keep Alder Bank AG")
    browser.driver.switch_to.alert.accept()
    browser.wait_for_text(".key-merge", "There are not two issuers")
    assert desk.table("issuers")["aliases"].tolist() == ["ALDER BK"]


@pytest.mark.parametrize(
    ("path", "bonds"),
    [
        pytest.param(SAMPLES / "own" / "pfandbriefe.csv", 3, marks=stands_in, id="made-up"),
        pytest.param(
            REAL / "bond-prices" / "pfandbriefe_asset_swap_spreads.xlsx",
            259,
            marks=needs_real_files,
            id="real",
        ),
    ],
)
def test_a_german_pfandbrief_sheet_is_mapped_once(browser, desk, path, bonds):
    drop(browser.serve(desk.store), path)
    press(browser, "Map its columns")
    enter(browser, "constants.kind", "covered")
    browser.click("Check this mapping")
    browser.wait_for_text(".key-mapping .refusal", "for currency")
    assert all("422" in message for message in browser.console_errors())
    enter(browser, "constants.currency", "EUR")
    browser.click("Check this mapping")

    press(browser, "Change the mapping, or add a table")
    choose_table(browser, "bond_quotes")
    enter(browser, "constants.date", "2025-06-20")
    browser.click("Check this mapping")
    browser.wait_for_text(".key-file", "asw_bp: ")
    enter(browser, "name", "Pfandbriefe")
    browser.click("Save as a profile")
    browser.wait_for_text("#toast", "Saved the profile")
    press(browser, "Confirm the import")
    browser.wait_for_text(".key-upload", "Stored as revision 1.")

    terms, quotes = desk.table("bonds"), desk.table("bond_quotes")
    assert (len(terms), len(quotes)) == (bonds, bonds)
    assert terms[["issue_date", "amount"]].notna().all(axis=None)
    assert quotes["asw_bp"].between(1, 60).all()

    # The next day's file needs only its date.
    drop(browser, path)
    enter(browser, "constants.date", "2025-06-23")
    browser.click("Check again")
    press(browser, "Confirm the import")
    browser.wait_for_text(".key-upload", "Stored as revision 2.")
    assert len(desk.table("bond_quotes")) == 2 * bonds
    assert not browser.driver.find_elements(By.CSS_SELECTOR, ".panel-error")


def test_a_held_quote_is_corrected_from_the_list_of_doubts(browser, desk):
    desk.load(SAMPLES / "cds_quotes.csv")
    desk.load("date,issuer,tenor,currency,spread_bp\n2025-06-16,Crédit Aubrelle,5Y,EUR,0\n")
    desk.run()
    browser.serve(desk.store).open("/data?tab=quality").find('.ag-cell a[href*="quote="]').click()
    browser.wait_for_text(".key-quote", "It is held")
    enter(browser, "figures.spread_bp", Keys.BACKSPACE + "76.5")
    browser.click("Correct")
    browser.wait_for_text("#toast", "Corrected in revision")
    desk.run()
    stored = desk.table("cds_quotes").query("date > '2025-06-13'")
    assert (stored["spread_bp"].tolist(), stored["held"].count()) == ([76.5], 0)
