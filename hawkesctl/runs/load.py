"""Reads a run folder back, from paths.npz or from its CSV files."""

import os
import shlex
import struct
import warnings
import zipfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from hawkesctl.arrays import Arrays, offsets_of
from hawkesctl.config.explain import validated
from hawkesctl.engine.accuracy import Bias
from hawkesctl.engine.paths import Paths
from hawkesctl.errors import InputError
from hawkesctl.methods.base import ARRAYS, EVENT_ARRAYS, GRID_ARRAYS, LABELS, saved_arrays
from hawkesctl.model.model import Model, type_names
from hawkesctl.readers.spreadsheet import spreadsheet_safe
from hawkesctl.runs.files import verify_files
from hawkesctl.runs.folder import (
    CONFIG,
    EVENTS_CSV,
    FORMAT,
    GRID_CSV,
    NPZ,
    TOTALS_CSV,
    finished_manifest,
    unfinished_job,
)
from hawkesctl.runs.manifest import Manifest, RunManifest, RunSummary
from hawkesctl.runs.tables import EVENT_COLUMNS

# A larger array is memory-mapped, so that it is read only where it is used.
_LARGEST_READ_BYTES = 2**27
# The header of a zip file's member has the lengths of its name and its extra field at this byte.
_ZIP_LENGTHS_OFFSET = 26
# What reading a damaged file of arrays can raise.
_READ_ERRORS = (OSError, ValueError, KeyError, IndexError, EOFError, zipfile.BadZipFile)
_ARRAY_BY_COLUMN = {column: array for array, column in EVENT_COLUMNS.items()}


def read_manifest(folder: Path) -> Manifest:
    """Returns the manifest of a finished run or sweep, or raises an InputError if there is none."""
    manifest = finished_manifest(folder)
    if manifest is None:
        if unfinished_job(folder):
            raise InputError(
                f"the run in {folder} is unfinished.\nFinish it with hawkesctl simulate --resume."
            )
        cause = "has no readable run.json" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder} {cause}.\nName a folder that hawkesctl simulate wrote.")
    if manifest.get("format") != FORMAT:
        raise InputError(
            f"{folder} has format {manifest.get('format')}, from version "
            f"{manifest.get('version')}, and this version reads format {FORMAT}.\n"
            "Upgrade hawkesctl."
        )
    return manifest


def load(folder: str | os.PathLike[str]) -> Paths:
    """Returns the paths of a finished run that `hawkesctl simulate` wrote.

    Arrays over 128 MiB are memory-mapped, and read-only.

    Raises:
        InputError: If the folder holds a sweep, or a run that is unfinished or damaged.
    """
    folder = Path(folder)
    manifest = read_manifest(folder)
    if "runs" in manifest:
        raise InputError(
            f"{folder} is a sweep.\n"
            f"Name one of its runs, such as {folder / manifest['runs'][0]['folder']}."
        )
    return read_paths(folder, manifest, model_of(manifest))


def model_of(manifest: RunManifest) -> Model:
    """Returns the model of a run."""
    config = manifest["config"]
    return validated(Model, **{key: config[key] for key in Model.model_fields if key in config})


def read_paths(folder: Path, manifest: RunManifest, model: Model) -> Paths:
    """Returns the paths of a run whose manifest and model are at hand."""
    summary = manifest["summary"]
    arrays = _read_arrays(folder, manifest, model)
    return Paths(
        model,
        manifest["config"],
        tuple(summary["warnings"]),
        factors_error=summary.get("factors_error"),
        _find_bias=partial(_stored_bias, summary),
        **arrays,
    )


def _stored_bias(summary: RunSummary) -> Bias | None:
    return summary.get("bias")


def _read_arrays(folder: Path, manifest: RunManifest, model: Model) -> Arrays:
    """Returns the run's arrays, from paths.npz if it wrote that, after checking the files."""
    config = manifest["config"]
    names = saved_arrays(
        model, tuple(config["save"]), has_draws="draws" in config, can_stop="max_events" in config
    )
    has_npz = "npz" in config["format"]
    files = [NPZ] if has_npz else [TOTALS_CSV, GRID_CSV, EVENTS_CSV]
    verify_files(folder, manifest, files, quick=True)
    try:
        if has_npz:
            arrays = _read_npz(folder / NPZ)
        else:
            arrays = _read_csv_files(folder, model, names, config["steps"])
        _require_all_rows(arrays, names, config["paths"])
    except _READ_ERRORS as error:
        raise InputError(
            f"the arrays in {folder} are missing or damaged ({error}).\n"
            f"Make them again with hawkesctl simulate {shlex.quote(str(folder / CONFIG))}"
        ) from None
    return arrays


