"""What a Ledger can be asked by someone who is about to book."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

from tailrace.adapters.ledger.base import At, Base

if TYPE_CHECKING:
    from tailrace.application.detours import Detour, Way
    from tailrace.application.replay import Progress
    from tailrace.projections.desk.model import Agenda, Desk
    from tailrace.projections.desk.suggestions import Suggestions
    from tailrace.projections.seen.notices import SeenNotices


class Guidance(Base):
    def desk(self, default: str, **moment: Unpack[At]) -> Desk:
        """A default's steps, each done, open or blocked, with its deadlines and duties."""
        from tailrace.projections.desk.desk import desk

        with self._view(**moment) as view:
            return desk(view, default)

    def agenda(self, **moment: Unpack[At]) -> Agenda:
        """The next step of each default that is under way, and those that set a fund up."""
        from tailrace.projections.desk.desk import agenda

        with self._view(**moment) as view:
            return agenda(view)

    def notices(self, member: str, **moment: Unpack[At]) -> SeenNotices:
        """A member's notices of demands, penalties, realisations, repayments and replenishment."""
        from tailrace.projections.seen.notices import notices

        with self._view(**moment) as view:
            return notices(view, member)

    def suggestions(self, command: str, given: Mapping[str, str]) -> Suggestions:
        """For a command's form: the ids to choose from, and the values to start with."""
        from tailrace.projections.desk.suggestions import suggestions

        with self._view() as view:
            return suggestions(view, command, given)

    def detour(
        self, correction: Mapping[str, Any], way: Way, *, progress: Progress | None = None
    ) -> Detour | None:
        """Commands that do what a refused `reverse` or `restate` of a `position` was meant to.

        `from_now` leaves the past as it is. `unwind` takes back the entries that are in the way,
        and books them again after the correction. None if that way does not work.
        """
        from tailrace.application.detours import find_detour

        with self._reader.reading() as journal:
            return find_detour(journal, dict(correction), way, self._clock(), progress)
