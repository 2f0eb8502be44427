"""Members that give up their licence (3.4.2)."""

from datetime import date

from ..days import DAY
from ..exact import ZERO, tally
from ..payments import pay_out
from ..records import require


def end_licence(fund, c):
    member = fund.survivor(c["member"])
    require(not member.licence_end, "has given notice")
    served = [other for other in fund.members.values() if other.agent == c["member"]]
    require(all(other.licence_end or other.default for other in served), "still an agent")
    effective = date.fromisoformat(c.get("effective", str(fund.today)))
    require(effective >= fund.today, "in the past")
    member.notice, member.licence_end = fund.today, effective


def settle_transactions(fund, c):
    member = fund.survivor(c["member"])
    require(not member.settled, "has settled")
    member.settled = fund.today


def record_trading(fund, c):
    member, day = fund.members[c["member"]], date.fromisoformat(c.get("on", str(fund.today)))
    # On the day of the settlement, only the order of booking shows which came last.
    if member.settled and not member.left and (day > member.settled or day == fund.today):
        fund.note("settlement voided")
        member.settled = None
        if member.exempt and member.exempt != "2016":
            fund.note("exemption ended by a trade")
            member.exempt = ""


def release_contribution(fund, c):
    member = fund.members[c["member"]]
    # A true-up can refill the pot of one that has left.
    require(not member.default and (member.held or not member.left), "terminated or gone")
    require(member.licence_end and member.settled, "not a settled leaver")
    require(fund.today >= max(member.licence_end, member.settled + 30 * DAY), "too early")
    for period in fund.periods:
        if period.start <= member.licence_end <= period.end:
            require(not period.includes(fund.today), "its capped period has not ended")
    amount, member.held, member.securities, member.left = member.held, ZERO, tally(), True
    member.requirement = tally()
    pay_out(fund, c["member"], amount)


COMMANDS = [end_licence, settle_transactions, record_trading, release_contribution]
