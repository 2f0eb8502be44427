"""A defaulter's clients: closed out one by one, ported, and paid back."""

from pathlib import Path

import pytest
from fairness.world import World, in_euros
from hypothesis import given
from hypothesis import strategies as st
from support import m, ms, refused

from tailrace.domain.values.times import parse_time

SHORT = {"losses": ms(IRS=50, EQ=10), "margin": ms(IRS=20, EQ=20)}  # 30 − 10 = 20 short in IRS.
SPARE = {"losses": ms(IRS=5), "margin": ms(IRS=45)}  # 40 to return.


@pytest.fixture
def begun(desk):
    return desk.default(groups=["IRS", "EQ"])


def lose(desk, losses, margin=None, **clients):
    desk.determine_loss(default="D1", losses=losses, margin=margin, clients=clients or None)
    return desk.ledger.waterfall("D1")


def test_a_shortfall_adds_to_the_claim_and_a_surplus_offsets_nothing(begun):
    report = lose(begun, ms(IRS=100), ms(IRS=30), MOSS=SHORT, REED=SPARE)
    assert report.claims == ms(IRS=100 - 30 + 20, EQ=0)
    assert {name: (c.shortfall, c.returned) for name, c in report.clients.items()} == {
        "MOSS": (m(20), 0),
        "REED": (0, m(40)),
    }
    steps = " ".join(step for item in begun.ledger.explain("D1").items for step in item.steps)
    assert "shortfalls add 20,000,000.00 (MOSS), which makes 90,000,000.00" in steps
    assert "surplus of 40,000,000.00 is the client's" in steps


def test_the_defaulters_own_surplus_offsets_its_clients_shortfalls(begun):
    assert lose(begun, ms(EQ=5), ms(EQ=17), MOSS=SHORT).claims == ms(IRS=20 - 12, EQ=0)
    report = lose(begun, {}, ms(EQ=99), MOSS=SHORT, REED=SPARE)
    assert (report.claims, report.clients["REED"].returned) == (ms(IRS=0, EQ=0), m(40))


def test_a_new_determination_replaces_the_clients_too(begun):
    lose(begun, ms(IRS=100), MOSS=SHORT)
    report = lose(begun.realise(default="D1"), ms(IRS=100))
    assert "accounts that these have not: MOSS" in begun.notices
    assert (report.clients, sum(line.realised for line in report.lines)) == ({}, m(100))


def test_a_ported_account_is_no_part_of_the_default(begun):
    begun.record_porting(default="D1", account="FERN", to="BIRCH").default("CEDAR", default="D2")
    lose(begun, ms(IRS=9), MOSS=SHORT)
    begun.member("IVY", 1, {"kind": "isa_direct", "agent": "BIRCH"}, IRS=1)
    position = begun.position
    with refused(r"FERN was ported to BIRCH.*EMIR Article 48 \(5\)"):
        lose(begun, ms(IRS=9), fern=SHORT)
    for account, to, says in (
        ("REED", "CEDAR", r"CEDAR was terminated in default D2 \[rule: EMIR Article 48"),
        ("REED", "ALDER", "ALDER was terminated"),
        ("REED", "IVY", "clears for no client"),
        ("FERN", "DOGWOOD", "already ported to BIRCH"),
        ("MOSS", "BIRCH", "closed out in the loss"),
    ):
        with refused(says):
            begun.record_porting(default="D1", account=account, to=to)
    with refused("'FX' is not a relevant"):
        lose(begun, {}, MOSS={"losses": ms(FX=1)})
    assert (begun.ledger.head().position, begun.ledger.waterfall("D1").ported) == (
        position,
        {"FERN": "BIRCH"},
    )


def test_a_surplus_is_owed_from_finalising_until_it_is_paid(begun):
    lose(begun, ms(IRS=44), REED=SPARE)
    pay = {"default": "D1", "account": "REED"}
    with refused("Book `finalise` first"):
        begun.pay_client(**pay)
    assert begun.owed("client_surplus") == {}
    before = begun.realise(default="D1").finalise(default="D1").ledger.balances().members
    assert begun.pay_client(**pay, amount=m(15)).owed("client_surplus")["CCP"][0] == m(25)
    with refused(r"more than the EUR 25,000,000.00 owed .*48 \(7\)"):
        begun.pay_client(**pay, amount=m(25) + 1)
    with refused("no client's account in default D1 called 'MOSS'"):
        begun.pay_client(default="D1", account="MOSS")
    assert begun.pay_client(**pay).owed("client_surplus") == {}
    client = begun.ledger.waterfall("D1").clients["REED"]
    assert (client.returned, client.paid, begun.ledger.balances().members) == (m(40), m(40), before)


