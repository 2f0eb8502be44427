"""Tables of one default and its auctions."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING

from tailrace.adapters.tables.model import EQUITY, Bar, Document, Row, Table, by, listed, text
from tailrace.domain.values.money import parse_cents
from tailrace.projections.seen.base import WITHHELD
from tailrace.projections.story.words import short

if TYPE_CHECKING:
    from tailrace.projections.auction import AuctionReport, DmAuctionReport, HedgingAuctionReport
    from tailrace.projections.explanation.model import Evidence, Explained, Explanation
    from tailrace.projections.period import DemandNeeded
    from tailrace.projections.waterfall import Waterfall


def waterfall(report: Waterfall) -> Document:
    who = "A member" if report.member == WITHHELD else f"Member {report.member}"
    figures = sum(report.uncovered.values(), Decimal("0.00")), report.recovered, report.surplus
    uncovered, recovered, surplus = (_total(report, amount) for amount in figures)
    awaits = report.stage == "finalised" and not report.settled
    stage = "finalised, and settled once every earlier default is" if awaits else report.stage
    whose = "owed to the estate" if report.settled else "held until settlement"
    notes = [
        f"{who} was terminated at {text(report.terminated_at)}. "
        f"Rulebook {report.rulebook}. Stage: {stage}.",
        f"Uncovered: {uncovered}. Recovered: {recovered}. Surplus {whose}: {surplus}.",
    ]
    notes += _more_notes(report) if hasattr(report, "ported") else []
    if report.realisation_due:
        what = "A true-up" if report.lines else "A realisation"
        notes.append(f"{what} is due: on the facts as they stand, `realise` would move money.")
    sums: tuple[str, ...] = ("Close-out loss", "Margin", "Claim", "Set off", "Uncovered")
    use = ("Used", "Repaid")
    claims: list[Row] = [
        (
            g,
            report.losses.get(g),
            report.margin.get(g),
            claim,
            report.set_off[g],
            report.uncovered[g],
        )
        for g, claim in report.claims.items()
    ]
    if report.equity:
        equity = report.layers[-1].groups
        sums = (*sums, "Equity")
        claims = [(*row, equity[str(row[0])].used) for row in claims]
    clients = [(name, c.shortfall, c.returned, c.paid) for name, c in report.clients.items()]
    of_clients = ("Shortfall", "Surplus to return", "Paid")
    layers = [
        (
            layer.title,
            listed(layer.paragraphs),
            Bar(layer.available, layer.used, layer.repaid),
            layer.available,
            layer.used,
            layer.repaid,
        )
        for layer in report.layers
    ]
    parties = [(name, p.realised, p.repaid, p.net) for name, p in report.parties.items()]
    if report.equity:
        use_of_equity = report.layers[-1]
        covered, back = use_of_equity.used, use_of_equity.repaid
        parties.append((EQUITY, covered, back, covered - back))
    lines = [(n.paragraph, n.group, n.party, n.realised, n.repaid) for n in report.lines]
    auctions = [
        (a.auction, a.kind, a.group, a.status, None if a.status == "cancelled" else a.price)
        for a in report.auctions
    ]
    trades = [
        (t.kind, t.group, t.price, t.cost, t.counterparty, t.description) for t in report.trades
    ]
    paid = ("Realised", "Repaid")
    tables = [
        Table("Claims", ("Group", *sums), claims, sums),
        Table("Clients", ("Account", *of_clients), clients, of_clients),
        Table("Auctions", ("Auction", "Kind", "Group", "Status", "Price received"), auctions),
        Table(
            "Trades", ("Kind", "Group", "Price received", "Cost", "Counterparty", "What"), trades
        ),
        Table("Cash settlements", ("Member", "Received"), list(report.cash_settlements.items())),
        Table(
            "Layers", ("Layer", "Paragraphs", "", "Available", *use), layers, ("Available", *use)
        ),
        Table("Parties", ("Party", *paid, "Net"), parties, (*paid, "Net")),
        Table("Lines", ("Paragraph", "Group", "Party", *paid), lines, paid),
    ]
    return Document(f"Waterfall of default {report.default}", tables, notes, main="Lines")


def _total(report: Waterfall, amount: Decimal) -> str:
    """In a member's view, a multiple of its step may have been rounded to that."""
    step = vars(report).get("rounded_to")
    is_rounded = step and amount and not amount % step
    return f"about {short(parse_cents(amount))}" if is_rounded else f"EUR {amount:,f}"


def _more_notes(report: Waterfall) -> Iterator[str]:
    """Of fields that no member's view has."""
    for event in report.termination_events:
        kind = "Insolvency" if event.insolvency else "Termination event"
        yield f"{kind} at {text(event.at)}: {event.ground}"
    if report.clients:
        yield "Loss and margin are of its own account. The claims include its clients' shortfalls."
    if ported := [f"{account} to {member}" for account, member in report.ported.items()]:
        yield f"Clients' accounts ported: {listed(ported)}."
    if report.equity or (report.comfort_funding and any(report.uncovered.values())):
        yield (
            f"The house's equity covered EUR {report.equity:,f}, and got back "
            f"{report.equity_repaid:,f}. The letter of comfort gave {report.comfort_funding:,f}."
        )
    if fall := sum(report.discharged.values()):
        yield f"Since the settlement, the claims have fallen EUR {fall:,f} below what covered them."
    if report.surplus_paid:
        yield f"EUR {report.surplus_paid:,f} of surplus was paid to the estate."
    if report.surplus_to_agent:
        yield f"EUR {report.surplus_to_agent:,f} went back to the member's clearing agent."


