"""Lists of dicts that show as a table in a terminal and in a notebook."""

import html
from collections.abc import Iterable
from typing import Any

from conventions.basics.text import shortened, visible
from conventions.data.text_tables import aligned_lines
from conventions.data.to_text import as_text

_MOST_ROWS = 200


class Table(list[dict[str, Any]]):
    """A list of dicts, one for each row, as :meth:`Results.summary` and :func:`compare` return.

    Printing it gives a table, with any notes below. ``pandas.DataFrame(table)`` converts it.
    """

    notes: list[str]
    """What a reader of the table must know, such as that some runs failed."""

    def __init__(self, rows: Iterable[dict[str, Any]] = (), notes: Iterable[str] = ()) -> None:
        super().__init__(rows)
        self.notes = list(notes)

    def _cells(self) -> list[list[str]]:
        shown = self[:_MOST_ROWS]
        names = list(dict.fromkeys(name for row in shown for name in row))
        return [names, *([_cell(row.get(name, "")) for name in names] for row in shown)]

    def _footer(self) -> list[str]:
        more = [f"... and {len(self) - _MOST_ROWS:,} more rows."] if len(self) > _MOST_ROWS else []
        return [*more, *self.notes]

    def __str__(self) -> str:
        lines = aligned_lines([row for row in self._cells() if row])
        return "\n".join([*lines, *map(visible, self._footer())])

    def _repr_html_(self) -> str:
        def line(tag: str, cells: list[str]) -> str:
            inside = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)
            return f"<tr>{inside}</tr>"

        names, *rows = self._cells()
        body = "\n".join(line("td", row) for row in rows)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._footer())
        return f"<table><thead>{line('th', names)}</thead><tbody>{body}</tbody></table>{notes}"


def _cell(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else visible(shortened(as_text(value), 60))
