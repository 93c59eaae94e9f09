"""Turns MODEL and the options beside it into something to run. Import this inside a command."""

import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import attrs

from conventions.cli.output import say
from conventions.data.from_text.parameters import Parameters
from conventions.declaring.model import Model
from conventions.errors import ModelError, brief
from conventions.experiments.files.scenario_files import scenarios_and_notes
from conventions.experiments.files.study_files import LENGTHS, read_study, setting
from conventions.experiments.files.study_request import StudyRequest
from conventions.experiments.user_code.loading import load_model

_OF_A_RUN = ("until", "seed", "warmup", "resolution", "strict", "zero_delay_limit")


def request_for(
    model: str,
    assignments: Iterable[str] | None = None,
    *,
    sweeps: Iterable[str] | None = None,
    ranges: Iterable[str] | None = None,
    scenarios: Path | None = None,
    sheet: str | None = None,
    **settings: Any,
) -> StudyRequest:
    """The model or the study file, overridden by the options. One that is None was not given."""
    # What the user's file prints as it loads must not get into JSON or a diagram.
    with redirect_stdout(sys.stderr):
        is_study = model.lower().endswith(".toml")
        request = read_study(Path(model)) if is_study else StudyRequest(load_model(model))
    parameters = Parameters(request.model_class)
    assigned = pairs("--set", assignments)
    for name, text in assigned:
        if name in settings and not parameters.find(name):
            option = name.replace("_", "-")
            raise ModelError(f"'{name}' is not a parameter of the model. Write --{option} {text}.")
    fixed = parameters.values(assigned)
    swept = parameters.sweeps(pairs("--sweep", sweeps))
    ranged = parameters.ranges(pairs("--range", ranges))
    if sheet is not None and scenarios is None:
        raise ModelError('--sheet needs --scenarios. In a study file, write sheet = "name".')
    listed, notes = request.listed, request.notes
    if scenarios is not None:
        listed, notes = scenarios_and_notes(scenarios, request.model_class, sheet)
    for note in notes:
        say(f"Note: {note}", style="yellow", stderr=True)
    for name in fixed:
        if name in swept or name in ranged or any(name in scenario for scenario in listed):
            raise ModelError(f"'{name}' is both fixed by --set and varied. Keep one.")
    for name in LENGTHS:
        if settings.get(name) is not None:
            settings[name] = setting(name, settings[name])

    def kept(from_file: dict[str, Any]) -> dict[str, Any]:
        replaced = fixed.keys() | swept.keys() | ranged.keys()
        return {name: value for name, value in from_file.items() if name not in replaced}

    return attrs.evolve(
        request,
        parameters=kept(request.parameters) | fixed,
        settings=request.settings | given(settings),
        listed=listed,
        notes=notes,
        sweep=kept(request.sweep) | swept,
        ranges=kept(request.ranges) | ranged,
    )


def one_run(
    model: str, assignments: Iterable[str] | None = None, **settings: Any
) -> tuple[Model, dict[str, Any]]:
    """The recipe and the keyword arguments of ``simulate``, for a command that makes one run."""
    replication = settings.pop("replication", None)
    request = request_for(model, assignments, **settings)
    return recipe_of(request), run_settings(request, replication)


def run_settings(request: StudyRequest, replication: int | None) -> dict[str, Any]:
    """The keyword arguments of ``simulate`` that were set."""
    of_run = {name: value for name, value in request.settings.items() if name in _OF_A_RUN}
    return of_run | given({"replication": replication})


def recipe_of(request: StudyRequest) -> Model:
    first, *others = request.scenarios()
    if others:
        raise ModelError(
            f"This makes one run, but there are {len(others) + 1:,} scenarios. "
            f"Pick one by giving --set a value for: {', '.join(first | others[0])}."
            + (" Name the model itself in place of the study file." if request.listed else "")
        )
    return request.model_class(**request.parameters | first)


def search_arguments(request: StudyRequest, command: str) -> dict[str, Any]:
    """The keyword arguments that sensitivity and optimize share."""
    if request.sweep or request.listed:
        names = ", ".join(request.sweep or request.listed[0])
        raise ModelError(
            f"{command} picks its own scenarios, but the study also varies {names}. "
            "Give those a --range, or fix them with --set."
        )
    if "precision" in request.settings:
        raise ModelError(f"{command} uses a fixed number of replications. Remove [precision].")
    if not request.ranges:
        raise ModelError(
            "Say which parameters to vary: --range rate=5..15, or [ranges] in a study file."
        )
    return {"ranges": request.ranges, "parameters": request.parameters, **request.settings}


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user gave."""
    return {
        name: value for name, value in options.items() if value is not None and value is not False
    }


def pairs(option: str, texts: Iterable[str] | None) -> list[tuple[str, str]]:
    """Each NAME=VALUE given to an option, as ``(name, value)``."""
    found = []
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (equals and name.strip()):
            raise ModelError(f"Write {option} NAME=VALUE, with no spaces, not {brief(text)}.")
        found.append((name.strip(), value))
    return found
