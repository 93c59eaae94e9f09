"""Finds the rows of a table that sum up other rows: totals, subtotals and averages.

A label alone proves little, since a scenario can well be called Average. The numbers must fit it
too, and even then some rows are only doubtful: people do try a maximum, or the middle of two cases.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Self

import attrs

from conventions.data.from_text.values import NUMBER

# In lower case and without accents, as _words gives them.
_SPELLINGS = {
    "total": "total totals subtotal subtotals grandtotal sum sums overall tot totale totali totaal "
    "totales totaux totais totalt subtotaal subtotale eindtotaal summe gesamt insgesamt "
    "gesamtsumme zwischensumme ergebnis gesamtergebnis teilergebnis somme somma soma som suma "
    "summa delsumma ialt yhteensa razem celkem osszesen toplam итого итог всего сумма συνολο σ "
    "合計 合计 小計 小计 総計 总计 總計 합계",
    "average": "average averages avg mean mittelwert durchschnitt moyenne media promedio "
    "gemiddelde medel gennemsnit gjennomsnitt keskiarvo srednia prumer среднее 平均 平均值 평균",
    "minimum": "min minimum",
    "maximum": "max maximum",
    "count": "count anzahl",
}
_KINDS = {
    unicodedata.normalize("NFKD", word): kind
    for kind, words in _SPELLINGS.items()
    for word in words.split()
}
_QUALIFIERS = {"grand", "sub", "sous", "general", "generale", "geral", "complessivo", "общии"}
_QUALIFIERS |= {"all", "of", "the", "i", "scenarios", "cases", "rows", "row"}
# Beside scenarios with such names, Average is one more step on the scale.
_END_OF_A_SCALE = re.compile(
    "low|high|lowest|highest|best|worst|optimistic|pessimistic|min|max|minimum|maximum|"
    "niedrig|hoch|bas|haut|faible|bajo|alto|basso|baixo|laag|hoog"
)
_FIGURES_WITHIN_RANGE = ("average", "minimum", "maximum")


class RowFigures(NamedTuple):
    """What a row offers to judge it by."""

    labels: list[str]
    numbers: dict[int, Decimal]
    """By column, with as many decimals as were written."""
    has_summing_formula: bool

    @classmethod
    def of(cls, labels: list[str], cells: dict[int, Any], has_summing_formula: bool) -> Self:
        """Those of the ``cells`` count that are numbers, or text of one as Python writes it."""
        texts = ((column, str(cell)) for column, cell in cells.items())
        numbers = {column: Decimal(text) for column, text in texts if NUMBER.fullmatch(text)}
        return cls(labels, numbers, has_summing_formula)


class SummaryRow(NamedTuple):
    place: int
    kind: str
    is_clear: bool
    """If not, the row may as well be meant like any other."""
    label: str = ""
    """The text that shows the kind, if any does."""


@attrs.define
class _Column:
    count: int = 0
    total: float = 0
    minimum: float = math.inf
    maximum: float = -math.inf

    def add(self, number: float) -> None:
        self.count += 1
        self.total += number
        self.minimum, self.maximum = min(self.minimum, number), max(self.maximum, number)

    def gives(self, kind: str, shown: Decimal) -> bool:
        exact = {
            "total": self.total,
            "average": self.total / self.count,
            "minimum": self.minimum,
            "maximum": self.maximum,
            "count": self.count,
        }[kind]
        rounding = 0.5000001 * 10.0 ** min(0, int(shown.as_tuple().exponent))
        return math.isclose(exact, shown, abs_tol=rounding if kind in ("total", "average") else 0)


@attrs.define
class _Others:
    """The rows that a row might sum up."""

    count: int = 0
    labelled: int = 0
    labels: set[str] = attrs.Factory(set)
    is_scale: bool = False
    columns: dict[int, _Column] = attrs.Factory(dict)

    def add(self, row: RowFigures) -> None:
        self.count += 1
        self.labelled += bool(row.labels)
        for words in map(_words, row.labels):
            self.labels.add(" ".join(words))
            self.is_scale |= any(map(_END_OF_A_SCALE.fullmatch, words))
        for column, number in row.numbers.items():
            if column not in self.columns:
                self.columns[column] = _Column()
            self.columns[column].add(float(number))

    def varies_in(self, columns: Iterable[int]) -> bool:
        seen = (self.columns[each] for each in columns if each in self.columns)
        return any(column.minimum < column.maximum for column in seen)

    def matches(self, kind: str, row: RowFigures) -> list[bool]:
        """For each column, whether the row has that figure of it. Zeros alone tell nothing."""
        return [
            column.gives(kind, number)
            for at, number in row.numbers.items()
            if (column := self.columns.get(at)) and (number or column.minimum or column.maximum)
        ] or [False]


def summary_rows(rows: Sequence[RowFigures]) -> Iterator[SummaryRow]:
    """Each row that seems to sum up those above it. The first row is held against those below."""
    above, below_first = _Others(), _Others()
    if any(_KINDS.get(word) == "total" for label in rows[0].labels for word in _words(label)):
        for row in rows[1:]:
            below_first.add(row)
    for place, row in enumerate(rows):
        others, is_last = above if place else below_first, place == len(rows) - 1
        found = _by_label(place, row, others) or _by_numbers(place, row, others, is_last)
        if found:
            yield found
        # In a footer of Min, Max and Average, each is a figure of the rows above all three.
        if not (found and found.kind in _FIGURES_WITHIN_RANGE):
            above.add(row)


def summary_named(label: str) -> tuple[str | None, bool]:
    """The kind of summary that a label names, if any, and whether it has no other words."""
    words = _words(label)
    kinds = [_KINDS[word] for word in words if word in _KINDS]
    return (kinds[0], len(kinds) == len(words)) if kinds else (None, False)


def _by_label(place: int, row: RowFigures, others: _Others) -> SummaryRow | None:
    for label in row.labels:
        words = _words(label)
        kind = next((_KINDS[word] for word in words if word in _KINDS), None)
        if kind is None:
            continue
        rest = " ".join(word for word in words if word not in _KINDS)
        matches = others.matches(kind, row)
        # Where nothing varies, every row is the average.
        if kind != "total" and not others.varies_in(row.numbers):
            matches = [False]
        # Excel labels a subtotal with the name of its group: "North Total", or "Total Nord".
        is_plain = not rest or rest in others.labels or words[-1] in _KINDS
        is_clear = not _could_be_a_scenario(kind, row, others)
        if row.has_summing_formula:
            return SummaryRow(place, kind, is_clear, label)
        if all(matches) and others.count > (kind != "total" or not is_plain):
            found = SummaryRow(place, kind, is_plain and is_clear, label)
            return found if is_plain or kind == "total" else None
        if kind == "total" and not rest:
            # A row of totals often averages some columns, or is out of date in them.
            return SummaryRow(place, kind, any(matches) and others.count > 1, label)
    return None


def _could_be_a_scenario(kind: str, row: RowFigures, others: _Others) -> bool:
    """Whether someone could well want to run a row that has this figure of the others."""
    if kind not in _FIGURES_WITHIN_RANGE:
        return False
    is_usual_choice = kind != "average" or others.count <= 2
    return others.is_scale or (is_usual_choice and not row.has_summing_formula)


def _by_numbers(place: int, row: RowFigures, others: _Others, is_last: bool) -> SummaryRow | None:
    if row.has_summing_formula and not row.labels:
        return SummaryRow(place, "total or average", True)
    if is_last and others.count > 1 and all(matches := others.matches("total", row)):
        # 1, 2, 3 is a sum by chance, so it takes more rows or columns to be worth a word.
        signs = (others.count > 2) + (len(matches) > 1)
        if signs and not row.labels and others.labelled == others.count:
            return SummaryRow(place, "total", True)
        if signs == 2:
            return SummaryRow(place, "total", False)
    return None


def _words(label: str) -> list[str]:
    """The words of a label, without accents, a remark in brackets, and such as "grand"."""
    text = label[:100].casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text.replace("∑", "σ"))
        text = "".join(letter for letter in text if not unicodedata.combining(letter))
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=.)\(.*\)", "", text))
    return [word for word in words if word not in _QUALIFIERS]
