import os
import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    """The Chromium on the PATH, or else Playwright's own. Its event loop must not outlive the module."""
    unavailable = pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        unavailable("needs Playwright: pip install '.[test]'")
    on_path = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    with sync_playwright() as playwright:
        for executable in [*on_path, None]:
            try:
                chromium = playwright.chromium.launch(executable_path=executable)
            except Error as error:
                failure = error.message.splitlines()[0]
                continue
            yield chromium
            chromium.close()
            return
    unavailable(f"needs Chromium: playwright install chromium ({failure})")


@pytest.fixture
def open_page(browser):
    """Open a file with the network blocked. The test fails if the page logs an error or asks for anything."""
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 800})
    context.set_default_timeout(60_000)
    faults = []

    def opened(path, width=1280, height=800):
        page, address = context.new_page(), path.resolve().as_uri()
        page.set_viewport_size({"width": width, "height": height})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url == address or faults.append(f"request: {request.url}"))
        page.goto(address)
        return page

    yield opened
    context.close()
    assert faults == []
