"""The reckoning: who pays follows from the facts. All members are invented."""

import json
from decimal import Decimal

import pytest
from support import HISTORIES, m, ms, refused

from tailrace.domain.rules.reckoning import Default, Facts, reckon
from tailrace.domain.values import accounts

WORKED = json.loads((HISTORIES / "reckoning.json").read_text())


def fund(desk, further=0, **members):
    """One group, a Dedicated Amount of 10, and members that hold their requirement."""
    desk.open_fund(groups=["G"], dedicated_amount=m(10), further_dedicated_amount=m(further))
    desk.set_margins(margins=ms(G=1000))
    for name, required in members.items():
        desk.member(name, required, G=required)
    return desk


def borne(desk, default):
    parties = desk.ledger.waterfall(default).parties.items()
    return {party: total.net for party, total in parties if total.net}


def steps(desk, default, party, kind):
    items = desk.ledger.explain(default, party=party).items
    return [step for item in items if item.kind == kind for step in item.steps]


def facts_on(desk, default, key):
    [step] = (step for step in desk.ledger.desk(default, at=desk.now).steps if step.key == key)
    return step


@pytest.mark.parametrize("worked", WORKED, ids=lambda worked: worked["name"])
def test_worked_case(worked, blank):
    for number, command in enumerate(worked["commands"]):
        if number == worked.get("refused_command"):
            with refused("D1 is not settled"):
                blank.ledger.apply([command])
        else:
            blank.ledger.apply([command])
    for default, right in worked["right"].items():
        assert borne(blank, default) == {party: Decimal(n) for party, n in right.items()}
        report = blank.ledger.waterfall(default)
        assert report.equity == report.equity_repaid


def test_it_needs_no_ledger():
    required = {"X": 10, "Y": 40, "A": 80, "B": 80}
    money = {accounts.pot(name): amount for name, amount in required.items()}
    money[accounts.DEDICATED_AMOUNT] = 10

    def default(member, loss, survivors):
        return Default(
            id=member,
            member=member,
            period=1,
            rulebook_id="2024",
            margins={"G": 1},
            requirements={name: {"G": amount} for name, amount in required.items()},
            net_losses={"G": loss},
            survivors={name: required[name] for name in survivors},
            had=money,
            sizes={accounts.DEDICATED_AMOUNT: 10},
            unclosed_periods=[1],
        )

    reckoning = reckon(Facts(money, [default("X", 120, "YAB"), default("Y", 60, "AB")]))
    # 100 is shared 40:80:80. Y has 20 left for its own 60, and the others share the rest.
    assert {name: outcome.cover.by_party for name, outcome in reckoning.outcomes.items()} == {
        "X": {"X": 10, "CCP": 10, "Y": 20, "A": 40, "B": 40},
        "Y": {"Y": 20, "A": 20, "B": 20},
    }
    assert reckoning.left[accounts.pot("A")] == 80 - 40 - 20


@pytest.fixture
def overlapping(blank):
    fund(blank, X=10, Y=40, A=80, B=80).default("X", ["G"]).default("Y", ["G"], "D2")
    return blank.lose(G=120).lose("D2", G=60)


def test_an_explanation_shows_what_earlier_defaults_took(overlapping):
    assert steps(overlapping, "D2", "A", "realisation")[:2] == [
        "Earlier defaults are served first. Of this money, D1 takes 40,000,000.00.",
        "Its contribution is 40,000,000.00: its requirement of 80,000,000.00 − 40,000,000.00 "
        "already drawn.",
    ]
    assert "D1 takes 20,000,000.00" in steps(overlapping, "D2", "Y", "realisation")[0]


def test_an_explanation_says_why_a_charge_moved(overlapping):
    overlapping.lose(G=145)  # D1 takes 5 more of Y, which D2 then lacks.
    assert steps(overlapping, "D1", "A", "true_up") == [
        "Its charge goes from 40,000,000.00 to 50,000,000.00.",
        "The claim in G was 120,000,000.00, and is 145,000,000.00.",
    ]
    assert steps(overlapping, "D2", "A", "true_up") == [
        "Its charge goes from 20,000,000.00 to 22,500,000.00.",
        "Earlier defaults took 40,000,000.00 of its money, and now take 50,000,000.00.",
        "Its stakes came to 40,000,000.00, and now come to 30,000,000.00.",
        "Other parties' stakes have changed.",
    ]


def test_two_desks_never_count_the_same_money(overlapping):
    desk = overlapping.lose(G=220 + 60).lose("D2", G=100)  # The whole fund is 220.
    assert desk.ledger.demand_needed("D1").amounts == ms(G=60)
    assert desk.ledger.demand_needed("D2").amounts == ms(G=60 + 100)
    assert "Default D1 lacks EUR 60,000,000.00" in facts_on(desk, "D2", "demand").facts[0]
    assert "Default D2 lacks EUR 100,000,000.00" in facts_on(desk, "D1", "demand").facts[0]

    desk.demand_assessment(default="D2", amounts=ms(G=100))  # D1 gets the first 60 of it.
    assert desk.ledger.demand_needed("D1").amounts == {}
    assert desk.ledger.demand_needed("D2").amounts == ms(G=60)
    assert facts_on(desk, "D2", "demand").is_due
    assert facts_on(desk, "D1", "demand").why == "What is already demanded will cover it."


def test_a_preview_tells_of_every_default_that_it_posts_to(overlapping):
    overlapping.determine_loss(default="D1", losses=ms(G=145))
    preview = overlapping.ledger.preview([{"command": "realise", "default": "D1"}])
    assert "Realises EUR 25,000,000.00 (25m) more in default D1." in preview.summary
    assert "Shares the same sum otherwise in default D2." in preview.summary


def test_compare_follows_the_reckoning(overlapping):
    compared = overlapping.ledger.compare("D2", rulebook="2022")  # Which changes nothing here.
    assert {party: one.after for party, one in compared.parties.items()} == ms(Y=20, A=20, B=20)


def test_compare_and_explain_know_of_a_realisation_that_is_due(blank):
    fund(blank, X=10, A=100).set_own_resources(ssitg=m(20)).default("X", ["G"]).lose(G=50)
    assert not blank.ledger.explain("D1").realisation_due
    blank.determine_loss(default="D1", losses=ms(G=10 + 10 + 100 + 20))
    assert blank.ledger.explain("D1").realisation_due
    compared = blank.ledger.compare("D1", rulebook="2022")  # Which has no SSITG.
    assert (compared.parties["CCP"].change, compared.uncovered.change) == (m(-20), m(20))
    assert borne(blank, "D1") == ms(X=10, CCP=10, A=30)
