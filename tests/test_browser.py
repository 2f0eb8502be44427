"""The console in a real Chromium."""

import re

from chromium import chromium, needs_chromium
from messy import Messy
from playwright.sync_api import expect
from served import prepare, server, serving
from support import ms

pytestmark = needs_chromium


def test_log_in_book_a_recovery_move_the_slider_and_open_an_explanation():
    token = prepare("tailrace.db")["operator"]
    with serving("tailrace.db") as url, chromium() as browser:
        page = browser.new_page()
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
        expect(page.get_by_role("heading", level=1)).to_contain_text("Realise")

        page.goto(f"{url}/default/D1")
        page.get_by_label("Travel by").select_option("Business time")
        page.get_by_role("slider").press("Home")
        page.wait_for_url(re.compile("at=2025-03-03"))
        expect(page.get_by_role("alert")).to_contain_text("there is no default")
        page.get_by_role("link", name="Back to the present").click()
        expect(page.locator("main")).to_contain_text("Recovered: EUR 14,000,000.00")
    assert errors == []
    assert all(address.startswith((url, "data:")) for address in requested)


def test_a_supervisor_with_only_an_export_finds_who_decided_what_on_which_figures(cli):
    at = Messy().at
    cli.ok("export", "messy.jsonl")
    with server("messy.jsonl") as process, chromium() as browser:
        page = browser.new_page(java_script_enabled=False)
        page.goto(process.url)
        page.get_by_label("Token").fill(process.stderr.readline().split()[-1])
        page.keyboard.press("Enter")
        for link in ("D1", "The story"):
            page.get_by_role("link", name=link, exact=True).first.click()
        demand = page.locator(f"#entry-{at['demanded']}")
        expect(demand).to_contain_text("by night desk")
        expect(demand).to_contain_text("An input was later restated")
        demand.get_by_role("link", name="The ledger as known just before").click()
        claims = page.get_by_role("region", name="Claims")
        expect(claims).to_contain_text("3,680,000,000.00later corrected to 368,000,000.00")
        page.get_by_role("link", name="Compare with now").click()
        expect(page.get_by_role("region", name="Corrections")).to_contain_text("A zero too many")
        page.goto(f"{process.url}/story/D1")
        page.get_by_role("link", name="DOGWOOD").click()
        expect(page.locator("main")).to_contain_text("It cost DOGWOOD EUR 95,000,000.00")

        page.get_by_role("link", name="History").click()
        page.get_by_role("link", name="5: The loss of D1 is realised").locator("rect").click(
            force=True
        )
        expect(page.get_by_role("status")).to_contain_text("2025-03-14T12:00")

        page = browser.new_context(storage_state=page.context.storage_state()).new_page()
        page.goto(f"{process.url}/default/D1")
        page.get_by_label("Travel by").select_option("Decision")
        page.get_by_role("slider").press("ArrowLeft")
        page.wait_for_url(re.compile(f"position={at['demanded'] + 1}"))
        expect(page.locator(".steps b")).to_contain_text("Assessments are demanded for D1")


def test_the_reports_first_page_is_one_page_whatever_went_wrong(desk):
    names = [f"MEMBER-{number}" for number in range(40)]
    for name in names:
        desk.member(name, 5, IRS=4, EQ=1)
    desk.default(groups=["IRS", "EQ"]).dm_auction({"BIRCH": -11}, ["BIRCH", *names])
    for loss in range(900, 912):
        desk.determine_loss(default="D1", losses=ms(IRS=loss, EQ=50), note="Revalued. " * 40)
    desk.realise(default="D1").demand_assessment(default="D1").on("2025-03-10")
    for name in names[:20]:
        desk.pay_assessment(member=name)
    desk.realise(default="D1")
    for name in names[:9]:
        desk.pay_penalty(member=name, at=desk.now.replace(hour=20, minute=59 - names.index(name)))
    with chromium() as browser:
        # A4 less its margins, at 96 dots an inch.
        page = browser.new_page(viewport={"width": 695, "height": 1009})
        page.emulate_media(media="print")
        page.set_content(desk.ledger.report("D1"))
        expect(page.locator(".front")).to_contain_text("see the appendix")
        assert page.locator(".front").bounding_box()["height"] < 1000
