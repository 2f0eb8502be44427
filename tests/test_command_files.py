"""Reading command files as people write and save them."""

import json
from pathlib import Path

import pytest
from support import case

from tailrace import Ledger, Malformed
from tailrace.adapters.files.commands import read_commands
from tailrace.adapters.files.text import Upload


def read(content, name="commands.yaml"):
    content = content.encode() if isinstance(content, str) else content
    return [command.as_given() for _, command in read_commands(Upload(name, content)).commands]


def problems(content, name="commands.yaml"):
    with pytest.raises(Malformed) as caught:
        read(content, name)
    return [str(problem) for problem in caught.value.problems]


@pytest.mark.parametrize(
    "name", ["NO", "007", "1e3", "null", "~", "0x1F", "2025-01-01", "1.10", "on"]
)
def test_ids_in_yaml_stay_as_typed(name):
    given = read(f"- command: set_requirement\n  member: {name}\n  requirement:\n    {name}: 1")[0]
    assert (given["member"], list(given["requirement"])) == (name, [name])


@pytest.mark.parametrize(
    ("typed", "amount"),
    [("0.1", "0.10"), ("010", "10.00"), ("1e6", "1000000.00"), ("1_250_000.5", "1250000.50"),
     ("9007199254740.99", "9007199254740.99"), ("' 7 '", "7.00")],
)  # fmt: skip
def test_amounts_are_read_exactly(typed, amount):
    assert read(f"command: recover\ndefault: D\namount: {typed}")[0]["amount"] == amount


@pytest.mark.parametrize(
    ("typed", "expected"),
    [("-1", "more than zero"), ("0", "more than zero"), ("1.005", "two decimals"),
     ("1.500", "two decimals"), ("1.0000000000000001", "two decimals"), ("1e-3", "two decimals"),
     ("NaN", "finite"), ("Infinity", "finite"), ("1e13", "less than"), ("1e9999", "less than"),
     ("1e999999999", "finite"), ("true", "an amount"), ('"1,5"', "point for decimals"),
     ("[1]", "an amount"), ("9" * 5000, "finite")],
    ids=lambda value: value[:20],
)  # fmt: skip
def test_a_bad_amount_says_what_was_expected(typed, expected):
    [problem] = problems(f'{{"command": "recover", "default": "D",\n"amount": {typed}}}', "c.json")
    assert problem.startswith("line 2: amount: expected")
    assert expected in problem


def test_a_blank_does_not_mean_now_or_all_that_is_due():
    assert "ISO 8601" in problems("command: close_period\nat:\n")[0]
    assert "expected a finite amount" in problems("command: replenish\nmember: A\namount:\n")[0]
    assert read("command: replenish\nmember: A\namount: null\nnote:\n") == [
        {"command": "replenish", "member": "A"}
    ]


def test_all_faults_are_reported_at_once_with_line_field_and_suggestion():
    found = problems(
        "- command: pay_contributon\n"
        "- command: pay_contribution\n"
        "  memebr: BIRCH\n"
        "  amount: -5\n"
        "  amount: -6\n"
        "- command: open_auction\n"
        "  auction: A\n  default: D\n  group: G\n  at: 10/03/2025\n"
        "  units:\n    - {unit: EUR, mid: 0, initial_margn: 1}\n"
        "- just text\n"
    )
    assert found == [
        "line 5: amount: is given twice, first on line 4",
        "line 1: command: there is no command 'pay_contributon'. Did you mean 'pay_contribution'?",
        "line 2: member: is required, but missing",
        "line 5: amount: expected zero or more, not -6.00",
        "line 3: memebr: is not a field of pay_contribution. Did you mean 'member'?",
        "line 10: at: expected an ISO 8601 time, such as 2025-03-10T09:00:00+01:00, not "
        "'10/03/2025'",
        "line 12: units.0.initial_margin: is required, but missing",
        "line 12: units.0.initial_margn: is not a field of open_auction. Did you mean "
        "'initial_margin'?",
        "line 13: expected a command: a mapping with a `command` field",
    ]  # fmt: skip


def test_json_reports_duplicate_keys_and_json_lines_every_broken_line():
    twice = '[{"command": "set_margins", "margins": {"IRS": 1, "IRS": 2}}]'
    assert problems(twice, "c.json") == ["line 1: IRS: is given twice"]
    lines = '{"command": "close_period"}\n{"command": \n\n{"command": "realise"}\n'
    assert [problem[:6] for problem in problems(lines, "c.jsonl")] == ["line 2", "line 4"]


def test_keys_that_differ_only_in_spacing_are_duplicates():
    assert "given twice" in problems('{"command": "set_margins", "margins": {"A": 1, "A ": 2}}')[0]


@pytest.mark.parametrize("at", ["2025-03-30T02:30", "2025-10-26T02:30"])
def test_a_time_that_berlins_clocks_skip_or_repeat_needs_an_offset(at):
    assert "add the offset" in problems(f"command: close_period\nat: {at}")[0]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_encoding_and_line_end_reads_the_same(encoding, newline):
    text = "- command: admit_member\n  member: SOCIÉTÉ\n  name: Müller € (invented)\n"
    expected = {"command": "admit_member", "member": "SOCIÉTÉ", "name": "Müller € (invented)"}
    assert read(text.replace("\n", newline).encode(encoding)) == [expected]


