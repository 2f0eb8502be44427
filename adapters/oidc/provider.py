"""The code flow with PKCE for the console, and the provider's bearer tokens for the API.

One secret stands for a sign-in that is under way. The state, the nonce and the PKCE verifier follow
from it, and only the browser holds it, so any server can finish what another began.
"""

import hmac
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import quote_plus

import requests
from authlib.integrations.requests_client import OAuth2Session, OAuthError
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import ExpiredTokenError
from joserfc.jwk import Key
from joserfc.jws import JWSRegistry, extract_compact

from tailrace.adapters.oidc.discovery import (
    TIMEOUT_SECONDS,
    UNREADABLE,
    Discovery,
    fetch_json,
    trouble,
)
from tailrace.adapters.oidc.settings import NotSignedIn, ProviderDown, Settings, as_list
from tailrace.application.tokens import Holder

LEEWAY_SECONDS = 10  # For clocks that differ.
_BASIC = "client_secret_basic"
# None of these can sign with a key that is public, or with none.
_ALGORITHMS = [
    *(f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)),
    "EdDSA",
    "Ed25519",
]
_REGISTRY = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
_REGISTRY.max_header_length = 16_384  # Some providers put their certificates there.


def _derived(secret: str, purpose: str) -> str:
    return hmac.new(secret.encode(errors="replace"), purpose.encode(), "sha256").hexdigest()


