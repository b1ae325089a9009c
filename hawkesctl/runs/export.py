"""Turns a run's raw arrays into paths.npz and the CSV files, a piece at a time."""

import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hawkesctl.arrays import Floats, Integers
from hawkesctl.engine.plan import Plan
from hawkesctl.engine.sizes import array_bytes, likely_events
from hawkesctl.methods.base import EVENT_ARRAYS, GRID_ARRAYS, LABELS, TOTALS
from hawkesctl.runs.by_step import BY_STEP, sampled_stretches, write_by_step
from hawkesctl.runs.folder import EVENTS_CSV, GRID_CSV, NPZ, TOTALS_CSV
from hawkesctl.runs.raw_arrays import RawArrays
from hawkesctl.runs.step_dates import step_dates
from hawkesctl.runs.summary import quantile_levels
from hawkesctl.runs.tables import EVENT_COLUMNS, text_cells, write_columns

# A CSV file is written this many rows at a time, so that memory does not grow with the run.
_ROWS_PER_WRITE = 2**16

# Rough sizes of text, for the estimate of disk space. A double of 8 bytes takes some 20 characters.
_TEXT_BYTES_PER_RAW_BYTE = 2.5
# A row's labels take this much, besides the path's number and the type's name.
_LABEL_BYTES = 10
# A row of by-step.csv has two means, and two quantiles for each level.
_BY_STEP_MEANS_BYTES = 40
_BY_STEP_BYTES_PER_LEVEL = 12
# The manifest, config and summary table take this much, and more for each pair of types.
_SMALL_FILES_BYTES = 1e4
_BYTES_PER_PAIR_OF_TYPES = 30
# Each number of the draws is in the config and in the manifest, and until the end in the job too.
_BYTES_PER_DRAWN_NUMBER = 22


class DiskBytes(NamedTuple):
    """The size of a run's finished folder, and of the raw arrays that lie in it until then."""

    finished: float
    raw: float


def disk_bytes(plan: Plan) -> DiskBytes:
    """Estimates the disk space that a run takes."""
    request = plan.request
    raw_bytes = array_bytes(plan, request.paths)
    finished = 0.0
    if "npz" in plan.settings.format:
        finished += raw_bytes
    if "csv" in plan.settings.format:
        finished += _TEXT_BYTES_PER_RAW_BYTE * raw_bytes + _csv_rows(plan) * _label_bytes(plan)
    if request.saves("N"):
        finished += _by_step_bytes(plan)
    finished += _SMALL_FILES_BYTES + _BYTES_PER_PAIR_OF_TYPES * request.process.size**2
    draws = plan.settings.draws
    draws_bytes = 0 if draws is None else _BYTES_PER_DRAWN_NUMBER * draws.rows * len(draws.columns)
    return DiskBytes(finished + 2 * draws_bytes, raw_bytes + draws_bytes)


def _csv_rows(plan: Plan) -> float:
    """Estimates the rows of totals.csv, grid.csv and events.csv together."""
    request = plan.request
    rows_of_totals = request.paths * request.process.size
    rows: float = rows_of_totals
    if request.saves(*GRID_ARRAYS):
        rows += rows_of_totals * (request.steps + 1)
    if request.saves("events"):
        rows += likely_events(plan, request.paths)
    return rows


def _label_bytes(plan: Plan) -> int:
    """Estimates the bytes of a CSV row that are not values of an array."""
    process = plan.request.process
    label_bytes = len(str(plan.request.paths)) + _LABEL_BYTES
    if process.has_types:
        label_bytes += max(len(name) for name in process.names)
    return label_bytes


def _by_step_bytes(plan: Plan) -> int:
    process = plan.request.process
    rows_per_step = process.size + 1 if process.has_types else 1
    quantile_bytes = _BY_STEP_BYTES_PER_LEVEL * len(quantile_levels(plan.settings))
    row_bytes = _label_bytes(plan) + _BY_STEP_MEANS_BYTES + quantile_bytes
    return plan.request.steps * rows_per_step * row_bytes


def export(plan: Plan, raw: RawArrays, folder: Path) -> None:
    """Writes the arrays into the folder in each of the run's formats, and by-step.csv with N."""
    process = plan.request.process
    grid_times = plan.grid_times
    types = process.names if process.has_types else None
    if "npz" in plan.settings.format:
        _write_npz(folder / NPZ, raw, grid_times)
    if "csv" in plan.settings.format:
        _write_csv_files(folder, raw, grid_times, types)
    if grid_times is not None and "N" in raw.names:
        levels = quantile_levels(plan.settings)
        stretches = sampled_stretches(raw, grid_times, levels, plan.settings.max_events)
        dates = step_dates(process.model, len(grid_times) - 1)
        write_by_step(folder / BY_STEP, stretches, levels, types, dates)


def _events_by_path(raw: RawArrays) -> Iterator[Integers]:
    """Yields each path's number of events over all types, some paths at a time."""
    for counts in raw.rows("N_T"):
        yield counts.reshape(len(counts), -1).sum(axis=1)


