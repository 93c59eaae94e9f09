"""Reads the sheets of an xlsx workbook, row by row.

python-calamine cannot serve here. It gives errors and unsaved formulas as empty cells, does not
tell of percent formats, and fills memory with every cell up to the farthest.
"""

import datetime
import functools
import itertools
import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from conventions.data.tables import xlsx_patterns
from conventions.data.tables.cells import (
    Block,
    Percentage,
    Row,
    Sheet,
    Unreadable,
    blocks_of,
    error_cell,
    number_cell,
    text_cell,
)

_CHUNK_BYTES = 1 << 18
_YES = ("1", "true")
_UNSAVED = Unreadable(
    "is a formula with no saved value. Open the workbook in a spreadsheet program, "
    "recalculate it and save it."
)
# Formats that a file gives only by number. Those from 27 to 36 and from 50 are East Asian dates.
_BUILT_IN_FORMATS = {9: "0%", 10: "0%", 46: "[h]"} | dict.fromkeys(
    [*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)], "d"
)
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})["']""")
_SUMMING = re.compile(
    r"(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|COUNTA?)\((?:\d+,)?"
    r"\$?([A-Z]{1,3})\$?\d+:\$?\1\$?\d+\)|SUBTOTAL\(\d+,\w*\[[^]\[@]+\]\)"
)
# For speed: formatting whole columns can leave a million rows with nothing in them.
_EMPTY_ROWS = re.compile(
    rb"(?:<row r=[^>]*+(?:(?<=/)>|>(?:<c [^>]*+(?<=/)>)*+</row>)(?=<row r=))++"
)


class _Area(NamedTuple):
    top: int
    bottom: int
    columns: range


