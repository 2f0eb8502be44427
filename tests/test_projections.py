"""The stored projections: right on both axes of time, never trusted when stale, and verified."""

import random
import uuid
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from player import Player
from postgres import PASSWORD, until
from served import client, serving
from support import CASES, Desk, case, database, m, standing
from tampering import DERIVED

from tailrace import Damaged, Ledger, Refused
from tailrace.application import chain
from tailrace.projections.layers import Layers
from tailrace.projections.log import LogFilter

pytestmark = pytest.mark.usefixtures("short_segments")
PAYMENT = {"command": "pay_contribution", "member": "BIRCH", "amount": 1}


def rows(address, statement, *values):
    with database(address) as sql:
        return sql(statement, *values).fetchall()


def progress(address):
    return rows(address, "SELECT log_position, projected_position FROM tailrace_progress")[0]


def as_stored(address, time):
    return time if address.startswith("postgresql") else f"{time:%Y-%m-%d %H:%M:%S.%f}"


def test_a_restated_payment_on_both_axes_of_time(address):
    """BIRCH holds its requirement of 100m. It pays 5m on 5 March, which on 1 April becomes 2m."""
    now = datetime(2025, 3, 10, tzinfo=UTC)
    with Ledger.open(address, clock=lambda: now) as ledger:
        Desk(ledger).fund()
        ledger.apply(PAYMENT | {"amount": m(5), "at": "2025-03-05T12:00", "id": "wire"})
        ledger.apply(PAYMENT | {"member": "CEDAR", "amount": m(1), "at": "2025-03-07T12:00"})
        now = datetime(2025, 4, 1, tzinfo=UTC)
        replacement = PAYMENT | {"amount": m(2)}
        ledger.apply(
            {"command": "restate", "entry_id": "wire", "reason": "Typo", "replacement": replacement}
        )

    def in_millions(day, known):
        known = as_stored(address, datetime(2025, *known, tzinfo=UTC))
        noon = as_stored(address, datetime(2025, 3, day, 12, tzinfo=UTC))
        [(pot,)] = rows(
            address,
            "SELECT sum(cents) FROM tailrace_postings WHERE account = 'pot:BIRCH' "
            "AND business_time <= ? AND recorded_time <= ?", noon, known,
        )  # fmt: skip
        [(excess,)] = rows(
            address,
            f"SELECT excess FROM tailrace_layers WHERE business_date <= '2025-03-0{day}' "
            "AND recorded_time <= ? ORDER BY business_date DESC, position DESC LIMIT 1", known,
        )  # fmt: skip
        return pot / 10**8, excess / 10**8

    # ALDER's 4m and CEDAR's 10m are excess from the start.
    assert [in_millions(day, (3, 31)) for day in (4, 6, 8)] == [(100, 14), (105, 19), (105, 20)]
    assert [in_millions(day, (4, 1)) for day in (4, 6, 8)] == [(100, 14), (102, 16), (102, 17)]
    birch = "SELECT cents FROM tailrace_{} WHERE account = 'pot:BIRCH' ORDER BY cents"
    assert rows(address, birch.format("balances")) == [(102 * 10**8,)]
    assert rows(address, birch.format("account_history")) == [(100 * 10**8,), (102 * 10**8,)]
    latest = "SELECT excess FROM tailrace_layer_history ORDER BY business_date DESC LIMIT 1"
    assert rows(address, latest) == [(17 * 10**8,)]
    assert rows(address, "SELECT command, member FROM tailrace_entries WHERE reverses > 0") == [
        ("restate", "BIRCH")
    ]


