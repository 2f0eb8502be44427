"""Checkpoints and proofs as the house, a member and a supervisor use them."""

import gzip
import json
import shutil
from base64 import b64decode, b64encode
from pathlib import Path

import pytest
from served import client, serving
from support import ROOT, Desk, database, m, refused

from tailrace import Ledger
from tailrace.adapters.files import keys
from tailrace.adapters.files.text import Upload

PUBLIC, PRIVATE = ("--key", "house.pub"), ("--key", "house.key")


def keep(name, text):
    Path(name).write_text(text)
    return name


def note(cli, name, *options):
    return keep(name, cli.ok("checkpoint", *PRIVATE, "--note", *options))


def shown(proof):
    return b64decode(proof.split("\n")[1].removeprefix("extra ")).decode()


def bids_in_one_file(desk):
    """BIRCH's bid lies between two others, under one batch id. It returns the position of each."""
    unit = {"unit": "EUR", "mid": m(-10), "initial_margin": m(4), "mandatory": ["BIRCH"]}
    desk.default().open_auction(auction="A1", default="D1", group="IRS", units=[unit])
    bid = {"command": "bid", "auction": "A1", "unit": "EUR", "at": desk.now, "note": "With CEDAR"}
    prices = {"CEDAR": -11, "BIRCH": -12, "DOGWOOD": -13}
    desk.ledger.apply([bid | {"member": name, "price": m(price)} for name, price in prices.items()])
    return {name: desk.position + 1 + 2 * n for n, name in enumerate(prices)}


@pytest.fixture
def house(desk):
    keys.generate("house")
    return desk


def test_a_proof_shows_its_entry_to_someone_with_only_the_public_key(house, cli):
    paid = house.pay_contribution(member="BIRCH", amount="12.34").position
    house.default()
    made = cli("prove", paid - 1, *PRIVATE)
    assert "It is not for a member" in made.err
    assert made.out == cli.ok("prove", paid, *PRIVATE)
    assert made.out.split("\n")[:3:2] == ["c2sp.org/tlog-proof@v1", f"index {paid - 1}"]
    check = "check-proof", keep("proof", made.out), *PUBLIC
    found = cli.json(*check)
    assert (found["position"], found["ledger"]) == (house.position, house.ledger.head().ledger)
    header, event = found["events"]
    assert (header["position"], header["stored"]["command"]["amount"]) == (paid - 1, "12.34")
    assert event["stored"]["postings"]["pot:BIRCH"] == 1234
    assert "desk booked `pay_contribution`" in cli.ok(*check)


def test_no_character_of_a_proof_can_be_changed_or_cut_off(house):
    position = bids_in_one_file(house)["BIRCH"]
    first = Upload("first", house.ledger.checkpoint_note("house.key").encode())
    house.close_auction(auction="A1")
    key = Upload("key", Path("house.pub").read_bytes())

    def reason(text, since):
        return Ledger.check_proof(Upload("proof", text.encode()), key, since=since).reason

    for proof, since in [
        (house.ledger.prove(position, "house.key"), None),
        (house.ledger.prove_consistency(first, "house.key"), first),
    ]:
        assert reason(proof, since) is None
        for n, sign in enumerate(proof.rstrip()):
            assert reason(proof[:n], since), n
            assert reason(proof[:n] + proof[n + 1 :], since), n
            assert reason(proof[:n] + chr(ord(sign) ^ 1) + proof[n + 1 :], since), n


