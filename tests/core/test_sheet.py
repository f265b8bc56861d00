"""Tables as CSV files and as workbooks."""

import io
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.core.sheet import SheetError, as_text, read_sheet
from gateway.core.sheet_numbers import parse_number


def score(cells):
    return len({cell.lower() for cell in cells} & {"zone", "value"})


def workbook(rows, change=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if change:
        change(book, book.active)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def cells(data, **options):
    return [row.cells for row in read_sheet(data, score, **options).rows]


def test_a_workbook_reads_like_its_csv():
    rows = [["Mould 7"], [], ["Zone", "Value"], ["Düse", 230.5], ["# spare"], [2]]
    grid = read_sheet(workbook(rows), score)
    assert grid.rows == [(4, ["Düse", "230.5"]), (6, ["2", ""])]
    assert read_sheet("Mould 7\n\nZone;Value\nDüse;230.5\n# spare\n2\n".encode("utf-16"), score).rows == grid.rows


@pytest.mark.parametrize("number", [1.234, -1.234, 0.001, 1e-7, 1234, 1e25])
def test_a_number_of_a_workbook_is_never_ambiguous(number):
    ((_, text),) = cells(workbook([["Zone", "Value"], [1, number]]))
    assert float(parse_number(text, None)) == number


def test_formats_merges_and_formulas_hide_nothing():
    def change(book, sheet):
        sheet["A2"].number_format = "00000"
        sheet["A3"].number_format = "0.00"
        sheet.merge_cells("B2:B3")

    rows = [["Zone", "Value"], [1, 0.1], [40001.1], [3, "=1/10"]]
    assert cells(workbook(rows, change)) == [
        ["00001", "0.1"],
        ["40001.10", "0.1"],
        ["3", "=(a formula without a saved result)"],
    ]


def test_two_sheets_with_a_table_need_a_choice():
    def change(book, sheet):
        book.create_sheet("Cover", 0).append(["Read me"])
        book.copy_worksheet(sheet)["B2"] = 9

    data = workbook([["Zone", "Value"], [1, 2]], change)
    with pytest.raises(SheetError, match="several sheets hold such a table: Sheet, Sheet Copy"):
        cells(data)
    assert cells(data, sheet="sheet copy") == [["1", "9"]]


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused():
    saved = io.BytesIO(workbook([["Zone", "Value"]]))
    with zipfile.ZipFile(saved, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(33 << 20))
    with pytest.raises(SheetError, match="unpacks to more than 32 MiB"):
        cells(saved.getvalue())


@pytest.mark.parametrize("text", ["=A1", " =A1", "\N{FULLWIDTH EQUALS SIGN}A1"])
def test_text_that_looks_like_a_formula_comes_back_as_it_was(text):
    assert as_text(text) == f"'{text}"
    assert cells(f"zone,value\n{as_text(text)},-5".encode()) == [[text, "-5"]]


SMALL = workbook([["Zone", "Value"], [1, 2]])


@given(st.integers(4, len(SMALL) - 1), st.binary(min_size=1, max_size=4))
def test_a_damaged_workbook_gives_its_rows_or_our_error(at, damage):
    with suppress(SheetError):
        assert cells(SMALL[:at] + damage + SMALL[at + len(damage) :]) == [["1", "2"]]