def test_no_other_member_sees_any_of_it(begun):
    begun.record_porting(default="D1", account="FERN", to="CEDAR")
    lose(begun, ms(IRS=100), MOSS=SHORT, REED=SPARE)
    begun.realise(default="D1").finalise(default="D1").pay_client(
        default="D1", account="REED", amount=7
    )
    seen = begun.ledger.seen_by("BIRCH")
    views = [seen.waterfall("D1"), seen.explain("D1"), seen.story("D1"), seen.status()]
    shown = "".join(view.model_dump_json() for view in views) + begun.ledger.report("D1", "BIRCH")
    assert not any(
        word in shown.replace('"clients":{}', "").lower()
        for word in ("moss", "reed", "fern", "client")
    )
    assert begun.ledger.seen_by("ALDER").waterfall("D1").clients["REED"].returned == m(40)


def table(cli, text, *flags):
    Path("losses.csv").write_text(text)
    return cli("import", "losses", "losses.csv", *flags)


@pytest.mark.parametrize("heading", ["account", "Client", "Kundenkonto"])
@pytest.mark.parametrize("own", ["", "own", "House", "alder"])
def test_the_losses_table_takes_clients_accounts(begun, cli, heading, own):
    text = (
        f"default,{heading},group,loss,margin\nD1,{own},IRS,100000000,30000000\n"
        "D1,MOSS,IRS,50000000,20000000\nD1,moss,EQ,10000000,20000000\nD1,BIRCH,IRS,5000000,45000000\n"
    )
    assert "Read as clients' accounts: BIRCH, MOSS" in table(cli, text).err
    report = begun.ledger.waterfall("D1")
    assert (report.claims, report.clients["BIRCH"].returned) == (ms(IRS=90, EQ=0), m(40))
    assert "skipping 1" in table(cli, text).out


def test_a_table_that_drops_or_repeats_a_clients_figure_says_so(begun, cli):
    head = "default,account,group,loss,margin\nD1,,IRS,100,0\n"
    first = head + "D1,MOSS,IRS,50,20\n"
    assert "already given" in table(cli, first + "D1,MOSS,IRS,60,20\n").err
    assert table(cli, first).status == 0
    assert "losses of account MOSS of D1 in IRS, which is EUR 50.00" in table(cli, head).err
    assert table(cli, head, "--whole").status == 0
    assert "has since been replaced" in table(cli, first).err


def test_one_account_for_all_rows_is_still_a_label(begun, cli):
    text = "default,account,group,loss,margin\nD1,P1,IRS,10,70\n"
    assert table(cli, text).status == 0
    assert begun.ledger.waterfall("D1").clients == {}
    table(cli, text, "--column", "client=account", "--whole")
    assert begun.ledger.waterfall("D1").clients["P1"].returned == 60


def test_accounts_of_which_none_is_marked_as_the_defaulters_wait_for_a_flag(begun, cli):
    text = "default,account,group,loss,margin\nD1,4711,IRS,90,70\nD1,4712,EQ,50,10\n"
    assert "--ignore account" in table(cli, text).err
    assert table(cli, text, "--ignore", "account").status == 0
    report = begun.ledger.waterfall("D1")
    assert (report.claims, report.clients) == ({"IRS": 20, "EQ": 40}, {})


@pytest.mark.parametrize(
    "text",
    [
        "default,Client name,group,loss,margin\nD1,,IRS,300,100\nD1,REED,EQ,0,40\n",
        "default,Sub-account,group,loss,margin\nD1,own,IRS,300,100\nD1,REED,EQ,0,40\n",
        "default,account,group,loss,margin\nD1,ALDER (own),IRS,300,100\nD1,REED,EQ,0,40\n",
        "default,account,client,group,loss,margin\nD1,P1,,IRS,300,100\nD1,P1,REED,EQ,0,40\n",
    ],
)
def test_no_heading_lets_a_clients_margin_lower_the_claim(begun, cli, text):
    assert table(cli, text).status == 0
    report = begun.ledger.waterfall("D1")
    assert (report.claims["IRS"], report.clients["REED"].returned) == (200, 40)


