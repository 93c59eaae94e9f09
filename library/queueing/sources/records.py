"""Reads the headings and blanks of recorded arrivals."""

import re
import weakref
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from conventions import INFINITY, Records
from library import checks

Record = Mapping[Any, Any]

_BRACKETS = re.compile(r"[(\[].*", re.DOTALL)


def plain_heading(heading: Any) -> str:
    """A heading without its letter case, its spaces and hyphens, or a file's byte order mark."""
    return re.sub(r"[\s_-]+", "_", str(heading).lstrip("\ufeff").strip()).casefold()


def headings_for(name: str, headings: Collection[Any]) -> list[Any]:
    """The headings that can mean ``name``. If one is spelt just so, it is the only one."""
    if name in headings:
        return [name]
    return [heading for heading in headings if plain_heading(heading) == plain_heading(name)]


def is_blank(value: Any) -> bool:
    """Whether it is an empty cell, as the csv module, openpyxl, NumPy or pandas gives one."""
    if value is None or isinstance(value, str):
        return not (value and value.strip())
    if type(value).__name__ == "NAType":  # pandas.NA, which cannot be compared.
        return True
    # NaN and NaT differ from themselves.
    return not isinstance(value, Collection) and bool(value != value)


class Columns:
    """Which of the records' headings give a job's kind, its priority and its declared attributes.

    ``passed_over`` says why a heading that looks like one of those gives only an attribute.
    """

    def __init__(self, records: Collection[Record], attributes: Iterable[str]) -> None:
        self.names = ("kind", "priority", *attributes)
        self.passed_over: list[str] = []
        layouts = dict.fromkeys(map(tuple, records))
        # A heading that is one name exactly cannot stand for another too.
        others = dict.fromkeys(h for layout in layouts for h in layout if h not in self.names)
        self._unfit = [h for h in others if self._is_unfit(h, records)]
        self._spelt_otherwise = {layout: self._match(layout) for layout in layouts}

    def read(self, record: Record) -> dict[Any, Any]:
        """The record, with what it gives under each name too, and no blank under any of them."""
        read = dict(record)
        for name, heading in self._spelt_otherwise[tuple(record)].items():
            value = record[heading]
            # A file with a space before each heading has one before each value too.
            read[name] = value.strip() if isinstance(value, str) else value
        for name in self.names:
            if name in read and is_blank(read[name]):
                del read[name]
        return read

    def _is_unfit(self, heading: Any, records: Collection[Record]) -> bool:
        if plain_heading(heading) != "priority":
            return False
        values = (record.get(heading) for record in records)
        return not all(is_blank(value) or _is_finite(value) for value in values)

    def _match(self, layout: tuple[Any, ...]) -> dict[str, Any]:
        matched = {}
        others = [heading for heading in layout if heading not in self.names]
        for name in self.names:
            if name in layout:
                continue
            found = headings_for(name, others)
            if len(found) > 1:
                self._pass_over(name, found, "Keep one of those columns.")
            elif found and found[0] in self._unfit:
                self._pass_over(name, found, "Give priorities as numbers, the lowest first.")
            elif found:
                matched[name] = found[0]
            elif near := [h for h in others if headings_for(name, [_BRACKETS.sub("", str(h))])]:
                self._pass_over(name, near, f"To use the column for that, head it {name!r}.")
        return matched

    def _pass_over(self, name: str, headings: list[Any], advice: str) -> None:
        shown = " or ".join(map(repr, headings))
        self.passed_over.append(f"No job takes its {name} from the column {shown}. {advice}")


class Survey(NamedTuple):
    times: tuple[float, ...]
    """With infinity after the last."""
    examples: dict[int, Record]
    """The first record, and the first with each priority that is no number, under their places."""


# Speed trick: Records never change, so they are looked through once, and not in every run.
_SURVEYS: weakref.WeakKeyDictionary[Records, Survey] = weakref.WeakKeyDictionary()


def survey_of(records: Records) -> Survey:
    if (survey := _SURVEYS.get(records)) is None:
        examples: dict[int, Record] = {0: records[0]}
        for heading in records[0]:
            if plain_heading(heading) == "priority":
                priorities = enumerate(record[heading] for record in records)
                unfit = (at for at, value in priorities if not (value is None or _is_finite(value)))
                place = next(unfit, 0)
                examples[place] = records[place]
        times = (*records.column("time"), INFINITY)
        survey = _SURVEYS[records] = Survey(times, dict(sorted(examples.items())))
    return survey


class JobDetails(Sequence[Record]):
    """What each of the records says besides its time, worked out when its job arrives."""

    def __init__(self, records: Records, columns: Columns) -> None:
        self._records, self._columns = records, columns

    def __len__(self) -> int:
        return len(self._records)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[place] for place in range(len(self))[index]]
        details = self._columns.read(self._records[index])
        del details["time"]
        return details


def _is_finite(value: Any) -> bool:
    return checks.is_number(value) and abs(value) < float("inf")
