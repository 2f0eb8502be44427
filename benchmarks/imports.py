"""What importing a large table costs: the first time, again, and when it is refused."""

import random
import shutil
import zipfile
from datetime import timedelta
from statistics import median

import history
import xlsxwriter
from timing import ms, report, seconds_and_mib

from tailrace import Ledger

REFUSED = 2  # The exit status for bad input.
ROWS_A_MEMBER = 10


def tables(past):
    """Every row has a time of its own, which is the costliest case to recognise."""
    chance = random.Random(3)
    names = [*past.sizes] * ROWS_A_MEMBER
    times = [(past.now + timedelta(minutes=1 + n)).isoformat() for n in range(len(names))]
    rows = [
        (at, name, f"{chance.uniform(1e3, 1e5):.2f}", f"W{n}")
        for n, (at, name) in enumerate(zip(times, names, strict=True))
    ]
    yield "payments", "contributions", [("at", "member", "amount"), *(row[:3] for row in rows)]
    yield "payments with references", "contributions", [("at", "member", "amount", "ref"), *rows]
    yield "requirements", "requirements", [("at", "member", "G00"), *(row[:3] for row in rows)]


def as_text(rows):
    return "".join(",".join(row) + "\n" for row in rows)


def timed(folder, members):
    """By table: seconds and MiB of the first import, the second, and a refusal of unknown ids."""
    past, found = history.History(members), {}
    empty = folder / f"members-{members}.db"
    with Ledger.open(empty) as ledger:
        ledger.apply(list(past.opening()))
    for name, kind, rows in tables(past):
        text = as_text(rows)
        (folder / "good.csv").write_text(text)
        (folder / "bad.csv").write_text(text.replace(",M", ",X"))
        runs = []
        for number in range(3):
            copy = shutil.copy(empty, folder / f"{members}-{name}-{number}.db")
            runs.append(
                [
                    seconds_and_mib(
                        "import", kind, folder / file, "--whole", "--ledger", copy, status=status
                    )
                    for file, status in (("good.csv", 0), ("good.csv", 0), ("bad.csv", REFUSED))
                ]
            )
        found[name] = [
            (median(time for time, _ in step), max(mib for _, mib in step))
            for step in zip(*runs, strict=True)
        ]
    return found


def late_facts(folder, in_order):
    """A release of excess that is dated after the rows must be decided again after each."""
    past, copy = history.History(2000), shutil.copy(folder / "members-2000.db", folder / "late.db")
    list(past.opening())
    with Ledger.open(copy) as ledger:
        ledger.apply({"command": "release_excess", "member": "M0000", "amount": 1})
    _, kind, rows = next(tables(past))
    (folder / "late.csv").write_text(as_text(rows))
    time, _ = seconds_and_mib("import", kind, folder / "late.csv", "--ledger", copy)
    report(
        "Import 20,000 payments as late facts", ms(time), ms(in_order), time / in_order, at_most=3
    )


def oversized(path):
    """A sheet of 3,100,000 cells."""
    with xlsxwriter.Workbook(small := path.with_name("small.xlsx")) as book:
        book.add_worksheet()
    rows = (
        f'<row r="{n}">' + "".join(f'<c r="{c}{n}"><v>{n}</v></c>' for c in "ABCDEFGHIJ") + "</row>"
        for n in range(1, 310_001)
    )
    cells = f"<sheetData>{''.join(rows)}</sheetData>".encode()
    with zipfile.ZipFile(small) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<sheetData/>", cells))


def measure(folder):
    few, many = timed(folder, 200), timed(folder, 2000)
    for name, steps in many.items():
        (first, _), (again, _), (refusal, _) = steps
        small = few[name][0][0]
        work = f"Import 20,000 {name}"
        report(work, ms(first), f"{ms(small)} for 2,000", first / small, at_most=12)
        report("The same again", ms(again), ms(first), again / first, at_most=1)
        report("The same refused", ms(refusal), ms(first), refusal / first, at_most=1)
        peak = max(mib for _, mib in steps)
        report("Peak memory of the three", f"{peak:.0f} MiB", "512 MiB", peak / 512, at_most=1)
    late_facts(folder, many["payments"][0][0])
    oversized(large := folder / "oversized.xlsx")
    arguments = ("import", "contributions", large, "--ledger", folder / "members-200.db")
    time = median(seconds_and_mib(*arguments, status=REFUSED)[0] for _ in range(3))
    report("Refuse a sheet past the cell limit", ms(time), "1 s", time, at_most=2)
