"""Chooses the column that holds the events' times, or the columns that hold them together."""

import difflib
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hawkesctl.errors import InputError
from hawkesctl.readers.cells import Cells
from hawkesctl.readers.dates import is_clock, is_date
from hawkesctl.readers.delimited import Sheet
from hawkesctl.readers.layout import SPACES, looks_like_data
from hawkesctl.readers.numbers import is_number
from hawkesctl.readers.options import Options
from hawkesctl.readers.text import quoted

_TIME = re.compile(r"\b(t|ts|times?|timestamps?|dates?|datetime)\b")
# A column named like this is never chosen over the others, but it puts their choice in doubt.
_MAYBE_TIME = re.compile(
    r"time|\b(at|epoch|unix|utc|start|end|onset|arrivals?|(second|minute|hour|day|year)s?)\b"
)
_SPAN = re.compile(r"\b(inter\w*|duration|delta|dt|gap|wait\w*|diff\w*|lag|zone|length)\b")
_ZONE_COLUMNS = ("tz", "timezone", "utcoffset")
_CLOCK_SUFFIX = re.compile(r"(?i:[ap]m)|[A-Z]{2,3}T|[-+]\d\d:?\d\d")


def read_time_column(path: Path, options: Options) -> tuple[Sheet, Cells]:
    asked = None if options.column is None else _bare(str(options.column))
    sheet = Sheet(path, lambda name: _bare(name) == asked or _is_time(name))
    column = _only_candidate(sheet, options) if asked is None else _asked_column(sheet, options)
    parts = _parts_of_time(sheet, column)
    paths = [i for i in _named(sheet, "path") if i != column and _mostly(sheet, i, str.isdecimal)]
    zones = [i for name in _ZONE_COLUMNS for i in _named(sheet, name)]
    others = paths + ([] if _mostly(sheet, column, _needs_no_zone) else zones)
    cells = sheet.columns(parts + others)
    for other, its_cells in zip(others, cells[len(parts) :], strict=True):
        if len(set(its_cells.texts)) > 1:
            raise (_several_paths if other in paths else _several_zones)(its_cells)
    _refuse_loose_suffix(sheet, parts[-1])
    if len(parts) == 1:
        if sheet.header and _SPAN.search(_words(sheet.header[column])):
            sheet.notes.append(f"Read {sheet.title(column)} as times, not as gaps between them.")
        return sheet, cells[0]
    sheet.notes.append(f"Joined the columns {', '.join(map(sheet.title, parts))} into one time.")
    *date, clock = cells[: len(parts)]
    for part in (*date, clock):
        if "" in part.texts:
            raise part.error(part.texts.index(""), "is no time.\nFill it, or delete the row.")
    days = map("-".join, zip(*(part.texts for part in date), strict=True))
    return sheet, replace(clock, texts=list(map(" ".join, zip(days, clock.texts, strict=True))))


def _bare(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold())) or name


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower()


def _is_time(name: str) -> bool:
    return bool(_TIME.search(_words(name))) and not _SPAN.search(_words(name))


def _name(sheet: Sheet, column: int) -> str:
    return sheet.header[column] if sheet.header else ""


def _named(sheet: Sheet, name: str) -> list[int]:
    return [i for i, own in enumerate(sheet.header or []) if _bare(own) == _bare(name)]


def _mostly(sheet: Sheet, column: int, test: Callable[[str], bool]) -> bool:
    examples = sheet.examples(column)[:40]
    return 2 * sum(map(test, examples)) > len(examples)


def _listing(sheet: Sheet, columns: list[int]) -> str:
    shown = [
        f"{sheet.title(i)} ({quoted(examples[0]) if (examples := sheet.examples(i)) else 'empty'})"
        for i in columns[:20]
    ]
    return ", ".join(shown) + (f" and {len(columns) - 20:,} more" if len(columns) > 20 else "")


def _asked_column(sheet: Sheet, options: Options) -> int:
    asked, names = str(options.column).strip(), sheet.header or []
    matches = [i for i, name in enumerate(names) if name == asked] or _named(sheet, asked)
    if len(matches) > 1:
        raise options.error(
            "column",
            f"{sheet.name} has {len(matches)} columns named {quoted(asked)}.\n"
            f"Give a number instead: {' or '.join(str(i + 1) for i in matches)}.",
        )
    if matches:
        return matches[0]
    if asked.isdecimal() and len(asked) < 10 and 1 <= int(asked) <= sheet.width:
        return int(asked) - 1
    close = difflib.get_close_matches(asked, names, n=1)
    hint = f"Did you mean {quoted(close[0])}? " if close else ""
    raise options.error(
        "column",
        f"{sheet.name} has no column {quoted(asked)}.\n{hint}Give a name, or a number counted "
        f"from 1. The columns are {_listing(sheet, list(range(sheet.width)))}.",
    )


