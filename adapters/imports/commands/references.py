"""A reference names one payment. Many members may quote the same one, such as a call's."""

from collections import defaultdict

from tailrace.adapters.imports.commands.earlier import Earlier
from tailrace.adapters.imports.commands.making import RowCommand
from tailrace.application.repeats import RULE
from tailrace.domain.values.errors import Refused

_AS_NEW = "give --overlap book, but only with a table whose other rows in doubt are new too"


def _key(row: RowCommand) -> tuple[str, str]:
    return row.references[0], row.fields["member"]


def require_distinct(rows: list[RowCommand]) -> None:
    first: dict[object, RowCommand] = {}
    for row in (row for row in rows if row.names_one_payment):
        other = first.setdefault(_key(row), row)
        if other is not row and not (row.booked and other.booked):
            raise Refused(
                RULE,
                f"{row.where} has the member and the reference {row.figure.references[0]!r} of "
                f"{other.where}",
                f"If it is one payment, give --skip-rows {row.figure.row}. "
                f"If they are two, {_AS_NEW}.",
            )


def require_unused(rows: list[RowCommand], booked: list[Earlier]) -> None:
    """A booked reference with another amount or another member is likely a corrected row."""
    if all(row.booked for row in rows):
        return
    quoting = [row for row in rows if row.names_one_payment]
    here, alike = {_key(row) for row in quoting}, defaultdict(list)
    for earlier in booked:
        if earlier.stands and earlier.references and (command := earlier.entry.command):
            reference, member = earlier.references[0], command.get("member")
            alike[reference, member].append(earlier)
            if (reference, member) not in here:  # Else the table shows that it is shared.
                alike[reference, command.get("amount")].append(earlier)
    for row in (row for row in quoting if not row.booked):
        for earlier in alike[_key(row)][:1] + alike[_key(row)[0], row.fields["amount"]][:1]:
            command = earlier.entry.command or {}
            raise Refused(
                RULE,
                f"{row.where} has the reference {row.figure.references[0]!r} of the entry at "
                f"position {earlier.entry.position}, which is {command['command']} "
                f"{command.get('member')} for EUR {command.get('amount')}",
                f"If that entry is wrong, `restate` it. If this is another payment, {_AS_NEW}. "
                f"To leave it out: --skip-rows {row.figure.row}",
            )
