"""The names that users give to scenarios. They label results, and never change them."""

from collections.abc import Iterable, Mapping
from typing import Any

from conventions.data.from_text.values import plain_name

# Best first.
NAME_HEADINGS = ("scenario_name", "name", "scenario", "case", "label")


class NamedScenario(dict[str, Any]):
    """A dict of parameter values like any other, which takes its name along into any list."""

    name = ""


def with_name(values: Mapping[str, Any], name: str) -> dict[str, Any]:
    if not name:
        return dict(values)
    scenario = NamedScenario(values)
    scenario.name = name
    return scenario


def name_of(scenario: Mapping[str, Any]) -> str:
    return scenario.name if isinstance(scenario, NamedScenario) else ""


def name_headings(headings: Iterable[str]) -> list[str]:
    """Those under which names could stand, best first."""
    found = [heading for heading in headings if plain_name(heading) in NAME_HEADINGS]
    return sorted(found, key=lambda heading: NAME_HEADINGS.index(plain_name(heading)))
