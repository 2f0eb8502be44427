"""What a defaulter's securities really fetched (3.2.1 (1), (2)).

A realisation takes them at their last value, and the sale may bring another figure. For those that
the open round took, the pot is put right and the round trued up. An ended round never changes, so
there a fall is a higher loss, and a rise is a recovery.
"""

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import SecuritiesRealised
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.repayment import recover
from tailrace.domain.rules.retired.rounds import set_off, true_up
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused, find
from tailrace.domain.values.lines import by_group
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.prorata import add_to, split, take


def state_proceeds(
    state: State, member: Member, fetched: dict[str, Cents], revision: Revision
) -> Effects:
    if member.default is None:
        reason = f"{member.id} has not defaulted, so what was realised of its pot stands"
        raise Refused(
            "3.2.1 (1)", reason, "State the value of what it still holds in `securities`."
        )
    case, pot = state.defaults[member.default], accounts.pot(member.id)
    in_open_round, open_change, ended_change = {}, 0, 0
    for name, proceeds in fetched.items():
        find(f"realised security of {member.id} called", name, case.sales.sold)
        sales = {"open": case.rounds.sold_in_open, "ended": case.rounds.sold_earlier}
        values = {when: sold[name] for when, sold in sales.items() if name in sold}
        shares = split(proceeds, values if any(values.values()) else dict.fromkeys(values, 1))
        if "open" in values:
            in_open_round[name] = shares.get("open", 0)
        open_change += shares.get("open", 0) - values.get("open", 0)
        ended_change += shares.get("ended", 0) - values.get("ended", 0)

    # An adjustment may have taken money out of the pot since. What it cannot bear is loss.
    bearable = state.held(member) + case.paid_by_account(case.rounds.open_lines).get(pot, 0)
    ended_change += min(0, open_change + bearable)
    open_change = max(open_change, -bearable)
    higher_loss = split(max(0, -ended_change), _where_it_went(case))
    if ended_change > 0 and case.finalised_on:
        # A rise first undoes an earlier fall that no one has been charged for.
        uncovered = state.uncovered(case)
        undone = take(ended_change, {g: min(n, uncovered[g]) for g, n in case.sales.lost.items()})
        add_to(higher_loss, undone, -1)
        ended_change -= sum(undone.values())
    if open_change < 0:
        yield from true_up(state, case, revision, less={pot: -open_change})
    yield SecuritiesRealised(
        default=case.id,
        fetched=fetched,
        in_open_round=in_open_round,
        higher_loss=higher_loss,
        postings=accounts.transfer(accounts.MARKET, pot, open_change),
    )
    if open_change > 0:
        yield from true_up(state, case, revision)
    if ended_change > 0:
        yield from recover(state, case, ended_change, "securities", revision)
    elif case.finalised_on and (
        amounts := take(state.balance(accounts.surplus(case.id)), state.uncovered(case))
    ):
        yield set_off(case, amounts)


def _where_it_went(case: DefaultCase) -> ByGroup:
    """The groups that the defaulter's own money covered are the ones that are now short."""
    covered = by_group(n for n in case.rounds.ended_lines if case.layer(n) is Layer.DEFAULTER)
    return covered or dict.fromkeys(case.groups, 1)