def _require_all_rows(arrays: Arrays, names: Sequence[str], paths: int) -> None:
    """Raises a ValueError unless each array has a row for every path, or for every event."""
    for name in names:
        rows = len(arrays[name])
        expected_rows = arrays["event_offsets"][-1] if name in EVENT_ARRAYS else paths
        if rows != expected_rows:
            raise ValueError(f"{name} has {rows:,} rows")


def _read_npz(file: Path) -> Arrays:
    arrays = {}
    with file.open("rb") as stream, np.load(stream) as archive:
        for member in archive.zip.infolist():
            name = member.filename.removesuffix(".npy")
            is_uncompressed = member.compress_type == zipfile.ZIP_STORED
            if is_uncompressed and member.file_size > _LARGEST_READ_BYTES:
                arrays[name] = _memory_map(file, member)
            else:
                arrays[name] = archive[name]
    return arrays


def _memory_map(file: Path, member: zipfile.ZipInfo) -> np.ndarray:
    """Maps an uncompressed array within an npz file, which `np.load` cannot do."""
    with file.open("rb") as stream:
        stream.seek(member.header_offset + _ZIP_LENGTHS_OFFSET)
        name_length, extra_length = struct.unpack("<HH", stream.read(4))
        stream.seek(name_length + extra_length, os.SEEK_CUR)
        np.lib.format.read_magic(stream)
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        return np.memmap(file, dtype, mode="r", offset=stream.tell(), shape=shape)


def _read_csv_files(folder: Path, model: Model, names: Sequence[str], steps: int) -> Arrays:
    """Returns the named arrays, with `t` and `event_offsets` where they apply.

    The rows of totals.csv and grid.csv are in the arrays' own order, so a column is only reshaped.
    """
    types = type_names(model)
    type_axis = (len(types),) if isinstance(model.g0, tuple) else ()
    arrays = {}
    for name, column in _read_columns(folder / TOTALS_CSV).items():
        if name in LABELS:  # A path's label is repeated for each type.
            arrays[name] = column[:: len(types)].copy()
        else:
            arrays[name] = column.reshape(-1, *type_axis)
    if any(name in GRID_ARRAYS for name in names):
        for name, column in _read_columns(folder / GRID_CSV).items():
            arrays[name] = column.reshape(-1, steps + 1, *type_axis)
        # The column of times repeats the grid for every path and type.
        times_by_type = arrays["t"][0].reshape(steps + 1, -1)
        arrays["t"] = times_by_type[:, 0].copy()
    if "event_times" in names:
        arrays |= _read_columns(folder / EVENTS_CSV, types)
        events_by_path = arrays["N_T"].reshape(-1, len(types)).sum(axis=1)
        arrays["event_offsets"] = offsets_of(events_by_path)
    return arrays


def _read_columns(file: Path, types: Sequence[str] = ()) -> Arrays:
    """Returns a CSV file's columns by the names of their arrays, leaving out `path`.

    Args:
        file: One of the CSV files of a run.
        types: The model's types, by which a `type` column becomes their indices. Without them
            that column is left out too.
    """
    skipped = ("path",) if types else ("path", "event_types")
    # NumPy warns of a table without rows, but a run may well have no events.
    with file.open(encoding="utf-8-sig") as stream, warnings.catch_warnings(action="ignore"):
        positions = {}
        for position, column in enumerate(stream.readline().strip().split(",")):
            name = _ARRAY_BY_COLUMN.get(column, column)
            if name not in skipped:
                positions[name] = position
        converters: dict[int | str, Callable[[str], int]] = {}
        if "event_types" in positions:
            index_by_type = {spreadsheet_safe(name): index for index, name in enumerate(types)}
            converters[positions["event_types"]] = index_by_type.__getitem__
        fields = [(name, float if name == "t" else ARRAYS[name].dtype) for name in positions]
        table = np.loadtxt(
            stream,
            np.dtype(fields),
            comments=None,
            delimiter=",",
            converters=converters,
            usecols=list(positions.values()),
            ndmin=1,
            quotechar='"',
        )
    return {name: np.ascontiguousarray(table[name]) for name in positions}
