"""The options that say how a file is to be read, and how messages name each of them."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, time
from fractions import Fraction
from typing import Any, Literal

from hawkesctl.errors import InputError
from hawkesctl.readers.clock import seconds_in
from hawkesctl.readers.counts import as_width

Origin = float | str | date | time
# A column as the user gives it: by its name, or by its number counted from 1.
ColumnChoice = str | int
# Opening hours, as in "09:30-16:00", or as a pair of times of day.
Hours = str | tuple[str | time, str | time]
# A stretch such as "A..B", or a list of such texts or of pairs.
Skip = str | Iterable[Any]
# The user's callback. It is told what is being done, how many units are done, and their total.
Progress = Callable[[str, int, int], None]
# The callback of one task. It is told the share of the task that is done, from 0 to 1.
ReportShare = Callable[[float], None]

# The total that is passed to `Progress`. `check` uses the same, so that one bar serves both.
_PROGRESS_TOTAL = 1000

# As a delimiter, a space stands for any run of spaces and tabs.
SPACES = " "
# No text holds this character, so splitting at it leaves each line as one cell.
NO_DELIMITER = "\x1f"
# Delimiters are tried in this order, and the earlier of two that fit equally well is taken.
DELIMITERS = {
    "tab": "\t",
    "semicolon": ";",
    "pipe": "|",
    "comma": ",",
    "space": SPACES,
    "none": NO_DELIMITER,
}


def parse_bin(width: float | str | None) -> float | str | None:
    """Returns the value of `--bin` as a positive number, as "none", or as None if it is absent."""
    if isinstance(width, str):
        if width.strip().lower() == "none":
            return "none"
        with contextlib.suppress(ValueError, ZeroDivisionError, OverflowError):
            width = float(Fraction(width)) if "/" in width else float(width)
    return None if width is None else as_width(width, "--bin")


@dataclass(frozen=True)
class ReaderOptions:
    """How to read a file. The values are as the user gave them, and most are checked when used.

    Attributes:
        column: The column of the times, or the columns of their parts from the largest.
        unit: The model's unit of time.
        default_unit: The unit to take if the file needs one, as dates do, and `unit` is not given.
        input_unit: The unit of the file's plain numbers.
        origin: What becomes time 0. A history calls it `until`.
        type_column: The column of the events' types.
        mark_column: The column of their marks.
        record_column: The column that tells independent records apart.
        delimiter: A character, or one of the names in `DELIMITERS`.
        drop_missing: Whether to leave out rows with an empty time, type or mark.
        hours: The opening hours, which make a record of each date.
        record_end: The column of each record's own end, or "last".
        skip: The stretches that were not watched.
        count_column: The column of the counts, if the rows are bins.
        bin: The width of those bins, or "none" to infer it.
        purpose: What the file holds: events to check or fit, a model's history, the points of
            a `table` curve, or draws. It decides the default origin and the names of options in
            messages.
        progress: A callback for a progress bar.
    """

    column: ColumnChoice | Sequence[ColumnChoice] | None = None
    unit: str | None = None
    default_unit: str | None = None
    input_unit: str | None = None
    origin: Origin | None = None
    type_column: ColumnChoice | None = None
    mark_column: ColumnChoice | None = None
    record_column: ColumnChoice | None = None
    delimiter: str | None = None
    drop_missing: bool = False
    hours: Hours | None = None
    record_end: ColumnChoice | None = None
    skip: Skip | None = None
    count_column: ColumnChoice | None = None
    bin: float | str | None = None
    purpose: Literal["events", "history", "table", "draws"] = "events"
    progress: Progress | None = None

    def __post_init__(self) -> None:
        # Any text is true, so "no" would leave rows out.
        if self.drop_missing not in (True, False, None):
            raise self.error(
                "drop_missing", f"is a switch, not {self.drop_missing!r:.60}.\nGive true or false."
            )
        if self.hours is not None and self.origin is not None:
            raise self.error(
                "origin",
                "cannot be given with --hours, where time 0 is each day's opening.\n"
                "Leave it out. To leave out the days before a date, give --skip ..DATE.",
            )
        if self.count_column is not None and self.mark_column is not None:
            raise self.error(
                "mark_column",
                "cannot be given with --count-column, since a mark belongs to a single event.\n"
                "Leave it out, or give a file with a row for each event.",
            )
        if self.count_column is None and self.bin is not None:
            raise InputError(
                "bin: is the width of the bins in count_column, which is not given.\n"
                "Give that too. To count events in bins, call hk.fit(events, bin=...)."
            )

    @property
    def bin_width(self) -> float | None:
        """The width of the rows' bins, or None if it is to be inferred."""
        width = parse_bin(self.bin)
        return None if isinstance(width, str) else width

    @property
    def ends_at_last_row(self) -> bool:
        """Whether each record is to end at its last event or bin."""
        return str(self.record_end).strip().lower() == "last"

    @property
    def row_noun(self) -> str:
        """What messages call a row."""
        are_events = self.purpose in ("events", "history") and self.count_column is None
        return "event" if are_events else "row"

    @property
    def is_history(self) -> bool:
        """Whether the file holds a model's history."""
        return self.purpose == "history"

    @property
    def is_table(self) -> bool:
        """Whether the file holds the points of a `table` curve."""
        return self.purpose == "table"

    def display_name(self, option: str) -> str:
        """Returns an option's name as the user types it: --origin, history.until or origin."""
        if self.is_history:
            return "history." + option.replace("origin", "until")
        if self.is_table:
            return option
        if self.purpose == "draws":
            return f"draws.{option}"
        return "--" + option.replace("_", "-")

    def error(self, option: str, message: str) -> InputError:
        """Returns an error about an option. `message` continues a sentence that starts with it."""
        name = self.display_name(option)
        config_key = name if self.is_history else None
        return InputError(f"{name}: {message}", config_key)

    def report_progress(self, task: str, share_done: float) -> None:
        """Tells the progress callback, if there is one, what share of a task is done."""
        if self.progress is not None:
            self.progress(task, round(_PROGRESS_TOTAL * share_done), _PROGRESS_TOTAL)

    def delimiter_character(self) -> str | None:
        """Returns the delimiter that the user chose, as one character, or None if there is none."""
        if self.delimiter is None:
            return None
        spelling = str(self.delimiter)
        singular = spelling.lower().removesuffix("s")
        character = DELIMITERS.get(singular, spelling.replace("\\t", "\t"))
        is_one_symbol = len(character) == 1 and character.isascii() and not character.isalnum()
        if not is_one_symbol or character in '"\r\n\0':
            raise self.error(
                "delimiter",
                f"{spelling!r:.60} cannot separate cells.\n"
                f"Give one punctuation mark, or one of {', '.join(DELIMITERS)}.",
            )
        return character

    def seconds_in(self, option: Literal["unit", "default_unit", "input_unit"]) -> Fraction | None:
        """Returns the seconds in the unit that an option names, or None if it was not given."""
        unit = getattr(self, option)
        if unit is None:
            return None
        try:
            return seconds_in(unit)
        except ValueError as error:
            raise self.error(option, str(error)) from None
