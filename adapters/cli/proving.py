"""Verbs that sign checkpoints, and that make and check proofs."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from tailrace.adapters.cli.common import (
    DEFAULT_LEDGER,
    ExpectLedger,
    Json,
    LedgerOption,
    Query,
    print_json,
    progress,
    query,
    tell,
)
from tailrace.adapters.cli.documents import Output, deliver
from tailrace.adapters.cli.writing import Actor
from tailrace.adapters.ledger import Ledger
from tailrace.domain.values.errors import Malformed
from tailrace.projections.report import Report

PublicKey = Annotated[Path, typer.Option(help="The house's public key.")]
_LONGEST_EVENT_SHOWN = 200
_NOT_FOR_A_MEMBER = (
    "This proof shows a whole entry, which may have other members' figures, and lets its "
    "neighbours be guessed. It is not for a member: `tailrace proofs MEMBER` lists what is."
)


def keygen(name: Annotated[str, typer.Argument(help="Writes NAME.key and NAME.pub.")]) -> None:
    """Make an Ed25519 key pair for signing checkpoints."""
    from tailrace.adapters.files.keys import generate

    private, public = generate(name)
    print(f"Wrote {private}, which you keep secret, and {public}, which you hand out.")
    if sys.platform == "win32":
        tell(f"On Windows {private} has the permissions of its folder. Restrict it with icacls.")


def checkpoint(
    key: Annotated[Path, typer.Option(help="The private key.")],
    note: Annotated[
        bool, typer.Option("--note", help="Print a C2SP signed note, which proofs can lead to.")
    ] = False,
    output: Output = None,
    ledger: LedgerOption = DEFAULT_LEDGER,
    expect_ledger: ExpectLedger = None,
    as_json: Json = False,
) -> None:
    """Print a signed statement of where the ledger stands, as JSON or as a note."""
    with Ledger.open(ledger, read_only=True, expect_ledger=expect_ledger) as opened:
        if note:
            with progress("Checked") as report:
                text = opened.checkpoint_note(key, progress=report)
        else:
            text = opened.checkpoint(key).model_dump_json(indent=1) + "\n"
    deliver(text.encode(), output)


def publish(
    file: Annotated[Path, typer.Argument(help="A signed note, or - for standard input.")],
    key: PublicKey,
    new_key: Annotated[
        bool, typer.Option("--new-key", help="The house has changed its key.")
    ] = False,
    ledger: LedgerOption = DEFAULT_LEDGER,
    expect_ledger: ExpectLedger = None,
    actor: Actor = None,
    as_json: Json = False,
) -> None:
    """Hand a checkpoint to the servers, so that members can download the proofs that it covers."""
    with Ledger.open(ledger, actor=actor, expect_ledger=expect_ledger) as opened:
        published = opened.publish(file, key, new_key=new_key)
    if as_json:
        print_json(published)
    else:
        print(f"Members can now download proofs from the first {published.position:,} events.")
        print(f"Other tools take the key as {published.verifier_key}")


def proofs(q: Query, member: Annotated[str, typer.Argument(help="The member.")]) -> Report:
    """A member's bids and notices, with the position at which each can be proved."""
    return q.ledger.proofs(member, **q.moment)


def prove(
    position: Annotated[
        int | None, typer.Argument(min=1, help="Of an entry, or of one of its events.")
    ] = None,
    since: Annotated[
        Path | None, typer.Option(help="Prove instead that the log extends this checkpoint.")
    ] = None,
    key: Annotated[Path | None, typer.Option(help="The private key, to sign the head.")] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(help="A signed note. With neither, the last published.")
    ] = None,
    whole: Annotated[
        bool, typer.Option("--whole", help="Show the whole entry of a bid or a notice.")
    ] = False,
    output: Output = None,
    ledger: LedgerOption = DEFAULT_LEDGER,
    expect_ledger: ExpectLedger = None,
) -> None:
    """Print the proof that an entry is in the log, or that the log has only grown."""
    from tailrace.application.proofs import Inclusion, read_proof

    with Ledger.open(ledger, read_only=True, expect_ledger=expect_ledger) as opened:
        if position is not None and since is None:
            text = opened.prove(position, key, checkpoint=checkpoint, whole=whole)
        elif position is None and since is not None:
            text = opened.prove_consistency(since, key, checkpoint=checkpoint)
        else:
            raise Malformed("give either a position, or an earlier checkpoint with --since")
    if isinstance(proof := read_proof(text), Inclusion) and proof.shows_a_command:
        tell(_NOT_FOR_A_MEMBER)
    deliver(text.encode(), output)


def check_proof(
    file: Annotated[Path, typer.Argument(help="A proof, or a signed note.")],
    key: PublicKey,
    since: Annotated[
        Path | None, typer.Option(help="An earlier checkpoint or proof, which it must extend.")
    ] = None,
    since_key: Annotated[Path | None, typer.Option(help="Its key, if that was another.")] = None,
    expect_ledger: ExpectLedger = None,
    as_json: Json = False,
) -> None:
    """Check a proof with the public key alone, and say what it proves."""
    found = Ledger.check_proof(
        file, key, since=since, since_key=since_key, expect_ledger=expect_ledger
    )
    if as_json:
        print_json(found)
    if not found.ok:
        tell(f"NOT PROVEN: {found.reason}")
        raise typer.Exit(1)
    if as_json:
        return
    log = f"the first {found.position:,} events of {'DRILL' if found.drill else 'ledger'}"
    print(f"The holder of this key signed {log} {found.ledger}.")
    if found.since:
        print(f"They begin with the {found.since:,} events of the earlier checkpoint, unchanged.")
    elif not found.events:
        print("This file is only a checkpoint. It proves no event.")
    for event in found.events:
        stored = json.dumps(event.stored)
        cut = "… (--json has all)" * (len(stored) > _LONGEST_EVENT_SHOWN)
        print(f"Position {event.position} of them is this {event.topic}:")
        for line in event.says or [stored[:_LONGEST_EVENT_SHOWN] + cut]:
            print(f"  {line}")


VERBS = (keygen, checkpoint, publish, query(proofs), prove, check_proof)
