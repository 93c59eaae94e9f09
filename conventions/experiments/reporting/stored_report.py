"""Tells a store's report.html from a page of the user's, which must not be overwritten.

A report ends with a digest of itself, so one that has been edited is known, and is kept.
"""

import hashlib
import itertools
import logging
from pathlib import Path

REPORT_NAME = "report.html"
# Only our reports have these, and every release's has them.
_SIGNS = (b": simulation results</title>", b'<section id="reproduce">')


def with_digest(page: bytes) -> bytes:
    return page + f"\n<!-- {hashlib.sha256(page).hexdigest()} -->\n".encode()


def has_report(folder: Path) -> bool:
    """Whether report.html is a report, edited or not, rather than some other page or absent."""
    page = _page_in(folder)
    return all(sign in page for sign in _SIGNS)


def keep_users_page(folder: Path) -> None:
    """Give report.html another name, unless it is a report that is just as it was written."""
    path, page = folder / REPORT_NAME, _page_in(folder)
    if path.is_file() and page != with_digest(page.rpartition(b"\n<!-- ")[0]):
        names = (folder / f"report.earlier-{number}.html" for number in itertools.count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        logging.getLogger("conventions").warning(
            "%s may hold work of your own, so it is kept as %s.", path, kept.name
        )


def _page_in(folder: Path) -> bytes:
    try:
        return (folder / REPORT_NAME).read_bytes()
    except OSError:
        return b""