class Xlsx:
    """An open workbook."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        self._book = self._tree("xl/workbook.xml")
        self._counts_from_1904 = self._has_flag("workbookPr", "date1904")
        self._awaits_calculation = self._has_flag("calcPr", "fullCalcOnLoad")
        self._formats = self._kinds_of_format()
        # Speed trick: a long column has the same spans and times of day again and again.
        self._known_value = functools.lru_cache(maxsize=2**17)(self._value)

    def sheets(self) -> list[Sheet]:
        parts = {
            link.get("Id"): posixpath.join("/xl", link.get("Target", "").replace("\\", "/"))
            for link in self._tree("xl/_rels/workbook.xml.rels")
            if link.get("Type", "").endswith("/worksheet")
        }
        return [
            Sheet(
                sheet.get("name", ""),
                sheet.get("state", "visible") == "visible",
                functools.partial(self._rows, part := re.sub(r"^(/xl)+/", "xl/", parts[link])),
                quick_rows=functools.partial(self._unmerged_rows, part),
                quick_blocks=functools.partial(self._blocks, part),
            )
            for sheet in self._book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link in parts
        ]

    def _has_flag(self, element: str, flag: str) -> bool:
        return any(each.get(flag) in _YES for each in self._book.iterfind("{*}" + element))

    def _tree(self, part: str) -> Element:
        return ElementTree.fromstring(b"".join(self._chunks(part)))

    def _chunks(self, part: str) -> Iterator[bytes]:
        with self._archive.open(self._parts.get(posixpath.normpath(part).lower(), part)) as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk

    def _elements(self, part: str, name: str) -> Iterator[Element]:
        """Each element of that name, which is emptied once it has been used."""
        parser: Any = ElementTree.XMLPullParser()
        ending = "}" + name
        for chunk in self._chunks(part):
            parser.feed(_EMPTY_ROWS.sub(b"", chunk))
            for _, element in parser.read_events():
                if element.tag.endswith(ending) or element.tag == name:
                    yield element
                    element.clear()
        parser.close()

    def _kinds_of_format(self) -> dict[str | None, str]:
        if "xl/styles.xml" not in self._parts:
            return {}
        styles = self._tree("xl/styles.xml")
        codes = _BUILT_IN_FORMATS | {
            int(each.attrib["numFmtId"]): each.get("formatCode", "")
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        kinds = {number: _kind_of_format(code) for number, code in codes.items()}
        return {
            str(place): kinds.get(int(style.get("numFmtId", 0)), "")
            for place, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    @functools.cached_property
    def _shared_texts(self) -> list[Any]:
        part = "xl/sharedStrings.xml"
        if not xlsx_patterns.is_plain(next(self._chunks(part), b""), "si"):
            return [_rich_text(item) for item in self._elements(part, "si")]
        texts: list[Any] = []
        for stretch in xlsx_patterns.stretches(self._chunks(part), "si"):
            if (plain := xlsx_patterns.shared_texts(stretch)) is not None:
                texts += _plain_texts(plain)
            else:
                texts += map(_rich_text, stretch.elements().iterfind("{*}si"))
        return texts

    def _merged_areas(self, part: str) -> list[_Area]:
        """The lowest first. They are listed after the rows, so they take a pass of their own."""
        found, tail = set(), b""
        for chunk in self._chunks(part):
            found.update(_MERGED.findall(tail + chunk))
            tail = chunk[-200:]
        areas = [
            _Area(int(top), int(bottom), range(_column(left.decode()), _column(right.decode()) + 1))
            for left, top, right, bottom in found
        ]
        return sorted(areas, key=lambda area: -area.top)

    def _rows(self, part: str) -> Iterator[Row]:
        areas_below = self._merged_areas(part)
        areas: list[_Area] = []
        for row in self._unmerged_rows(part):
            number = row.number
            while areas_below and areas_below[-1].top <= number:
                areas.append(areas_below.pop())
            if areas:
                areas = [area for area in areas if area.bottom >= number]
                row.covered = [each.columns[each.top == number :] for each in areas]
            yield row

    def _unmerged_rows(self, part: str) -> Iterator[Row]:
        return (row for row in self._numbered(self._elements(part, "row"), 0) if row.cells)

    def _numbered(self, elements: Iterator[Element], number: int) -> Iterator[Row]:
        for element in elements:
            number = int(element.get("r", number + 1))
            yield self._row(element, number)

    def _blocks(self, part: str, below: int) -> Iterator[Block]:
        if not xlsx_patterns.is_plain(next(self._chunks(part), b""), "sheetData"):
            yield from blocks_of(self._unmerged_rows(part), below)
            return
        number, width, with_formulas = 0, 0, False
        for stretch in xlsx_patterns.stretches(self._chunks(part), "row"):
            is_narrow = number > below and width <= xlsx_patterns.MOST_COLUMNS
            if is_narrow and (parts := xlsx_patterns.row_parts(stretch, width, with_formulas)):
                number = int(parts[0][-1])
                yield self._block(*parts)
            elif rows := list(self._numbered(stretch.elements().iterfind("{*}row"), number)):
                with_formulas |= "<f" in stretch.text and not self._awaits_calculation
                number, width = rows[-1].number, max(width, *(row.width for row in rows))
                yield from blocks_of((row for row in rows if row.cells), below)

    def _block(self, *parts: Sequence[Any]) -> Block:
        if not any(map(all, parts[3::2])):  # Some rows may be empty.
            is_filled = list(map(any, zip(*parts[3::2], strict=True)))
            if not any(is_filled):
                return Block([], {})
            parts = tuple(tuple(itertools.compress(part, is_filled)) for part in parts)
        numbers, rows = list(map(int, parts[0])), parts[1]
        is_hidden = {row: xlsx_patterns.attributes(row).get("hidden") in _YES for row in set(rows)}
        hidden = list(itertools.compress(numbers, map(is_hidden.__getitem__, rows)))
        columns = enumerate(map(self._cells, parts[2::2], parts[3::2]))
        filled: dict[int, Sequence[Any]] = {
            at: cells for at, cells in columns if cells.count("") < len(cells)
        }
        return Block(numbers, filled, hidden)

    def _cells(self, kinds: Sequence[str], saved: Sequence[str]) -> list[Any]:
        """The cells of a column, from the attributes and the text of each."""
        if kinds.count(kinds[0]) == len(kinds) and all(saved):
            return self._values(kinds[0], saved)
        alike: dict[str, list[str]] = {}
        for kind, text in zip(kinds, saved, strict=True):
            if text:
                alike.setdefault(kind, []).append(text)
        values = {kind: iter(self._values(kind, texts)) for kind, texts in alike.items()}
        return [next(values[kind]) if text else "" for kind, text in zip(kinds, saved, strict=True)]

    def _values(self, attributes: str, saved: Sequence[str]) -> list[Any]:
        given = xlsx_patterns.attributes(attributes)
        kind, shown_as = given.get("t", "n"), self._formats.get(given.get("s", "0"))
        if kind == "s":
            return list(map(self._shared_texts.__getitem__, map(int, saved)))
        if kind in ("str", "inlineStr"):
            return _plain_texts(saved)
        if kind == "n" and not shown_as:
            return _number_cells(saved)
        if kind == "n" and shown_as == "moment":
            days = np.fromiter(map(float, saved), float)
            if days.min() >= 61 and days.max() < 2_900_000:
                start = np.datetime64("1904-01-01" if self._counts_from_1904 else "1899-12-30")
                moments = start + np.rint(days * 86_400_000).astype("timedelta64[ms]")
                cells, dates = moments.astype(object), moments.astype("datetime64[D]")
                cells[moments == dates] = dates[moments == dates].astype(object)
                return list(cells.tolist())
        return [self._known_value(text, kind, shown_as) for text in saved]

    def _row(self, element: Element, number: int) -> Row:
        row = Row(number, {}, 0, element.get("hidden") in _YES)
        namespace = element.tag.removesuffix("row")
        value_tag, formula_tag, text_tag = namespace + "v", namespace + "f", namespace + "is"
        column = -1
        for cell in element:
            place = cell.get("r")
            column = _column(place.rstrip("0123456789")) if place else column + 1
            if not len(cell):
                continue
            saved, formula = cell.findtext(value_tag), cell.findtext(formula_tag)
            if formula and (summing := _SUMMING.fullmatch(formula)):
                row.has_summing_formula |= not summing[1] or _column(summing[1]) == column
            if (text := cell.find(text_tag)) is not None:
                value = _rich_text(text)
            elif formula is not None and self._is_unsaved(saved, cell.get("t")):
                value = _UNSAVED
            else:
                shown_as = self._formats.get(cell.get("s", "0"))
                value = self._value(saved, cell.get("t", "n"), shown_as) if saved else ""
            if value != "":
                row.cells[column], row.width = value, column + 1
        return row

    def _is_unsaved(self, saved: str | None, kind: str | None) -> bool:
        # Programs that write formulas but cannot work them out save nothing, or 0.
        if self._awaits_calculation:
            return saved in (None, "", "0")
        return saved is None or (not saved and kind != "str")

    def _value(self, saved: str, kind: str, shown_as: str | None) -> Any:
        match kind:
            case "n":
                return self._number(float(saved), shown_as)
            case "s":
                return self._shared_texts[int(saved)]
            case "b":
                return saved.strip() in _YES
            case "e":
                return error_cell(saved)
            case "d" if "-" in saved[:5]:
                return _date_if_midnight(datetime.datetime.fromisoformat(saved.removesuffix("Z")))
        return _unescaped(saved)

    def _number(self, number: float, shown_as: str | None) -> Any:
        if not shown_as:
            return number_cell(number)
        if shown_as == "percentage":
            return Percentage(number_cell(number))
        try:
            span = datetime.timedelta(milliseconds=round(number * 86_400_000))
            if shown_as == "span":
                return span
            if number < 0:
                raise OverflowError
            if number < 1:
                return (datetime.datetime.min + span).time()
            # Excel counts a 29 February in 1900, which had none.
            start = (1904, 1, 1) if self._counts_from_1904 else (1899, 12, 30 + (number < 60))
            return _date_if_midnight(datetime.datetime(*start) + span)
        except OverflowError:
            return Unreadable(f"is formatted as a date, which {number:g} cannot be. Reformat it.")


def _kind_of_format(code: str) -> str:
    """Whether a number format shows a "span", a "moment" or a "percentage"; otherwise ""."""
    signs = re.sub(r'"[^"]*"|[\\_*].', "", code[:255]).lower().partition(";")[0]
    if re.search(r"\[(h+|m+|s+)\]", signs):
        return "span"
    signs = re.sub(r"\[[^]]*\]", "", signs)
    return "moment" if re.search("[dmyhs]", signs) else "percentage" if "%" in signs else ""


def _date_if_midnight(moment: datetime.datetime) -> datetime.date:
    return moment.date() if moment.time() == datetime.time() else moment


@functools.lru_cache(maxsize=2**14)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError("a cell has no valid address")
    places = enumerate(reversed(letters.upper()))
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in places) - 1


def _rich_text(item: Element) -> Any:
    """Text in one piece or in runs of several fonts, without its guide to pronunciation."""
    namespace = item.tag[:-2]
    runs = [item, *item.findall(namespace + "r")]
    return _unescaped("".join([run.findtext(namespace + "t", "") for run in runs]))


def _number_cells(saved: Sequence[str]) -> list[Any]:
    """As number_cell gives them, but all at once."""
    numbers = np.fromiter(map(float, saved), float)
    is_whole = (numbers == np.floor(numbers)) & (abs(numbers) < 2**53)
    if is_whole.all():
        return list(numbers.astype(np.int64).tolist())
    cells = numbers.astype(object)
    cells[is_whole] = numbers[is_whole].astype(np.int64).astype(object)
    return list(cells.tolist())


def _plain_texts(texts: Sequence[str]) -> list[Any]:
    # Speed trick: most texts have nothing to unescape, and cannot be errors.
    joined = "".join(texts)
    if joined.isascii() and not re.search(r"[&#\r\x1a]|_x|[rote] ?:", joined):
        return list(map(str.strip, texts))
    return [_unescaped(xlsx_patterns.unescaped(text)) for text in texts]


def _unescaped(text: str) -> Any:
    if "_x" in text:
        text = re.sub("_x(00[0-9A-Fa-f]{2})_", lambda found: chr(int(found[1], 16)), text)
    return text_cell(text)
