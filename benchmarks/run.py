"""Measures each target against its yardstick within one run, and prints a Markdown table.

`make bench BENCH="--events 20000 100000 --stores sqlite"` makes a shorter run.
"""

import argparse
import random
import sys
import tempfile
from collections import deque
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import history
import imports
import stock
from postgres import Server
from support import DEMO, database
from timing import ms, process, report, seconds, seconds_and_mib, side_by_side, tailrace

from tailrace import Ledger
from tailrace.adapters.stores.choice import open_store
from tailrace.application import chain
from tailrace.application.stress import exact
from tailrace.domain.aggregates.fold import replay
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.revisions import stamp_of

IMPORTS = "import typer, eventsourcing.application, pydantic\nclass M(pydantic.BaseModel): x: int"


def note(message):
    print(message, file=sys.stderr, flush=True)


def replaying(name, address, spare):
    def rebuild():
        state = State()
        for entry in chain.entries(chain.checked(store.read(1), first)):
            replay(state, entry.outcome, stamp_of(entry))

    with closing(open_store(address)) as store, stock.application(spare) as app:
        first = chain.head_of(next(store.read(0, 1)))
        fund = stock.copy_events(store.read(), app)
        count = sum(1 for _ in store.read())
        ours, theirs = side_by_side(3, rebuild, lambda: app.repository.get(fund))
        rates = [f"{count / time:,.0f} events/s" for time in (ours, theirs)]
        report(f"Rebuild balances, {count:,} events, {name}", *rates, theirs / ours, at_least=2)
        with database(address) as sql:
            ours, raw = side_by_side(
                3,
                lambda: deque(chain.checked(store.read(), chain.EMPTY), 0),
                lambda: stock.hash_raw_rows(sql),
            )
        report(
            f"Check the chain, {count:,} events, {name}", ms(ours), ms(raw), ours / raw, at_most=2
        )


def verifying(name, small, large):
    counts = []
    for address in (small, large):
        with Ledger.open(address) as ledger:
            counts.append(ledger.head().position)
    # The machine's speed drifts, so the small ledger is timed before and after the large one.
    before, long, after = (seconds_and_mib("verify", "--ledger", a) for a in (small, large, small))
    runs = [((before[0] + after[0]) / 2, before[1]), long]
    each = [
        f"{time / count * 1e6:.0f} µs at {count:,}"
        for (time, _), count in zip(runs, counts, strict=True)
    ]
    growth = runs[1][0] / counts[1] / (runs[0][0] / counts[0])
    report(f"`verify`, time per event, {name}", each[1], each[0], growth, at_most=1.1)
    peaks = [f"{mib:.0f} MiB" for _, mib in runs]
    report(
        f"`verify`, peak memory, {name}", peaks[1], peaks[0], runs[1][1] / runs[0][1], at_most=1.5
    )


def cold_starts(name, demo, large):
    with Ledger.open(large) as ledger:
        middle = ledger.waterfall("D3").terminated_at.date().isoformat()
    past = (["--at", middle], ["--at", "2025-03-20"])
    for label, on_large, on_demo in [
        ("`balances`", ["balances"], ["balances"]),
        ("`balances --at`", ["balances", *past[0]], ["balances", *past[1]]),
        ("`waterfall`", ["waterfall", "D5"], ["waterfall", "D2"]),
        ("`waterfall --at`", ["waterfall", "D3", *past[0]], ["waterfall", "D2", *past[1]]),
        ("`status`", ["status"], ["status"]),
        ("`status --at`", ["status", *past[0]], ["status", *past[1]]),
        ("one command", *(["book", "recover", "default=D1", "amount=1"],) * 2),
    ]:
        slow, quick = side_by_side(
            9, tailrace(*on_large, "--ledger", large), tailrace(*on_demo, "--ledger", demo)
        )
        report(
            f"Cold start, {label}, {name}",
            ms(slow),
            f"{ms(quick)} on the demo",
            slow / quick,
            at_most=1.5,
        )


def one_command(name, address, spare):
    payment = [{"command": "pay_contribution", "member": "M0204", "amount": "1.00"}]
    with Ledger.open(address, actor="benchmark") as ledger, stock.application(spare) as app:
        ours, bare = side_by_side(1500, partial(ledger.apply, payment), stock.appender(app))
    report(f"One durable command, {name}", ms(ours), ms(bare), ours / bare, at_most=2)


