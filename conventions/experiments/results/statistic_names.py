"""Checks the name of a statistic that the user asks for, and says what to write instead."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from conventions.description import Description
from conventions.errors import ModelError, brief, did_you_mean
from conventions.experiments.studies.keep_patterns import is_picked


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


def check_declared(name: Any, description: Description, keep: Sequence[str]) -> None:
    """Refuse, before anything runs, a name that is not a statistic or a part of one.

    The name of a kept statistic passes, since only a built model can tell.
    """
    refuse_component(name, description, keep)
    if keep and reaches_into_component(name, description):
        return
    declared = [entry.name for entry in description.statistics]
    if not isinstance(name, str) or name.partition(".")[0] not in declared:
        raise ModelError(
            f"The model has no statistic {brief(name)}. {did_you_mean(name, declared)}"
        )


def reaches_into_component(name: Any, description: Description) -> bool:
    """Whether it is a name such as ``rooms.mean_wait``, and no part of a statistic."""
    if not isinstance(name, str):
        return False
    is_own = any(entry.name == name.partition(".")[0] for entry in description.statistics)
    first, *rest = re.split(r"[.\[]", name)
    components = ["component", *(entry.name for entry in description.components)]
    return bool(rest) and first in components and not is_own


def refuse_component(name: Any, description: Description, keep: Sequence[str]) -> None:
    """Refuse a name that reaches into a component, unless ``keep`` picks it or what holds it."""
    if not reaches_into_component(name, description):
        return
    wholes = [name[: cut.start()] for cut in re.finditer(r"\.|$", name)]
    if not any(is_picked(keep, w) or is_picked(keep, w.removeprefix("component.")) for w in wholes):
        first = re.split(r"[.\[]", name)[0]
        raise ModelError(
            f"{brief(name)} belongs to the component '{first}', and a batch has a component's "
            f"statistics only if the study keeps them. Give it keep={[*keep, name]}, or "
            f"--keep on the command line, and run it again."
        )
