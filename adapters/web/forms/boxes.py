"""Between a command's data and a form's boxes, which are flat: `losses.IRS`, `units.0.mid`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tailrace.adapters.html.wording import label, option
from tailrace.adapters.web.forms.amounts import typed_cents
from tailrace.adapters.web.forms.fields import KEY, VALUE, Field, fields_of
from tailrace.application.submission import Given, Submission
from tailrace.domain.events.approval import PROPOSAL_COMMANDS
from tailrace.domain.values.errors import Malformed, Problem
from tailrace.domain.values.money import euros, parse_cents
from tailrace.domain.values.times import BERLIN, parse_time
from tailrace.projections.story.words import at_time, exact

Form = Mapping[str, str]


def under(form: Form, box: str) -> dict[str, str]:
    """The boxes that belong to one, by the rest of their names. Empty ones are left out."""
    found = ((name.removeprefix(f"{box}."), name, text.strip()) for name, text in form.items())
    return {rest: text for rest, name, text in found if rest != name and text}


def rows_in(form: Form, box: str) -> list[int]:
    numbers = (re.match(r"([0-9]{1,4})\.", rest) for rest in under(form, box))
    return sorted({int(number[1]) for number in numbers if number})


@dataclass
class Reading:
    """Of one form. An empty box leaves its field out, and so does an empty row."""

    form: Form
    problems: list[Problem] = field(default_factory=list)
    _boxes: dict[str, str] = field(default_factory=dict)  # By the path in the command's data.

    def fields(self, fields: Sequence[Field], box: str = "", path: str = "") -> dict[str, Any]:
        values = {one.name: self._value(one, box + one.name, path + one.name) for one in fields}
        return {name: value for name, value in values.items() if value is not None}

    def amount(self, box: str) -> str | None:
        if not (text := self.form.get(box, "").strip()):
            return None
        try:
            return str(euros(typed_cents(text)))
        except ValueError as error:
            self.problems.append(Problem(str(error), field=box))
            return "1"  # So that the box is not reported as missing too.

    def submission(self, *commands: Given) -> Submission:
        """Raises Malformed with each fault under the name of its box."""
        submission = Submission(list(commands))
        try:
            _ = submission.commands
        except Malformed as error:
            self.problems += [
                Problem(p.message, p.where, self._box(p.field)) for p in error.problems
            ]
        if self.problems:
            raise Malformed(self.problems)
        return submission

    def _box(self, path: str) -> str:
        known = path = path.removeprefix("replacement.")
        while known and known not in self._boxes:
            known = known.rpartition(".")[0]
        return self._boxes.get(known, path)

    def _value(self, one: Field, box: str, path: str) -> Any:
        self._boxes[path], text = box, self.form.get(box, "").strip()
        match one.widget:
            case "amount" | "price":
                return self.amount(box)
            case "ticks":  # No command ticked means that none is guarded.
                return list(under(self.form, box)) or ([] if one.ids == "command" else None)
            case "per_group":
                groups = under(self.form, box)
                self._boxes |= {f"{path}.{group}": f"{box}.{group}" for group in groups}
                return {group: self.amount(f"{box}.{group}") for group in groups} or None
            case "parts":
                return self.fields(one.parts, f"{box}.", f"{path}.") or None
            case "rows":
                return (self._mapping if one.is_mapping else self._list)(one, box, path) or None
        return text.replace("\r\n", "\n") or None

    def _list(self, one: Field, box: str, path: str) -> list[Any]:
        rows = enumerate(rows_in(self.form, box))
        return [self._row(one.parts, f"{box}.{n}.", f"{path}.{index}") for index, n in rows]

    def _mapping(self, one: Field, box: str, path: str) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for number in rows_in(self.form, box):
            key = self.form.get(key_box := f"{box}.{number}.{KEY}", "").strip()
            if not key or key in found:
                fault = f"{key} is given twice" if key else "is required, but missing"
                self.problems.append(Problem(fault, field=key_box))
            else:
                found[key] = self._row(one.parts[1:], f"{box}.{number}.", f"{path}.{key}")
        return found

    def _row(self, parts: Sequence[Field], box: str, path: str) -> Any:
        if parts[0].name == VALUE:
            return self._value(parts[0], box + VALUE, path)
        return self.fields(parts, box, f"{path}.")


def boxes_of(fields: Sequence[Field], data: Mapping[str, Any], box: str = "") -> dict[str, str]:
    """The form that a command's data fills in."""
    form: dict[str, str] = {}
    for one in (one for one in fields if data.get(one.name) not in (None, False, "false")):
        name, value = box + one.name, data[one.name]
        if one.widget == "rows":
            for number, row in enumerate(_rows(one, value)):
                form |= boxes_of(one.parts, row, f"{name}.{number}.")
        elif one.widget == "parts":
            form |= boxes_of(one.parts, value, f"{name}.")
        elif one.widget == "ticks":
            form |= {f"{name}.{item}": "on" for item in value}
        elif one.widget == "per_group":
            form |= {f"{name}.{group}": _figure(amount) for group, amount in value.items()}
        elif one.widget == "time":
            form[name] = _wall_time(value)
        else:
            form[name] = _figure(value) if one.widget in ("amount", "price") else _text(value)
    choices = (one for one in fields if one.widget == "choice" and data.get(one.name) is False)
    return form | {box + one.name: "false" for one in choices}


