"""Reads a study file, which writes a study down in TOML."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

from conventions.data.from_text.parameters import Parameters
from conventions.data.from_text.values import PointOrThousands, plain_name, value_of
from conventions.data.toml_files import read_toml
from conventions.declaring.model import Model
from conventions.errors import ModelError, brief, did_you_mean
from conventions.experiments.files.scenario_files import scenarios_and_notes
from conventions.experiments.files.study_request import StudyRequest
from conventions.experiments.results.samples import flattened
from conventions.experiments.studies.keep_patterns import checked_keep
from conventions.experiments.studies.scenario_names import name_headings, with_name
from conventions.experiments.studies.size_limits import limited
from conventions.experiments.user_code.loading import load_model

SETTINGS: dict[str, Any] = {
    "until": float,
    "seed": int,
    "warmup": float,
    "resolution": float | Fraction,
    "every": float | Fraction,
    "period": float | Fraction,
    "strict": bool,
    "zero_delay_limit": int,
    "replications": int,
    "max_replications": int,
    "timeout": float,
}
# These may be written as fractions, such as 1/60.
LENGTHS = ("resolution", "every", "period")
TABLES = ("parameters", "sweep", "ranges", "precision")
KEYS = ("model", *SETTINGS, "keep", "event_log", "scenarios", "sheet", "design", "samples", *TABLES)


def setting(name: str, given: Any) -> Any:
    """One of the SETTINGS, from text or a TOML value."""
    is_fraction = name in LENGTHS and isinstance(given, str)
    value = value_of(name, given, Fraction if is_fraction else SETTINGS[name])
    # So that a message about it quotes 0, and not Fraction(0, 1).
    return int(value) if is_fraction and value.denominator == 1 else value


def read_study(path: Path) -> StudyRequest:
    document = read_toml(path)
    with _within(str(path)):
        keys = _checked_keys(document)
        model_class = load_model(_portable(keys["model"]), path.parent)
    parameters = Parameters(model_class)
    with _within(f"{path}, [parameters]"):
        fixed = parameters.values(_entries(keys, "parameters", parameters))
    with _within(f"{path}, [sweep]"):
        sweep = parameters.sweeps(map(_swept, _entries(keys, "sweep", parameters)))
    with _within(f"{path}, [ranges]"):
        ranges = parameters.ranges(_entries(keys, "ranges", parameters))
    with _within(str(path)):
        for name in fixed:
            if name in sweep or name in ranges:
                raise ModelError(f"'{name}' is both fixed in [parameters] and varied. Keep one.")
        settings = {name: setting(name, keys[name]) for name in SETTINGS if name in keys}
        if "keep" in keys:
            settings["keep"] = checked_keep(keys["keep"])
        event_log = _event_log(keys["event_log"], path) if "event_log" in keys else None
        if "precision" in keys:
            # TOML reads wait.mean = 0.1 as a table inside a table.
            settings["precision"] = {
                name: float(width) if isinstance(width, PointOrThousands) else width
                for name, width in flattened(keys["precision"]).items()
            }
        design = value_of(
            "design", keys.get("design", "latin_hypercube"), Literal["latin_hypercube", "sobol"]
        )
        samples = value_of("samples", keys["samples"], int) if "samples" in keys else None
    listed, notes = _listed(keys, path, model_class)
    return StudyRequest(
        model_class, fixed, settings, listed, sweep, ranges, design, samples, notes, event_log
    )


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from error.__cause__


def _checked_keys(document: dict[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for written, value in document.items():
        key = plain_name(written)
        if key not in KEYS:
            raise ModelError(
                f"{brief(written)} is not a key of a study. {did_you_mean(key, KEYS)}\n"
                "A model's parameters go under [parameters] or [sweep]."
            )
        if key in keys:
            raise ModelError(f"'{key}' is given twice. Keep one.")
        if key in TABLES and not isinstance(value, dict):
            raise ModelError(f"Write [{key}] on a line of its own, with name = value below it.")
        keys[key] = value
    if not isinstance(keys.get("model"), str):
        raise ModelError('Name the model at the top, as in model = "bakery.py:Bakery".')
    for key, needed in [
        ("design", "ranges"),
        ("samples", "ranges"),
        ("sheet", "scenarios"),
        ("max_replications", "precision"),
    ]:
        if key in keys and not keys.get(needed):
            raise ModelError(f"'{key}' has no effect without '{needed}'. Add that, or remove it.")
    return keys


def _portable(written: str) -> str:
    """A path that may have been written on Windows."""
    if any(letter < " " for letter in written):
        raise ModelError(
            f"{brief(str(written))} holds an escape. Write paths with forward slashes."
        )
    return written.strip().replace("\\", "/")


def _event_log(given: Any, study_file: Path) -> Path:
    if not (isinstance(given, str) and given.strip()):
        raise ModelError('event_log is the name of a file, as in event_log = "events.csv".')
    return study_file.parent / _portable(given)


def _entries(keys: dict[str, Any], table: str, parameters: Parameters) -> list[tuple[str, Any]]:
    entries = list(keys.get(table, {}).items())
    for name, _ in entries:
        if plain_name(name) in KEYS and not parameters.find(name):
            raise ModelError(f"'{name}' belongs to the study. Move it above the first [table].")
    return entries


def _swept(entry: tuple[str, Any]) -> tuple[str, list[Any]]:
    name, values = entry
    if not isinstance(values, list) or not values:
        raise ModelError(
            f"{name} needs a list of values to try, such as [1, 2], but got {brief(values)}. "
            "A single fixed value goes under [parameters]."
        )
    return name, limited(values)


def _listed(
    keys: dict[str, Any], path: Path, model_class: type[Model]
) -> tuple[list[dict[str, Any]], list[str]]:
    given = keys.get("scenarios")
    if given is None:
        return [], []
    if isinstance(given, str):
        sheet = str(keys["sheet"]) if "sheet" in keys else None
        return scenarios_and_notes(path.parent / _portable(given), model_class, sheet)
    if not (isinstance(given, list) and given and all(isinstance(each, dict) for each in given)):
        raise ModelError(
            f'{path}: write scenarios = "cases.csv", or a [[scenarios]] table for each scenario.'
        )
    parameters, listed = Parameters(model_class), []
    for number, scenario in enumerate(limited(given)):
        with _within(f"{path}, scenario {number}"):
            keys_of_name = name_headings(key for key in scenario if not parameters.find(key))
            name = scenario.pop(keys_of_name[0]) if keys_of_name else ""
            if not isinstance(name, str):
                raise ModelError(f'Put the name in quotation marks: {keys_of_name[0]} = "Today".')
            listed.append(with_name(parameters.values(scenario.items()), str(name)))
    return listed, []
