"""Who bears what in the unsettled defaults, as one pure function of the facts.

Losses are restated, bids and payments come late, and defaults overlap. So each default is worked
out as if it had been served in full at its termination, on all that is known now. What is booked,
and when, is no input. Read `facts`, then `waterfall`, then `stakes`.
"""

from tailrace.domain.rules.reckoning.facts import Assessed, Default, Facts, Taking
from tailrace.domain.rules.reckoning.waterfall import Outcome, Reckoning, reckon

__all__ = ["Assessed", "Default", "Facts", "Outcome", "Reckoning", "Taking", "reckon"]
