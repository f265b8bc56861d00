"""Mould sheets and Excel workbooks. Each must give a result, or a problem with a remedy."""

import io
import math
import zipfile

import openpyxl

from benchmarks.fuzz import Target
from benchmarks.fuzz.files import ODD_VALUES
from gateway.core.errors import RefusedError
from gateway.core.sheet import SheetError, read_sheet
from gateway.moulds.recipe import TEMPERATURES
from gateway.moulds.sheet import read_recipe, recipe_as_csv


def run_mould_sheet(data):
    """A mould that is exported comes back the same, apart from the rounding of its temperatures."""
    try:
        recipe = read_recipe(data)
    except RefusedError as error:
        str(error).encode()
        return False
    if not any(zone.used for zone in recipe.values()):
        return False  # The library does not save such a mould.
    for german in (False, True):
        again = read_recipe(recipe_as_csv(recipe, german=german).encode())
        assert again.keys() == recipe.keys()
        for number, zone in recipe.items():
            assert (again[number].name, again[number].used) == (zone.name, zone.used)
            for member, celsius in zone.temperatures.items():
                assert math.isclose(again[number].temperatures[member], celsius, abs_tol=0.006, rel_tol=1e-5)
    return True


def _example_parts():
    book = openpyxl.Workbook()
    for row in (("Zone", "Name", "SetValue"), (1, "Tip", 230.5), (2, None, "=C2"), (3, True, 1e-30)):
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.active["C2"].number_format = "000.00"
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "theme" not in name}


_PARTS = _example_parts()
_NAMES = [name for name in _PARTS if name.startswith("xl/")]


def run_workbook(data):
    """The first byte names the part that the rest replaces. A changed zip file would fail at its checksums."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in (_PARTS | {_NAMES[sum(data[:1]) % len(_NAMES)]: data[1:]}).items():
            archive.writestr(name, content)
    try:
        grid = read_sheet(file.getvalue(), len)
    except SheetError as error:
        assert error.problem.encode() and error.remedy
        return False
    for row in grid.rows:
        assert len(row.cells) == len(grid.header.cells)
        "".join(row.cells).encode()
    return grid.rows


MOULD_SHEET = Target(
    run_mould_sheet,
    [
        b'Zone,Name,Used,SetValue,UpperTolerance\r\n1,"Tip, left",yes,230.5,10\r\n2,\'=x,no,,\r\n',
        "Mould 7\nZone;Name;Sollwert (°C);# Note\n1;Düse;230,5 °C;a\n".encode("cp1252"),
        "Zone\tSetpoint\n1\t200\n".encode("utf-16"),
    ],
    [word for word in (*TEMPERATURES, *ODD_VALUES, "ja", "'", '"', "=", "#", ";", "|", "\u200b", "\u0308") if word],
)
WORKBOOK = Target(
    run_workbook,
    [bytes([number]) + _PARTS[name] for number, name in enumerate(_NAMES)],
    ['r="1048576"', 'r="XFD1"', ' t="d"', ' t="e"', ' t="s"', ' s="1"', "<v/>", "_xD800_", "1e999", "nan", "9999999"],
    longest=4000,
)
