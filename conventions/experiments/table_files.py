"""Reads text files and spreadsheets in the forms in which people save them."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from conventions.errors import ModelError, suggestion

MAX_FILE_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 200_000_000
DELIMITERS = ",;\t|"
FAILED_CELL = "(a failed formula)"

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))

Row = tuple[int, list[Any]]
"""A row's number, as a spreadsheet counts, and its cells. An empty cell is ""."""


def file_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise ModelError(f"There is no file {path}.") from None
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise ModelError(f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    return data


def is_workbook(data: bytes) -> bool:
    return data.startswith(_WORKBOOK_STARTS)


def decode(data: bytes, path: Path) -> tuple[str, bool]:
    """The text, with plain line ends, and whether its code page had to be assumed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:200]:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text, assumed = data.decode(encoding or "utf-8-sig"), False
    except UnicodeDecodeError:
        text, assumed = data.decode("cp1252", errors="replace"), True
    if "\0" in text or (assumed and encoding):
        raise ModelError(f"{path} is not a text file, or is damaged. Save it again as UTF-8.")
    return re.sub("\r*\n|\r", "\n", text).strip("\ufeff\x1a"), assumed


def depends_on_code_page(text: str) -> bool:
    """Whether text read as Windows-1252 could well have been meant as something else.

    Zürich is the same in the Western and the Central European code pages. Cyrillic, Greek and
    Asian text shows as longer runs of accented letters.
    """
    for letters in re.findall(r"[^\x00-\x7f]+", text):
        data = letters.encode("cp1252", errors="replace")
        if len(letters) > 2 or min(data) < 0xA0 or data.decode("cp1250") != letters:
            return True
    return not text.isascii() and not re.search("[A-Za-z0-9]", text)


def declared_delimiter(text: str) -> tuple[str, str]:
    """The delimiters to try, and the text without the line ``sep=;`` by which Excel names one."""
    if found := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.I):
        return found[1], text[found.end() :]
    return DELIMITERS, text


def text_rows(text: str, delimiter: str, path: Path, *, strict: bool = True) -> Iterator[Row]:
    # The csv module would refuse spaces between a closing quote and the delimiter.
    field = rf'(?<![^\n{re.escape(delimiter)}]) *("(?:[^"]|"")*+") *'
    tidy = re.sub(field, r"\1", text)
    number = 0
    try:
        for number, cells in enumerate(
            csv.reader(io.StringIO(tidy), delimiter=delimiter, strict=strict), 1
        ):
            yield number, [_trimmed(cell) for cell in cells]
    except csv.Error as error:
        if strict:
            raise ModelError(
                f"{path}, row {number + 1}: {error}. Check that each quotation mark is closed."
            ) from None


def sheet_rows(data: bytes, path: Path, sheet: str | None) -> dict[str, list[Row]]:
    """The rows of the named sheet, or of each visible one."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise ModelError(
            f"Reading {path.name} needs python-calamine. Run: pip install python-calamine\n"
            "Or save the sheet as CSV."
        ) from None
    try:
        _check_unpacked_size(data, path)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(data)))
        names = [
            each.name
            for each in book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
            and (
                each.visible == calamine.SheetVisibleEnum.Visible
                if sheet is None
                else each.name.strip().casefold() == sheet.strip().casefold()
            )
        ]
        if sheet is not None and not names:
            raise ModelError(
                f"{path} has no sheet '{sheet}'. {suggestion(sheet, book.sheet_names)}"
            )
        tables = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise ModelError(
            f"Cannot read {path} as a workbook ({error}). Save it again as xlsx, with no password."
        ) from None
    return {
        name: [(number, list(map(_cell, cells))) for number, cells in enumerate(table, 1)]
        for name, table in tables.items()
    }


def may_have_false_blanks(data: bytes) -> bool:
    """Whether a workbook may have formulas or merged cells, which can read as empty."""
    if not data.startswith(b"PK"):
        return True
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = [name for name in archive.namelist() if re.match(r"xl/worksheets/.*xml$", name)]
        signs = re.compile(rb"<(\w+:)?(mergeCell|f)[ >]")
        return not sheets or any(signs.search(archive.read(name)) for name in sheets)


def _with_errors_as_text(data: bytes) -> bytes:
    """The workbook with FAILED_CELL for each error. Read as empty, a row of them would vanish."""
    if not data.startswith(b"PK"):
        return data
    error_cell = re.compile(rb'(<(\w+:|)c [^>]*)t="e"([^>]*(?<!/)>).*?</\2c>', re.DOTALL)
    as_text = rb'\1t="str"\3<\2v>' + FAILED_CELL.encode() + rb"</\2v></\2c>"
    rewritten = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(rewritten, "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            if name.startswith("xl/worksheets/") and b't="e"' in part:
                part = error_cell.sub(as_text, part)
            copy.writestr(name, part)
    return rewritten.getvalue()


def _check_unpacked_size(data: bytes, path: Path) -> None:
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ModelError(
                    f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB."
                )


def _cell(value: Any) -> Any:
    # A workbook keeps every number as a float.
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return _trimmed(value) if isinstance(value, str) else value


def _trimmed(text: str) -> str:
    return (text if text.isascii() else text.translate(_INVISIBLE)).strip()
