"""Turns a column of numbers, dates or times of day into the model's time."""

import math
import re
from dataclasses import replace
from datetime import date
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.errors import InputError
from hawkesctl.readers.cells import Cells
from hawkesctl.readers.dates import Instants, is_clock, is_compact_date, is_date, read_dates
from hawkesctl.readers.numbers import is_number, read_numbers
from hawkesctl.readers.options import Options

_EXACT = Context(prec=50)
_ANY_DAY = "1970-01-01 "  # gives a time of day a date, so that it is read like one


def model_times(
    cells: Cells, decimal_mark: str | None, options: Options, notes: list[str]
) -> Floats:
    """The time of each cell, in the file's order. Adds to `notes`."""
    first = cells.texts[:50]
    numbers = sum(map(is_number, first))
    dates = sum(_is_meant_as_date(text) for text in first)
    clocks = sum(map(is_clock, first))
    if clocks > max(numbers, dates):
        return _from_clocks(cells, options, notes)
    if dates > numbers:
        return _from_dates(cells, options, notes)
    if all(map(is_compact_date, cells.texts)) and options.input_unit is None:
        if options.unit is not None:
            notes.append(f"Read numbers such as {cells.texts[0]} as dates.")
            return _from_dates(cells, options, notes)
        notes.append(f"Read {cells.texts[0]} as a number. For dates, give {options.spell('unit')}.")
    return _from_numbers(cells, decimal_mark, options, notes)


def _is_meant_as_date(text: str) -> bool:
    """Its first word may show it, even if the rest is unreadable."""
    return not is_number(text) and (is_date(text) or is_date(re.split(r"[ T]", text)[0]))


def _origin(options: Options) -> Decimal | Instants | None:
    given = options.origin
    if given is None:
        return None
    text = given.isoformat() if isinstance(given, date) else str(given).strip()
    try:
        if math.isfinite(number := Decimal(text)):
            return number
    except (InvalidOperation, ValueError):
        pass
    return _instant(text, options)


def _instant(text: str, options: Options) -> Instants:
    try:
        return read_dates(Cells("", [1], [text]))
    except InputError:
        raise options.error(
            "origin",
            f"{options.origin!r:.60} is neither a number nor an unambiguous date.\n"
            "Write it like 12.5, 2020-04-03 or 2020-04-03T14:30:00+09:00.",
        ) from None


def _unit(options: Options, reason: str) -> Fraction:
    unit = options.seconds_in("unit")
    if unit is None:
        raise options.error(
            "unit",
            f"is needed, because {reason}.\n"
            "Give the model's unit of time: second, minute, hour, day, week or year.",
        )
    return unit


def _scaled(values: Floats, factor: Fraction) -> Floats:
    # Dividing by 86400 is exact where multiplying by its rounded inverse is not.
    with np.errstate(over="ignore"):
        return values * float(factor.numerator) / float(factor.denominator)


def _from_dates(cells: Cells, options: Options, notes: list[str]) -> Floats:
    origin = _origin(options)
    if isinstance(origin, Decimal):
        if not is_compact_date(str(origin)):
            raise options.error(
                "origin",
                f"is a number, but {cells.file_name} holds dates.\nGive a date, as in 2020-04-03.",
            )
        origin = _instant(str(origin), options)
    return _since(origin, read_dates(cells), cells, options, notes)


def _from_clocks(cells: Cells, options: Options, notes: list[str]) -> Floats:
    for index, text in enumerate(cells.texts):
        if not re.match(r"\d\d?:\d\d:\d\d|.*[AaPp]\.?[Mm]", text):
            raise cells.error(
                index, "is not hours:minutes:seconds.\nWrite all three, or plain numbers."
            )
    instants = read_dates(replace(cells, texts=[_ANY_DAY + text for text in cells.texts]))
    steps = np.diff(instants.seconds)
    mixed = (steps < 0).any() and (steps > 0).any()
    if mixed or (len(steps) == 1 and steps[0] < 0):
        raise cells.error(
            int(np.argmax(steps < 0)) + 1,
            "is earlier than the row above, and without dates it may be on another day.\n"
            "Add a column of dates, or sort the rows if all are of one day.",
        )
    origin = None
    if options.origin is not None:
        if not is_clock(str(options.origin)):
            raise options.error(
                "origin", f"must be a time of day like those of {cells.file_name}, as in 09:30:00."
            )
        origin = _instant(f"{_ANY_DAY}{options.origin}", options)
    notes.append("The times have no dates, and were taken to be of one day.")
    return _since(origin, instants, cells, options, notes)


