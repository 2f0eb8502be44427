"""The queries that a member may ask, with the answers that it may see."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from tailrace.adapters.ledger.base import At
from tailrace.projections.seen import auction, fund, reasons, waterfall
from tailrace.projections.seen.inbox import SeenInbox, inbox
from tailrace.projections.seen.notices import SeenNotices, notices
from tailrace.projections.seen.ticket import SeenTicket, ticket

if TYPE_CHECKING:
    from tailrace.adapters.ledger.queries import Queries
    from tailrace.application.moment import When
    from tailrace.application.replay import Progress


@dataclass(frozen=True)
class SeenBy:
    """Its methods take what those of `Queries` take. Where one asks for a party, it is this one."""

    _ledger: Queries
    member: str

    def balances(self, **moment: Unpack[At]) -> fund.SeenBalances:
        with self._ledger._view(**moment) as view:
            return fund.seen_balances(view, self.member)

    def status(self, **moment: Unpack[At]) -> fund.SeenStatus:
        with self._ledger._view(**moment) as view:
            return fund.seen_status(view, self.member)

    def inbox(self, **moment: Unpack[At]) -> SeenInbox:
        with self._ledger._view(**moment) as view:
            return inbox(view, self.member)

    def ticket(self, auction: str, **moment: Unpack[At]) -> SeenTicket:
        with self._ledger._view(**moment) as view:
            return ticket(view, self.member, auction)

    def notices(self, _party: str, /, **moment: Unpack[At]) -> SeenNotices:
        with self._ledger._view(**moment) as view:
            return notices(view, self.member)

    def period(self, **moment: Unpack[At]) -> fund.SeenPeriod:
        with self._ledger._view(**moment) as view:
            return fund.seen_period(view, self.member)

    def statement(self, _party: str, /, **moment: Unpack[At]) -> fund.SeenStatement:
        with self._ledger._view(**moment) as view:
            return fund.seen_statement(view, self.member)

    def waterfall(self, default: str, **moment: Unpack[At]) -> waterfall.SeenWaterfall:
        with self._ledger._view(**moment) as view:
            return waterfall.seen_waterfall(view, self.member, default)

    def auction(
        self, name: str, /, **moment: Unpack[At]
    ) -> auction.SeenDmAuctionReport | auction.SeenHedgingAuctionReport:
        with self._ledger._view(**moment) as view:
            return auction.seen_auction(view, self.member, name)

    def explain(
        self, default: str, _party: str | None = None, /, **moment: Unpack[At]
    ) -> reasons.SeenExplanation:
        with self._ledger._view(**moment) as view:
            return reasons.seen_explanation(view, self.member, default)

    def story(
        self, default: str, _party: str | None = None, /, **moment: Unpack[At]
    ) -> reasons.SeenStory:
        with self._ledger._view(**moment) as view:
            return reasons.seen_story(view, self.member, default)

    def history(
        self,
        _party: str | None = None,
        /,
        *,
        group: str | None = None,
        from_at: When = None,
        progress: Progress | None = None,
        **moment: Unpack[At],
    ) -> fund.SeenHistory:
        return fund.seen_history(
            self._ledger.history(
                self.member, group=group, from_at=from_at, progress=progress, **moment
            )
        )
