"""What happens to the fund."""

from datetime import date

from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Event, Movement, Stamp
from tailrace.domain.values import accounts
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Basis
from tailrace.domain.values.times import day


class FundOpened(Movement):
    topic = "fund.opened.v1"
    clause = "3.1.3"

    groups: list[str]
    holidays: list[date]
    dedicated_amount_basis: Basis

    def apply(self, state: State, stamp: Stamp) -> None:
        fund = state.fund
        fund.opened_on = day(stamp.at)
        fund.groups = list(self.groups)
        fund.holidays = list(self.holidays)
        fund.dedicated_amount_basis = self.dedicated_amount_basis
        for account in (accounts.DEDICATED_AMOUNT, accounts.SSITG):
            fund.own_resources[account] = state.balance(account)


class FundExtended(Event):
    topic = "fund.extended.v1"

    groups: list[str]
    holidays: list[date]

    def apply(self, state: State, stamp: Stamp) -> None:
        state.fund.groups += self.groups
        state.fund.holidays += self.holidays


class OwnResourcesSet(Movement):
    topic = "fund.own_resources_set.v1"
    clause = "3.1.3"

    sizes: dict[str, Cents]

    def apply(self, state: State, stamp: Stamp) -> None:
        state.fund.own_resources.update(self.sizes)


class MarginsSet(Event):
    topic = "fund.margins_set.v1"

    margins: ByGroup

    def apply(self, state: State, stamp: Stamp) -> None:
        state.fund.margins = self.margins
        state.fund.margins_position = stamp.position
