import pandas as pd

from engine.jobs.scheduler import Scheduler
from tests.support.paths import SAMPLES


def test_an_import_appears_on_an_open_page_but_not_on_a_pinned_one(browser, desk):
    browser.serve(desk.store).open("/spreads")
    assert "cds_quotes" in browser.text(".key-monitor")
    with Scheduler(desk.store):
        desk.load(SAMPLES / "cds_quotes.csv")
        browser.wait_for_text(".key-monitor", "75.5")
        assert "Simulated" not in browser.text("#notices")
        desk.load("date,issuer,tenor,currency,spread_bp\n2025-06-13,Crédit Aubrelle,5Y,EUR,88.8")
        browser.wait_for_text(".key-monitor", "88.8")
    browser.open("/spreads?revision=2").wait_for_text(".key-monitor", "75.5")
    browser.click("Show the latest")
    browser.wait_for_text(".key-monitor", "88.8")


def test_markup_in_a_name_stays_text(browser, desk):
    name = '<b>Bold</b> <a href="/x">&amp;'
    desk.load(pd.read_csv(SAMPLES / "cds_quotes.csv").head(2).assign(issuer=name))
    desk.run()
    browser.serve(desk.store).open("/hazards").wait_for_text(".key-ranking", name)
    assert browser.script("return document.querySelector('.ytick text').textContent") == name
    assert browser.open("/issuers/1").text("h1") == name
    assert (
        browser.script("return document.querySelectorAll('main b, main a[href=\"/x\"]').length")
        == 0
    )
