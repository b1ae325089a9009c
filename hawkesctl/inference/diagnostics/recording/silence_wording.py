"""Names the gaps that are too empty, each with the option that takes it out of the window."""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.inference.diagnostics.recording.gaps import Gaps
from hawkesctl.readers.observation import Observation

_MOST_STRETCHES_NAMED = 5
_CONSEQUENCE = "The fit takes such a silence for clustering."

# Silences at the records' edges are one silence if all share this much of their mean length.
_COMMON_SHARE = 0.7
# Silences repeat if at least so many of them come at multiples of one period, to this share of it.
_FEWEST_REPEATS = 3
_PERIOD_TOLERANCE = 0.05
_REPEATING_SHARE = 0.8
_GAPS_FOR_SPACING = 100  # on either side of a silence


class _Stretch(NamedTuple):
    """An empty stretch of one record, or of all if `record` is None."""

    start: float
    stop: float
    record: int | None


def describe_silences(gaps: Gaps, silences: Integers, observation: Observation) -> list[str]:
    """Returns a warning for each kind of silence: at the start, in the middle and at the end."""
    if not len(silences):
        return []
    trailing = np.intersect1d(silences, gaps.trailing())
    leading = np.setdiff1d(np.intersect1d(silences, gaps.leading()), trailing)
    # Where the edges are given already, a few records that are silent there have a stretch to skip.
    has_ends = observation.are_opening_hours or observation.ends is not None
    if has_ends and len(trailing) <= _MOST_STRETCHES_NAMED:
        trailing = trailing[:0]
    if observation.are_opening_hours and len(leading) <= _MOST_STRETCHES_NAMED:
        leading = leading[:0]
    inner = np.setdiff1d(silences, np.append(leading, trailing))

    messages = []
    if len(leading):
        messages.append(_empty_start(gaps, leading, observation))
    if len(inner):
        messages.append(_empty_stretches(gaps, inner, observation))
    if len(trailing):
        messages.append(_empty_end(gaps, trailing, observation))
    return messages


def _empty_start(gaps: Gaps, leading: Integers, observation: Observation) -> str:
    first = float(gaps.points.times.min()) - gaps.width
    if first < _COMMON_SHARE * gaps.lengths[leading].mean():
        return (
            "Records start with silences of different lengths, which are far too empty for the "
            f"events after them. {_CONSEQUENCE} If the records began at different times, count "
            "each one's times from its own start, and give its end with --record-end."
        )
    stop = _rounded(gaps, _Stretch(0.0, first, None), int(leading[0]), observation).stop
    spelled = observation.spell(stop)
    cure = f"--skip ..{spelled}"
    if not (observation.scale.has_record_origins or observation.are_opening_hours):
        cure = f"--origin {spelled}, or keep time 0 with {cure}"
    return (
        f"The start is empty: the first event is at {first:.10g}, and the time before it is far "
        f"too empty for the events after it. {_CONSEQUENCE} If watching began later, give {cure} "
        f"(skip=[(0, {stop:.12g})] for hk.Events or hk.Counts)."
    )


def _empty_end(gaps: Gaps, trailing: Integers, observation: Observation) -> str:
    last = float(gaps.points.times.max())
    end = gaps.window.end
    if end - last < _COMMON_SHARE * gaps.lengths[trailing].mean():
        return (
            f"Records fall silent long before their end, at different times. {_CONSEQUENCE} If "
            "they have different lengths, give each one's end with --record-end COLUMN, or "
            "--record-end last if only the events are known (ends= in Python)."
        )
    new_end = _rounded(gaps, _Stretch(last, end, None), int(trailing[0]), observation).start
    return (
        f"The end is empty: the last event is at {last:.10g}, and the time from there to "
        f"T = {end:.10g} is far too empty for the events before it. {_CONSEQUENCE} If watching "
        f"stopped sooner, give T={new_end:.12g}."
    )