def test_yaml_json_and_json_lines_are_told_apart_by_content():
    commands = case("auctions")
    as_yaml = "\n".join(f"- {json.dumps(command)}" for command in commands)
    as_lines = "\n".join(map(json.dumps, commands))
    assert read(as_yaml, "-") == read(as_lines, "-") == read(json.dumps(commands, indent="\t"), "-")
    assert len(read(as_yaml, "-")) == len(commands)


def test_anchors_and_merges_work():
    text = "- &pay {command: pay_contribution, member: A, amount: 1}\n- {<<: *pay, member: B}\n"
    assert [(c["member"], c["amount"]) for c in read(text)] == [("A", "1.00"), ("B", "1.00")]


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
LONG_KEY, ITEMS = "k" * 100_000, ", ".join(["1"] * 20_000)


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        (BOMB, "c.yaml", "limit of 1,000,000 values"),
        (f"- &a {LONG_KEY}\n" + "- *a\n" * 400, "c.yaml", "limit of 32 MiB"),
        (f"? {LONG_KEY}\n: [{ITEMS}]", "c.yaml", "limit of 250 characters"),
        (f"- &a {LONG_KEY}\n- *a : [{ITEMS}]", "c.yaml", "limit of 250 characters"),
        (f"a: &a {{{'k' * 200}: 1}}\n{'k' * 200}: *a", "c.yaml", "limit of 250 characters"),
        (f'{{"{LONG_KEY}": [{ITEMS}]}}', "c.json", "limit of 250 characters"),
        (f'{{"{LONG_KEY}": 1}}\n{{}}', "c.jsonl", "limit of 250 characters"),
        # These are not even well-formed, so only counting can have refused them.
        ("[{}" + "," * 1_000_000, "c.json", "limit of 1,000,000 values"),
        ("{}\n{}\n" + "x\n" * 999_999, "c.jsonl", "limit of 1,000,000 values"),
        ("]\t" + "- a\n" * 1_000_001, "c.yaml", "limit of 1,000,000 values"),
        ("a: &a " + "[" * 15 + "]" * 15 + "\nb: [[[[[[*a]]]]]]", "c.yaml", "nested more than 20"),
        ("a: &a [*a]", "c.yaml", "no finished anchor"),
        ("a: " + "[" * 21 + "]" * 21, "c.yaml", "nested more than 20"),
        ("a: " + "[" * 100_000, "c.yaml", "nest"),
        ('[{"a": ' + "[" * 100_000, "c.json", "nested more than 20"),
        ("- !!python/object/apply:os.getcwd []", "c.yaml", "not supported"),
        ("", "c.yaml", "is empty"),
        ("# nothing\n", "c.yaml", "no commands"),
        (b"PK\x03\x04\x00\x00binary", "c.yaml", "not a text file"),
        ("- command: realise\n\tdefault: D", "c.yaml", "has a tab"),
        ('{"command": "close_period", "note": "\\ud800"}', "c.json", "U+D800"),
        ('{"command": "close_period", "note": "\\u001b[2J"}', "c.json", "U+001B"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_is_beyond_the_limits_or_no_command_file_is_refused(content, name, expected):
    assert expected in problems(content, name)[0]


@pytest.mark.parametrize("padding", ["\n", " \n", "\r\n"])
def test_a_command_is_read_however_many_empty_lines_follow(padding):
    """A pattern that backtracks would take hours over these."""
    assert read('{"command": "close_period"}' + padding * 3_000_000) == [
        {"command": "close_period"}
    ]


def test_the_first_of_merged_mappings_wins():
    text = "{command: pay_contribution, <<: [{member: A}, {member: B, amount: 1}]}"
    assert [(c["member"], c["amount"]) for c in read(text)] == [("A", "1.00")]


def test_a_file_above_the_size_limit_is_refused():
    with Path("big.yaml").open("wb") as file:
        file.truncate(33 * 2**20)
    with pytest.raises(Malformed, match="32 MiB"), Ledger.open("l.db") as ledger:
        ledger.apply(Path("big.yaml"))


@pytest.mark.parametrize(
    "text",
    [
        "- command:~admit_member\n  member: ROWAN\n  name: A~B\n",
        "-~command: admit_member\n~~member:~ROWAN\n  name: A~B\n",
        "- {command:~admit_member,~member: ROWAN, name:~A~B}\n",
    ],
)
def test_a_no_break_space_lays_yaml_out_like_any_other_and_stays_within_a_text(text):
    expected = {"command": "admit_member", "member": "ROWAN", "name": "A\u00a0B"}
    assert read(text.replace("~", "\u00a0")) == [expected]


def test_json_names_the_line_of_a_field_and_a_sign_that_cannot_be_seen():
    commands = [{"command": "close_period"}, {"command": "recover", "default": "D", "amount": "x"}]
    text = json.dumps(commands, indent=1)
    assert problems(text, "c.json")[0].startswith("line 8: amount: ")
    [problem] = problems(text.replace(' "D"', '\u00a0"D"'), "c.json")
    assert problem == r"line 7: not valid JSON: Expecting value at column 13, before '\xa0'"
