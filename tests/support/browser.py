"""Drives the pages in Chromium, through dash.testing."""

import logging
from contextlib import suppress
from threading import Thread
from urllib.parse import parse_qs, urlsplit

from dash.testing.wait import until
from selenium.common import NoAlertPresentException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from werkzeug.exceptions import NotFound
from werkzeug.serving import make_server

from dashboard.web.app import create_app
from tests.support.people import PASSWORD

PATIENCE = 60  # Kernels may have to compile first.
_SETTLED = """
const count = (selector) => document.querySelectorAll(selector).length;
return count('.panel') > 0 && count('.panel') === count('.panel > header')
    && count('main [data-dash-is-loading]') === 0
    && count('.dash-graph') === count('.dash-graph .cartesianlayer')
    && count('.grid') === count('.grid .ag-root')
"""
_CELL_POSITION = """
const plot = document.querySelector(`.key-${arguments[0]} .js-plotly-plot`);
plot.scrollIntoView({block: 'center'});
const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
return [box.left + xaxis._offset + xaxis.d2p(arguments[1]),
        box.top + yaxis._offset + yaxis.d2p(arguments[2])];
"""


class Origin:
    """One address for every test's application, so that Chromium keeps its compiled scripts."""

    def __init__(self):
        logging.getLogger("werkzeug").setLevel(logging.WARNING)
        self.application = NotFound()
        self._server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        self.address = f"http://127.0.0.1:{self._server.port}"
        Thread(target=self._server.serve_forever, daemon=True).start()

    def _answer(self, environ, start_response):
        return self.application(environ, start_response)

    def close(self):
        self._server.shutdown()


class Browser:
    """One test's use of the shared Chromium."""

    def __init__(self, duo, origin, downloads):
        self.duo, self.driver, self.downloads = duo, duo.driver, downloads
        self._origin, self.address = origin, origin.address
        self.driver.set_window_size(1280, 1000)
        behaviour = {"behavior": "allow", "downloadPath": str(downloads)}
        self.driver.execute_cdp_cmd("Page.setDownloadBehavior", behaviour)

    def serve(self, store):
        self._origin.application = create_app(store).server
        return self

    def close(self):
        """Leaves nothing for the next test but cached scripts."""
        with suppress(NoAlertPresentException):
            self.driver.switch_to.alert.dismiss()
        self.driver.get("about:blank")
        self._origin.application = NotFound()
        stored = {"origin": self.address, "storageTypes": "cookies,local_storage"}
        self.driver.execute_cdp_cmd("Storage.clearDataForOrigin", stored)
        self.driver.execute_cdp_cmd("Page.resetNavigationHistory", {})
        self.console_errors()  # Reading them empties the log.

    def wait(self, condition):
        until(condition, timeout=PATIENCE, poll=0.1)

    def script(self, source, *arguments):
        return self.driver.execute_script(source, *arguments)

    def settle(self):
        self.wait(lambda: self.script(_SETTLED))
        return self

    def open(self, path):
        self.driver.get(self.address + path)
        return self.settle()

    def sign_in(self, name, path="/data"):
        """As another person, arriving at the path by way of the sign-in page."""
        self.driver.get("about:blank")
        self.driver.execute_cdp_cmd("Network.clearBrowserCookies", {})
        self.driver.get(self.address + path)
        self.find("[name=username]").send_keys(name, Keys.TAB, PASSWORD, Keys.ENTER)
        return self.settle()

    def text(self, selector):
        return self.script("return document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def wait_for_text(self, selector, expected):
        self.wait(lambda: expected in self.text(selector))

    def find(self, selector):
        self.wait(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector))
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def click(self, label):
        """The first visible thing with exactly this text."""

        def visible():
            found = self.driver.find_elements(By.XPATH, f'//*[text()="{label}"]')
            return [element for element in found if element.is_displayed()]

        self.wait(visible)
        self.script("arguments[0].scrollIntoView({block: 'center'})", visible()[0])
        visible()[0].click()

    def control(self, name):
        return self.find(f'[id=\'{{"control":"{name}"}}\']')

    def type(self, name, text):
        self.control(name).send_keys(Keys.CONTROL + "a" + Keys.NULL, text or Keys.DELETE)

    @property
    def path(self):
        return urlsplit(self.driver.current_url).path

    @property
    def query(self):
        return parse_qs(urlsplit(self.driver.current_url).query)

    def traces(self, key):
        source = "return document.querySelector(`.key-${arguments[0]} .js-plotly-plot`)?.data ?? []"
        return self.script(source, key)

    def _point_at(self, actions, key, x, y):
        left, top = self.script(_CELL_POSITION, key, x, y)
        actions.w3c_actions.pointer_action.move_to_location(round(left), round(top))
        return actions.pause(0.3)

    def click_point(self, key, x, y):
        self._point_at(ActionChains(self.driver), key, x, y).click().perform()

    def drag(self, key, from_x, to_x, y):
        actions = self._point_at(ActionChains(self.driver), key, from_x, y).click_and_hold()
        self._point_at(actions, key, to_x, y).release().perform()

    def console_errors(self):
        return [entry["message"] for entry in self.duo.get_logs() or ()]