def as_read(fields: Sequence[Field], data: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each value of a well-formed command in words, under its label."""
    for one in (one for one in fields if one.name in data):
        value = data[one.name]
        if one.widget == "rows" and len(one.parts) == 1:
            yield one.label, ", ".join(map(str, value))
        elif one.widget == "rows":
            for row in _rows(one, value):
                title = f"{one.label}, {row[one.parts[0].name]}"
                for part, text in as_read(one.parts[1:], row):
                    yield title + f", {part[0].lower()}{part[1:]}" * (VALUE not in row), text
        elif one.widget == "parts":
            yield one.label, ", ".join(text for _, text in as_read(one.parts, value))
        elif one.widget == "per_group":
            yield from ((f"{one.label} in {g}", exact(parse_cents(n))) for g, n in value.items())
        else:
            yield one.label, _value_in_words(one, value)


def in_words(command: Mapping[str, Any], *, with_time: bool = False) -> list[tuple[str, str]]:
    """A recorded command's fields. A restatement's are its replacement's."""
    given = command.get("replacement", command)
    if given["command"] in PROPOSAL_COMMANDS:
        names = dict.fromkeys(label(one["command"]) for one in given.get("commands", ()))
        told = {"Commands": ", ".join(names), "Reason": given.get("reason", "")}
        return [(name, text) for name, text in told.items() if text]
    fields = [one for one in fields_of(given["command"]) if with_time or one.name != "at"]
    why = [("Reason for the correction", command["reason"])] if "replacement" in command else []
    return [*as_read(fields, given), *why]


def compared(
    fields: Sequence[Field], old: Mapping[str, Any], new: Mapping[str, Any]
) -> Iterator[tuple[str, str, str]]:
    """A replacement without a time keeps its entry's."""
    before = dict(as_read(fields, old))
    after = dict(as_read(fields, {"at": old["at"], **new} if new and "at" in old else new))
    for name in before | after:
        yield name, before.get(name, ""), after.get(name, "")


def _rows(one: Field, value: Any) -> list[dict[str, Any]]:
    def spread(item: Any) -> dict[str, Any]:
        return item if isinstance(item, dict) else {VALUE: item}

    if one.is_mapping:
        return [{KEY: key, **spread(item)} for key, item in value.items()]
    return list(map(spread, value))


def _value_in_words(one: Field, value: Any) -> str:
    match one.widget:
        case "amount" | "price":
            return exact(parse_cents(value)).removeprefix("EUR " * one.is_foreign)
        case "time":
            return at_time(parse_time(value))
        case "ticks":
            names = map(label, value) if one.ids == "command" else value
            return ", ".join(names) or ("None" if one.ids == "command" else "No one")
    return option(_text(value)) if one.options or one.widget == "tick" else str(value)


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _figure(amount: object) -> str:
    return f"{euros(parse_cents(amount)):,f}"


def _wall_time(value: str) -> str:
    """With its offset only in the hour that Berlin's clocks repeat."""
    local = parse_time(value).astimezone(BERLIN)
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return (local if is_repeated else local.replace(tzinfo=None)).isoformat()
