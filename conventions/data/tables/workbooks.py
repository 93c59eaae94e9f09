"""Opens a workbook of any format as sheets of rows."""

import contextlib
import functools
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import attrs

from conventions.data.tables.calamine_sheets import calamine_sheets
from conventions.data.tables.cells import Sheet
from conventions.data.tables.xlsx_sheets import Xlsx
from conventions.errors import ModelError, did_you_mean

MAX_UNPACKED_BYTES = 200_000_000

_ZIP_START, _XLS_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# zipfile raises RuntimeError for a password, and for a kind of compression that it lacks.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ParseError, LookupError)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP_START, _XLS_START))


def read_sheets(
    data: bytes, path: Path, name: str | None, most_bytes: int | None = None
) -> list[Sheet]:
    """The named sheet, or each visible one."""
    wanted = None if name is None else name.strip().casefold()
    with _damage_reported(path):
        archive = (
            _archive(data, path, most_bytes or MAX_UNPACKED_BYTES)
            if data.startswith(_ZIP_START)
            else None
        )
        if archive and any(part.lower().endswith("workbook.xml") for part in archive.namelist()):
            sheets = Xlsx(archive).sheets()
        else:
            sheets = calamine_sheets(data, archive, path, wanted)
    chosen = [
        _reporting_damage(sheet, path)
        for sheet in sheets
        if (sheet.is_visible if wanted is None else sheet.name.strip().casefold() == wanted)
    ]
    if name is not None and not chosen:
        names = [sheet.name for sheet in sheets]
        raise ModelError(f"{path} has no sheet '{name}'. {did_you_mean(name, names)}")
    return chosen


def _archive(data: bytes, path: Path, most_bytes: int) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > most_bytes:
        raise ModelError(f"{path} unpacks to more than the limit of {most_bytes // 10**6:,} MB.")
    return archive


def _reporting_damage(sheet: Sheet, path: Path) -> Sheet:
    def guarded(read: Callable[..., Iterator[Any]], *arguments: Any) -> Iterator[Any]:
        with _damage_reported(path):
            yield from read(*arguments)

    return attrs.evolve(
        sheet,
        rows=functools.partial(guarded, sheet.rows),
        quick_rows=functools.partial(guarded, sheet.top_rows),
        quick_blocks=functools.partial(guarded, sheet.blocks),
    )


@contextlib.contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except ModelError:
        raise
    except (*_DAMAGE, ValueError) as error:
        raise ModelError(
            f"Cannot read {path} as a workbook ({str(error)[:200]}). "
            "Save it again as xlsx, with no password."
        ) from None
