"""The API and the console, against a real server."""

import io
import os
import random
import re
import subprocess
import sys
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest
from postgres import Server
from served import hidden, prepare, serving
from sheets import workbook
from support import Desk, ms

from tailrace import Ledger
from tailrace.adapters.web import access
from tailrace.adapters.web.app import ROUTERS

STAFF, DECIDERS = {"operator", "approver", "auditor"}, {"operator", "approver"}
ALL = STAFF | {"member"}
BOOKERS, OPERATOR, PUBLIC = {"operator", "member"}, {"operator"}, None
RULES = {
    **dict.fromkeys(
        ["/api/health", "/login", "/console.css", "/console.js", "/openapi.json", "/amount"], PUBLIC
    ),
    **{
        f"/api/{name}": ALL
        for name in (
            "balances",
            "status",
            "period",
            "waterfall",
            "explain",
            "statement",
            "auction",
            "report",
            "history",
            "story",
        )
    },
    **{
        f"/api/{name}": STAFF
        for name in (
            "log",
            "diff",
            "corrections",
            "export",
            "compare",
            "demand-needed",
            "committees",
            "losses",
            "disclosure",
            "thresholds",
            "verify",
            "what-if",
            "stress",
        )
    },
    **{
        f"/{name}": ALL
        for name in ("", "default", "explain", "report", "auction", "statement", "period", "logout")
    },
    **{
        f"/{name}": STAFF
        for name in (
            "committees",
            "losses",
            "disclosure",
            "demand-needed",
            "thresholds",
            "log",
            "entry",
            "verify",
            "stress",
        )
    },
    **dict.fromkeys(["/history", "/story"], ALL),
    **dict.fromkeys(["/diff", "/corrections", "/export"], STAFF),
    "/api/work": STAFF,
    "/work": STAFF,
    "/api/commands": BOOKERS,
    **dict.fromkeys(
        ["/fund", "/receipt", "/notice", "/notices", "/api/notices", "/api/inbox"], ALL
    ),
    **dict.fromkeys(["/desk", "/api/desk", "/api/agenda", "/what-if"], STAFF),
    **dict.fromkeys(["/book", "/book/ticket"], BOOKERS),
    **{
        f"/book/{name}": OPERATOR
        for name in ("payments", "duties", "members", "correct", "reverse")
    },
    **dict.fromkeys(["/upload", "/tokens"], OPERATOR),
    **dict.fromkeys(["/login/provider", "/login/callback"], PUBLIC),
    **dict.fromkeys(["/access", "/api/access", "/proposals", "/proposal", "/api/proposals"], STAFF),
    **dict.fromkeys(["/reconcile", "/api/reconcile", "/api/journal", "/api/payments"], STAFF),
    **dict.fromkeys(["/book/assign", "/book/payment-file", "/api/checkpoints"], OPERATOR),
    **dict.fromkeys(
        ["/proofs", "/api/proofs", "/api/proof", "/api/checkpoint", "/api/consistency"], ALL
    ),
}
POSTS = {
    **dict.fromkeys(["/api/proposals", "/api/proposals/{proposal}/withdraw"], OPERATOR),
    **{f"/api/proposals/{{proposal}}/{act}": DECIDERS for act in ("approve", "reject")},
    "/proposal/{proposal}": DECIDERS,
    **dict.fromkeys(["/api/statements", "/api/assignments", "/api/payments"], OPERATOR),
}
IDS = {
    "default": ["D1"],
    "member": ["CEDAR"],
    "auction": ["A1", "A2", "H1"],
    "number": ["2"],
    "position": ["2"],
    "job": ["none"],
    "proposal": ["P1"],
    "message": ["TR-1"],
    "reference": ["realisation-D1-53-CEDAR"],
    "command": ["bid"],
}
ROUTES = [
    (method, route) for router in ROUTERS for route in router.routes for method in route.methods
]
# Other members' ids, their lines, their bids and a contribution, in every spelling.
SECRETS = re.compile(
    r"ALDER|BIRCH|DOGWOOD|A/B|22,?909,?090|777,?123|-8,?000,?000|(?<![\d,])44,?000,?000"
    r"|portfolio [ab]\b|\"hedge\": ?\"",
    re.IGNORECASE,
)
BID = {"command": "bid", "auction": "A2", "member": "CEDAR", "unit": "USD", "price": 5}
RECOVERY = [{"command": "recover", "default": "D1", "amount": "1.10"}]


