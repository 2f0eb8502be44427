"""What revision 1 did otherwise than revision 2. It only serves to decide its entries again."""

from tailrace.domain.rules import finalising
from tailrace.domain.values.revision import Differences

differences = Differences()


differences.without(finalising.require_loss_to_finalise)
