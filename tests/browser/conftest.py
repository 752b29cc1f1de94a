import shutil
from contextlib import closing

import pytest
from dash.testing.browser import Browser as DashBrowser
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from tests.support.browser import Browser, Origin
from tests.support.tools import missing

_ADVICE = (
    "Browser tests need Chromium and chromedriver on the PATH: "
    "`apt-get install chromium chromium-driver`, or `brew install chromedriver` beside Chrome."
)
_QUIET = (
    *("--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
    # Pages that were left, and the address bar's own pages, would each keep a renderer busy.
    "--disable-features=BackForwardCache,WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI",
    "--force-prefers-reduced-motion",
)


@pytest.fixture(scope="session")
def chromium(request):
    if not (driver := shutil.which("chromedriver")):
        missing(_ADVICE)
    chrome = webdriver.Chrome

    def start(options):
        """With the installed driver, so that Selenium downloads nothing."""
        for flag in _QUIET:
            options.add_argument(flag)
        return chrome(options, Service(driver))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(webdriver, "Chrome", start)
        duo = DashBrowser("chrome", headless=request.config.getoption("headless"), percy_run=False)
    with duo, closing(Origin()) as origin:
        yield duo, origin


@pytest.fixture
def browser(chromium, tmp_path_factory):
    driven = Browser(*chromium, tmp_path_factory.mktemp("downloads"))
    yield driven
    errors = driven.console_errors()
    driven.close()
    assert errors == []