class Site:
    def __init__(self, url, tokens, address):
        self.url, self.tokens, self.address = url, tokens, address
        self.client = httpx.Client(base_url=url, trust_env=False, timeout=30)

    def call(self, role, method, path, headers=(), **options):
        own = {"Authorization": f"Bearer {self.tokens.get(role, role)}"} if role else {}
        return self.client.request(method, path, headers=own | dict(headers), **options)

    def book(self, role, commands, **options):
        return self.call(role, "POST", "/api/commands", json=commands, **options)

    def get(self, role, path, **parameters):
        return self.call(role, "GET", path, params=parameters or None)

    def recovered(self):
        return self.get("auditor", "/api/waterfall/D1").json()["recovered"]

    def browser(self, role):
        client = httpx.Client(base_url=self.url, trust_env=False, timeout=30)
        assert client.post("/login", data={"token": self.tokens[role]}).status_code == 303
        return client


def open_site(address):
    tokens = prepare(address)
    with serving(address) as url:
        yield Site(url, tokens, address)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """For tests that book nothing."""
    yield from open_site(tmp_path_factory.mktemp("site") / "ledger.db")


@pytest.fixture
def site(tmp_path):
    yield from open_site(tmp_path / "tailrace.db")


def paths(route):
    name = re.search(r"\{(\w+)", route.path)
    return (
        [re.sub(r"\{.*\}", value, route.path) for value in IDS[name[1]]] if name else [route.path]
    )


@pytest.mark.parametrize(
    ("method", "route"), ROUTES, ids=[f"{m} {route.path}" for m, route in ROUTES]
)
def test_every_route_with_every_role(shared, method, route):
    allowed = (method == "POST" and POSTS.get(route.path)) or RULES[route.path.partition("/{")[0]]
    # This site has no provider, no proposal, no checkpoint and no account to pay from.
    lacks = (
        "/login/|{proposal}|/api/(payments|checkpoint$|consistency|proof/)"
        + "|payment-file" * (method == "POST")
    )
    absent = (404, 409) if re.search(lacks, route.path) else ()
    rules = [
        d.call
        for d in route.dependant.dependencies
        if isinstance(d.call, access.Rule) or d.call is access.public
    ]
    assert len(rules) == 1, "a route needs exactly one rule"
    for path in paths(route):
        for role in (None, "tr_wrong", *sorted(ALL)):
            own = {"member": "CEDAR", "dry_run": "true"} | (
                {"since": 1} if path == "/api/consistency" else {}
            )
            body = {"json": [BID]} if path == "/api/commands" else {"data": own}
            response = shared.call(
                role, method, path, params=own, **(body if method == "POST" else {})
            )
            if allowed is PUBLIC or role in allowed:
                assert response.status_code in (
                    absent or (200,) if method == "GET" else (200, 204, 303, 400, 401, *absent)
                )
            elif role in ALL:
                assert response.status_code == 403
            else:
                assert response.status_code == 401 or response.headers["location"].startswith(
                    "/login"
                )
            if role not in STAFF:
                assert not SECRETS.search(response.text), (role, path)


def test_a_member_sees_no_one_else_at_any_moment_in_any_download_or_error(shared):
    assert SECRETS.search(shared.get("auditor", "/default/D1").text)
    for method, route in ROUTES:
        if method == "GET" and RULES[route.path.partition("/{")[0]] == ALL:
            for path in paths(route):
                texts = [shared.get("member", path, position=n).text for n in (31, 38, 50)]
                texts.append(shared.get("member", path, download="csv").text)
                if (book := shared.get("member", path, download="xlsx").content)[:2] == b"PK":
                    with zipfile.ZipFile(io.BytesIO(book)) as archive:
                        texts += [archive.read(name).decode() for name in archive.namelist()]
                assert not SECRETS.search(" ".join(texts)), path
    known, unknown = (shared.get("member", f"/api/statement/{name}") for name in ("BIRCH", "BIRCJ"))
    assert (known.status_code, known.text) == (403, unknown.text)
    assert shared.get("member", "/api/explain/D1", party="BIRCH").status_code == 403
    assert shared.get("member", "/api/report/D1", member="BIRCH").status_code == 403
    assert shared.get("member", "/api/waterfall/D1").json()["lines"][0]["party"] == "CEDAR"


