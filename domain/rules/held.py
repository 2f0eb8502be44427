"""What stays in the fund because an unsettled default may yet need it."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.liability import unused_assessments
from tailrace.domain.rules.pots import holder_of_pot
from tailrace.domain.rules.standing import left_in
from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.money import Cents
from tailrace.domain.values.prorata import add_to


class Held(NamedTuple):
    party: str
    amount: Cents
    held_by: str  # Of several defaults, the last.
    what: str


def held_back(state: State, on: date) -> list[Held]:
    if not (cases := state.unsettled()):
        return []
    found = [*_pots(state, on), *_assessments(state, cases), *_overflow(state, cases[-1])]
    for case in cases:
        found += _of_default(state, case)
    return [one for one in found if one.amount > 0]


def _pots(state: State, on: date) -> Iterator[Held]:
    for name, member in state.members.items():
        is_settled = member.default and state.defaults[member.default].settled_on
        has_left = member.default is None and state.is_past_release(member, on)
        if (is_settled or has_left) and (case := holder_of_pot(state, name)):
            what = "a leaver's pot" if has_left else "a settled defaulter's pot"
            yield Held(name, state.held(member), case.id, what)


def _assessments(state: State, cases: list[DefaultCase]) -> Iterator[Held]:
    for number, last in {case.period: case for case in cases}.items():
        period, repaid, held = state.periods[number], dict[str, Cents](), dict[str, Cents]()
        for case in state.defaults_of(period):
            add_to(repaid, case.paid_by_account(case.repaid))
        for name, account, unused in unused_assessments(state, period):
            add_to(held, {name: unused if period.closed else min(unused, repaid.get(account, 0))})
        what = "unused assessments" if period.closed else "repaid assessments"
        yield from (Held(name, amount, last.id, what) for name, amount in held.items())


def _overflow(state: State, last: DefaultCase) -> Iterator[Held]:
    for layer, title in (
        (accounts.DEDICATED_AMOUNT, "Dedicated Amount"),
        (accounts.SSITG, "SSITG"),
    ):
        amount = min(state.balance(layer), left_in(state, layer)) - state.fund.size(layer)
        yield Held(HOUSE, amount, last.id, f"the {title} beyond its size")


def _of_default(state: State, case: DefaultCase) -> Iterator[Held]:
    agent = state.members[case.member].provider
    yield Held(agent, state.balance(accounts.agent(case.id)), case.id, "a clearing agent's money")
    yield Held(HOUSE, state.balance(accounts.equity(case.id)), case.id, "unused equity")
    yield Held(case.member, state.balance(accounts.surplus(case.id)), case.id, "surplus")
