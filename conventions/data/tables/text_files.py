"""Reads text files and CSV tables in the forms in which people save them."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from conventions.data.tables.cells import Block, Row, text_cell, visible
from conventions.errors import ModelError

MAX_FILE_BYTES = 20_000_000
DELIMITERS = ",;\t|"

# So few that their lists are gone again before the garbage collector looks at them.
_ROWS_AT_ONCE = 250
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


def file_bytes(path: Path, most_bytes: int | None = None) -> bytes:
    most_bytes = most_bytes or MAX_FILE_BYTES
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            data = file.read(most_bytes + 1) if size <= most_bytes else b""
    except FileNotFoundError:
        raise ModelError(f"There is no file {path}.") from None
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.") from None
    if max(size, len(data)) > most_bytes:
        raise ModelError(f"{path} is larger than the limit of {most_bytes // 10**6} MB.")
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
    # Speed trick: a pattern takes a second for a million lines.
    text = re.sub("\r+\n", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
    return text.replace("\r", "\n").strip("\ufeff\x1a"), assumed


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
    for number, cells in enumerate(_lines(text, delimiter, path, strict), 1):
        if filled := {at: cell for at, cell in enumerate(map(text_cell, cells)) if cell != ""}:
            yield Row(number, filled, len(cells))


def text_blocks(text: str, delimiter: str, path: Path, below: int) -> Iterator[Block]:
    """The rows whose numbers are greater than ``below``. Every cell is text, even an error."""
    lines = itertools.islice(_lines(visible(text), delimiter, path, strict=True), below, None)
    while some := list(itertools.islice(lines, _ROWS_AT_ONCE)):
        numbers: Sequence[int] = range(below + 1, below + 1 + len(some))
        below += len(some)
        if not all(map(any, some)):
            numbers = list(itertools.compress(numbers, map(any, some)))
            some = list(filter(any, some))
        written = enumerate(itertools.zip_longest(*some, fillvalue=""))
        columns = ((at, list(map(str.strip, cells))) for at, cells in written if any(cells))
        yield Block(numbers, {at: cells for at, cells in columns if any(cells)})


def _pieces(text: str) -> Iterator[io.StringIO]:
    """Whole lines. One StringIO would take four bytes for each letter of the file."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**16) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end


def _lines(text: str, delimiter: str, path: Path, strict: bool) -> Iterator[list[str]]:
    if '" ' in text or ' "' in text:
        # The csv module would refuse spaces between a closing quote and the delimiter.
        field = rf'(?<![^\n{re.escape(delimiter)}]) *("(?:[^"]|"")*+") *'
        text = re.sub(field, r"\1", text)
    number = 0
    try:
        for cells in csv.reader(
            itertools.chain.from_iterable(_pieces(text)), delimiter=delimiter, strict=strict
        ):
            number += 1
            yield cells
    except csv.Error as error:
        if not strict:
            return
        cause = f"{error}. Check that each quotation mark is closed."
        if "field limit" in str(error):
            cause = f"a cell is longer than the limit of {csv.field_size_limit():,} characters."
            if '"' in text:
                cause += " If none should be so long, a quotation mark is not closed."
        raise ModelError(f"{path}, row {number + 1}: {cause}") from None