def test_a_defaulters_close_out_figures_are_kept_from_other_members(ledger):
    desk = Desk(ledger).fund().default()
    desk.determine_loss(default="D1", losses=ms(IRS=987), margin=ms(IRS=863)).realise(default="D1")
    tokens = {name: ledger.issue_token("member", name)[1] for name in ("ALDER", "CEDAR")}
    tokens["auditor"] = ledger.issue_token("auditor")[1]
    figures = re.compile("(987|863),?000,?000")
    with serving("tailrace.db") as url:
        site = Site(url, tokens, "tailrace.db")
        for path in ("/api/waterfall", "/api/explain", "/api/report", "/default", "/explain"):
            whole, shown = (site.get(who, f"{path}/D1") for who in ("auditor", "CEDAR"))
            assert set(figures.findall(whole.text)) == {"987", "863"}, path
            assert (shown.status_code, figures.findall(shown.text)) == (200, []), path
        own, other = (site.get(who, "/api/waterfall/D1").json() for who in ("ALDER", "CEDAR"))
        items = site.get("CEDAR", "/api/explain/D1").json()["items"]
    assert (own["losses"], own["margin"]) == ({"IRS": "987000000.00"}, {"IRS": "863000000.00"})
    assert (other["losses"], other["margin"]) == ({}, {})
    # The claim itself, 987 − 863, is what the member's money is used for.
    assert [(item["amount"], item["steps"]) for item in items if item["kind"] == "claim"] == [
        ("124000000.00", [])
    ]


def test_a_member_gets_a_refusals_reason_but_not_its_hint(shared):
    def answers(role):
        return [
            shared.get(role, "/api/waterfall/D11"),
            shared.get(role, "/default/D11"),
            shared.book(role, [BID | {"auction": "A22"}], params={"dry_run": "true"}),
        ]

    for whole, shown in zip(answers("operator"), answers("member"), strict=True):
        assert shown.status_code == whole.status_code
        assert "Did you mean" in whole.text
        assert "there is no" in shown.text
        assert "Did you mean" not in shown.text


def test_a_member_bids_only_for_itself_and_only_now(site):
    for commands in ([BID | {"member": "BIRCH"}], [BID | {"at": "2025-03-13"}], [BID, *RECOVERY]):
        assert site.book("member", commands).status_code == 403
    assert site.book("member", [BID | {"id": "b1"}]).json()["applied"] == 1
    [entry] = site.get("auditor", "/api/log", limit=1).json()["entries"]
    assert (entry["actor"], entry["command"]["price"]) == ("member-3", "5.00")


def test_the_api_gives_the_command_lines_json(shared, cli):
    for query in (
        "balances",
        "waterfall/D1",
        "auction/H1",
        "explain/D1",
        "statement/BIRCH",
        "period",
    ):
        printed = cli.json(
            *query.split("/"), "--at", "2025-03-12T12:00+01:00", "--ledger", shared.address
        )
        assert shared.get("auditor", f"/api/{query}?at=2025-03-12T12:00+01:00").json() == printed


def test_a_tokens_idempotency_key_books_once_and_only_its_own_commands(site, cli):
    key = {"Idempotency-Key": "k1"}
    colleague = cli.ok("token", "--role", "operator").strip()
    for token, commands in (("operator", RECOVERY), (colleague, RECOVERY), ("member", [BID])):
        answers = [site.book(token, commands, headers=key).json() for _ in range(2)]
        assert [answer.get("applied") for answer in answers] == [1, 0]
    assert site.book("operator", RECOVERY * 2, headers=key).status_code == 409
    assert site.recovered() == "2.20"


