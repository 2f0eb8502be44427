"""200 members bid through the console's forms, 20 at a time, on a server over the large ledger."""

import html
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from statistics import median

from served import client, server
from timing import ms, report, seconds

from tailrace import Ledger

AT_A_TIME = 20
SLOWEST_QUESTIONS = ["/api/verify", "/api/compare/D1?rulebook=2016", "/api/log?limit=10000"]


def _confirmation(page):
    form = re.search(r'<form class="preview".*?</form>', page, re.DOTALL)[0]
    found = re.findall(r'type="hidden" name="([^"]*)" value="([^"]*)"', form)
    return {name: html.unescape(value) for name, value in found} | {"confirm": "yes"}


class Auction:
    def __init__(self, web, tokens):
        self._web, self._tokens, self._round = web, tokens, 0

    def run(self, *, previews):
        """The time of all bids, and of the slowest. Each must be booked."""
        self._round += 1
        with ThreadPoolExecutor(AT_A_TIME) as pool:
            start = time.perf_counter()
            times = list(pool.map(self._by_form if previews else self._directly, self._tokens))
        return time.perf_counter() - start, max(times)

    def _bid(self, member):
        return {"auction": "B", "member": member, "unit": "EUR", "price": str(-self._round)}

    def _post(self, member, path, **content):
        headers = {"Authorization": f"Bearer {self._tokens[member]}"}
        return self._web.post(path, headers=headers, **content)

    def _directly(self, member):
        def book():
            answer = self._post(
                member, "/api/commands", json=[{"command": "bid", **self._bid(member)}]
            )
            assert answer.json()["applied"] == 1, answer.text

        return seconds(book)

    def _by_form(self, member):
        def book():
            shown = self._post(member, "/book/bid", data=self._bid(member))
            answer = self._post(member, "/book/bid", data=_confirmation(shown.text))
            assert answer.status_code == 303, answer.text

        return seconds(book)


@contextmanager
def _asking(url, token, question):
    """An auditor asks it again and again, and leaves when the block ends."""
    stop = threading.Event()

    def ask():
        while not stop.is_set():
            assert auditor.get(question).status_code in (200, 409)

    with client(url, token) as auditor, ThreadPoolExecutor(1) as pool:
        asked = pool.submit(ask)
        time.sleep(3)
        try:
            yield
        finally:
            stop.set()
            while not asked.done():
                for job in auditor.get("/api/work").json():
                    auditor.delete(f"/api/work/{job['id']}")
                time.sleep(0.1)
            asked.result()


def measure(name, address):
    with Ledger.open(address) as ledger:
        members = [m for m, held in ledger.balances().members.items() if held.standing == "active"]
        unit = {"unit": "EUR", "mid": 0, "initial_margin": 10**8, "mandatory": members}
        ledger.apply(
            {
                "command": "open_auction",
                "auction": "B",
                "default": "D5",
                "group": "G01",
                "units": [unit],
            }
        )
        tokens = {member: ledger.issue_token("member", member)[1] for member in members}
        auditor = ledger.issue_token("auditor")[1]
    with server(address) as process, client(process.url) as web:
        auction = Auction(web, tokens)
        auction.run(previews=True)  # It warms the server up.
        rounds = [[auction.run(previews=flag) for flag in (True, False)] for _ in range(3)]
        shown, plain = (median(run[0] for run in runs) for runs in zip(*rounds, strict=True))
        work = f"{len(members)} members preview and bid, {name}"
        report(work, ms(shown), f"{ms(plain)} without previews", shown / plain, at_most=3)
        quiet = median(previewed[1] for previewed, _ in rounds)
        for question in SLOWEST_QUESTIONS:
            with _asking(process.url, auditor, question):
                slowest = median(auction.run(previews=True)[1] for _ in range(3))
            work = f"The slowest bid beside `{question}`, {name}"
            report(work, ms(slowest), f"{ms(quiet)} when quiet", slowest / quiet, at_most=4)
