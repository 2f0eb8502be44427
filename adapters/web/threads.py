"""Bookings run on threads of their own, so that neither they nor queries queue behind the other."""

from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from anyio.lowlevel import RunVar

T = TypeVar("T")

MOST_BOOKINGS = 200
_limiter: RunVar[CapacityLimiter] = RunVar("bookings")


async def on_booking_thread(work: Callable[[], T]) -> T:
    if (limiter := _limiter.get(None)) is None:
        _limiter.set(limiter := CapacityLimiter(MOST_BOOKINGS))
    return await to_thread.run_sync(work, limiter=limiter)
