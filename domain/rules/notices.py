"""Notices for steps that are allowed, but that skip one or let someone off a part of a loss."""

from datetime import date

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.rules.equity import agent_assessable, still_assessable
from tailrace.domain.rules.standing import inherited
from tailrace.domain.rules.unpaid import named, other_debts
from tailrace.domain.values.money import eur


def say_what_is_unpaid(state: State, case: DefaultCase) -> Effects:
    if debts := named(other_debts(state, case)):
        yield Notice(
            f"What default {case.id} charges is fixed at its settlement, and is not shared with "
            f"those who pay later. Unpaid, and would have moved a line: {debts}."
        )


def say_what_is_forgone(state: State, case: DefaultCase, on: date) -> Effects:
    if amount := still_assessable(state, case, on):
        yield Notice(
            f"{eur(sum(state.uncovered(case).values()))} is uncovered, and {eur(amount)} of "
            f"assessments could still have been demanded (3.3.1). To demand them for default "
            f"{case.id}, `reverse` this entry."
        )
    elif case.charges_survivors(case.lines) and (amount := agent_assessable(state, case, on)):
        yield Notice(
            f"Other members bear loss, although {eur(amount)} could still have been demanded from "
            "the clearing agent (3.2.1 (3)). To demand it, `reverse` this entry."
        )


def say_if_groundless(member: Member) -> Effects:
    if not member.termination_events:
        yield Notice(
            f"No termination event is recorded for {member.id}, so this termination names no "
            "ground. The competent authority had to be informed before it (EMIR Article 48 (3))."
        )


def say_what_is_inherited(state: State, case: DefaultCase) -> Effects:
    for group, amount in inherited(state, case).items():
        yield Notice(
            f"{case.member} still owes {eur(amount)} of indemnity as a clearing agent. The ledger "
            f"adds that to its loss in {group}, so leave it out of `determine_loss`."
        )


def say_if_no_margins(case: DefaultCase) -> Effects:
    if not any(case.dedicated_weights(case.groups).values()):
        yield Notice(
            "No margin totals are set, so the groups' requirements divide the Further Dedicated "
            "Amount in this default (3.2.1 (16) (IV))."
        )
