"""Chromium. With SCREENSHOTS set to a folder, the tests leave pictures there to be looked at."""

import os

import pytest
from playwright.sync_api import expect, sync_playwright

from support.servers import program

expect.set_options(timeout=30_000)


@pytest.fixture
def page():
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program("chromium", "chromium"))
        page, errors = browser.new_page(), []
        page.on("pageerror", errors.append)
        page.on(
            "console", lambda said: "TypeError" in said.text and "fetch" not in said.text and errors.append(said.text)
        )
        page.on(
            "request",
            lambda request: request.url.startswith(("http://127.0.0.1", "data:")) or errors.append(request.url),
        )
        yield page
        browser.close()
    assert errors == [], [getattr(each, "stack", each) for each in errors]


def shot(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.wait_for_timeout(1500)
        page.screenshot(path=f"{folder}/{name}.png", full_page=True)
