"""One contract for both stores, then what is particular to each."""

import os
import sqlite3
import subprocess
import sys
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import forked
import psycopg
import pytest
from postgres import PASSWORD, Server, free_port
from support import CASES, Desk, case, database, m, unguarded

from tailrace import Ledger, StoreUnavailable
from tailrace.adapters.files.keys import generate
from tailrace.adapters.stores.choice import open_store
from tailrace.adapters.stores.sqlite import file_uri
from tailrace.application.store import Conflict

CASE = CASES / "auctions.json"


@pytest.fixture
def store(address):
    with closing(open_store(address)) as opened:
        opened.append([(1, "a", "é".encode()), (2, "b", b"\x00\xff")])
        yield opened


def test_rows_come_back_as_written_in_pages(store):
    store.append([(n, "c", b"") for n in range(3, 8)])
    assert list(store.read(0, 2)) == [(1, "a", "é".encode()), (2, "b", b"\x00\xff")]
    assert [row[0] for row in store.read(1, page=2)] == [2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize("positions", [[2], [4], [3, 5], [3, 3], [0]], ids=str)
def test_a_taken_position_or_a_gap_writes_nothing(store, positions):
    with pytest.raises(Conflict):
        store.append([(n, "c", b"") for n in positions])
    assert len(list(store.read())) == 2


def test_the_log_is_append_only_even_to_plain_sql(store, address):
    statements = ["UPDATE tailrace_events SET topic = 'x'", "DELETE FROM tailrace_events"]
    if address.startswith("postgresql"):
        statements.append("TRUNCATE tailrace_events")
    else:
        statements.append("INSERT OR REPLACE INTO tailrace_events VALUES ('ledger', 2, 'x', '')")
    with database(address) as sql:
        for statement in statements:
            with pytest.raises((sqlite3.Error, psycopg.Error), match="append-only"):
                sql(statement)
    assert [row[1] for row in store.read()] == ["a", "b"]


@pytest.mark.usefixtures("short_segments")
@pytest.mark.parametrize("how", ["DELETE FROM", "DROP TABLE"])
def test_deleting_the_cache_changes_no_answer_even_under_a_running_process(address, how):
    def answers(ledger):
        return ledger.explain("D1"), ledger.statement("BIRCH"), ledger.balances(position=25)

    with Ledger.open(address) as running, database(address) as sql:
        running.apply(case("auctions"))
        before, count = answers(running), sql("SELECT count(*) FROM tailrace_snapshots").fetchone()
        sql(f"{how} tailrace_snapshots")
        assert running.apply(case("auctions")).applied == 0
        assert answers(running) == before
        with Ledger.open(address, read_only=True) as fresh:
            assert answers(fresh) == before
        running.rebuild()
        assert sql("SELECT count(*) FROM tailrace_snapshots").fetchone() == count > (0,)


def test_two_open_ledgers_follow_each_other_and_threads_share_one(address):
    payment = [{"command": "pay_contribution", "member": "BIRCH", "amount": m(1)}]
    with Ledger.open(address) as one, Ledger.open(address) as other:
        one.apply(case("restated-loss"))
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda ledger: ledger.apply(payment), [one, other] * 10))
        assert one.balances().members["BIRCH"].excess == m(20)
        assert one.balances() == other.balances()


def test_a_locked_store_gives_a_clear_error(address, monkeypatch):
    monkeypatch.setattr("tailrace.adapters.stores.database.LOCK_SECONDS", 1)
    with database(address) as sql, Ledger.open(address) as ledger:
        if address.startswith("postgresql"):
            sql("BEGIN; LOCK TABLE tailrace_events IN EXCLUSIVE MODE")
        else:
            sql("BEGIN IMMEDIATE")
        with pytest.raises(StoreUnavailable, match="stayed locked"):
            ledger.apply(case("auctions"))
        sql("ROLLBACK")
        assert ledger.apply(case("auctions")).skipped == 0


@pytest.mark.synced
def test_sqlite_syncs_every_commit():
    with closing(open_store("ledger.db")) as store:
        store.initialise()
        store.append([(1, "a", b"")])
        assert store.database.read("PRAGMA synchronous") == [(2,)]
        assert store.database.read("PRAGMA fullfsync") == [(1,)]


def test_a_backup_of_a_live_sqlite_file_is_read_without_touching_it(ledger, cli):
    position = ledger.apply(case("auctions")).position
    Path("audit").mkdir()
    with database("tailrace.db") as sql:
        sql("VACUUM INTO 'audit/copy.db'")
    before = Path("audit/copy.db").read_bytes()
    assert cli.json("verify", "--ledger", "audit/copy.db")["position"] == position
    assert [path.read_bytes() for path in Path("audit").iterdir()] == [before]


def test_postgresql_needs_init_and_init_may_race(postgres, cli):
    url = postgres.new_database()
    result = cli("apply", CASE, "--ledger", url)
    assert (result.status, "tailrace init" in result.err) == (3, True)
    racing = [subprocess.Popen([*forked.tailrace(), "init", "--ledger", url]) for _ in range(3)]
    assert [process.wait() for process in racing] == [0, 0, 0]
    assert cli.json("apply", CASE, "--ledger", url)["skipped"] == 0


