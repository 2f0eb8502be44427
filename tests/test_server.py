"""The server as it is deployed: behind a proxy, under load, and when it is told to stop."""

import os
import re
import socket
import ssl
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import forked
import pytest
from neighbours import PROXY, nginx
from postgres import until
from served import client, prepare, program_with, server, serving
from support import TAILRACE, database

from tailrace import Ledger
from tailrace.adapters.web.server import listen

RECOVERY = [{"command": "recover", "default": "D1", "amount": "1.10", "new": "Another"}]


@pytest.fixture
def tokens():
    return prepare("tailrace.db")


def requests_in(process, count):
    return until(lambda: len(lines := process.log()) >= count and lines)


@pytest.mark.parametrize("trusted", [True, False])
def test_behind_a_tls_proxy_on_another_host(tokens, trusted):
    options = ("--trusted-proxy", "127.0.0.2/31") if trusted else ()
    with (
        server("tailrace.db", *options) as process,
        nginx("/", process.url) as (url, public),
        client(url, verify=ssl.create_default_context(cafile=public)) as browser,
    ):
        answer = browser.post("/login", data={"token": tokens["auditor"]})
        assert "Secure" in answer.headers["set-cookie"]
        assert browser.get("/").status_code == 200
        assert requests_in(process, 1)[0]["client"] == ("127.0.0.1" if trusted else PROXY)


@pytest.mark.parametrize("variable", [{}, {"FORWARDED_ALLOW_IPS": "*"}], ids=str)
def test_by_default_only_loopback_is_believed_in_each_of_its_spellings(tokens, variable):
    """A listener on :: sees 127.0.0.1 as the last of these."""
    hops = {"X-Forwarded-For": "198.51.100.7, 203.0.113.9, ::1, ::ffff:127.0.0.1"}
    with server("tailrace.db", env=os.environ | variable) as process, client(process.url) as web:
        web.get("/login", headers=hops)
        assert requests_in(process, 1)[0]["client"] == "203.0.113.9"


@pytest.mark.parametrize("cuts_it_off", [True, False])
def test_under_a_sub_path_every_link_stays_under_it(tokens, cuts_it_off):
    root = "/risk/ledger"
    with (
        server("tailrace.db", "--root-path", f"{root}/") as process,
        nginx(f"{root}/", process.url.removesuffix(root) + "/" * cuts_it_off) as (url, public),
        client(url, verify=ssl.create_default_context(cafile=public), follow_redirects=True) as web,
    ):
        form = web.get(f"{root}/default/D1?position=40")
        assert form.url.path == f"{root}/login"
        fields = {"token": tokens["operator"], "next": form.url.params["next"]}
        assert web.post(f"{root}/login", data=fields).url == f"{url}{root}/default/D1?position=40"
        assert [cookie.path for cookie in web.cookies.jar] == [root]
        seen, waiting = set(), [f"{root}/", f"{root}/book?booked=2", f"{root}/login"]
        while waiting:
            answer = web.get(waiting.pop())
            assert answer.status_code in (200, 400, 405), answer.url
            for link in re.findall(r'(?:href|src|action)="(?!#|data:)([^"]*)"', answer.text):
                assert link.startswith(f"{root}/"), (link, answer.url)
                if (kind := urlsplit(link).path.split("/")[3]) not in seen:
                    seen.add(kind)
                    waiting.append(link.replace("&amp;", "&"))
        assert {"console.css", "default", "explain", "entry", "upload", "thresholds"} <= seen
        assert web.get(f"{root}/openapi.json").json()["servers"] == [{"url": root}]
        # The cookie reads through the API and does not write, here as anywhere.
        assert web.get(f"{root}/api/balances").json()["members"]
        assert web.post(f"{root}/api/commands", json=RECOVERY).json()["status"] == 401


@pytest.mark.parametrize(
    "options", ["--root-path /a?b", "--root-path /api", "--trusted-proxy proxy", "--host 1:2:"]
)
def test_a_wrong_setting_stops_the_server_from_starting(tokens, cli, options):
    assert cli("serve", "--port", "0", *options.split()).status == 2


