"""From close-out figures to the claim that the fund secures (3.2).

The FCM Regulations have Eurex Clearing's exact order for clients' accounts, and are not among our
texts. This follows the law that they carry out.
"""

from collections.abc import Iterable, Mapping

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.rules.allocation import netted
from tailrace.domain.values.clients import ClientAccount
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import ByGroup
from tailrace.domain.values.prorata import add_to, without_zeros

CLOSE_OUT = "EMIR Article 48 (7)"
PORTING = "EMIR Article 48 (5), (6)"


def claims_from(groups: Iterable[str], losses: ByGroup, margin: ByGroup) -> ByGroup:
    return netted(net_losses(groups, losses, margin, {}))


def net_losses(
    groups: Iterable[str], losses: ByGroup, margin: ByGroup, clients: Mapping[str, ClientAccount]
) -> ByGroup:
    """The defaulter answers for its clients' shortfalls. Their surpluses offset nothing."""
    net = {
        group: losses.get(group, 0) - margin.get(group, 0) for group in (*groups, *losses, *margin)
    }
    for client in clients.values():
        add_to(net, client.shortfall)
    return net


def closed_out(case: DefaultCase, account: str, losses: ByGroup, margin: ByGroup) -> ClientAccount:
    """A client's account nets on its own (EMIR Article 48 (7); CFTC 39.16 (c)(2)(v), (vi))."""
    case.require_relevant(losses | margin, "3.2")
    if name := same_account(account, case.clients.ported):
        reason = f"account {name} was ported to {case.clients.ported[name]}"
        raise Refused(PORTING, f"{reason}, and is no part of default {case.id}")
    shortfall = without_zeros(claims_from(case.groups, losses, margin))
    surplus = max(0, sum(margin.values()) - sum(losses.values()))
    return ClientAccount(losses, margin, shortfall, surplus)


def same_account(name: str, among: Iterable[str]) -> str | None:
    """Ids that differ only in case are one id to a person."""
    return next((other for other in among if other.casefold() == name.casefold()), None)
