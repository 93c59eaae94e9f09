"""Study files: an experiment written in TOML."""

import itertools
import math
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

import attrs

from conventions.data.from_text.numbers import has_point_or_thousands
from conventions.data.from_text.parameters import Parameters
from conventions.data.from_text.values import PointOrThousands, Quoted, plain_name, value_of
from conventions.data.tables import text_files as table_files
from conventions.declaring.model import Model
from conventions.errors import ModelError, brief, did_you_mean
from conventions.experiments.experiment import Experiment
from conventions.experiments.files.scenario_files import scenarios_and_notes
from conventions.experiments.results.intervals import flattened
from conventions.experiments.studies import designs
from conventions.experiments.studies.scenario_names import name_headings, name_of, with_name
from conventions.experiments.user_code.loading import load_model

SETTINGS: dict[str, Any] = {
    "until": float,
    "seed": int,
    "warmup": float,
    "resolution": float | Fraction,
    "strict": bool,
    "zero_delay_limit": int,
    "replications": int,
    "max_replications": int,
    "timeout": float,
}
TABLES = ("parameters", "sweep", "ranges", "precision")
KEYS = ("model", *SETTINGS, "scenarios", "sheet", "design", "samples", *TABLES)


@attrs.frozen
class Request:
    """What a study file or a command line asks for, before it is checked as an Experiment."""

    model_class: type[Model]
    parameters: dict[str, Any] = attrs.Factory(dict)
    settings: dict[str, Any] = attrs.Factory(dict)
    """Keyword arguments of Experiment."""
    listed: list[dict[str, Any]] = attrs.Factory(list)
    sweep: dict[str, list[Any]] = attrs.Factory(dict)
    ranges: dict[str, Any] = attrs.Factory(dict)
    design: str = "latin_hypercube"
    samples: int | None = None
    notes: list[str] = attrs.Factory(list)
    """About the file from which ``listed`` came."""

    def scenarios(self) -> list[dict[str, Any]]:
        """Every listed scenario, with every sample, with every combination of the sweep."""
        factors = [self.listed or [{}], self._sampled(), designs.grid(**self.sweep)]
        listed_names = {name for scenario in self.listed for name in scenario}
        for name in (*self.sweep, *self.ranges):
            if name in listed_names or (name in self.sweep and name in self.ranges):
                raise ModelError(f"The parameter '{name}' is varied in two ways. Keep one.")
        given = listed_names.union(self.parameters, self.sweep, self.ranges)
        for name, entry in Parameters(self.model_class).entries.items():
            if not entry.has_value and name not in given:
                raise ModelError(
                    f"{self.model_class.__name__} needs a value for its parameter '{name}'. "
                    f"Give it with --set {name}=..., or under [parameters] in a study file."
                )
        designs.check_size(math.prod(map(len, factors)))
        return [
            with_name(first | second | third, name_of(first))
            for first, second, third in itertools.product(*factors)
        ]

    def experiment(self) -> Experiment:
        return Experiment(
            self.model_class, self.scenarios(), parameters=self.parameters, **self.settings
        )

    def _sampled(self) -> list[dict[str, Any]]:
        if not self.ranges:
            return [{}]
        if self.samples is None:
            raise ModelError(
                "Say how many scenarios to draw from [ranges]: put samples = 64, or another "
                "number, at the top of the study file."
            )
        draw = designs.sobol if self.design == "sobol" else designs.latin_hypercube
        return draw(self.ranges, self.samples, self.settings.get("seed", 0))


def setting(name: str, given: Any) -> Any:
    """One of the SETTINGS, from text or a TOML value."""
    is_fraction = name == "resolution" and isinstance(given, str)
    return value_of(name, given, Fraction if is_fraction else SETTINGS[name])


def read_study(path: Path) -> Request:
    document = _document(path)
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
    return Request(model_class, fixed, settings, listed, sweep, ranges, design, samples, notes)


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from error.__cause__


def _document(path: Path) -> dict[str, Any]:
    text, assumed = table_files.decode(table_files.file_bytes(path), path)
    # Copying from a web page or a word processor indents with spaces that TOML does not know.
    text = re.sub(r"(?m)^\xa0[\xa0 ]*|\xa0+(?= *=)|(?<==)\xa0+|\xa0+$", " ", text)
    try:
        document: dict[str, Any] = _marked(tomllib.loads(text, parse_float=_float), path, assumed)
    except tomllib.TOMLDecodeError as error:
        advice = _advice(text, error)
        if assumed and not advice.isascii():
            advice += "\nThe file is not in UTF-8, so that line may be misread. Save it as UTF-8."
        raise ModelError(f"{path} is not valid TOML: {error}{advice}") from None
    except (RecursionError, ValueError):
        raise ModelError(f"{path} has lists nested too deeply, or a number too long.") from None
    return document


def _float(written: str) -> float:
    return PointOrThousands(written) if has_point_or_thousands(written) else float(written)


def _advice(text: str, error: Exception) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = (text.split("\n")[int(found[1]) - 1] if found else text.rstrip().split("\n")[-1]).strip()
    causes = [
        ("[“”‘’„]", 'Use straight quotation marks: "like this".'),
        (r'"[^"]*\\', "Write paths with forward slashes."),
        (r"= *\[? *(\d\d?:|0\d\.)\d\d", 'Write a time of day in quotation marks: "08:30".'),
        (r"[=\[,] *\d{1,3}(,0\d\d|\.\d{3}\.)", "Write numbers with no grouping: 1000000."),
        (r"= *-?\d+,\d+$", "Write a decimal point, or square brackets around a list."),
        (r"[=\[,] *-?\.\d", "Put a 0 before the decimal point."),
        (r"= *\[? *(True|False)\b", "Write true and false in lower case."),
        (
            r"= *\[? *([A-Za-z]|[\d.]+ *[%/]|[\d.]+\.\.)",
            'Put text in quotation marks: "like this".',
        ),
        (r"^\w+ *:", "Write key = value."),
    ]
    advice = next((advice for pattern, advice in causes if re.search(pattern, line)), "")
    return f"\n    {line[:200]}\n{advice}".rstrip()


def _marked(value: Any, path: Path, code_page_assumed: bool) -> Any:
    """``value`` with each string marked as having been in quotes."""
    if isinstance(value, dict):
        return {key: _marked(item, path, code_page_assumed) for key, item in value.items()}
    if isinstance(value, list):
        return [_marked(item, path, code_page_assumed) for item in value]
    if not isinstance(value, str):
        return value
    if code_page_assumed and table_files.depends_on_code_page(value):
        raise ModelError(f"{path}: {brief(value)} may be misread. Save the file as UTF-8.")
    return Quoted(value)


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
    return name, designs.limited(values)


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
    for number, scenario in enumerate(designs.limited(given)):
        with _within(f"{path}, scenario {number}"):
            keys_of_name = name_headings(key for key in scenario if not parameters.find(key))
            name = scenario.pop(keys_of_name[0]) if keys_of_name else ""
            if not isinstance(name, str):
                raise ModelError(f'Put the name in quotation marks: {keys_of_name[0]} = "Today".')
            listed.append(with_name(parameters.values(scenario.items()), str(name)))
    return listed, []
