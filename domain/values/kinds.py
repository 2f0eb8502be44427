"""The kinds that events name."""

from typing import Literal

MemberKind = Literal["cm", "fcm", "isa_direct"]

Occasion = Literal["default", "simulation", "advice"]  # 4.1.2 (i) to (iii)
Matter = Literal["hedging", "auction", "independent_trades", "other"]  # 4.1.2 (1) to (4)


ClosedBy = Literal["close_period", "replenish", "terminate"]


# A payment by the estate, the defaulter's leftover pot, what another default repaid to that pot,
# what its securities fetched beyond their value, or a fall in the loss after settlement.
RecoveryOrigin = Literal["payment", "leftover", "repayment", "securities", "lower_loss"]
