"""Naming the commands that need a second person."""

from datetime import datetime

from tailrace.domain.aggregates.approvals import REQUIRE_APPROVAL
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Ids
from tailrace.domain.events.approval import ApprovalRequired
from tailrace.domain.events.base import Effects


class RequireApproval(Command):
    """Name the commands that need a second person, from now on, in place of the last list."""

    command = REQUIRE_APPROVAL
    concerns_the_fund = False

    commands: Ids

    def decide(self, state: State, at: datetime) -> Effects:
        yield ApprovalRequired(commands=self.commands)
