"""Decides at which times a record is cut."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.errors import InputError
from hawkesctl.fields import as_tuple, real_number, whole_number
from hawkesctl.readers.wording import counted

CutChoice = int | Iterable[float] | None  # a number of cuts, their times, or None for the default

MOST_DEFAULT_CUTS = 20
_MOST_CUTS = 2_000  # each is a fit and a forecast, so more are taken for a mistake

# Two times are the same if they differ by less than this share of a window.
SAME_TIME_TOLERANCE = 1e-9
# A length this close to a whole number of bins, relatively, is that number. So a year is 365 days.
_WHOLE_BINS_TOLERANCE = 1e-3
# The same for the time of a cut, in bins.
_EDGE_TOLERANCE = 1e-3


def as_count_or_times(cuts: CutChoice) -> int | Floats | None:
    """Returns a user's `cuts` as a number of them or as their sorted times, or None for neither."""
    if cuts is None:
        return None
    try:
        if isinstance(cuts, Real):
            count = whole_number(cuts)
            times = None
        else:
            times = np.unique([real_number(time) for time in as_tuple(cuts)])
            count = len(times)
    except ValueError as error:
        raise InputError(f"cuts: {error}.\nGive the number of cuts, or list their times.") from None
    if not 1 <= count <= _MOST_CUTS:
        raise InputError(f"cuts: must be from 1 to {_MOST_CUTS:,} in number, not {count:,}.")
    return count if times is None else times


def in_whole_bins(ahead: float, width: float, notes: list[str]) -> float:
    """Returns `ahead` as an exact multiple of the width, or refuses it if it is far from one."""
    bins = ahead / width
    whole_bins = max(round(bins), 1)
    if not math.isclose(bins, whole_bins, rel_tol=_WHOLE_BINS_TOLERANCE):
        raise InputError(
            f"ahead: the data are known only in steps of {width:.10g}, and {ahead:g} is not a "
            f"whole number of those.\nGive a multiple, such as --ahead {whole_bins * width:.10g}."
        )
    if not math.isclose(bins, whole_bins, rel_tol=SAME_TIME_TOLERANCE):
        notes.append(f"ahead is rounded to {counted(whole_bins, 'whole step')} of {width:.10g}.")
    return whole_bins * width


def place_cuts(
    choice: int | Floats | None, end: float, ahead: float, width: float | None, notes: list[str]
) -> Floats:
    """Returns the times of the cuts, in order. The last window ends with the record.

    Args:
        choice: The result of `as_count_or_times`.
        end: The record's end.
        ahead: The length of a window.
        width: If the cuts must lie on the edges of bins, their width. `end` and `ahead` are then
            multiples of it.
        notes: Gains a note if there are fewer cuts than were asked for.
    """
    if ahead >= end * (1 - SAME_TIME_TOLERANCE):
        raise InputError(
            f"ahead: {ahead:g} leaves nothing to fit, as the record ends at T = {end:g}.\n"
            "Give a shorter one, in the model's unit of time. Twenty windows fit in the later "
            f"half if it is at most {end / 2 / MOST_DEFAULT_CUTS:.3g}."
        )
    if isinstance(choice, np.ndarray):
        return _validated_times(choice, end, ahead, width)
    if width is None:
        return _evenly_spaced(choice, end / 2, end - ahead, ahead)

    bin_count = round(end / width)
    window_bins = round(ahead / width)
    edges = _evenly_spaced(choice, bin_count // 2, bin_count - window_bins, window_bins)
    edges = np.unique(np.floor(edges + 0.5))
    if choice is not None and len(edges) < choice:
        notes.append(f"The record has room for only {len(edges):,} of the {choice:,} cuts.")
    return edges * width


def independent_windows(times: Sequence[float], ahead: float) -> float:
    """Returns the number of separate windows that windows from these times are worth.

    The errors of two forecasts are taken to correlate by the share of a window that they have in
    common. The result is the number of independent errors whose mean would vary as much.
    """
    distances = np.abs(np.subtract.outer(times, times))
    shares = 1 - distances / ahead
    return len(times) ** 2 / float(shares[shares > SAME_TIME_TOLERANCE].sum())


def _evenly_spaced(count: int | None, middle: float, last: float, ahead: float) -> Floats:
    """Returns cuts from the record's middle up to `last`, by default as many as do not overlap."""
    if count is None:
        separate_windows = 1 + math.floor((last - middle) / ahead + SAME_TIME_TOLERANCE)
        count = min(max(separate_windows, 1), MOST_DEFAULT_CUTS)
    if count == 1:
        return np.array([float(last)])
    if middle >= last:  # A window is at least half the record, so the cuts have to come earlier.
        return np.linspace(last / 2, last, count)
    return np.linspace(middle, last, count)


def _validated_times(times: Floats, end: float, ahead: float, width: float | None) -> Floats:
    last = end - ahead
    is_outside = (times <= 0) | (times > last + SAME_TIME_TOLERANCE * ahead)
    if is_outside.any():
        raise InputError(
            f"cuts: {times[is_outside][0]:g} leaves no record before it, or no whole window after "
            f"it.\nGive times above 0 and at most {last:.10g}, or give T if the record runs on."
        )
    if width is None:
        return times
    edges = np.round(times / width)
    is_inside_bin = np.abs(times / width - edges) > _EDGE_TOLERANCE
    if is_inside_bin.any():
        raise InputError(
            f"cuts: the data are known only in steps of {width:.10g}, and "
            f"{times[is_inside_bin][0]:g} lies within one.\nGive multiples of that step."
        )
    return np.unique(edges) * width
