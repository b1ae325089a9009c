"""Writes the result of a check to a folder: a row for each event or bin, and two pictures."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Integers
from hawkesctl.engine.paths import Paths
from hawkesctl.inference.diagnostics.count_result import CountCheckResult
from hawkesctl.inference.diagnostics.result import CheckResult
from hawkesctl.inference.progress import PROGRESS_STEPS, Progress
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.events import Events
from hawkesctl.runs.tables import text_cells, write_columns

EVENT_TABLE = "check.csv"
TIME_CHANGE_PICTURE = "check.png"
INTENSITY_PICTURE = "intensity.png"
CHECK_FILES = (EVENT_TABLE, TIME_CHANGE_PICTURE, INTENSITY_PICTURE)

_ROWS_AT_ONCE = 100_000  # their text takes some tens of megabytes

# A column that says where events came from. It maps their indices in the input to its cells.
_SourceColumn = Callable[[Integers], NDArray[Any]]


def write_check(
    result: CheckResult | CountCheckResult,
    data: Events | Counts | Paths,
    folder: Path,
    progress: Progress | None = None,
) -> None:
    """Writes `CHECK_FILES` into an existing folder. `data` is what was checked."""
    file = folder / EVENT_TABLE
    if isinstance(data, Counts):
        assert isinstance(result, CountCheckResult)
        _write_bin_table(result, data, file)
    elif isinstance(data, Paths):
        _write_event_table(result, _columns_of_paths(data), file, progress)
    else:
        _write_event_table(result, _columns_of_file(data), file, progress)
    write_check_pictures(result, folder)


def write_check_pictures(result: CheckResult | CountCheckResult, folder: Path) -> None:
    """Draws the tests, and the model along the events or counts."""
    from hawkesctl.plots.check import intensity_figure, time_change_figure  # slow to import

    time_change_figure(result).savefig(folder / TIME_CHANGE_PICTURE)
    intensity_figure(result).savefig(folder / INTENSITY_PICTURE)


def _columns_of_file(events: Events) -> dict[str, _SourceColumn]:
    rows = events.rows
    columns: dict[str, _SourceColumn] = {
        "row": lambda indices: indices + 1 if rows is None else rows[indices],
        "given": lambda indices: text_cells(events.given(indices)),
    }
    if events.type_labels is not None:
        columns["type"] = _name_column(events.type_labels.names, events.type_labels.codes)
    if events.record_labels is not None:
        columns["record"] = _name_column(events.record_labels.names, events.record_labels.codes)
    if events.marks is not None:
        columns["mark"] = events.marks.take
    return columns


def _columns_of_paths(paths: Paths) -> dict[str, _SourceColumn]:
    offsets = paths.event_offsets
    assert offsets is not None
    columns: dict[str, _SourceColumn] = {
        "path": lambda indices: np.searchsorted(offsets, indices, "right") - 1
    }
    model = paths.model
    if paths.event_types is not None and isinstance(model.g0, tuple):
        columns["type"] = _name_column(model.types or range(len(model.g0)), paths.event_types)
    if paths.event_marks is not None:
        columns["mark"] = paths.event_marks.take
    return columns


def _name_column(names: Iterable[object], codes: Integers) -> _SourceColumn:
    cells = text_cells(str(name) for name in names)
    return lambda indices: cells[codes[indices]]


def _write_event_table(
    result: CheckResult | CountCheckResult,
    source_columns: dict[str, _SourceColumn],
    file: Path,
    progress: Progress | None,
) -> None:
    numbers = {
        "time": result.times,
        "intensity": result.intensity,
        "transformed_time": result.transformed,
        "gap": result.gaps,
    }
    input_positions = result.places

    def chunks() -> Iterator[list[NDArray[Any]]]:
        for start in range(0, result.events, _ROWS_AT_ONCE):
            if progress is not None:
                done = PROGRESS_STEPS * start // result.events
                progress(f"Writing {file.name}", done, PROGRESS_STEPS)
            rows = slice(start, start + _ROWS_AT_ONCE)
            sources = [column(input_positions[rows]) for column in source_columns.values()]
            yield [column[rows] for column in numbers.values()] + sources

    write_columns(file, [*numbers, *source_columns], chunks())


def _write_bin_table(result: CountCheckResult, counts: Counts, file: Path) -> None:
    """Writes a row for each watched bin, and for each of several types."""
    by_type = result.types or (result,)
    header = ["time", "count", "expected", "residual", "level"]
    if result.types:
        header.append("type")
    if counts.record_names is not None:
        header.append("record")

    def pieces() -> Iterator[list[NDArray[Any]]]:
        for tests in by_type:
            series = tests.series
            columns = [
                result.bin_starts,
                series.counts.astype(np.int64),
                series.law.mean,
                series.pearson_residuals,
                series.uniforms,
            ]
            if result.types:
                columns.append(text_cells([str(tests.name)]).repeat(len(series.counts)))
            if counts.record_names is not None:
                columns.append(text_cells(map(str, counts.record_names))[result.bin_records])
            for start in range(0, len(series.counts), _ROWS_AT_ONCE):
                yield [column[start : start + _ROWS_AT_ONCE] for column in columns]

    write_columns(file, header, pieces())
