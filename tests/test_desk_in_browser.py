"""A whole default in a real Chromium, by the desk and by members. All members are invented."""

import re
import subprocess
from pathlib import Path

import forked
from chromium import PHONE, Person, chromium, needs_chromium
from playwright.sync_api import expect
from served import serving
from support import m

from tailrace import Ledger

pytestmark = needs_chromium

# Each must hold 100m. M00 defaults, and 30 survive.
MEMBERS = [f"M{number:02}" for number in range(31)]
BIDDERS = MEMBERS[1:5]


def set_the_fund_up(desk):
    desk.sees("An empty ledger").check_page().press("Open the fund…")
    desk.type(Groups="IRS", Dedicated_Amount="150m", SSITG="50,000,000.00").check_page().book()
    desk.press("State the margins…").type(IRS="40bn").book()
    desk.press("Admit members…").type(Members="\n".join(f"{n}\t{n} (invented)" for n in MEMBERS))
    desk.check_page().book()
    table = "member,group,requirement\n" + "".join(f"{name},IRS,100000000\n" for name in MEMBERS)
    Path("requirements.csv").write_text(table)
    desk.press("Upload a table…").page.get_by_label("File").set_input_files("requirements.csv")
    desk.clicks += 2  # To open the dialog, and to pick the file.
    desk.book().press("Record payments…").press("Tick all")
    desk.sees("31 ticked, for EUR 3,100,000,000.00").check_page().book()
    desk.press("Issue tokens…").press("Tick all").press("Issue their tokens").check_page()
    issued = desk.page.locator(".issued").inner_text().split()
    desk.press("To the first page")
    return dict(zip(issued[::2], issued[1::2], strict=True))


def bid(member, price):
    member.sees("You must bid in auction A1", "you are fined about EUR 1.6m").press("Bid in A1…")
    member.type(Unit_EUR=price).sees("If it wins, the house pays the bidder")
    return member.book().sees("Receipt for auction A1")


def test_a_default_from_an_empty_ledger_to_a_recovery_in_at_most_80_clicks(cli):
    cli.ok("init")
    token = cli.ok("token", "--role", "operator", "--name", "night desk").strip()
    with serving("tailrace.db") as url, chromium() as browser:
        desk = Person(browser, url, token)
        tokens = set_the_fund_up(desk)
        desk.press("record a termination event").choose("Member", "M00")
        desk.type(Ground="Margin call not met").book().press("Terminate M00…").book()
        desk.sees("Default D1: M00").press("Open an auction…")
        desk.type(Unit="EUR", Mid="-4.9bn", Initial_margin="300m")
        desk.tick(*BIDDERS).check_page().book().sees("0 of 4 have bid")

        members = {name: Person(browser, url, tokens[name], viewport=PHONE) for name in BIDDERS}
        members["M01"].check_page()
        for name, price in zip(BIDDERS, ("-5bn", "-5.1bn", "-5,150,000,000.00"), strict=False):
            bid(members[name], price)
        members["M01"].check_page()
        desk.sees("3 of 4 have bid", "Waiting for M04")  # It was not reloaded.
        desk.press("Close auction A1…").sees("M01 wins unit EUR", "that ranks M04 junior").confirm()

        # The typo: a zero too many, waved through, and put right after the realisation.
        desk.press("State the loss…")
        desk.page.locator("[name='losses.IRS']").fill("52bn")
        desk.page.locator("[name='margin.IRS']").fill("1.27bn")
        desk.press("Preview").check_page().tick("15.4 times the whole fund").confirm()
        desk.press("Realise…").confirm()
        desk.click(desk.page.locator("#step-loss").get_by_role("link", name="Correct"))
        desk.type(Reason="A zero too many").page.locator("[name='losses.IRS']").fill("5.2bn")
        desk.check_page().press("Preview").sees("from now on", "Old against new").check_page()
        # The fund's 3,300m leave 630m of 3,930m. Each euro brings 300m ÷ 6,000m of the house's.
        desk.confirm().sees("630,000,000.00").press("Demand assessments…").press("Preview")
        desk.sees("Demands EUR 600,000,000.00 (600m) from 30 members", "That is what is needed.")
        desk.confirm().sees("0 of 30 have paid")

        late = members["M04"]
        late.page.reload()
        # 20m, and 100m ÷ 3,100m of 50m for not bidding.
        late.sees("EUR 21,612,903.23 (21.6m) in all").check_page().press("Penalty in default D1")
        late.check_page().press("Object to line 1").type(Reason="Our line was down.").book()
        desk.sees("Our line was down.").check_page().press("Answer…")
        desk.type(Answer="The rule knows no excuse.").book()
        late.page.reload()
        late.sees("The rule knows no excuse.")
        with late.page.expect_download() as download:
            late.press("Download to file it")
        assert "M04 (invented)" in Path(download.value.path()).read_text()

        desk.press("Record payments…").press("Tick all").book().sees("30 of 30 have paid")
        desk.press("Realise…").confirm().press("Finalise…").confirm()
        desk.press("Mark several done…").check_page()
        for box in desk.page.locator("[name^='evidence.']").all():
            box.fill("Sent")
        desk.book().press("Record a recovery…").type(Amount="315m").book().check_page()
        expect(desk.page.locator("textarea")).to_have_count(0)
    print(f"The desk took {desk.clicks} clicks.")
    assert desk.clicks <= 80
    with Ledger.open("tailrace.db") as ledger:
        assert ledger.verify().fault is None
        assert [entry.actor for entry in ledger.log(command="bid").entries] == [
            f"{name}-1" for name in BIDDERS[:3]
        ]
        # Paragraph 16 took 29 × 20m and the house's 30m. M04 paid under 15, so it must wait.
        parties = ledger.waterfall("D1").parties
        assert (parties["M07"].realised, parties["M04"].repaid) == (m(120), 0)
        assert abs(parties["M07"].repaid - m(315) * 20 / 610) < m("0.00000001")