def test_ipv6(tokens):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    with server("tailrace.db", "--host", "::1") as process, client(process.url) as web:
        assert process.url.startswith("http://[::1]:")
        assert web.get("/api/health").json() == {"status": "ok"}


def test_connections_send_at_once_and_do_not_wait_for_an_acknowledgement():
    with (
        listen("127.0.0.1", 0) as listener,
        socket.create_connection(listener.getsockname()),
        listener.accept()[0] as accepted,
    ):
        assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def stalled_upload(url, token):
    connection = socket.create_connection(("127.0.0.1", urlsplit(url).port))
    connection.sendall(
        f"POST /api/commands HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n"
        "Expect: 100-continue\r\nContent-Length: 100\r\n\r\n[".encode()
    )
    assert b"100 Continue" in connection.recv(1000)
    return connection


def test_an_upload_that_stalls_is_given_up(tokens):
    program = program_with(**{"adapters.web.guard.UPLOAD_SECONDS": 1})
    with (
        server("tailrace.db", program=program) as process,
        closing(stalled_upload(process.url, tokens["operator"])) as connection,
    ):
        assert connection.recv(1000).startswith(b"HTTP/1.1 408")


def check_sigterm_despite_stalls(python, tokens):
    limits = {
        "adapters.web.server.SHUTDOWN_SECONDS": 1,
        "adapters.stores.database.LOCK_SECONDS": 999,
    }
    with (
        server("tailrace.db", program=program_with(python, **limits)) as process,
        database("tailrace.db") as sql,
        closing(stalled_upload(process.url, tokens["operator"])),
        closing(stalled_upload(process.url, tokens["operator"])) as booking,
    ):
        sql("BEGIN IMMEDIATE")
        booking.sendall(b'{"command": "recover", "default": "D1", "amount": 1}]'.ljust(99))
        process.terminate()
        assert process.wait(60) == 0
        assert booking.recv(1000).startswith(b"HTTP/1.1 503")
        assert [line["status"] for line in process.log()] == [503, 503]


def test_sigterm_ends_the_server_despite_a_stalled_upload_and_a_stalled_booking(tokens):
    check_sigterm_despite_stalls(forked.python(), tokens)


STUCK_AT_A_TOKEN = """
import pathlib, time, tailrace.__main__
from tailrace.adapters.web import logins, server
server.SHUTDOWN_SECONDS = 1
def stick(*_, **__):
    pathlib.Path("stuck").touch()
    time.sleep(999)
logins.Logins.holder = stick
tailrace.__main__.main()
"""


def check_signing_off_despite_a_stuck_thread(python, tokens):
    with (
        server("tailrace.db", program=[python, "-c", STUCK_AT_A_TOKEN]) as process,
        client(process.url, tokens["operator"]) as desk,
        ThreadPoolExecutor() as pool,
    ):
        answer = pool.submit(desk.get, "/api/balances")
        until(lambda: Path("stuck").exists() or answer.done())
        process.terminate()
        assert (process.wait(60), answer.result().status_code) == (0, 503)
    with Ledger.open("tailrace.db") as ledger:
        *_, (*_, last_word) = ledger._store.select("access", "servers")
    assert len(last_word.split()) == 1  # Its name, without a time.


def test_sigterm_lets_the_server_sign_off_despite_a_stuck_thread(tokens):
    check_signing_off_despite_a_stuck_thread(forked.python(), tokens)


def test_health_and_queries_answer_while_many_bookings_are_stalled(tokens):
    program = program_with(**{"adapters.stores.database.LOCK_SECONDS": 999})
    with (
        server("tailrace.db", program=program) as process,
        client(process.url, tokens["operator"]) as desk,
        database("tailrace.db") as sql,
        ThreadPoolExecutor(90) as pool,
    ):
        sql("BEGIN IMMEDIATE")
        try:
            bookings = [pool.submit(desk.post, "/api/commands", json=RECOVERY) for _ in range(45)]
            readers = pool.map(desk.get, ["/api/balances"] * 45)
            assert {answer.status_code for answer in readers} == {200}
            assert [desk.request(how, "/api/health").status_code for how in ("GET", "HEAD")] == [
                200
            ] * 2
            assert not any(booking.done() for booking in bookings)
        finally:
            sql("ROLLBACK")
        assert {booking.result().status_code for booking in bookings} == {200}