def test_an_altered_cut_or_foreign_proof_exits_1_with_the_reason(house, cli):
    proof = cli.ok("prove", bids_in_one_file(house)["BIRCH"], *PRIVATE)
    lines = proof.split("\n")
    dearer = b64encode(shown(proof).replace("-1200000000", "-1000000000").encode()).decode()
    cli.ok("keygen", "other")
    cli.ok("fork", "drill.db")
    of_a_drill = cli.ok("prove", 2, *PRIVATE, "--ledger", "drill.db")
    for text, reason in [
        (proof.replace(lines[1], f"extra {dearer}"), "do not lead to the checkpoint's root"),
        (proof.replace(f"{lines[3]}\n", ""), "do not lead to the checkpoint's root"),
        (proof.replace(lines[2], "index 1"), "its index is not that of its last event"),
        (proof.replace(f"\n{lines[-5]}\n", "\n99\n"), "its signature does not fit"),
        (proof[: len(proof) // 2], "no checkpoint of a Tailrace ledger in it, or that is cut"),
        (proof[:-8], "the checkpoint's signature is cut or altered"),
        (cli.ok("prove", 2, "--key", "other.key"), "signed with another key"),
        (of_a_drill, f"and not of {house.ledger.head().ledger}"),
        (cli.ok("checkpoint", *PRIVATE), "is JSON, and no proof"),
        ("\0\0\1\2\3\4\5\6\7", "is not text"),
        ("", "is empty"),
    ]:
        expected = "--expect-ledger", house.ledger.head().ledger
        done = cli("check-proof", keep("proof", text), *PUBLIC, *expected, "--json")
        assert (done.status, json.loads(done.out)["ok"]) == (1, False)
        assert reason in done.err
    # Where a proof stands in for its checkpoint, it is not confirmed along with that.
    doctored = keep("doctored", proof.replace(lines[1], f"extra {dearer}"))
    for words in (["verify", "--checkpoint"], ["check-proof", note(cli, "note"), "--since"]):
        cli.ok(*words, keep("proof", proof), *PUBLIC)
        done = cli(*words, doctored, *PUBLIC)
        assert (done.status, "do not lead to" in done.err) == (1, True)
    assert "It proves no event" in cli.ok("check-proof", "note", *PUBLIC)
    assert "DRILL" in cli.ok("check-proof", keep("proof", of_a_drill), *PUBLIC)
    assert cli("check-proof", "missing", *PUBLIC).status == 2
    assert "not an Ed25519 public key" in cli("check-proof", "proof", *PRIVATE).err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_proof_is_read_however_it_was_saved_and_whoever_has_signed_it_too(house, cli, encoding):
    witnessed = cli.ok("prove", 2, *PRIVATE) + f"— witness.example {b64encode(bytes(68)).decode()}"
    Path("proof").write_bytes(f"\n{witnessed}".replace("\n", " \r\n").encode(encoding))
    assert cli.json("check-proof", "proof", *PUBLIC)["events"][0]["position"] == 2


def test_a_later_checkpoint_is_shown_to_extend_the_one_in_a_members_proof(house, cli):
    held, size = keep("held", cli.ok("prove", 2, *PRIVATE)), house.position
    house.default().lose(IRS=100)
    later = note(cli, "later")
    keep("grown", cli.ok("prove", "--since", held, "--checkpoint", later))
    found = cli.json("check-proof", "grown", *PUBLIC, "--since", held)
    assert (found["since"], found["position"]) == (size, house.position)
    assert "give that with --since" in cli("check-proof", "grown", *PUBLIC).err
    # Two checkpoints of different sizes say nothing by themselves.
    assert "Ask the house for the proof" in cli("check-proof", later, *PUBLIC, "--since", held).err
    assert "cannot extend" in cli("prove", "--since", later, "--checkpoint", held).err


def test_a_forked_history_is_caught_from_two_checkpoints(house, cli):
    cli.ok("export", "common.jsonl")
    cli.ok("restore", "common.jsonl", "--ledger", "other.db")
    now = house.now
    house.pay_contribution(member="BIRCH", amount=1)
    members = note(cli, "members")
    with Ledger.open("other.db") as other:
        told = Desk(other)
        told.now = now
        told.pay_contribution(member="BIRCH", amount=2)
        done = cli(
            "check-proof", note(cli, "same", "--ledger", "other.db"), *PUBLIC, "--since", members
        )
        assert done.status == 1
        assert f"signed two different logs of {house.position} events" in done.err

        told.default()
        assert "forked" in cli("prove", "--since", members, *PRIVATE, "--ledger", "other.db").err
        # A house that makes the proof all the same is caught by the member.
        keep("forged", other.prove_consistency(house.position, "house.key"))
    done = cli("check-proof", "forged", *PUBLIC, "--since", members)
    assert (done.status, "the history is forked" in done.err) == (1, True)
    done = cli("verify", "--checkpoint", members, *PUBLIC, "--ledger", "other.db")
    assert (done.status, "was rewritten at or before" in done.err) == (1, True)
    assert "forked" in cli("publish", members, *PUBLIC, "--ledger", "other.db").err


def test_the_house_does_not_sign_a_history_that_contradicts_what_it_has_published(house, cli):
    cli.ok("export", "common.jsonl")
    cli.ok("restore", "common.jsonl", "--ledger", "other.db")
    house.pay_contribution(member="BIRCH", amount=1)
    cli.ok("publish", note(cli, "first"), *PUBLIC)
    with database("tailrace.db") as live, database("other.db") as other:
        other(
            "INSERT INTO tailrace_access VALUES (?, ?, ?, ?)",
            *live("SELECT * FROM tailrace_access").fetchone(),
        )
    with Ledger.open("other.db") as other:
        with refused("the last published checkpoint covers"):
            other.checkpoint_note("house.key")
        other.apply([{"command": "pay_contribution", "member": "BIRCH", "amount": 2}])
        with refused("forked"):
            other.prove(2, "house.key")


def test_verify_takes_a_note_as_it_takes_the_other_kind(house, cli):
    cli.ok("export", "short.jsonl")
    house.default()
    signed, size = note(cli, "note"), house.position
    house.lose(IRS=100)
    cli.ok("export", "long.jsonl")
    for source in ([], ["long.jsonl"]):
        assert cli.json("verify", *source, "--checkpoint", signed, *PUBLIC)["checkpoint"] == size
        found = cli.json("verify", *source, "--since", signed, *PUBLIC)
        assert (found["trusted"], found["commands"]) == (size, 2)
    assert "truncation" in cli("verify", "short.jsonl", "--checkpoint", signed, *PUBLIC).err
    altered = keep("altered", Path(signed).read_text().replace(f"\n{size}\n", f"\n{size - 1}\n"))
    assert "signature fault" in cli("verify", "--checkpoint", altered, *PUBLIC).err
    assert "rewritten" in cli("verify", "--since", altered).err
    cli.ok("fork", "drill.db")
    drills = note(cli, "drills", "--ledger", "drill.db")
    assert "another ledger" in cli("verify", "--checkpoint", drills, *PUBLIC).err


def test_a_released_ledger_has_proofs_and_is_not_written_to_for_them(cli):
    stored = gzip.decompress((ROOT / "tests/formats/1/ledger.db.gz").read_bytes())
    Path("tailrace.db").write_bytes(stored)
    cli.ok("keygen", "house")
    signed = note(cli, "note")
    proof = keep("proof", cli.ok("prove", 300, *PRIVATE))
    assert cli.json("check-proof", proof, *PUBLIC, "--since", signed)["ok"]
    assert Path("tailrace.db").read_bytes() == stored
    assert cli.json("publish", signed, *PUBLIC)["position"] == cli.json("verify")["position"]


def test_only_what_the_log_bears_out_is_published_and_it_never_covers_less(
    address, cli, monkeypatch
):
    monkeypatch.setenv("TAILRACE_LEDGER", address)
    cli.ok("keygen", "house")
    cli.ok("keygen", "next")
    with Ledger.open(address) as ledger:
        desk = Desk(ledger).fund()
        assert "has not published a checkpoint" in cli("prove", 2).err
        early = note(cli, "early")
        desk.default()
        late = note(cli, "late")
        assert "another key" in cli("publish", late, "--key", "next.pub").err
        assert "not an Ed25519 public key" in cli("publish", late, *PRIVATE).err
        assert ledger.published() is None
        first = cli.json("publish", "-", *PUBLIC, "--actor", "ops", stdin=Path(late).read_bytes())
        assert (first["position"], first["published_by"]) == (desk.position, "ops")
        assert cli.json("publish", late, *PUBLIC) == first
        assert "a later checkpoint" in cli("publish", early, *PUBLIC).err
        assert cli.ok("prove", 2).endswith(Path(late).read_text())
        desk.lose(IRS=100)
        assert (
            f"no checkpoint covers position {desk.position} yet" in cli("prove", desk.position).err
        )
        keep("rotated", ledger.checkpoint_note("next.key"))
        assert "give --new-key" in cli("publish", "rotated", "--key", "next.pub").err
        cli.ok("publish", "rotated", "--key", "next.pub", "--new-key")
        cli.ok("prove", "--since", late, "--output", "grown")
        across = "check-proof", "grown", "--key", "next.pub", "--since", late
        assert "in the earlier file" in cli(*across).err
        cli.ok(*across, "--since-key", "house.pub")


def test_a_bids_proof_has_nothing_with_which_to_guess_the_bids_beside_it(house, cli):
    position = bids_in_one_file(house)["BIRCH"]
    made = cli("prove", position, *PRIVATE)
    _, at, topic, body = shown(made.out).split("\n")
    assert (int(at), topic, made.err) == (position + 1, "auction.bid_placed.v1", "")
    assert json.loads(body) == {
        "auction": "A1",
        "member": "BIRCH",
        "unit": "EUR",
        "price": -12 * 10**8,
    }
    # The next hash covers this one and the next command, of which only the batch id is a secret.
    command = json.loads(shown(cli.ok("prove", position, *PRIVATE, "--whole")).split("\n")[3])
    assert len(bytes.fromhex(command["batch"])) == 16


def test_a_member_downloads_its_own_proofs_from_a_server_that_has_no_private_key(house, cli):
    positions, ledger = bids_in_one_file(house), house.ledger
    house.close_auction(auction="A1").lose(IRS=100)
    member, operator = ledger.issue_token("member", "BIRCH")[1], ledger.issue_token("operator")[1]
    Path("vault").mkdir()
    private = shutil.move("house.key", "vault")

    with serving("tailrace.db") as url, client(url, member) as birch, client(url, operator) as ops:

        def states():
            return [
                (one["kind"], one["state"])
                for one in birch.get("/api/proofs/BIRCH").json()["items"]
            ]

        def hand_in(by=ops, key="house.pub"):
            body = {"note": ledger.checkpoint_note(private), "key": Path(key).read_text()}
            return by.post("/api/checkpoints", json=body).status_code

        assert states() == [("notice", "awaits_issue"), ("bid", "awaits_checkpoint")]
        assert birch.get(f"/api/proof/{positions['BIRCH']}").status_code == 409
        assert birch.get("/api/checkpoint").status_code == 404
        assert (hand_in(birch), hand_in(key=private), hand_in()) == (403, 400, 200)
        first, size = keep("first", birch.get("/api/checkpoint").text), house.position
        house.issue_notices(default="D1")
        assert states() == [("notice", "awaits_checkpoint"), ("bid", "ready")]
        assert hand_in() == 200

        got = {}
        for position in range(1, house.position + 2):
            answer = birch.get(f"/api/proof/{position}")
            if answer.status_code == 200:
                got[position] = answer.text
            else:
                detail = answer.json()["detail"].replace(str(position), "N")
                assert (answer.status_code, detail) == (
                    404, "there is no bid or notice of BIRCH at position 'N' [rule: known ids]."
                )  # fmt: skip
        notice, bid = (one["position"] for one in birch.get("/api/proofs/BIRCH").json()["items"])
        assert list(got) == [positions["BIRCH"], bid, notice]
        for proof in got.values():
            assert not any(name in shown(proof) for name in ("ALDER", "CEDAR", "DOGWOOD"))
        said = cli.ok("check-proof", keep("proof", got[bid]), *PUBLIC)
        assert "BIRCH bid EUR -12,000,000.00 for unit EUR in auction A1." in said
        [told] = birch.get("/api/notices/BIRCH").json()["notices"]
        [proven] = cli.json("check-proof", keep("proof", got[notice]), *PUBLIC)["events"]
        assert f"{proven['stored']['amount'] / 100:.2f}" == told["amount"]
        assert told["reference"] in proven["says"][0]

        keep("grown", birch.get("/api/consistency", params={"since": size}).text)
        assert cli.json("check-proof", "grown", *PUBLIC, "--since", first)["since"] == size
        page = birch.get("/proofs/BIRCH").text
        assert all(f'href="/api/proof/{position}"' in page for position in (bid, notice))
        assert birch.get("/api/proofs/CEDAR").status_code == 403
        assert "DOGWOOD" in shown(ops.get(f"/api/proof/{positions['DOGWOOD']}").text)