def test_the_demo_opens_on_a_drill_whose_every_page_is_accessible():
    command = [*forked.tailrace(), "demo", "--serve", "--port", "0"]
    with (
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process,
        chromium() as browser,
    ):
        try:
            said = "".join(process.stderr.readline() for _ in range(7))
            url, tokens = said.split()[2].rstrip("/"), re.findall(r"tr_[\w-]+", said)
            desk, member, auditor, approver = (
                Person(browser, url, token, viewport=PHONE) for token in tokens
            )
            member.sees("You must bid in auction A2", "An offer from hedging auction H1")
            member.press("Accept…").sees("the house pays HAZEL EUR 6,200,000.00").check_page()
            assert member.page.get_by_role("button", name="6,200,000.00").bounding_box()["y"] < 700
            member.confirm().sees("It took 2 units").press("To the inbox").press("Bid in A2…")
            member.type(Unit_EUR="1,500").press("Preview")
            expect(member.page.get_by_label("Unit EUR")).to_be_focused()
            member.check_page()
            auditor.press("Default D1").sees("5 of 8 have bid")
            expect(auditor.page.locator("main .button, main button")).to_have_count(0)
            desk.press("Default D1").press("Skip to the deadline").confirm()
            desk.press("State the loss…").type(PFI01="3bn").press("Preview")
            desk.press("Propose for approval").sees("demo-operator has proposed it").check_page()
            approver.press("Proposals").press(re.compile(r"Proposal P\d")).press("Approve and book")
            desk.sees("approved by demo-approver").press("Realise…").press("Propose for approval")
            approver.press("The desk of D1").press("See proposal").check_page().press("Approve")
            approver.sees("Booked", "Default D1: ALDER")
            for person, paths in ((desk, STAFF_PAGES), (member, MEMBERS_PAGES)):
                for path in paths.split():
                    assert person.page.goto(f"{url}/{path}").ok
                    person.check_page()
        finally:
            process.terminate()


STAFF_PAGES = """
    fund book book/record_investment_loss upload tokens what-if?member=BIRCH&losses.PFI01=2bn
    default/D1 story/D1 explain/D1?party=BIRCH auction/A2 auction/H1 statement/BIRCH history period
    committees losses disclosure demand-needed/D1 stress thresholds?member=BIRCH log entry/2 diff
    fund?position=250 verify export work api/report/D1 book/reverse/2 proposals access
    book/require_approval
"""
MEMBERS_PAGES = "fund default/D1 auction/A2 notices/HAZEL proofs/HAZEL"
