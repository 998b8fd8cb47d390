import os

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from app.api.application import create_app
from tests.console.actions import DESKTOP
from tests.support.chromium import NoBrowserError, launch
from tests.support.command import http_client
from tests.support.http import serving

PATIENCE_MS = 30_000
# The console draws one number as a quote's seed, and several as an idempotency key.
FIX_SEEDS = """{
  const draw = crypto.getRandomValues.bind(crypto);
  crypto.getRandomValues = (numbers) => (numbers.length === 1 ? numbers.fill(1) : draw(numbers));
}"""


@pytest.fixture(scope="package")
def browser():
    """Playwright keeps an event loop running in this thread, which other packages must not meet."""
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        try:
            chromium = launch(playwright)
        except NoBrowserError as error:
            (pytest.fail if os.environ.get("VOLTWAY_TEST_NEEDS_BROWSER") else pytest.skip)(
                str(error)
            )
        yield chromium
        chromium.close()


@pytest.fixture
def server(settings):
    """A client of a fresh server on the demo. `server.app` is its application."""
    app = create_app(settings)
    with serving(app) as url, http_client(url) as client:
        client.app = app
        yield client


@pytest.fixture
def viewport():
    return DESKTOP


@pytest.fixture
def page(browser, server, viewport):
    """Fails its test on anything in `page.complaints`: an error or a warning in the browser's
    console, an alert, or a request to anywhere but the server.
    """
    context = browser.new_context(
        base_url=str(server.base_url), viewport=viewport, timezone_id="UTC"
    )
    context.set_default_timeout(PATIENCE_MS)
    context.add_init_script(FIX_SEEDS)
    page = context.new_page()
    complaints = page.complaints = []

    def requested(request):
        if httpx.URL(request.url.removeprefix("blob:")).netloc != server.base_url.netloc:
            complaints.append(request.url)

    page.on("console", lambda m: m.type in ("error", "warning") and complaints.append(m.text))
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", requested)
    yield page
    context.close()
    assert complaints == []