@pytest.mark.usefixtures("short_segments")
def test_the_documented_roles_are_enough(postgres, cli):
    url, suffix = postgres.new_ledger(), uuid.uuid4().hex
    with database(url) as sql:
        for role, rights in (("writer", "SELECT, INSERT"), ("reader", "SELECT")):
            sql(f"CREATE ROLE {role}{suffix} LOGIN PASSWORD '{PASSWORD}'")
            sql(f"GRANT {rights} ON ALL TABLES IN SCHEMA public TO {role}{suffix}")
    writer, reader = (
        url.replace("//postgres:", f"//{role}{suffix}:") for role in ("writer", "reader")
    )
    cli.ok("apply", CASE, "--ledger", writer)
    assert cli.json("verify", "--ledger", reader)["snapshots"] > 0
    assert cli.json("explain", "D1", "--ledger", reader)["items"]
    result = cli("book", "recover", "default=D1", "amount=1", "--ledger", reader)
    assert (result.status, "permission denied" in result.err) == (3, True)


def test_queries_work_on_a_read_replica(cli):
    with Server.running() as postgres, postgres.replica() as standby:
        url = postgres.url("postgres")
        cli.ok("init", "--ledger", url)
        cli.ok("apply", CASE, "--ledger", url)
        replica = url.replace(str(postgres.port), str(standby.port))
        position = cli.json("book", "recover", "default=D1", "amount=1", "--ledger", url)[
            "position"
        ]
        for _ in range(100):
            if f"position {position}," in cli("balances", "--ledger", replica).out:
                break
            time.sleep(0.1)
        assert cli.json("waterfall", "D1", "--ledger", replica)["recovered"] == "1.00"
        assert cli.json("verify", "--ledger", replica)["ok"]
        assert (
            "read-only" in cli("book", "recover", "default=D1", "amount=1", "--ledger", replica).err
        )


def test_sockets_sslmode_and_the_pg_variables_work(postgres, cli, monkeypatch):
    url = postgres.new_ledger()
    cli.ok("apply", CASE, "--ledger", f"{url}?sslmode=disable")
    assert "SSL" in cli("balances", "--ledger", f"{url}?sslmode=require").err
    for name, value in {
        "PGUSER": "postgres",
        "PGPASSWORD": PASSWORD,
        "PGPORT": postgres.port,
    }.items():
        monkeypatch.setitem(os.environ, name, str(value))
    socket = f"postgresql:///{url.rpartition('/')[2]}?host={postgres.home}"
    assert cli.json("balances", "--ledger", socket)["members"]


def test_a_password_is_never_printed(postgres, cli):
    closed = f"127.0.0.1:{free_port()}"
    for url in (
        f"postgresql://postgres:Wrong%40pw77@127.0.0.1:{postgres.port}/postgres",
        f"postgresql://postgres:pw77@{closed}/ledger",
        f"postgresql://{closed}/ledger?password=pw77",
        f"postgresql://postgres:pw77@{closed}/ledger?bogus=1",
        f"postgresql://postgres:pw77%zz@{closed}/ledger",
        f"postgresql://{closed}/ledger?password=ab&pw77",
        f"postgresql://{closed}/ledger?password=ab&cd=pw77",
        f"postgresql://{closed}/ledger?Password=pw77",
        f"postgresql:/postgres:pw77@{closed}/ledger",
        "host=127.0.0.1 password = pw77",
        f"mysql://postgres:pw77@{closed}/ledger",
    ):
        result = cli("balances", "--ledger", url)
        assert result.status in (2, 3)
        assert "pw77" not in result.out + result.err


def test_a_running_process_notices_that_the_log_went_back(address):
    wire = [{"command": "recover", "default": "D1", "amount": 5, "id": "wire"}]
    with Ledger.open(address) as running:
        before = running.apply(case("auctions")).position
        running.apply(wire)
        with unguarded(address) as sql:  # As after a failover to a replica that lagged.
            sql("DELETE FROM tailrace_events WHERE originator_version > ?", before)
        assert running.waterfall("D1").recovered == 0
        assert running.apply(wire).applied == 1


def test_a_reader_that_cannot_write_to_the_folder_still_sees_new_entries(monkeypatch):
    with Ledger.open("l.db") as writer:
        writer.apply(case("auctions"))
    with Ledger.open("l.db", read_only=True) as reader:
        with monkeypatch.context() as patch:  # Tests may run as root, who can write anywhere.
            patch.setattr("os.access", lambda *_: False)
            assert reader.waterfall("D1").recovered == 0
        with Ledger.open("l.db") as writer:
            writer.apply([{"command": "recover", "default": "D1", "amount": 5}])
        assert reader.waterfall("D1").recovered == 5


