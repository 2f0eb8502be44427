"""The events of `issue_notices`: one for each notice, with a salt of its own."""

import secrets
from collections.abc import Iterable
from datetime import datetime

from tailrace.application.journal import Journal
from tailrace.application.moment import NOW
from tailrace.application.views import view_at
from tailrace.domain.events.notice import NoticeIssued
from tailrace.projections.notice_contents import not_yet_issued


def issue(
    journal: Journal, default: str, clock: datetime, recorded: Iterable[NoticeIssued] = ()
) -> list[NoticeIssued]:
    """To check an entry, `recorded` has its events, whose salts are then used again.

    They go in the order of their salts, so a notice's position says nothing of anyone else's.
    """
    salts = {notice.reference: notice.salt for notice in recorded}
    found = [
        NoticeIssued(
            salt=salts.get(reference := content.reference(entry)) or secrets.token_hex(16),
            reference=reference,
            kind=content.kind,
            default=default,
            member=content.party,
            entry=entry.position,
            at=entry.header.at,
            amount=content.amount,
            lines=[(item.clause, item.subject, item.amount) for item in content.items],
            credit=content.credit,
            due=content.due,
            payment_reference=content.payment_reference,
        )
        for entry, content in not_yet_issued(view_at(journal, NOW, clock), default)
    ]
    return sorted(found, key=lambda one: (one.reference not in salts, one.salt))