def _event_offsets(raw: RawArrays) -> Iterator[Integers]:
    """Yields the array `event_offsets` in pieces."""
    offsets = np.zeros(1, np.int64)
    yield offsets
    for counts in _events_by_path(raw):
        offsets = offsets[-1] + np.cumsum(counts)
        yield offsets


def _write_npz(file: Path, raw: RawArrays, grid_times: Floats | None) -> None:
    """Writes an uncompressed npz file, as `np.savez` would if the arrays fitted in memory."""
    with zipfile.ZipFile(file, "w") as archive:
        for name in raw.names:
            _add_array(archive, name, raw.dtype(name), raw.shape(name), raw.read(name))
        if grid_times is not None:
            _add_array(archive, "t", float, grid_times.shape, [grid_times])
        if "event_times" in raw.names:
            paths = raw.shape("N_T")[0]
            _add_array(archive, "event_offsets", np.int64, (paths + 1,), _event_offsets(raw))


def _add_array(
    archive: zipfile.ZipFile,
    name: str,
    dtype: DTypeLike,
    shape: tuple[int, ...],
    pieces: Iterable[NDArray[Any]],
) -> None:
    """Adds an array to an npz file, from the pieces of its flattened numbers."""
    header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array_header_1_0(member, header)
        for piece in pieces:
            member.write(piece.data)


def _write_csv_files(
    folder: Path, raw: RawArrays, grid_times: Floats | None, types: Sequence[str] | None
) -> None:
    type_axis = {} if types is None else {"type": text_cells(types)}
    _write_entries(folder / TOTALS_CSV, raw, (*TOTALS, *LABELS), type_axis)
    if grid_times is not None:
        _write_entries(folder / GRID_CSV, raw, GRID_ARRAYS, {"t": grid_times} | type_axis)
    event_arrays = [name for name in EVENT_ARRAYS if name in raw.names]
    if event_arrays:
        header = ["path", *(EVENT_COLUMNS[name] for name in event_arrays)]
        pieces = _event_columns(raw, event_arrays, type_axis.get("type"))
        write_columns(folder / EVENTS_CSV, header, pieces)


def _write_entries(
    file: Path, raw: RawArrays, arrays: Sequence[str], axes: dict[str, NDArray[Any]]
) -> None:
    """Writes arrays of one shape as a table, with a column for each and a row for each entry.

    Args:
        file: The CSV file.
        raw: The run's arrays.
        arrays: The names of the arrays. Those that the run did not save are left out. One of
            `LABELS` has an entry for each path, which is repeated in each of the path's rows.
        axes: For each axis after that of paths, the name of its column and its labels.
    """
    names = [name for name in arrays if name in raw.names]
    shape = raw.shape(names[0])
    path_labels = [name for name in names if name in LABELS]
    shaped_names = [name for name in names if name not in LABELS]

    def pieces() -> Iterator[list[NDArray[Any]]]:
        readers = [raw.read(name, _ROWS_PER_WRITE) for name in shaped_names]
        for number, values in enumerate(zip(*readers, strict=True)):
            flat_indices = number * _ROWS_PER_WRITE + np.arange(len(values[0]))
            path_numbers, *indices = np.unravel_index(flat_indices, shape)
            labels = [axis[index] for axis, index in zip(axes.values(), indices, strict=True)]
            by_path = [_labels_of_paths(raw, name, path_numbers) for name in path_labels]
            yield [path_numbers, *labels, *values, *by_path]

    write_columns(file, ["path", *axes, *shaped_names, *path_labels], pieces())


def _labels_of_paths(raw: RawArrays, name: str, path_numbers: Integers) -> Integers:
    """Returns one of `LABELS` for each of some sorted paths. True and false become 1 and 0."""
    dtype = raw.dtype(name)
    first_path = int(path_numbers[0])
    count = int(path_numbers[-1]) - first_path + 1
    labels = np.fromfile(raw.file(name), dtype, count, offset=first_path * dtype.itemsize)
    return labels[path_numbers - first_path].astype(np.int64)


def _event_columns(
    raw: RawArrays, names: Sequence[str], type_labels: NDArray[Any] | None
) -> Iterator[list[NDArray[Any]]]:
    """Yields the columns of events.csv in pieces: each event's path, then the named arrays."""

    def read(name: str, first_event: int, count: int) -> NDArray[Any]:
        dtype = raw.dtype(name)
        values = np.fromfile(raw.file(name), dtype, count, offset=first_event * dtype.itemsize)
        if name == "event_types" and type_labels is not None:
            return type_labels[values]
        return values

    paths_before = 0
    events_before = 0
    for counts in _events_by_path(raw):
        path_ends = events_before + np.cumsum(counts)
        events_after = int(path_ends[-1])
        for first_event in range(events_before, events_after, _ROWS_PER_WRITE):
            events = np.arange(first_event, min(first_event + _ROWS_PER_WRITE, events_after))
            path_numbers = paths_before + np.searchsorted(path_ends, events, side="right")
            values = [read(name, first_event, len(events)) for name in names]
            yield [path_numbers, *values]
        paths_before += len(counts)
        events_before = events_after
