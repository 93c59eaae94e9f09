"""The ways in which a date, a time of day or a span is written, as patterns for shapes.

A shape has 0 for every digit. dateutil and pandas cannot serve here: both swap day and month
without a word when the order that they were given does not fit a cell.
"""

import re
import unicodedata

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = (
    r"(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|(?:lun|mar|mercre|jeu|vendre|same)di"
    r"|dimanche|lunes|martes|mi[eé]rcoles|jueves|viernes|s[aá]bado|domingo)\.?,?\s+"
)
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
ZONE_HOURS |= {"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6}
ZONE_HOURS |= {"cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11}

_ZONE = (
    rf"(?:\s*(?:(?P<zone>{'|'.join(ZONE_HOURS)})|(?:utc|gmt)?(?P<zone_sign>[-+−])"
    r"(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?:\[[\w/]+\]|\s[a-z]{3,4}|\s\([\w ]+\))?))?"
)
_SECONDS = r"(?P<second>00)(?:[.,](?P<fraction>0{1,9}))?"
_HALF_DAY = r"\s*(?P<half>[ap])\.?\s?m\.?"
_CLOCK = (
    rf"(?P<hour>00?)(?:[:.h](?P<minute>00)(?:[:.]{_SECONDS})?|(?=\s*(?:[ap]\.?\s?m|uhr)))"
    rf"(?:{_HALF_DAY}|\s*(?:uhr|h|hrs))?{_ZONE}"
)
_THEN_CLOCK = rf"(?:(?:[T_:,]|,?\s+(?:(?:at|um|à|-)\s+)?){_CLOCK})?"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|er|\.)?"
_YEAR = r"(?P<year>0000|00)"
_DATES = (
    r"(?P<year>0000)(?P<mark>[-/.])\s?(?P<month>00?)(?P=mark)\s?(?P<day>00?)\.?",
    r"(?P<year>0000)年(?P<month>00?)月(?P<day>00?)日",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"(?P<left>00?)(?P<mark>[-/.])\s?(?P<right>00?)(?P=mark)\s?{_YEAR}",
    rf"{_DAY}[-/\s]*(?:(?:of|de)\s)?{_NAME}[-/,\s]*(?:de\s)?{_YEAR}",
    rf"{_NAME}[-/\s]*{_DAY}[-/,\s]+{_YEAR}",
    rf"(?P<year>0000)[-/\s]{_NAME}[-/\s]{_DAY}",
)
_SPELLINGS = (
    *(f"(?:{_WEEKDAY})?{date}{_THEN_CLOCK}" for date in _DATES),
    rf"(?:{_WEEKDAY})?{_NAME}\s+{_DAY}\s+{_CLOCK}\s+(?P<year>0000)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)[T_\s]?(?P<hour>00)(?P<minute>00)"
    rf"(?:{_SECONDS})?{_ZONE}",
    r"(?P<minus>[-−])?(?:(?P<days>0{1,5})\s(?:days?,?|d)\s)?(?P<hour>0{1,6}):(?P<minute>00)"
    rf"(?::{_SECONDS})?",
    # With no date before it, 08.30 is a number.
    rf"(?!0+\.0+$){_CLOCK}",
)


def spelling_of(shape: str) -> re.Match[str] | None:
    """Where the parts of a date or a time stand in cells of this shape, if they are such."""
    if len(shape) > 80 or "0" not in shape:
        return None
    for spelling in _SPELLINGS:
        found = re.fullmatch(spelling, shape, re.IGNORECASE)
        if found and ("name" not in found.re.groupindex or month_named(found["name"])):
            return found
    return None


def month_named(name: str) -> int | None:
    """The only month whose name begins so, in English or another Western European language."""
    plain = unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode()
    months = [month for month, names in enumerate(_MONTH_NAMES, 1) if f" {plain}" in f" {names}"]
    return months[0] if len(months) == 1 and len(plain) > 2 else None
