"""The two kinds of proof as text, and what makes each right. Neither needs the log."""

import re
from dataclasses import dataclass
from typing import Self

from tailrace.application import chain, merkle
from tailrace.application.chain import EventRow
from tailrace.application.notes import NUMBER, Note, Unproven, from_base64, hash_in, to_base64
from tailrace.domain.events.entry import CommandRecorded

_FIRST_LINE = "c2sp.org/tlog-proof@v1"
_INCLUSION = re.compile(rf"{re.escape(_FIRST_LINE)}\nextra (\S+)\nindex ({NUMBER})((?:\n.+)*)")
_CONSISTENCY = re.compile(rf"old ({NUMBER})((?:\n.+)*)")
_EVENT = rb"\n(%b)\n([a-z_.0-9]+)\n([^\n]+)" % NUMBER.encode()
_EVENTS = re.compile(rb"([0-9a-f]{64})((?:%b)+)" % _EVENT)


@dataclass(frozen=True)
class Inclusion:
    """Events in a row, and the path from the last one's hash to a checkpoint.

    That hash depends on all before it, so one path proves them all. `previous` is the hash that
    the first of them follows.
    """

    previous: bytes
    rows: list[EventRow]
    hashes: list[bytes]
    note: Note

    @classmethod
    def read(cls, text: str, note: Note) -> Self:
        if not (lines := _INCLUSION.fullmatch(text)):
            raise Unproven("the proof is cut or altered: it needs its `extra` and `index` lines")
        if not (events := _EVENTS.fullmatch(from_base64(lines[1], "the proof's `extra` line"))):
            raise Unproven("the proof is cut or altered: its `extra` line holds no events")
        rows, digest = [], events[1]
        for position, topic, body in re.findall(_EVENT, events[2]):
            digest = chain.link(digest, int(position), topic.decode(), body)
            rows.append((int(position), topic.decode(), chain.frame(digest, body)))
        if rows[-1][0] != int(lines[2]) + 1:
            raise Unproven("the proof is altered: its index is not that of its last event")
        return cls(events[1], rows, _hashes_in(lines[3]), note)

    def __str__(self) -> str:
        events = (
            b"%d\n%b\n%b" % (row[0], row[1].encode(), chain.body_of(row)) for row in self.rows
        )
        extra = to_base64(b"\n".join([self.previous, *events]))
        return _text([_FIRST_LINE, f"extra {extra}", f"index {self.rows[-1][0] - 1}"], self)

    @property
    def shows_a_command(self) -> bool:
        return self.rows[0][1] == CommandRecorded.topic

    def require_right(self) -> None:
        last, note = self.rows[-1], self.note
        leaf = bytes.fromhex(chain.hash_of(last))
        if not merkle.includes(note.root, note.position, last[0] - 1, leaf, self.hashes):
            raise Unproven(
                "the events and their path do not lead to the checkpoint's root, so the proof is "
                "cut or altered, or is of another history"
            )


@dataclass(frozen=True)
class Consistency:
    """That a checkpoint's log begins with the `old` events of an earlier one."""

    old: int
    hashes: list[bytes]
    note: Note

    @classmethod
    def read(cls, text: str, note: Note) -> Self:
        if not (lines := _CONSISTENCY.fullmatch(text)):
            raise Unproven("the proof is altered: its first line needs the earlier size")
        return cls(int(lines[1]), _hashes_in(lines[2]), note)

    def __str__(self) -> str:
        return _text([f"old {self.old}"], self)

    def require_extends(self, earlier: Note) -> None:
        note = self.note
        if earlier.origin != note.origin:
            raise Unproven(
                f"the checkpoints are of two ledgers, {earlier.origin} and {note.origin}"
            )
        if earlier.position == note.position and earlier.root != note.root:
            raise Unproven(
                f"the history is forked: the house has signed two different logs of "
                f"{note.position:,} events",
                "Keep both files. Together they are the evidence.",
            )
        if earlier.position != self.old:
            raise Unproven(
                f"this does not lead from the first {earlier.position:,} events to the "
                f"{note.position:,} of its own checkpoint",
                "The smaller checkpoint goes in --since. Ask the house for the proof from it.",
            )
        if not merkle.extends(note.root, note.position, earlier.root, self.old, self.hashes):
            raise Unproven(
                f"the log of {note.position:,} events is not shown to begin with the "
                f"{self.old:,} that were signed earlier. Unless this proof was cut or altered, "
                "the history is forked",
                "Keep both checkpoints, and ask the house for the proof again.",
            )


def read_proof(text: str) -> Inclusion | Consistency | Note:
    """Or a checkpoint by itself. Space that an editor has left at a line's end is ignored."""
    text = "\n".join(line.rstrip(" \t") for line in text.strip().split("\n"))
    own, _, signed = text.partition("\n\n")
    if own.startswith(_FIRST_LINE):
        return Inclusion.read(own, Note.read(signed))
    return Consistency.read(own, Note.read(signed)) if own.startswith("old ") else Note.read(text)


def note_in(read: Inclusion | Consistency | Note) -> Note:
    """A proof can stand in for its checkpoint. Its events are checked, as they seem confirmed."""
    if isinstance(read, Inclusion):
        read.require_right()
    return read if isinstance(read, Note) else read.note


def _hashes_in(lines: str) -> list[bytes]:
    return [hash_in(line, "a line of the proof's path") for line in lines.split("\n")[1:]]


def _text(heading: list[str], proof: Inclusion | Consistency) -> str:
    return "\n".join([*heading, *map(to_base64, proof.hashes), "", str(proof.note)])
