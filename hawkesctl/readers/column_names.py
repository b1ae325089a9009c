"""Compares the names of columns, and tells which of them suggest a time."""

import re
from collections.abc import Callable

# Tells whether a name is that of a column which the caller expects, such as "time" or the name
# given to --mark-column. A row that holds such a name is very likely the header.
IsExpectedName = Callable[[str], bool]

# Where words meet without a space, as in "eventTime" or "event_time".
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|_")
# The bracket that opens a unit, as in "Time (s)" or "Time [s]".
_OPENING_BRACKET = re.compile(r"[(\[]")

# The patterns below are searched for in the result of `split_words`.

# The usual names of a time: "t", "date" or "event time (s)".
_TIME = re.compile(r"\b(t|ts|times?|timestamps?|dates?|datetime)\b")
_POSSIBLE_TIME = re.compile(
    r"""
      \b time                               # timeutc
    | time (s|stamp|utc)? \b                # origintime
    | \b (
          at | epoch | unix | utc           # created at
        | start | end | onset | arrivals?
        | (second|minute|hour|day|year) s?
      ) \b
    """,
    re.VERBOSE,
)
_TIME_DIFFERENCE = re.compile(
    r"""
    \b (
          inter\w* | delta | dt | gap | wait\w* | diff\w* | lag     # interarrival time
        | duration | length
        | (time)? zone
        | err(or)? | uncert\w*                                      # time error
    ) \b
    """,
    re.VERBOSE,
)


def name_key(name: str) -> str:
    """Returns the form in which names are compared: "Event Time" becomes "eventtime".

    A name with no letters or digits, such as "#", is left as it is.
    """
    key = "".join(filter(str.isalnum, name.casefold()))
    return key if key else name


def split_words(name: str) -> str:
    """Returns the name as lower-case words: "eventTime" and "event_time" become "event time"."""
    return _WORD_BREAK.sub(" ", name).lower()


def strip_unit(name: str) -> str:
    """Returns the name without what it has in brackets: "Time (s)" becomes "Time"."""
    return _OPENING_BRACKET.split(name)[0].strip()


def is_time_name(name: str) -> bool:
    """Returns whether the name says that its column is a time, as "Event time (s)" does."""
    return _TIME.search(split_words(name)) is not None and not is_time_difference_name(name)


def may_be_time_name(name: str) -> bool:
    """Returns whether the name hints at a time, as "created_at", "start" and "origintime" do."""
    if is_time_difference_name(name):
        return False
    return _POSSIBLE_TIME.search(split_words(name)) is not None


def is_time_difference_name(name: str) -> bool:
    """Returns whether the name is that of a length of time, such as "waiting time" or "gap"."""
    return _TIME_DIFFERENCE.search(split_words(name)) is not None