@pytest.mark.parametrize(("own", "other"), [("own", "REED"), ("ALDER", "REED"), ("", "Client")])
def test_an_unknown_column_that_sets_clients_apart_is_refused(begun, cli, own, other):
    text = f"default,Portfolio,group,loss,margin\nD1,{own},IRS,300,100\nD1,{other},EQ,0,40\n"
    assert "--column client=Portfolio" in (refusal := table(cli, text)).err
    assert refusal.status == 2


@pytest.mark.parametrize(
    ("heading", "own", "other", "says"),
    [
        ("client,account", ",own", ",REED", "--column client=account"),
        ("Beneficiary", "", "REED", "--column client=Beneficiary"),
        ("Client?", "", "yes", "does not say which account"),
    ],
)
def test_other_ways_to_mark_a_clients_row_are_refused(begun, cli, heading, own, other, says):
    text = f"default,{heading},group,loss,margin\nD1,{own},IRS,300,100\nD1,{other},EQ,0,40\n"
    assert says in table(cli, text).err
    assert begun.ledger.waterfall("D1").stage == "terminated"


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("Desk", "House", "Equities"), ("Account", "House", "House EQ")],
)
def test_labels_of_the_own_account_stay_labels(begun, cli, heading, first, second):
    table(
        cli, f"default,{heading},group,loss,margin\nD1,{first},IRS,300,100\nD1,{second},EQ,0,40\n"
    )
    assert begun.ledger.waterfall("D1").claims == {"IRS": 300 - 100 - 40, "EQ": 0}


ACCOUNTS = "default,account,group,loss,margin\nD1,own,IRS,300,100\nD1,MOSS,IRS,30,20\n"
ACCOUNTS += "D1,Total Energy,EQ,0,40\nD1,REED,IRS,1,5\n"


@pytest.mark.parametrize(
    "row",
    [
        "IRS Total,IRS,331,125",
        "Total,IRS,331,125",
        "Total clients,IRS,31,25",
        "Total own,IRS,300,100",
        "All accounts,EQ,0,40",
        "Net,IRS,331,125",
    ],
)
def test_a_sum_of_accounts_is_no_client(begun, cli, row):
    assert "it says total, but" in table(cli, f"{ACCOUNTS}D1,{row}1\n").err
    assert "Left out, as totals: row 6" in table(cli, f"{ACCOUNTS}D1,{row}\n").err
    report = begun.ledger.waterfall("D1")
    assert report.claims == {"IRS": 200 + 10, "EQ": 0}
    assert sorted(report.clients) == ["MOSS", "REED", "Total Energy"]


@pytest.mark.parametrize("row", ["Book,IRS,331,125", "Clients,IRS,31,25"])
def test_a_sum_under_another_name_is_refused(begun, cli, row):
    assert "row 6: it is the sum of other rows" in table(cli, f"{ACCOUNTS}D1,{row}\n").err


def test_a_client_that_is_named_on_its_first_row_only_is_refused(begun, cli):
    assert "the defaulter's or REED's" in table(cli, f"{ACCOUNTS}D1,,EQ,0,40\n").err
    assert begun.ledger.waterfall("D1").clients == {}


GROUPS = ["IRS", "EQ", "FX"]
FIGURES = st.fixed_dictionaries(
    {
        "losses": st.dictionaries(st.sampled_from(GROUPS), st.integers(-999, 9999)),
        "margin": st.dictionaries(st.sampled_from(GROUPS), st.integers(0, 9999)),
    }
)


def net(figures):
    return sum(figures["losses"].values()) - sum(figures["margin"].values())


@given(FIGURES, st.dictionaries(st.sampled_from("ABCDE"), FIGURES))
def test_no_clients_surplus_ever_lowers_a_claim(own, clients):
    world = World(parse_time("2025-03-03"))
    world.book("open_fund", groups=GROUPS, dedicated_amount=1)
    world.terminate_a_stranger("D1")

    def claims(some):
        stated = {name: {k: in_euros(v) for k, v in c.items()} for name, c in some.items()}
        world.book(
            "determine_loss",
            default="D1",
            **{k: in_euros(v) for k, v in own.items()},
            clients=stated,
        )
        return world.state.defaults["D1"].claims

    short = {name: figures for name, figures in clients.items() if net(figures) > 0}
    without_surpluses, whole = claims(short), claims(clients)
    returned = [
        account.surplus for account in world.state.defaults["D1"].clients.closed_out.values()
    ]
    assert whole == without_surpluses
    assert sum(whole.values()) == max(0, net(own) + sum(map(net, short.values())))
    assert sum(returned) == -sum(min(0, net(figures)) for figures in clients.values())