def _only_candidate(sheet: Sheet, options: Options) -> int:
    filled = [i for i in range(sheet.width) if sheet.examples(i) or _is_time(_name(sheet, i))]
    if len(filled) <= 1:
        return filled[0] if filled else 0  # with none, reading the rows says what is wrong
    certain = [i for i in filled if _is_time(_name(sheet, i)) or _mostly(sheet, i, is_date)]
    valued = [i for i in filled if i in certain or _mostly(sheet, i, looks_like_data)]
    rivals = [
        i
        for i in valued
        if i in certain
        or _mostly(sheet, i, is_clock)
        or (_MAYBE_TIME.search(words := _words(_name(sheet, i))) and not _SPAN.search(words))
    ]
    candidates = (rivals if certain else valued) or filled
    parts = _parts_of_time(sheet, (certain or candidates)[0])
    if set(candidates) <= set(parts):
        if len(parts) == 1 and not _is_time(_name(sheet, parts[0])):
            sheet.notes.append(f"Took the times from column {sheet.title(parts[0])}.")
        return parts[-1]
    cure = f"Choose one with {options.spell('column')}."
    if len(sheet.sample) == 1 and not sheet.header:
        cure = "If these are all events, put each on a line of its own."
    elif sheet.delimiter == "," and sheet.width == 2 and not sheet.header:
        cure += " If the commas are decimal marks, add a first line that says time."
    raise options.error(
        "column",
        f"{sheet.name} has several columns that could be the time: "
        f"{_listing(sheet, candidates)}.\n{cure}",
    )


def _parts_of_time(sheet: Sheet, column: int) -> list[int]:
    """The column, with any that complete it: a date's time of day, or the reverse."""
    is_clock_column = _mostly(sheet, column, is_clock)
    if not (is_clock_column or _mostly(sheet, column, _is_bare_date)):
        return [column]
    everything = range(sheet.width)
    dates = [[i] for i in everything if _mostly(sheet, i, _is_bare_date)]
    if len(year_month_day := [i for n in ("year", "month", "day") for i in _named(sheet, n)]) == 3:
        dates = dates or [year_month_day]
    clocks = [
        i
        for i in everything
        if _mostly(sheet, i, is_clock) and not _SPAN.search(_words(_name(sheet, i)))
    ]
    if is_clock_column:
        pairs = [[*date, column] for date in dates]
    else:
        pairs = [[column, clock] for clock in clocks]
    if len(pairs) > 1:
        pairs = [pair for pair in pairs if pair[-1] == pair[-2] + 1] or pairs
    if len(pairs) > 1:
        raise InputError(
            f"{sheet.name} has dates and times of day in several columns, and it is unclear which "
            f"go with {sheet.title(column)}.\nPut each date just left of its time of day."
        )
    return pairs[0] if pairs else [column]


def _is_bare_date(text: str) -> bool:
    # 20200403 counts here: beside a time of day it is a date.
    return is_date(text) and ":" not in text and not re.search(r"\d{9}|\dT\d", text)


def _needs_no_zone(text: str) -> bool:
    return is_number(text) or bool(re.search(r":\d\d(\.\d+)? ?(Z|UTC|[-+][\d:]+)$", text))


def _refuse_loose_suffix(sheet: Sheet, column: int) -> None:
    """Splitting at spaces cuts PM or a zone off a time, which is wrong without it."""
    is_cut = sheet.delimiter == SPACES and _mostly(sheet, column, is_clock)
    if is_cut and _mostly(sheet, column + 1, lambda text: bool(_CLOCK_SUFFIX.fullmatch(text))):
        raise InputError(
            f"{sheet.name}, row {sheet.sample[0].line}: {quoted(sheet.examples(column + 1)[0])} "
            "may belong to the time before it.\nWrite times like 14:30:00+09:00, with a zone as "
            "an offset, or separate the columns with commas."
        )


def _several_paths(paths: Cells) -> InputError:
    return InputError(
        f"{paths.file_name} holds {len(set(paths.texts)):,} paths, and pooled paths are not one "
        "process.\nKeep the rows of one path. To test a whole run, give check the run's folder."
    )


def _several_zones(zones: Cells) -> InputError:
    return zones.error(
        next(index for index, text in enumerate(zones.texts) if text != zones.texts[0]),
        f"is another time zone than {zones.mention(0)}.\n"
        "Put each offset in its time, as in 14:30:00+09:00, or convert them all to UTC.",
    )
