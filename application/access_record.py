"""Who was given access, by whom, and when it was taken away (RTS 2024/1774 Articles 20 and 21)."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Literal

from tailrace.application.sessions import Session
from tailrace.application.tokens import Holder, Role, Token
from tailrace.projections.report import Part, Report

Happening = Literal["issued", "revoked", "logged in", "signed in", "logged out"]


class AccessEvent(Part):
    """`token` is null for someone who `signed in` at the provider. `until` is an expiry."""

    at: datetime
    what: Happening
    person: str
    role: Role
    member: str | None
    token: str | None
    by: str | None
    until: datetime | None


class AccessRecord(Report):
    """Oldest first. It has all tokens, and the sessions that began on or after `sessions_since`."""

    sessions_since: date
    events: list[AccessEvent]


def access_events(tokens: list[Token], sessions: list[Session]) -> list[AccessEvent]:
    return sorted(_events(tokens, sessions), key=lambda event: event.at)


def _events(tokens: list[Token], sessions: list[Session]) -> Iterator[AccessEvent]:
    for token in tokens:
        yield _event(token, "issued", token.issued_at, token.issued_by, token.expires_at)
        if token.revoked_at:
            yield _event(token, "revoked", token.revoked_at, token.revoked_by)
    for one in sessions:
        yield _event(
            one, "logged in" if one.of_token else "signed in", one.began_at, None, one.expires_at
        )
        if one.ended_at:
            yield _event(one, "logged out", one.ended_at, one.ended_by)


def _event(
    holder: Holder, what: Happening, at: datetime, by: str | None, until: datetime | None = None
) -> AccessEvent:
    has_token = not isinstance(holder, Session) or holder.of_token
    return AccessEvent(
        at=at,
        what=what,
        person=holder.actor,
        role=holder.role,
        member=holder.member,
        token=holder.name if has_token else None,
        by=by,
        until=until,
    )
