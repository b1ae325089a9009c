"""Works out, from the top of a delimited file, its delimiter, its header and where data starts."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from hawkesctl.readers.dates import is_clock, is_date
from hawkesctl.readers.numbers import is_number

SPACES = " "  # any run of spaces
UNDELIMITED = "\x1f"  # a character that no text has, so that each line is one cell

_NEARLY_NUMBER = re.compile(r"[-+−<>~(]?[$€£]?[.,]?\d|\S+ [-+]?\d+[.,]\d+$")
_MISSING = re.compile(r"(?i)[-+]?(nan?|nat|n/a|null|none|inf(inity)?|missing|\?+|-|#.+)")
_RULE = re.compile(r"[-=_+:|*~ ]*")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[mµun]?s|sec(ond)?s?|min(ute)?s?|h|hours?|d|days?|years?|utc|y+-m+-d+.*"
)


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_value(text: str) -> bool:
    return is_number(text) or is_date(text) or is_clock(text)


def looks_like_data(text: str) -> bool:
    """Whether a cell is a value, or a spoilt one that must not pass for a column's name."""
    return bool(_NEARLY_NUMBER.match(text) or _MISSING.fullmatch(text)) or is_value(text)


def cleaned(cell: str) -> str:
    """Without padding, or the marks that make a spreadsheet keep a value as text."""
    return cell.strip().removeprefix('="').strip("\"'‘’“” ")


def splitter(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    """A csv reader. Its `line_num` counts the lines that it has taken."""
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def split_rows(lines: dict[int, str], delimiter: str) -> list[Row]:
    """The rows that are not blank, of some numbered lines."""
    return [row for row in _all_rows(lines, delimiter) if any(row.cells)]


def _all_rows(lines: dict[int, str], delimiter: str) -> Iterator[Row]:
    numbers, taken = list(lines), 0
    reader = splitter((line[:50_000] + "\n" for line in lines.values()), delimiter)
    try:
        for cells in reader:
            yield Row(numbers[taken], list(map(cleaned, cells)))
            taken = reader.line_num
    except csv.Error:
        return  # reading the whole file reports it


def find_delimiter(lines: dict[int, str], least_columns: int) -> str:
    splits = {mark: split_rows(lines, mark) for mark in ("\t", ";", "|", ",", SPACES, UNDELIMITED)}
    data = {mark: [row for row in rows if _is_data_row(row, mark)] for mark, rows in splits.items()}
    if least_columns > 1:
        data[UNDELIMITED] = []
    most = max(map(len, data.values()))
    viable = [mark for mark, rows in data.items() if rows and len(rows) >= 0.6 * most]
    if not viable:
        return UNDELIMITED if least_columns == 1 else ","
    if viable[0] not in (",", SPACES):
        return viable[0]
    if UNDELIMITED in viable and _is_one_column(data[UNDELIMITED], splits[viable[0]], viable[0]):
        return UNDELIMITED
    # In "0,5 1,5" the commas are decimal.
    if SPACES in viable and _share_of_values(data[SPACES]) > _share_of_values(data[viable[0]]):
        return SPACES
    return viable[0]


def _is_data_row(row: Row, delimiter: str) -> bool:
    return (len(row.cells) > 1 or delimiter == UNDELIMITED) and any(map(is_value, row.cells))


def _share_of_values(rows: list[Row]) -> float:
    cells = [cell for row in rows for cell in row.cells if cell]
    return sum(map(is_value, cells)) / len(cells)


def _is_one_column(whole: list[Row], split: list[Row], delimiter: str) -> bool:
    """Whether lines such as 1,5 or 2020-04-03 14:30 are each one value, and not two."""
    above = [row for row in split if row.line < whole[0].line]
    below = [row for row in split if row.line >= whole[0].line]
    if delimiter == SPACES and not is_number(whole[0].cells[0]):
        return True
    if above:
        return len(above[-1].cells) == 1
    is_ragged = len({len(row.cells) for row in below}) > 1
    is_fraction = any(re.match(r"0\d", row.cells[-1]) and is_number(row.cells[-1]) for row in below)
    return is_ragged or is_fraction or not all(any(map(is_value, row.cells)) for row in below)


def find_header(rows: list[Row], is_wanted: Callable[[str], bool]) -> tuple[Row | None, int]:
    """The header, if there is one, and the index of the first row of data.

    `is_wanted` knows the names that the caller looks for.
    """
    valued = [row.cells for row in rows if any(map(is_value, row.cells))]
    valued = valued or [row.cells for row in rows if any(map(looks_like_data, row.cells))]
    if not valued:
        return rows[0], 1
    # Metadata may fill the top of a file, so the later rows say what the data is like.
    valued = valued[len(valued) // 2 :] if len(valued) > 5 else valued
    width = Counter(map(len, reversed(valued))).most_common(1)[0][0]
    counts = Counter(i for cells in valued for i, cell in enumerate(cells) if looks_like_data(cell))
    columns = [i for i, count in counts.items() if 2 * count >= max(counts.values())]

    def data_cells(row: Row) -> int:
        return sum(looks_like_data(row.cells[i]) for i in columns if i < len(row.cells))

    def is_named(row: Row) -> bool:
        is_full = len(row.cells) > max(columns) and _filled(row) >= min(len(columns), 2)
        is_text = not any(map(is_value, row.cells)) or 2 * data_cells(row) < len(columns)
        return is_full and is_text and any(map(is_wanted, row.cells))

    first = next(
        i for i, row in enumerate(rows) if 2 * data_cells(row) > len(columns) or row.cells in valued
    )
    if _is_pandas_header(rows[first].cells):
        return rows[first], first + 1
    place = _named_header(rows, first, is_named, data_cells, width)
    if place is None:
        texts = [i for i in range(first) if not data_cells(rows[i]) and not _is_rule(rows[i])]
        # A title has one cell. Of fuller rows, the header is the nearest to the data.
        headers = [i for i in texts if _filled(rows[i]) >= min(len(columns), 2)]
        if not headers:
            is_title = [_filled(row) == 1 or _is_rule(row) for row in rows[:first]]
            return None, [*is_title, False].index(False)
        place = ([i for i in headers if not _is_units(rows[i])] or headers)[-1]
    start = place + 1
    while start < len(rows) and (_is_rule(rows[start]) or _is_units(rows[start])):
        start += 1
    return rows[place], start


def _named_header(
    rows: list[Row],
    first: int,
    is_named: Callable[[Row], bool],
    data_cells: Callable[[Row], int],
    width: int,
) -> int | None:
    if above := [i for i in range(first) if is_named(rows[i])]:
        return above[-1]
    # Lines such as "Exported,2020-04-03" above the header pass for data, and a title such as
    # "2020 events" too. Their first cell, unlike the data's, is no value.
    for place in range(first, min(len(rows) - 1, 50)):
        if is_named(rows[place]) and data_cells(rows[place + 1]):
            return place
        if is_value(rows[place].cells[0]) and _filled(rows[place]) == width:
            break
    return None


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_rule(row: Row) -> bool:
    joined = "".join(row.cells)
    return len(joined) > 2 and bool(_RULE.fullmatch(joined))


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell not in ("", "-")]  # a dash is for no unit
    if not cells:
        return len(row.cells) > 1
    return any(map(_UNIT.fullmatch, cells)) and not any(map(looks_like_data, cells))


def _is_pandas_header(cells: list[str]) -> bool:
    return len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]
