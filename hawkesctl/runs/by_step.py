"""by-step.csv: the mean and quantiles of each step's count and of N, sampled or exact."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Floats, Integers
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.runs.raw_arrays import RawArrays
from hawkesctl.runs.statistics import means_and_quantiles, to_series
from hawkesctl.runs.tables import quantile_name, text_cells, total_name, write_columns
from hawkesctl.theory.by_step import exact_by_step

BY_STEP = "by-step.csv"
_SERIES_AT_ONCE = 1024  # a longer grid is taken a stretch at a time
_NUMBERS_PER_READ = 2**17  # so that a piece stays in the cache while it is worked on


class Stretch(NamedTuple):
    """Consecutive steps. The last two axes are of steps and of series: the total, then types."""

    t: Floats  # where each step ends
    count_mean: Floats
    count_quantiles: Integers  # with a first axis of levels
    mean: Floats  # of N
    quantiles: Integers


def write_by_step(
    path: Path, stretches: Iterable[Stretch], levels: Sequence[float], types: Sequence[str] | None
) -> None:
    """`types` names the series after the total. It is None for a model without."""
    figures = ["mean", *map(quantile_name, levels)]
    header = [f"{what}_{figure}" for what in ("count", "N") for figure in figures]
    names = text_cells([total_name(types or ()), *(types or ())])

    def pieces() -> Iterator[list[NDArray[Any]]]:
        done = 0
        for t, count_mean, count_quantiles, mean, quantiles in stretches:
            place = [np.repeat(column, len(names)) for column in (done + 1 + np.arange(len(t)), t)]
            labels = [] if types is None else [np.tile(names, len(t))]
            values = count_mean, *count_quantiles, mean, *quantiles
            yield [*place, *labels, *(column.ravel() for column in values)]
            done += len(t)

    write_columns(path, ["step", "t", *["type"] * (types is not None), *header], pieces())


def exact_stretch(model: Model, steps: int, levels: Sequence[float]) -> Stretch | None:
    """Of the exact law, or None where that costs too much."""
    process, found = process_of(model), []
    for number in (None, *range(process.size * process.has_types)):
        if (one := exact_by_step(model, steps, levels, number)) is None:
            return None
        found.append(one)
    columns = (np.stack([getattr(one, key) for one in found], -1) for key in Stretch._fields[1:])
    return Stretch(found[0].t, *columns)


def sampled_stretches(parts: RawArrays, grid: Floats, levels: Sequence[float]) -> Iterator[Stretch]:
    """Of a run's saved N."""
    types = parts.shape("N")[2:]
    series = 1 + sum(types)
    width = max(_SERIES_AT_ONCE // (2 * series), 1)
    for first in range(0, len(grid) - 1, width):
        t = grid[first + 1 : first + 1 + width]
        means, quantiles = means_and_quantiles(partial(_counts, parts, first, len(t)), levels)
        count_mean, mean = means.reshape(2, len(t), series)
        quantiles = quantiles.reshape(len(levels), 2, len(t), series)
        yield Stretch(t, count_mean, quantiles[:, 0], mean, quantiles[:, 1])


def _counts(parts: RawArrays, first: int, steps: int) -> Iterator[Integers]:
    """Pieces whose series are the steps' counts, and then N at the steps' ends."""
    for points in _read_points(parts, first, steps + 1):
        N = to_series(points, has_types=points.ndim == 3)
        yield np.concatenate([N[1:] - N[:-1], N[1:]]).reshape(-1, len(points))


def _read_points(parts: RawArrays, first: int, points: int) -> Iterator[Integers]:
    """N[:, first : first + points], some paths at a time, without reading the rest."""
    paths, all_points, *types = parts.shape("N")
    point_bytes = math.prod(types) * parts.dtype("N").itemsize
    at_once = max(_NUMBERS_PER_READ // (points * math.prod(types)), 1)
    with parts.file("N").open("rb") as file:
        for start in range(0, paths, at_once):
            piece = np.empty((min(at_once, paths - start), points, *types), parts.dtype("N"))
            for path, room in enumerate([piece] if points == all_points else piece, start):
                file.seek((path * all_points + first) * point_bytes)
                file.readinto(room.data)
            yield piece
