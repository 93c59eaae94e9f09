"""Reads text files and CSV tables in the forms in which people save them."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from conventions.data.tables.cells import Row, text_cell
from conventions.errors import ModelError

MAX_FILE_BYTES = 20_000_000
DELIMITERS = ",;\t|"

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Signs in places where no letter that another code page has for the same byte would stand.
_PLAINLY_SIGNS = re.compile(
    r"(?<![^\s\d(])[–—•€](?![^\s\d)])"
    r"|(?<=[a-z])[–—](?=[A-Z][a-z])"
    r"|(?<![^\s(])£(?=\d|\)|$)"
    r"|(?<![^\s(])“[ -~]+”(?![^\s).,])"
)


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


def text_of(data: bytes, path: Path) -> tuple[str, bool]:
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
    text = _PLAINLY_SIGNS.sub("-", text)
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
            if filled := {at: cell for at, cell in enumerate(map(text_cell, cells)) if cell != ""}:
                yield Row(number, filled, len(cells))
    except csv.Error as error:
        if not strict:
            return
        cause = f"{error}. Check that each quotation mark is closed."
        if "field limit" in str(error):
            cause = f"a cell is longer than the limit of {csv.field_size_limit():,} characters."
            if '"' in text:
                cause += " If none should be so long, a quotation mark is not closed."
        raise ModelError(f"{path}, row {number + 1}: {cause}") from None