def _since(
    origin: Instants | None, instants: Instants, cells: Cells, options: Options, notes: list[str]
) -> Floats:
    unit = _unit(options, f"{cells.file_name} holds dates or times of day")
    if options.input_unit is not None:
        raise options.error(
            "input_unit", f"is for plain numbers, but {cells.file_name} holds dates.\nLeave it out."
        )
    seconds, nanoseconds, zoned = instants
    if origin is None:
        place = int(np.lexsort((nanoseconds, seconds))[-1 if options.for_history else 0])
        origin = Instants(seconds[[place]], nanoseconds[[place]], zoned)
        notes.append(_origin_note(cells, place, options))
    elif origin.zoned != zoned:
        unzoned = options.spell("origin") if zoned else "the file's times"
        notes.append(f"Took {unzoned}, given without a time zone, to be in UTC.")
    whole, part = np.divmod(nanoseconds - origin.nanoseconds, 10**9)
    whole = whole + seconds - origin.seconds
    # With both parts of one sign, their sum cancels no digits.
    borrow = (whole < 0) & (part > 0)
    return _scaled((whole + borrow) + (part - borrow * 10**9) / 1e9, 1 / unit)


def _origin_note(cells: Cells, place: int, options: Options) -> str:
    which = "last" if options.for_history else "first"
    return f"Time 0 is the {which} event, {cells.mention(place)}."


def _from_numbers(
    cells: Cells, decimal_mark: str | None, options: Options, notes: list[str]
) -> Floats:
    values, digits = read_numbers(cells, decimal_mark)
    origin, input_unit = _origin(options), options.seconds_in("input_unit")
    if isinstance(origin, Instants):
        if input_unit is None:
            _refuse_unlikely_unix_seconds(values, origin, cells, options)
            input_unit = Fraction(1)
        factor = input_unit / _unit(options, f"{options.spell('origin')} is a date")
        start = (int(origin.seconds[0]) + Fraction(int(origin.nanoseconds[0]), 10**9)) / input_unit
        origin = _EXACT.divide(start.numerator, start.denominator)
    elif input_unit is not None:
        factor = input_unit / _unit(options, f"{options.spell('input_unit')} is given")
    elif options.seconds_in("unit") is not None:
        raise options.error(
            "unit",
            f"is ambiguous, because {cells.file_name} holds plain numbers.\nLeave it out if they "
            f"are in that unit already. Otherwise give {options.spell('input_unit')}, or for Unix "
            f"seconds a date as {options.spell('origin')}.",
        )
    else:
        factor = Fraction(1)
    if origin is None and options.for_history:
        latest = np.flatnonzero(values == values.max()).tolist()
        place = max(latest, key=lambda index: _EXACT.create_decimal(digits[index]))
        origin = _EXACT.create_decimal(digits[place])
        notes.append(_origin_note(cells, place, options))
    if origin:
        # Timestamps have more digits than a double, so they are rounded only after subtracting.
        exact = map(_EXACT.create_decimal, digits)
        values = np.array([float(_EXACT.subtract(number, origin)) for number in exact])
    times = _scaled(values, factor)
    for index in np.flatnonzero(~np.isfinite(times))[:1]:
        raise cells.error(int(index), "is too large a time.\nCorrect it, or delete the row.")
    return times


def _refuse_unlikely_unix_seconds(
    values: Floats, origin: Instants, cells: Cells, options: Options
) -> None:
    place = int(np.argmax(np.abs(values)))
    size = abs(values[place])
    if size >= 1e11:
        guess = "ms" if size < 1e14 else "us" if size < 1e17 else "ns"
        raise cells.error(
            place,
            "is thousands of years from 1970 if it is in Unix seconds.\n"
            f"Set {options.spell('input_unit')}, probably to {guess}.",
        )
    if size < 3e7 and abs(origin.seconds[0]) > 1e8:
        raise cells.error(
            place,
            f"is within a year of 1970, because a date as {options.spell('origin')} makes numbers "
            "Unix seconds.\nIf they count from elsewhere, give a number in its place.",
        )
