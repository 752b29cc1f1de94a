"""Two people, and links between them."""

import pandas as pd
from selenium.webdriver import Keys

from dashboard.access import accounts
from tests.support.people import add_user

HOSTILE = ("<img src=x onerror=alert(1)>", '<a href="/data">link</a>', "=1+1")
DAYS = pd.bdate_range("2025-06-02", "2025-06-10")


def quotes(issuer, spread, days=DAYS):
    terms = {"issuer": issuer, "tenor": "5Y", "currency": "EUR", "spread_bp": spread}
    return pd.DataFrame({"date": days} | terms)


def share(browser, kind, name):
    browser.click("Share")
    browser.find(".share [name=name]").send_keys(name)
    browser.click(f"{kind} link")
    link = browser.find("#copying input").get_attribute("value")
    browser.click("Done")
    return link.removeprefix(browser.address)


def column(browser, field):
    source = "return [...document.querySelectorAll(arguments[0])].map((cell) => cell.innerText)"
    return browser.script(source, f".key-monitor .ag-row[row-index='0'] [col-id={field}]")


def holds_no_markup(browser):
    return not browser.script("return document.querySelector('main img, main [href=\"/data\"]')")


def test_a_second_person_sees_the_pinned_numbers_and_the_correction(browser, desk):
    desk.load(*(quotes(name, 81.5 + 10 * index) for index, name in enumerate(HOSTILE)))
    desk.run()
    add_user(desk.store, "analyst", "desk")
    add_user(desk.store, "overseer", "supervisor")
    browser.serve(desk.store).sign_in("analyst", "/spreads?sort.monitor=spread_bp")
    browser.click("Columns")
    browser.find("#columns label:last-child").click()
    browser.find("body").send_keys(Keys.ESCAPE)
    headers = browser.text(".key-monitor .ag-header")
    link = share(browser, "Pinned", HOSTILE[0])

    desk.load(quotes(HOSTILE[0], 99.5, DAYS[-1:]))
    desk.run()
    browser.sign_in("overseer", link)
    browser.wait(lambda: column(browser, "spread_bp") == ["81.5"])
    browser.wait(lambda: browser.text(".key-monitor .ag-header") == headers)
    assert "since been corrected" in browser.text("#notices")
    assert HOSTILE[0] in browser.text("#notices")
    assert "columns.monitor" in browser.query
    assert holds_no_markup(browser)

    browser.click("Show the latest")
    browser.wait(lambda: column(browser, "spread_bp") == ["91.5"])
    assert "corrected" not in browser.text("#notices")

    browser.click("Saved views")
    browser.click("Anyone")
    browser.wait_for_text(".key-views", HOSTILE[0])
    assert holds_no_markup(browser)

    accounts.set_enabled(desk.store, "overseer", False)
    browser.wait(lambda: browser.path == "/login")
    assert all("401" in error for error in browser.console_errors())


def test_a_link_restores_a_zoom_and_names_stay_text_in_charts(browser, desk):
    desk.load(*(quotes(name, 81.5) for name in HOSTILE))
    desk.run()
    browser.serve(desk.store).open("/hazards?recovery=25")
    assert all(name in browser.text(".key-issuers-by-time") for name in HOSTILE)
    assert holds_no_markup(browser)

    browser.open("/systematic")
    key = browser.find(".panel:has(.js-plotly-plot)").get_attribute("class").split("key-")[1]
    plot = "document.querySelector('.js-plotly-plot')"
    browser.script(f"Plotly.relayout({plot}, {{'xaxis.range[0]': 0.5, 'xaxis.range[1]': 1.5}})")
    browser.wait(lambda: f"zoom.{key}.xaxis" in browser.query)
    browser.open(share(browser, "Live", ""))
    assert browser.script(f"return {plot}._fullLayout.xaxis.range.map(Number)") == [0.5, 1.5]
