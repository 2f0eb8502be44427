"""The kinds that events name: of member, of meeting, of advice and of closing."""

from typing import Literal

MemberKind = Literal["cm", "fcm", "isa_direct"]

Occasion = Literal["default", "simulation", "advice"]  # 4.1.2 (i) to (iii)
Matter = Literal["hedging", "auction", "independent_trades", "other"]  # 4.1.2 (1) to (4)


ClosedBy = Literal["close_period", "replenish", "terminate"]
