"""Parses opening hours, such as 09:30-16:00."""

import re
from typing import NamedTuple

from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import is_time_of_day
from hawkesctl.readers.cells import TextColumn
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.times.dates import SECONDS_PER_DAY, read_times_without_dates

_SEPARATOR = re.compile(r"\s*(?:[-–—]|\.\.|\bto\b)\s*")


class OpeningHours(NamedTuple):
    """The part of each day that was watched, in whole seconds.

    Attributes:
        opening: The time from midnight to the opening.
        length: The time from the opening to the close, which is at most a day.
    """

    opening: int
    length: int


def parse_hours(options: ReaderOptions) -> OpeningHours:
    """Returns the hours that the options give, as text or as a pair of times of day."""
    hours = options.hours
    sides = hours if isinstance(hours, list | tuple) else _SEPARATOR.split(str(hours).strip())
    seconds = [seconds_since_midnight(str(side)) for side in sides]
    whole_seconds = [int(count) for count in seconds if count is not None and count % 1 == 0]
    if len(sides) != 2 or len(whole_seconds) != 2:
        raise options.error(
            "hours",
            f"{hours!r:.60} is not an opening and a close.\n"
            "Write them like 09:30-16:00, as the file writes its times and without a zone.",
        )
    opening, close = whole_seconds
    length = (close - opening) % SECONDS_PER_DAY
    return OpeningHours(opening % SECONDS_PER_DAY, length if length > 0 else SECONDS_PER_DAY)


def seconds_since_midnight(text: str) -> float | None:
    """Reads a time of day without a zone. Returns None for any other text."""
    if not is_time_of_day(text):
        return None
    try:
        instants = read_times_without_dates(TextColumn.from_strings([text.strip()]))
    except (InputError, UnicodeError):
        return None
    return None if instants.has_zone else float(int(instants.ticks[0]) * instants.tick_seconds)