def _empty_stretches(gaps: Gaps, inner: Integers, observation: Observation) -> str:
    stretches, count = _longest_stretches(gaps, inner, observation)
    options = " ".join(
        f"--skip {observation.spell(start, record)}..{observation.spell(stop, record)}"
        for start, stop, record in stretches
    )
    if count == 1:
        message = "A stretch is far too empty for the events around it."
        cure = f"If it was not watched, give {options}"
    else:
        message = f"{count:,} stretches are far too empty for the events around them."
        cure = f"If they were not watched, give {options}"
    if count > len(stretches):
        cure += f" for the longest {len(stretches)}, and so on"
    message += f" {_CONSEQUENCE} {cure} (skip= in Python)."

    is_of_one_record = any(stretch.record is not None for stretch in stretches)
    has_own_dates = observation.scale.has_record_origins and observation.scale.has_dates
    if gaps.record_count > 1 and is_of_one_record and not has_own_dates:
        message += " Other records have events there, and --skip applies to them too."
    period = _period(gaps.knots[inner + 1]) if gaps.record_count == 1 else None
    if period is not None:
        message += f" They repeat every {period:.3g} or so."
        if not observation.scale.has_dates:
            message += (
                " If they are nights, give the times' unit as --input-unit, the model's as --unit, "
                "and the opening hours as --hours HH:MM-HH:MM. With a date as --origin in place of "
                "--hours, the run names the hours."
            )
    return message


def _longest_stretches(
    gaps: Gaps, inner: Integers, observation: Observation
) -> tuple[list[_Stretch], int]:
    """Returns the longest stretches in order of time, and how many there are in all.

    Silences that most records have at the same time are one stretch.
    """
    stretches: list[_Stretch] = []
    while len(inner) and len(stretches) < _MOST_STRETCHES_NAMED:
        starts = gaps.knots[inner]
        stops = starts + gaps.lengths[inner]
        longest = int(gaps.lengths[inner].argmax())
        middle = (starts[longest] + stops[longest]) / 2
        is_named = (starts < middle) & (middle < stops)
        record = None
        if np.count_nonzero(is_named) <= max(gaps.record_count / 2, 1):
            is_named = inner == inner[longest]
            record = int(gaps.records_of(inner[is_named])[0])
        stretch = _Stretch(float(starts[is_named].max()), float(stops[is_named].min()), record)
        stretches.append(_rounded(gaps, stretch, int(inner[longest]), observation))
        inner = inner[~is_named]
    stretches.sort(key=lambda stretch: (stretch.record or 0, stretch.start))
    return stretches, len(stretches) + len(inner)


def _rounded(gaps: Gaps, stretch: _Stretch, gap: int, observation: Observation) -> _Stretch:
    """Returns a stretch of that gap, shrunk to round times by less than the spacing of events."""
    if gaps.width > 0:
        return stretch
    spacings = gaps.lengths[max(gap - _GAPS_FOR_SPACING, 0) : gap + _GAPS_FOR_SPACING]
    spacing = min(float(np.median(spacings[spacings > 0])), (stretch.stop - stretch.start) / 4)
    scale = observation.scale
    unit = 1.0
    if scale.tick_seconds is not None:
        unit = float(scale.tick_length / scale.tick_seconds)  # a second
    step = unit * 10.0 ** math.floor(math.log10(spacing / unit))
    if observation.day_length is not None:
        step = observation.day_length
    start = stretch.start
    if start > 0:  # The event there has to stay outside.
        start = step * (math.floor(round(start / step, 6)) + 1)
    stop = step * math.floor(round(stretch.stop / step, 6))
    if not start < stop:
        return stretch
    return _Stretch(float(f"{start:.15g}"), float(f"{stop:.15g}"), stretch.record)


def _period(times: Floats) -> float | None:
    """Returns the period at whose multiples most of these increasing times follow each other."""
    if len(times) < _FEWEST_REPEATS:
        return None
    spacings = np.diff(times)
    period = float(np.quantile(spacings, 0.5, method="lower"))
    multiples = spacings / period
    is_regular = np.abs(multiples - np.maximum(multiples.round(), 1)) < _PERIOD_TOLERANCE
    if is_regular.mean() < _REPEATING_SHARE:
        return None
    return float(spacings[is_regular].sum() / multiples[is_regular].round().sum())