@pytest.mark.parametrize("seed", range(4))
def test_in_any_history_the_tables_and_the_filters_agree_with_the_log(seed, monkeypatch):
    monkeypatch.setattr("tailrace.application.cache.SEGMENT_EVENTS", 24)
    player, chance, ends = Player(seed), random.Random(seed), []
    with Ledger.open("l.db", actor="one", clock=lambda: datetime(2090, 1, 1, tzinfo=UTC)) as ledger:
        ledger.apply([command | {"at": player.now} for command in player.opening()])
        for _ in range(200):
            with ledger._reader.reading() as journal:
                command = player.next(journal.state(), journal.head.position)
            with suppress(Refused):
                ends.append(ledger.apply([command], actor=chance.choice(["one", "two"])).position)
        ledger.project()
        entries = list(chain.entries(ledger._store.read(1)))
        for _ in range(60):
            position = chance.choice(ends)
            day = chance.choice(entries).header.at.date() + timedelta(chance.randrange(3))
            found = rows(
                "l.db",
                f"SELECT {', '.join(Layers._fields)} FROM tailrace_layers WHERE business_date <= ? "
                "AND position <= ? ORDER BY business_date DESC, position DESC LIMIT 1",
                str(day), position,
            )  # fmt: skip
            balances = ledger.balances(at=day, position=position)
            assert found == [tuple(getattr(balances, layer) * 100 for layer in Layers._fields)]

            sample = chance.choice([entry for entry in standing(entries) if entry.events])
            aggregate = chance.choice(sample.events).aggregate
            given = {
                "aggregate": chance.choice([aggregate, *aggregate.split(":", 1)]),
                "member": chance.choice(ledger.known_ids()["member"]),
                "command": sample.header.command["command"],
                "actor": "two",
            }
            wanted = dict(chance.sample(sorted(given.items()), chance.randrange(3)))
            with ledger._view() as view:
                matches = LogFilter(**wanted).widened(view).matches
            matching = [e.position for e in entries if matches(e)]
            last = ledger.log(**wanted, limit=3, before=position + 1).entries
            first = ledger.log(**wanted, limit=3, after=position).entries
            assert [entry.position for entry in last] == [p for p in matching if p <= position][-3:]
            assert [entry.position for entry in first] == [p for p in matching if p > position][:3]
        assert ledger.verify().faults == []


def answers(ledger):
    return (
        ledger.explain("D1"),
        ledger.statement("BIRCH"),
        ledger.log(command="bid"),
        ledger.log(member="CEDAR", after=5),
        ledger.preview(case("auctions")).skipped,
    )


@pytest.mark.parametrize("how", ["DELETE FROM {}", "DROP TABLE {}", "lagging"])
def test_tables_that_are_gone_or_behind_change_no_answer(address, how):
    cascade = " CASCADE" * (address.startswith("postgresql") and "DROP" in how)
    with Ledger.open(address) as running:
        for command in case("auctions"):
            running.apply(command)
            running.project()
        before, position = answers(running), running.head().position
        for table in DERIVED[1:]:
            with database(address) as sql:
                if how == "lagging":
                    [(end,)] = sql("SELECT last_position FROM tailrace_entries WHERE position = 10")
                    sql("DELETE FROM tailrace_tracking WHERE notification_id > ?", end)
                    column = "notification_id" if table == "tracking" else "position"
                    sql(f"DELETE FROM tailrace_{table} WHERE {column} > ?", end)
                else:
                    sql(how.format(f"tailrace_{table}") + cascade)
            with Ledger.open(address, read_only=True) as fresh:
                assert answers(fresh) == answers(running) == before
            running.rebuild()
            assert progress(address) == (position, position)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE tailrace_entries SET actor = 'someone' WHERE position = 20",
        "UPDATE tailrace_entries SET business_time = recorded_time WHERE position = 20",
        "DELETE FROM tailrace_entries WHERE position = 20",
        "INSERT INTO tailrace_keys VALUES (20, 'id:invented')",
        "INSERT INTO tailrace_keys VALUES (9999, 'id:invented')",
        "UPDATE tailrace_postings SET cents = cents + 1 WHERE account = 'pot:CEDAR'",
        "UPDATE tailrace_layers SET ssitg = ssitg + 1",
        "DELETE FROM tailrace_layers",
        "DELETE FROM tailrace_tracking",
        "ALTER TABLE tailrace_tracking RENAME TO elsewhere",
        "UPDATE tailrace_tracking SET version = 99",
    ],
)
def test_verify_finds_any_change_to_a_table_and_rebuild_cures_it(address, statement):
    with Ledger.open(address) as ledger:
        position = ledger.apply(case("auctions")).position
        assert (ledger.verify().faults, ledger.verify().projected) == ([], position)
        with database(address) as sql:
            assert sql(statement).rowcount
        assert [fault.kind for fault in ledger.verify().faults] == ["projection"]
        ledger.rebuild()
        assert ledger.verify().faults == []


