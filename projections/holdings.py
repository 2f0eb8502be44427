"""An import's receipt: what the ledger holds afterwards, of all that the table speaks of."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.holdings import calls_on
from tailrace.domain.rules.liability import owing
from tailrace.domain.values.money import ByGroup, Cents, eur
from tailrace.projections.report import Euros, Part, in_euros

if TYPE_CHECKING:  # Every query loads this module, and needs no command.
    from tailrace.domain.commands.base import Command

_SUBJECT = ("default", "auction", "member", "unit")
_CLOSE_OUT, _OF = ("losses", "margin"), " of account "
_FIGURES = {
    "set_requirement": ("requirement",),
    "set_margins": ("margins",),
    "determine_loss": _CLOSE_OUT,
}
_Held = tuple[dict[str, str], dict[str, Cents]]


class TableRead(Part):
    kind: str
    file: str
    sheet: str | None

    @property
    def source(self) -> str:
        return f"sheet {self.sheet} of {self.file}" if self.sheet else self.file


class Holding(Part):
    """`of` says whose it is, such as a member and a group."""

    of: dict[str, str]
    amounts: dict[str, Euros]


class TableReceipt(TableRead):
    """`totals` are the sums of `holds`, where a sum means something."""

    holds: list[Holding]
    totals: dict[str, Euros]


def table_receipt(
    table: TableRead, state: State, given: list[Command], booked: list[Command]
) -> tuple[TableReceipt, list[str]]:
    """The receipt, and its gist as notices. `given` has the skipped commands too."""
    last = {_subject(vars(command)): command for command in given}
    paid: Counter[object] = Counter()
    for fields in map(vars, booked):
        paid[_subject(fields)] += fields.get("amount", 0)
    held = [h for subject, c in last.items() for h in _held(state, c, paid[subject])]
    totals: Counter[str] = Counter()
    for _, amounts in held:
        totals.update({name: cents for name, cents in amounts.items() if name != "price"})
    sums = "; ".join(f"{name.replace('_', ' ')} {eur(cents)}" for name, cents in totals.items())
    afterwards = f" Afterwards, for those that it names: {sums}." if sums else ""
    notices = [f"Read {table.source}.{afterwards}"]
    if stale := [" ".join(subject) for subject, c in last.items() if not in_force(state, c)]:
        named = ", ".join(filter(None, stale[:10])) + " and more" * (len(stale) > 10)
        notices.append(f"Later figures stand in place of the table's: {named or table.kind}.")
    holds = [Holding(of=of, amounts=in_euros(amounts)) for of, amounts in held]
    return TableReceipt(**vars(table), holds=holds, totals=in_euros(totals)), notices


def standing_figures(state: State, fields: Mapping[str, Any]) -> dict[str, ByGroup]:
    """The figures per group that a command with these fields would replace, by its field."""
    match fields["command"]:
        case "set_requirement":
            return {"requirement": state.member(fields["member"]).requirement}
        case "set_margins":
            return {"margins": state.fund.margins}
        case "determine_loss":
            case = state.default(fields["default"])
            clients = {name: asdict(account) for name, account in case.clients.closed_out.items()}
            return stated_figures(
                {**fields, "losses": case.losses, "margin": case.margin, "clients": clients}
            )
    return {}


def stated_figures(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The same of the command itself. A client's are named as in `losses of account C1`."""
    found = {name: fields.get(name) or {} for name in _FIGURES.get(fields["command"], ())}
    for account, client in (fields.get("clients") or {}).items():
        found |= {f"{name}{_OF}{account}": dict(client).get(name) or {} for name in _CLOSE_OUT}
    return found


def in_force(state: State, command: Command) -> bool:
    """Whether the ledger holds what the command stated. A payment is never replaced."""
    fields = _fields(command)
    if command.command == "bid":
        return bool(_standing_bid(state, fields) == fields["price"])
    return standing_figures(state, fields) == stated_figures(fields)


def _fields(command: Command) -> dict[str, Any]:
    return {"command": command.command, **vars(command)}


def _subject(fields: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(fields[name] for name in _SUBJECT if name in fields)


def _standing_bid(state: State, fields: Mapping[str, Any]) -> Cents | None:
    bid = state.dm_auctions[fields["auction"]].bids[fields["unit"]].get(fields["member"])
    return bid.price if bid else None


def _held(state: State, command: Command, paid: Cents) -> Iterator[_Held]:
    fields = _fields(command)
    of = {name: fields[name] for name in _SUBJECT if name in fields}
    if command.command == "bid":
        if (price := _standing_bid(state, fields)) is not None:
            yield of, {"price": price}
    elif standing := standing_figures(state, fields):
        by_account: dict[str, dict[str, ByGroup]] = {}
        for name, held in standing.items():
            figure, _, account = name.partition(_OF)
            by_account.setdefault(account, {})[figure] = held
        for account, figures in by_account.items():
            whose = of | ({"account": account} if len(by_account) > 1 else {})
            groups = [g for g in state.fund.groups if any(g in held for held in figures.values())]
            for group in groups or state.fund.groups[:1]:
                yield (
                    whose | {"group": group},
                    {n: held.get(group, 0) for n, held in figures.items()},
                )
    else:
        yield of, {"paid_now": paid, **payment_account(state, command.command, fields["member"])}


def payment_account(state: State, command: str, name: str) -> dict[str, Cents]:
    """Where a member stands with the kind of payment that the command books."""
    member = state.member(name)
    if command == "pay_penalty":
        auctions = state.dm_auctions.values()
        return {
            "penalties_paid": sum(auction.penalties_paid.get(name, 0) for auction in auctions),
            "still_owed": sum(auction.penalty_due(name) for auction in auctions),
        }
    if command == "pay_assessment":
        accounts = [p.assessments[name] for p in state.periods.values() if name in p.assessments]
        open_ones = (account for _, account in owing(state, member))
        return {
            "assessments_paid": sum(sum(account.delivered.values()) for account in accounts),
            "still_owed": sum(sum(account.outstanding().values()) for account in open_ones),
        }
    return {
        "in_the_fund": state.held(member),
        "still_owed": sum(call.amount for call in calls_on(state, member)),
    }
