"""How the defaults stand: the ledger's facts, put to the reckoning.

Nothing here depends on what `realise` has booked, or the answer would depend on its timing.
"""

from dataclasses import replace

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.claims import net_losses
from tailrace.domain.rules.liability import assessments_for, liable
from tailrace.domain.rules.order import gone_by, is_indemnified
from tailrace.domain.rules.ranks import ranks_in
from tailrace.domain.rules.reckoning import (
    Assessed,
    Default,
    Facts,
    Outcome,
    Reckoning,
    Taking,
    reckon,
)
from tailrace.domain.values import accounts
from tailrace.domain.values.cover import Cover
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.stakes import Stake


def facts_of(state: State) -> Facts:
    return state.once(_facts)


def reckoning(state: State) -> Reckoning:
    return state.once(_reckoning)


def outcome_of(state: State, case: DefaultCase) -> Outcome:
    """Of an unsettled default."""
    return reckoning(state).outcomes[case.id]


def cover_of(state: State, case: DefaultCase) -> Cover:
    """As it would be booked by `realise`. A settled default's is as it is booked."""
    return case.booked if case.settled_on else outcome_of(state, case).cover


def uncovered_of(state: State, case: DefaultCase) -> ByGroup:
    return state.uncovered(case) if case.settled_on else outcome_of(state, case).cover.uncovered


def stakes_in(state: State, case: DefaultCase) -> list[Stake]:
    """For a default that has nothing booked. A settled one shows what it could have taken."""
    if not case.settled_on:
        return outcome_of(state, case).stakes.all
    money = {accounts.pot(name): amount for name, amount in case.contributions.items()}
    money |= {layer: max(0, case.had[layer]) for layer in accounts.HOUSE_LAYERS}
    facts = Facts(money, [replace(_default(state, case, money), had=money)])
    return reckon(facts).outcomes[case.id].stakes.all


def left_in(state: State, account: str) -> Cents:
    """What an account would hold if every default were realised."""
    return reckoning(state).left.get(account, 0) if state.unsettled() else state.balance(account)


def indemnity_owed(state: State, case: DefaultCase) -> Cents:
    """3.2.1 (3) (ii): the agent owes what equity has covered, too."""
    return sum(uncovered_of(state, case).values()) + cover_of(state, case).equity_unrepaid


def indemnified_defaults(state: State, agent: DefaultCase) -> list[DefaultCase]:
    """The defaults of the members that this defaulter indemnified."""
    return [
        case
        for case in state.defaults.values()
        if case.agents.get(case.member) == agent.member and is_indemnified(state, case)
    ]


def settled_indemnities(state: State, agent: DefaultCase) -> list[DefaultCase]:
    return [case for case in indemnified_defaults(state, agent) if case.settled_on]


def inherited(state: State, agent: DefaultCase) -> ByGroup:
    """What a defaulter owes for the members that it indemnified, by group."""
    return _settled_debts(state, agent) if agent.settled_on else outcome_of(state, agent).inherited


def _settled_debts(state: State, agent: DefaultCase) -> ByGroup:
    debts: ByGroup = {}
    for case in settled_indemnities(state, agent):
        if owed := case.passed_on + (0 if agent.settled_on else indemnity_owed(state, case)):
            add_to(debts, {case.groups[0]: owed})
    return debts


def _reckoning(state: State) -> Reckoning:
    return reckon(facts_of(state))


def _facts(state: State) -> Facts:
    cases = state.unsettled()
    money = {a: n for a, n in state.unrealised().items() if n and not accounts.is_outside(a)}
    first = min((number for case in cases for number in case.unclosed_periods), default=None)
    return Facts(
        money=money,
        defaults=[_default(state, case, money) for case in cases],
        settled=[
            Taking.of(case, case.survivors, [n for n in case.unrepaid() if n.party != case.member])
            for case in state.defaults.values()
            if case.settled_on and first is not None and case.period >= first
        ],
        indemnities={case.member: _settled_debts(state, case) for case in cases},
        paid_out=dict(state.paid_out),
    )


def _default(state: State, case: DefaultCase, money: dict[str, Cents]) -> Default:
    """What the fold changes in place is copied, since the facts can outlive a trial."""
    still_liable, gone = liable(state, case), {*gone_by(state, case), *case.leavers}
    return Default(
        id=case.id,
        member=case.member,
        period=case.period,
        rulebook_id=case.rulebook_id,
        dedicated_amount_basis=case.dedicated_amount_basis,
        margins=case.margins,
        requirements=case.requirements,
        net_losses=net_losses(case.groups, case.losses, case.margin, case.clients.closed_out),
        survivors=dict(case.survivors),
        had=dict(case.had),
        sizes=case.house.sizes,
        unclosed_periods=case.unclosed_periods,
        penalties=case.house.penalties_since,
        ranks=ranks_in(state, case),
        assessed={
            name: Assessed(
                one.cap if name in still_liable else None, dict(one.delivered), name not in gone
            )
            for name, one in assessments_for(state, case).items()
        },
        indemnified_by=case.agents[case.member] if is_indemnified(state, case) else None,
        ssitg_before=case.ssitg_before,
        lost_on_securities=dict(case.sales.lost),
        equity=money.get(accounts.equity(case.id), 0),
        recovered=money.get(accounts.surplus(case.id), 0),
    )
