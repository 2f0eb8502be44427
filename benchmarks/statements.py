"""What a day at the bank costs. All members pay one amount, which is the hardest to tell apart."""

import shutil
from statistics import median

import history
from banking import HOUSE, Tx, iban_of, notification, statement
from timing import ms, report, seconds_and_mib

from tailrace import Ledger

STEPS = {
    "Import a notification of {} credits": ("import", "statement", "054.xml"),
    "Then their statement, with other ids": ("import", "statement", "053.xml"),
    "`reconcile` after that": ("reconcile",),
    "`payments` to all members": ("payments", "--output", "pain.xml"),
}


def prepare(folder, members):
    past = history.History(members)
    with Ledger.open(folder / "start.db") as ledger:
        commands = list(past.opening())
        commands.append({"command": "set_account", "member": "CCP", "iban": HOUSE})
        for number, name in enumerate(past.sizes, start=1000):
            commands += [
                {"command": "set_requirement", "member": name, "requirement": {"G00": 10**11}},
                {"command": "set_account", "member": name, "iban": iban_of(number)},
                {"command": "pay_interest", "member": name, "amount": 5},
            ]
        ledger.apply([{"at": past.now} | command for command in commands])
        quoted = {o.party: o.payment_reference for o in ledger.status().obligations if o.amount}
    day = str(past.now.date())
    for name, write in ("054", notification), ("053", statement):
        credits = (Tx(1000, one, ref=f"{name}-{party}") for party, one in quoted.items())
        quoted = dict(reversed(quoted.items()))  # The other file has them in another order.
        (folder / f"{name}.xml").write_text(write(*credits, day=day))


def timed(folder, members):
    (folder := folder / f"bank-{members}").mkdir()
    prepare(folder, members)
    runs = []
    for number in range(3):
        (folder / "pain.xml").unlink(missing_ok=True)
        copy = shutil.copy(folder / "start.db", folder / f"{number}.db")
        steps = ([folder / w if "." in w else w for w in words] for words in STEPS.values())
        runs.append([seconds_and_mib(*words, "--ledger", copy)[0] for words in steps])
    return [median(times) for times in zip(*runs, strict=True)]


def measure(folder):
    for title, few, many in zip(STEPS, timed(folder, 200), timed(folder, 2000), strict=True):
        report(title.format("2,000"), ms(many), f"{ms(few)} with 200", many / few, at_most=12)