@pytest.mark.parametrize(
    ("content", "status", "says"),
    [
        (
            b'[{"command": "recover", "default": "D1", "amount": 1.0000000000000001}]',
            400,
            "two decimals",
        ),
        (b'[{"command": "realise", "default": "D2"}]', 409, "there is no default"),
        (b'[{"command": "realise", "\\ud800": 1}]', 400, "printable text"),
        (b"\xff\xfe\x00\xd8", 400, "text"),
        (b" " * (8 * 2**20 + 1), 413, "8 MiB"),
        ([b" " * 2**20] * 9, 413, "8 MiB"),
    ],
    ids=["sub-cent", "unknown id", "surrogate", "bytes", "large", "chunked"],
)
def test_bad_input_gets_problem_details(shared, content, status, says):
    response = shared.call("operator", "POST", "/api/commands", content=content)
    assert (response.status_code, response.headers["content-type"]) == (
        status,
        "application/problem+json",
    )
    assert says in response.json()["detail"]


def test_names_and_notes_are_escaped_and_odd_ids_have_pages(shared):
    for path in (
        "/",
        "/log",
        "/statement/%3Cb%3EA%2FB%3C%2Fb%3E",
        "/book/recover?default=%22%3E%3Cb%3E",
    ):
        response = shared.get("operator", path)
        assert (response.status_code, "&lt;b&gt;" in response.text) == (200, True)
        assert not re.search("<script>|<b>A", response.text)
        assert "default-src 'none'" in response.headers["content-security-policy"]


def test_tokens_are_hashed_can_expire_and_can_be_revoked(site, cli):
    secret = cli.ok("token", "--role", "auditor", "--name", "audit", "--expires", "12h").strip()
    assert site.get(secret, "/api/balances").status_code == 200
    assert not any(secret.encode() in path.read_bytes() for path in Path().glob("tailrace.db*"))
    with Ledger.open("tailrace.db", clock=lambda: datetime.now(UTC) + timedelta(hours=13)) as later:
        assert later.tokens.holder(secret) is None
    cli.ok("token", "--revoke", "audit")
    assert site.get(secret, "/api/balances").status_code == 401
    assert [t["name"] for t in cli.json("token", "--list") if t["revoked_at"]] == ["audit"]
    assert [
        cli("token", "--role", "member", *more).status for more in ([], ["--member", "YEW"])
    ] == [2, 1]


def test_a_session_is_protected_against_other_sites(site):
    browser = site.browser("operator")
    csrf = re.search(r'name="csrf" value="(\w+)"', browser.get("/").text)[1]
    form = {"default": "D1", "amount": "1", "csrf": csrf}
    assert browser.post("/book/recover", data=form).status_code == 200
    assert browser.post("/book/recover", data=form | {"csrf": "0"}).status_code == 403
    for headers in ({"Origin": "http://127.0.0.1:1"}, {"Sec-Fetch-Site": "same-site"}):
        assert browser.post("/book/recover", data=form, headers=headers).status_code == 403
        assert (
            browser.post(
                "/login", data={"token": site.tokens["member"]}, headers=headers
            ).status_code
            == 403
        )
    assert browser.post("/api/commands", json=RECOVERY).status_code == 401
    again = browser.post("/login", data={"token": site.tokens["operator"], "next": "//127.0.0.2/"})
    assert again.headers["location"] == "/"
    assert re.search("HttpOnly.*SameSite=strict", again.headers["set-cookie"])


def test_a_form_books_what_it_showed_once_or_nothing(site):
    def preview():
        form = {"default": "D1", "amount": "1000"}
        return hidden(site.call("operator", "POST", "/book/recover", data=form).text) | {
            "confirm": "yes"
        }

    shown = preview()
    assert site.recovered() == "0.00"
    site.book("operator", RECOVERY)
    stale = site.call("operator", "POST", "/book/recover", data=shown)
    assert (stale.status_code, "moved on" in stale.text) == (409, True)
    shown = preview()
    assert [
        site.call("operator", "POST", "/book/recover", data=shown).status_code for _ in range(2)
    ] == [303, 303]
    assert site.recovered() == "1001.10"


def test_every_command_has_a_form_and_amounts_per_group_have_a_box_each(shared):
    for command in set(re.findall(r'href="(/book/\w+)"', shared.get("operator", "/book").text)):
        assert shared.get("operator", command).status_code == 200
    form = {"default": "D1", "losses.IRS": "300000000", "losses.EQ": ""}
    assert (
        "losses={IRS: 300000000.00}"
        in shared.call("operator", "POST", "/book/determine_loss", data=form).text
    )


