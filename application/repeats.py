"""Applying twice: nothing is booked twice, and nothing is dropped in silence."""

import json
from collections import Counter
from collections.abc import Iterator
from hashlib import sha256
from typing import Any

from tailrace.application import index
from tailrace.application.journal import Journal
from tailrace.application.submission import Submission
from tailrace.domain.commands.base import Command
from tailrace.domain.events.entry import Entry, RequestKey
from tailrace.domain.values.errors import Refused

Placed = tuple[str, Command]
RULE = "applying twice"
_NAMED = 10


def request_key(submission: Submission, act: str | None) -> RequestKey | None:
    """`act` tells proposing or approving the commands apart from booking them."""
    if (key := submission.key) is None:
        return None
    if submission.worked_out:
        content = submission.worked_out.asked
    else:
        content = json.dumps([one.as_given() for _, one in submission.commands], sort_keys=True)
    return RequestKey(key=key, sha256=sha256(f"{act or ''}{content}".encode()).hexdigest())


def first_booking(
    journal: Journal, submission: Submission, request: RequestKey | None
) -> Entry | None:
    """The first entry of an earlier request under this idempotency key."""
    if request is None:
        return None
    earlier = journal.find(index.by_request(request.key))
    for entry in earlier:
        if entry.header.request and entry.header.request.sha256 == request.sha256:
            return entry
    if earlier:
        raise Refused(RULE, "this idempotency key was already used for other commands")
    return None


def leave_out_repeats(journal: Journal, submission: Submission) -> tuple[list[Placed], list[str]]:
    """The commands that are new, and what the user should know about the others."""
    commands = submission.commands
    if not any(c.id or c.at for _, c in commands) and not any(g.booked for g in submission.given):
        return commands, []  # Without either, a command cannot be told from a repeat of it.
    placed = list(zip(commands, submission.given, strict=True))
    skipped = [(where, given.booked) for (where, _), given in placed if given.booked]
    commands = [command for command, given in placed if not given.booked]
    given = [command.as_given() for _, command in commands]
    contents = [index.by_content(fields) if "at" in fields else "" for fields in given]
    ids = [index.by_id(fields["id"]) if "id" in fields else "" for fields in given]
    known, with_id = journal.positions({*contents} - {""}), journal.find_each({*ids} - {""})

    new: list[Placed] = []
    notices: list[str] = []
    logged: list[tuple[str, int]] = []  # Commands without an id that the log already has.
    first_with_id: dict[str, tuple[dict[str, Any], str]] = {}
    seen: Counter[str] = Counter()
    for (where, command), fields, content, key in zip(commands, given, contents, ids, strict=True):
        if entry := next(iter(with_id.get(key, [])), None):
            _require_same(where, fields, entry.header.command, str(entry))
            skipped.append((where, entry.position))
            continue
        if key in first_with_id:
            _require_same(where, fields, *first_with_id[key])
            continue
        twins = known.get(content, [])
        if key:
            first_with_id[key] = (fields, where)
            if twins:
                notices.append(
                    f"{where} says the same as position {twins[0]}, and is booked as well."
                )
        elif content:
            seen[content] += 1
            if seen[content] <= len(twins):
                logged.append((where, twins[seen[content] - 1]))
                continue
            if seen[content] > 1:
                notices.append(
                    f"{where} repeats an earlier command word for word. Both are booked."
                )
        new.append((where, command))

    if logged and new:
        where, position = logged[0]
        error = Refused(
            RULE,
            f"this is already in the log at position {position}, but {new[0][0]} is not",
            "Leave out what is booked. Give each command an `id` from the start if a file is to "
            "grow; a new id books a command again.",
        )
        error.where = where
        raise error
    if placed and not new:
        notices.append("Every command is already in the log, so all were skipped.")
    return new, [*notices, *_about_skipped(journal, skipped + logged, some_are_new=bool(new))]


def _about_skipped(
    journal: Journal, skipped: list[tuple[str, int]], *, some_are_new: bool
) -> Iterator[str]:
    reversals = journal.reversals((position for _, position in skipped), journal.head.position)
    for where, position in skipped:
        if position in reversals:
            yield f"{where} is skipped: it was corrected at position {reversals[position]}."
    if skipped and some_are_new:
        named = "; ".join(f"{where} at position {position}" for where, position in skipped[:_NAMED])
        yield f"Skipped, as already in the log: {named}{' and more' * (len(skipped) > _NAMED)}."


def _require_same(where: str, fields: dict[str, Any], first: dict[str, Any], place: str) -> None:
    names = (name for name in {**first, **fields} if name != "new")
    if differing := [name for name in names if first.get(name) != fields.get(name)]:
        name = differing[0]
        error = Refused(
            RULE,
            f"the id {fields['id']!r} is already used with another `{name}`",
            f"Here it is {fields.get(name, 'left out')}; in {place} it is "
            f"{first.get(name, 'left out')}.",
        )
        error.where = where
        raise error
