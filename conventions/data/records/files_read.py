"""Which files of records have been read, so that a store can notice when one has changed."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

_DIGESTS: ContextVar[dict[str, str] | None] = ContextVar("files_read", default=None)


@contextlib.contextmanager
def files_read() -> Iterator[dict[str, str]]:
    """Gathers the hash of each file that is read within the block, under its name."""
    digests: dict[str, str] = {}
    token = _DIGESTS.set(digests)
    try:
        yield digests
    finally:
        _DIGESTS.reset(token)


def report_read(name: str, digest: str) -> None:
    if (digests := _DIGESTS.get()) is not None:
        digests[name] = digest
