"""The tree, its notes and its proofs against Go's sumdb packages, and the tree as a projection."""

import json
import os
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from programs import installed
from support import DEMO, ROOT, database, refused, unguarded
from tampering import put, rows

from tailrace import Damaged, Ledger
from tailrace.adapters.files import keys
from tailrace.adapters.stores.choice import open_store
from tailrace.application import merkle
from tailrace.application.notes import Note
from tailrace.application.proofs import read_proof
from tailrace.application.tree import Tree

DEBIANS_GO_LIBRARIES = Path("/usr/share/gocode")
SIZES = [*range(1, 34), 63, 64, 65, 255, 256, 257, 511, 512, 513, 767, 768, 1023, 1024, 1025, 1201]


def grow(ledger, entries):
    """Two events each."""
    ledger.apply([{"command": "pay_contribution", "member": "A", "amount": 1}] * entries)


def begin(ledger, entries):
    """Five events, and two for each of the entries."""
    ledger.apply([{"command": "open_fund", "groups": ["G"], "dedicated_amount": 1, "ssitg": 1}])
    ledger.apply([{"command": "admit_member", "member": "A"}])
    grow(ledger, entries)
    ledger.project()
    return keys.generate("house")


@pytest.fixture(scope="module")
def go(tmp_path_factory):
    compiler, program = installed("go"), tmp_path_factory.mktemp("go") / "sumdb"
    if not (DEBIANS_GO_LIBRARIES / "src/golang.org/x/mod/sumdb").is_dir():
        installed("golang-golang-x-mod-dev")
    settings = {"GO111MODULE": "off", "GOPATH": str(DEBIANS_GO_LIBRARIES), "CGO_ENABLED": "0"}
    settings |= {"GOFLAGS": "", "GOCACHE": str(program.with_name("cache"))}
    build = [compiler, "build", "-o", program, ROOT / "tests/sumdb/main.go"]
    subprocess.run(build, env=os.environ | settings, check=True)

    def ask(key, questions):
        lines = "".join(json.dumps({"key": key, **one}) + "\n" for one in questions)
        done = subprocess.run([program], input=lines, capture_output=True, text=True, check=True)
        answers = done.stdout.splitlines()
        assert len(answers) == len(questions)
        return answers

    return ask


