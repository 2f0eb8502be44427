"""What a few commands need of the log when they are booked. Their own rules see only the state."""

from datetime import datetime
from typing import TYPE_CHECKING

from tailrace.application.journal import Journal
from tailrace.application.moment import NOW
from tailrace.application.timeline import Timeline
from tailrace.application.views import view_at
from tailrace.domain.commands.bank import RECORDS, SetAccount
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.notices import IssueNotices
from tailrace.domain.commands.objections import RaiseObjection
from tailrace.domain.events.base import Event
from tailrace.domain.values.errors import Refused

if TYPE_CHECKING:
    from tailrace.application.bank.checks import BankChecks


class BeyondTheState:
    """For one submission. What is slow to import is imported by the commands that need it."""

    def __init__(self, journal: Journal, timeline: Timeline, clock: datetime) -> None:
        self._journal, self._timeline, self._clock = journal, timeline, clock
        self._checks: BankChecks | None = None

    def of(self, command: Command) -> list[Event]:
        """It refuses the command, or gives the events that follow those that it decides."""
        if not isinstance(command, (IssueNotices, RaiseObjection, SetAccount, *RECORDS)):
            return []
        self._timeline.finish()
        if isinstance(command, IssueNotices):
            from tailrace.application.issuing import issue

            self._journal.state().default(command.default)
            return [*issue(self._journal, command.default, self._clock)]
        if isinstance(command, RaiseObjection):
            self._require_notice(command)
        else:
            self._checks = self._checks or self.bank()
            self._checks.require_sound(command)
        return []

    def bank(self) -> "BankChecks":
        """On the log as it is now."""
        from tailrace.application.bank.checks import BankChecks

        return BankChecks(self._journal, self._clock)

    def _require_notice(self, objection: RaiseObjection) -> None:
        from tailrace.projections.seen.notices import notices

        view = view_at(self._journal, NOW, self._clock)
        notice = notices(view, objection.member).find(objection.notice)
        if notice.default != objection.default:
            raise Refused("5.3", f"{notice.reference} is a notice in default {notice.default}")
        if objection.line > len(notice.lines):
            raise Refused("5.3", f"{notice.reference} has no line {objection.line}")
