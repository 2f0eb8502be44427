"""Finding a sheet's header, and the role that each heading gives its column."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from tailrace.adapters.imports.cells.sheet import Sheet, SheetRow, as_text, letters
from tailrace.adapters.imports.kinds import Kind
from tailrace.adapters.imports.layout import vocabulary
from tailrace.adapters.imports.layout.amounts import has_figure
from tailrace.adapters.imports.layout.findings import Findings, flag
from tailrace.adapters.imports.layout.ids import Ids, shown
from tailrace.adapters.imports.layout.units import without_units
from tailrace.adapters.imports.layout.vocabulary import folded, phrase, words
from tailrace.adapters.imports.layout.zones import without_zone
from tailrace.adapters.imports.options import TableOptions
from tailrace.domain.values.errors import Malformed

ROWS_SEARCHED = 50
_ROLES = {name: role for role, names in vocabulary.OTHER_NAMES.items() for name in names}
# Where several columns have a role, the lowest rank has it.
NAMED_BY_USER, USUAL, SECOND_BEST = range(3)

Claims = dict[str, dict[int, int]]  # By role, then by column: the rank of its claim.


@dataclass
class Header:
    sheet: Sheet
    index: int  # In the sheet's rows.
    ignored: set[int] = field(default_factory=set)
    ids: dict[str, int] = field(default_factory=dict)
    amounts: dict[str, int] = field(default_factory=dict)  # By role, or else by group.
    per_group: bool = False
    times: dict[int, int] = field(default_factory=dict)  # By column, its rank.
    zone: int | None = None
    client: int | None = None  # In a table of losses, the column of clients' accounts.
    references: list[int] = field(default_factory=list)  # The surest first.
    rivals: dict[str, list[int]] = field(default_factory=dict)  # Columns that claim one role.

    @property
    def row(self) -> SheetRow:
        return self.sheet.rows[self.index]

    @property
    def used(self) -> set[int]:
        more = filter(None, [self.zone, self.client])
        return {*self.ids.values(), *self.amounts.values(), *self.times, *self.references, *more}

    @property
    def second_line(self) -> SheetRow | None:
        """Words right under the headings, such as `previous` and `new` under a group."""
        row = next(iter(self.sheet.rows[self.index + 1 :][:1]), None)
        if row is None or row.number != self.row.number + 1 or min(self.row.cells) in row.written:
            return None
        return None if re.search("[0-9]", row.text) else row

    def heading(self, column: int) -> str:
        return " ".join(shown(self.row[column]).split())

    def where(self, column: int | None = None) -> str:
        return self.sheet.place(self.row.number, column)

    def name(self, column: int) -> str:
        """What --ignore and --column can call it, and no other."""
        heading = folded(self.heading(column))
        alike = sum(folded(self.heading(other)) == heading for other in self.row.cells)
        return self.heading(column) if heading and alike == 1 else f"column {letters(column)}"

    def has_an_id(self, row: SheetRow, ids: Ids) -> bool:
        return any(ids.find(role, row[column]) for role, column in self.ids.items())

    def fits(self, row: SheetRow, ids: Ids) -> bool:
        """The row has an id of the ledger and an amount, each in its place."""
        amounts = (row[column] for column in self.amounts.values())
        return self.has_an_id(row, ids) and any(map(has_figure, amounts))

    def columns_called(self, name: str) -> set[int]:
        """By its heading, else by what stands over or under that, else as column 3 or column C."""
        above = self.sheet.rows[max(self.index - 1, 0)]
        for row in filter(None, (self.row, self.second_line, above)):
            if found := {c for c, cell in row.cells.items() if folded(shown(cell)) == folded(name)}:
                return found
        if place := re.fullmatch("column ([1-9][0-9]{0,4}|[a-z]{1,3})", folded(name)):
            if place[1].isdigit():
                return {int(place[1])}
            return {sum(26**n * (ord(c) - ord("a") + 1) for n, c in enumerate(place[1][::-1]))}
        return set()


def role_of(heading: str) -> str:
    """`Amount (EUR)`, `amount_eur` and `Betrag in €` are all `amount`. So is `Amount (USD)`."""
    name = without_units(heading)
    return _ROLES.get(name) or _ROLES.get(phrase(heading), name)


def time_name(heading: str) -> str:
    name = re.sub(r"[(\[].*?[)\]]", " ", without_zone(heading[:200].replace("_", " ")))
    return phrase(name).removesuffix(" in")


def find_header(sheet: Sheet, kind: Kind, ids: Ids, options: TableOptions) -> Header | None:
    for index in range(min(len(sheet.rows), ROWS_SEARCHED)):
        header = Header(sheet, index)
        header.ignored = {c for name in options.ignore for c in header.columns_called(name)}
        groups, roles = _claims(header, kind, ids, options)
        header.per_group = bool(groups) and "member" in roles and "group" not in roles
        if header.per_group:
            taken = {column for columns in groups.values() for column in columns}
            roles = {
                role: {c: rank for c, rank in columns.items() if c not in taken}
                for role, columns in roles.items()
            }
        elif not set(kind.required) <= set(roles):
            continue
        amounts = groups if header.per_group else {r: roles.get(r, {}) for r in kind.amounts}
        header.amounts = _best(header, amounts)
        header.ids = _best(header, {role: roles.get(role, {}) for role in kind.ids})
        if options.dated:
            header.times = roles.get("at", {})
            header.zone = _best(header, {"zone": roles.get("zone", {})}).get("zone")
        if kind.name == "losses":
            header.client = _best(header, {"client": roles.get("client", {})}).get("client")
        if kind.payments:
            ranks = roles.get("reference", {})
            header.references = sorted(ranks, key=lambda c: (ranks[c], phrase(header.heading(c))))
        return header
    return None


def _claims(header: Header, kind: Kind, ids: Ids, options: TableOptions) -> tuple[Claims, Claims]:
    """The columns that could be each group's, and those that could have each role."""
    chosen: dict[int, str] = {}
    for given in options.column:
        role, _, name = given.partition("=")
        chosen |= dict.fromkeys(header.columns_called(name), role.strip())
    groups: Claims = defaultdict(dict)
    roles: Claims = defaultdict(dict)
    for column in sorted({*header.row.cells, *chosen} - header.ignored - _only_merged(header)):
        heading, rank = chosen.get(column) or header.heading(column), USUAL
        role = role_of(heading)
        if time_name(heading) in vocabulary.TIMES:
            role = "at"
        elif time_name(heading) in vocabulary.BOOKING_TIMES:
            role, rank = "at", SECOND_BEST
        elif kind.name == "losses" and phrase(heading) in vocabulary.CLIENT | vocabulary.ACCOUNT:
            role, rank = "client", USUAL if phrase(heading) in vocabulary.CLIENT else SECOND_BEST
        elif role not in kind.required and (found := _as_reference(heading)):
            role, rank = "reference", found
        elif kind.name in ("requirements", "margins") and role in (kind.name, kind.name[:-1]):
            role, rank = "amount", SECOND_BEST
        rank = NAMED_BY_USER if column in chosen else rank
        roles[role][column] = rank
        if kind.column_per_group and (
            group := ids.find("group", heading) or ids.find("group", role)
        ):
            groups[group][column] = rank
    return groups, roles


