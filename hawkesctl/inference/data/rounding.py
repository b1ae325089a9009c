"""Decides whether events are taken as exact, spread at random, or counted in bins."""

import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.errors import InputError
from hawkesctl.fields import real_number
from hawkesctl.readers.events import Events

# Dates are counted by day if more than this share of the events share theirs with another.
_MOST_SHARED_DATES = 0.01

# A width this close to a whole number of days, relatively, is that number written with few digits.
_WHOLE_DAYS_TOLERANCE = 0.01

# A time this close below a bin's edge, relatively, is on the edge. A width such as 0.1 is not exact
# in binary, and messages give widths to ten digits.
_EDGE_TOLERANCE = 1e-9

BinChoice = float | str | None  # a width, "none" for exact times, or None to let the events decide


class Rounding(NamedTuple):
    """How to treat the times of some events. At most one of `jitter` and `bin_width` is set.

    Attributes:
        jitter: The width over which each time is to be spread.
        bin_width: The width of the bins in which the events are to be counted.
        are_exact: Whether the user said that the times are exact, even if they are dates.
        notes: What was decided for the user.
        warnings: Why that may give a wrong answer.
    """

    jitter: float | None = None
    bin_width: float | None = None
    are_exact: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def noted_in(self, events: Events) -> Events:
        """Returns a copy of the events that has these notes and warnings too."""
        noted = copy.copy(events)
        noted.notes = [*events.notes, *self.notes]
        noted.warnings = [*self.warnings, *events.warnings]
        noted.observation = replace(events.observation, are_times_exact=self.are_exact)
        return noted


def choose_rounding(
    events: Events, jitter: float | None, bin_choice: BinChoice, *, has_impact: bool
) -> Rounding:
    """Applies the user's choice, or else the rule for dates that have no time of day.

    `has_impact` says whether the model's marks act on its intensity, which needs each event's time.
    """
    if is_no_binning(bin_choice):
        return Rounding(jitter, are_exact=jitter is None)
    day = events.observation.day_length
    if bin_choice is not None:
        width = as_bin_width(bin_choice)
        if jitter is not None:
            raise InputError("bin and jitter are two cures for rounded times.\nGive one of them.")
        if has_impact:
            raise InputError(
                "bin: the model's marks have an impact, which needs the time of each event.\n"
                "Leave out the impact, or spread rounded times with --jitter in place of --bin."
            )
        return Rounding(bin_width=width) if day is None else _bins_of_dates(width, day)
    if jitter is not None or day is None:
        return Rounding(jitter)

    shared = _share_of_ties(events)
    if shared <= _MOST_SHARED_DATES:
        return Rounding()
    finding = f"The dates have no time of day, and {shared:.0%} of the events share theirs"
    if has_impact:
        warning = (
            f"{finding}. An impact needs event times, so each was spread over its day. That "
            "blurs whatever the kernel does within a day: give times of day if there are any."
        )
        return Rounding(jitter=day, warnings=(warning,))
    note = f"{finding}, so they are counted by day. --bin none takes the dates as exact times."
    return Rounding(bin_width=day, notes=(note,))


def is_no_binning(bin_choice: BinChoice) -> bool:
    """Returns whether the choice is the word "none"."""
    return isinstance(bin_choice, str) and bin_choice.strip().lower() == "none"


def as_bin_width(bin_choice: Any) -> float:
    """Returns a user's width of bins, and refuses anything but a positive number."""
    try:
        width = real_number(bin_choice)
    except ValueError:
        width = 0.0
    if not width > 0:
        raise InputError(
            f"bin: must be a width above 0, in the model's unit, or none, not {bin_choice!r:.60}."
        )
    return width


def bin_numbers(times: Floats | float, width: float) -> Integers:
    """Returns the number of the bin that holds each time. Bin 0 starts at time 0."""
    positions = np.divide(times, width)
    tolerances = _EDGE_TOLERANCE * np.maximum(np.abs(positions), 1.0)
    return np.floor(positions + tolerances).astype(np.int64)


def _bins_of_dates(width: float, day: float) -> Rounding:
    """Returns bins for dates alone, which should each hold the same number of days."""
    days = width / day
    whole_days = max(round(days), 1)
    if abs(days - whole_days) <= _WHOLE_DAYS_TOLERANCE * min(whole_days, 10):
        return Rounding(bin_width=whole_days * day)
    cure = f"Give a whole number of days, such as --bin {whole_days * day:.10g}."
    if days < 1:
        raise InputError(
            f"bin: {width:g} is less than a day, and the dates have no time of day.\n{cure}"
        )
    warning = (
        f"Some bins of {width:g} hold {int(days)} dates and some {int(days) + 1}, which the model "
        f"takes for chance. {cure}"
    )
    return Rounding(bin_width=width, warnings=(warning,))


def _share_of_ties(events: Events) -> float:
    """Returns the share of the events that have the same time as another of their record."""
    if not len(events):
        return 0.0
    records = np.zeros(len(events), int)
    if events.record_labels is not None:
        records = events.record_labels.codes
    order = np.lexsort((events.times, records))
    ties_with_next = (np.diff(events.times[order]) == 0) & (np.diff(records[order]) == 0)
    is_tied = np.append(ties_with_next, False) | np.append(False, ties_with_next)
    return float(is_tied.mean())
