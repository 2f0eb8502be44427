"""What a member can see, and what it cannot work out."""

import json
import re
from datetime import UTC, datetime
from fractions import Fraction

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from messy import Messy
from served import client, serving
from support import ROOT, Desk, m, ms

from tailrace import Ledger
from tailrace.adapters.stores.choice import scratch_store
from tailrace.adapters.web import api, proofs
from tailrace.projections.seen.base import Seen

FIELDS = ROOT / "tests" / "members_fields.txt"
ROUTES = [*api.router.routes, *(r for r in proofs.router.routes if "/api/proofs/" in r.path)]


def fields(schema, root, path="", above=()):
    """Every path through a JSON Schema. `[]` is an array's item and `{}` a mapping's value."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        assert name.startswith("Seen"), f"{path} is of a type that the house sees too"
        yield from fields(root["$defs"][name], root, path)
    for option in schema.get("anyOf", []):
        yield from fields(option, root, path)
    if names := schema.get("properties"):
        yield f"{path}: {' '.join(sorted(names))}"
        for name, inner in names.items():
            yield from fields(inner, root, f"{path}.{name}")
    for key, mark in (("items", "[]"), ("additionalProperties", "{}")):
        if isinstance(schema.get(key), dict):
            yield from fields(schema[key], root, path + mark)


def seen_types():
    for route in ROUTES:
        kinds = getattr(route.response_model, "__args__", [route.response_model])
        seen = (kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Seen))
        yield from ((route.path, kind) for kind in seen)


def test_the_exact_fields_that_each_route_can_give_a_member():
    """A field that belongs in that file is one that every member may see."""
    found = []
    for path, kind in seen_types():
        schema = kind.model_json_schema(mode="serialization")
        found += fields(schema, schema, path.partition("/{")[0])
    assert "\n".join(found) + "\n" == FIELDS.read_text()


def test_every_answer_to_a_member_is_of_such_a_type_and_has_nothing_more():
    Messy()
    with Ledger.open("tailrace.db") as ledger:
        token = ledger.issue_token("member", "DOGWOOD")[1]
    ids = {"default": "D1", "member": "DOGWOOD", "auction": "A1"}
    with serving("tailrace.db") as url:
        site, answered = client(url, token), set()
        for route in ROUTES:
            answer = site.get(re.sub(r"\{(\w+).*", lambda found: ids[found[1]], route.path))
            if answer.status_code == 200 and route.name not in ("health", "report"):
                kind = next(kind for path, kind in seen_types() if path == route.path)
                assert kind.model_validate_json(answer.content).to_json() == answer.json()
                answered.add(route.path)
        pages = [
            site.get(path, params=moment).text
            for path in ("/", "/story/D1", "/history", "/default/D1", "/report/D1")
            for moment in ({}, {"at": "2025-03-11T03:00"}, {"known_at": "2025-03-12"})
        ]
    assert answered == {path for path, _ in seen_types()}
    others = "ALDER|BIRCH|CEDAR|night desk|treasury|zero too many|Misread|hedge\\.|BaFin"
    assert re.findall(others, " ".join(pages)) == []
    assert "later corrected to 368,000,000.00" in pages[1]


def test_a_part_of_the_houses_report_cannot_slip_into_a_members(desk):
    class Line(Seen):
        party: str

    class View(Seen):
        lines: list[Line]

    with pytest.raises(ValueError, match="instance of Line"):
        View.of(desk.default().lose(IRS=100).ledger.waterfall("D1"))


def everything(ledger, member, **moment):
    seen = ledger.seen_by(member)
    answers = [ask(**moment) for ask in (seen.balances, seen.status, seen.period, seen.history)]
    answers.append(seen.statement(member, **moment))
    own = [seen.inbox(**moment), seen.notices(member, **moment)]
    for name in seen.status(**moment).defaults:
        answers += [
            ask(name.default, **moment) for ask in (seen.waterfall, seen.explain, seen.story)
        ]
        answers += [seen.auction(a.auction, **moment) for a in answers[-3].auctions]
    shown = [answer.to_json() for answer in [*answers[:6], *own, *answers[6:]]]
    # The hash on a receipt depends on the whole log, and tells nothing of it.
    return json.loads(re.sub('"hash": "[0-9a-f]{64}"', '"hash": ""', json.dumps(shown)))


@pytest.mark.parametrize("loss", [0, 50, 150])
def test_anothers_penalty_does_not_show_in_the_dedicated_amount(desk, loss):
    """Whether the layer is full, partly used or spent when it is paid."""
    desk.default().dm_auction({"BIRCH": -11, "CEDAR": -12}, ["BIRCH", "CEDAR", "DOGWOOD"])
    seen = desk.lose(IRS=loss).ledger.seen_by("CEDAR")

    def shown():
        return (
            seen.balances().dedicated_amount,
            seen.balances().groups,
            seen.waterfall("D1").layers[0],
        )

    before, held = shown(), desk.ledger.balances().dedicated_amount
    desk.pay_penalty(member="DOGWOOD", amount="2123456.78")
    assert desk.ledger.balances().dedicated_amount - held == m("2.12345678")
    assert shown() == before
    assert desk.realise(default="D1") and shown()[2].available == m(20)
    assert desk.restore_own_resources() and shown()[0] == m(20)


def test_anothers_payment_does_not_show_in_the_further_dedicated_amount(desk):
    desk.default().lose(IRS=400).demand_assessment(default="D1", amounts=ms(IRS=120))
    before = everything(desk.realise(default="D1").ledger, "DOGWOOD")
    desk.pay_assessment(member="BIRCH", amount="13579135.79").realise(default="D1")
    # The house matches 300m × 1/2 × delivered ÷ 240m, and CEDAR's excess had delivered 10m.
    assert desk.ledger.waterfall("D1").layers[-1].available == m("14.73695986")
    after = everything(desk.ledger, "DOGWOOD")
    further = after[5]["layers"][-1]
    assert (further["available"], further["used"]) == (str(m(10)), str(m(10)))
    amounts = [set(re.findall(r"[\d,]+\.\d\d\b", json.dumps(shown))) for shown in (before, after)]
    assert {n for n in amounts[1] - amounts[0] if not n.endswith("0000000.00")} == set()


def test_a_medium_bid_shows_neither_the_margin_nor_the_threshold(ledger):
    desk = Desk(ledger, "2024-03-04").fund().default()
    margin, bids = "4.000037", {"BIRCH": -8, "CEDAR": "-11.234567"}
    desk.dm_auction(bids, ["BIRCH", "CEDAR"], margin=margin).lose(IRS=400)
    desk.demand_assessment(default="D1").pay_assessment(member="CEDAR").realise(default="D1")
    # The threshold is the winning bid less half the margin.
    exact = (-8 - Fraction(margin) / 2 - Fraction(bids["CEDAR"])) / Fraction(margin)
    assert str(exact) in json.dumps(ledger.explain("D1", "CEDAR").to_json())
    shown = everything(ledger, "CEDAR")
    assert re.findall(r"\d{4,}/\d+", json.dumps(shown) + ledger.report("D1", "CEDAR")) == []
    rank, unit = shown[-1]["ranks"]["CEDAR"], shown[-1]["units"]["EUR"]
    assert (rank["junior"], rank["standard"], rank["senior"]) == ("0.31", "0.69", "0.00")
    assert (unit["threshold"], unit["bids"]["CEDAR"]["above_threshold"]) == (None, None)
    assert ledger.seen_by("BIRCH").auction("A1").units["EUR"].threshold == m("-10.0000185")


def cents(up_to_millions):
    return st.integers(1, up_to_millions * 10**8).map(lambda n: m(1) * n / 10**8)


# Each stays within the step that its total is rounded to.
PRIVATE = st.fixed_dictionaries(
    {
        "excess": cents(1),
        "penalty": cents(5),
        "assessment": cents(1),
        "bid": cents(1),
        "margin": cents(900),
        "name": st.text("abc", min_size=1),
    }
)

EXTREMES = [
    {**dict.fromkeys(("excess", "penalty", "assessment", "bid", "margin"), amount), "name": name}
    for amount, name in ((m("0.01"), "a"), (m("0.987654"), "b"))
]


def as_seen_by_cedar(private, loss):
    """At every position. CEDAR bids well, and DOGWOOD not at all."""
    with scratch_store() as store:
        ledger = Ledger(store, private["name"], lambda: datetime(2030, 1, 1, tzinfo=UTC))
        desk = Desk(ledger).fund().release_excess(member="ALDER", amount=m(4))
        desk.pay_contribution(member="BIRCH", amount=private["excess"], note=private["name"])
        desk.admit_member(member="ELM", name=private["name"]).default()
        bids = {"BIRCH": -9 + private["bid"] / 10**6, "CEDAR": -12}
        desk.dm_auction(bids, ["BIRCH", "CEDAR", "DOGWOOD"])
        margin, clients = {"IRS": private["margin"]}, {private["name"]: {"losses": {"IRS": -1}}}
        figures = {"losses": {"IRS": m(loss) + margin["IRS"]}, "margin": margin}
        desk.determine_loss(
            default="D1", **figures, clients=clients if private["name"] > "a" else None
        )
        desk.realise(default="D1").demand_assessment(default="D1", amounts=ms(IRS=60))
        desk.pay_assessment(member="DOGWOOD", amount=private["assessment"])
        desk.pay_penalty(member="DOGWOOD", amount=private["penalty"])
        if loss == 509:  # It loses all that it has, whatever the others pay.
            desk.realise(default="D1")
        ends = [entry.last_position for entry in ledger.log().entries][14:]
        return [everything(ledger, "CEDAR", position=position) for position in ends]


@settings(max_examples=6)
@example(*EXTREMES, 509)
@given(PRIVATE, PRIVATE, st.sampled_from([30, 55, 70, 130, 509]))
def test_ledgers_that_differ_in_anothers_figures_look_the_same(one, other, loss):
    first, second = (as_seen_by_cedar(private, loss) for private in (one, other))
    for views in (first, second):
        # What the next realisation would give back of its own charge.
        views[-1][1]["defaults"][0].pop("would_move")
    assert first == second