@pytest.mark.parametrize("verb", ["verify", "restore", "export", "balances", "init", "fork a.db"])
def test_a_url_in_the_wrong_place_is_not_quoted_back(cli, verb):
    result = cli(*verb.split(), "postgresql://postgres:pw77@127.0.0.1/ledger")
    assert (result.status, "pw77" in result.err, "--ledger" in result.err) == (2, False, True)


@pytest.mark.usefixtures("short_segments")
def test_a_latin1_database_holds_any_id(postgres, cli):
    url, name = postgres.new_ledger("ENCODING 'LATIN1' TEMPLATE template0"), "株式\\u0041É"
    with Ledger.open(url) as ledger:
        Desk(ledger).fund().member(name, 7, IRS=7).member("ELM", 1, IRS=1).member("FIR", 1, IRS=1)
        position = ledger.rebuild().position
    assert cli.json("verify", "--ledger", url)["snapshots"] == (position - 1) // 8
    assert len(cli.json("statement", name, "--ledger", url)["movements"]) == 1


@pytest.mark.usefixtures("short_segments")
def test_snapshots_that_cannot_be_stored_fail_a_rebuild_and_show_on_a_booking(postgres, cli):
    url = postgres.new_ledger()
    with database(url) as sql:
        sql(
            "CREATE TRIGGER no_room BEFORE INSERT ON tailrace_snapshots "
            "EXECUTE FUNCTION tailrace_refuse()"
        )
    assert "could not be stored" in cli.json("apply", CASE, "--ledger", url)["notices"][-1]
    result = cli("rebuild", "--ledger", url)
    assert (result.status, "were not stored" in result.err) == (3, True)


def test_threads_book_while_others_make_checkpoints_and_run_init(address):
    generate("house")
    payment = {"command": "pay_contribution", "member": "BIRCH", "amount": 1}
    with Ledger.open(address) as ledger, ThreadPoolExecutor(6) as pool:
        Desk(ledger).fund()
        jobs = [lambda: ledger.apply(payment), lambda: ledger.checkpoint("house.key"), ledger.init]
        list(pool.map(lambda job: job(), jobs * 30))
        assert ledger.balances().members["BIRCH"].excess == 30


@pytest.fixture
def shared_folder():
    """One that anyone may write to. The tests' own folders are private."""
    if os.geteuid() != 0:
        pytest.skip("only root can act as another user")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o1777)
        yield Path(folder)


def guest(address):
    """Another user's process, which has the ledger open until its input ends."""
    script = """
import os, sys
from tailrace import Ledger
with Ledger.open("warm-up.db", read_only=True) as ledger:
    ledger.verify()  # So that all is imported while the code can still be read.
os.setgid(65534); os.setuid(65534)
with Ledger.open(sys.argv[1], read_only=True) as ledger:
    for line in sys.stdin:
        print(ledger.head().position, ledger.verify().position, flush=True)
"""
    with Ledger.open("warm-up.db") as ledger:
        ledger.apply(case("auctions"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", script, address], text=True, bufsize=1, **pipes)


def positions_seen_by(process):
    process.stdin.write("\n")
    return {*map(int, process.stdout.readline().split())}


def test_a_link_in_a_closed_folder_shows_the_latest_entries_of_a_live_ledger(shared_folder):
    (shared_folder / "links").mkdir(mode=0o755)
    (shared_folder / "links/l.db").symlink_to(shared_folder / "l.db")
    with Ledger.open(shared_folder / "l.db") as live:
        position = live.apply(case("auctions")).position
        with guest(shared_folder / "links/l.db") as process:
            assert positions_seen_by(process) == {position}


def test_a_guest_leaves_no_side_files_that_would_lock_the_owner_out(shared_folder):
    with Ledger.open(shared_folder / "l.db") as owner:
        position = owner.apply(case("auctions")).position
    with guest(shared_folder / "l.db") as process:
        assert positions_seen_by(process) == {position}
        assert [path.name for path in shared_folder.iterdir()] == ["l.db"]
        with Ledger.open(shared_folder / "l.db") as owner:
            position = owner.apply({"command": "recover", "default": "D1", "amount": 1}).position
            assert positions_seen_by(process) == {position}
    assert {path.stat().st_uid for path in shared_folder.iterdir()} == {0}


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\a b.db"), "file:////server/share/a%20b.db"),
        (PureWindowsPath(r"C:\books\l.db"), "file:///C:/books/l.db"),
        (PurePosixPath("/books/50%?#.db"), "file:///books/50%25%3F%23.db"),
    ],
)
def test_a_path_becomes_a_uri_without_a_host(path, uri):
    assert file_uri(path) == uri


def test_a_restored_log_has_the_statistics_that_paging_needs(postgres, desk):
    desk.ledger.export("log.jsonl")
    with Ledger.open(address := postgres.new_ledger()) as restored:
        restored.restore("log.jsonl")
    with database(address) as sql:
        known = sql("SELECT attname FROM pg_stats WHERE tablename = 'tailrace_events'").fetchall()
    assert ("originator_id",) in known
