"""Chromium. With SCREENSHOTS set to a folder, the tests leave pictures there to be looked at."""

import os
import re

import pytest
from playwright.sync_api import expect, sync_playwright

from support.servers import program

expect.set_options(timeout=30_000)

PHONE = {"width": 360, "height": 740}
COUNT_TONES = """window.tones = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (...given) { window.tones++; start.apply(this, given); };"""


@pytest.fixture
def page(request):
    """Its parameter, if it has one, gives Playwright's options for a context."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program("chromium", "chromium"))
        page, errors = browser.new_page(**getattr(request, "param", {})), []
        page.on("pageerror", errors.append)
        page.on(
            "console",
            lambda said: re.search("(Type|Reference|Range)Error(?!.*fetch)", said.text) and errors.append(said.text),
        )
        page.on(
            "request",
            lambda request: request.url.startswith(("http://127.0.0.1", "data:")) or errors.append(request.url),
        )
        yield page
        browser.close()
    assert errors == [], [getattr(each, "stack", each) for each in errors]


def shot(page, name, whole=True):
    if folder := os.environ.get("SCREENSHOTS"):
        page.wait_for_timeout(1500)
        page.screenshot(path=f"{folder}/{name}.png", full_page=whole)


def fill_in(page, verb, **fields):
    """A dialog's fields, by their labels, and then its button."""
    dialog = page.get_by_role("dialog")
    for label, value in fields.items():
        dialog.get_by_label(label).first.fill(value)
    dialog.get_by_role("button", name=verb).click()
    return dialog


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
