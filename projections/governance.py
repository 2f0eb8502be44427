"""Committees, their advice and the board's decisions, and whom to call."""

from datetime import date, datetime

from tailrace.domain.rules.participants import hedging_participants
from tailrace.projections.report import Part, Report, View


class CommitteeLine(Part):
    groups: list[str]
    established_on: date | None
    institutions: list[str]


class AdviceLine(Part):
    advice: str
    committee: str
    meeting: str
    default: str | None
    at: datetime
    matter: str
    in_favour: bool
    text: str
    followed: bool | None
    decision: str | None


class ContactsLine(Part):
    coordinators: list[str]
    deputies: list[str]


class Committees(Report):
    committees: dict[str, CommitteeLine]
    advice: list[AdviceLine]
    contacts: dict[str, ContactsLine]
    without_contacts: list[str]
    hedging_participants: dict[str, dict[str, str]]


def committees(view: View) -> Committees:
    state, governance = view.state, view.state.governance
    return Committees(
        **view.heading,
        committees={
            name: CommitteeLine(
                groups=committee.groups,
                established_on=committee.established_on,
                institutions=[*committee.selected_on],
            )
            for name, committee in governance.committees.items()
        },
        advice=[
            AdviceLine(
                advice=advice.id,
                committee=governance.meetings[advice.meeting].committee,
                meeting=advice.meeting,
                default=governance.meetings[advice.meeting].default,
                at=advice.at,
                matter=advice.matter,
                in_favour=advice.in_favour,
                text=advice.text,
                followed=advice.followed,
                decision=advice.decision,
            )
            for advice in governance.advice.values()
        ],
        contacts={
            name: ContactsLine(coordinators=c.coordinators, deputies=c.deputies)
            for name, c in governance.contacts.items()
        },
        without_contacts=[
            name
            for name, member in sorted(state.members.items())
            if name not in governance.contacts
            and not (member.default or member.released or member.agent)
        ],
        hedging_participants={
            group: {name: str(state.members[name].participation[group].hedging) for name in names}
            for group in state.fund.groups
            if (names := hedging_participants(state, group))
        },
    )
