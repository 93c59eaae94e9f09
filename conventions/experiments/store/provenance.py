"""What a store records of where its numbers came from, and what has changed since."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import attrs

from conventions.basics.text import shortened
from conventions.data.encoding import Described, encode, to_json
from conventions.data.to_text import as_code
from conventions.declaring.model import Model
from conventions.experiments.studies.study import Study
from conventions.experiments.user_code.digests import Digest, digest_of
from conventions.experiments.user_code.fingerprints import Fingerprint

# These can make a run fail, but never change its numbers.
_CHECKS = ("strict", "zero_delay_limit")
_MOST_SEARCHED = 1000
LONGEST_TEXT = 1000


class Encoder:
    """Encodes parameter values, with a hash in place of each that is not plain data."""

    def __init__(self) -> None:
        self.definitions: dict[str, str] = {}
        self._originals: dict[int, tuple[Any, Described]] = {}

    def described(self, value: Any) -> Described:
        if id(value) not in self._originals:
            found = Fingerprint(value)
            self.definitions = _texts(found.definitions) | self.definitions
            stand_in = Described(shortened(as_code(value), LONGEST_TEXT), str(found.digest))
            self._originals[id(value)] = (value, stand_in)
        return self._originals[id(value)][1]

    def objects(self) -> list[Any]:
        """The different values that have been given a hash, in order."""
        return list({stand_in: value for value, stand_in in self._originals.values()}.values())

    def text(self, value: Any) -> str:
        return to_json(encode(value, self.described))

    def named(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: encode(value, self.described) for name, value in values.items()}

    def identities(self, study: Study) -> list[str]:
        """For each scenario, a hash of all its parameter values, whichever of them are swept."""
        fixed = {name: digest_of(self.text(value)) for name, value in study.fixed.items()}
        identities = []
        for scenario in study.scenarios:
            swept = {name: digest_of(self.text(value)) for name, value in scenario.items()}
            identities.append(digest_of(to_json(sorted((fixed | swept).items()))))
        return identities


@attrs.frozen
class Provenance:
    """A study as it stands now, ready to store or to hold against a stored one."""

    study: Study
    identities: list[str]
    model_class: type[Model]
    encoder: Encoder

    @staticmethod
    def of(study: Study, model_class: type[Model]) -> "Provenance":
        encoder = Encoder()
        identities = encoder.identities(study)
        own = _texts(Fingerprint(model_class).definitions)
        files = file_digests(file_names([study.fixed, study.scenarios]))
        study = attrs.evolve(study, sources=encoder.definitions | own, files=files)
        return Provenance(study, identities, model_class, encoder)


def _texts(digests: Mapping[str, Digest]) -> dict[str, str]:
    return {name: str(digest) for name, digest in digests.items()}


def held_values(study: Study) -> dict[str, Any]:
    """The parts of a study that may hold any kind of object."""
    names = ("fixed", "scenarios", "given", "overrides", "settings")
    return {name: getattr(study, name) for name in names}


def file_names(values: Iterable[Any]) -> set[str]:
    """Whatever could name a file among the values, or in their lists and dicts."""
    names = set()
    for value in values:
        if isinstance(value, PurePath) or (isinstance(value, str) and "." in value):
            names.add(PurePath(value).as_posix())
        elif isinstance(value, list | tuple | dict):
            names |= file_names(value.values() if isinstance(value, dict) else value)
    return names


def file_digests(names: Iterable[str]) -> dict[str, str]:
    """The hash of each file's content, or "" if it is not a file that can be read."""
    digests = dict.fromkeys(sorted(names), "")
    for name in filter(os.path.isfile, digests):
        with suppress(OSError), open(name, "rb") as file:
            digests[name] = hashlib.file_digest(file, "sha256").hexdigest()[:32]
    return digests


def changed_model(stored: Study, model_class: type) -> list[str]:
    old, new = stored.description.name, model_class.__name__
    return [] if old == new else [f"The model was {old} and is now {new}."]


def changed_files(stored: Study) -> list[str]:
    """The names of the files whose content is not what it was."""
    now = file_digests(name for name, digest in stored.files.items() if digest)
    return [name for name in now if now[name] != stored.files[name]]


def changed_data(stored: Study) -> list[str]:
    return list(map(file_change, changed_files(stored)))


def file_change(name: str) -> str:
    if os.path.exists(name):
        return f"The file {name} has changed."
    return f"The file {name} is not there, as seen from {os.getcwd()}."


def changed_settings(stored: Study, now: Provenance) -> list[str]:
    before, after = (
        {name: value for name, value in study.settings.items() if name not in _CHECKS}
        | {"keep": study.keep or None}
        for study in (stored, now.study)
    )
    return _changed_values(before, after, now.encoder)


def lost_scenario(stored: Study, scenario: int, now: Provenance) -> list[str]:
    """Why a stored scenario is none of the present ones."""
    before = stored.fixed | stored.scenarios[scenario]
    swept = [name for name in now.study.swept if name in before]
    for values in now.study.scenarios[:_MOST_SEARCHED]:
        # If one looks like it, the difference lies in a fixed value, a type or a function's code.
        if all(_reads_alike(before[name], values[name]) for name in swept):
            return _changed_values(before, now.study.fixed | values, now.encoder)
    label = ", ".join(f"{name}={_shown(before[name])}" for name in swept)
    return [f"The scenario with {label} is no longer in the study."]


def _reads_alike(old: Any, new: Any) -> bool:
    are_numbers = isinstance(old, int | float) and isinstance(new, int | float)
    return bool(old == new) if are_numbers else as_code(old) == as_code(new)


def _changed_values(before: dict[str, Any], after: dict[str, Any], encoder: Encoder) -> list[str]:
    changes = []
    for name in before | after:
        old, new = before.get(name), after.get(name)
        if encoder.text(old) == encoder.text(new):
            continue
        if _shown(old) == _shown(new):
            changes.append(f"The code or data in {name}={_shown(old)} has changed.")
        else:
            changes.append(f"{name} was {_shown(old)} and is now {_shown(new)}.")
    return changes


def _shown(value: Any) -> str:
    return shortened(as_code(value), 60)
