"""Committing the house to the members' notices (5.3)."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Id
from tailrace.domain.events.base import Effects


class IssueNotices(Command):
    """Book each new notice of a default by itself, so that its member can get a proof of it."""

    command = "issue_notices"
    concerns_the_fund = False

    default: Id

    def decide(self, state: State, at: datetime) -> Effects:
        # Notices are read from the log, so application/issuing.py adds them to the entry. Decided
        # here, they would stand in the way of any correction of what they tell.
        yield from ()
