"""Looks for signs that a sheet which is read as events holds counts in bins.

The signs lie in the shape of the data. Bins come one to each point of a coarse grid, where events
would often share a point, and their counts are small whole numbers.
"""

import re

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.readers.cell_kinds import is_date
from hawkesctl.readers.column_names import is_time_name, split_words
from hawkesctl.readers.sheet_rows import SheetRows
from hawkesctl.readers.sheets.sheet import Sheet

# The whole name of a column that counts events. "retweet count" is a mark, and does not match.
_COUNT_NAME = re.compile(
    r"""
      (?: (?:event|daily|total|new) [ ] )?
      (?: counts? | cases | events | freq(?:uency)? )               # count, new cases
    | n
    | (?: n | num | no\.? | number ) (?:[ ]of)? [ ]
      (?: events | cases | claims | trades | (?:earth)?quakes | arrivals )  # number of claims
    """,
    re.VERBOSE,
)
# A column that repeats a part of the date, or names a row.
_LABEL_NAME = re.compile(r"(?:day ?of ?)?(?:year|quarter|month|week|weekday|day|hour)|.*\bid")
_COUNT = re.compile(r"\d+(\.0+)?")  # 5 or 5.0

# The shape is judged on the first rows, which keeps the test cheap for a long file.
_ROWS_TESTED = 5000
# Fewer gaps than this could be alike by chance.
_FEWEST_GAPS = 10
# A gap is regular within this share of the median gap. The lengths of months differ by a tenth.
_REGULAR_GAP_TOLERANCE = 0.11
# Times are evenly spaced if this share of gaps is regular. Weekends can lengthen the other quarter.
_LEAST_REGULAR_SHARE = 0.75
# Rows lie on a coarse grid if they fill this share of its points. Dates are a grid by nature.
_LEAST_SHARE_OF_GRID = 0.5
_LEAST_SHARE_OF_DAYS = 0.2
_FEWEST_GAPS_OF_DAYS = 3
# Events on sparser dates would still have shared this many of them, so it is odd if none do.
_TELLING_TIE_COUNT = 5
_GRID_TOLERANCE = 1e-6
# Unless the rows are evenly spaced, a column with a larger median is taken for sizes or amounts.
_LARGEST_SMALL_MEDIAN = 200

# A lone column is taken for counts if it has this many rows, and none this large.
_FEWEST_LONE_COUNTS = 5
_LARGEST_LONE_COUNT = 100_000
# Numbers are in no order if at least this share of their changes go each way.
_LEAST_SHARE_EACH_WAY = 0.2


def warning_of_counts(rows: SheetRows) -> str | None:
    """Returns a warning if the rows, in the file's order, look like bins and not like events."""
    sheet = rows.sheet
    if _are_counts_read_as_times(rows):
        time_column = rows.columns.time_parts[0]
        return (
            f"The rows look like counts, because the column {sheet.title_of(time_column)} holds "
            "small whole numbers in no order. They were read as times. If each is the count of a "
            f"bin, give --count-column {_as_option(sheet, time_column)}."
        )

    gaps, rows_per_time = _gaps_between_times(rows)
    are_single = bool((rows_per_time == 1).all())
    is_even = _are_even(gaps)
    column = _likeliest_count_column(sheet, rows.unused_columns, must_be_small=not is_even)
    if column is not None:
        # Several types of one bin, each in a row of its own, repeat every time equally often.
        repeats_evenly = is_even and np.ptp(rows_per_time) == 0
        day_length = rows.events.observation.day_length
        is_named = _has_count_name(sheet, column) and (day_length is not None or is_even)
        is_on_grid = is_even or _are_on_coarse_grid(gaps, day_length)
        if (are_single and (is_on_grid or is_named)) or (repeats_evenly and not rows.is_grouped):
            cure = f"give --count-column {_as_option(sheet, column)}"
            if not are_single:
                cure += ", and --type-column or --record-column for the rows that share a time"
            return (
                "The rows look like counts, because their times lie on a regular grid and the "
                f"column {sheet.title_of(column)} holds whole numbers. Each row was read as one "
                f"event. If it is a bin that holds that many, {cure}."
            )
    if is_even and are_single:
        return (
            "The rows look like counts or samples, because they are evenly spaced. Each row was "
            "read as one event. If it is a bin, name the column of its count with --count-column."
        )
    return None


def warning_of_count_name(rows: SheetRows) -> str | None:
    """Returns a warning if a column is named like counts, whatever the shape of the times."""
    sheet = rows.sheet
    for column in rows.unused_columns:
        if _has_count_name(sheet, column) and sheet.is_mostly(column, _COUNT.fullmatch):
            return (
                f"The rows look like counts, because of the column {sheet.title_of(column)}. Each "
                "row was read as one event. If it is a bin that holds that many, give "
                f"--count-column {_as_option(sheet, column)}."
            )
    return None


