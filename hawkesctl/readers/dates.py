"""Reads a column of dates and times, to the nanosecond."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Integers
from hawkesctl.readers.cells import Cells

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name: number
    for number, month in enumerate(_MONTH_NAMES.split(), 1)
    for name in (month, month[:3], month[:4])
}
_CLOCK = (
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"|(?= ?[ap]\.?m))(?: ?(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>(?:z|utc|gmt)?(?:[-+]\d\d?(?::?\d\d)?)?)(?: utc)?"
)
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<first>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?:[-/ 年]|\. ?)"
    r"(?P<middle>\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?(?:[-/ 月]|[.,] ?)(?P<last>\d{4}|\d\d?)日?"
)
_CLOCK_ALONE = re.compile(_CLOCK, re.ASCII)
_DATE_AND_CLOCK = re.compile(rf"{_DATE}(?:(?:[t_]|,? | at ){_CLOCK})?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)?)?(?!\d)", re.ASCII)
# datetime.fromisoformat takes more than this, and misreads some of it, such as 12.5 hours.
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?:Z|[-+]\d\d(?::?\d\d)?)?)?", re.ASCII
)
_PAST_MICROSECONDS = re.compile(r":\d\d[.,]\d{6}(\d{1,3})")
_USE_ISO = "Write dates as 2020-04-03 14:30:00."


class Instants(NamedTuple):
    """Times since 1970 in two parts, because a double holds them only to 0.2 microseconds."""

    seconds: Integers
    nanoseconds: Integers
    zoned: bool  # times without a zone are counted as if in UTC


def is_date(text: str) -> bool:
    """Whether the text has a date's shape, with or without a time of day."""
    found = _DATE_AND_CLOCK.fullmatch(_tidy(text))
    if found is None:
        return False
    if names := [part for part in found.group("first", "middle") if part.isalpha()]:
        return len(names) == 1 and names[0] in _MONTHS
    # Unlike marks, or only spaces, make it a row of numbers: 0.5 4.
    marks = found.string[found.end("first")] + found.string[found.end("middle")]
    return marks in ("--", "//", "..", "年月")


def is_clock(text: str) -> bool:
    return bool(_CLOCK_ALONE.fullmatch(_tidy(text)))


def is_compact_date(text: str) -> bool:
    """Whether a number could be a date such as 20200403 or 20200403143000."""
    found = _COMPACT.fullmatch(text)
    return found is not None and 1 <= int(found[2]) <= 12 and 1 <= int(found[3]) <= 31


