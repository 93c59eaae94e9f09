"""Numbers as spreadsheets show them: with decimal commas, grouped digits or a percent sign."""

import re
from collections.abc import Iterable
from decimal import Decimal

from conventions.errors import ModelError, brief

# East Asian keyboards type wide forms of the digits and signs.
PLAIN_SIGNS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {
    ord("\N{MINUS SIGN}"): ord("-")
}
_FORMS = {
    mark: re.compile(
        rf"([+-]?(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d{{1,3}})?)\s*(%?)",
        re.A,
    )
    for mark, other in (".,", ",.")
}


def number_readings(text: str) -> dict[str, Decimal]:
    """The number that ``text`` means under each decimal mark that it could have."""
    readings = {}
    plain = re.sub(r"\s", " ", text.translate(PLAIN_SIGNS))
    for mark, form in _FORMS.items():
        if found := form.fullmatch(plain):
            digits = re.sub(rf"[^\d{mark}eE+-]", "", found[1]).replace(mark, ".")
            readings[mark] = Decimal(digits).scaleb(-2) if found[2] else Decimal(digits)
    return readings


def decimal_mark(cells: Iterable[str], usual: str | None) -> str | None:
    """The mark that a file's numbers show it to use, ``usual`` if none does, None if both do."""
    readings = map(number_readings, set(cells))
    marks = {mark for found in readings if len(found) == 1 for mark in found}
    if len(marks) == 1:
        return marks.pop()
    return None if marks else usual


def is_percent(unit: str) -> bool:
    return re.match(r"[%％]|(per ?cent(age)?|pct)\b", unit.strip(), re.I) is not None


def has_point_or_thousands(text: str) -> bool:
    """Whether ``text`` is such as 2.000, which is a whole number however its point is meant."""
    return re.fullmatch(r"[+-]?[1-9]\d{0,2}\.000", text) is not None


def refuse_commas_within_numbers(text: str) -> None:
    """Refuse a list that shows its commas to be inside numbers: 1,000,2,000 or 0,5, 1,5."""
    # Numbers of two digits each, such as the hours 12,06, are written so in lists too.
    padded = re.search(r"(?<![\w.])(?!\d\d,\d\d\b)(0|[1-9]\d{0,2}),0\d+(?![\d:/-])", text)
    in_pairs = re.search(r"(?:^|\[)(-?\d+,\d+(?:, +-?\d+,\d+)+)(?:$|\])", text)
    if found := (padded and padded[0]) or (in_pairs and in_pairs[1]):
        raise ModelError(
            f"the commas in {brief(found)} could be inside numbers or between them. Write each "
            "number with a decimal point and no grouping, and a space after each comma."
        )


def refuse_decimal_comma_in_list(text: str, mark_is_comma: bool) -> None:
    """Refuse 1,5 as a list of numbers, in a file that may have decimal commas.

    Brackets settle it, unless the file is known to have them.
    """
    if re.search(r"\w\(", text) or (text.startswith(tuple("[({")) and not mark_is_comma):
        return
    if found := re.search(r"(?<![\d.])(?<!\d,)(\d+),(\d+)(?![\d.]|,\d)", text):
        whole, part = found.groups()
        raise ModelError(
            f"{brief(found[0])} could mean one number or two. "
            f"Write {whole}.{part} for one, or put a space after the comma for two."
        )


def plain_number(text: str, mark: str | None, unit: str) -> str:
    """``text`` as Python writes numbers, or unchanged if it is not a number."""
    readings = number_readings(text)
    if not readings:
        return text
    if text.endswith(("%", "％")) and is_percent(unit):
        raise ModelError(f"'{text}' is ambiguous, since the unit is already {unit}. Drop the sign.")
    if mark not in readings and len(set(readings.values())) > 1:
        small, large = sorted(readings.values(), key=abs)
        raise ModelError(
            f"'{text}' could mean {small} or {large}. "
            f"Write {small}0 or {large}, whichever is meant."
        )
    plain = str(readings[mark] if mark in readings else next(iter(readings.values())))
    return plain + "0" if has_point_or_thousands(plain) else plain