def _has_count_name(sheet: Sheet, column: int) -> bool:
    return _COUNT_NAME.fullmatch(split_words(sheet.name_of(column))) is not None


def _as_option(sheet: Sheet, column: int) -> str:
    """Returns a column as any shell takes it: its name if that is plain, or its number."""
    name = sheet.name_of(column)
    is_plain = re.fullmatch(r"[^\W\d][\w.-]*", name) and len(sheet.columns_named(name)) == 1
    return name if is_plain else str(column + 1)


def _are_counts_read_as_times(rows: SheetRows) -> bool:
    """Returns whether the times are small whole numbers in no order, and are not named a time."""
    column = rows.columns.time_parts[0]
    if rows.is_grouped or rows.events.observation.scale.kind != "number":
        return False
    if is_time_name(rows.sheet.name_of(column)):
        return False
    texts = rows.time_cells.head(_ROWS_TESTED)
    if len(texts) < _FEWEST_LONE_COUNTS or not all(map(_COUNT.fullmatch, texts)):
        return False
    numbers = np.array(texts, float)
    changes = np.diff(numbers)
    fewer_way = min(np.count_nonzero(changes > 0), np.count_nonzero(changes < 0))
    is_in_no_order = fewer_way > 0 and fewer_way >= _LEAST_SHARE_EACH_WAY * np.count_nonzero(
        changes
    )
    return bool(is_in_no_order and numbers.max() < _LARGEST_LONE_COUNT)


def _gaps_between_times(rows: SheetRows) -> tuple[Floats, Floats]:
    """Returns the gaps between the distinct times of each record and type, and their rows."""
    events = rows.events
    times = events.times[:_ROWS_TESTED]
    groups = np.zeros(len(times), np.int64)
    for labels in (events.record_labels, events.type_labels):
        if labels is not None:
            groups = groups * len(labels.names) + labels.codes[:_ROWS_TESTED]
    pairs, rows_per_time = np.unique(np.column_stack([groups, times]), axis=0, return_counts=True)
    if len(events) > _ROWS_TESTED and len(pairs) > 2:
        rows_per_time = rows_per_time[1:-1]  # The first or last time may be cut off.
    is_same_group = np.diff(pairs[:, 0]) == 0
    return np.diff(pairs[:, 1])[is_same_group], rows_per_time.astype(float)


def _are_even(gaps: Floats) -> bool:
    if len(gaps) < _FEWEST_GAPS:
        return False
    median_gap = np.median(gaps)
    is_regular = abs(gaps - median_gap) < _REGULAR_GAP_TOLERANCE * median_gap
    return bool(np.mean(is_regular) >= _LEAST_REGULAR_SHARE)


def _are_on_coarse_grid(gaps: Floats, day_length: float | None) -> bool:
    """Returns whether distinct times fill so much of a grid that events would have been tied."""
    if len(gaps) < (_FEWEST_GAPS if day_length is None else _FEWEST_GAPS_OF_DAYS):
        return False
    steps = gaps / gaps.min()
    if np.abs(steps - steps.round()).max() > _GRID_TOLERANCE:
        if day_length is None:
            return False
        steps = gaps / day_length
    filled_share = 1 / steps.mean()
    if day_length is None:
        return bool(filled_share >= _LEAST_SHARE_OF_GRID)
    expected_ties = len(gaps) * filled_share / 2
    return bool(filled_share >= _LEAST_SHARE_OF_DAYS or expected_ties >= _TELLING_TIE_COUNT)


def _likeliest_count_column(sheet: Sheet, columns: list[int], *, must_be_small: bool) -> int | None:
    """Returns a column of whole numbers that could be counts. A name like "count" breaks a tie."""
    candidates = []
    for column in columns:
        if not sheet.is_mostly(column, _COUNT.fullmatch):
            continue
        if _has_count_name(sheet, column):
            return column
        name = split_words(sheet.name_of(column))
        if _LABEL_NAME.fullmatch(name) or sheet.is_mostly(column, is_date):
            continue
        numbers = np.array(list(filter(_COUNT.fullmatch, sheet.examples(column))), float)
        changes = np.diff(numbers)
        is_numbering = (changes == 1).all() or (changes == -1).all() or (changes == 0).all()
        is_large = np.median(numbers) > _LARGEST_SMALL_MEDIAN
        if not is_numbering and not (must_be_small and is_large):
            candidates.append(column)
    return candidates[0] if candidates else None
