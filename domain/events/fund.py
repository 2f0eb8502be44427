"""What happens to the fund as a whole."""

from datetime import date

from tailrace.domain.events.base import Event, Movement
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Basis


class FundEvent(Event):
    pass


class FundOpened(FundEvent, Movement):
    topic = "fund.opened.v1"
    clause = "3.1.3"

    groups: list[str]
    holidays: list[date]
    dedicated_amount_basis: Basis


class FundOpenedWithSizes(FundOpened):
    """For a house whose figures are not those of circular 066/16."""

    topic = "fund.opened.v2"

    letter_of_comfort: Cents | None
    investment_contribution: Cents | None


class FundExtended(FundEvent):
    topic = "fund.extended.v1"

    groups: list[str]
    holidays: list[date]


class OwnResourcesSet(FundEvent, Movement):
    """New published sizes, by account."""

    topic = "fund.own_resources_set.v1"
    clause = "3.1.3"

    sizes: dict[str, Cents]


class OwnResourcesRestored(FundEvent, Movement):
    topic = "fund.own_resources_restored.v1"
    clause = "3.1.3"


class OverflowReturned(FundEvent, Movement):
    """What the house's layers hold beyond their sizes, once no default can need it."""

    topic = "fund.overflow_returned.v1"
    clause = "3.1.3"


class RepaymentCalledBack(Movement):
    """An earlier revision paid a repayment out, and an unsettled default needs it after all.

    `amounts` is what no longer counts as paid out, by account. With a reason, the house has waived
    it, and there are no postings.
    """

    topic = "fund.repayment_called_back.v1"
    clause = "3.2.3"

    member: str
    amounts: dict[str, Cents]
    reason: str | None


class MinimaSet(FundEvent):
    """The least that the law asks the Dedicated Amount and the SSITG to hold, by account."""

    topic = "fund.minima_set.v1"
    clause = "3.1.3"

    minima: dict[str, Cents]


class MarginsSet(FundEvent):
    topic = "fund.margins_set.v1"

    margins: ByGroup
