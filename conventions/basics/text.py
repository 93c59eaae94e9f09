"""Keeps users' text as text in a terminal, a page, a plot or a spreadsheet, and keeps it short."""

from collections.abc import Callable

_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def visible(text: str, keep: str = "") -> str:
    """``text`` with the characters that would steer a terminal or a page spelt out as escapes."""
    return _escaped(text, lambda character: character not in keep and _steers(character))


def printable(text: str) -> str:
    """Like ``visible``, but unusual spaces and other characters with no shape are spelt out too."""
    return _escaped(text, lambda character: not character.isprintable())


def _steers(character: str) -> bool:
    is_control = character < " " or "\x7f" <= character <= "\x9f"
    is_surrogate = 0xD800 <= ord(character) <= 0xDFFF
    return is_control or is_surrogate or character in _REORDERING


def _escaped(text: str, needs_escape: Callable[[str], bool]) -> str:
    if text.isprintable():
        return text
    return "".join(repr(one)[1:-1] if needs_escape(one) else one for one in text)


def for_matplotlib(text: str) -> str:
    """Matplotlib would read what lies between two dollar signs as a formula."""
    return visible(text).replace("$", r"\$")


def for_spreadsheet(text: str) -> str:
    """A spreadsheet would run some texts as formulas, unless an apostrophe comes first."""
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text


def shortened(text: str, width: int) -> str:
    """``text``, with its end cut off if it is longer than ``width``."""
    return text if len(text) <= width else f"{text[: width - 3]}..."


def shortened_in_middle(text: str, longest: int, each_end: int, gap: str = " ... ") -> str:
    """``text``, or just its two ends if it is longer than ``longest``."""
    return text if len(text) <= longest else f"{text[:each_end]}{gap}{text[-each_end:]}"
