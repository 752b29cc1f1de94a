import threading

from dashboard.alert_links import LINKS
from engine.alerts.notifying import notify
from tests.support.people import add_user
from tests.support.surveillance import alerts, with_a_jump


def test_an_alert_goes_from_open_to_closed_across_two_roles(browser, desk, sinks):
    with_a_jump(desk)
    add_user(desk.store, "ana", "desk")
    add_user(desk.store, "sam", "supervisor")
    notify(desk.store, threading.Event(), LINKS)

    browser.serve(desk.store).sign_in("ana", "/")
    browser.wait_for_text(".verdict", "look at Alpha")
    browser.find(".key-top-alerts .item").click()
    browser.click("Acknowledge")
    browser.wait_for_text(".case-facts", "acknowledged")
    assert "Close" not in browser.text(".case-steps")
    browser.find("[name=note]").send_keys("<b>Downgraded</b>\n")
    browser.wait_for_text(".case-facts", "escalated")

    browser.sign_in("sam", "/alerts")
    browser.wait_for_text(".key-inbox tbody tr", "escalated")
    browser.find(".key-inbox .item").click()
    browser.wait_for_text(".events", "ana escalated: <b>Downgraded</b>")
    browser.find("[name=reason]").send_keys("Explained by the downgrade\n")
    browser.wait_for_text(".case-facts", "because: Explained by the downgrade")
    browser.click("The view behind it, as it stood")
    browser.wait_for_text("#notices", "Pinned to revision")
    browser.wait(lambda: browser.traces("band") and "2025-06-11" in browser.traces("band")[2]["x"])

    assert alerts(desk)["state"].iloc[-1] == "closed"
    notify(desk.store, threading.Event(), LINKS)
    title = "[high] Unusual move: Alpha, 2025-06-11"
    assert [mail["Subject"] for mail in sinks.mails] == [title]
    assert [post["title"] for post in sinks.posts] == [title]
