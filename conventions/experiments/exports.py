"""Writes runs.csv and summary.csv, which depend on nothing but the results."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from conventions.errors import ConventionsError
from conventions.experiments.results import Results
from conventions.experiments.values import as_text, is_numpy_scalar, shortened

EXPORTS = ("runs.csv", "summary.csv")
_LONGEST_PARAMETER = 1000


def export(results: Results, folder: Path) -> None:
    def parameter_cell(value: Any) -> Any:
        cell = _cell(value)
        return shortened(cell, _LONGEST_PARAMETER) if isinstance(cell, str) else cell

    fixed = {name: parameter_cell(value) for name, value in results.study.fixed.items()}

    def parameters(scenario: int) -> dict[str, Any]:
        swept = results.study.scenarios[scenario]
        return {
            name: fixed[name] if name in fixed else parameter_cell(swept[name])
            for name in results.study.parameters(scenario)
        }

    runs, summary = (folder / name for name in EXPORTS)
    _write(runs, results._flat_columns(), results._flat_rows(parameters))
    rows = results._summary(0.95, parameters)
    _write(summary, list(rows[0] if rows else ["scenario"]), rows)


def _write(path: Path, names: list[str], rows: Iterable[dict[str, Any]]) -> None:
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
            writer = csv.writer(file)
            writer.writerow(names)
            writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
        draft.replace(path)
    except OSError as error:
        raise ConventionsError(
            f"Cannot write {path}: {error.strerror}. The runs are safe. Close the file if it is "
            "open, or make room on the disk, and run the same command again."
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def _cell(value: Any) -> Any:
    if is_numpy_scalar(value):
        value = value.item()
    if value is None or type(value) in (float, int, bool):
        return value
    text = as_text(value)
    # A spreadsheet would run such text as a formula.
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text
