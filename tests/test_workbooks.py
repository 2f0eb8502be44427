"""Every workbook format is read alike, with all that its values alone do not show."""

import io
import re
import zipfile
import zlib
from struct import pack

import pytest
from sheets import TABLES, commands, notices, paid, problems, workbook

from tailrace.adapters.files.archive import unpacked
from tailrace.adapters.files.text import Upload

FORMATS = ("xlsx", "xlsb", "xls", "ods")
ONE_ROW = [["member", "amount"], ["BIRCH", 5]]


def features(suffix):
    return (TABLES / f"features.{suffix}").read_bytes()


def changed(content, part, change):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(out, "w") as new:
        assert change(old.read(part)) != old.read(part)
        for name in old.namelist():
            data = change(old.read(name)) if name == part else old.read(name)
            new.writestr(name, data, zipfile.ZIP_DEFLATED, 1)
    return out.getvalue()


def swapped(content, part, old, new):
    return changed(content, part, lambda data: data.replace(old, new))


@pytest.mark.parametrize("suffix", FORMATS)
def test_dates_times_merged_cells_and_formats(desk, suffix):
    booked = commands(
        desk.admit_member(member="007"), "contributions", features(suffix), hidden="book", eur=True
    )
    assert [(c["at"], c["member"], c["amount"]) for c in booked] == [
        ("2025-03-12T08:30:00+00:00", "BIRCH", "1250000.50"),
        ("2025-03-12T09:00:15+00:00", "BIRCH", "40.00"),
        ("2025-03-13T13:45:00+00:00", "007", "0.07"),
        ("2025-03-13T14:00:00+00:00", "CEDAR", "9876543210.12"),
    ]
    assert "hides or filters out row 6. " in problems(desk, features(suffix))[0]
    assert "Contributions (hidden)" in notices(desk, features(suffix), hidden="book", eur=True)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    ("sheet", "says"),
    [("Dollars", "--eur"), ("Scaled", "'Mio'"), ("Error", "#DIV/0!"), ("Comment", "'in TEUR'")],
)
def test_what_changes_an_amount_is_seen_in_each_format(desk, suffix, sheet, says):
    assert says in problems(desk, features(suffix), sheet=sheet)[0]


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_row_that_is_struck_through_is_refused(desk, suffix):
    content, sheet = features(suffix), "Struck"
    if suffix == "xlsb":  # Its one font of 12 points, with the bit for a line through it.
        content = swapped(
            content, "xl/styles.bin", pack("<3H", 240, 0, 400), pack("<3H", 240, 8, 400)
        )
    assert "struck through" in problems(desk, content, sheet=sheet)[0]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("kept", [0.02, 0.5, 0.9])
def test_a_workbook_that_is_cut_off_is_refused_in_our_words(desk, suffix, kept):
    content = features(suffix)
    [problem] = problems(desk, content[: int(len(content) * kept)])
    assert "damaged. Get it again" in problem


