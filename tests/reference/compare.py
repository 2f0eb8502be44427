"""Sets the model's reports beside a ledger's."""

from dataclasses import dataclass, field
from fractions import Fraction

from tailrace import Refused

from .exact import ZERO, tally, total
from .records import DEDICATED, HOUSE, PARAGRAPHS, SSITG, Refusal

CENT = Fraction(1, 100)
# In cents. The ledger rounds every split and the model none, so a long history drifts by a few.
# 3.2.1 (16) (IV) multiplies a rounded assessment by as much as EUR 300m over a group's caps.
TOLERANCE = 25
STATEMENTS_EVERY = 20
PAYING_OUT = ("recover", "finalise", "cancel_auction", "release_contribution", "close_period")


def expected(fund):
    """The model's state, in the shape of the ledger's JSON reports."""
    members = {
        name: {"contribution": fund.contribution(name), "excess": fund.excess(name)}
        for name in fund.members
    }
    found = {
        "waterfall": {name: waterfall(default) for name, default in fund.defaults.items()},
        "auction": {name: a.report() for name, a in fund.auctions.items() if a.closed},
        "balances": {
            "members": members,
            "dedicated_amount": fund.house[DEDICATED].held,
            "ssitg": fund.house[SSITG].held,
            "further_dedicated_amount": fund.further,
        },
    }
    if fund.periods:
        latest = fund.periods[-1]
        found["period"] = {"start": str(latest.start), "end": str(latest.end)}
    return found


def expected_in_full(fund):
    """With what the worked cases do not state."""
    found = expected(fund) | {"owed": owed(fund)}
    for name, account in found["balances"]["members"].items():
        unused = [total(period.unused.get(name, {})) for period in fund.periods]
        account["securities"] = fund.members[name].securities
        account["unused_assessments"] = sum(unused, ZERO)
    return found


def owed(fund):
    found = tally()
    for name, member in fund.members.items():
        found["assessment", name] = fund.assessment_due(name)
        found["penalty", name] = fund.penalty_due(name)
        found["replenishment", name] = member.replenishment_due
    for name, default in fund.defaults.items():
        found["agent_assessment", name] = default.agent_due
    return found


def waterfall(default):
    realised, repaid = tally(), tally()
    for line in default.lines:
        key = PARAGRAPHS[default.rulebook].index(line.paragraph) + 1, line.group, line.party
        realised[key] += line.realised
        repaid[key] += line.repaid
    return {
        "rulebook": default.rulebook,
        "claims": default.claims,
        "realised": realised,
        "repaid": repaid,
        "uncovered": tally() | default.uncovered(),
        "surplus": default.surplus,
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
    found["owed"] = tally()
    for each in ledger.status(at=at).obligations:
        if each.kind in ("assessment", "agent_assessment", "penalty", "replenishment"):
            debtor = each.on_behalf_of or each.party
            key = each.reference if each.kind == "agent_assessment" else debtor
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


def play(commands, model, ledger):
    """Plays one history until it ends, or until the ledger and the model part."""
    outcome = Outcome()
    for command in commands:
        ours, theirs = refusal(model.apply, command), refusal(ledger.apply, [command])
        if bool(ours) != bool(theirs):
            # Within rounding of a limit either answer is right, but the two cannot go on together.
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
        if outcome.commands % STATEMENTS_EVERY == 0 or command["command"] in PAYING_OUT:
            wanted["paid_in"] = {p: model.fund.paid_in[p] for p in [HOUSE, *model.fund.members]}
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
