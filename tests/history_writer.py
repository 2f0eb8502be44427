"""Books planned histories, and disturbs them. stored_histories.py runs it under a release.

So it may use only what every release has, and `player` is that release's own.
"""

import json
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random

import player

from tailrace import Ledger, Malformed, Refused
from tailrace.adapters.stores.choice import scratch_store

HOUSE = ("dedicated_amount", "ssitg", "further_dedicated_amount")
LINE = ("paragraph", "group", "party", "realised", "repaid")
FIGURES = ("amount", "losses", "requirement", "securities", "realised", "amounts")
# Without one of these, most of what follows would be refused.
FOUNDATIONS = ("open_fund", "set_margins", "admit_member", "terminate", "open_")
# The scenarios have none of these. A release passes over those that it does not know.
ERRANDS = [
    "record_investment_loss pay_investment_loss recover_investment_loss",
    "request_comfort_funding receive_comfort_funding record_comfort_notice repay_comfort_funding",
    "record_trading sign_hedging_agreement appoint_hedging_participants send_hedging_survey",
    "deliver_securities substitute_collateral revalue_securities pass_on_income",
    "end_licence settle_transactions release_contribution",
    "record_cash_settlement advance_ssitg record_hedging_trade record_independent_trade realise",
    "record_termination_event establish_committee convene_committee cure_termination_event",
    "establish_committee convene_committee record_advice record_board_decision discharge_duty",
    "record_porting determine_loss realise finalise pay_client",
    "demand_assessment record_demand_receipt collect_assessment collect_contribution realise",
    "open_hedging_auction bid_hedge close_auction offer_residual accept_residual decline_residual",
    "set_auction_access open_auction select_auction_participant bid close_auction realise",
    "record_non_default_loss restore_own_resources realise recover realise",
]


def reports(ledger):
    """What no revision may change in a history that is booked: who paid, and who holds what."""
    balances, defaults = ledger.balances().to_json(), {}
    for name in ledger.known_ids()["default"]:
        waterfall = ledger.waterfall(name).to_json()
        defaults[name] = {
            "lines": [{field: line[field] for field in LINE} for line in waterfall["lines"]],
            "claims": waterfall["claims"],
            "uncovered": waterfall["uncovered"],
        }
    members = {
        name: {
            "holds": str(Decimal(member["contribution"]) + Decimal(member["excess"])),
            "unused_assessments": member["unused_assessments"],
        }
        for name, member in balances["members"].items()
    }
    return {"defaults": defaults, "members": members, "house": {k: balances[k] for k in HOUSE}}


def scaled(figure, factor):
    if isinstance(figure, dict):
        return {key: scaled(value, factor) for key, value in figure.items()}
    return str(round(Decimal(figure) * factor, 2))


