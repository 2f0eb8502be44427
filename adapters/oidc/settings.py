"""Which provider is trusted, and how its claims are read."""

import ipaddress
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, get_args
from urllib.parse import urlsplit

from tailrace.application.tokens import Holder, Role
from tailrace.domain.values.errors import Malformed
from tailrace.domain.values.parsing import parse_id, parse_key

Claims = Mapping[str, Any]


class NotSignedIn(Exception):
    """What was presented proves nothing."""


class NoAccess(Exception):
    """The provider knows this person, but gives them no place here."""


class ProviderDown(Exception):
    """It does not answer, or not as a provider does."""


@dataclass(frozen=True)
class Settings:
    """Without an `audience`, the API takes none of the provider's tokens."""

    issuer: str
    client: str
    secret: str | None = field(default=None, repr=False)
    audience: str | None = None
    scope: str = "openid"
    person_claim: str = "sub"
    role_claim: str = "tailrace_role"
    member_claim: str = "tailrace_member"

    def __post_init__(self) -> None:
        if not is_safe(self.issuer):
            raise Malformed(
                f"--oidc-issuer is an https URL, or http on loopback, not {self.issuer!r}"
            )
        if not self.client:
            raise Malformed("a provider needs --oidc-client, the id that it gave this console")

    def lacks_claims(self, claims: Claims) -> bool:
        roles = _roles(_claim(claims, self.role_claim))
        wanted = [self.person_claim, *[self.member_claim] * ("member" in roles)]
        return not roles or any(_claim(claims, name) is None for name in wanted)

    def holder(self, claims: Claims) -> Holder:
        person = _named(claims, self.person_claim, parse_key)
        roles = _roles(_claim(claims, self.role_claim))
        if not roles:
            known = ", ".join(get_args(Role))
            raise NoAccess(f"The claim {self.role_claim} gives {person} none of the roles {known}.")
        if "member" in roles and len(roles) > 1:
            raise NoAccess(
                f"{person} has a member's role and one of the house's, and may have one."
            )
        member = _named(claims, self.member_claim, parse_id) if roles == ["member"] else None
        # A person who can change their own name at the provider stays one account.
        account = f"{self.issuer}#{claims['sub']}"
        return Holder(name=person, role=roles[0], member=member, aliases=(account,))


def is_safe(url: object) -> bool:
    try:
        parts = urlsplit(url) if isinstance(url, str) else urlsplit("")
        host = parts.hostname or ""
        if parts.scheme != "http":
            return parts.scheme == "https" and bool(host)
        return host.rpartition(".")[2] == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _claim(claims: Claims, name: str) -> Any:
    """By its whole name, which may be a URL, or else by a path such as realm_access.roles."""
    if name in claims:
        return claims[name]
    first, _, rest = name.partition(".")
    return _claim(inner, rest) if isinstance(inner := claims.get(first), Mapping) else None


def as_list(value: object) -> list[object]:
    """A provider may give a list of one as the bare value."""
    return value if isinstance(value, list) else [value]


def _roles(claimed: object) -> list[Role]:
    """The one that may do most comes first."""
    return [role for role in get_args(Role) if role in as_list(claimed)]


def _named(claims: Claims, name: str, parse: Callable[[object], str]) -> str:
    claimed = _claim(claims, name)
    try:
        return parse(claimed[0] if isinstance(claimed, list) and len(claimed) == 1 else claimed)
    except ValueError as error:
        raise NoAccess(f"The provider gives no usable claim {name}: {error}.") from None