def start_up(demo):
    ours, bare = side_by_side(15, tailrace("balances", "--ledger", demo), process("-c", IMPORTS))
    report("`tailrace balances`, whole process", ms(ours), ms(bare), ours / bare, at_most=2)


def many_members(folder):
    times = {}
    for members in (200, 2000) * 3:
        past = history.History(members)
        with tempfile.TemporaryDirectory(dir=folder) as own, Ledger.open(f"{own}/m.db") as ledger:
            ledger.apply([*past.opening(), *past.terminate("D")])
            for command in (
                past.at("realise", default="D"),
                past.at("recover", default="D", amount=3 * 10**9),
            ):
                times.setdefault((command["command"], members), []).append(
                    seconds(partial(ledger.apply, [command]))
                )
    for command in ("realise", "recover"):
        many, few = (sorted(times[command, members])[1] for members in (2000, 200))
        report(
            f"`{command}`, 2,000 members", ms(many), f"{ms(few)} with 200", many / few, at_most=12
        )


def stress(folder):
    past, chance = history.History(), random.Random(2)
    with Ledger.open(folder / "stress.db") as ledger:
        ledger.apply(list(past.opening()))
        with ledger._view() as view:
            fund = exact.fund_of(view.state, view.today)
    scenarios = [
        {
            member: {group: int(size * chance.uniform(-500, 4000)) for group, size in sizes.items()}
            for member, sizes in past.sizes.items()
        }
        for _ in range(50)
    ]
    rows = (
        f"S{number},{member},{group},{cents / 100:.2f}\n"
        for number, scenario in enumerate(scenarios)
        for member, losses in scenario.items()
        for group, cents in losses.items()
    )
    (folder / "stress.csv").write_text("scenario,member,group,loss\n" + "".join(rows))
    whole, mib = seconds_and_mib("stress", folder / "stress.csv", "--ledger", folder / "stress.db")
    sample = [(chance.choice(scenarios), chance.sample(sorted(past.sizes), 2)) for _ in range(40)]
    slow = seconds(lambda: [exact.run(fund, *case) for case in sample]) / len(sample)
    quick = whole / (50 * 19_900)
    measured = f"{quick * 1e6:.0f} µs a pair, {whole:.0f} s in all"
    report(
        "`tailrace stress`, whole process",
        measured,
        f"{ms(slow)} a pair",
        slow / quick,
        at_least=100,
    )
    report("`tailrace stress`, peak memory", f"{mib:.0f} MiB", "1 GiB", mib / 1024, at_most=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, nargs=2, default=[100_000, 1_000_000])
    parser.add_argument("--stores", nargs="+", default=["sqlite", "postgresql"])
    parser.add_argument("--only-imports", action="store_true")
    options = parser.parse_args()
    print("| Work | Measured | Yardstick | Ratio | Target | |\n|---|---|---|---|---|---|")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tailrace-bench-")))
        imports.measure(folder)
        if options.only_imports:
            return
        for size in ("demo", *options.events):
            note(f"Writing the ledger of size {size}")
            with Ledger.open(folder / f"{size}.db") as ledger:
                ledger.apply(DEMO) if size == "demo" else history.write(ledger, size)
                ledger.export(folder / f"{size}.jsonl")
        start_up(folder / "demo.db")
        for name in options.stores:
            server = stack.enter_context(Server.running()) if name == "postgresql" else None
            addresses, spares = [], []
            for size in ("demo", *options.events):
                spares.append(server.new_database() if server else str(folder / f"stock-{size}.db"))
                addresses.append(server.new_ledger() if server else str(folder / f"{size}.db"))
                if server:
                    note(f"Restoring the ledger of size {size} into PostgreSQL")
                    with Ledger.open(addresses[-1]) as ledger:
                        ledger.restore(folder / f"{size}.jsonl")
            demo, small, large = addresses
            replaying(name, small, spares[1])
            replaying(name, large, spares[2])
            verifying(name, small, large)
            cold_starts(name, demo, large)
            one_command(name, large, spares[0])
        many_members(folder)
        stress(folder)


if __name__ == "__main__":
    main()