def test_a_command_line_and_a_server_leave_them_up_to_date(address, cli):
    cli.ok("apply", CASES / "auctions.json", "--ledger", address)
    position = cli.json("book", "recover", "default=D1", "amount=1", "--ledger", address)[
        "position"
    ]
    assert progress(address) == (position, position)
    token = cli.ok("token", "--role", "operator", "--ledger", address).strip()
    with serving(address) as url, client(url, token) as desk:
        position = desk.post("/api/commands", json=[PAYMENT]).json()["position"]
        assert until(lambda: progress(address) == (position, position))


def test_a_released_sqlite_ledger_gets_them_from_its_first_booking(release, cli):
    release.ok("apply", CASES / "auctions.json")
    before = Path("tailrace.db").read_bytes()
    assert cli.json("log", "--command", "terminate")["entries"][0]["command"]["member"] == "ALDER"
    assert (cli.json("verify")["projected"], Path("tailrace.db").read_bytes()) == (0, before)
    position = cli.json("book", "recover", "default=D1", "amount=1")["position"]
    assert (progress("tailrace.db"), cli.json("verify")["projected"]) == ((position,) * 2, position)


def test_a_released_postgresql_ledger_gets_them_from_its_owner_with_its_grants(
    release, postgres, cli
):
    url, role = postgres.new_database(), f"r{uuid.uuid4().hex}"
    release.ok("init", "--ledger", url)
    release.ok("apply", CASES / "auctions.json", "--ledger", url)
    with database(url) as sql:
        sql(f"CREATE ROLE {role} LOGIN PASSWORD '{PASSWORD}'")
        sql(f"GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA public TO {role}")
        sql(f"GRANT CREATE ON SCHEMA public TO {role}")
    writer = url.replace("//postgres:", f"//{role}:")
    recover = ("book", "recover", "default=D1", "amount=1", "--ledger", writer)
    assert "tailrace rebuild" in cli.json(*recover)["notices"][-1]
    assert cli.json("apply", CASES / "auctions.json", "--ledger", writer)["applied"] == 0
    cli.ok("rebuild", "--ledger", url)
    receipt = cli.json(*recover)
    assert (receipt["notices"], progress(writer)) == ([], (receipt["position"],) * 2)
    with database(url) as sql:
        sql("DROP TABLE tailrace_keys CASCADE")
        cli.ok("rebuild", "--ledger", url)
        assert (cli.json(*recover)["notices"], len({*progress(writer)})) == ([], 1)
        sql(f"REVOKE ALL ON tailrace_keys FROM {role}")
    assert [cli.json("verify", "--ledger", writer)[field] for field in ("ok", "projected")] == [
        True,
        0,
    ]
    assert cli.json("explain", "D1", "--ledger", writer) == cli.json(
        "explain", "D1", "--ledger", url
    )


@pytest.mark.parametrize(
    "statement",
    ["ALTER TABLE tailrace_entries ADD COLUMN x", "INSERT INTO tailrace_keys VALUES ('a', 'b')"],
)
def test_on_sqlite_a_table_of_another_shape_is_found_and_cured(ledger, statement):
    ledger.apply(case("auctions"))
    rows("tailrace.db", statement)
    assert ledger.verify().fault.kind == "projection"
    assert ledger.rebuild().position == ledger.verify().projected


def test_an_index_that_points_beside_an_entry_is_blamed_and_not_the_log(ledger):
    ledger.apply(case("auctions"))
    rows(
        "tailrace.db", "UPDATE tailrace_keys SET position = position + 1 WHERE key = 'party:BIRCH'"
    )
    with pytest.raises(Damaged, match=r"projection fault.*rebuild"):
        ledger.statement("BIRCH")
