"""Finds the grid of equal bins on which the rows of a sheet of counts start."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.readers.clock import SECONDS_PER_DAY, seconds_in
from hawkesctl.readers.file_scale import MONTHS_PER_YEAR, months_since_1970
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheet_rows import SheetRows

_SECONDS_PER_HOUR = 3600
# A row is on the grid if it is within this share of a bin of it, or within what rounding explains.
_GRID_TOLERANCE = 1e-6
# Times may have been rounded to at most this many decimals. Their last place must be this small a
# share of a bin, or any times at all would pass for a rounded grid.
_MOST_DECIMALS = 9
_COARSEST_ROUNDING = 1 / 7
# If this share of at least this many gaps are equal, they are the width, and a row that would make
# it finer is a fault.
_USUAL_GAP_SHARE = 0.75
_FEWEST_GAPS_FOR_USUAL = 4
# The smallest gap between rows may span up to this many bins. This many other gaps decide how many.
_MOST_BINS_IN_SMALLEST_GAP = 366
_GAPS_TESTED = 1000
# A given width stands for whole months if it is within this share of them, as 0.0833 years is.
_MONTH_TOLERANCE = 0.02
# A grid with more bins than this could not be held, and its numbers would soon overflow.
_MOST_BINS = 1e15


class Grid(NamedTuple):
    """The bins of some rows.

    Attributes:
        width: The width of a bin, in the model's unit.
        bins: The bin of each row. Bin 0 starts at time 0.
    """

    width: float
    bins: Integers


def use_calendar_months(rows: SheetRows, options: ReaderOptions) -> None:
    """If the rows are whole calendar months apart, measures their times in twelfths of a year.

    A row on the last day of a month stands for the period that ends with that day.
    """
    events = rows.events
    scale = events.observation.scale
    if rows.days is None:
        return
    dates = rows.days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    days_into_month = (dates - months).astype(int)
    are_last_days = bool(((dates + 1).astype("datetime64[M]") > months).all())
    starts = months.astype(np.int64)
    gaps = _gaps_within_records(starts.astype(float), rows.record_codes)
    step = int(np.gcd.reduce(gaps.astype(int), initial=0))
    if step == 0 or not (are_last_days or np.ptp(days_into_month) == 0):
        return
    unit = options.unit or options.default_unit
    month_length = seconds_in("year") / MONTHS_PER_YEAR / seconds_in(unit)
    if options.bin_width is not None:
        given_months = options.bin_width / month_length
        if abs(given_months - round(given_months)) > _MONTH_TOLERANCE * given_months:
            return
        step = round(given_months)
    if are_last_days:
        starts = starts + 1 - step

    origins = _month_origins(rows, starts, options)
    record_codes = rows.record_codes if scale.has_record_origins else 0
    scale = replace(
        scale, kind="month", tick_length=month_length, tick_seconds=None, origins=origins.tolist()
    )
    events.times = scale.in_model_unit((starts - origins[record_codes]).astype(float))
    events.observation = replace(events.observation, scale=scale, day_length=None)
    rows.given_width = float(step * month_length)
    if options.origin is None:
        rows.sheet.notes[:] = [note for note in rows.sheet.notes if note != rows.origin_note]
    rows.sheet.notes.append(
        f"The rows are calendar periods, and were taken as equal bins of "
        f"{Fraction(step, MONTHS_PER_YEAR)} year. Time 0 is "
        f"{'the start of each record' if scale.has_record_origins else scale.spell(0.0)}."
    )


def _month_origins(rows: SheetRows, starts: Integers, options: ReaderOptions) -> Integers:
    """Returns time 0 in months since 1970, for all records or for each."""
    scale = rows.events.observation.scale
    if options.origin is None:
        origins = np.full(len(scale.origins), starts.max())
        np.minimum.at(origins, rows.record_codes * scale.has_record_origins, starts)
        return origins
    origin = scale.date_at(0.0)
    months = np.nan if origin is None else months_since_1970(origin.replace(tzinfo=None))
    if months % 1 != 0:
        raise options.error(
            "origin", "is not the start of a month, as the bins are.\nGive the first day of one."
        )
    return np.array([int(months)])


def undo_daylight_saving(rows: SheetRows) -> None:
    """Makes the rows whole days apart, if they are so but for one hour in a part of the year."""
    events = rows.events
    scale = events.observation.scale
    if not scale.has_dates or scale.tick_seconds is None or scale.opening_seconds is not None:
        return
    hour = float(_SECONDS_PER_HOUR * scale.tick_length / scale.tick_seconds)
    day = hour * SECONDS_PER_DAY / _SECONDS_PER_HOUR
    whole_days = (events.times / day).round()
    shifts = (events.times - whole_days * day) / hour
    whole_shifts = shifts.round()
    is_whole_hours = np.abs(shifts - whole_shifts).max() < _GRID_TOLERANCE
    if not is_whole_hours or np.abs(whole_shifts).max() != 1:
        return
    # Two rows an hour apart on one day are hourly bins.
    keys = np.column_stack([rows.record_codes, whole_days, whole_shifts])
    if len(np.unique(keys, axis=0)) == len(np.unique(keys[:, :2], axis=0)) and np.ptp(whole_shifts):
        events.times = whole_days * day
        rows.sheet.notes.append(
            "The rows are whole days apart but for daylight saving, and were taken as equal bins."
        )


def find_grid(rows: SheetRows, options: ReaderOptions) -> Grid:
    """Returns the bins of the rows, and refuses a row or an origin that is off their grid."""
    times = rows.events.times
    gaps = _gaps_within_records(times, rows.record_codes)
    rounding = _rounding_of(rows)
    width = rows.given_width
    if width is None:
        width = _infer_width(rows, gaps, rounding, options)
    elif len(gaps) > 0 and gaps.min() > width * (2 - _GRID_TOLERANCE):
        rows.sheet.notes.append("No two rows are as close as the width that was given.")
    if np.abs(times).max() > _MOST_BINS * width:
        raise options.error("bin", f"{width:g} is too narrow for these times.\nGive a wider one.")

    tolerance = _tolerance(width, rounding, times)
    first = int(times.argmin())
    is_off_grid = _distance_to_grid(times - times[first], width) > tolerance
    if is_off_grid.any():
        index = int(is_off_grid.argmax())
        cause = f"is off the grid of bins of width {width:g} from {rows.time_cells.describe(first)}"
        distances = np.abs(times - times[index])
        if ((distances > 0) & (distances < width - tolerance)).any():
            cause += ", so its bin overlaps another"
        raise rows.time_cells.error(
            index, f"{cause}.\nCorrect the row, or give the bins' true width with --bin."
        )
    if _distance_to_grid(times[[first]], width)[0] > tolerance:
        raise options.error(
            "origin" if options.hours is None else "hours",
            f"time 0 falls inside a bin, since those have width {width:g} and one starts at "
            f"{rows.time_cells.describe(first)}.\nLet it be the start of a bin.",
        )
    return Grid(width, (times / width).round().astype(np.int64))


def _gaps_within_records(times: Floats, record_codes: Integers) -> Floats:
    order = np.lexsort((times, record_codes))
    gaps = np.diff(times[order])
    return gaps[(gaps > 0) & (np.diff(record_codes[order]) == 0)]


def _rounding_of(rows: SheetRows) -> float:
    """Returns the last decimal place of plain numbers in the model's unit, or 0 if it is exact."""
    scale = rows.events.observation.scale
    if scale.kind != "number":
        return 0.0
    numbers = rows.events.times / float(scale.tick_length)
    for decimals in range(_MOST_DECIMALS + 1):
        place = 10.0**-decimals
        if _distance_to_grid(numbers, place).max() <= _tolerance(place, 0.0, numbers):
            return 0.0 if decimals == 0 else place * float(scale.tick_length)
    return 0.0


