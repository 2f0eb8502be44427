"""Where a member, or the house, is paid."""

from dataclasses import dataclass
from datetime import datetime
from typing import Self

from tailrace.domain.events.bank import AccountSet
from tailrace.domain.values.stamp import Stamp


@dataclass(frozen=True, slots=True)
class BankAccount:
    iban: str | None
    bic: str | None
    lei: str | None
    holder: str | None
    since: datetime  # When it last got another IBAN or holder.

    @classmethod
    def set(cls, event: AccountSet, stamp: Stamp, was: Self | None) -> Self:
        is_same = was is not None and (was.iban, was.holder) == (event.iban, event.holder)
        since = was.since if was and is_same else stamp.at
        return cls(event.iban, event.bic, event.lei, event.holder, since)
