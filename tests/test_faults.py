"""An acknowledged command is never lost, and none is half applied. With real processes."""

import random
import resource
import socket
import subprocess
import threading
import time
from collections import Counter
from contextlib import contextmanager, suppress
from pathlib import Path

import forked
import pytest
from postgres import Server
from pydantic import BaseModel
from support import CASES, TAILRACE, Desk, case, database, m

from tailrace import Damaged, Ledger

# Books pairs of payments, one pair a file, and prints each acknowledgement.
WRITER = """
import sys
from tailrace import Ledger
from tailrace.application import cache
cache.SEGMENT_EVENTS = 8
with Ledger.open(sys.argv[1]) as ledger:
    for name in sys.argv[2:]:
        pair = [{"command": "pay_contribution", "member": member, "amount": 1, "id": name + member}
                for member in ("BIRCH", "DOGWOOD")]
        print(name, ledger.apply(pair).applied, flush=True)
"""
pytestmark = pytest.mark.usefixtures("short_segments")


def writer(address, names):
    command = [forked.python(), "-c", WRITER, address, *names]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def funded(address):
    with Ledger.open(address) as ledger:
        Desk(ledger).fund()
    return address


def booked(address):
    """The names of the pairs in the log, after checking that each is there whole, and once."""
    with Ledger.open(address) as ledger:
        assert ledger.verify().fault is None
        ids = [entry.command["id"] for entry in ledger.log().entries if "id" in entry.command]
        members = ledger.balances().members
    names = [key.removesuffix("BIRCH") for key in ids[::2]]
    assert ids[1::2] == [f"{name}DOGWOOD" for name in names]
    assert members["BIRCH"].excess == members["DOGWOOD"].excess == len(set(names)) == len(names)
    return set(names)


def test_eight_racing_writers_with_duplicates_among_them(address):
    funded(address)
    lists = [[name for n in range(8) for name in (f"own{w}-{n}", f"shared{n}")] for w in range(8)]
    applied = Counter()
    for process in [writer(address, names) for names in lists]:
        for line in process.communicate()[0].splitlines():
            applied[line.split()[0]] += int(line.split()[1])
        assert process.returncode == 0
    assert applied == dict.fromkeys({name for names in lists for name in names}, 2)
    assert booked(address) == set(applied)


def test_racing_writers_create_one_sqlite_ledger():
    command = [*forked.tailrace(), "apply", CASES / "auctions.json"]
    racing = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(4)]
    said = sorted(process.communicate()[0].split()[1] for process in racing)
    assert said == ["0", "0", "0", str(len(case("auctions")))]


def test_sigkill_at_random_points(address):
    funded(address)
    chance, acknowledged = random.Random(1), set()
    for attempt in range(6):
        process = writer(address, [f"k{attempt}-{n}" for n in range(2000)])
        first = process.stdout.readline()
        time.sleep(chance.uniform(0, 0.08))
        process.kill()
        acknowledged |= {line.split()[0] for line in [first, *process.stdout]}
        process.wait()
    assert acknowledged <= booked(address)


def test_a_postgresql_crash_and_restart():
    names = [f"r{n}" for n in range(60)]
    with Server.running() as server:
        address = funded(server.new_ledger())
        process = writer(address, names)
        first = [process.stdout.readline() for _ in range(5)]
        server.stop()
        server.start()
        acknowledged = {line.split()[0] for line in [*first, *process.stdout]}
        # A writer that met the outage while reading says so and stops. It can simply run again.
        process.wait()
        assert acknowledged <= booked(address)
        assert writer(address, names).communicate()[0].count("\n") == len(names)
        assert booked(address) == set(names)


@contextmanager
def dropping_the_answer_to(marker, port):
    """A relay to the server that passes on one write, then hangs up before the answer."""
    dropped = threading.Event()
    listener = socket.create_server(("127.0.0.1", 0))

    def pump(source, target, cut, upstream):
        with suppress(OSError), source, target:
            while data := source.recv(65536):
                if upstream and marker in data and not dropped.is_set():
                    cut.set()
                if not upstream and cut.is_set() and b"COMMIT" in data:
                    dropped.set()
                    break
                target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)

    def accept():
        with suppress(OSError):
            while True:
                client, cut = listener.accept()[0], threading.Event()
                server = socket.create_connection(("127.0.0.1", port))
                for ends in ((client, server, cut, True), (server, client, cut, False)):
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    with listener:
        yield listener.getsockname()[1]
        listener.shutdown(socket.SHUT_RDWR)
    assert dropped.is_set()


