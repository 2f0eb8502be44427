"""Checks that both kinds of auction share."""

from collections.abc import Mapping
from datetime import datetime
from typing import TypeVar

from tailrace.domain.aggregates.auctions import Auction
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Id, Time
from tailrace.domain.values.errors import Refused, find, require_new
from tailrace.domain.values.times import local

A = TypeVar("A", bound=Auction)


class Opening(Command):
    auction: Id
    default: Id
    group: Id
    deadline: Time | None = None

    def check(self, state: State, at: datetime, rule: str) -> DefaultCase:
        require_new("auction", self.auction, state.auctions())
        case = state.unfinalised_default(self.default, rule)
        case.require_relevant([self.group], rule)
        if self.deadline and self.deadline <= at:
            raise Refused(rule, f"the deadline {local(self.deadline)} is not after the opening")
        return case


def of_kind(state: State, name: str, kind: Mapping[str, A], rule: str) -> A:
    find("auction", name, state.auctions())
    if name not in kind:
        other = (
            "DM auction (`bid`)" if name in state.dm_auctions else "hedging auction (`bid_hedge`)"
        )
        raise Refused(rule, f"auction {name} is a {other}")
    return kind[name]


def require_open(auction: Auction, rule: str) -> None:
    if auction.status != "open":
        raise Refused(rule, f"auction {auction.id} is {auction.status}")


def require_bidding(auction: Auction, at: datetime, rule: str) -> None:
    require_open(auction, rule)
    if auction.deadline and at > auction.deadline:
        raise Refused(rule, f"bidding in auction {auction.id} ended at {local(auction.deadline)}")
