"""Matches the headings of a table to parameters and their units."""

import re
import unicodedata
from typing import Any

from conventions.data.from_text.parameters import Parameters
from conventions.data.from_text.values import plain_name
from conventions.errors import ModelError, brief
from conventions.experiments.studies.scenario_names import NAME_HEADINGS

NOTE_HEADINGS = (*NAME_HEADINGS, "id", "description", "note", "notes", "comment", "comments")

_LONGEST = 500
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]", re.S)
_COUNTING_WORDS = {"", "of", "n", "no", "nr", "num", "number", "count"}
# Where letter case tells milli from mega, or bits from bytes.
_PREFIXED = re.compile(r"\b[mp](?=(?:wh?|v|ah?|j|pa|hz|n|g|l|t)\b)", re.I)
_BITS_OR_BYTES = re.compile(r"\b(?:[kmgt]i?)?(b)(?:ps)?\b", re.I)
# Not "m", which is as often a metre or a month.
_TIME_SPELLINGS = {
    "ms": "msec msecs millisecond milliseconds",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "wk": "wks week weeks",
    "month": "mo mos months",
    "yr": "y yrs year years",
}
_TIME_UNITS = {
    word: unit for unit, words in _TIME_SPELLINGS.items() for word in (unit, *words.split())
}
_TIME_WORD = re.compile(rf"\b({'|'.join(_TIME_UNITS)})\b\.?", re.I | re.A)


def name_and_unit(heading: Any) -> tuple[str, str | None]:
    """The two parts of ``rate (1/s)``."""
    text = str(heading)
    found = _WITH_UNIT.fullmatch(text) if len(text) <= _LONGEST else None
    return (found[1], found[2].strip()) if found else (text, None)


def parameter_named(heading: Any, parameters: Parameters) -> str | None:
    return parameters.find(name_and_unit(heading)[0])


def is_known_heading(heading: str, parameters: Parameters) -> bool:
    return bool(parameter_named(heading, parameters)) or plain_name(heading) in NOTE_HEADINGS


def parameter_under(heading: str, parameters: Parameters, named: set[str | None]) -> str | None:
    """The parameter whose values stand under ``heading``, or None for a column of notes.

    ``named`` are the parameters that the whole header names.
    """
    name = parameter_named(heading, parameters)
    if name is None and (plain_name(heading) in NOTE_HEADINGS or heading.startswith("#")):
        if (counted := parameter_counted(heading, parameters)) and counted not in named:
            raise ModelError(
                f"{brief(heading)} could head values of {counted}, or notes, which begin "
                f"with #. Write '{counted}' to have it read, or '# unused {counted}' if not."
            )
        return None
    try:
        name = name or parameters.name(heading)
    except ModelError as error:
        advice = "To keep a column of notes, begin its heading with #."
        raise ModelError(f"{error}\n{advice}") from None
    unit, written_unit = parameters.entries[name].unit, name_and_unit(heading)[1]
    if written_unit is not None and not is_same_unit(written_unit, unit):
        raise ModelError(
            f"the heading says {brief(written_unit)}, but {name} "
            + (f"is in '{unit}'." if unit else "declares no unit.")
            + " Values are not converted, so give them as the model takes them."
        )
    return name


def parameter_counted(heading: Any, parameters: Parameters) -> str | None:
    """The parameter that a heading names if its # is read as "number of"."""
    if not (isinstance(heading, str) and heading.startswith("#")):
        return None
    rest = name_and_unit(heading.lstrip("# "))[0]
    alike = (name for name in parameters.entries if _counted(name) == _counted(rest) != [])
    return parameters.find(rest) or next(alike, None)


def _counted(name: str) -> list[str]:
    words = plain_name(name[:_LONGEST]).split("_")
    return [word.removesuffix("s") for word in words if word not in _COUNTING_WORDS]


def is_same_unit(written: str, declared: str) -> bool:
    """Whatever the spelling of a unit of time, the spaces and the letter case.

    Letter case does count where it changes the unit: mW and MW.
    """

    def essence(unit: str) -> tuple[str, list[str], list[str]]:
        unit = unicodedata.normalize("NFKC", unit)
        short = _TIME_WORD.sub(lambda word: _TIME_UNITS[word[1].lower()], unit).casefold()
        short = re.sub(r"\bper\s", "/", re.sub(r"^in (?=[a-z])", "", short))
        letters = re.sub("^1/", "/", "".join(short.split()))
        return letters, _PREFIXED.findall(unit), _BITS_OR_BYTES.findall(unit)

    return essence(written) == essence(declared)
