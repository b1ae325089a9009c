"""Writes by-step.csv: the mean and quantiles of each step's count and of N, sampled or exact.

Each step has a row for every *series*: the total over types, and then each type if the model has
types. A long grid is worked on a *stretch* of steps at a time, so that memory stays bounded.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.runs.raw_arrays import RawArrays
from hawkesctl.runs.statistics import means_and_quantiles, to_series
from hawkesctl.runs.step_dates import StepDates
from hawkesctl.runs.stopping import quantiles_among_stopped, share_stopped
from hawkesctl.runs.tables import quantile_name, text_cells, total_name, write_columns
from hawkesctl.theory.by_step import exact_by_step

BY_STEP = "by-step.csv"
# The quantiles of this many quantities are found together. More would take fewer passes over the
# sample for each, but leave each fewer bins.
_SERIES_AT_ONCE = 1024
# N is read this many numbers at a time, so that a piece stays in the cache while it is worked on.
_NUMBERS_PER_READ = 2**17


class Stops(NamedTuple):
    """How `max_events` bears on the figures of some steps. A mean is a lower bound after any stop.

    Attributes:
        share: The share of the paths that have stopped by each step's end.
        count_bounds: Whether each quantile of the count is only a lower bound, in the shape
            (levels, steps, series).
        bounds: The same for the quantiles of N.
    """

    share: Floats
    count_bounds: Mask
    bounds: Mask


class Stretch(NamedTuple):
    """The figures of some consecutive steps.

    Attributes:
        t: The time at which each step ends.
        count_mean: The mean count of events within each step, in the shape (steps, series).
        count_quantiles: Its quantiles, in the shape (levels, steps, series).
        mean: The mean of N at each step's end, in the shape (steps, series).
        quantiles: Its quantiles, in the shape (levels, steps, series).
        stops: With `max_events`, which of those are only lower bounds.
    """

    t: Floats
    count_mean: Floats
    count_quantiles: Integers
    mean: Floats
    quantiles: Integers
    stops: Stops | None = None


def write_by_step(
    file: Path,
    stretches: Iterable[Stretch],
    levels: Sequence[float],
    types: Sequence[str] | None,
    dates: StepDates | None,
) -> None:
    """Writes the table.

    Args:
        file: The CSV file.
        stretches: The figures of all steps, in order.
        levels: The levels of their quantiles.
        types: The names of the series after the total, or None for a model without types.
        dates: The dates at which the steps start, or None if the model's clock cannot tell them.
    """
    header = ["step", "t"]
    series_labels = None
    if types is not None:
        header.append("type")
        series_labels = text_cells([total_name(types), *types])
    figure_names = []
    for quantity in ("count", "N"):
        figure_names.append(f"{quantity}_mean")
        figure_names += [f"{quantity}_{quantile_name(level)}" for level in levels]
    header += figure_names

    later_stretches = iter(stretches)
    first_stretch = next(later_stretches)
    if first_stretch.stops is not None:
        header += ["stopped", "lower_bounds"]
    if dates is not None:
        header.append("date")
    stretches = itertools.chain([first_stretch], later_stretches)
    write_columns(file, header, _table_pieces(stretches, figure_names, series_labels, dates))


def _table_pieces(
    stretches: Iterable[Stretch],
    figure_names: Sequence[str],
    series_labels: NDArray[Any] | None,
    dates: StepDates | None,
) -> Iterator[list[NDArray[Any]]]:
    """Yields the table's columns, a stretch at a time."""
    rows_per_step = 1 if series_labels is None else len(series_labels)
    first_step = 1
    for stretch in stretches:
        steps = len(stretch.t)
        step_numbers = first_step + np.arange(steps)
        columns = [np.repeat(step_numbers, rows_per_step), np.repeat(stretch.t, rows_per_step)]
        if series_labels is not None:
            columns.append(np.tile(series_labels, steps))
        figures = [stretch.count_mean, *stretch.count_quantiles, stretch.mean, *stretch.quantiles]
        columns += [figure.ravel() for figure in figures]
        if stretch.stops is not None:
            columns.append(np.repeat(stretch.stops.share, rows_per_step))
            columns.append(_lower_bound_cells(stretch.stops, figure_names))
        if dates is not None:
            columns.append(np.repeat(dates.cells(step_numbers - 1), rows_per_step))
        yield columns
        first_step += steps


def _lower_bound_cells(stops: Stops, figure_names: Sequence[str]) -> NDArray[Any]:
    """Returns for each row the names of its figures that are only lower bounds."""
    mean_bounds = np.broadcast_to(stops.share[:, None] > 0, stops.bounds.shape[1:])
    by_figure = np.stack([mean_bounds, *stops.count_bounds, mean_bounds, *stops.bounds], axis=-1)
    by_row = by_figure.reshape(-1, len(figure_names)).tolist()
    return text_cells(" ".join(itertools.compress(figure_names, row)) for row in by_row)


