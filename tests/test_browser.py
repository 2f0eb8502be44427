"""The console in a real Chromium."""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from served import prepare, serving

NAMES = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, NAMES)), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("TAILRACE_SKIP_NOTHING"),
    reason="the browser test needs Chromium on PATH, or named in CHROMIUM",
)
def test_log_in_book_a_recovery_move_the_slider_and_open_an_explanation():
    token = prepare("tailrace.db")["operator"]
    with serving("tailrace.db") as url, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page()
        requested, errors = [], []
        page.on("request", lambda request: requested.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))

        page.goto(f"{url}/default/D1")
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Recover…").click()
        page.get_by_label("Amount").fill("14000000")
        page.keyboard.press("Enter")
        # Half of the senior layer's 28m, which BIRCH and CEDAR paid 45:10.
        expect(page.locator(".preview")).to_contain_text("11,454,545.46")
        page.get_by_role("button", name="Confirm and book").click()
        expect(page.get_by_role("status")).to_contain_text("Booked")

        page.goto(f"{url}/default/D1")
        expect(page.locator("main")).to_contain_text("Recovered: EUR 14,000,000.00")
        page.get_by_role("slider").press("ArrowLeft")
        page.wait_for_url(re.compile(r"position=\d+"))
        expect(page.get_by_role("status")).to_contain_text("A past view")
        expect(page.locator("main")).to_contain_text("Recovered: EUR 0.00")

        page.get_by_role("link", name="22,909,090.91").click()
        expect(page.locator("article")).to_contain_text(
            "28,000,000.00 × 45,000,000.00 ÷ 55,000,000.00"
        )
        assert "position=" in page.url
        page.locator("article a").last.click()
        expect(page.get_by_role("heading", level=1)).to_contain_text("realise")

        page.goto(f"{url}/default/D1")
        page.get_by_label("Travel by").select_option("Business time")
        page.get_by_role("slider").press("Home")
        page.wait_for_url(re.compile("at=2025-03-03"))
        expect(page.get_by_role("alert")).to_contain_text("there is no default")
        page.get_by_role("link", name="Back to the present").click()
        expect(page.locator("main")).to_contain_text("Recovered: EUR 14,000,000.00")
    assert errors == []
    assert all(address.startswith((url, "data:")) for address in requested)
