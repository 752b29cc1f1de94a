import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from tests.support.browser import Browser
from tests.support.tools import missing

_ADVICE = (
    "Browser tests need Chromium and chromedriver on the PATH: "
    "`apt-get install chromium chromium-driver`, or `brew install chromedriver` beside Chrome."
)
_QUIET = (
    *("--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)


@pytest.fixture
def browser(request, monkeypatch):
    if not (driver := shutil.which("chromedriver")):
        missing(_ADVICE)
    chrome = webdriver.Chrome

    def start(options):
        """With the installed driver, so that Selenium downloads nothing."""
        for flag in _QUIET:
            options.add_argument(flag)
        return chrome(options, Service(driver))

    monkeypatch.setattr(webdriver, "Chrome", start)
    driven = Browser(request.getfixturevalue("dash_duo"))
    yield driven
    errors = driven.console_errors()
    driven.close()
    assert errors == []
