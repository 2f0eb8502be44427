"""Following the log: by position, over HTTP, and as an eventsourcing application."""

import json
import subprocess
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest
from eventsourcing.popo import POPOTrackingRecorder
from eventsourcing.projection import Projection, ProjectionRunner
from eventsourcing.system import Follower
from served import client, prepare, serving
from support import TAILRACE, Desk, case, m, unguarded

from tailrace import Ledger, LedgerApplication, LedgerEvent, StoreUnavailable

pytestmark = pytest.mark.usefixtures("short_segments")
PAYMENT = {"command": "pay_contribution", "member": "BIRCH", "amount": m(1)}


def test_pages_of_the_feed_give_each_entry_once_in_the_order_of_the_log(address, cli):
    with Ledger.open(address) as ledger:
        end = ledger.apply(case("auctions")).position
    seen, after = [], 0
    while (page := cli.json("log", "--after", after, "--limit", 7, "--ledger", address))["entries"]:
        seen, after = (
            seen + [entry["command"]["command"] for entry in page["entries"]],
            page["after"],
        )
    assert (seen, after) == ([command["command"] for command in case("auctions")], end)
    assert cli.json("log", "--after", 0, "--actor", "nobody", "--ledger", address)["after"] == end
    assert cli("log", "--after", end + 1, "--ledger", address).status == 2


def test_follow_prints_each_new_entry_and_ends_when_its_reader_leaves(desk):
    start = desk.position
    command = [*TAILRACE, "log", "--after", str(start), "--member", "BIRCH", "--follow", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            for number in range(3):
                desk.ledger.apply([PAYMENT | {"member": "CEDAR"}, PAYMENT])
                assert json.loads(process.stdout.readline())["position"] == start + 4 * number + 3
            process.stdout.close()
            desk.ledger.apply(PAYMENT)
            assert process.wait(60) == 0
        finally:
            process.kill()


def test_a_follower_is_told_when_the_log_has_lost_what_it_was_given(desk):
    entries = desk.ledger.follow(desk.position)
    desk.ledger.apply(PAYMENT)
    next(entries)
    with unguarded("tailrace.db") as sql:
        sql("DELETE FROM tailrace_events WHERE originator_version > ?", desk.position)
    desk.ledger.apply([PAYMENT, PAYMENT])
    with pytest.raises(StoreUnavailable, match="no longer holds"):
        next(entries)


def test_over_http_a_request_waits_for_news():
    tokens = prepare("l.db")
    with (
        serving("l.db") as url,
        client(url, tokens["auditor"]) as web,
        Ledger.open("l.db") as ledger,
    ):
        end = ledger.head().position
        assert web.get("/api/log", params={"after": end}).json()["entries"] == []
        with ThreadPoolExecutor() as pool:
            waiting = pool.submit(web.get, "/api/log", params={"after": end, "wait": 30})
            assert web.get("/api/health").status_code == 200 and not waiting.done()
            ledger.apply(PAYMENT)
            page = waiting.result().json()
        assert ([entry["position"] for entry in page["entries"]], page["after"]) == (
            [end + 1],
            end + 2,
        )
        assert [e.position for e in islice(ledger.follow(end), 1)] == [end + 1]


def test_a_stock_follower_that_sums_postings_needs_nothing_for_a_reversal(address):
    class Sums(Follower):
        balances = Counter()  # noqa: RUF012

        def policy(self, event, processing_event):
            assert isinstance(event, LedgerEvent)
            self.balances.update(event.event.get("postings", {}))

    with Ledger.open(address) as ledger:
        Desk(ledger).fund()
        follower = Sums()
        follower.follow("tailrace", ledger.notification_log)
        for command, millions in [
            (PAYMENT | {"id": "wire"}, 101),
            ({"command": "reverse", "entry_id": "wire", "reason": "Not ours"}, 100),
        ]:
            position = ledger.apply(command).position
            follower.pull_and_process("tailrace")
            assert follower.balances["pot:BIRCH"] == millions * 10**8
            assert follower.recorder.max_tracking_id("tailrace") == position


def test_a_projection_runner_subscribes_to_some_topics(address):
    payers = []

    class Payers(Projection):
        topics = ("fund.contribution_paid.v1",)

        def process_event(self, event, tracking):
            payers.append(event.event["member"])
            self.view.insert_tracking(tracking)

    with Ledger.open(address) as ledger:
        Desk(ledger).fund()
        with ProjectionRunner(
            application_class=LedgerApplication,
            projection_class=Payers,
            view_class=POPOTrackingRecorder,
            env={"TAILRACE_LEDGER": address},
        ) as runner:
            runner.wait(ledger.apply(PAYMENT).position, timeout=60)
    assert payers == ["ALDER", "BIRCH", "CEDAR", "DOGWOOD", "BIRCH"]