class Provider:
    def __init__(self, settings: Settings) -> None:
        self.settings, self._discovery = settings, Discovery(settings.issuer)

    def sign_in_address(self, secret: str, callback: str) -> tuple[str, str]:
        """And its state. The provider is asked first, lest a browser go to one that is down."""
        endpoint = self._discovery.fresh().metadata["authorization_endpoint"]
        with self._client(callback) as client:
            address, state = client.create_authorization_url(
                endpoint,
                state=_derived(secret, "state"),
                nonce=_derived(secret, "nonce"),
                code_verifier=_derived(secret, "verifier"),
                # Else the second person at a shared desk would be signed in as the first.
                prompt="login",
            )
        return address, state

    def signed_in(self, secret: str, callback: str, answer: Mapping[str, str]) -> Holder:
        """`answer` is the query with which the provider sent the browser back."""
        state, settings = answer.get("state", "").encode(errors="replace"), self.settings
        if not (secret and hmac.compare_digest(state, _derived(secret, "state").encode())):
            raise NotSignedIn("this browser did not begin it, or took too long")
        if answer.get("iss", settings.issuer) != settings.issuer:
            raise NotSignedIn("the answer is another provider's")
        if "code" not in answer:
            said = answer.get("error_description") or answer.get("error", "nothing")
            raise NotSignedIn(f"the provider answered {said!r:.200}")
        metadata = (self._discovery.kept() or self._discovery.fresh()).metadata
        tokens = self._redeem(metadata, answer["code"], secret, callback)
        if not isinstance(tokens.get("id_token"), str):
            raise ProviderDown("it gave no ID token")
        token = self._verified(tokens["id_token"], settings.client, lambda: None)
        asked = {"nonce": _derived(secret, "nonce"), "client_id": settings.client}
        asked["access_token"] = tokens.get("access_token", "")
        try:
            CodeIDToken(token.claims, token.header, params=asked).validate(leeway=LEEWAY_SECONDS)
        except UNREADABLE as error:
            raise NotSignedIn(f"the ID token was not made for this sign-in ({error})") from None
        claims = token.claims
        if settings.lacks_claims(claims) and (endpoint := metadata.get("userinfo_endpoint")):
            more = fetch_json(endpoint, {"Authorization": f"Bearer {asked['access_token']}"})
            if more.get("sub") == claims["sub"]:
                claims = more | {name: value for name, value in claims.items() if value}
        return settings.holder(claims)

    def bearer(self, presented: str, before_waiting: Callable[[], None]) -> Holder:
        if not self.settings.audience:
            raise NotSignedIn("this server takes none of the provider's tokens for its API")
        token = self._verified(presented, self.settings.audience, before_waiting)
        if self.settings.client in as_list(token.claims["aud"]) and _is_id_token(token):
            raise NotSignedIn("it is an ID token, which serves one sign-in and nothing else")
        return self.settings.holder(token.claims)

    def _client(self, callback: str) -> Any:
        settings = self.settings
        return OAuth2Session(
            settings.client,
            settings.secret,
            token_endpoint_auth_method="client_secret_post" if settings.secret else "none",
            scope=" ".join(dict.fromkeys(["openid", *settings.scope.split()])),
            redirect_uri=callback,
            code_challenge_method="S256",
            default_timeout=TIMEOUT_SECONDS,
        )

    def _redeem(
        self, metadata: dict[str, Any], code: str, secret: str, callback: str
    ) -> dict[str, Any]:
        endpoint, settings = metadata["token_endpoint"], self.settings
        methods = as_list(metadata.get("token_endpoint_auth_methods_supported", _BASIC))
        given: dict[str, Any] = {"code": code, "code_verifier": _derived(secret, "verifier")}
        if settings.secret and _BASIC in methods:
            # RFC 6749 2.3.1 has both form-encoded first, which Authlib leaves out.
            given["auth"] = quote_plus(settings.client), quote_plus(settings.secret)
        try:
            with self._client(callback) as client:
                return dict(client.fetch_token(endpoint, **given))
        except OAuthError as error:
            said = repr(f"{error.error}: {error.description or 'no reason'}"[:300])
            if error.error == "invalid_grant":
                raise NotSignedIn(f"the provider refused its code, saying {said}") from None
            if error.error in ("access_denied", "invalid_client", "unauthorized_client"):
                said = f"{said}, so it may not accept this console's id or secret"
            raise ProviderDown(f"it answered {said}") from None
        except (requests.RequestException, *UNREADABLE) as error:
            raise ProviderDown(trouble(endpoint, error)) from None

    def _verified(self, token: str, audience: str, before_waiting: Callable[[], None]) -> jwt.Token:
        if (decoded := self._signed(token, before_waiting)) is None:
            raise NotSignedIn("it does not bear the provider's signature")
        claims, needed = decoded.claims, jwt.ClaimsOption(essential=True)
        if claims.get("iss") != self.settings.issuer:
            raise NotSignedIn("it is of another issuer")
        if audience not in as_list(claims.get("aud")):
            raise NotSignedIn("it is meant for another audience")
        try:
            jwt.JWTClaimsRegistry(leeway=LEEWAY_SECONDS, exp=needed, sub=needed).validate(claims)
        except ExpiredTokenError:
            raise NotSignedIn("it has expired") from None
        except UNREADABLE:
            reason = "it has no subject or no expiry, or is not valid yet by this server's clock"
            raise NotSignedIn(reason) from None
        return decoded

    def _signed(self, token: str, before_waiting: Callable[[], None]) -> jwt.Token | None:
        try:
            _REGISTRY.get_alg(extract_compact(token.encode(), registry=_REGISTRY).headers()["alg"])
        except UNREADABLE:
            return None
        if (kept := self._discovery.kept()) and (decoded := _decoded(token, kept.keys)):
            return decoded
        before_waiting()  # The keys may have changed.
        return _decoded(token, self._discovery.fresh().keys)


def _decoded(token: str, keys: list[Key]) -> jwt.Token | None:
    """Each key is tried, since providers leave out or reuse their keys' ids."""
    for key in keys:
        with suppress(*UNREADABLE):
            return jwt.decode(token, key, registry=_REGISTRY)
    return None


def _is_id_token(token: jwt.Token) -> bool:
    """For one that names the console among its audiences. Few providers say outright."""
    said = {str(part.get("typ")).lower() for part in (token.header, token.claims)}
    if said & {"at+jwt", "application/at+jwt", "bearer"}:
        return False
    return "id" in said or bool(token.claims.keys() & {"nonce", "at_hash", "c_hash"})
