"""Sets the model's reports beside a ledger's."""

from dataclasses import dataclass, field
from fractions import Fraction

from tailrace import Refused

from .books import charges, is_gone
from .exact import ZERO, tally, total
from .records import DEDICATED, FURTHER, HOUSE, PARAGRAPHS, SSITG, Refusal

CENT = Fraction(1, 100)
# In cents. The ledger splits to the cent and the model exactly, so a long history drifts by a few.
# 3.2.1 (16) (IV) multiplies an assessment's odd cent by as much as EUR 300m over a group's caps.
TOLERANCE = 25
DEBTS = ("assessment", "agent_assessment", "penalty", "contribution", "replenishment")
PAYING_OUT = ("recover", "finalise", "cancel_auction", "release_contribution", "close_period")


def expected(fund):
    """The model's state, in the shape of the ledger's JSON reports."""
    booked = fund.booked()
    found = {
        "waterfall": {name: waterfall(fund, default) for name, default in fund.defaults.items()},
        "auction": {name: a.report() for name, a in fund.auctions.items() if a.closed},
        "balances": {
            "members": {name: pot(fund, name, booked) for name in fund.members},
            "dedicated_amount": booked[DEDICATED],
            "ssitg": booked[SSITG],
            "further_dedicated_amount": booked[FURTHER],
        },
    }
    if fund.periods:
        latest = fund.periods[-1]
        found["period"] = {"start": str(latest.start), "end": str(latest.end)}
    return found


def pot(fund, name, booked):
    excess = (
        ZERO if fund.terminated(name) else min(booked[name], fund.excess(name, fund.unclosed()))
    )
    return {"contribution": booked[name] - excess, "excess": excess}


def expected_in_full(fund):
    """With what the worked cases do not state."""
    found, booked = expected(fund) | {"owed": owed(fund), "would_move": tally()}, fund.booked()
    for name, account in found["balances"]["members"].items():
        account["securities"] = fund.members[name].securities
        account["unused_assessments"] = total(fund.assessments(name, booked))
    for name, default in fund.defaults.items():
        books = default.booked
        found["waterfall"][name] |= {
            "settled": default.settled,
            "equity": books.equity,
            "equity_repaid": books.equity_repaid,
        }
        if not default.settled:
            for sign, outcome in ((1, fund.outcomes[default]), (-1, books)):
                for party, amount in charges(outcome).items():
                    found["would_move"][name, party] += sign * amount
    return found


def owed(fund):
    found = tally()
    for name, member in fund.members.items():
        found["assessment", name] = fund.assessment_due(name)
        found["penalty", name] = fund.penalty_due(name)
        found["replenishment", name] = member.replenishment_due
        if not is_gone(fund, name):  # Its calls stand by their dates, which the model lacks.
            found["contribution", name] = fund.shortfall(name) - member.replenishment_due
    for name, default in fund.defaults.items():
        found["agent_assessment", name] = default.agent_due
    return found


def paid_in(fund):
    found = {party: fund.paid_in[party] for party in [HOUSE, *fund.members]}
    for default in fund.defaults.values():
        books = default.booked
        found[HOUSE] += books.equity - books.equity_repaid if default.settled else default.equity
    return found


def waterfall(fund, default):
    books, covered = default.booked, default.booked.covered()
    claims = dict.fromkeys(default.groups, ZERO) | (
        books.claims if default.settled else default.stated
    )

    def numbered(lines):
        number = PARAGRAPHS[default.rulebook].index
        return tally() | {
            (number(p) + 1, group, party): x for (p, group, party), x in lines.items()
        }

    return {
        "rulebook": default.rulebook,
        "claims": tally() | claims,
        "realised": numbered(books.lines),
        "repaid": numbered(books.repaid),
        "uncovered": tally() | {g: claim - covered[g] for g, claim in claims.items()},
        "surplus": books.surplus,
    }


def with_keyed_lines(report):
    return report | {
        column: {(x["paragraph"], x["group"], x["party"]): x[column] for x in report["lines"]}
        for column in ("realised", "repaid")
    }


def reported(ledger, wanted, at):
    found = {
        "waterfall": {
            name: with_keyed_lines(ledger.waterfall(name).to_json()) for name in wanted["waterfall"]
        },
        "auction": {name: ledger.auction(name).to_json() for name in wanted["auction"]},
        "balances": ledger.balances().to_json(),
    }
    status, found["owed"] = ledger.status(at=at), tally()
    found["would_move"] = {
        (each.default, party): amount
        for each in status.defaults
        for party, amount in each.would_move.items()
    }
    for each in status.obligations:
        if each.kind in DEBTS:
            debtor = each.on_behalf_of or each.party
            key = each.reference if each.kind == "agent_assessment" else debtor
            if each.kind != "contribution" or (each.kind, key) in wanted["owed"]:
                found["owed"][each.kind, key] += Fraction(each.amount)
    if "paid_in" in wanted:
        found["paid_in"] = {
            party: sum(Fraction(each.paid_in) for each in ledger.statement(party).movements)
            for party in wanted["paid_in"]
        }
    if "period" in wanted:
        found["period"] = ledger.period().to_json()
    return found


def gaps(model, other, path=()):
    """Yields (path, gap in cents, model's value, other value); the gap of a non-amount is inf."""
    if isinstance(model, Fraction) and other is not None:
        yield path, float(abs(model - Fraction(other)) / CENT), float(model), other
    elif hasattr(model, "default_factory"):
        for key in model.keys() | other.keys():
            yield from gaps(Fraction(model.get(key, 0)), other.get(key, 0), (*path, key))
    elif isinstance(model, dict) and path[-1:] not in (("won",), ("classes",)):
        for key, value in model.items():
            yield from gaps(value, other[key], (*path, key))
    elif model != other:
        yield path, float("inf"), model, other


def widest_gap(model, other):
    return max(gaps(model, other), key=lambda gap: gap[1])


@dataclass
class Outcome:
    accepted: list = field(default_factory=list)
    commands: int = 0
    widest: float = 0.0
    too_close: bool = False
    disagreement: str = ""


def play(commands, model, ledger, statements_every=20):
    """Plays one history until it ends, or until the ledger and the model part."""
    outcome = Outcome()
    for command in commands:
        ours, theirs = refusal(model.apply, command), refusal(ledger.apply, [command])
        if bool(ours) != bool(theirs):
            # Within cents of a limit either answer is right, but the two cannot go on together.
            outcome.too_close = any(0 < slack <= TOLERANCE * CENT for slack in model.fund.slack)
            if not outcome.too_close:
                outcome.disagreement = f"{command}: model {ours!r}, ledger {theirs!r}"
            break
        outcome.commands += 1
        if not ours:
            outcome.accepted.append(command)
        wanted = expected_in_full(model.fund)
        # An auction's outcome is fixed when it closes, and reading it every time is slow.
        wanted["auction"] = {k: v for k, v in wanted["auction"].items() if k in command.values()}
        # Statements are slow too, and a wrong payee stays wrong until the next look.
        if outcome.commands % statements_every == 0 or command["command"] in PAYING_OUT:
            wanted["paid_in"] = paid_in(model.fund)
        path, gap, *values = widest_gap(wanted, reported(ledger, wanted, command["at"]))
        if gap > TOLERANCE:
            outcome.disagreement = f"{command}: {path} is {values[1]}, not {values[0]}"
            break
        outcome.widest = max(outcome.widest, gap)
    return outcome


def refusal(apply, argument):
    try:
        apply(argument)
    except (Refusal, Refused) as error:
        return str(error)
    return None
