"""A default's demands and repayments, through a bank that we did not write, on loopback."""

import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from banking import HOUSE, IBANS, OPENING, demanded, iban_of, open_items, owes, schema
from lxml import etree
from postgres import free_port, until
from support import m


class Bank:
    def __init__(self, web, cli):
        self.web, self.cli, self.collected = web, cli, 0

    def call(self, path, method="POST", **given):
        answer = self.web.request(method, path, **given)
        assert answer.status_code in (200, 201, 202, 422), answer.text
        return answer.json()

    def credit(self, amount, **terms):
        self.call("/_mock/credits", json={"account": "CCP", "amount": int(amount * 100), **terms})

    def send(self, name):
        schema("pain.001.001.09").assertValid(etree.parse(name))
        self.call("/payments", content=Path(name).read_bytes())

    def on(self, day):
        """Imports all that the bank has sent by then."""
        self.call("/_mock/advance", params={"to": day})
        unmatched = []
        for message in self.call("/_mock/mailbox", "GET"):
            if message["account"] == "CCP" and not message["type"].startswith("pacs"):
                Path("bank.xml").write_text(message["body"])
                unmatched += self.cli.json("import", "statement", "bank.xml")["unmatched"]
        return unmatched


@pytest.fixture
def bank(cli):
    port = free_port()
    command = [sys.executable, "-m", "mockbank", "-q", "--port", str(port)]
    with (
        subprocess.Popen([*command, "--clock", "2025-03-04T09:00"]) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as web,
    ):

        def answers():
            try:
                return web.get("/_mock/health").is_success
            except httpx.TransportError:
                return False

        try:
            until(answers)
            account = {"id": "CCP", "name": "House", "iban": HOUSE, "balance": int(OPENING * 100)}
            (bank := Bank(web, cli)).call("/_mock/accounts", json=account)
            yield bank
        finally:
            process.terminate()


def test_a_part_payment_a_duplicate_and_a_return_reconcile_to_zero(desk, ledger, cli, bank):
    rf = demanded(desk)
    bank.credit(m(40), reference=rf["BIRCH"], debtor={"name": "Birch", "iban": IBANS["BIRCH"]})
    bank.credit(m(30), note=f"Assessment in your default D1 {rf['CEDAR']} with thanks", wrap=35)
    for _ in range(2):
        bank.credit(m(20), reference=rf["DOGWOOD"])
    [duplicate] = bank.on("2025-03-05")
    assert owes(ledger) == {"BIRCH": 20} and open_items(ledger) == [("unmatched", 20)]
    bank.credit(m(20), reference=rf["BIRCH"])
    assert bank.on("2025-03-06") == [] and owes(ledger) == {}

    # The duplicate goes back to DOGWOOD as excess. The estate pays 60m, which repays assessments.
    # Those leave the fund only once their period is closed.
    desk.on("2025-03-06").realise(default="D1").finalise(default="D1")
    cli.ok("assign", duplicate["line"], "DOGWOOD", "--as", "contribution")
    desk.on("2025-03-07").release_excess(member="DOGWOOD", amount=m(20))
    desk.on("2025-03-31").close_period()
    cli.ok("payments", "--output", "0.xml", "--on", "2025-03-31")
    bank.send("0.xml")
    assert bank.on("2025-04-03") == [] and open_items(ledger) == []
    bank.credit(m(60), note="First dividend of the estate")
    [dividend] = bank.on("2025-04-04")
    cli.ok("assign", dividend["line"], "D1", "--as", "recovery")
    repaid = {name: desk.charged(figure="repaid")[name] for name in IBANS}
    due = [("to_instruct", repaid[name]) for name in IBANS]
    assert min(repaid.values()) > 0 and [(k, round(n, 2)) for k, n in open_items(ledger)] == sorted(
        due
    )

    # BIRCH's account is closed, CEDAR's transfer comes back, and the file is sent twice.
    first = cli.json("payments", "--output", "1.xml", "--on", "2025-04-04")["payment_file"]
    closed = {"id": "BIRCH", "name": "Birch", "iban": IBANS["BIRCH"], "behaviour": "closed-account"}
    bank.call("/_mock/accounts", json=closed)
    returning = {"behaviour": "return-later", "parameters": {"end_to_end_id": f"{first}-2"}}
    bank.call("/_mock/accounts/CCP", "PATCH", json=returning)
    bank.send("1.xml"), bank.send("1.xml")
    assert bank.on("2025-04-10") == []
    assert [(one.kind, one.party) for one in ledger.reconcile().items] == [
        ("to_instruct", "BIRCH"),
        ("to_instruct", "CEDAR"),
    ]
    desk.on("2025-04-10").set_account(member="BIRCH", iban=iban_of(9))
    cli.ok("payments", "--output", "2.xml", "--on", "2025-04-10")
    bank.send("2.xml")
    assert bank.on("2025-04-11") == []

    found = cli.json("reconcile")
    assert (found["difference"], found["items"], found["reconciled"]) == ("0.00", [], True)
    at_the_bank = bank.call("/_mock/accounts/CCP", "GET")["balance"]
    assert ledger.reconcile().ledger * 100 == at_the_bank
    assert ledger.verify().faults == []
