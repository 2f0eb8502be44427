"""Whether the store answers. The check has a thread of its own, so it never queues behind work."""

import asyncio
from concurrent.futures import Future, ThreadPoolExecutor

from tailrace.adapters.ledger import Ledger
from tailrace.domain.values.errors import StoreUnavailable

HEALTH_SECONDS = 3


class Health:
    def __init__(self, ledger: Ledger) -> None:
        self._tokens, self._thread = ledger.tokens, ThreadPoolExecutor(1, "health")
        self._check: Future[object] | None = None

    async def require(self) -> None:
        """Probes that come while a check is under way share its answer."""
        if self._check is None or self._check.done():
            self._check = self._thread.submit(self._tokens.all)
        try:
            await asyncio.wait_for(asyncio.shield(asyncio.wrap_future(self._check)), HEALTH_SECONDS)
        except TimeoutError:
            raise StoreUnavailable(f"the store did not answer within {HEALTH_SECONDS} s") from None