def _as_reference(heading: str) -> int | None:
    name = phrase(heading)
    if vocabulary.NOT_A_REFERENCE.search(name) or vocabulary.TAKES_BACK.search(name):
        return None
    return next((USUAL + n for n, r in enumerate(vocabulary.REFERENCES) if r.search(name)), None)


def _only_merged(header: Header) -> set[int]:
    """Columns that do nothing but widen the one to their left."""
    rows = header.sheet.rows[header.index :] if header.row.copies else []
    return set(header.row.copies).difference(*(r.written for r in rows if len(r.written) > 1))


def _best(header: Header, claims: Claims) -> dict[str, int]:
    found = {}
    for role, ranks in claims.items():
        if columns := [column for column, rank in ranks.items() if rank == min(ranks.values())]:
            found[role] = columns[0]
            if len(columns) > 1:
                header.rivals[role] = columns
    return found


def check_header(header: Header, kind: Kind, options: TableOptions, findings: Findings) -> None:
    """Nothing below can be read until the flags fit the header, and each role has one column."""
    for name in options.ignore:
        top = (cell for row in header.sheet.rows[: header.index + 2] for cell in row.cells.values())
        if not header.columns_called(name) and folded(name) not in ("comments", *map(folded, top)):
            raise Malformed(f"the table has no column {name!r} to ignore")
    for given in options.column:
        role, _, name = given.partition("=")
        called = header.columns_called(name)
        if not called or not (called <= header.used or role.strip() == "at"):
            roles = [*kind.ids, *kind.amounts, "at", "zone", *["reference"] * kind.payments]
            roles += ["client"] * (kind.name == "losses")
            raise Malformed(
                f"--column takes ROLE=HEADING with a heading of the table, not {given!r}. "
                f"The roles are {', '.join(roles)}{', or a group' * kind.column_per_group}"
            )
    for role, columns in header.rivals.items():
        around = (header.second_line or header.sheet.rows[max(header.index - 1, 0)]).cells
        asides = {c: as_text(around.get(c, "")) or header.heading(c) for c in columns}
        earlier = [c for c in columns if vocabulary.EARLIER.intersection(words(asides[c]))]
        findings.refuse(
            header.where(columns[-1]),
            "two columns could be meant: "
            + " and ".join(f"column {letters(c)} ({asides[c]!r})" for c in columns)
            + ". Leave out the one that is not, as with "
            + flag("ignore", header.name([*earlier, columns[-1]][0])),
            role,
        )
    findings.raise_problems()
