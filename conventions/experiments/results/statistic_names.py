"""Checks the name of a statistic that the user asks for, and says what to write instead."""

import re
from collections.abc import Iterable
from typing import Any

from conventions.description import Description
from conventions.errors import ModelError, brief, did_you_mean


def check_statistic(name: Any, known: Iterable[str]) -> None:
    """Refuse a name that is not one of the ``known`` numbers."""
    names = list(known)
    if name in names:
        return
    if parts := [other for other in names if other.startswith(f"{name}.")]:
        raise ModelError(f"The statistic '{name}' has several parts. {did_you_mean('', parts)}")
    raise ModelError(f"No statistic {brief(name)} is a number. {did_you_mean(name, names)}")


def chosen_statistics(chosen: str | Iterable[str] | None, known: list[str]) -> list[str]:
    if not known:
        raise ModelError("The model has no statistic that is a number.")
    names = [chosen] if isinstance(chosen, str) else list(dict.fromkeys(chosen or known))
    for name in names:
        check_statistic(name, known)
    return names


def check_declared(name: Any, description: Description) -> None:
    """Refuse, before anything runs, a name that is not a statistic or a part of one."""
    refuse_component(name, description)
    declared = [entry.name for entry in description.statistics]
    if not isinstance(name, str) or name.partition(".")[0] not in declared:
        raise ModelError(
            f"The model has no statistic {brief(name)}. {did_you_mean(name, declared)}"
        )


def refuse_component(name: Any, description: Description) -> None:
    """Refuse a name such as ``rooms.mean_wait``, which reaches into a component."""
    first, *rest = re.split(r"[.\[]", str(name))
    is_component = any(entry.name == first for entry in description.components)
    if rest and is_component and all(entry.name != first for entry in description.statistics):
        own = re.sub(r"\W+", "_", name).strip("_")
        raise ModelError(
            f"{brief(name)} belongs to the component '{first}', and a batch keeps only the top "
            f"model's statistics. In {description.name}, declare {own}: float = statistic(), "
            f"copy it in finalize with self.{own} = self.{name}, and run the study again."
        )
