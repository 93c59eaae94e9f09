"""Writes a store's CSV files and report.html, which depend only on the results."""

import csv
import errno
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from conventions.basics.text import for_spreadsheet, shortened
from conventions.data.encoding import is_numpy_scalar
from conventions.data.to_text import as_text
from conventions.errors import ConventionsError
from conventions.experiments.reporting.stored_report import REPORT_NAME, has_report, keep_users_page
from conventions.experiments.results.results import Results
from conventions.experiments.studies.study import Study

EXPORTS = ("runs.csv", "summary.csv")
_SERIES_FILE = "over_time.csv"
_LONGEST_PARAMETER = 1000


def exports_of(study: Study) -> tuple[str, ...]:
    return (*EXPORTS, _SERIES_FILE) if "every" in study.settings else EXPORTS


def export(results: Results, folder: Path) -> None:
    """Write the CSV files, and the report too if the folder has one."""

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

    runs, summary, *of_series = paths = [folder / name for name in exports_of(results.study)]
    rows = results._summary(0.95, parameters)
    had_report = has_report(folder)
    # Wherever this is interrupted, no old report is left beside a new table.
    with ExitStack() as drafts:
        for path in paths:
            drafts.callback(_discard_draft, path)
        _write_draft(runs, results._flat_columns(), results._flat_rows(parameters))
        _write_draft(summary, list(rows[0] if rows else ["scenario"]), rows)
        for path in of_series:
            series = results._series()
            _write_draft(path, series.long_columns(), series.long_rows(parameters))
        if had_report:
            with _writing(folder / REPORT_NAME):
                keep_users_page(folder)
                (folder / REPORT_NAME).unlink(missing_ok=True)
        for path in paths:
            with _writing(path):
                _draft_of(path).replace(path)
    if had_report:
        export_report(results, folder)


def export_report(results: Results, folder: Path) -> None:
    # Matplotlib is slow to import.
    from conventions.experiments.reporting.report import write_report

    with _writing(folder / REPORT_NAME):
        keep_users_page(folder)
        write_report(results, folder / REPORT_NAME)


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.part")


def _discard_draft(path: Path) -> None:
    _draft_of(path).unlink(missing_ok=True)


def _write_draft(path: Path, names: list[str], rows: Iterable[dict[str, Any]]) -> None:
    with (
        _writing(path),
        _draft_of(path).open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(for_spreadsheet, names))
        writer.writerows([_cell(row.get(name)) for name in names] for row in rows)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = "Make room on the disk" if is_full else "Close the file or make it writable"
        raise ConventionsError(
            f"Cannot write {path}: {error.strerror}. The runs are safe. {advice}, and run the "
            "same command again."
        ) from None


def _cell(value: Any) -> Any:
    if is_numpy_scalar(value):
        value = value.item()
    if value is None or type(value) in (float, int, bool):
        return value
    return for_spreadsheet(as_text(value))
