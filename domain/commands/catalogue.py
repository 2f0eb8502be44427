"""Every command by its name, and the reading of one from plain data."""

from collections.abc import Iterable, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tailrace.domain.commands import (
    agents,
    approval,
    assessments,
    auction_closing,
    bank,
    clients,
    collateral,
    comfort,
    committees,
    contributions,
    corrections,
    default,
    dm_auction,
    duties,
    ending,
    hedging_auction,
    house,
    investment,
    leaving,
    notices,
    objections,
    participants,
    replenishment,
    residual,
    termination_events,
    trades,
)
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.corrections import Correction, Restate
from tailrace.domain.values.errors import Malformed, Problem, suggestion
from tailrace.domain.values.registry import registry

SECTIONS: dict[str, list[type[Command]]] = {
    "The fund": [
        house.OpenFund,
        house.ExtendFund,
        house.SetMargins,
        house.SetOwnResources,
        house.SetMinima,
        house.RestoreOwnResources,
        contributions.AdmitMember,
        agents.ChangeAgent,
        contributions.SetRequirement,
        contributions.PayContribution,
        contributions.CollectContribution,
        contributions.ReleaseExcess,
        contributions.AdjustContribution,
        collateral.DeliverSecurities,
        collateral.RevalueSecurities,
        collateral.SubstituteCollateral,
        collateral.PassOnIncome,
        collateral.PayInterest,
        collateral.ChargeExpenses,
        leaving.EndLicence,
        leaving.SettleTransactions,
        leaving.ReleaseContribution,
    ],
    "A default": [
        termination_events.RecordTerminationEvent,
        termination_events.CureTerminationEvent,
        default.Terminate,
        clients.RecordPorting,
        default.DetermineLoss,
        default.Realise,
        default.Recover,
        default.Finalise,
        ending.CoverFromEquity,
        ending.PaySurplus,
        clients.PayClient,
        default.AdvanceSsitg,
        agents.DemandAgentAssessment,
        agents.PayAgentAssessment,
        agents.PayIndemnity,
        trades.RecordHedgingTrade,
        trades.RecordIndependentTrade,
        trades.RecordCashSettlement,
        notices.IssueNotices,
        objections.RaiseObjection,
        objections.AnswerObjection,
    ],
    "Auctions": [
        participants.SetAuctionAccess,
        participants.RecordTrading,
        participants.SignHedgingAgreement,
        participants.AppointHedgingParticipants,
        hedging_auction.OpenHedgingAuction,
        hedging_auction.BidHedge,
        residual.OfferResidual,
        residual.AcceptResidual,
        residual.DeclineResidual,
        dm_auction.OpenAuction,
        dm_auction.SelectAuctionParticipant,
        dm_auction.PlaceBid,
        dm_auction.PayPenalty,
        auction_closing.CloseAuction,
        auction_closing.CancelAuction,
    ],
    "The capped period": [
        assessments.DemandAssessment,
        assessments.RecordDemandReceipt,
        assessments.PayAssessment,
        assessments.CollectAssessment,
        assessments.WithdrawDemand,
        replenishment.ClosePeriod,
        replenishment.Replenish,
    ],
    "Committees and duties": [
        committees.SelectCommitteeInstitution,
        committees.EstablishCommittee,
        committees.ConveneCommittee,
        committees.RecordAdvice,
        committees.RecordBoardDecision,
        duties.DischargeDuty,
        duties.SendHedgingSurvey,
        duties.AppointCoordinators,
        duties.RecordSimulation,
    ],
    "Outside the order of priority": [
        investment.RecordInvestmentLoss,
        investment.PayInvestmentLoss,
        investment.RecoverInvestmentLoss,
        investment.RecordNonDefaultLoss,
        comfort.RequestComfortFunding,
        comfort.ReceiveComfortFunding,
        comfort.RepayComfortFunding,
        comfort.RecordComfortNotice,
    ],
    "The bank": [bank.SetAccount, *bank.RECORDS],
    "Approval": [approval.RequireApproval],
    "Corrections": [
        corrections.Reverse,
        corrections.Restate,
    ],
}
COMMANDS = registry((kind.command, kind) for kinds in SECTIONS.values() for kind in kinds)

_EXPECTED = {
    "missing": "is required, but missing",
    "dict_type": "expected a mapping of names to values",
    "model_type": "expected a mapping of fields",
    "list_type": "expected a list",
    "tuple_type": "expected a list",
    "too_short": "expected at least one item",
    "bool_parsing": "expected true or false",
    "string_unicode": "expected field names of printable text",
    "bool_type": "expected true or false",
}


def parse_command(given: object) -> Command:
    """Raises Malformed with every fault of the command."""
    if not isinstance(given, Mapping):
        raise Malformed("expected a command: a mapping with a `command` field")
    # A field that is null counts as left out.
    fields = {key: value for key, value in given.items() if value is not None}
    name = fields.pop("command", None)
    if name is None:
        near = next((key for key in fields if suggestion(str(key), ["command"])), None)
        message = _EXPECTED["missing"] + (f". Is {near!r} meant for it?" if near else "")
        raise Malformed([Problem(message, field="command")])
    if not isinstance(name, str) or name.strip() not in COMMANDS:
        raise Malformed([Problem(_no_such(name), field="command")])
    kind = COMMANDS[name.strip()]
    try:
        command = kind.model_validate(fields)
    except ValidationError as error:
        raise Malformed([_problem(kind, fault) for fault in error.errors()]) from None
    if isinstance(command, approval.RequireApproval):
        _require_known(command.commands)
    return _with_replacement(command) if isinstance(command, Restate) else command


def _require_known(names: list[str]) -> None:
    """A misspelt name would leave its command unguarded."""
    problems = [Problem(_no_such(name), field="commands") for name in names if name not in COMMANDS]
    if problems:
        raise Malformed(problems)


def _no_such(name: object) -> str:
    hint = suggestion(str(name), COMMANDS) or "`tailrace commands` lists them."
    return f"there is no command {name!r:.80}. {hint}"


def _with_replacement(command: Restate) -> Restate:
    try:
        replacement = parse_command(command.replacement)
    except Malformed as error:
        raise Malformed(
            [Problem(p.message, field=f"replacement.{p.field}".rstrip(".")) for p in error.problems]
        ) from None
    if isinstance(replacement, Correction) or replacement.id is not None:
        raise Malformed([Problem("expected a plain command without an id", field="replacement")])
    return command.model_copy(update={"replacement": replacement.as_given()})


def _problem(kind: type[Command], fault: ErrorDetails) -> Problem:
    path = [str(part) for part in fault["loc"] if part != "[key]"]
    message = _EXPECTED.get(fault["type"], fault["msg"].removeprefix("Value error, "))
    if fault["type"] == "extra_forbidden":
        nested = kind.model_fields[path[0]].annotation if len(path) > 1 else kind
        known = list(_field_names(nested))
        hint = suggestion(path[-1], known) or f"It has: {', '.join(known)}."
        if path[-1][:1].isdigit():
            hint = "Does an amount before it have a comma in it?"
        message = f"is not a field of {kind.command}. {hint}"
    elif fault["type"] == "literal_error":
        message = f"expected {fault['ctx']['expected']}, not {fault['input']!r:.40}"
    return Problem(message, field=".".join(path))


def _field_names(annotation: Any) -> Iterable[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield from annotation.model_fields
    for inner in get_args(annotation):
        yield from _field_names(inner)