def test_go_accepts_our_notes_and_both_kinds_of_proof_for_trees_of_many_sizes(go, ledger):
    private, public = begin(ledger, 598)
    ledger.export("log.jsonl")
    leaves = [json.loads(line)["hash"] for line in Path("log.jsonl").read_text().splitlines()[1:]]
    Path("1201").write_text(ledger.checkpoint_note(private))
    with closing(open_store("tailrace.db")) as store:
        for size in SIZES[:-1]:  # As if the house had signed at each of these.
            note = Note(ledger.head().ledger, False, size, Tree(store).root(size))
            Path(str(size)).write_text(str(note.signed(keys.private_key(private))))
    key, asked = Ledger.check_proof("1201", public).verifier_key, []
    for size in SIZES:
        asked.append({"text": Path(str(size)).read_text(), "leaves": leaves[:size]})
        # An entry ends at an odd position.
        ends = range(1, size + 1, 2)
        for end in {*ends[:2], ends[len(ends) // 2], *ends[-2:]}:
            Path("proof").write_text(text := ledger.prove(end, checkpoint=str(size)))
            assert Ledger.check_proof("proof", public).events[-1].position == end
            asked.append({"text": text})
        earlier = [old for old in SIZES if old <= size]
        for old in earlier if size in (13, 32, 1025) else {1, *earlier[-3:]}:
            Path("proof").write_text(text := ledger.prove_consistency(old, checkpoint=str(size)))
            assert Ledger.check_proof("proof", public, since=str(old)).since == old
            asked.append({"text": text, "earlier": Path(str(old)).read_text()})
    assert set(go(key, asked)) == {"ok"}

    # Go can say no, too: to other leaves, another path, another start and another signature.
    inclusion, consistency = ledger.prove(9, checkpoint="33"), ledger.prove_consistency(7, private)
    swapped = inclusion.split("\n")
    swapped[3:5] = swapped[4], swapped[3]
    wrong = [
        {"text": Path("33").read_text(), "leaves": leaves[1:34]},
        {"text": "\n".join(swapped)},
        {"text": consistency, "earlier": Path("6").read_text()},
        {"text": inclusion.replace("\n33\n", "\n34\n")},
    ]
    assert "ok" not in go(key, wrong)


def test_go_accepts_a_members_bid_and_notice_and_catches_a_fork(go, cli):
    cli.ok("apply", DEMO)
    cli.ok("keygen", "house")
    cli.ok("export", "before.jsonl")
    cli.ok("restore", "before.jsonl", "--ledger", "other.db")
    cli.ok("book", "issue_notices", "default=D1")
    Path("note").write_text(note := cli.ok("checkpoint", "--key", "house.key", "--note"))
    key = cli.json("publish", "note", "--key", "house.pub")["verifier_key"]
    ready = [one for one in cli.json("proofs", "BIRCH")["items"] if one["state"] == "ready"]
    assert {one["kind"] for one in ready} == {"bid", "notice"}
    assert set(go(key, [{"text": cli.ok("prove", one["position"])} for one in ready])) == {"ok"}

    with Ledger.open("other.db") as other:
        other.apply([{"command": "issue_notices", "default": name} for name in ("D1", "D2")])
        forked = other.prove_consistency(Note.read(note).position, "house.key")
    assert go(key, [{"text": forked, "earlier": note}]) == ['"invalid transparency proof"']


def test_no_proof_holds_with_a_hash_changed_left_out_or_added():
    data = [bytes([n]) for n in range(12)]
    leaves, other = list(map(merkle.leaf_hash, data)), bytes(32)

    def hashes(spans):
        return [merkle.root_of(leaves[span.start : span.stop]) for span in spans]

    def spoilt(path):
        yield [*path, other]
        for n in range(len(path)):
            yield from ([*path[:n], *instead, *path[n + 1 :]] for instead in ([], [other]))

    for size in range(1, len(data) + 1):
        root = merkle.root_of(leaves[:size])
        for n in range(size):
            path, old = hashes(merkle.inclusion_path(n, size)), merkle.root_of(leaves[: n + 1])
            assert merkle.includes(root, size, n, data[n], path)
            assert not merkle.includes(root, size, n, b"other", path)
            assert not any(merkle.includes(root, size, n, data[n], one) for one in spoilt(path))
            path = hashes(merkle.consistency_path(n + 1, size))
            assert merkle.extends(root, size, old, n + 1, path)
            assert not merkle.extends(root, size, other, n + 1, path)
            assert not merkle.extends(other, size, old, n + 1, path)
            assert not any(merkle.extends(root, size, old, n + 1, one) for one in spoilt(path))


def test_the_stored_tree_is_checked_and_a_damaged_row_is_never_signed(address):
    with Ledger.open(address) as ledger:
        private, _ = begin(ledger, 200)
    # Another process carries on from the stored nodes.
    with Ledger.open(address) as ledger, database(address) as sql:
        grow(ledger, 450)
        ledger.project()
        nodes = sql("SELECT position, events FROM tailrace_tree ORDER BY 1, 2").fetchall()
        assert nodes == [
            (256, 256), (512, 256), (512, 512), (768, 256), (1024, 256), (1024, 512), (1024, 1024),
            (1280, 256),
        ]  # fmt: skip
        assert ledger.verify().fault is None
        right = ledger.prove(3, private)
        assert right.endswith(ledger.checkpoint_note(private))
        for node in nodes:
            where = "WHERE position = ? AND events = ?"
            [(was,)] = sql(f"SELECT hash FROM tailrace_tree {where}", *node).fetchall()
            sql(f"UPDATE tailrace_tree SET hash = ? {where}", bytes(32), *node)
            assert ledger.prove(3, private) == right
            if node == (1024, 512):
                assert "tailrace_tree differs from the log" in str(ledger.verify().fault)
            sql(f"UPDATE tailrace_tree SET hash = ? {where}", was, *node)
        sql("DROP TABLE tailrace_tree" + " CASCADE" * address.startswith("postgresql"))
        assert ledger.prove(3, private) == right
        ledger.rebuild()
        assert sql("SELECT count(*) FROM tailrace_tree").fetchall() == [(len(nodes),)]


def test_a_damaged_hash_in_the_log_is_not_signed_for_want_of_a_stored_tree(ledger, short_segments):
    private, _ = begin(ledger, 20)
    with unguarded("tailrace.db") as sql:
        position, topic, state = rows(sql)[6]
        put(sql, position, topic, state[:9] + b"0" * 64 + state[73:])
    with pytest.raises(Damaged, match="position 7: chain"):
        ledger.prove(45, private)
    grow(ledger, 120)  # Nor does it get into the stored tree, as its block fills.
    with pytest.raises(Damaged, match="position 7: chain"):
        ledger.project()


def test_a_proof_reads_a_few_blocks_however_long_the_log_is(ledger, monkeypatch):
    monkeypatch.setattr("tailrace.application.tree.BLOCK", 4)
    private, _ = begin(ledger, 500)
    read, leaves = [], Tree._leaves
    monkeypatch.setattr(Tree, "_leaves", lambda *given: read.append(given[1]) or leaves(*given))
    assert len(read_proof(ledger.prove(301, private)).hashes) == 10  # 2**10 >= 1,005.
    assert sum(map(len, read)) <= 6 * 4


def test_an_empty_ledger_has_nothing_to_sign(address):
    private, _ = keys.generate("house")
    with Ledger.open(address) as ledger, refused("no events yet"):
        ledger.checkpoint_note(private)
