from tests.support.public import BUND, PFANDBRIEF, svensson_files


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