def test_an_upload_is_previewed_and_confirmed_and_a_stress_table_is_run(site):
    table = {"file": ("pay.csv", "member;amount\nbirch;1.234,50\n".encode("utf-16"))}
    shown = site.call("operator", "POST", "/upload", data={"kind": "contributions"}, files=table)
    site.call("operator", "POST", "/upload", data=hidden(shown.text) | {"confirm": "yes"})
    assert site.get("auditor", "/api/balances").json()["members"]["BIRCH"]["excess"] == "1234.50"
    stress = {"file": ("s.csv", b"scenario,member,group,loss\nUp,BIRCH,IRS,90000000\n")}
    assert (
        "deepest paragraph reached is 16"
        in site.call("auditor", "POST", "/stress", files=stress).text
    )


def test_the_console_books_a_file_up_to_the_limit_of_any_file(site):
    def upload(size):
        content = io.BytesIO(workbook(S=[["member", "amount"], ["BIRCH", 5]]))
        with zipfile.ZipFile(content, "a") as archive:
            archive.writestr("xl/media/scan.png", random.Random(1).randbytes(size))
        files = {"file": ("pay.xlsx", content.getvalue())}
        return site.call("operator", "POST", "/upload", data={"kind": "contributions"}, files=files)

    assert "limit of 32 MiB" in upload(32 * 2**20).text
    form = hidden(upload(32 * 2**20 - 10_000).text) | {"confirm": "yes"}
    assert site.call("operator", "POST", "/upload", data=form).status_code == 303
    assert site.get("auditor", "/api/balances").json()["members"]["BIRCH"]["excess"] == "5.00"


def test_an_upload_takes_the_flags_and_shows_what_the_ledger_would_hold(site):
    table = {"file": ("pay.csv", b"member;Umsatz;Art;<b>\nBIRCH;12;x;y\nCEDAR;7;storniert;z\n")}
    flags = {"kind": "contributions", "column": "amount=Umsatz", "ignore": "<b>\r\n"}
    refusal = site.call("operator", "POST", "/upload", data=flags, files=table)
    assert "--skip-rows 3" in refusal.text
    flags |= {"skip_rows": "3", "ignore": "<b>\r\nArt"}
    shown = site.call("operator", "POST", "/upload", data=flags, files=table).text
    assert "In the ledger after pay.csv" in shown
    assert "says: Art, &lt;b&gt;." in shown
    site.call("operator", "POST", "/upload", data=hidden(shown) | {"confirm": "yes"})
    assert site.get("auditor", "/api/balances").json()["members"]["BIRCH"]["excess"] == "12.00"


def test_two_servers_share_one_postgresql_and_say_503_while_it_is_down():
    with Server.running() as server:
        address = server.new_ledger()
        tokens = prepare(address)
        with serving(address) as first, serving(address) as second:
            one, other = Site(first, tokens, address), Site(second, tokens, address)
            one.book("operator", RECOVERY)
            assert other.recovered() == "1.10"
            server.stop()
            assert [
                one.get("operator", path).status_code
                for path in ("/api/health", "/api/balances", "/")
            ] == [503] * 3
            server.start()
            assert one.recovered() == other.recovered() == "1.10"


@pytest.mark.parametrize("role", ["operator", "member"])
def test_schemathesis_finds_no_server_error(site, role):
    examples = 5 + int(os.environ.get("TAILRACE_SIMULATIONS", "0")) // 20  # For each route.
    done = subprocess.run(
        [
            Path(sys.executable).with_name("schemathesis"), "run", f"{site.url}/openapi.json",
            "--checks", "not_a_server_error,response_schema_conformance,content_type_conformance",
            "--phases", "fuzzing", "--max-examples", str(examples), "--seed", "1",
            "--header", f"Authorization: Bearer {site.tokens[role]}",
        ],
        capture_output=True, text=True, env={"NO_PROXY": "127.0.0.1"},
    )  # fmt: skip
    assert done.returncode == 0, done.stdout + done.stderr


def test_odd_headers_and_encodings_are_bad_input_and_not_faults(shared):
    assert shared.call(None, "POST", "/login", {"Origin": "http://["}).status_code == 403
    for encoding in ("\x00", "utf-7", "rot13"):
        form, file = {"kind": "commands", "encoding": encoding}, {"file": ("c.yaml", b"a: +2AA-")}
        assert shared.call("operator", "POST", "/upload", data=form, files=file).status_code == 400
