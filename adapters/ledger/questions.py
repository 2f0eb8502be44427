"""What a Ledger can be asked about things that have not happened. Nothing is written."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from tailrace.adapters.files.text import Upload
from tailrace.adapters.ledger.base import Address, At, Base, as_submission, as_upload
from tailrace.application.moment import Moment

if TYPE_CHECKING:
    from tailrace.adapters.imports.options import TableOptions
    from tailrace.adapters.ledger.base import Commands
    from tailrace.application.replay import Progress
    from tailrace.projections.difference import Comparison, Difference
    from tailrace.projections.stress import Stress, Thresholds


class Questions(Base):
    def what_if(
        self, commands: Commands, *, progress: Progress | None = None, **moment: Unpack[At]
    ) -> Difference:
        """Each party's difference if these commands were booked. Nothing is written."""
        from tailrace.application.hypothetical import what_if

        submission, when = as_submission(commands), Moment.parse(**moment)
        with self._reader.reading() as journal:
            return what_if(journal, submission, when, self._clock(), progress)

    def compare(
        self,
        default: str,
        rulebook: str | None = None,
        *,
        basis: str | None = None,
        progress: Progress | None = None,
        **moment: Unpack[At],
    ) -> Comparison:
        """The same facts under another rulebook version or Dedicated Amount basis."""
        from tailrace.application.hypothetical import compare

        when = Moment.parse(**moment)
        with self._reader.reading() as journal:
            return compare(journal, default, rulebook, basis, when, self._clock(), progress)

    def stress(
        self,
        table: Address | Upload,
        *,
        options: TableOptions | None = None,
        progress: Progress | None = None,
        **moment: Unpack[At],
    ) -> Stress:
        """Every single default and every pair, for each scenario of a table of losses."""
        from tailrace.adapters.imports.commands import read_scenarios
        from tailrace.application.stress.worst import stress
        from tailrace.domain.aggregates.undo import copied

        with self._view(**moment) as shared:
            view = replace(shared, state=copied(shared.state))  # Bookings need not wait.
        scenarios, notices = read_scenarios(as_upload(table), view.state, options)
        return stress(view, scenarios, progress or (lambda _: None), notices)

    def thresholds(
        self, member: str, split: Mapping[str, object] | str | None = None, **moment: Unpack[At]
    ) -> Thresholds:
        """The loss at which a member's default first touches each layer.

        `split` weighs the groups, as a mapping or as `IRS=60,EQ=40`. By default the member's
        requirement does.
        """
        from tailrace.application.stress.thresholds import thresholds

        with self._view(**moment) as view:
            return thresholds(view, member, split)
