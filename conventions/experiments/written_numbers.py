"""Numbers as spreadsheets show them: with decimal commas, grouped digits or a percent sign."""

import re
from collections.abc import Iterable
from decimal import Decimal

from conventions.errors import ModelError

# East Asian keyboards type wide forms of the digits and signs.
_PLAIN_SIGNS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {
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


def _readings(text: str) -> dict[str, Decimal]:
    """The number that ``text`` means under each decimal mark that it could have."""
    readings = {}
    plain = re.sub(r"\s", " ", text.translate(_PLAIN_SIGNS))
    for mark, form in _FORMS.items():
        if found := form.fullmatch(plain):
            digits = re.sub(rf"[^\d{mark}eE+-]", "", found[1]).replace(mark, ".")
            readings[mark] = Decimal(digits).scaleb(-2) if found[2] else Decimal(digits)
    return readings


def decimal_mark(cells: Iterable[str], usual: str | None) -> str | None:
    """The mark that a file's numbers show it to use, ``usual`` if none does, None if both do."""
    marks = {mark for cell in set(cells) if len(found := _readings(cell)) == 1 for mark in found}
    if len(marks) == 1:
        return marks.pop()
    return None if marks else usual


def plain_number(text: str, mark: str | None, unit: str) -> str:
    """``text`` as Python writes numbers, or unchanged if it is not a number."""
    readings = _readings(text)
    if not readings:
        return text
    if text.endswith(("%", "％")) and unit.lower() in ("%", "percent"):
        raise ModelError(f"'{text}' is ambiguous, since the unit is already {unit}. Drop the sign.")
    if mark not in readings and len(set(readings.values())) > 1:
        small, large = sorted(readings.values(), key=abs)
        raise ModelError(
            f"'{text}' could mean {small} or {large}. "
            f"Write {small}0 or {large}, whichever is meant."
        )
    return str(readings[mark] if mark in readings else next(iter(readings.values())))
