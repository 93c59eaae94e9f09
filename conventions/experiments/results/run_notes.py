"""Notes on the runs of a batch: those that models left, each given once, and on doubtful input."""

from collections.abc import Container, Iterable

from conventions.basics.text import shortened
from conventions.data.wording import counted
from conventions.experiments.studies.corrections import bools_given_numbers
from conventions.experiments.studies.keep_patterns import matches
from conventions.experiments.studies.study import Study
from conventions.notes import Note

_MOST_NOTES = 20
_MOST_SCENARIOS = 8
_MOST_NAMES = 12
# In characters. The scenarios of a sample or a search have long labels.
_LONGEST_LIST = 120


def merged_notes(
    noted: Iterable[tuple[str, int, Note]], total: int, is_partial: bool = False
) -> list[str]:
    """``noted`` has the label of a scenario, a replication and a note, for ``total`` runs.

    The label is empty if the study has one scenario. ``is_partial`` says that some runs were
    made by a release that kept no notes.
    """
    found: dict[tuple[str, str], list[tuple[str, int, Note]]] = {}
    for label, replication, note in noted:
        found.setdefault((note.place, note.text), []).append((label, replication, note))
    notes = [_merged(runs, total) for runs in list(found.values())[:_MOST_NOTES]]
    if notes and is_partial:
        notes.append(
            "Release 0.1.0 made some of these runs and kept no notes, so the counts above are "
            "only of the later runs, and may be far too low."
        )
    if others := max(0, len(found) - _MOST_NOTES):
        notes.append(
            f"The runs have {counted(others, 'more note')}. A model should keep a note's text the "
            "same in every run, and give its figures as detail=."
        )
    return notes


def _merged(runs: list[tuple[str, int, Note]], total: int) -> str:
    label, replication, note = runs[0]
    text = f"{note.headline} This came up in {len(runs):,} of {counted(total, 'run')}"
    if label:
        labels = list(dict.fromkeys(label for label, _, _ in runs))
        text += f", in {counted(len(labels), 'scenario')} ({_first_few(labels)})"
    first = f"replication {replication}"
    if label:
        first += f" of {label if len(label) <= _LONGEST_LIST // 2 else 'the first of them'}"
    return f"{text}. In {first}: {note.detail}" if note.detail else f"{text}."


def _first_few(labels: list[str]) -> str:
    shown = labels[:_MOST_SCENARIOS]
    while len(shown) > 1 and len("; ".join(shown)) > _LONGEST_LIST:
        shown.pop()
    others = len(labels) - len(shown)
    return shortened("; ".join(shown), _LONGEST_LIST) + (f"; and {others:,} more" if others else "")


def warmup_notes(study: Study, numbers: Container[str]) -> list[str]:
    """A note if any of the statistics called ``numbers`` is a state variable's last value."""
    description = study.description
    plain = [
        entry.name
        for entry in description.statistics
        if entry in description.state_variables and entry.name in numbers and entry.type != "bool"
    ]
    plain += [
        name for name, one in study._legend.statistics.items() if one.is_state and name in numbers
    ]
    if not (plain and study.settings["warmup"]):
        return []
    return [
        f"The warm-up does not restart a plain state variable: {_first_names(plain)}. "
        "A count or a sum kept in one includes the warm-up; keep it in a Count or a Tally instead."
    ]


def _first_names(names: list[str]) -> str:
    others = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {others:,} more" if others > 0 else "")


def notes_on_keep(study: Study) -> list[str]:
    """A note for each pattern that could not be refused in advance, and then matched nothing."""
    legend = study._legend
    names = [*study._statistics, *legend.series]
    names += [f"{one.component}.{one.statistic}" for one in legend.statistics.values()]
    notes = [
        f"keep has {pattern!r}, which matched nothing in any run."
        for pattern in study.keep
        if not any(matches(pattern, name) for name in names)
    ]
    if "every" in study.settings and not legend.series and not notes:
        notes.append("every gave no series, which come from a Count, a Tally or a Level.")
    return notes


def notes_on_bools(study: Study) -> list[str]:
    return [
        f"{name} is declared as a bool, but scenarios give it numbers such as {number:.3g}, and "
        "every number but 0 counts as true. To sample it, give its range as [False, True]."
        for name, number in bools_given_numbers(study).items()
    ]