def exact_stretch(model: Model, steps: int, levels: Sequence[float]) -> Stretch | None:
    """Returns the figures of all steps under the exact law, or None where that costs too much."""
    process = process_of(model)
    type_indices: list[int | None] = [None]  # which stands for the total
    if process.has_types:
        type_indices += range(process.size)
    by_series = []
    for type_number in type_indices:
        figures = exact_by_step(model, steps, levels, type_number)
        if figures is None:
            return None
        by_series.append(figures)
    return Stretch(
        t=by_series[0].t,
        count_mean=np.stack([figures.count_mean for figures in by_series], axis=-1),
        count_quantiles=np.stack([figures.count_quantiles for figures in by_series], axis=-1),
        mean=np.stack([figures.mean for figures in by_series], axis=-1),
        quantiles=np.stack([figures.quantiles for figures in by_series], axis=-1),
    )


def sampled_stretches(
    raw: RawArrays, grid_times: Floats, levels: Sequence[float], max_events: int | None = None
) -> Iterator[Stretch]:
    """Yields the figures of a run's saved N, a stretch at a time."""
    shape = raw.shape("N")
    has_types = len(shape) == 3
    series_count = 1 + shape[2] if has_types else 1
    step_ends = grid_times[1:]
    has_stops = share_stopped(raw) > 0
    # Each step of each series has two quantities: its count, and N at its end.
    steps_at_once = max(_SERIES_AT_ONCE // (2 * series_count), 1)
    for first_step in range(0, len(step_ends), steps_at_once):
        t = step_ends[first_step : first_step + steps_at_once]
        pieces = partial(_count_pieces, raw, first_step, len(t))
        means, quantiles = means_and_quantiles(pieces, levels)
        stops = None
        if max_events is not None:
            share = np.zeros(len(t))
            bounds = np.zeros(quantiles.shape, bool)
            if has_stops:
                share = _share_stopped_by_step(raw, first_step, len(t), max_events)
            if share.any():
                with_stops = _with_stops(pieces(), len(t), max_events)
                bounds = quantiles_among_stopped(with_stops, quantiles, levels)
            by_step = bounds.reshape(len(levels), 2, len(t), series_count)
            stops = Stops(share, count_bounds=by_step[:, 0], bounds=by_step[:, 1])
        means = means.reshape(2, len(t), series_count)
        quantiles = quantiles.reshape(len(levels), 2, len(t), series_count)
        yield Stretch(
            t=t,
            count_mean=means[0],
            count_quantiles=quantiles[:, 0],
            mean=means[1],
            quantiles=quantiles[:, 1],
            stops=stops,
        )


def _share_stopped_by_step(raw: RawArrays, first_step: int, steps: int, max_events: int) -> Floats:
    stopped_paths = np.zeros(steps)
    for rows in _read_points(raw, first_step + 1, steps):
        totals = rows.reshape(len(rows), steps, -1).sum(axis=2)
        stopped_paths += np.count_nonzero(totals >= max_events, axis=0)
    return stopped_paths / raw.shape("N")[0]


def _with_stops(
    pieces: Iterable[Integers], steps: int, max_events: int
) -> Iterator[tuple[Integers, Mask]]:
    """Yields each of `_count_pieces`, with whether its path had stopped by each value's step."""
    for piece in pieces:
        by_step = piece.reshape(2, steps, -1, piece.shape[1])
        total_N = by_step[1, :, :1]
        yield piece, np.broadcast_to(total_N >= max_events, by_step.shape).reshape(piece.shape)


def _count_pieces(raw: RawArrays, first_step: int, steps: int) -> Iterator[Integers]:
    """Yields pieces of a stretch's counts and then its N, shaped (2 × steps × series, paths)."""
    for rows in _read_points(raw, first_step, steps + 1):
        N = to_series(rows, has_types=rows.ndim == 3)
        counts = N[1:] - N[:-1]
        yield np.concatenate([counts, N[1:]]).reshape(-1, len(rows))


def _read_points(raw: RawArrays, first_point: int, points: int) -> Iterator[Integers]:
    """Yields N[:, first_point : first_point + points], some paths at a time, and reads no more."""
    paths, points_per_path, *type_axis = raw.shape("N")
    dtype = raw.dtype("N")
    numbers_per_point = math.prod(type_axis)
    point_bytes = numbers_per_point * dtype.itemsize
    paths_at_once = max(_NUMBERS_PER_READ // (points * numbers_per_point), 1)
    with raw.file("N").open("rb") as stream:
        for first_path in range(0, paths, paths_at_once):
            path_count = min(paths_at_once, paths - first_path)
            piece = np.empty((path_count, points, *type_axis), dtype)
            if points == points_per_path:  # whole paths lie end to end, and take one read
                stream.readinto(piece.data)
            else:
                for path, row in enumerate(piece, first_path):
                    stream.seek((path * points_per_path + first_point) * point_bytes)
                    stream.readinto(row.data)
            yield piece
