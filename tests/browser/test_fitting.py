"""Tables and charts fit their panels."""

import json
from urllib.parse import urlencode

import pandas as pd

_CUT = """
return [...document.querySelectorAll('.ag-cell, .ag-header-cell-text')]
    .filter((cell) => cell.scrollWidth > cell.clientWidth).map((cell) => cell.innerText)
"""
_LEGEND = """
const plot = document.querySelector('.js-plotly-plot');
const {height, bottom} = plot.querySelector('.legend').getBoundingClientRect();
return [height, bottom - plot.getBoundingClientRect().top - plot._fullLayout._size.t];
"""


def test_a_status_is_shown_whole_and_found_by_its_code(browser, desk):
    pools = {"date": "2025-03-31", "issuer": ["Alpha", "Beta"], "oc_pct": [12, -5]}
    desk.load(pd.DataFrame(pools))
    desk.run()
    wanted = {"status": {"filterType": "text", "type": "contains", "filter": "under_coll"}}
    query = urlencode({"filter.pool-ranking": json.dumps(wanted)})
    browser.serve(desk.store).open(f"/cover-pools?{query}")
    browser.wait(lambda: "Alpha" not in browser.text(".key-pool-ranking .grid"))
    browser.wait_for_text(".key-pool-ranking .status", "under collateralised")
    assert browser.script(_CUT) == []


def test_a_legend_stays_above_its_plot_when_the_window_widens(browser, demo_store):
    browser.driver.set_window_size(560, 1000)
    browser.serve(demo_store).open("/spreads?tab=indices")
    wrapped, _ = browser.script(_LEGEND)
    browser.driver.set_window_size(1280, 1000)
    browser.wait(lambda: (legend := browser.script(_LEGEND))[0] < wrapped and abs(legend[1]) < 2)
