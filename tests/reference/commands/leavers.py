"""Members that give up their licence (3.4.2)."""

from datetime import date

from ..books import pay_out
from ..exact import tally
from ..records import require


def end_licence(fund, c):
    member = fund.member(c["member"])
    require(not member.licence_end, "has given notice")
    served = [other for other in fund.members.values() if other.agent == c["member"]]
    require(all(other.licence_end or other.default for other in served), "still an agent")
    effective = date.fromisoformat(c.get("effective", str(fund.today)))
    require(effective >= fund.today, "in the past")
    member.notice, member.licence_end = fund.today, effective


def settle_transactions(fund, c):
    member = fund.member(c["member"])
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
    name, member = c["member"], fund.member(c["member"])
    require(fund.past_release(name), "too early")
    fund.note("leaver's pot held", fund.holds(name))
    require(not fund.holds(name), "an unsettled default may need it")
    member.requirement, member.securities, member.left = tally(), tally(), True
    fund.put_in[name] -= fund.has[name]
    pay_out(fund, name, fund.has[name])


COMMANDS = [end_licence, settle_transactions, record_trading, release_contribution]
