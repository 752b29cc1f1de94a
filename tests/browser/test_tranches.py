import pytest

from tests.support.paths import needs_real_files
from tests.support.tranches import load_real_cdx, load_real_itraxx, reference


def test_the_real_itraxx_quotes_draw_their_skews(browser, desk):
    load_real_itraxx(desk)
    desk.run()
    page, expected = (
        browser.serve(desk.store).open("/correlation"),
        reference("implied_correlations"),
    )
    traces = page.traces("skew")
    assert traces[0]["name"] == "2009-01-30"
    assert len(traces) > 2
    for trace in traces:
        rows = expected[expected["date"] == trace["name"]]
        assert trace["x"] == [3, 6, 9, 12, 22]
        assert trace["y"] == pytest.approx(list(100 * rows["base"]), abs=0.01)
    page.wait_for_text(".key-tranche-quotes", "1,185.63")

    page.click("Large pool")
    page.wait(lambda: [t["y"][0] for t in page.traces("skew")[:1]] == [36.031])
    assert page.query["model"] == ["textbook"]
    page.open("/correlation?tab=bespoke&attach=3&detach=5")
    page.type("detach", "6")
    page.wait_for_text(".key-bespoke", "1,185.6 bp")


@needs_real_files
def test_the_real_cdx_dates_draw_a_skew(browser, desk):
    load_real_cdx(desk, with_members=False)
    desk.run()
    page = browser.serve(desk.store).open("/correlation")
    latest, *earlier = page.traces("skew")
    assert (latest["name"], latest["x"]) == ("2024-12-03", [3, 7, 10, 15])
    assert latest["y"] == sorted(latest["y"])
    assert earlier
    assert len(page.open("/correlation?tab=surface").traces("maturity-skews")) > 3
