"""Recovers the *wall time* of dates with zones: the time as it is written, without its offset.

Whole days and opening hours go by wall time, since a day on which the offset changes does not last
24 hours.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkesctl.arrays import Integers, Mask
from hawkesctl.readers.cells import Column
from hawkesctl.readers.times.dates import SECONDS_PER_DAY, Instants, read_zone_offsets
from hawkesctl.readers.typed_cells import TypedColumn


def zone_offsets(cells: Column) -> Integers:
    """Returns the seconds east of Greenwich of each cell, in a column whose times have zones."""
    if not isinstance(cells, TypedColumn):
        return read_zone_offsets(cells.as_text())
    instants = cells.values.cast(pa.timestamp("s", cells.values.type.tz), safe=False)
    try:
        wall_times = pc.local_timestamp(instants)
    except pa.ArrowInvalid:
        raise cells.error(
            0,
            f"is in the time zone {cells.values.type.tz!r:.60}, which this machine does not know.\n"
            "Convert the column to UTC, or to local times without a zone.",
        ) from None
    return wall_times.cast(pa.int64()).to_numpy() - instants.cast(pa.int64()).to_numpy()


def zone_offset_at(cells: Column, index: int) -> int:
    """Returns the seconds east of Greenwich of one cell."""
    return int(zone_offsets(cells.select(slice(index, index + 1)))[0])


def are_dates_alone(cells: Column, instants: Instants) -> bool:
    """Returns whether every date is a midnight, as it is written."""
    # The first cell settles most columns, without a pass over the rest.
    for part in (slice(1), slice(None)):
        wall_times = instants._replace(ticks=instants.ticks[part])
        if instants.has_zone:
            wall_times = _shifted(wall_times, zone_offsets(cells.select(part)))
        if not _is_midnight(wall_times).all():
            return False
    return True


def to_wall_time(cells: Column, instants: Instants) -> tuple[Instants, tuple[int, ...]]:
    """Returns the times as they are written, and their offsets with that of the first row first."""
    if not instants.has_zone:
        return instants, ()
    offsets = zone_offsets(cells)
    distinct_offsets = dict.fromkeys([int(offsets[0]), *np.unique(offsets).tolist()])
    return _shifted(instants, offsets), tuple(distinct_offsets)


def to_wall_time_of_file(
    cells: Column, instants: Instants, file_offsets: tuple[int, ...]
) -> Instants:
    """Returns further dates, such as an origin, in the wall time of a file with these offsets.

    A midnight, or a time in one of the file's zones, is taken as it is written. Any other is
    converted to the zone of the file's first row. Without `file_offsets`, nothing changes.
    """
    if not (file_offsets and instants.has_zone):
        return instants
    offsets = zone_offsets(cells)
    is_as_written = np.isin(offsets, file_offsets) | _is_midnight(_shifted(instants, offsets))
    return _shifted(instants, np.where(is_as_written, offsets, file_offsets[0]))


def _shifted(instants: Instants, offsets: Integers) -> Instants:
    ticks = instants.ticks + offsets * instants.tick_seconds.denominator
    return Instants(ticks, instants.tick_seconds, has_zone=False)


def _is_midnight(instants: Instants) -> Mask:
    return instants.ticks % (SECONDS_PER_DAY * instants.tick_seconds.denominator) == 0
