"""Matches the names, values and ranges that people write to a model's parameters."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from conventions.data.from_text.values import (
    NUMBER,
    alternatives,
    can_be_text,
    plain_name,
    split_values,
    value_of,
)
from conventions.declaring.model import Model
from conventions.description import describe
from conventions.distributions import Distribution
from conventions.errors import ModelError, brief, did_you_mean


class Parameters:
    """A model's parameters, as the targets of names and values that people write."""

    def __init__(self, model: Model | type[Model]) -> None:
        description = describe(model)
        self.model_name = description.name
        self.entries = {entry.name: entry for entry in description.parameters}
        self._declared = model._declared_

    def find(self, written: str) -> str | None:
        """The parameter that ``written`` names, whatever its letter case, spaces and hyphens."""
        if written in self.entries:
            return written
        matches = [name for name in self.entries if plain_name(name) == plain_name(written)]
        return matches[0] if len(matches) == 1 else None

    def name(self, written: str) -> str:
        if name := self.find(written):
            return name
        raise ModelError(
            f"{self.model_name} has no parameter {brief(written)}. "
            + did_you_mean(plain_name(written), self.entries)
        )

    def annotation(self, name: str) -> Any:
        entry = self.entries[name]
        if entry.type is None or isinstance(entry.type, str):
            return type(entry.value) if type(entry.value) in (str, bool) else Any
        return entry.type

    def value(self, name: str, given: Any) -> Any:
        """``given``, which is text or a value from a file, as the annotation of ``name`` asks."""
        annotation = self.annotation(name)
        if not can_be_text(annotation) and getattr(self._declared[name], "converter", None):
            annotation = Any
        return value_of(name, given, annotation)

    def values(self, given: Iterable[tuple[str, Any]]) -> dict[str, Any]:
        """Each ``(name, value)`` as written, by the parameter's real name."""
        return self._by_name(given, self.value)

    def sweeps(self, given: Iterable[tuple[str, Iterable[Any]]]) -> dict[str, list[Any]]:
        """Each list of values, or text with commas between them."""
        return self._by_name(given, self._sweep)

    def ranges(self, given: Iterable[tuple[str, Any]]) -> dict[str, Any]:
        """Each ``low..high``, distribution or list, in the form that latin_hypercube takes."""
        return self._by_name(given, self._range)

    def _listed(self, name: str, text: str) -> list[str]:
        try:
            return split_values(text, self.annotation(name))
        except ModelError as error:
            raise ModelError(f"{name}: {error}") from None

    def _sweep(self, name: str, given: Iterable[Any]) -> list[Any]:
        items = self._listed(name, given) if isinstance(given, str) else given
        return [self.value(name, item) for item in items]

    def _range(self, name: str, given: Any) -> Any:
        if isinstance(given, str) and (ends := re.fullmatch(r"([^,(]+?)\.\.([^,(]+)", given)):
            members = alternatives(self.annotation(name))
            kind = int if int in members and float not in members else float
            low, high = (value_of(name, end, kind) for end in ends.groups())
            if not -math.inf < low < high < math.inf:
                raise ModelError(f"The range of {name} must go from a lower to a higher number.")
            return range(low, high + 1) if kind is int else (low, high)
        items = self._listed(name, given) if isinstance(given, str) else given
        if isinstance(items, list) and len(items) == 1 and re.match(r"\w+\(", str(items[0])):
            return value_of(name, items[0], Distribution)
        if not isinstance(items, list) or len(items) < 2:
            raise ModelError(
                f"The range of {name} must be low..high, a distribution, or several values, "
                f"but got {brief(given)}."
            )
        if len(items) == 2 and all(NUMBER.fullmatch(str(item)) for item in items):
            low, high = items
            raise ModelError(
                f"The range of {name} is ambiguous. Write {low}..{high} for all between the two, "
                f"or Choice([{low}, {high}]) for those two alone."
            )
        return [self.value(name, item) for item in items]

    def _by_name(
        self, given: Iterable[tuple[str, Any]], read: Callable[[str, Any], Any]
    ) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for written, value in given:
            name = self.name(written)
            if name in found:
                raise ModelError(f"The parameter '{name}' is given twice. Keep one.")
            found[name] = read(name, value)
        return found