def demand_needed(report: DemandNeeded) -> Document:
    sums = ("Uncovered", "Already due", "Unused cap", "Smallest demand", "Beyond the cap")
    rows = [
        (name, g.uncovered, g.outstanding, g.unused_cap, g.demand, g.still_uncovered)
        for name, g in report.groups.items()
    ]
    notes = ["It counts on all demands being paid, and on the Further Dedicated Amount they bring."]
    if report.earlier:
        short = listed([f"{name} (EUR {amount:,f})" for name, amount in report.earlier.items()])
        notes.append(f"It also covers what earlier defaults lack, which are served first: {short}.")
    if not report.period_running:
        notes.append("The capped period is over, so no demand can be made (3.3.1).")
    table = Table("Groups", ("Group", *sums), rows, sums)
    return Document(f"The demand that would cover default {report.default}", [table], notes)


def _auction(report: AuctionReport, kind: str, tables: list[Table], notes: list[str]) -> Document:
    ranks = Table(
        f"Ranks in {report.group}, over all closed auctions of the default",
        ("Member", "Junior", "Standard", "Senior", "Reason"),
        [
            (name, r.junior_part, r.standard_part, r.senior_part, r.reason)
            for name, r in sorted(report.ranks.items(), key=lambda item: item[1].standard == "1")
        ],
    )
    deadline = f" Deadline: {text(report.deadline)}." if report.deadline else ""
    notes = [f"Default {report.default}, group {report.group}: {report.status}.{deadline}", *notes]
    return Document(f"{kind} {report.auction}", [*tables, ranks], notes, main="Bids")


def dm_auction(report: DmAuctionReport) -> Document:
    bids: list[Row] = []
    for name, unit in report.units.items():
        for member in dict.fromkeys([*unit.bids, *unit.mandatory]):
            bid = unit.bids.get(member)
            role = "mandatory" if member in unit.mandatory else "voluntary"
            if selected := report.selected_participants.get(member):
                role += f", through {selected}"
            prices = (bid.price, bid.above_threshold) if bid else (None, None)
            bids.append((name, member, role, *prices, unit.classes.get(member)))
    units = report.units.items()
    tables = [
        Table(
            "Units",
            ("Unit", "Mid", "Initial margin", "Winner", "Winning bid", "Threshold"),
            [(name, u.mid, u.initial_margin, u.winner, u.price, u.threshold) for name, u in units],
        ),
        Table("Bids", ("Unit", "Member", "Duty", "Bid", "Above threshold", "Class"), bids),
        Table("Penalties", ("Member", "Penalty"), list(report.penalties.items()), ["Penalty"]),
        Table(
            "Who had to bid (4.3.3 (2))",
            ("Unit", "Member", "Reason"),
            [(name, member, why) for name, u in units for member, why in u.reasons.items()],
        ),
    ]
    return _auction(report, "DM auction", tables, [])


def hedging_auction(report: HedgingAuctionReport) -> Document:
    bids: list[Row] = []
    for member in report.invited:
        bid = report.bids.get(member)
        terms = (bid.units, bid.price_a, bid.price_b, bid.spread, bid.valid) if bid else (None,) * 5
        bids.append((member, *terms, report.won.get(member), report.missed.get(member)))
    columns = ("Member", "Units", "Price a", "Price b", "Spread", "Valid", "Won", "Missed")
    tables = [Table("Bids", columns, bids)]
    if offer := report.residual:
        rows = [
            (m, units, offer.price, offer.answers.get(m), offer.taken.get(m), m in offer.relieved)
            for m, units in offer.offered.items()
        ]
        answers = ("Member", "Offered", "Price", "Accepted", "Taken", "Relieved")
        tables.append(Table("Residual settlement", answers, rows))
    notes = [
        f"{report.units_offered} units, {report.residual_units} not placed. Minimum bid: "
        f"{report.minimum_units} units. Maximum spread: EUR {report.max_spread:,f}."
        + (f" The hedge is portfolio {report.hedge}." if report.hedge else "")
    ]
    return _auction(report, "Hedging auction", tables, notes)


def heading(item: Explained) -> str:
    whom = " in ".join(filter(None, [item.party, item.group]))
    return f"{item.clause} {item.title}: {f'{whom}, ' * bool(whom)}EUR {item.amount:,f}"


def evidence(title: str, entries: list[Evidence]) -> Table:
    return Table(
        title,
        ("Position", "Command", "Member", "Business time", "Recorded", "By", "Note", "Revision"),
        [
            (e.position, e.command, e.member, e.at, e.recorded_at, by(e), e.note, e.revision)
            for e in entries
        ],
    )


def explanation(report: Explanation) -> Document:
    items = [
        (
            i.clause,
            i.title,
            i.party,
            i.group,
            i.amount,
            " ".join(i.steps),
            listed(i.readings),
            listed(i.positions),
            i.revision,
        )
        for i in report.items
    ]
    columns = (
        "Clause",
        "What",
        "Party",
        "Group",
        "Amount",
        "Arithmetic",
        "Readings",
        "Positions",
        "Revision",
    )
    readings = [(name, r.clause, r.choice, r.reason) for name, r in report.readings.items()]
    tables = [
        Table("Amounts", columns, items),
        evidence("Entries relied on", report.evidence),
        Table("Readings relied on", ("Reading", "Clause", "Choice", "Reason"), readings),
    ]
    whom = f" for {report.party}" if report.party else ""
    notes = [f"Rulebook {report.rulebook}."]
    if report.realisation_due:
        notes.append(
            "This explains what is booked. The facts have changed since, and a realisation is due."
        )
    return Document(f"Explanation of {report.subject}{whom}", tables, notes)
