"""Deciding leaves no trace, and nothing that is handed out can change the ledger."""

import ast
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from player import Player
from pydantic import BaseModel
from support import DEMO, ROOT, m, ms, refused, whole

from tailrace import Ledger, Refused
from tailrace.adapters.stores.choice import scratch_store

DEFAULT = [
    {"command": "terminate", "default": "D1", "member": "ALDER", "groups": ["IRS"], "id": "t"},
    {"command": "determine_loss", "default": "D1", "losses": ms(IRS=124)},
    {"command": "realise", "default": "D1"},
]


def loaded(ledger):
    with ledger._reader.reading() as journal:
        return journal, journal.state(), whole(journal.state()), journal.head


@pytest.mark.parametrize("how", ["refusal", "preview", "what_if", "past what_if", "late preview"])
def test_the_journal_that_was_loaded_is_kept_as_it_was(desk, how):
    ledger = desk.on("2025-03-10").pay_contribution(member="BIRCH", amount=1).ledger
    journal, state, *before = loaded(ledger)
    if how == "refusal":
        with refused("no default 'D2'"):
            ledger.apply([*DEFAULT, {"command": "realise", "default": "D2"}])
    elif how == "late preview":
        ledger.preview([DEFAULT[0] | {"at": "2025-03-05"}, *DEFAULT[1:]])
    elif how == "past what_if":
        ledger.what_if(DEFAULT, at="2025-03-11")
    else:
        getattr(ledger, how)(DEFAULT)
    now = loaded(ledger)
    assert (now[0] is journal, now[1] is state, *now[2:]) == (True, True, *before)
    assert ledger.apply(DEFAULT).applied == 3
    assert desk.charged()["BIRCH"] == 30


def test_an_id_that_a_preview_looked_up_is_free_afterwards(desk):
    reversal = {"command": "reverse", "entry_id": "t", "reason": "Only a trial"}
    desk.ledger.preview([DEFAULT[0], reversal])
    with refused("no entry with the id 't'"):
        desk.ledger.apply(reversal)


def test_a_preview_on_an_empty_ledger_leaves_it_empty(ledger):
    opening = {"command": "open_fund", "groups": ["IRS"], "dedicated_amount": m(1)}
    assert ledger.preview(opening).position == ledger.apply(opening).position == 3


def test_a_fault_in_the_middle_of_a_command_is_rolled_back_too(desk, monkeypatch):
    before = loaded(desk.ledger)[2:]
    monkeypatch.setattr("tailrace.domain.rules.posting.forfeit_assessments", None)
    with pytest.raises(TypeError):
        desk.default()
    assert loaded(desk.ledger)[2:] == before


@pytest.mark.parametrize("seed", range(4))
def test_a_preview_of_any_command_leaves_the_state_as_it_was(seed):
    with scratch_store() as store:
        ledger, player = Ledger(store, "t", lambda: datetime(2090, 1, 1, tzinfo=UTC)), Player(seed)
        ledger.apply([command | {"at": player.now} for command in player.opening()])
        for _ in range(250):
            _, state, *before = loaded(ledger)
            command = player.next(state, before[1].position)
            with suppress(Refused):
                ledger.preview([command])
                assert list(loaded(ledger)[2:]) == before
                ledger.apply([command])


def spoil(value):
    """Empty every list and mapping that can be reached."""
    if isinstance(value, BaseModel) or hasattr(value, "__dataclass_fields__"):
        for name in getattr(value, "__dataclass_fields__", None) or vars(value):
            spoil(getattr(value, name))
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            spoil(item)
        value.clear()


def test_nothing_that_is_handed_out_can_change_the_ledger(ledger):
    ledger.apply(DEMO)
    ledger.apply(
        {
            "command": "appoint_coordinators",
            "member": "ELM",
            "coordinators": ["A desk"],
            "deputies": ["Another"],
        }
    )

    def reports():
        ids = ledger.known_ids()
        plain = ["balances", "status", "period", "committees", "losses", "disclosure", "known_ids"]
        return [
            *(getattr(ledger, query)() for query in plain),
            *(ask(name) for name in ids["default"] for ask in (ledger.waterfall, ledger.explain)),
            *map(ledger.auction, ids["auction"]),
            ledger.statement("BIRCH"),
            ledger.log(stored=True),
            ledger.entry(2),
        ]

    before = repr(reports()), loaded(ledger)[2:]
    spoil(reports())
    assert (repr(reports()), loaded(ledger)[2:]) == before
    ledger.fork("drill.db")
    with Ledger.open("drill.db") as drill:
        assert drill.verify().ok


def test_no_code_outside_an_aggregate_assigns_to_one():
    """Rules, commands, reports and the fold set attributes only on their own objects."""
    folders = ("domain/rules", "domain/commands", "domain/events", "projections")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    assigned = [
        f"{path.name}: {ast.unparse(node)}"
        for path in [*paths, ROOT / "domain" / "aggregates" / "fold.py"]
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load)
        if ast.unparse(node.value) != "self"
    ]
    assert len(paths) > 50
    assert assigned == []
