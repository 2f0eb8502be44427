"""Tables of the fund, its members and what they owe."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tailrace.adapters.tables.model import Document, Table, listed, words
from tailrace.adapters.tables.proposals import pending
from tailrace.domain.values.supervision import is_american
from tailrace.projections.story.words import some

if TYPE_CHECKING:
    from tailrace.projections.balances import Balances
    from tailrace.projections.disclosure import Disclosure
    from tailrace.projections.governance import AdviceLine, Committees
    from tailrace.projections.losses import Losses
    from tailrace.projections.obligations import Obligation
    from tailrace.projections.period import Period, PeriodSummary
    from tailrace.projections.statement import Statement
    from tailrace.projections.status import Status
    from tailrace.projections.waterfall import PartyTotal


def balances(report: Balances) -> Document:
    layers = [
        ("Members' contributions", report.contributions),
        ("Members' excess", report.excess),
        ("Dedicated Amount", report.dedicated_amount),
        ("SSITG", report.ssitg),
        ("Assessments, unused", report.unused_assessments),
        ("Further Dedicated Amount, not prefunded", report.further_dedicated_amount),
    ]
    if equity := vars(report).get("equity_used"):
        layers.append(("The house's equity, used and not repaid", equity))
    groups = [
        (name, g.margin, g.contributions, g.dedicated_amount, g.ssitg)
        for name, g in report.groups.items()
    ]
    members = [
        (name, m.kind, m.standing, m.requirement, m.contribution, m.excess, m.drawn, m.name)
        for name, m in report.members.items()
    ]
    by_group = ("Margin", "Contributions", "Dedicated Amount", "SSITG")
    by_member = ("Requirement", "Contribution", "Excess", "Drawn")
    tables = [
        Table("Layers", ("Layer", "Balance"), layers),
        Table("Groups", ("Group", *by_group), groups, by_group),
        Table("Members", ("Member", "Kind", "Standing", *by_member, "Name"), members, by_member),
    ]
    return Document("Balances", tables, main="Members")


def obligations(owed: list[Obligation]) -> Table:
    return Table(
        "Obligations",
        ("Party", "What", "Amount", "Due", "State", "Clause", "Reference", "Payment reference"),
        [
            (
                o.party,
                o.what,
                o.amount,
                o.due,
                "OVERDUE" if o.overdue else "open",
                o.clause,
                o.reference,
                o.payment_reference,
            )
            for o in owed
        ],
    )


def _periods(periods: list[PeriodSummary]) -> Table:
    return Table(
        "Capped periods",
        ("Period", "Start", "End", "Latest end", "Phase", "Defaults"),
        [(p.number, p.start, p.end, p.latest_end, p.phase, listed(p.defaults)) for p in periods],
    )


def status(report: Status) -> Document:
    drills, overdue = report.simulations, sum(owed.overdue for owed in report.obligations)
    abroad = any(is_american(owed.clause) for owed in report.obligations)
    notes = [
        f"Open defaults: {len(report.defaults)}. "
        f"Open obligations: {len(report.obligations)}, of which {overdue} overdue."
        + " The CFTC's due dates are those of New York."
        * abroad,
        f"Default simulations in {drills.year}: {len(drills.held)} held, of one to three (4.5)."
        + (f" None was held in {listed(drills.missed_years)}." if drills.missed_years else ""),
    ]
    if report.finalised:
        notes.append(f"Finalised defaults: {listed(report.finalised)}.")
    defaults = Table(
        "Open defaults",
        ("Default", "Member", "Stage", "Claim", "Uncovered", "Next step"),
        [
            (d.default, d.member, d.stage, d.claim, sum(d.uncovered.values()), d.next_step)
            for d in report.defaults
        ],
    )
    moves = [(d.default, *move) for d in report.defaults for move in d.would_move.items()]
    true_ups = Table("What a realisation would move", ("Default", "Party", "Pays more"), moves)
    held = [(one.party, one.what, one.amount, one.held_by) for one in report.held]
    held_back = Table("Held until settlement", ("Party", "What", "Amount", "Default"), held)
    continuing = [
        (member, event.at, event.insolvency, event.ground)
        for member, events in vars(report).get("termination_events", {}).items()
        for event in events
    ]
    events = Table("Termination events", ("Member", "Since", "Insolvency", "Ground"), continuing)
    tables = [
        events,
        defaults,
        obligations(report.obligations),
        _periods(report.periods),
        true_ups,
        held_back,
    ]
    if proposed := vars(report).get("proposals"):
        tables.insert(0, pending(proposed))
    return Document(f"Status on {report.as_of}", tables, notes, main="Obligations")


def period(report: Period) -> Document:
    if report.start is None:
        return Document("No capped period has begun", [_periods([])])
    sums = ("Cap", "Demanded", "Delivered")
    groups = [(name, g.cap, g.demanded, g.delivered) for name, g in report.groups.items()]
    members = [
        (name, m.liable, m.cap, m.demanded, m.delivered) for name, m in report.members.items()
    ]
    tables = [
        _periods(report.periods),
        Table("Liable members' assessments", ("Group", *sums), groups, sums),
        Table("Assessments by member", ("Member", "Liable", *sums), members),
    ]
    return Document(f"Capped period from {report.start} to {report.end}", tables)


def statement(report: Statement) -> Document:
    tables, title = [], f"Statement of {report.party}"
    if account := report.account:
        title += f" ({account.name})" if account.name else ""
        columns = (
            "Standing",
            "Requirement",
            "Contribution",
            "Excess",
            "Drawn",
            "Unused assessments",
        )
        row = (
            account.standing,
            account.requirement,
            account.contribution,
            account.excess,
            account.drawn,
        )
        slices = [(group, r, account.slices.get(group)) for group, r in report.requirement.items()]
        tables += [
            Table("Account", columns, [(*row, account.unused_assessments)]),
            Table("Groups", ("Group", "Requirement", "Slice"), slices),
            Table("Securities", ("Security", "Value"), list(account.securities.items()), ["Value"]),
        ]
    movements = [
        (m.position, m.at, m.what, m.reference, m.paid_in, m.assessments, m.fund, m.balance)
        for m in report.movements
    ]
    lines = [
        (default, line.paragraph, line.group, line.realised, line.repaid)
        for default, own_lines in report.defaults.items()
        for line in own_lines
    ]
    columns_of_lines = ("Default", "Paragraph", "Group", "Realised", "Repaid")
    tables += [
        Table(
            "Movements",
            ("Position", "At", "What", "Of", "Paid in", "Assessments", "Fund", "Balance"),
            movements,
        ),
        Table("Defaults", columns_of_lines, lines, ("Realised", "Repaid")),
        equity_borne(vars(report).get("equity", {})),
        obligations(report.obligations),
    ]
    return Document(title, tables, main="Movements")


def equity_borne(by_default: dict[str, PartyTotal]) -> Table:
    rows = [(name, one.realised, one.repaid, one.net) for name, one in by_default.items()]
    return Table("The house's equity", ("Default", "Covered", "Got back", "Net"), rows)


def advice(given: list[AdviceLine]) -> Table:
    decided = {None: "not yet", True: "follows", False: "departs"}
    return Table(
        "Advice and decisions",
        (
            "Advice",
            "Committee",
            "Default",
            "At",
            "Matter",
            "In favour",
            "Text",
            "Board",
            "Decision",
        ),
        [
            (
                a.advice,
                a.committee,
                a.default,
                a.at,
                words(a.matter),
                a.in_favour,
                a.text,
                decided[a.followed],
                a.decision,
            )
            for a in given
        ],
    )


def committees(report: Committees) -> Document:
    bodies = [
        (name, listed(c.groups), c.established_on, listed(c.institutions))
        for name, c in report.committees.items()
    ]
    contacts = [(m, listed(c.coordinators), listed(c.deputies)) for m, c in report.contacts.items()]
    hedgers = [
        (group, member, basis)
        for group, members in report.hedging_participants.items()
        for member, basis in members.items()
    ]
    tables = [
        Table("Committees", ("Committee", "Groups", "Established", "Institutions"), bodies),
        advice(report.advice),
        Table("Hedging participants", ("Group", "Member", "Basis"), hedgers),
        Table("Contacts", ("Member", "Coordinators", "Deputies"), contacts),
    ]
    missing = report.without_contacts
    notes = [f"No coordinator is recorded for {some(missing)} (4 (4))."] if missing else []
    tables.append(Table("Without a coordinator", ["Member"], [[name] for name in missing]))
    return Document("Committees", tables, notes, main="Advice and decisions")


def losses(report: Losses) -> Document:
    letter, lost = report.letter_of_comfort, report.investment_losses
    tables = [
        Table(
            "Investment losses",
            ("Loss", "Date", "Currency", "Amount", "Recovered", "Rate", "Beyond the cash, EUR"),
            [(c.loss, c.on, c.currency, c.amount, c.recovered, c.rate, c.unshared) for c in lost],
        ),
        Table(
            "Shares",
            ("Loss", "Currency", "Party", "Share, EUR", "Still owed, EUR"),
            [(c.loss, c.currency, p, s, c.owed.get(p)) for c in lost for p, s in c.shares.items()],
        ),
        Table(
            "Other non-default losses",
            ("Date", "Loss", "Beyond the SSITG", "Reason"),
            [
                (loss.on, loss.amount, loss.beyond_ssitg, loss.reason)
                for loss in report.non_default_losses
            ],
        ),
        Table(
            "Letter of comfort",
            ("Left", "Requested", "Debt to repay", "Ends"),
            [(letter.left, letter.requested, letter.debt, letter.ends_on)],
        ),
    ]
    notes = [f"The house's Available Own Contribution is EUR {report.own_contribution_left:,f}."]
    return Document("Outside the order of priority", tables, notes, main="Shares")


def disclosure(report: Disclosure) -> Document:
    rows = [(number, f.title, f.value, f.basis) for number, f in report.fields.items()]
    note = f"Clearing members: {report.clearing_members}."
    if report.largest_five is not None:
        note += f" The largest five hold {report.largest_five}%, and ten {report.largest_ten}%."
    table = Table("Fields", ("Field", "What", "Value", "Basis"), rows)
    return Document(f"CPMI-IOSCO quantitative disclosure on {report.as_of}", [table], [note])
