"""Takes a table of records from a pandas DataFrame."""

import decimal
import sys
from typing import Any

import numpy as np

from conventions.data.records.table import Table, WrittenColumn, plain_heading, refuse_past_limits
from conventions.data.records.time_cells import TIME_TYPES
from conventions.data.tables.cells import text_cell

SOURCE = "The DataFrame"


def is_frame(source: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame)


def frame_table(frame: Any) -> Table:
    """Its rows are numbered from 0, as ``iloc`` does. A named index counts as a column."""
    refuse_past_limits(SOURCE, *frame.shape)
    series = [(name, frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
    taken = {plain_heading(name) for name, _ in series}
    for level, name in enumerate(frame.index.names):
        if name is not None and plain_heading(name) not in taken:
            series.append((name, frame.index.get_level_values(level).to_series()))
    headings = [" ".join(str(name).lstrip("\ufeff").split()) for name, _ in series]
    columns = [
        WrittenColumn(heading, repr(heading), _cells(values))
        for heading, (_, values) in zip(headings, series, strict=True)
    ]
    return Table(SOURCE, columns, np.arange(len(frame)))


def _cells(series: Any) -> list[Any]:
    kind = series.dtype.kind
    if kind in "mM" and isinstance(series.dtype, np.dtype):
        cells = series.dt.round("us").to_numpy().astype(f"{kind}8[us]").tolist()
    elif kind == "M":
        cells = list(series.array.to_pydatetime())
    else:
        cells = series.tolist()
    for place in np.flatnonzero(series.isna().to_numpy()).tolist():
        cells[place] = ""
    return list(cells if kind in "mMiufb" else map(_cell, cells))


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return text_cell(str(value))
    if isinstance(value, np.datetime64 | np.timedelta64):
        return value.astype(f"{value.dtype.kind}8[us]").item()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, decimal.Decimal):
        return float(value)
    return (
        value if type(value) in (int, float, bool) or isinstance(value, TIME_TYPES) else str(value)
    )
