"""Questions and corrections on the large ledger, each a whole process, against `balances` there."""

from timing import ms, report, seconds, seconds_and_mib, side_by_side, tailrace

from tailrace import Ledger
from tailrace.adapters.files import keys

MEMBER = "M0007"


def _against_balances(name, address, questions):
    for question in questions:
        asked, plain = side_by_side(
            5,
            tailrace(*question.split(), "--ledger", address),
            tailrace("balances", "--ledger", address),
        )
        report(f"`{question}`{name}", ms(asked), ms(plain), asked / plain, at_most=2)


def _middle(address):
    with Ledger.open(address) as ledger:
        return ledger.waterfall("D3").terminated_at.date().isoformat()


def questions(name, address):
    middle = _middle(address)
    _against_balances(
        f", {name}",
        address,
        [
            "log",
            "log --command terminate",
            "log --aggregate default:D1",
            "log --actor nobody",
            f"log --member {MEMBER} --json",
            f"log --member {MEMBER} --command pay_contribution",
            f"log --at {middle} --command set_requirement",
            "log --after 2000 --limit 1000 --json",
            f"statement {MEMBER}",
            f"explain D1 --party {MEMBER}",
            "explain D1",
            "report D1",
            "story D1",
            "desk D3",
            f"notices {MEMBER}",
            "history",
            f"history --member {MEMBER}",
            "auction D1",
            "disclosure",
            f"diff --from-at {middle}",
            f"waterfall D3 --at {middle}",
        ],
    )


def proofs(name, address, folder):
    """Each is signed on the spot, so it includes finding the root."""
    private, _ = keys.generate(str(folder / "house"))
    with Ledger.open(address) as ledger:
        last, earlier = ledger.head().position, folder / "earlier.checkpoint"
        earlier.write_text(ledger.checkpoint_note(private))
        ledger.apply({"command": "issue_notices", "default": "D3"})
    asked = {f"`prove` of event {position:,}": [position] for position in (2, last // 2, last)}
    asked |= {"`prove` of a notice": [last + 2], "`prove --since`": ["--since", earlier]}
    for work, words in asked.items():
        proved, plain = side_by_side(
            5,
            tailrace("prove", *words, "--key", private, "--ledger", address),
            tailrace("balances", "--ledger", address),
        )
        report(f"{work}, {name}", ms(proved), ms(plain), proved / plain, at_most=2)
    _against_balances(f", {name}", address, [f"proofs {MEMBER}"])


def replays(name, address, export):
    """Questions that read the whole log, and so have a bound on their memory alone."""
    _, plain = seconds_and_mib("balances", "--ledger", address)
    asked = {"`history --group G00`": ("history", "--group", "G00", "--ledger", address)}
    asked |= {f"`{verb}`": (verb, "--ledger", address) for verb in ("reconcile", "journal")}
    if name == "sqlite":
        asked["`balances` on the export"] = ("balances", "--ledger", str(export))
    for title, words in asked.items():
        took, mib = seconds_and_mib(*words)
        work = f"Peak memory, {title} ({took:.0f} s), {name}"
        report(work, f"{mib:.0f} MiB", f"{plain:.0f} MiB", mib / plain, at_most=3)


def corrections(name, address):
    """Entry 5-7 is a requirement of the first week, which the next day's replaces."""
    plain = tailrace("balances", "--ledger", address)
    _, plain_mib = seconds_and_mib("balances", "--ledger", address)

    def peak(work, mib):
        yardstick = f"{plain_mib:.0f} MiB"
        report(
            f"Peak memory, {work}, {name}", f"{mib:.0f} MiB", yardstick, mib / plain_mib, at_most=3
        )

    def book(*words):
        return seconds_and_mib("book", *words, "--ledger", address)

    runs = [
        (book("reverse", f"entry_id={day}-7", "reason=Wrong"), seconds(plain)) for day in (5, 9, 13)
    ]
    took, usual = (
        sorted(times)[1] for times in zip(*((run[0], t) for run, t in runs), strict=True)
    )
    report(f"Reverse a superseded entry, {name}", ms(took), ms(usual), took / usual, at_most=4)
    peak("that correction", max(mib for (_, mib), _ in runs))
    after = ["status", f"balances --at {_middle(address)}", "log --command terminate"]
    _against_balances(f" after three of them, {name}", address, after)

    took, mib = seconds_and_mib("compare", "D1", "--rulebook", "2016", "--ledger", address)
    peak(f"`compare D1` ({took:.0f} s)", mib)
    # A name is part of every later state, and of no decision. So all ten years are decided again.
    with Ledger.open(address) as ledger:
        [admission] = ledger.log(member=MEMBER, command="admit_member").entries
    named = f"replacement={{command: admit_member, member: {MEMBER}, name: Renamed}}"
    took, mib = book("restate", f"position={admission.position}", "reason=Wrong", named)
    peak(f"a correction that lasts ({took:.0f} s)", mib)
    _against_balances(f" after that, {name}", address, ["status"])
