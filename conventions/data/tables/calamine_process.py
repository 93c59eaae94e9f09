"""A script that turns a workbook on standard input into pickled cells on standard output.

python-calamine sets memory aside for every cell up to the farthest, and ends the interpreter if
there is too little. So it gets a process of its own, which imports nothing of ours.
"""

import contextlib
import io
import pickle
import sys
from typing import Any


def _limit_memory(most_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _sheets(data: bytes, wanted: str | None) -> list[tuple[str, bool, Any]] | str:
    """Each sheet's name, whether it is visible, and its rows if wanted; or what is wrong."""
    import python_calamine as calamine

    sheets = []
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        for each in book.sheets_metadata:
            if each.typ != calamine.SheetTypeEnum.WorkSheet:
                continue
            is_visible, rows = each.visible == calamine.SheetVisibleEnum.Visible, []
            if is_visible if wanted is None else each.name.strip().casefold() == wanted:
                table = book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)
                rows = [_filled(cells) for cells in table]
            sheets.append((each.name, is_visible, rows))
    except calamine.CalamineError as error:
        return str(error)
    return sheets


def _filled(cells: list[Any]) -> dict[int, Any]:
    if cells.count("") == len(cells):
        return {}
    return {column: cell for column, cell in enumerate(cells) if cell != ""}


if __name__ == "__main__":
    data, wanted, most_bytes, sys.path = pickle.load(sys.stdin.buffer)
    _limit_memory(most_bytes)
    pickle.dump(_sheets(data, wanted), sys.stdout.buffer)
