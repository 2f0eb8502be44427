"""A default's claims, realisations, repayments and penalties, item by item."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import DmAuctionClosed, PenaltyRefunded
from tailrace.domain.events.base import Event
from tailrace.domain.events.default import (
    CashSettled,
    EquityRepaid,
    EquityUsed,
    IndemnityRepaid,
    IndemnityUsed,
    Realised,
    Reckoned,
    RecoverySetOff,
    Repaid,
)
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.period import AssessmentDelivered, AssessmentDemanded, DemandWithdrawn
from tailrace.domain.rules.figures import figures_for
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line, totals
from tailrace.domain.values.money import ByGroup, Cents, euros, nearest
from tailrace.domain.values.priority import SURVIVOR_LAYERS
from tailrace.projections.explanation.arithmetic import Arithmetic, n, share
from tailrace.projections.explanation.claims import explain_claims
from tailrace.projections.explanation.model import (
    Explained,
)
from tailrace.projections.explanation.moves import Moves
from tailrace.projections.report import View
from tailrace.projections.waterfall import LAYER_TITLES

# A party's whole history is in its statement. An explanation cites this many latest movements.
MOVEMENTS_CITED = 8
# The positions of each auction's entries, by the member that they name.
_Bids = dict[str, dict[str | None, list[int]]]


class DefaultExplainer:
    def __init__(self, view: View, case: DefaultCase, party: str | None, exact: bool) -> None:
        self._view, self._case, self._party, self._exact = view, case, party, exact
        self._entries = view.history.of_aggregate(f"default:{case.id}")
        self._auction_entries = {
            auction.id: view.history.of_aggregate(f"auction:{auction.id}")
            for auction in view.state.auctions().values()
            if auction.default == case.id
        }

    def items(self) -> Iterator[Explained]:
        if determined := self._view.history.entry(self._case.loss_position or 0):
            yield from explain_claims(self._case, determined)
        own = [
            (entry, event)
            for entry in self._entries
            for event in entry.outcome
            if vars(event).get("default") == self._case.id
        ]
        # A reckoning replaces all that was booked before it. Before revision 3, a realisation
        # replaced only the last one of its round.
        since = max(
            (n for n, (_, event) in enumerate(own) if isinstance(event, Reckoned)), default=0
        )
        standing = {
            vars(event).get("round"): (entry, event)
            for entry, event in own[since:]
            if isinstance(event, Realised | Reckoned)
        }
        for entry, realised in standing.values():
            yield from self._realisation(entry, realised)
        yield from self._true_ups(own)
        charged: list[tuple[Entry, list[Line]]] = [(e, r.lines) for e, r in standing.values()]
        repaid: list[Line] = []
        for number, (entry, event) in enumerate(own):
            if isinstance(event, AssessmentDemanded):
                yield from _demand(entry, event, self._case, self._view.state)
            elif isinstance(event, DemandWithdrawn):
                yield from _withdrawal(entry, event)
            elif isinstance(event, CashSettled):
                yield from _cash_settlement(entry, event)
            elif number >= since:
                yield from self._beyond_paragraphs(entry, event, charged, repaid)
        yield from self._penalties()

    def _beyond_paragraphs(
        self,
        entry: Entry,
        event: Event,
        charged: list[tuple[Entry, list[Line]]],
        repaid: list[Line],
    ) -> Iterator[Explained]:
        """It adds to `charged` and `repaid` what the event does."""
        if isinstance(event, Reckoned):
            yield from _equity_used(entry, event.equity)
            yield from _set_off(entry, event.set_off)
            yield from self._repayment(entry, event.repaid, charged, [])
            repaid += event.repaid
            if amount := event.equity_repaid:
                yield _equity_repaid(entry, amount, "recovery", accounts.HOUSE)
        elif isinstance(event, Repaid):
            earlier = [(e, lines) for e, lines in charged if e.order <= entry.order]
            yield from self._repayment(entry, event.lines, earlier, repaid, event.owed)
            repaid += event.lines
        elif isinstance(event, IndemnityUsed):
            charged.append((entry, event.lines))
            yield from (_late_indemnity(entry, line, event.passed_on) for line in event.lines)
        elif isinstance(event, RecoverySetOff):
            yield from _set_off(entry, event.amounts)
        elif isinstance(event, EquityUsed):
            yield from _equity_used(entry, event.amounts)
        elif isinstance(event, EquityRepaid):
            yield _equity_repaid(entry, event.amount, event.by, accounts.HOUSE)
        elif isinstance(event, IndemnityRepaid):
            agent = self._view.state.members[self._case.member].provider
            yield _equity_repaid(entry, event.amount, "agent", agent)

    def _true_ups(self, own: list[tuple[Entry, Event]]) -> Iterator[Explained]:
        posted = [(entry, event) for entry, event in own if isinstance(event, Realised | Reckoned)]
        for (earlier, last), (entry, now) in pairwise(posted):
            if isinstance(now, Reckoned):
                moves = Moves(self._case, last, now)
                for party, more in moves.by_party.items():
                    if more and self._party in (None, party):
                        yield Explained(
                            kind="true_up",
                            title="Charge raised" if more > 0 else "Charge lowered",
                            clause=rulebook_of(self._case).number,
                            party=party,
                            amount=euros(abs(more)),
                            revision=entry.header.rules,
                            steps=moves.why(party),
                            readings=["reckoning"],
                            positions=[earlier.position, entry.position],
                        )

    def _realisation(self, entry: Entry, realised: Realised | Reckoned) -> Iterator[Explained]:
        case = self._case
        arithmetic = Arithmetic(self._view.state, case, realised, entry.header.rules, self._exact)
        # Only what came before the realisation, so that it reads the same ever after.
        before = [earlier for earlier in self._entries if earlier.order <= entry.order]
        losses = [earlier.position for earlier in before if _is(earlier, "determine_loss")]
        common = {case.position, entry.position, *losses[-1:]}
        common.update(e.position for e in before if _is(e, "advance_ssitg", "revalue_securities"))
        lines = [line for line in arithmetic.lines if self._party in (None, line.party)]
        parties = {line.party for line in lines}
        payments = self._view.history.last_movements(parties, entry, MOVEMENTS_CITED)
        bids = self._bids(arithmetic.auctions, entry)
        agents = [earlier.position for earlier in before if _is(earlier, *_AGENT_COMMANDS)]
        for line in sorted(lines, key=lambda line: realised.order.index(line.paragraph)):
            if line.party == accounts.HOUSE:
                positions = {case.margins_position}
            else:
                positions = {case.requirement_positions.get(line.party, 0)}
                is_survivor = case.layer(line) in SURVIVOR_LAYERS
                positions.update(self._bids_for(line.party, bids) if is_survivor else agents)
            positions.update(payments[line.party])
            yield Explained(
                kind="realisation",
                title=LAYER_TITLES[case.layer_name(line)],
                clause=rulebook_of(case).clause(line.paragraph),
                party=line.party,
                group=line.group,
                paragraph=line.paragraph,
                layer=case.layer_name(line),
                amount=euros(arithmetic.amount(line)),
                revision=entry.header.rules,
                steps=arithmetic.steps(line),
                readings=arithmetic.readings(line),
                positions=sorted((common | positions) - {0}),
            )

    def _bids(self, auctions: list[str], before: Entry) -> _Bids:
        bids: _Bids = {name: {} for name in auctions}
        for name in auctions:
            for entry in self._auction_entries[name]:
                if entry.order < before.order:
                    bidder = (entry.command or {}).get("member")
                    bids[name].setdefault(bidder, []).append(entry.position)
        return bids

    def _bids_for(self, party: str, bids: _Bids) -> Iterator[int]:
        """The terms and the close of each auction, and the bids made by or for the party."""
        state = self._view.state
        provider = self._case.agents.get(party, party)
        for name, by_bidder in bids.items():
            selected = state.dm_auctions[name].selected if name in state.dm_auctions else {}
            for bidder in (None, provider, selected.get(provider)):
                yield from by_bidder.get(bidder, ())

    def _repayment(
        self,
        entry: Entry,
        lines: list[Line],
        charged: list[tuple[Entry, list[Line]]],
        repaid: list[Line],
        owed_by_paragraph: dict[int, Cents] | None = None,
    ) -> Iterator[Explained]:
        unrepaid = totals((line for _, some in charged for line in some), less=repaid)
        reaching, whole = Counter[int](), Counter[int]()
        for line in lines:
            reaching[line.paragraph] += line.amount
        for (paragraph, _, _), amount in unrepaid.items():
            whole[paragraph] += amount
        order = self._case.order_used
        for line in sorted(lines, key=lambda line: -[*order, line.paragraph].index(line.paragraph)):
            amount, owed = reaching[line.paragraph], (owed_by_paragraph or whole)[line.paragraph]
            steps = [
                f"The recovery repays {n(sum(reaching.values()))}, last paragraph first. "
                f"{n(amount)} goes to paragraph {line.paragraph}, which is owed {n(owed)}.",
                "Its share, by what it is owed: "
                f"{share(amount, unrepaid[line[:3]], owed, line.amount)}.",
            ]
            if amount == owed and not self._exact:
                steps = [f"The recovery repays all that paragraph {line.paragraph} is still owed."]
            yield Explained(
                kind="repayment",
                title=f"Repayment of {LAYER_TITLES[self._case.layer_name(line)]}",
                clause="3.2.3",
                party=line.party,
                group=line.group,
                paragraph=line.paragraph,
                layer=self._case.layer_name(line),
                amount=euros(line.amount),
                revision=entry.header.rules,
                steps=steps,
                readings=["reverse-order", "repaid-to", *self._repaid_how(entry, line), "rounding"],
                positions=list(
                    dict.fromkeys([*(one.position for one, _ in charged), entry.position])
                ),
            )

    def _repaid_how(self, entry: Entry, line: Line) -> list[str]:
        member = self._view.state.members.get(line.party)
        applies = {
            "house-layers": self._case.account(line) in accounts.HOUSE_LAYERS,
            "agents-money": bool(member and member.agent),
        }
        return [reading for reading in applies if applies[reading] and entry.header.rules > 1]

    def _penalties(self) -> Iterator[Explained]:
        closed = self._view.state.closed_auctions(self._case)
        for name, entries in self._auction_entries.items():
            for entry in entries:
                for event in entry.outcome:
                    if isinstance(event, PenaltyRefunded):
                        yield _refund(entry, event)
                    if not isinstance(event, DmAuctionClosed) or name not in closed:
                        continue
                    figures = figures_for(self._case)
                    whole, cap = figures.penalty_for_whole_group_eur, figures.penalty_cap_eur
                    for member, penalty in event.penalties.items():
                        shares = " + ".join(
                            f"{n(nearest(its_slice))} ÷ {n(nearest(whole))} for unit {unit}"
                            for unit, (its_slice, whole) in penalty.shares.items()
                        )
                        yield Explained(
                            kind="penalty",
                            title=f"Penalty in auction {name}",
                            clause="4.3.3 (5) (a)",
                            party=member,
                            amount=euros(penalty.amount),
                            revision=entry.header.rules,
                            steps=[
                                f"For each unit without a bid, its slice ÷ all slices: {shares}.",
                                f"That × {n(whole.value)}, to the nearest cent and at "
                                f"most {n(cap.value)}, is {n(penalty.amount)}.",
                            ],
                            readings=["penalty"],
                            positions=[self._case.position, entries[0].position, entry.position],
                        )


_AGENT_COMMANDS = ("demand_agent_assessment", "pay_agent_assessment", "pay_indemnity")


def _is(entry: Entry, *commands: str) -> bool:
    return (entry.command or {}).get("command") in commands


def _set_off(entry: Entry, amounts: ByGroup) -> Iterator[Explained]:
    total = n(sum(amounts.values()))
    for group, amount in amounts.items():
        yield Explained(
            kind="set_off",
            title="Recovery set against uncovered loss",
            clause="3.2.3",
            group=group,
            amount=euros(amount),
            revision=entry.header.rules,
            steps=[f"{total} of recoveries goes to the groups, pro rata to what is uncovered."],
            readings=["reverse-order", "rounding"],
            positions=[entry.position],
        )


def _equity_used(entry: Entry, amounts: ByGroup) -> Iterator[Explained]:
    total = n(sum(amounts.values()))
    step = f"Nothing else could be taken. The house covers {total}, pro rata to what is uncovered."
    for group, amount in amounts.items():
        yield Explained(
            kind="equity",
            title=LAYER_TITLES["equity"],
            clause=EquityUsed.clause,
            party=accounts.HOUSE,
            group=group,
            layer="equity",
            amount=euros(amount),
            revision=entry.header.rules,
            steps=[step],
            readings=["equity"],
            positions=[entry.position],
        )


_EQUITY_REPAID = {
    "recovery": "The recovery repays it in its place after uncovered loss.",
    "indemnity": "The indemnity beyond the uncovered loss repays it.",
    "lower_loss": "The fall in the loss cancels it, once nothing is uncovered.",
    "agent": "The agent had repaid the house's equity, and so takes its place in a recovery.",
}


def _equity_repaid(entry: Entry, amount: Cents, by: str, party: str) -> Explained:
    what = "the house's equity" if party == accounts.HOUSE else "the indemnity"
    return Explained(
        kind="equity_repayment",
        title=f"Repayment of {what}",
        clause=EquityRepaid.clause,
        party=party,
        layer="equity",
        amount=euros(amount),
        revision=entry.header.rules,
        steps=[_EQUITY_REPAID[by]],
        readings=["equity"],
        positions=[entry.position],
    )


def _late_indemnity(entry: Entry, line: Line, passed_on: Cents) -> Explained:
    how = "joined the agent's own default" if passed_on else "was paid"
    return Explained(
        kind="realisation",
        title=LAYER_TITLES["agent"],
        clause=IndemnityUsed.clause,
        party=line.party,
        group=line.group,
        paragraph=line.paragraph,
        layer="agent",
        amount=euros(line.amount),
        revision=entry.header.rules,
        steps=[f"The indemnity {how} after the settlement, and covers {n(line.amount)}."],
        readings=["indemnity"],
        positions=[entry.position],
    )


def _demand(
    entry: Entry, event: AssessmentDemanded, case: DefaultCase, state: State
) -> Iterator[Explained]:
    first = state.defaults_of(state.periods[case.period])[0]
    credits = {e.member: e.amounts for e in entry.outcome if isinstance(e, AssessmentDelivered)}
    for group, unused in event.unused_caps.items():
        shares = {
            member: amounts[group] for member, amounts in event.shares.items() if group in amounts
        }
        total, caps = sum(shares.values()), sum(unused.values())
        for member, amount in shares.items():
            credit = credits.get(member, {}).get(group, 0)
            joined = member not in first.requirements
            when = "at the first termination after it joined" if joined else "at the period's start"
            yield Explained(
                kind="assessment",
                title="Assessment demanded",
                clause="3.3.1",
                party=member,
                group=group,
                amount=euros(amount),
                revision=entry.header.rules,
                steps=[
                    f"Its cap is twice its requirement {when}, and "
                    f"{n(unused[member])} of that is unused in {group}.",
                    f"Its share, by unused caps: {share(total, unused[member], caps, amount)}.",
                    f"Its excess meets {n(credit)}, and {n(amount - credit)} is due on "
                    f"{event.due}.",
                ],
                readings=["liability-cap", *["joiners"] * joined, "business-days", "rounding"],
                positions=[case.position, entry.position],
            )


def _cash_settlement(entry: Entry, event: CashSettled) -> Iterator[Explained]:
    for member, amount in event.amounts.items():
        yield Explained(
            kind="cash_settlement",
            title="Cash settlement received" if amount > 0 else "Cash settlement paid",
            clause="4.4",
            party=member,
            group=event.group,
            amount=euros(abs(amount)),
            revision=entry.header.rules,
            steps=["The amount is the house's decision, recorded as given."],
            readings=[],
            positions=[entry.position],
        )


def _withdrawal(entry: Entry, event: DemandWithdrawn) -> Iterator[Explained]:
    for group, amount in event.amounts.items():
        yield Explained(
            kind="withdrawal",
            title="Demand withdrawn",
            clause="3.3.1",
            party=event.member,
            group=group,
            amount=euros(amount),
            revision=entry.header.rules,
            steps=["The house took back what was unpaid, which frees that part of the cap."],
            readings=["unpaid"],
            positions=[entry.position],
        )


def _refund(entry: Entry, event: PenaltyRefunded) -> Explained:
    return Explained(
        kind="refund",
        title=f"Penalty refunded in auction {event.auction}",
        clause=event.clause,
        party=event.member,
        amount=euros(event.amount),
        revision=entry.header.rules,
        steps=["The auction was cancelled, so all that was paid of the penalty goes back."],
        readings=["cancelling"],
        positions=[entry.position],
    )