def read_dates(cells: Cells) -> Instants:
    moments = _iso_moments(cells.texts) or _spelled_moments(cells)
    zoned = moments[0].tzinfo is not None
    epoch = datetime(1970, 1, 1, tzinfo=UTC if zoned else None)
    microsecond = timedelta(microseconds=1)
    try:
        ticks = np.array([(moment - epoch) // microsecond for moment in moments])
    except TypeError:
        index = next(i for i, moment in enumerate(moments) if (moment.tzinfo is None) == zoned)
        raise cells.error(
            index,
            f"has {'no' if zoned else 'a'} time zone, unlike {cells.mention(0)}.\n"
            "Give every row a zone, or none.",
        ) from None
    seconds, microseconds = np.divmod(ticks, 10**6)
    nanoseconds = 1000 * microseconds
    if _PAST_MICROSECONDS.search("\n".join(cells.texts)):
        extra = map(_PAST_MICROSECONDS.search, cells.texts)
        nanoseconds += np.array([int(found[1].ljust(3, "0")) if found else 0 for found in extra])
    return Instants(seconds, nanoseconds, zoned)


def _tidy(text: str) -> str:
    text = " ".join(text.lower().split())
    if compact := _COMPACT.match(text):
        year, month, day, hour, minute, second = compact.groups()
        clock = f" {hour}:{minute}:{second or '00'}" if hour else ""
        return f"{year}-{month}-{day}{clock}{text[compact.end() :]}"
    return text


def _iso_moments(texts: list[str]) -> list[datetime] | None:
    if not all(map(_ISO.fullmatch, texts)):
        return None
    try:
        return list(map(datetime.fromisoformat, texts))
    except ValueError:
        return None


def _spelled_moments(cells: Cells) -> list[datetime]:
    day_first = _day_comes_first(cells)
    moments = []
    for index, text in enumerate(cells.texts):
        found = _DATE_AND_CLOCK.fullmatch(_tidy(text))
        if not found:
            cure = "Correct it, or delete the row."
            if re.search(r":\d\d(\.\d+)? ?[A-Za-z][A-Za-z/_]+$", text):
                cure = "Give its zone as an offset, such as +09:00: names of zones are ambiguous."
            raise cells.error(index, f"is not a date.\n{cure}")
        if not (_is_year(found["first"]) or _is_year(found["last"])):
            raise cells.error(index, f"has no four-digit year.\n{_USE_ISO}")
        try:
            moments.append(_moment(found, day_first))
        except (ValueError, OverflowError) as error:
            raise cells.error(index, f"is not a date: {error}.\n{_USE_ISO}") from None
    return moments


def _is_year(part: str) -> bool:
    return len(part) == 4 and part.isdecimal()


def _day_comes_first(cells: Cells) -> bool:
    """Settles 03/04/2020 by the rows that can be read in only one way."""
    pattern = re.compile(r"(?:[A-Za-z]+,? +)?(\d\d?)[-/. ]+(\d\d?)[-/., ]+\d{4}")
    proofs: dict[bool, int] = {}
    doubtful = None
    for index, found in enumerate(map(pattern.match, cells.texts)):
        if found:
            first, second = int(found[1]), int(found[2])
            if (first > 12) != (second > 12):
                proofs.setdefault(first > 12, index)
            elif first != second and first <= 12 and doubtful is None:
                doubtful = index
    if len(proofs) == 2:
        earlier, later = sorted(proofs.values())
        raise cells.error(
            later, f"and {cells.mention(earlier)} put day and month in other orders.\n{_USE_ISO}"
        )
    if not proofs and doubtful is not None:
        raise cells.error(
            doubtful,
            "could have the day first or the month first, and nothing else settles it.\n"
            f"Which is the day? {_USE_ISO}",
        )
    return False not in proofs


def _moment(found: re.Match[str], day_first: bool) -> datetime:
    first, middle, last = found.group("first", "middle", "last")
    if _is_year(first):
        year, month, day = first, middle, last
    elif middle.isalpha() or (day_first and first.isdecimal()):
        day, month, year = first, middle, last
    else:
        month, day, year = first, middle, last
    if not (day.isdecimal() and (month.isdecimal() or month in _MONTHS)):
        raise ValueError("the month's name is not an English one")
    hour, minute, second = (int(part or 0) for part in found.group("hour", "minute", "second"))
    if found["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("with AM or PM the hour must be from 1 to 12")
        hour = hour % 12 + 12 * (found["half"] == "p")
    # Catalogues hold leap seconds, and 24:00 for the end of a day.
    if (hour > 23 and (hour, minute, second) != (24, 0, 0)) or minute > 59 or second > 60:
        raise ValueError("no day has that time")
    microsecond = int((found["fraction"] or "").ljust(6, "0")[:6])
    zone = UTC if found["zone"] else None
    midnight = datetime(int(year), _MONTHS.get(month) or int(month), int(day), tzinfo=zone)
    elapsed = 3600 * hour + 60 * minute + second - _offset(found["zone"] or "")
    return midnight + timedelta(0, elapsed, microsecond)


def _offset(zone: str) -> int:
    """Seconds east of Greenwich."""
    signed = zone.lstrip("zutcgm").replace(":", "")
    if not signed:
        return 0
    digits = int(signed[1:])
    hours, minutes = divmod(digits, 100) if len(signed) > 3 else (digits, 0)
    if hours > 14 or minutes > 59:
        raise ValueError("no time zone has that offset")
    return (3600 * hours + 60 * minutes) * (-1 if signed[0] == "-" else 1)
