"""The options that say how a file is to be read, and how messages name each of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, time
from fractions import Fraction
from typing import Literal

from hawkesctl.errors import InputError
from hawkesctl.readers.clock import seconds_in

Origin = float | str | date | time
# A column as the user gives it: by its name, or by its number counted from 1.
ColumnChoice = str | int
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


@dataclass(frozen=True)
class ReaderOptions:
    """How to read a file. The values are as the user gave them, and most are checked when used.

    Attributes:
        column: The column of the times, or the columns of their parts from the largest.
        unit: The model's unit of time.
        input_unit: The unit of the file's plain numbers.
        origin: What becomes time 0. A history calls it `until`.
        type_column: The column of the events' types.
        mark_column: The column of their marks.
        record_column: The column that tells independent records apart.
        delimiter: A character, or one of the names in `DELIMITERS`.
        drop_missing: Whether to leave out rows with an empty time, type or mark.
        purpose: What the file holds: events to check or fit, a model's history, or the points of
            a `table` curve. It decides the default origin and the names of options in messages.
        progress: A callback for a progress bar.
    """

    column: ColumnChoice | Sequence[ColumnChoice] | None = None
    unit: str | None = None
    input_unit: str | None = None
    origin: Origin | None = None
    type_column: ColumnChoice | None = None
    mark_column: ColumnChoice | None = None
    record_column: ColumnChoice | None = None
    delimiter: str | None = None
    drop_missing: bool = False
    purpose: Literal["events", "history", "table"] = "events"
    progress: Progress | None = None

    def __post_init__(self) -> None:
        # Any text is true, so "no" would leave rows out.
        if self.drop_missing not in (True, False, None):
            raise self.error(
                "drop_missing", f"is a switch, not {self.drop_missing!r:.60}.\nGive true or false."
            )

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

    def seconds_in(self, option: Literal["unit", "input_unit"]) -> Fraction | None:
        """Returns the seconds in the unit that an option names, or None if it was not given."""
        unit = getattr(self, option)
        if unit is None:
            return None
        try:
            return seconds_in(unit)
        except ValueError as error:
            raise self.error(option, str(error)) from None
