"""A real Chromium, and a person at it whose clicks are counted."""

import os
import shutil
from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

# The first is the same engine without a desktop's parts, which costs less.
NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, [os.environ.get("CHROMIUM", ""), *NAMES])), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# A long table's later rows repeat the markup of its first ones, and take axe seconds.
UNREPEATED = {"exclude": ["tbody > tr:nth-child(n+9):not(:last-child)"]}
PHONE = {"width": 390, "height": 800}

needs_chromium = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("TAILRACE_SKIP_NOTHING"),
    reason="the browser test needs Chromium on PATH, or named in CHROMIUM",
)


@contextmanager
def chromium():
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


class Person:
    """It types into boxes, which Tab reaches. All else is a click: it never presses Enter."""

    def __init__(self, browser, url, token, **settings):
        self.page, self.clicks, self.errors = browser.new_context(**settings).new_page(), 0, []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.goto(url)
        if token:
            self.type(Token=token).press("Log in")

    def type(self, within=None, **texts):
        for label, text in texts.items():
            (within or self.page).get_by_label(label.replace("_", " ")).first.fill(text)
        return self

    def click(self, target):
        self.clicks += 1
        target.first.click()
        self.page.wait_for_load_state()
        return self

    def press(self, name):
        link, button = (self.page.get_by_role(role, name=name) for role in ("link", "button"))
        return self.click(link.or_(button))

    def tick(self, *labels):
        for label in labels:
            self.click(self.page.get_by_role("checkbox", name=label))
        return self

    def choose(self, label, option):
        self.clicks += 2  # One opens the list.
        self.page.get_by_label(label).select_option(option)
        return self

    def sees(self, *texts):
        for text in texts:
            expect(self.page.locator("main")).to_contain_text(text)
        return self

    def confirm(self):
        return self.press("Confirm and book").sees("Booked")

    def book(self):
        return self.press("Preview").confirm()

    def check_page(self):
        """With axe-core, and that the page is no wider than the window."""
        found = Axe().run(self.page, UNREPEATED)
        assert not found.violations_count, found.generate_report()
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), (
            self.page.url
        )
        assert self.errors == []
        return self
