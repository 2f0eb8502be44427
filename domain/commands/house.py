"""Commands on the fund as a whole and on the house's own layers (3.1.3)."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Amount, Day, Groups, Per
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.events.fund import (
    FundExtended,
    FundOpened,
    FundOpenedWithSizes,
    MarginsSet,
    MinimaSet,
    OwnResourcesRestored,
    OwnResourcesSet,
)
from tailrace.domain.rules.figures import figures_on
from tailrace.domain.rules.house import OUTSIDE, resized, sizes_of, top_up
from tailrace.domain.rules.unpaid import pay_again
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused, require_new
from tailrace.domain.values.money import LIMIT
from tailrace.domain.values.priority import Basis
from tailrace.domain.values.times import day


class OpenFund(Command):
    """Open the default fund with its liquidation groups and the house's own layers."""

    command = "open_fund"

    groups: Groups
    dedicated_amount: Amount
    ssitg: Amount = 0
    further_dedicated_amount: Amount | None = None
    holidays: tuple[Day, ...] = ()
    dedicated_amount_basis: Basis = "all_groups"
    letter_of_comfort: Amount | None = None
    investment_contribution: Amount | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        if state.fund.groups:
            raise Refused("3.1", "the fund is already open, and a ledger holds one fund")
        further = self.further_dedicated_amount
        if further is None:
            further = figures_on(day(at)).further_dedicated_amount_eur.value
        opened = FundOpened(
            groups=self.groups,
            holidays=sorted(set(self.holidays)),
            dedicated_amount_basis=self.dedicated_amount_basis,
            postings=accounts.transfers(
                [
                    (OUTSIDE, accounts.DEDICATED_AMOUNT, self.dedicated_amount),
                    (OUTSIDE, accounts.SSITG, self.ssitg),
                    (OUTSIDE, accounts.FURTHER_DEDICATED_AMOUNT, further),
                ]
            ),
        )
        if self.letter_of_comfort is None and self.investment_contribution is None:
            yield opened
        else:
            yield FundOpenedWithSizes(
                **vars(opened),
                letter_of_comfort=self.letter_of_comfort,
                investment_contribution=self.investment_contribution,
            )


class ExtendFund(Command):
    """Add liquidation groups or extra holidays. Dates already fixed do not move."""

    command = "extend_fund"

    groups: Groups | None = None
    holidays: tuple[Day, ...] = ()

    def decide(self, state: State, at: datetime) -> Effects:
        for group in self.groups or []:
            require_new("group", group, state.fund.groups)
        holidays = sorted(set(self.holidays) - set(state.fund.holidays))
        if self.groups or holidays:
            yield FundExtended(groups=self.groups or [], holidays=holidays)


class SetMargins(Command):
    """State all members' initial and additional margin per group, replacing the last totals."""

    command = "set_margins"

    margins: Per[Amount]

    def decide(self, state: State, at: datetime) -> Effects:
        state.fund.require_groups(self.margins)
        yield MarginsSet(margins=self.margins)


class SetOwnResources(Command):
    """Bring the Dedicated Amount or the SSITG to a new published size."""

    command = "set_own_resources"

    dedicated_amount: Amount | None = None
    ssitg: Amount | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        given = {accounts.DEDICATED_AMOUNT: self.dedicated_amount, accounts.SSITG: self.ssitg}
        sizes = {account: size for account, size in given.items() if size is not None}
        if sizes:
            yield OwnResourcesSet(sizes=sizes, postings=resized(state, sizes))


class SetMinima(Command):
    """State the least that the law asks of the Dedicated Amount or the SSITG."""

    command = "set_minima"

    dedicated_amount: Amount | None = None
    ssitg: Amount | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        given = {accounts.DEDICATED_AMOUNT: self.dedicated_amount, accounts.SSITG: self.ssitg}
        minima = {layer: amount for layer, amount in given.items() if amount is not None}
        if any(amount > state.fund.size(layer) for layer, amount in minima.items()):
            yield Notice("That is above the layer's size, which `set_own_resources` raises.")
        if minima:
            yield MinimaSet(minima=minima)


class RestoreOwnResources(Command):
    """Top the Dedicated Amount and the SSITG up to their sizes, for later terminations."""

    command = "restore_own_resources"

    def decide(self, state: State, at: datetime) -> Effects:
        yield from pay_again(state, accounts.HOUSE, LIMIT)
        if postings := top_up(state, sizes_of(state)):
            yield OwnResourcesRestored(postings=postings)
