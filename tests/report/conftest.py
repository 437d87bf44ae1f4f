from pathlib import Path

import pytest


@pytest.fixture
def show(browser_page):
    """Opens the page in a folder, which must need nothing from the net."""
    requests = []
    browser_page.on("request", lambda request: requests.append(request.url))

    def open_report(folder=".", view=""):
        browser_page.goto("about:blank")
        browser_page.goto(Path(folder, "report.html").resolve().as_uri() + view)
        browser_page.wait_for_selector("body[data-ready]")
        return browser_page

    yield open_report
    assert all(url.startswith(("file:", "data:", "blob:")) for url in requests)