def _tolerance(width: float, rounding: float, times: Floats) -> float:
    """Returns how far from a grid of this width its times may lie."""
    tolerance = _GRID_TOLERANCE * width + 4 * float(np.spacing(np.abs(times).max()))
    return tolerance + (rounding if rounding <= _COARSEST_ROUNDING * width else 0.0)


def _distance_to_grid(times: Floats, width: float) -> Floats:
    return np.abs(times - width * (times / width).round())


def _infer_width(rows: SheetRows, gaps: Floats, rounding: float, options: ReaderOptions) -> float:
    """Returns the rows' usual spacing, or failing that their greatest common step."""
    times = rows.events.times
    if len(gaps) == 0:
        day_length = rows.events.observation.day_length
        if day_length is None:
            raise options.error(
                "bin",
                f"is needed, because {rows.sheet.name} has no two times to tell the width.\n"
                "Give the width of a bin in the model's unit of time.",
            )
        return day_length

    median = float(np.sort(gaps)[len(gaps) // 2])
    is_usual = np.abs(gaps - median) <= _tolerance(median, rounding, times)
    if len(gaps) >= _FEWEST_GAPS_FOR_USUAL and is_usual.mean() >= _USUAL_GAP_SHARE:
        return _refine(float(gaps[is_usual].mean()), gaps, rounding, times)

    smallest = float(gaps.min())
    is_smallest = gaps - smallest <= _tolerance(smallest, rounding, times)
    step = float(gaps[is_smallest].mean())
    for bins_in_step in range(1, _MOST_BINS_IN_SMALLEST_GAP + 1):
        width = _refine(step / bins_in_step, gaps[:_GAPS_TESTED], rounding, times)
        distances = _distance_to_grid(gaps[:_GAPS_TESTED], width)
        if distances.max() <= _tolerance(width, rounding, times):
            if bins_in_step > 1:
                rows.sheet.warnings.append(
                    f"No two rows are adjacent, so the width {width:g} is only the greatest step "
                    "that suits them all. Give the bins' true width with --bin."
                )
            return _refine(width, gaps, rounding, times)
    return step


def _refine(estimate: float, gaps: Floats, rounding: float, times: Floats) -> float:
    """Returns the width that best explains the gaps, as a simple fraction if it is close to one."""
    bin_counts = (gaps / estimate).round()
    is_on_grid = _distance_to_grid(gaps, estimate) <= bin_counts * _tolerance(
        estimate, rounding, times
    )
    if not is_on_grid.any():
        return estimate
    bin_count = bin_counts[is_on_grid].sum()
    width = float(gaps[is_on_grid].sum() / bin_count)
    # Over all the bins, the simple width may drift from this one by no more than a row may stray.
    allowance = _tolerance(width, rounding, times) / bin_count
    for digits in range(_MOST_DECIMALS + 1):
        simple = float(Fraction(width).limit_denominator(10**digits))
        if simple > 0 and abs(simple - width) <= allowance:
            return simple
    return width