def test_health_says_so_when_the_store_hangs_under_many_readers(postgres):
    address = postgres.new_ledger()
    token = prepare(address)["auditor"]
    program = program_with(**{"adapters.web.health.HEALTH_SECONDS": 0.5})
    with server(address, program=program) as process, database(address) as sql:
        sql("BEGIN; LOCK TABLE tailrace_access")
        with client(process.url, token) as web, ThreadPoolExecutor(45) as pool:
            readers = [pool.submit(web.get, "/api/status") for _ in range(45)]
            time.sleep(1)
            assert web.head("/api/health").status_code == 503
            assert not any(reader.done() for reader in readers)
            assert "did not answer within" in requests_in(process, 1)[0]["error"]
            sql("ROLLBACK")


def test_failed_log_ins_are_limited_by_address_and_lock_no_valid_token_out(tokens):
    with serving("tailrace.db") as url, client(url) as web:

        def attempt(secret, address="198.51.100.1"):
            headers = {"Authorization": f"Bearer {secret}", "X-Forwarded-For": address}
            return web.get("/api/balances", headers=headers)

        assert {attempt("tr_stale").status_code for _ in range(15)} == {401}
        assert [attempt(f"tr_{n}").status_code for n in range(11)] == [401] * 9 + [429] * 2
        assert 0 < int(attempt("tr_more").headers["retry-after"]) <= 60
        assert attempt("tr_more", "198.51.100.2").status_code == 401
        assert attempt(tokens["member"]).status_code == 200
        typed = [web.post("/login", data={"token": "wrong"}).status_code for _ in range(11)]
        assert typed == [401] * 10 + [429]
        assert web.post("/login", data={"token": tokens["member"]}).status_code == 303


def test_each_request_is_one_line_with_its_actor_and_without_a_secret(tokens):
    secret = tokens["operator"]
    with server("tailrace.db") as process, client(process.url) as web:
        web.post("/login", data={"token": secret})
        web.get(f"/statement/{secret}%22?token={secret}")
        position = (
            client(process.url, secret).post("/api/commands", json=RECOVERY).json()["position"]
        )
        client(process.url, tokens["member"]).get("/api/log")
        client(process.url, "tr_wrong").get("/api/log")
        lines = requests_in(process, 5)
    assert [(n["actor"], n["method"], n["path"], n["status"]) for n in lines] == [
        ("operator-1", "POST", "/login", 303),
        ("operator-1", "GET", '/statement/tr_***"', 404),
        ("operator-1", "POST", "/api/commands", 200),
        ("member-3", "GET", "/api/log", 403),
        (None, "GET", "/api/log", 401),
    ]
    assert (lines[2]["position"], secret[3:] in str(lines)) == (position, False)


def test_a_log_that_no_one_reads_does_not_stop_the_server(tokens):
    # Not forked: Python sets its output up when it starts.
    unread = server("tailrace.db", program=TAILRACE, stdout=subprocess.PIPE)
    with unread as process, client(process.url) as web:
        # Well beyond the 64 KiB that a pipe holds.
        assert {web.get(f"/api/{'x' * 500}").status_code for _ in range(200)} == {404}


def test_an_idempotency_key_is_the_same_quoted_or_not_and_says_where_it_was_booked(tokens):
    with Ledger.open("tailrace.db") as ledger:
        end = ledger.head().position
    with serving("tailrace.db") as url, client(url, tokens["operator"]) as desk:
        answers = [
            desk.post("/api/commands", json=RECOVERY, headers={"Idempotency-Key": key}).json()
            for key in (r'"k\"1"', 'k"1', r'"k\"1"')
        ]
        empty = desk.post("/api/commands", json=RECOVERY, headers={"Idempotency-Key": '""'})
    assert [(answer["applied"], answer["first_booked"]) for answer in answers] == [
        (1, None), (0, end + 1), (0, end + 1),
    ]  # fmt: skip
    assert f"at position {end + 1}" in answers[1]["notices"][0]
    assert empty.status_code == 400