class Writer:
    def __init__(self, ledger, seed, part):
        self.ledger, self.part, self.now = ledger, part, None
        self.random, self.player = Random(f"{seed} {part}"), player.Player(seed)
        self.player.made = 1000 * part  # Its ids differ from an earlier part's.

    def chance(self, probability):
        return self.random.random() < probability

    def live(self):
        with self.ledger._reader.reading() as journal:
            return journal.state(), journal.head.position

    def book(self, command):
        with suppress(Malformed, Refused):
            self.ledger.apply([command])

    def write(self, commands, asides):
        """Books the commands, some of them late, and about so many asides after a termination."""
        late, has_default = [], self.part > 0
        for command in commands:
            self.now = datetime.fromisoformat(command["at"])
            if self.chance(0.05) and not command["command"].startswith(FOUNDATIONS):
                late.append(command)
            else:
                self.book(command)
            if late and self.chance(0.25):
                self.book(late.pop(0))
            has_default = has_default or command["command"] == "terminate"
            if command["command"] in ("finalise", "realise") and self.chance(0.5):
                self.end(command["default"])
            if has_default and self.chance(asides / len(commands)):
                self.aside()
        for command in late:
            self.book(command)

    def go_on(self, asides):
        self.now = self.live()[0].at
        for _ in range(asides):
            self.now += timedelta(hours=self.random.choice([1, 1, 30, 200]))
            self.aside()

    def aside(self):
        kinds = [self.correct, self.errand, self.stray, self.worsen]
        self.random.choices(kinds, [4, 3, 2, 2])[0]()

    def worsen(self):
        """A recovery ends an open default's round, and a higher loss begins another."""
        if not (cases := self.live()[0].open_defaults()):
            return
        default = self.random.choice(cases).id
        self.play("recover", default=default, amount=self.player.amount(9))
        claims = self.ledger.waterfall(default).claims
        losses = {group: claim + self.player.amount(60) for group, claim in claims.items()}
        self.play("determine_loss", default=default, losses=losses, margin=None)
        if self.chance(0.4):
            self.play("demand_assessment", default=default, amounts=None)
            for member in self.player.some(self.ledger.balances().members):
                self.book({"command": "pay_assessment", "member": member, "at": self.now})
        self.play("realise", default=default)
        self.end(default)

    def end(self, default):
        state, _ = self.live()
        if (case := state.defaults.get(default)) and any(state.uncovered(case).values()):
            names = ["cover_from_equity", *self.random.sample(["recover", "pay_indemnity"], 2)]
        else:
            names = ["pay_surplus"] * bool(case and case.finalised_on)
        for name in names:
            before = self.ledger.head()
            self.play(name, default=default)
            if self.ledger.head() == before:
                break

    def correct(self):
        """Reverses or restates a recent entry. A correction can be reversed, too."""
        entries, before = self.ledger.log(limit=15).entries, self.ledger.head()
        for entry in self.random.sample(entries, 3):
            given = {key: value for key, value in entry.command.items() if key not in ("id", "at")}
            factor = Decimal(self.random.randint(30, 170)) / 100
            figures = {key: scaled(given[key], factor) for key in FIGURES if given.get(key)}
            correction = {"command": "reverse", "position": entry.position, "reason": "Invented"}
            if figures and self.chance(0.8):
                correction |= {"command": "restate", "replacement": given | figures}
            if not given["command"].startswith(FOUNDATIONS):
                self.book(correction | {"at": self.now})
            if self.ledger.head() != before:
                break

    def errand(self):
        for name in self.random.choice(ERRANDS).split():
            self.play(name)

    def stray(self):
        names = sorted(player.COMMANDS)
        for name in self.random.choices(names, [player.OFTEN.get(n, 1) for n in names], k=2):
            self.play(name, at=self.now - timedelta(minutes=self.random.choice([0, 0, 5, 20])))

    def play(self, name, **fields):
        """One of the Player's commands, if it finds one that is accepted."""
        state, position = self.live()
        player.GROUPS[:], self.player.now = state.fund.groups, self.now
        for _ in range(4 * (name in player.COMMANDS)):
            self.book(self.player.fill(name, state, position) | {"at": self.now} | fields)
            if self.ledger.head().position != position:
                break


def main(folder):
    """Begins or continues NAME.jsonl by NAME.plan, and writes what it then reports to NAME.json."""
    for path in sorted(folder.glob("*.plan")):
        plan, export = json.loads(path.read_text()), path.with_suffix(".jsonl")
        with scratch_store() as store:
            ledger = Ledger(store, "test", lambda: datetime(2090, 1, 1, tzinfo=UTC))
            if plan["part"]:
                ledger.restore(export)
                export.unlink()
            elif plan["file"]:
                ledger.apply(Path(plan["file"]))
            writer = Writer(ledger, plan["seed"], plan["part"])
            if plan["commands"]:
                writer.write(plan["commands"], plan["asides"])
            else:
                writer.go_on(plan["asides"])
            if fault := ledger.verify().fault:
                sys.exit(f"{path.stem} does not verify: {fault}")
            ledger.export(export)
            path.with_suffix(".json").write_text(json.dumps(reports(ledger)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