@pytest.mark.parametrize(
    ("suffix", "part"),
    [
        ("xlsx", "xl/worksheets/sheet2.xml"),
        ("xlsb", "xl/worksheets/sheet2.bin"),
        ("ods", "content.xml"),
    ],
)
def test_a_sheet_that_is_cut_off_within_a_sound_archive_is_refused(desk, suffix, part):
    content = changed(features(suffix), part, lambda data: data[: len(data) * 3 // 4])
    assert "it is damaged" in problems(desk, content)[0]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"%PDF-1.7\n", "is a PDF"),
        (b'<?xml version="1.0"?>\n<Workbook/>', "is XML"),
        (b"\xef\xbb\xbf <table><tr><td>member", "is a web page"),
        (b'[{"member": "BIRCH"}]', "is JSON"),
        (b" \n", "is empty"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (swapped(features("ods"), "mimetype", b"spreadsheet", b"text"), "no workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_kind_of_file_is_called_what_it_is(desk, content, says):
    assert says in problems(desk, content)[0]


def test_a_formula_counts_if_it_has_a_result(desk):
    def book(result):
        return workbook(then=lambda _, s: s.write_formula("B2", "=2+3", None, result), S=ONE_ROW)

    assert paid(desk, book(5)) == [("BIRCH", "5.00")]
    assert "never calculated" in problems(desk, book(0))[0]
    calculated = swapped(book(0), "xl/workbook.xml", b' fullCalcOnLoad="1"', b"")
    assert paid(desk, calculated) == [("BIRCH", "0.00")]
    no_result = swapped(calculated, "xl/worksheets/sheet1.xml", b"</f><v>0</v>", b"</f>")
    assert "never calculated" in problems(desk, no_result)[0]
    manual = swapped(book(0), "xl/workbook.xml", b'fullCalcOnLoad="1"', b'calcOnSave="0"')
    assert "never calculated" in problems(desk, manual)[0]


def test_dates_may_count_from_1904(desk):
    rows = [["date", "member", "amount"], [None, "BIRCH", 5]]

    def date_cell(book, sheet):
        sheet.write("A2", 45728 - 1462, book.add_format({"num_format": "dd.mm.yyyy"}))

    mac = swapped(
        workbook(then=date_cell, S=rows),
        "xl/workbook.xml",
        b"<workbookPr",
        b'<workbookPr date1904="1"',
    )
    assert commands(desk, "contributions", mac)[0]["at"] == "2025-03-11T23:00:00+00:00"


def test_an_amount_that_is_merged_over_two_rows_is_not_booked_twice(desk):
    rows = [["member", "amount"], ["BIRCH"], ["CEDAR"]]
    content = workbook(then=lambda _, sheet: sheet.merge_range("B2:B3", 500), S=rows)
    assert problems(desk, content)[0].startswith(
        "sheet S, row 3, cell B3: amount: the cell is merged"
    )


def test_columns_that_are_only_widened_by_merging_are_one(desk):
    def widen(_, sheet):
        sheet.merge_range("B1:C1", "amount")
        sheet.merge_range("B2:C2", 5)
        sheet.write("C4", "Treasury")

    assert paid(desk, workbook(then=widen, S=[["member"], ["BIRCH"]])) == [("BIRCH", "5.00")]


@pytest.mark.parametrize(
    ("sheets", "says"),
    [
        ({"Contributions": ONE_ROW, "Contributions new": ONE_ROW}, "several sheets"),
        ({"Page1": ONE_ROW, "Page2": [["CEDAR", 7]]}, "more rows of sheet Page1"),
        ({"Data": ONE_ROW, "Cover": [["All amounts in thousands"]]}, "--eur"),
        ({"Penalties": ONE_ROW}, "'Penalties' suggests"),
        ({"Refunds": ONE_ROW}, "'Refunds' suggests"),
    ],
)
def test_other_sheets_and_the_name_of_this_one_count(desk, sheets, says):
    assert says in problems(desk, workbook(**sheets))[0]
    assert paid(desk, workbook(**sheets), sheet=next(iter(sheets)), eur=True) == [("BIRCH", "5.00")]


def test_the_sheet_named_after_the_kind_is_read_if_the_others_are_plainly_not_meant(desk):
    other = [["member", "amount"], ["CEDAR", 7]]
    content = workbook(Penalties=other, Previous=other, Contributions=ONE_ROW)
    assert paid(desk, content) == [("BIRCH", "5.00")]


def test_only_a_hidden_sheet_is_not_read_unasked(desk):
    def hide(book, sheet):
        book.worksheets()[1].activate()
        sheet.hide()

    content = workbook(then=hide, Old=ONE_ROW, New=[["Mitglied", "Umsatz"], ["BIRCH", 7]])
    assert problems(desk, content)[0].endswith("--sheet Old")


SHEET_1, SHEET_2 = "xl/worksheets/sheet1.xml", "xl/worksheets/sheet2.xml"
PAST_THE_LIMIT = "limit of 1,000,000 cells"


def record(kind, *words):
    """Of an .xls file."""
    return pack(f"<{2 + len(words)}H", kind, 2 * len(words), *words)


def bare_xls(*records):
    return record(0x809, 0x600, 5, 0, 0) + b"".join(records)


@pytest.mark.parametrize("end", [b"</v>", b"</is>", b"</main:v >", b"</table:table-cell>"])
def test_a_workbook_past_the_limit_is_refused_before_it_is_parsed(desk, end):
    """These are not even XML, so only counting can have refused them."""
    content = changed(workbook(S=ONE_ROW, T=ONE_ROW), SHEET_1, lambda _: end * 500_000)
    assert "damaged" in problems(desk, changed(content, SHEET_2, lambda _: end * 500_000))[0]
    assert PAST_THE_LIMIT in problems(desk, changed(content, SHEET_2, lambda _: end * 500_001))[0]


def test_binary_workbooks_past_the_limit_are_refused_before_they_are_parsed(desk):
    """Their cells are cut short, so only counting can have refused them."""
    content = features("xlsb")
    for part in ("xl/worksheets/sheet1.bin", "xl/worksheets/sheet2.bin"):
        content = changed(content, part, lambda _: b"\x02\x00" * 2_000_001)
    assert PAST_THE_LIMIT in problems(desk, content)[0]
    rows = (record(0xBD, row, 0, *[0] * (3 * 250), 249) for row in range(4001))
    assert PAST_THE_LIMIT in problems(desk, bare_xls(*rows))[0]


@pytest.mark.parametrize("separator", ",\t")
def test_text_has_the_same_limit_and_empty_cells_do_not_count(desk, separator):
    head = "member,amount\nBIRCH,5\n".replace(",", separator)
    assert PAST_THE_LIMIT in problems(desk, head + f"BIRCH{separator}5\n" * 499_999)[0]
    assert paid(desk, head + (separator * 10 + "\n") * 400_000) == [("BIRCH", "5.00")]


def test_what_is_no_cell_has_a_limit_too(desk):
    content = changed(workbook(S=ONE_ROW), "xl/styles.xml", lambda _: b"<a/>" * 8_000_002)
    far_apart = bare_xls(*(record(0x201, row, 255, 0) for row in range(20_000)))
    for one in (content, far_apart, "," * 4_000_001 + "x"):
        assert "too many empty cells" in problems(desk, one)[0]


def test_a_text_that_many_cells_share_counts_each_time(desk):
    content = workbook(S=[*ONE_ROW, *[["x" * 32_000]] * 1100])
    assert "limit of 32 MiB of text" in problems(desk, content)[0]


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA, zipfile.ZIP_STORED])
def test_only_stored_and_deflated_parts_are_unpacked(desk, method):
    content = io.BytesIO(workbook(S=ONE_ROW))
    with zipfile.ZipFile(content, "a", method) as archive:
        archive.writestr("more", "text")
    if method == zipfile.ZIP_STORED:
        assert paid(desk, content.getvalue()) == [("BIRCH", "5.00")]
    else:
        assert "packed in an unusual way" in problems(desk, content.getvalue())[0]


def test_a_part_is_not_unpacked_beyond_the_size_that_it_states():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", bytes(10_000))
        stated = archive.getinfo("mimetype")
        stated.file_size, stated.CRC = 10, zlib.crc32(bytes(10))
    assert unpacked(Upload("a", content.getvalue()), 100) == [("mimetype", bytes(10))]


def test_one_part_cannot_be_several_sheets(desk):
    large = changed(workbook(S=ONE_ROW), SHEET_1, lambda data: data + b" " * 2**20)
    sheets = b"".join(b'<sheet name="%d" sheetId="1" r:id="rId1"/>' % n for n in range(9))
    often = swapped(large, "xl/workbook.xml", b"<sheets>", b"<sheets>" + sheets)
    twice = swapped(features("xlsb"), "xl/_rels/workbook.bin.rels", b"sheet2.bin", b"sheet1.bin")
    assert paid(desk, large) == [("BIRCH", "5.00")]
    assert all("damaged" in problems(desk, content)[0] for content in (often, twice))
    first, second = re.findall(rb"(?s)\x85\x00.\x00(..\x00\x00)", features("xls"))[:2]
    assert "damaged" in problems(desk, features("xls").replace(second, first, 1))[0]


def test_a_number_format_of_any_length_is_refused(desk):
    """A pattern that backtracks would take hours over it."""
    assert "damaged" in problems(desk, workbook("[$" * 50_000, S=ONE_ROW))[0]


def test_cells_that_are_written_once_and_repeated_count_each_time(desk):
    many = b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
    many += (
        b'table:number-columns-repeated="9"><text:p>x</text:p></table:table-cell></table:table-row>'
    )
    content = swapped(features("ods"), "content.xml", b"</table:table>", many + b"</table:table>")
    assert PAST_THE_LIMIT in problems(desk, content)[0]


def test_an_entity_is_never_expanded(desk):
    declared = b'<!DOCTYPE sst [<!ENTITY a "BIRCH">]><sst'
    assert (
        "damaged"
        in problems(desk, swapped(workbook(S=ONE_ROW), "xl/sharedStrings.xml", b"<sst", declared))[
            0
        ]
    )


def test_a_merge_that_covers_the_whole_sheet_is_past_the_limit(desk):
    area = b'</sheetData><mergeCells><mergeCell ref="C1:XFD1048576"/></mergeCells>'
    content = swapped(workbook(S=ONE_ROW), SHEET_1, b"</sheetData>", area)
    assert PAST_THE_LIMIT in problems(desk, content)[0]


def test_a_text_that_a_cell_holds_twice_is_read_once(desk):
    assert paid(desk, (TABLES / "inline-string.xlsx").read_bytes()) == [("BIRCH", "2500.00")]


@pytest.mark.parametrize(
    "then",
    [
        lambda _, sheet: sheet.insert_textbox("D2", "All in USD"),
        lambda _, sheet: sheet.set_header('&L&D&C&"Arial,Bold"In USD &"Arial,Regular"March'),
    ],
    ids=["text box", "printed header"],
)
def test_words_outside_the_cells_count(desk, then):
    assert "--eur" in problems(desk, workbook(then=then, S=ONE_ROW))[0]


def test_a_time_that_was_never_calculated_is_not_midnight(desk):
    def add_time(book, sheet):
        sheet.write_formula("D2", "=TIME(14,30,0)", book.add_format({"num_format": "hh:mm"}))

    rows = [["member", "amount", "date", "time"], ["BIRCH", 5, "2025-03-12"]]
    assert "row 2: at: " in problems(desk, workbook(then=add_time, S=rows))[0]


def test_a_link_is_no_value(desk):
    link = b'</sheetData><hyperlinks><hyperlink ref="C1:C1048576" location="S!A1"/></hyperlinks>'
    content = swapped(workbook(S=ONE_ROW), SHEET_1, b"</sheetData>", link)
    assert paid(desk, content) == [("BIRCH", "5.00")]


def test_a_sheet_that_cannot_be_found_is_not_passed_over(desk):
    content = workbook(S=ONE_ROW, T=ONE_ROW)
    content = swapped(content, "xl/_rels/workbook.xml.rels", b"sheet2.xml", b"Sheet2.xml")
    assert "damaged" in problems(desk, content)[0]


def test_a_part_without_a_name_is_refused_in_our_words(desk):
    content = workbook(S=ONE_ROW).replace(b"docProps/app.xml", b"\0ocProps/app.xml")
    assert "damaged" in problems(desk, content)[0]
