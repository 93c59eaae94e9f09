"""Holds today's code and objects against the hashes that a store has of them."""

import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from conventions.basics.text import shortened
from conventions.data.encoding import Described, with_objects
from conventions.data.to_text import as_code
from conventions.declaring.model import parameter_values
from conventions.experiments.store.provenance import LONGEST_TEXT, Encoder, held_values
from conventions.experiments.studies.study import Study
from conventions.experiments.user_code.digests import Likeness, StoredDigest
from conventions.experiments.user_code.fingerprints import Fingerprint
from conventions.experiments.user_code.format_1_fingerprints import Format1Fingerprint

# Today's object for a value that a store only describes, and how alike the two are.
Matches = dict[Described, tuple[Any, Likeness]]


class Hashes:
    """The hashes of a stored study."""

    def __init__(self, stored: Study, encoder: Encoder) -> None:
        self._stored = stored
        self._encoder = encoder

    def definitions(self, value: Any) -> dict[str, Likeness]:
        """How each definition that ``value`` reaches compares with the stored one of its name."""
        sources = self._stored.sources
        return {
            name: StoredDigest.of(sources[name]).likeness(StoredDigest.of(str(digest)))
            for name, digest in Fingerprint(value).definitions.items()
            if name in sources
        }

    def matches(self, wanted: Iterable[Described], offered: Iterable[Any]) -> Matches:
        """Today's object for each wanted value that has one.

        Those that cannot be told apart are paired in the order of the two lists.
        """
        wanted, offered = list(dict.fromkeys(wanted)), list(offered)
        by_digest = {digest: value for value in offered for digest in self._digests(value)}
        found: Matches = {
            one: (by_digest[whole], Likeness.SAME)
            for one in wanted
            if (whole := StoredDigest.of(one.digest).whole) in by_digest
        }
        if len(found) == len(wanted):
            return found
        taken = {id(value) for value, _ in found.values()}
        alike: defaultdict[str | None, deque[Any]] = defaultdict(deque)
        for value in offered:
            if id(value) not in taken:
                alike[self._outline(value)].append(value)
        for one in wanted:
            values = alike[self._stored_outline(one)]
            if one not in found and values and self._upgrade_could_explain(one, values[0]):
                found[one] = (values.popleft(), Likeness.UNSURE)
        return found

    def _digests(self, value: Any) -> list[str]:
        return [self._digest(value).whole]

    def _digest(self, value: Any) -> StoredDigest:
        return StoredDigest.of(self._encoder.described(value).digest)

    def _outline(self, value: Any) -> str | None:
        """The part of a value that no upgrade changes."""
        return self._digest(value).written

    def _stored_outline(self, stored: Described) -> str:
        return StoredDigest.of(stored.digest).written

    def _upgrade_could_explain(self, stored: Described, value: Any) -> bool:
        return StoredDigest.of(stored.digest).likeness(self._digest(value)) is Likeness.UNSURE


class Format1Hashes(Hashes):
    """Those of a store in format 1, where a value that uses the library is known by its text."""

    def __init__(self, stored: Study, encoder: Encoder) -> None:
        super().__init__(stored, encoder)
        texts = {one.text for one in described_in(held_values(stored))}
        self._keywords = set(re.findall(r"(\w+)=", " ".join(texts)))

    def definitions(self, value: Any) -> dict[str, Likeness]:
        tries = [found.likeness for found in self._fingerprints(value, self._stored.sources)]
        return min(tries, key=lambda likeness: sorted(likeness.values(), reverse=True))

    def _fingerprints(self, value: Any, sources: Mapping[str, str]) -> Iterator[Format1Fingerprint]:
        return Format1Fingerprint.each(value, sources, self._stored.versions)

    def _digests(self, value: Any) -> list[str]:
        return [found.digest.whole for found in self._fingerprints(value, {})]

    def _outline(self, value: Any) -> str | None:
        found = next(self._fingerprints(value, {}))
        if found.is_exact:
            return None
        text = as_code(value)
        for model in found.models:
            text = text.replace(repr(model), self._without_new_parameters(model))
        return shortened(text, LONGEST_TEXT)

    def _without_new_parameters(self, model: Any) -> str:
        kept = [
            f"{name}={value!r}"
            for name, value in parameter_values(model).items()
            if name in self._keywords or name in model._given_
        ]
        return f"{type(model).__name__}({', '.join(kept)})"

    def _stored_outline(self, stored: Described) -> str:
        return stored.text

    def _upgrade_could_explain(self, stored: Described, value: Any) -> bool:
        return Likeness.CHANGED not in self.definitions(value).values()


def hashes_of(stored: Study, store_format: int, encoder: Encoder) -> Hashes:
    return (Format1Hashes if store_format == 1 else Hashes)(stored, encoder)


def changed_definitions(likeness: Mapping[str, Likeness]) -> list[str]:
    names = [name for name in likeness if likeness[name] is Likeness.CHANGED]
    return [f"The definition of {name} has changed." for name in names]


def described_in(value: Any) -> list[Described]:
    """The values inside ``value`` that a store only describes, in order."""
    found: list[Described] = []

    def note(one: Described) -> Described:
        found.append(one)
        return one

    with_objects(value, note)
    return found
