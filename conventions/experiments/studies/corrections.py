"""The wrong statistics and designs of earlier releases, as far as a store shows signs of them.

Such a fault may spoil only a few runs, which a sample would miss.
"""

from numbers import Real

from conventions.experiments.studies.study import Study

_BOOL_TYPES = ("bool", "bool | None", "None | bool", "typing.Optional[bool]")
# A store of 0.1.0 names every library class that its model can reach.
_WRONG_IN_FIRST_RELEASE = [
    {"ImpatientStation", "a warm-up"},
    {"ImpatientStation", "PreemptiveStation"},
    {"StaffedStation", "UnreliableStation"},
    {"StaffedStation", "Line"},
]


def corrected_since(stored: Study) -> list[str]:
    """A sentence for each correction that may concern the stored runs."""
    used = _used_in_first_release(stored)
    return [
        f"Statistics of {' with '.join(sorted(parts))} have been corrected. See Upgrading in the "
        "manual."
        for parts in _WRONG_IN_FIRST_RELEASE
        if parts <= used
    ]


def notes_on_corrections(stored: Study) -> list[str]:
    used = _used_in_first_release(stored)
    # A Line reaches ImpatientStation whatever it holds, and does not report the share concerned.
    used -= {"a warm-up"} if "Line" in used else set()
    if not any(parts <= used for parts in _WRONG_IN_FIRST_RELEASE):
        return []
    return [
        "Release 0.1.0 made these runs, and statistics of stations that the model may use have "
        "been corrected since. To see whether any number here changes, run conventions verify "
        "--all on the store."
    ]


def has_runs_without_notes(study: Study) -> bool:
    return any(each.get("conventions") == "0.1.0" for each in study.earlier_versions)


def reads_values_differently(stored: Study) -> bool:
    """Whether a scenario's own values may have been misread, which would spoil all of its runs."""
    return "ReplaySource" in _used_in_first_release(stored)


def bools_given_numbers(study: Study) -> dict[str, float]:
    """Each ``bool`` parameter that scenarios give a number other than 0 and 1, with the first."""
    found = {}
    for entry in study.description.parameters:
        if entry.type in _BOOL_TYPES and entry.name in study.swept:
            numbers = [
                (given, values[entry.name])
                for values, overrides in zip(study.scenarios, study.overrides, strict=True)
                if isinstance(given := overrides.get(entry.name), Real) and given not in (0, 1)
            ]
            # A converter may make False of some, and then they are meant.
            if numbers and all(converted for _, converted in numbers):
                found[entry.name] = float(numbers[0][0])
    return found


def is_from_first_release(stored: Study) -> bool:
    return stored.versions.get("conventions") == "0.1.0"


def _used_in_first_release(stored: Study) -> set[str]:
    if not is_from_first_release(stored):
        return set()
    return {*stored.sources, *["a warm-up"] * bool(stored.settings["warmup"])}
