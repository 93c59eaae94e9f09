"""Finds the scenario that is meant as the baseline of a comparison."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any

from conventions.data.to_text import as_code
from conventions.errors import ModelError, brief, did_you_mean
from conventions.experiments.studies.study import Study

_MOST_LISTED = 12


def baseline_number(study: Study, baseline: Any) -> int:
    """``baseline`` is a scenario's number, its name, or a mapping of some of its values."""
    count = len(study.scenarios)
    if isinstance(baseline, str) and study.names:
        return _scenario_called(study, baseline)
    if isinstance(baseline, Mapping):
        return _scenario_with(study, baseline)
    if isinstance(baseline, Integral) and 0 <= int(baseline) < count:
        return int(baseline)
    raise ModelError(
        f"baseline must be a scenario's number, from 0 to {count - 1}, or a dict of its "
        f"parameter values, but got {brief(baseline)}."
    )


def _scenario_called(study: Study, name: str) -> int:
    matches = [number for number, other in enumerate(study.names) if other == name]
    if not matches:
        known = dict.fromkeys(filter(None, study.names))
        raise ModelError(f"No scenario is called {brief(name)}. {did_you_mean(name, known)}")
    if len(matches) > 1:
        raise ModelError(
            f"{len(matches)} scenarios are called {brief(name)}, and the baseline must be one. "
            f"Give its number:{_listed(study, matches)}"
        )
    return matches[0]


def _scenario_with(study: Study, wanted: Mapping[str, Any]) -> int:
    for name in wanted:
        if name not in study.parameters(0):
            raise ModelError(
                f"There is no parameter {brief(name)}. {did_you_mean(name, study.swept)}"
            )
    every = range(len(study.scenarios))

    def matching(agree: Callable[[Any, Any], bool]) -> list[int]:
        return [
            number
            for number in every
            if all(agree(study.parameters(number)[name], wanted[name]) for name in wanted)
        ]

    # Exactly first, as 1, 1.0 and True may be three scenarios.
    matches = matching(_is_written_alike) or matching(_is_equal)
    if len(matches) != 1:
        values = ", ".join(f"{name}={brief(value)}" for name, value in wanted.items())
        raise ModelError(
            f"{len(matches) or 'No'} scenarios have {values or 'these values'}, and the baseline "
            "must be one. Give more of its values, or its number:"
            + _listed(study, matches or every)
        )
    return matches[0]


def _is_written_alike(value: Any, wanted: Any) -> bool:
    return as_code(value) == as_code(wanted)


def _is_equal(value: Any, wanted: Any) -> bool:
    if isinstance(value, int | float) and isinstance(wanted, int | float):
        # So that 0.3 finds the 0.30000000000000004 of a computed range.
        return math.isclose(value, wanted, rel_tol=1e-14)
    if _is_written_alike(value, wanted):
        return True
    with suppress(ValueError):  # Arrays are not simply equal or unequal.
        return (value == wanted) is True
    return False


def _listed(study: Study, scenarios: Sequence[int]) -> str:
    return "".join(f"\n  {number}: {study.label(number)}" for number in scenarios[:_MOST_LISTED])