def test_a_lost_acknowledgement_books_once_even_without_an_id(postgres):
    address = funded(postgres.new_ledger())
    with dropping_the_answer_to(b"fund.contribution_paid", postgres.port) as port:
        relayed = address.replace(str(postgres.port), str(port)) + "?sslmode=disable"
        with Ledger.open(relayed) as ledger:
            result = ledger.apply([{"command": "pay_contribution", "member": "BIRCH", "amount": 7}])
    with Ledger.open(address) as ledger:
        assert (result.applied, ledger.balances().members["BIRCH"].excess) == (1, 7)


def test_a_writer_that_dies_between_commit_and_answer_can_run_again(address):
    funded(address)
    dying = "import os\nprint = lambda *_, **__: os._exit(9)\n" + WRITER
    assert subprocess.run([forked.python(), "-c", dying, address, "x"]).returncode == 9
    assert writer(address, ["x"]).communicate()[0] == "x 0\n"
    assert booked(address) == {"x"}


def test_a_full_disk_books_nothing():
    funded("tailrace.db")
    payment = '{"command": "pay_contribution", "member": "BIRCH", "amount": 1}\n'
    Path("many.jsonl").write_text(payment * 2000)
    done = subprocess.run(
        [*TAILRACE, "apply", "many.jsonl"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)),
    )
    assert (done.returncode, done.stdout) == (3, "")
    assert done.stderr.startswith("Error: cannot use tailrace.db")
    assert booked("tailrace.db") == set()


def test_a_write_that_postgresql_fails_half_way_books_nothing(postgres, cli):
    address = funded(postgres.new_ledger())
    with database(address) as sql:
        sql(
            "CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS "
            "$$ BEGIN RAISE disk_full USING MESSAGE = 'no space left'; END $$; "
            "CREATE TRIGGER full_disk BEFORE INSERT ON tailrace_events FOR EACH ROW "
            "WHEN (NEW.topic = 'default.terminated.v1') EXECUTE FUNCTION full_disk()"
        )
    before = cli.json("balances", "--ledger", address)
    result = cli(
        "book", "terminate", "default=D", "member=ALDER", "groups=[IRS]", "--ledger", address
    )
    assert (result.status, "no space left" in result.err) == (3, True)
    assert cli.json("balances", "--ledger", address) == before


def event_classes(topic, base=BaseModel):
    """Found by topic, which unlike a module's path never changes."""
    for kind in base.__subclasses__():
        if str(vars(kind).get("topic")).startswith(topic):
            yield kind
        yield from event_classes(topic, kind)


@pytest.mark.parametrize(
    ("taken", "paid", "says"),
    [
        (70_000_000_01, 70_000_000_01, "overdraws pot:CEDAR"),
        (10_000_000_00, 10_000_000_01, "does not balance"),
        (10_000_000_00, 9_999_999_99, "does not balance"),
    ],
    ids=["a cent overdrawn", "a cent made", "a cent lost"],
)
def test_a_fault_in_a_rule_books_nothing(desk, monkeypatch, taken, paid, says):
    """No input gets a sound rule to post wrongly, so the fault is planted. CEDAR holds 70m."""

    def faulty(event, *, postings, **fields):
        wrong = {account: -taken if cents < 0 else paid for account, cents in postings.items()}
        BaseModel.__init__(event, postings=wrong, **fields)

    commands = [
        {"command": "pay_contribution", "member": "BIRCH", "amount": m(1)},
        {"command": "release_excess", "member": "CEDAR", "amount": m(10)},
    ]
    before = desk.ledger.balances()
    with monkeypatch.context() as patch:
        for kind in event_classes("fund.excess_released."):
            patch.setattr(kind, "__init__", faulty)
        with pytest.raises(Damaged, match=f"postings fault: .* {says}"):
            desk.ledger.apply(commands)
    with Ledger.open("tailrace.db") as reopened:
        assert reopened.balances() == desk.ledger.balances() == before
    assert desk.ledger.apply(commands).applied == 2
    assert (desk.holds("BIRCH"), desk.holds("CEDAR")) == ((m(100), m(1)), (m(60), 0))


def test_a_server_that_never_answers_gives_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("tailrace.adapters.stores.postgres.address.CONNECT_SECONDS", 2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        result = cli("balances", "--ledger", f"postgresql://127.0.0.1:{silent.getsockname()[1]}/x")
    assert (result.status, "timeout" in result.err) == (3, True)
