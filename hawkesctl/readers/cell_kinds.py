"""Tells what kind of thing a single cell spells: a number, a date, a time of day or a duration.

A cell of any of those kinds is a *value*. Values are what tells rows of data from headers and
titles, and a column of times from a column of words. The tests here go by shape alone, and convert
nothing. A cell can be of two kinds: "20200413" is both a number and a date.
"""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from hawkesctl.readers.spellings import (
    COMPACT_DATE,
    DATE,
    DATE_REWRITES,
    DURATION,
    MIDNIGHT,
    MISSING,
    NUMBER,
    NUMBER_BY_DECIMAL_MARK,
    TIME_OF_DAY,
)

# The cells at the top of a file are tested many times over, under each delimiter that is tried.
_CACHED_CELLS = 4096
# Text outside these lengths is spared the costly rewrites. The shortest date is like "1/2/20".
_SHORTEST_DATE = 6
_LONGEST_DATE = 100
# The two separators of a date that is all digits. Other pairs are rows of numbers, as in "0.5 4".
_DATE_SEPARATOR_PAIRS = ("--", "//", "..", "年月")

_NUMBER = re.compile(NUMBER)
_SPOILT_NUMBER = re.compile(
    r"""
      [-+−<>~(]? [$€£]? [.,]? \d    # starts like a number: 1.2.x, <0.5, ($3) or 1.5s
    | \S+ [ ] [-+]? \d+ [.,] \d+ $  # a word and then a decimal: about 0.5
    """,
    re.VERBOSE,
)
# What stands where a value should: NaN, #N/A, -inf, None, missing or a dash.
_PLACEHOLDER = re.compile(rf"{MISSING}|(?i:[-+]?inf(inity)?|none|missing|-)")
# What could number a row: 7 or 120000. The limit of eight digits keeps Unix times out.
_ROW_NUMBER = re.compile(r"\d{1,8}")


def is_number(text: str) -> bool:
    """Returns whether the text is a number, with either a point or a comma as its decimal mark."""
    return _NUMBER.fullmatch(text) is not None


def is_date(text: str) -> bool:
    """Returns whether the text has the shape of a date, with or without a time of day."""
    return _match_date(text) is not None


def is_date_only(text: str) -> bool:
    """Returns whether the text is a date with no time of day, or with only a program's 00:00."""
    date = _match_date(text)
    if date is None:
        return False
    return not date["hour"] or re.search(MIDNIGHT, text) is not None


def is_time_of_day(text: str) -> bool:
    """Returns whether the text is a time of day with no date, such as "14:30" or "2 PM"."""
    single_spaced = " ".join(text.lower().split())
    time = re.match(TIME_OF_DAY, single_spaced, re.ASCII)
    return time is not None and _has_more_than_an_hour(time)


def is_duration(text: str) -> bool:
    """Returns whether the text is a duration such as "1 days 02:30:00"."""
    duration = re.match(DURATION, text, re.ASCII)
    return duration is not None and bool(duration["second"])


@lru_cache(maxsize=_CACHED_CELLS)
def is_value(text: str) -> bool:
    """Returns whether the text is a number, a date, a time of day or a duration."""
    return is_number(text) or is_date(text) or is_time_of_day(text) or is_duration(text)


def looks_like_data(text: str) -> bool:
    """Returns whether the text is a value, or a spoilt or missing one such as "1.2.x" or "NaN".

    A spoilt first row must be refused. If it passed for a header, an event would be lost silently.
    """
    if _SPOILT_NUMBER.match(text) or _PLACEHOLDER.fullmatch(text):
        return True
    return is_value(text)


def may_be_row_number(text: str) -> bool:
    """Returns whether the text is a whole number that is small enough to number a row."""
    return _ROW_NUMBER.fullmatch(text) is not None


def counts_up_from(start: int, cells: Sequence[str]) -> bool:
    """Returns whether the cells are the whole numbers start, start + 1, and so on."""
    return all(cell == str(number) for number, cell in enumerate(cells, start))


def are_row_numbers(cells: Sequence[str]) -> bool:
    """Returns whether the cells count up from 0, as in pandas, or from 1, as in R."""
    return counts_up_from(0, cells) or counts_up_from(1, cells)


def infer_decimal_mark(cells: Iterable[str]) -> str | None:
    """Returns the decimal mark that the numbers among the cells prove, if they prove just one.

    "0,5" proves the comma and "1,234.5" the point. "12" and "1,234" prove nothing, since they are
    numbers under either.
    """
    proven_marks = set()
    for cell in set(cells):
        possible_marks = [
            mark for mark, pattern in NUMBER_BY_DECIMAL_MARK.items() if re.fullmatch(pattern, cell)
        ]
        if len(possible_marks) == 1:
            proven_marks.add(possible_marks[0])
    if len(proven_marks) == 1:
        return proven_marks.pop()
    return None


@lru_cache(maxsize=_CACHED_CELLS)
def _match_date(text: str) -> re.Match[str] | None:
    """Returns the groups of `DATE` in the text, or None if it does not have a date's shape."""
    if not _SHORTEST_DATE <= len(text) <= _LONGEST_DATE:
        return None
    if is_number(text) and not re.match(COMPACT_DATE, text):
        return None

    text = text.lower()
    for pattern, replacement in DATE_REWRITES:
        text = re.sub(pattern, replacement, text)
    date = re.match(DATE, text, re.ASCII)
    if date is None:
        return None
    if date["hour"] and not _has_more_than_an_hour(date):
        return None

    month_names = [field for field in date.group("first", "middle") if field.isalpha()]
    if month_names:
        return date if len(month_names) == 1 else None
    separators = text[date.end("first")] + text[date.end("middle")]
    return date if separators in _DATE_SEPARATOR_PAIRS else None


def _has_more_than_an_hour(time: re.Match[str]) -> bool:
    """Returns whether minutes, AM or PM follow the hour. Without them, "14" is just a number."""
    return bool(time["minute"] or time["am_or_pm"])
