"""Whatever a release offered is still there. Additions are free."""

import pytest
from public_surface import RELEASES, as_text, breaks, schema_facts, signature_facts, surface

IN_THE_CHANGELOG = ["Explanation.items[].round: is gone"]


@pytest.fixture(scope="module")
def today():
    return surface()


def test_nothing_that_was_released_has_gone(today):
    releases = sorted(RELEASES.glob("*.txt"))
    assert releases
    found = [
        f"{r.name}: {fault}" for r in releases for fault in breaks(r.read_text("utf-8"), today)
    ]
    found = [fault for fault in found if not any(name in fault for name in IN_THE_CHANGELOG)]
    assert not found, "\n".join(found)


def test_the_loss_of_a_fact_of_any_kind_is_noticed(today):
    lines = today.splitlines()[1:]
    kinds = {(line.split()[0], line.partition(": ")[2].split()[0]): line for line in lines}
    assert {area for area, _ in kinds} == {
        "cli",
        "command",
        "environment",
        "http",
        "json",
        "python",
    }
    for (_, verb), line in kinds.items():
        without = "\n".join(other for other in lines if other != line)
        # A requirement breaks callers by coming, and all else by going.
        [fault, *_] = breaks(without, today) if verb == "requires" else breaks(today, without)
        assert fault.startswith(line.partition(": ")[0]), line


SIGNATURES = {
    "the same": (lambda a, b=0, *, c=0: 0, None),
    "a new optional one": (lambda a, b=0, d=0, *, c=0, e=0: 0, None),
    "no longer required": (lambda a=0, b=0, *, c=0: 0, None),
    "now positional too": (lambda a, b=0, c=0: 0, None),
    "removed": (lambda a, b=0: 0, "no longer accepts c"),
    "renamed": (lambda a, d=0, *, c=0: 0, "no longer accepts b"),
    "a new required one": (lambda a, b=0, *, c=0, d: 0, "now requires d"),
    "now required": (lambda a, b, *, c=0: 0, "now requires b"),
    "reordered": (lambda a, c=0, b=0: 0, "no longer orders 2=b"),
    "now by keyword only": (lambda a, *, b=0, c=0: 0, "no longer orders 2=b"),
    "now by position only": (lambda a, /, b=0, *, c=0: 0, "no longer accepts a"),
}


@pytest.mark.parametrize("change", SIGNATURES)
def test_a_changed_signature(change):
    function, says = SIGNATURES[change]
    old, new = (as_text(signature_facts("f", f)) for f in (SIGNATURES["the same"][0], function))
    assert breaks(old, new)[:1] == ([f"f: {says}"] if says else [])


TEXT, WHOLE, NULL = {"type": "string"}, {"type": "integer"}, {"type": "null"}


def record(*required, **fields):
    return {"type": "object", "properties": fields, "required": required}


def either(*choices):
    return {"anyOf": choices}


@pytest.mark.parametrize(
    ("verb", "old", "new", "says"),
    [
        ("takes", record(a=TEXT), record(a=TEXT, b=TEXT), None),
        ("takes", record("a", a=TEXT), record(a=TEXT), None),
        ("takes", record(), record(a=record("b", b=TEXT)), None),
        ("takes", {"enum": ["cm"]}, {"enum": ["cm", "fcm"]}, None),
        ("takes", {"enum": ["cm"]}, TEXT, None),
        ("takes", TEXT, either(TEXT, record("a", a=TEXT)), None),
        ("takes", WHOLE, {"type": "number"}, None),
        ("takes", record(a=TEXT), record(), "x[].a: is gone (takes string)"),
        ("takes", record(a=TEXT), record("a", a=TEXT), "x[]: now requires a"),
        ("takes", record(), record("a", a=TEXT), "x[]: now requires a"),
        ("takes", {"enum": ["cm", "fcm"]}, {"const": "cm"}, 'x[]: no longer takes "fcm"'),
        ("takes", TEXT, {"enum": ["cm"]}, "x[]: no longer takes string"),
        ("takes", either(TEXT, NULL), TEXT, "x[]: no longer takes null"),
        ("gives", record(a=TEXT), record("b", a=TEXT, b=TEXT), None),
        ("gives", either(TEXT, NULL), TEXT, None),
        ("gives", record(a=TEXT), record(b=TEXT), "x[].a: is gone (gives string)"),
        ("gives", TEXT, WHOLE, "x[]: gives ['integer'], not ['string']"),
        ("gives", TEXT, either(TEXT, NULL), "x[]: gives ['null', 'string'], not ['string']"),
        ("gives", {"enum": ["a", "b"]}, {"enum": ["a", "c"]}, 'x[]: no longer includes "b"'),
    ],
)
def test_a_changed_schema_whose_class_was_renamed_too(verb, old, new, says):
    def text(name, item):
        schema = {"type": "array", "items": {"$ref": f"#/$defs/{name}"}, "$defs": {name: item}}
        return as_text(schema_facts("x", verb, schema))

    assert breaks(text("Old", old), text("New", new)) == ([says] if says else [])
