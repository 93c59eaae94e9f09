"""Reads the plain stretches of a long sheet by pattern, many times as fast as an XML parser.

Each pattern fits only the exact form that spreadsheet programs write. A stretch that has anything
else in it, such as rich text or a sum, is left to the parser.
"""

import functools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from conventions.data.tables.cells import column_letters

MOST_COLUMNS = 200

_ROOT = re.compile(
    rb"""(?:\xef\xbb\xbf)?(?:<\?xml version=.1\.0.(?: encoding=.(?i:utf-8).)?"""
    rb"""(?: standalone=.\w+.)? ?\?>)?\s*(<(worksheet|sst)\b[^<>]*>)"""
)
_TEXT = r'<t(?: xml:space="preserve")?>'
_SHARED_TEXT = re.compile(rf"<si>{_TEXT}([^<]*+)</t></si>")
# With no range in it, a formula cannot sum a column up.
_FORMULA = r"(?:<f\b[^>]*+(?:(?<=/)>|>[^<:\[]*+</f>))?+"


class Stretch(NamedTuple):
    """Whole elements, one after another."""

    text: str
    root: str
    """The document's first tag, which declares the namespaces."""

    def elements(self) -> Element:
        name = re.split(r"[\s>]", self.root, maxsplit=1)[0][1:]
        return ElementTree.fromstring(f"{self.root}{self.text}</{name}>")


def is_plain(start: bytes, first: str) -> bool:
    """Whether a document that begins so is in UTF-8, and has tags with no prefix."""
    return bool(_ROOT.match(start)) and f"<{first}>".encode() in start and b"<!" not in start


def stretches(chunks: Iterable[bytes], name: str) -> Iterator[Stretch]:
    """All the elements of that name in a plain document."""
    ending, root, held = f"</{name}>".encode(), "", bytearray()
    for chunk in chunks:
        held += chunk
        if not root and (found := _ROOT.match(held)):
            root = found[1].decode()
            del held[: held.index(b"<sheetData>") + 11 if name == "row" else found.end()]
        if (end := held.rfind(ending, max(0, len(held) - len(chunk) - len(ending)))) >= 0:
            yield Stretch(held[: end + len(ending)].decode(), root)
            del held[: end + len(ending)]
    if not held.rstrip().endswith((b"</worksheet>", b"</sst>")):
        raise ValueError("a part of it is cut short")


def shared_texts(stretch: Stretch) -> list[str] | None:
    found = _SHARED_TEXT.findall(stretch.text)
    return found if len(found) == stretch.text.count("<si") and "<!" not in stretch.text else None


def row_parts(stretch: Stretch, width: int, with_formulas: bool) -> list[list[Any]] | None:
    """The rows' numbers and attributes, and then each column's attributes and values, or None."""
    pattern = _row_pattern(width, with_formulas)
    pieces, step = pattern.split(stretch.text), pattern.groups + 1
    has_more = "".join(pieces[::step]).strip()
    return None if has_more else [pieces[first::step] for first in range(1, step)]


@functools.lru_cache(maxsize=8)
def _row_pattern(width: int, with_formulas: bool) -> re.Pattern[str]:
    value = rf"(?:{_FORMULA * with_formulas}<v>|<is>{_TEXT})([^<]++)</(?:v|t></is)>"
    cells = "".join(
        rf'(?:<c r="{column_letters(column)}\d++"([^>]*+)>(?:(?<=/>)|{value}</c>)|)'
        for column in range(width)
    )
    empty = r"(?:<c [^>]*+(?<=/)>)*+"
    return re.compile(rf'<row r="(\d++)"([^>]*+)>(?:(?<=/>)|{cells}{empty}</row>)', re.ASCII)


@functools.lru_cache(maxsize=1024)
def attributes(written: str) -> dict[str, str]:
    return {name: value for name, _, value in re.findall(r"""(\S+?)=(["'])(.*?)\2""", written)}


def unescaped(text: str) -> str:
    if "&" in text or "\r" in text:
        return ElementTree.fromstring(f"<t>{text}</t>").text or ""
    return text
