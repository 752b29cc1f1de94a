from selenium.webdriver import Keys

from tests.support.exposure import planted_panel


def test_from_the_two_answers_to_an_issuers_betas(browser, desk):
    desk.load(*planted_panel(12, 70)[0].values())
    desk.run()
    browser.serve(desk.store).open("/systematic")
    assert "7.44–11.10%" in browser.text(".key-stress")

    browser.type("y", "1 in 200")
    browser.wait_for_text(".key-stress", "−2.58 s.d.")
    worst = browser.traces("downturn")[1]["y"][0]
    browser.find('[role="slider"]').send_keys(Keys.ARROW_RIGHT)
    browser.wait_for_text(".key-stress", "26% of sector risk")
    browser.wait(lambda: browser.traces("downturn")[1]["y"][0] > worst)
    assert browser.query == {"y": ["1 in 200"], "delta": ["0.26"]}
    browser.driver.back()
    browser.wait(lambda: browser.find('[role="slider"]').get_attribute("aria-valuenow") == "0.25")

    browser.settle().click("Name 000")
    browser.wait_for_text(".key-exposure", "1 of 12")
    browser.wait_for_text(".key-betas", "Needs a five-year yield")
    assert browser.settle().text(".panel-error") == ""
