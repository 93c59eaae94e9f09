"""A hash that tells the user's changes from those of an upgrade."""

import enum
import hashlib
from typing import Any, NamedTuple

import attrs

from conventions.data.encoding import to_json
from conventions.experiments.user_code.versions import version_of


def digest_of(content: str | bytes) -> str:
    data = content.encode("utf-8", "surrogatepass") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:32]


@attrs.frozen(eq=False)
class PackageInternals:
    """Content that only an installed package understands, and that an upgrade of it may change."""

    package: str
    content: Any


class Likeness(enum.IntEnum):
    """How something compares with what a store was made with. The greatest of several counts."""

    SAME = 0
    UNSURE = 1
    """It differs in a way that an upgrade could explain, so only making runs again can tell."""
    CHANGED = 2


class Digest(NamedTuple):
    written: str
    """The hash of what the user wrote, which no upgrade changes."""
    whole: str
    """The hash of that and of all PackageInternals."""
    packages: frozenset[str] = frozenset()
    """The packages of those internals."""

    def __str__(self) -> str:
        if not self.packages:
            return self.whole
        versions = [(package, version_of(package)) for package in sorted(self.packages)]
        return f"{self.written}.{self.whole}.{digest_of(to_json(versions))[:12]}"


class StoredDigest(NamedTuple):
    written: str
    whole: str
    versions: str

    @staticmethod
    def of(text: str) -> "StoredDigest":
        parts = text.split(".")
        return StoredDigest(*parts) if len(parts) == 3 else StoredDigest(text, text, "")

    def likeness(self, now: "StoredDigest") -> Likeness:
        if self.whole == now.whole:
            return Likeness.SAME
        is_explained = self.written == now.written and self.versions != now.versions
        return Likeness.UNSURE if is_explained else Likeness.CHANGED
