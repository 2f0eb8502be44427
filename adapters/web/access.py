"""Who is calling, and what each role may do. Every route depends on one rule."""

import hmac
import re
from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from tailrace.adapters.ledger import Ledger
from tailrace.adapters.ledger.seen import SeenBy
from tailrace.adapters.web.workers import hand_over
from tailrace.application.submission import Submission
from tailrace.application.tokens import DECIDERS, Holder, Role
from tailrace.domain.rules.approval import MEMBERS_COMMANDS
from tailrace.domain.values.errors import Malformed
from tailrace.projections.receipts import Applied

COOKIE = "tailrace_session"
_bearer = HTTPBearer(
    auto_error=False,
    description="A token from `tailrace token`, or an access token of the provider.",
)


@dataclass(frozen=True)
class Caller:
    token: Holder
    ledger: Ledger
    csrf: str | None  # What a form must carry, if the caller came with the cookie.

    @property
    def member(self) -> str | None:
        return self.token.member if self.token.role == "member" else None

    @property
    def queries(self) -> Ledger | SeenBy:
        """A member's request never has a whole report in hand."""
        return self.ledger if self.member is None else self.ledger.seen_by(self.member)

    def known_ids(self) -> dict[str, list[str]]:
        known = self.ledger.known_ids()
        return known if self.member is None else {**known, "member": [self.member]}

    def party(self, asked: str | None) -> str | None:
        """The same answer for every other id, so that it does not tell which ones exist."""
        if self.member is not None and asked not in (None, self.member):
            raise HTTPException(403, "A member's token opens only its own account.")
        return self.member or asked

    def vetted(self, submission: Submission, key: str | None = None) -> Submission:
        """A member may only bid, answer an offer or object, for itself, and at the present time."""
        submission = replace(submission, at_a_server=True, member=self.member)
        if key:
            submission = replace(submission, key=self.own_key(key))
        if self.member is None:
            return submission
        own = []
        for given in submission.given:
            fields = dict(given.data) if isinstance(given.data, dict) else {}
            if fields.get("command") not in MEMBERS_COMMANDS or fields.get("member") != self.member:
                detail = "A member's token can only bid, answer an offer or object, and for itself."
                raise HTTPException(403, detail)
            if fields.get("at") is not None or fields.get("corrects") is not None:
                raise HTTPException(403, "The house times what a member books: leave out `at`.")
            # Its ids get a space of their own, or they could clash with another's and show them.
            if fields.get("id") is not None:
                fields["id"] = f"{self.member}/{fields['id']}"
            own.append(replace(given, data=fields))
        return replace(submission, given=own)

    def own_key(self, key: str | None) -> str | None:
        """An idempotency key, in this token's own space."""
        return f"{self.token.name}/{_unquoted(key)}" if key else None

    def check_form(self, given: object) -> None:
        if self.csrf is not None and not hmac.compare_digest(
            str(given).encode(), self.csrf.encode()
        ):
            raise HTTPException(403, "This form has expired or came from another site. Reload it.")


def _unquoted(key: str) -> str:
    """The header's standard form is a quoted string, and many clients send it bare."""
    quoted = re.fullmatch(r'"((?:[^"\\]|\\["\\])*)"', key)
    if quoted and not quoted[1]:
        raise Malformed("the Idempotency-Key is empty")
    return re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else key


def root(request: Request) -> str:
    """The sub-path that the server is under, or nothing."""
    return str(request.scope.get("root_path", ""))


def is_for_api(request: Request) -> bool:
    return str(request.scope["path"]).startswith(f"{root(request)}/api/")


def log_booking(request: Request, receipt: Applied) -> None:
    request.state.logged = receipt.model_dump(include={"position", "applied", "skipped"})


def require_same_site(request: Request) -> None:
    """Browsers say where a request comes from. Another port on this host is another site too."""
    origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site")
    if site is not None:
        same = site in ("same-origin", "none")
    else:
        same = origin is None or origin.partition("://")[2] == request.headers.get("host")
    if not same:
        raise HTTPException(403, "Requests from other sites are refused.")


@dataclass(frozen=True)
class Rule:
    """A route's dependency: the roles that may use it."""

    roles: tuple[Role, ...]
    apart: bool = False  # The request is then answered in a worker process, away from the bookings.

    def __call__(
        self,
        request: Request,
        bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
    ) -> Caller:
        ledger: Ledger = request.app.state.ledger
        reads = request.method in ("GET", "HEAD")
        # The cookie may follow a link into the API, but never write through it.
        by_cookie = bearer is None and (reads or not is_for_api(request))
        secret = (
            request.cookies.get(COOKIE, "") if by_cookie else bearer.credentials if bearer else ""
        )
        if secret and not request.app.state.is_worker:  # A worker is told who it is.
            logins = request.app.state.logins
            request.state.token = logins.holder(request, secret, by_cookie=by_cookie)
        token: Holder | None = getattr(request.state, "token", None)
        if token is None:
            detail = (
                "This needs a valid token, as `Authorization: Bearer`. `tailrace token` issues one."
                + " The provider's must be a signed JWT." * bool(request.app.state.provider)
            )
            raise HTTPException(401, detail, headers={"WWW-Authenticate": "Bearer"})
        csrf = hmac.new(secret.encode(), b"csrf", "sha256").hexdigest() if by_cookie else None
        request.state.caller = caller = Caller(token, ledger, csrf)
        if token.role not in self.roles:
            raise HTTPException(403, f"The role {token.role} may not do this.")
        if by_cookie and not reads:
            require_same_site(request)
        if self.apart:
            hand_over(request)
        return caller


async def public() -> None:
    """The rule of a route that holds no ledger data."""


_STAFF: tuple[Role, ...] = ("operator", "approver", "auditor")
_ALL: tuple[Role, ...] = (*_STAFF, "member")
Anyone = Annotated[Caller, Depends(Rule(_ALL, apart=True))]
Staff = Annotated[Caller, Depends(Rule(_STAFF, apart=True))]
Operator = Annotated[Caller, Depends(Rule(("operator",), apart=True))]
OperatorHere = Annotated[Caller, Depends(Rule(("operator",)))]
Booker = Annotated[Caller, Depends(Rule(("operator", "member")))]
SecondPerson = Annotated[Caller, Depends(Rule(DECIDERS))]
AnyoneHere = Annotated[Caller, Depends(Rule(_ALL))]
StaffHere = Annotated[Caller, Depends(Rule(_STAFF))]
PUBLIC = [Depends(public)]
