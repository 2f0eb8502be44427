"""The code flow with PKCE for the console, and the provider's bearer tokens for the API.

One secret stands for a sign-in that is under way. The state, the nonce and the PKCE verifier follow
from it, and only the browser holds it, so any server can finish what another began.
"""

import hmac
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import requests
from authlib.integrations.requests_client import OAuth2Session, OAuthError
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import BadSignatureError, ExpiredTokenError, InvalidKeyIdError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from tailrace.adapters.oidc.discovery import (
    TIMEOUT_SECONDS,
    UNREADABLE,
    Discovery,
    fetch_json,
    trouble,
)
from tailrace.adapters.oidc.settings import NotSignedIn, ProviderDown, Settings
from tailrace.application.tokens import Holder

LEEWAY_SECONDS = 10  # For clocks that differ.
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

    def sign_in_address(self, secret: str, callback: str) -> str:
        """The provider is asked first, so that a browser is not sent to one that is down."""
        endpoint = self._discovery.fresh().metadata["authorization_endpoint"]
        with self._client(callback) as client:
            address, _ = client.create_authorization_url(
                endpoint,
                state=_derived(secret, "state"),
                nonce=_derived(secret, "nonce"),
                code_verifier=_derived(secret, "verifier"),
                # Else the second person at a shared desk would be signed in as the first.
                prompt="login",
            )
        return str(address)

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
        token = self._verified(tokens.get("id_token", ""), settings.client, lambda: None)
        asked = {"nonce": _derived(secret, "nonce"), "client_id": settings.client}
        asked["access_token"] = tokens.get("access_token", "")
        try:
            CodeIDToken(token.claims, token.header, params=asked).validate(leeway=LEEWAY_SECONDS)
        except UNREADABLE:
            raise NotSignedIn("the ID token was not made for this sign-in") from None
        claims = token.claims
        if settings.lacks_claims(claims) and (endpoint := metadata.get("userinfo_endpoint")):
            more = fetch_json(endpoint, {"Authorization": f"Bearer {asked['access_token']}"})
            claims = more | claims if more.get("sub") == claims["sub"] else claims
        return settings.holder(claims)

    def bearer(self, presented: str, before_waiting: Callable[[], None]) -> Holder:
        if not self.settings.audience:
            raise NotSignedIn("this server takes none of the provider's tokens for its API")
        claims = self._verified(presented, self.settings.audience, before_waiting).claims
        if "nonce" in claims and self.settings.client in _listed(claims["aud"]):
            raise NotSignedIn("it is an ID token, which serves one sign-in and nothing else")
        return self.settings.holder(claims)

    def _client(self, callback: str, method: str | None = None) -> Any:
        settings = self.settings
        return OAuth2Session(
            settings.client,
            settings.secret,
            token_endpoint_auth_method=method,
            scope=" ".join(dict.fromkeys(["openid", *settings.scope.split()])),
            redirect_uri=callback,
            code_challenge_method="S256",
            default_timeout=TIMEOUT_SECONDS,
        )

    def _redeem(
        self, metadata: dict[str, Any], code: str, secret: str, callback: str
    ) -> dict[str, Any]:
        endpoint, methods = metadata["token_endpoint"], "token_endpoint_auth_methods_supported"
        takes_basic = "client_secret_basic" in metadata.get(methods, ["client_secret_basic"])
        method = "client_secret_post" if self.settings.secret and not takes_basic else None
        try:
            with self._client(callback, method) as client:
                verifier = _derived(secret, "verifier")
                return dict(client.fetch_token(endpoint, code=code, code_verifier=verifier))
        except OAuthError as error:
            if error.error == "invalid_client":
                raise ProviderDown("it does not accept this console's id or secret") from None
            raise NotSignedIn(f"the provider refused its code, as {error.error!r:.80}") from None
        except (requests.RequestException, ValueError) as error:
            raise ProviderDown(trouble(endpoint, error)) from None

    def _verified(self, token: str, audience: str, before_waiting: Callable[[], None]) -> jwt.Token:
        try:
            decoded = self._signed(token, before_waiting)
        except UNREADABLE:
            raise NotSignedIn("it does not bear the provider's signature") from None
        claims, needed = decoded.claims, jwt.ClaimsOption(essential=True)
        if claims.get("iss") != self.settings.issuer:
            raise NotSignedIn("it is of another issuer")
        if audience not in _listed(claims.get("aud")):
            raise NotSignedIn("it is meant for another audience")
        try:
            jwt.JWTClaimsRegistry(leeway=LEEWAY_SECONDS, exp=needed, sub=needed).validate(claims)
        except ExpiredTokenError:
            raise NotSignedIn("it has expired") from None
        except UNREADABLE:
            raise NotSignedIn("it has no subject or no expiry, or is not valid yet") from None
        return decoded

    def _signed(self, token: str, before_waiting: Callable[[], None]) -> jwt.Token:
        if kept := self._discovery.kept():
            with suppress(BadSignatureError, InvalidKeyIdError):  # The keys may have changed.
                return _decoded(token, kept.keys)
        before_waiting()
        return _decoded(token, self._discovery.fresh().keys)


def _decoded(token: str, keys: KeySet) -> jwt.Token:
    return jwt.decode(token, keys, registry=_REGISTRY)


def _listed(audience: object) -> list[object]:
    return audience if isinstance(audience, list) else [audience]
