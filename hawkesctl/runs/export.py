"""Turns a run's raw parts into paths.npz and the CSV files, a piece at a time."""

import csv
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Floats, Integers
from hawkesctl.engine.plan import Plan
from hawkesctl.engine.sizes import array_bytes, likely_events
from hawkesctl.methods.base import GRID_ARRAYS, TOTALS
from hawkesctl.runs.parts import Parts

_ROWS = 2**16


def disk_bytes(plan: Plan) -> tuple[float, float]:
    """The size of the finished folder, and of the raw parts that lie beside it until then."""
    request, formats = plan.request, plan.settings.format
    raw = array_bytes(plan, request.paths)
    rows_a_path = 1 + (request.steps + 1) * request.wants(*GRID_ARRAYS)
    rows = request.paths * rows_a_path + likely_events(plan, request.paths) * request.wants(
        "events"
    )
    text = 2.5 * raw + rows * (len(str(request.paths)) + 10)
    return raw * ("npz" in formats) + text * ("csv" in formats) + 1e4, raw


def export(plan: Plan, parts: Parts, folder: Path) -> None:
    if "npz" in plan.settings.format:
        _write_npz(parts, plan.grid, folder / "paths.npz")
    if "csv" in plan.settings.format:
        _write_csv_files(parts, plan.grid, folder)


def _offsets(parts: Parts) -> Iterator[Integers]:
    ends = np.zeros(1, np.int64)
    yield ends
    for counts in parts.read("N_T"):
        ends = ends[-1] + np.cumsum(counts)
        yield ends


def _write_npz(parts: Parts, grid: Floats | None, path: Path) -> None:
    with zipfile.ZipFile(path, "w") as archive:

        def add(
            name: str, dtype: Any, shape: tuple[int, ...], pieces: Iterable[NDArray[Any]]
        ) -> None:
            header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, header)
                for piece in pieces:
                    member.write(piece.data)

        for name in parts.names:
            add(name, parts.dtype(name), parts.shape(name), parts.read(name))
        if grid is not None:
            add("t", float, grid.shape, [grid])
        if "event_times" in parts.names:
            add("event_offsets", np.int64, (parts.shape("N_T")[0] + 1,), _offsets(parts))


def write_columns(
    path: Path, names: Sequence[str], pieces: Iterable[Sequence[NDArray[Any]]]
) -> None:
    """A CSV of numbers, in which floats round-trip."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(names) + "\n")
        for columns in pieces:
            cells = (map(repr, column.tolist()) for column in columns)
            file.write("".join(f"{row}\n" for row in map(",".join, zip(*cells, strict=True))))


def write_rows(path: Path, rows: list[dict[str, Any]]) -> None:
    """A small CSV, whose columns are the first row's keys."""
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        table.writeheader()
        table.writerows(rows)


def _write_csv_files(parts: Parts, grid: Floats | None, folder: Path) -> None:
    totals = [name for name in TOTALS if name in parts.names]
    write_columns(folder / "totals.csv", ["path", *totals], _numbered(parts, totals))
    if grid is not None:
        names = [name for name in GRID_ARRAYS if name in parts.names]
        rows = (
            (number // len(grid), grid[number % len(grid)], *columns)
            for number, *columns in _numbered(parts, names)
        )
        write_columns(folder / "grid.csv", ["path", "t", *names], rows)
    if "event_times" in parts.names:
        write_columns(folder / "events.csv", ["path", "time"], _events(parts))


def _numbered(parts: Parts, names: Sequence[str]) -> Iterator[tuple[NDArray[Any], ...]]:
    """Pieces of the flattened arrays, led by each entry's number."""
    for piece, columns in enumerate(zip(*(parts.read(name, _ROWS) for name in names), strict=True)):
        yield piece * _ROWS + np.arange(len(columns[0])), *columns


def _events(parts: Parts) -> Iterator[tuple[Integers, Floats]]:
    with parts.path("event_times").open("rb") as file:
        for paths, counts in _numbered(parts, ["N_T"]):
            ends = np.cumsum(counts)
            for first in range(0, ends[-1], _ROWS):
                numbers = np.arange(first, min(first + _ROWS, ends[-1]))
                owners = paths[np.searchsorted(ends, numbers, side="right")]
                yield owners, np.fromfile(file, float, len(numbers))
