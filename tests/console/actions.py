"""What the console's tests do on a page, and check there."""

import os
from pathlib import Path

from playwright.sync_api import expect

MARKUP = "<img src=x onerror=alert(1)>"
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 375, "height": 667}


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def press(page, name):
    button(page, name).click()


def follow(page, name):
    page.locator("#side").get_by_role("link", name=name).first.click()


def wait_for_map(page):
    expect(page.locator(".place").first).to_be_attached()
    expect(page.locator("#map-notes")).to_be_empty()


def expect_no_markup(page):
    assert page.locator("img").count() == 1  # the logo


def forgive(page, wording):
    """The browser logs each request that fails, also where a test makes it fail."""
    assert any(wording in complaint for complaint in page.complaints)
    page.complaints[:] = [complaint for complaint in page.complaints if wording not in complaint]


def inspect(page, name):
    """Check that names are text and that nothing overflows, and take a screenshot if asked to."""
    width = page.viewport_size["width"]
    if folder := os.environ.get("VOLTWAY_TEST_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}-{width}.png")
    expect_no_markup(page)
    assert page.evaluate("() => document.documentElement.scrollWidth") == width
    assert page.locator("#scroller").evaluate("(side) => side.scrollWidth <= side.clientWidth")
