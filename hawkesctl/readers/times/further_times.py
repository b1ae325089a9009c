"""Reads further times, such as records' ends or a skipped stretch, on the scale of a file's own."""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa

from hawkesctl.readers.cells import Column
from hawkesctl.readers.file_scale import START_OF_1970, FileScale, Ticks, months_since_1970
from hawkesctl.readers.numbers import read_numbers
from hawkesctl.readers.times.dates import Instants, read_dates, read_times_without_dates
from hawkesctl.readers.times.ticks import read_instants
from hawkesctl.readers.times.zones import to_wall_time_of_file


def as_ticks(counts: pa.Array | pa.ChunkedArray) -> list[Ticks]:
    """Returns typed numbers, or their text, as Python's numbers with every digit."""
    if pa.types.is_string(counts.type):
        return [Decimal(text) for text in counts.to_pylist()]
    return counts.to_pylist()


def read_number_ticks(cells: Column, decimal_mark: str | None) -> list[Ticks]:
    """Reads plain numbers, which are ticks already."""
    return as_ticks(read_numbers(cells, decimal_mark).exact)


def read_date_ticks(cells: Column, scale: FileScale) -> list[Ticks]:
    """Reads dates as ticks of the scale. A date without a zone is taken as `origin` takes it."""
    instants = to_wall_time_of_file(cells, read_instants(cells, read_dates), scale.wall_offsets)
    if scale.kind != "month":
        return _rescaled(instants, scale)
    seconds = (instants.ticks // instants.tick_seconds.denominator).tolist()
    return [months_since_1970(START_OF_1970 + timedelta(seconds=count)) for count in seconds]


def read_undated_ticks(cells: Column, scale: FileScale) -> list[Ticks]:
    """Reads times of day or durations as ticks of the scale."""
    return _rescaled(read_instants(cells, read_times_without_dates), scale)


def _rescaled(instants: Instants, scale: FileScale) -> list[Ticks]:
    assert scale.tick_seconds is not None
    ratio: Fraction = instants.tick_seconds / scale.tick_seconds
    counts = np.asarray(instants.ticks).tolist()
    if ratio == 1:
        return counts
    return [Decimal(count * ratio.numerator) / ratio.denominator for count in counts]
