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
    since: datetime

    @classmethod
    def set(cls, event: AccountSet, stamp: Stamp) -> Self:
        return cls(event.iban, event.bic, event.lei, event.holder, stamp.at)
