"""Reads the sheets of xls, xlsb and ods workbooks, through python-calamine.

That gives only values. An error reads as an empty cell, and 25% as 0.25, so the file is searched
for signs of either, and the cells that could be one are marked.
"""

import functools
import importlib.util
import pickle
import re
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from conventions.basics.extras import missing_extra
from conventions.data.tables import calamine_process
from conventions.data.tables.cells import Percentage, Row, Sheet, Unreadable, number_cell, text_cell
from conventions.errors import ModelError

_BASE_MEMORY_BYTES = 200_000_000
_MEMORY_PER_BYTE = 40
_ERROR_CODE = rb"[\x00\x07\x0f\x17\x1d\x24\x2a\x2b]"
# The records of an error, and of a formula whose result is an error or nothing.
_XLS_ERROR = rb"\x05\x02\x08\x00.{6}%b\x01|\x06\x00.{8}[\x02\x03].{5}\xff\xff" % _ERROR_CODE
_XLSB_ERROR = rb"(?:\x03\x09|\x0b[\x13-\xff].?).[\x00-\x3f]\x00\x00..\x00[\x00\x01]" + _ERROR_CODE
_ODS_ERROR = rb'value-type="error"'
_ODS_UNSAVED = rb"<table:table-cell(?![^>]*value-type=)[^>]*formula=[^>]*(?:/>|></table:)"
_ODS_PERCENTAGE = rb'<table:table-cell(?=[^>]*"percentage")[^>]*office:value="([^"]+)"'
_MAYBE_ERRORS = Unreadable(
    "is in a row that reads as empty, but may hold errors or formulas with no saved value. "
    "Delete the row, or save the workbook as xlsx."
)


def calamine_sheets(
    data: bytes, archive: zipfile.ZipFile | None, path: Path, wanted: str | None
) -> list[Sheet]:
    """All sheets. Only the ``wanted`` one has rows, or if that is None, the visible ones."""
    if importlib.util.find_spec("python_calamine") is None:
        other_way = "Or save it as xlsx or CSV."
        raise missing_extra("python_calamine", "excel", f"Reading {path.name}", other_way)
    may_be_percentage: Callable[[float], bool] = _is_fraction
    if archive is None:
        content, error_sign = data, _XLS_ERROR
    elif "content.xml" in archive.namelist():
        content, error_sign = archive.read("content.xml"), _ODS_ERROR
        may_be_percentage = set(map(float, re.findall(_ODS_PERCENTAGE, content))).__contains__
        if re.search(_ODS_UNSAVED, content):
            raise ModelError(
                f"{path} has formulas with no saved values. Open it in a spreadsheet program, "
                "recalculate it and save it."
            )
    else:
        parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        content, error_sign = b"".join(map(archive.read, parts)), _XLSB_ERROR
    has_errors = re.search(error_sign, content, re.S) is not None
    return [
        Sheet(name, is_visible, functools.partial(_rows, rows, has_errors, may_be_percentage), True)
        for name, is_visible, rows in _read_apart(data, len(content), path, wanted)
    ]


def _is_fraction(number: float) -> bool:
    return abs(number) <= 1


def _read_apart(data: bytes, unpacked_bytes: int, path: Path, wanted: str | None) -> Any:
    memory = _BASE_MEMORY_BYTES + _MEMORY_PER_BYTE * unpacked_bytes
    done = subprocess.run(
        [sys.executable, "-P", calamine_process.__file__],
        input=pickle.dumps((data, wanted, memory, sys.path)),
        capture_output=True,
    )
    sheets = "its reader gave up" if done.returncode else pickle.loads(done.stdout)
    if isinstance(sheets, str):
        raise ModelError(
            f"Cannot read {path} as a workbook ({sheets}). It may be damaged, or have a stray "
            "cell far from the table. Save it again as xlsx, with no password."
        )
    return sheets


def _rows(
    table: list[dict[int, Any]], has_errors: bool, may_be_percentage: Callable[[float], bool]
) -> Iterator[Row]:
    def cell_of(value: Any) -> Any:
        if type(value) in (int, float):
            number = number_cell(float(value))
            return Percentage(number, is_certain=False) if may_be_percentage(number) else number
        return text_cell(value) if isinstance(value, str) else value

    for number, values in enumerate(table, 1):
        if cells := {at: cell for at, value in values.items() if (cell := cell_of(value)) != ""}:
            yield Row(number, cells, max(cells) + 1)
        elif has_errors and not values:
            yield Row(number, {0: _MAYBE_ERRORS}, 1)
