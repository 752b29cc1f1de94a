import io

import pandas as pd
import pytest
from selenium.webdriver import Keys

from tests.support.desk import Desk


@pytest.fixture
def demo(browser, demo_store):
    return browser.serve(demo_store)


def test_every_tab_draws_and_asks_no_other_origin(demo, demo_store):
    site = Desk(demo_store).site
    for page in (page for page in site.pages if "<day>" not in page.path):  # See test_alerts.
        demo.open(page.path.replace("<issuer_id>", "1"))
        for tab in site.tabs(page):
            demo.find(f'.page-tabs a[href="?tab={tab.key}"]').click()
            demo.wait_for_text('.page-tabs [aria-current="page"]', tab.label)
            demo.settle()
            assert demo.text(".panel-error") == "", (page.path, tab.key)
            assert "Simulated data" in demo.text("#notices")
        fetched = demo.script("return performance.getEntriesByType('resource').map(e => e.name)")
        assert [url for url in fetched if not url.startswith(demo.address)] == []


def test_controls_live_in_the_url_through_back_forward_and_reload(demo):
    def instruments():
        return demo.text('.key-monitor .ag-row [col-id="instrument"]')

    demo.open("/spreads")
    demo.click("Covered")
    demo.wait(lambda: instruments().startswith("Covered"))
    demo.click("CDS")
    demo.wait(lambda: instruments().startswith("CDS"))
    demo.control("country").send_keys("Spa")
    demo.find('[role="option"][value="Spain"]').click()
    demo.wait(lambda: demo.query == {"segment": ["cds"], "country": ["Spain"]})
    demo.wait_for_text('.key-monitor .ag-row [col-id="country"]', "Spain")
    assert demo.driver.switch_to.active_element == demo.control("country")

    demo.driver.back()
    demo.driver.back()
    demo.wait(lambda: instruments().startswith("Covered"))
    demo.wait(lambda: demo.text(".mantine-SegmentedControl-label[data-active]") == "Covered")
    demo.driver.forward()
    demo.wait(lambda: instruments().startswith("CDS"))
    demo.driver.refresh()
    demo.wait(lambda: instruments().startswith("CDS"))
    assert demo.query == {"segment": ["cds"]}


def test_table_sorting_survives_a_reload_and_ticked_rows_are_charted(demo, demo_store):
    rows = Desk(demo_store).panel("/spreads", "monitor")
    widest, top = rows.loc[rows["spread_bp"].idxmax(), "name"], '.ag-row[row-index="0"]'
    demo.open("/spreads").click("Spread")
    demo.wait(lambda: demo.query == {"sort.monitor": ["-spread_bp"]})
    demo.driver.refresh()
    demo.wait_for_text(f'{top} [col-id="name"]', widest)
    demo.find(f"{top} input").click()
    demo.click("Chart the ticked rows")
    demo.wait(lambda: demo.traces("history"))
    assert [trace["name"].startswith(widest) for trace in demo.traces("history")] == [True]


def test_heatmap_zooms_reprices_and_opens_the_issuer(demo):
    def heatmap():
        return next(iter(demo.traces("issuers-by-time")), {"x": [], "customdata": [[0]]})

    stored = demo.open("/hazards") and heatmap()
    name = stored["y"][0]
    demo.type("recovery", "70")
    demo.wait(lambda: heatmap()["customdata"][0][-1] > 1.9 * stored["customdata"][0][-1])
    demo.settle().drag("issuers-by-time", "2026-06-01", "2026-06-15", name)
    demo.wait(lambda: 0 < len(heatmap()["x"]) < 13)
    demo.settle().click_point("issuers-by-time", "2026-06-04", name)
    demo.wait_for_text("h1", name)
    assert demo.query == {"asof": ["2026-06-04"]}
    demo.click("5Y CDS")
    demo.wait_for_text(".key-explanation", "on 2026-06-04")
    assert "demo_cds_quotes" in demo.text(".key-explanation")


def test_search_and_as_of_date_by_keyboard(demo):
    demo.open("/spreads").type("asof", "2026-06-10" + Keys.TAB)
    demo.wait_for_text(".key-headline h2", "Wednesday 10 June 2026")
    demo.find("#share").send_keys("/")
    demo.driver.switch_to.active_element.send_keys("torreval")
    demo.wait_for_text('[role="option"][data-combobox-selected]', "Torrevalda")
    demo.driver.switch_to.active_element.send_keys(Keys.ENTER)
    demo.wait_for_text("h1", "Banca Torrevalda")
    assert demo.query == {"asof": ["2026-06-10"]}


def test_malformed_link_falls_back_with_a_notice(demo):
    demo.open("/hazards?recovery=140&asof=yesterday&revision=999&tab=nope")
    notices = demo.text("#notices")
    assert all(word in notices for word in ('"140"', '"yesterday"', "999", "tab"))
    assert demo.traces("issuers-by-time")


def test_calculator_form_answers_and_names_a_bad_field(demo):
    demo.open("/hazards?tab=cds").type("cds_trade_date", "2025-06-11")
    demo.wait_for_text(".key-cds", "0.06552207")
    demo.type("cds_recovery", "1.5")
    demo.wait_for_text(".filter-bar", "out of range")
    assert demo.control("cds_trade_date").get_attribute("value") == "2025-06-11"


def test_panel_exports(demo):
    folder = demo.downloads
    demo.open("/hazards?tab=tenor")
    for label, pattern in (("CSV", "*.csv"), ("Excel", "*.xlsx"), ("PNG", "*.png")):
        demo.click(label)
        demo.wait(lambda pattern=pattern: list(folder.glob(pattern)))
    table = pd.read_csv(next(folder.glob("*.csv")))
    sheet = pd.read_excel(io.BytesIO(next(folder.glob("*.xlsx")).read_bytes()), engine="calamine")
    pd.testing.assert_frame_equal(table, sheet)
    assert table["simulated"].all()
    drawn = demo.traces("issuers-by-tenor")[0]
    exported = table.set_index(["row", "column"])["value"][drawn["y"][0], drawn["x"][0]]
    assert exported == pytest.approx(drawn["customdata"][0][0], abs=1e-3)
