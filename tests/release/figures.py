"""A run's results as named texts that keep every bit and type, and the files that hold them."""

import hashlib
from collections import Counter
from pathlib import Path

import numpy as np

from conventions import simulate
from library import Job, Ramp

RECORDED = Path(__file__).with_name("recorded")
CORRECTIONS = Path(__file__).with_name("corrections.tsv")
SETTINGS = ("plain", "warmup", "resolution", "both")
LONGEST_TEXT = 70
DITTO = "="


class Case:
    """A model, with the arguments of ``simulate``. It is run once in each of the SETTINGS."""

    def __init__(self, model, until=60, warmup=15, resolution=0.125, **arguments):
        self.model, self.warmup, self.resolution = model, warmup, resolution
        self.arguments = {"until": until, "seed": 7, "replication": 3, **arguments}

    def figures(self, setting, native=None):
        result = simulate(
            self.model,
            warmup=self.warmup if setting in ("warmup", "both") else 0,
            resolution=self.resolution if setting in ("resolution", "both") else None,
            keep_outputs=True,
            native=native,
            **self.arguments,
        )
        if native is not None:
            assert {reason is None for reason in result.native.values()} <= {native}, result.native
        counts = (result.internal_transitions, result.external_transitions)
        figures = {"(end)": text_of((result.time, result.reason, *counts))}
        figures["(outputs)"] = text_of(result.outputs)
        for name, value in [*result.statistics.items(), *result.components.items()]:
            figures.update(flattened(name, value))
        return figures


def flattened(name, value):
    """Each entry of a dict by name is a figure of its own, so that the dict may gain entries."""
    is_dict = isinstance(value, dict) and not isinstance(value, Counter)
    if is_dict and all(type(key) is str for key in value):
        yield name, type_name(value)
        for key, entry in value.items():
            yield from flattened(f"{name}.{key}", entry)
    else:
        yield name, text_of(value)


def type_name(value):
    """The nearest type that is not ours, since our own are private and may be renamed."""
    ours = ("conventions", "library")
    kind = next(base for base in type(value).__mro__ if not base.__module__.startswith(ours))
    has_dots = isinstance(value, dict) and value and hasattr(value, str(next(iter(value))))
    return kind.__name__ + ("+dots" if has_dots else "")


def text_of(value):
    text = full_text(value)
    if len(text) <= LONGEST_TEXT:
        return text
    return f"{type_name(value)}#{hashlib.sha256(text.encode()).hexdigest()[:10]}"


def full_text(value):
    if value is None or type(value) in (bool, int, float, str):
        return repr(value)
    if isinstance(value, np.ndarray | np.generic):
        parts = [str(value.dtype), value.tolist()]
    elif isinstance(value, Job):
        parts = [value.created, value.kind, value.priority, value.attributes]
        parts += [value.number, value.members]
    elif isinstance(value, Ramp):
        parts = [value.value, value.slope]
    else:
        parts = value.items() if isinstance(value, dict) else value
    name = "" if type(value) is tuple else type_name(value)
    return f"{name}({', '.join(map(full_text, parts))})"


def read_recorded(subject):
    """``{case: {setting: {figure: text}}}``. A dash is a figure that a setting lacks."""
    path = RECORDED / f"{subject}.tsv"
    cases = {}
    for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else ():
        if line.startswith("# "):
            case = cases[line[2:]] = {setting: {} for setting in SETTINGS}
        elif line:
            figure, *cells = line.split("\t")
            text = ""
            for setting, cell in zip(SETTINGS, cells, strict=True):
                text = text if cell == DITTO else cell
                if text != "-":
                    case[setting][figure] = text
    return cases


def record_new(subject, cases):
    """Append the cases that the subject's file lacks, and return their names."""
    recorded = read_recorded(subject)
    new = [name for name in cases if name not in recorded]
    for name in new:
        runs = [cases[name].figures(setting) for setting in SETTINGS]
        lines = [f"# {name}"]
        for figure in in_common_order(runs):
            texts = [run.get(figure, "-") for run in runs]
            cells = [DITTO if i and text == texts[i - 1] else text for i, text in enumerate(texts)]
            lines.append("\t".join([figure, *cells]))
        with open(RECORDED / f"{subject}.tsv", "a", encoding="utf-8", newline="\n") as file:
            file.write("\n".join(lines) + "\n\n")
    return new


def in_common_order(runs):
    names = []
    for run in runs:
        place = 0
        for name in run:
            if name not in names:
                names.insert(place, name)
            place = names.index(name) + 1
    return names


def read_corrections():
    """``{(case, setting, figure): (text, reason)}``."""
    lines = CORRECTIONS.read_text(encoding="utf-8").splitlines()[1:]
    rows = [line.split("\t") for line in lines if line]
    return {(case, setting, figure): (text, reason) for case, setting, figure, text, reason in rows}
