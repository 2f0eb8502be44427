"""Finding who holds a token or a session, with a limit on failures.

A token cannot be guessed, so the limit is there to spare the store and to show in the log. It never
refuses a valid one: members share addresses, and a lock-out could cost one its bid.
"""

import ipaddress
import time
from collections import deque
from threading import Lock
from typing import TYPE_CHECKING, NamedTuple

from fastapi import HTTPException, Request

from tailrace.adapters.ledger import Ledger
from tailrace.adapters.oidc.settings import NoAccess
from tailrace.adapters.web.reception import is_booking, leave_line, turn_of
from tailrace.application.committing import Outage
from tailrace.application.tokens import Holder, Token
from tailrace.domain.values.errors import StoreUnavailable

if TYPE_CHECKING:
    from tailrace.adapters.oidc.provider import Provider

MOST_FAILURES = 10
WINDOW_SECONDS = 60
_MOST_CLIENTS = 10_000
_ONLY_READS = (
    "When you logged in, this server could not write to the store. So this session can only read, "
    "and nothing was booked. Log in again, at a server that can write."
)


class _Failure(NamedTuple):
    at: float
    secret_hash: int


class Logins:
    def __init__(self, ledger: Ledger, provider: "Provider | None") -> None:
        self._tokens, self._sessions, self._provider = ledger.tokens, ledger.sessions, provider
        self._ledger, self._members, self._lock = ledger, set[str](), Lock()
        self._failures: dict[str, deque[_Failure]] = {}

    def holder(self, request: Request, secret: str, *, by_cookie: bool) -> Holder | None:
        """A request that is in line to book waits out a failover, as the booking itself would."""
        if self._provider and not by_cookie and secret.count(".") == 2:
            # No one else's booking is to wait for the provider.
            return self.admitted(self._provider.bearer(secret, lambda: leave_line(request)))
        issues = request.method == "POST" and request.scope["path"].endswith("/tokens")
        if (issues or is_booking(request.scope)) and not self._sessions.is_on_record(secret):
            raise HTTPException(403, _ONLY_READS)
        expected = (self._sessions if by_cookie else self._tokens).last_holder(secret)
        outage = Outage(for_bid=expected is not None and expected.role == "member")
        while True:
            try:
                return self._sessions.holder(secret) if by_cookie else self.token(request, secret)
            except StoreUnavailable as error:
                if not (turn_of(request) and outage.may_pass(error) and outage.wait()):
                    raise

    def admitted(self, holder: Holder) -> Holder:
        """A provider may name a member that the ledger does not know."""
        if holder.member and holder.member not in self._members:
            self._members = set(self._ledger.known_ids()["member"])
            if holder.member not in self._members:
                raise NoAccess(
                    f"The provider names a member, {holder.member}, that is not admitted."
                )
        return holder

    def token(self, request: Request, secret: str, *, typed: bool = False) -> Token | None:
        """A program sends its one stale token again and again. That counts once."""
        client = _network(request.client.host if request.client else "")
        with self._lock:
            failures = list(self._failures.get(client, ()))
        is_repeat = not typed and any(f.secret_hash == hash(secret) for f in failures)
        wait = 0
        if len(failures) == MOST_FAILURES:
            wait = int(failures[0].at + WINDOW_SECONDS - time.monotonic() + 1)
        if wait > 0 and not self._tokens.may_be_valid(secret):
            if is_repeat:
                return None
            detail = f"Too many failed log-ins from this address. Wait {wait} s."
            raise HTTPException(429, detail, {"Retry-After": str(wait)})
        token = self._tokens.holder(secret)
        if token is None and not is_repeat:
            self._count(client, _Failure(time.monotonic(), hash(secret)))
        return token

    def _count(self, client: str, failure: _Failure) -> None:
        with self._lock:
            failures = self._failures.pop(client, deque(maxlen=MOST_FAILURES))
            failures.append(failure)
            self._failures[client] = failures
            if len(self._failures) > _MOST_CLIENTS:
                del self._failures[next(iter(self._failures))]


def _network(host: str) -> str:
    """One IPv6 customer has a whole /64 of addresses."""
    try:
        address = ipaddress.IPv6Address(host)
    except ValueError:
        return host
    return str(address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), strict=False))
