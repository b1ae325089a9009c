"""Writes CSV files, and names the levels, grids, types and swept values that tables show."""

import csv
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkesctl.readers.spreadsheet import spreadsheet_safe

# The columns of events.csv after `path`, by the array that each holds.
EVENT_COLUMNS = {
    "event_times": "time",
    "event_types": "type",
    "event_marks": "mark",
    "event_parents": "parent",
}


def write_columns(
    file: Path, header: Sequence[str], pieces: Iterable[Sequence[NDArray[Any]]]
) -> None:
    """Writes a CSV file of any length, in which floats round-trip.

    Args:
        file: The file to write.
        header: The names of the columns.
        pieces: For each run of consecutive rows, its columns. A column of text must come from
            `text_cells`.
    """
    with file.open("w", encoding="utf-8", newline="") as stream:
        stream.write(",".join(header) + "\n")
        for columns in pieces:
            texts = [_column_texts(column) for column in columns]
            rows = map(",".join, zip(*texts, strict=True))
            stream.write("".join(f"{row}\n" for row in rows))


def _column_texts(column: NDArray[Any]) -> Iterable[str]:
    if column.dtype == object:
        return column.tolist()
    return map(repr, column.tolist())


def text_cells(texts: Iterable[str]) -> NDArray[Any]:
    """Returns texts as a column for `write_columns`: quoted, and safe to open in a spreadsheet."""
    return np.array([_quote_if_needed(spreadsheet_safe(text)) for text in texts], dtype=object)


def _quote_if_needed(text: str) -> str:
    if set(text).isdisjoint(',"\r\n'):
        return text
    escaped = text.replace('"', '""')
    return f'"{escaped}"'


def write_rows(file: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Writes a small CSV file, with a column for each key that any row has."""
    columns: dict[str, None] = {}  # a set that keeps its order
    for row in rows:
        columns |= dict.fromkeys(row)
    with file.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list(columns), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def percent(level: float | str) -> str:
    """Returns a level in per cent, with every digit, so that two levels never get one name."""
    in_per_cent = 100 * Decimal(str(level))
    return f"{in_per_cent.normalize():f}"


def share_in_percent(share: float) -> str:
    """Returns a share to three digits, such as "12.3%". Only all of the paths make 100%."""
    text = np.format_float_positional(100 * share, precision=3, fractional=False, trim="-")
    return "over 99.9%" if text == "100" and share < 1 else f"{text}%"


def quantile_name(level: float | str) -> str:
    """Returns the name of a quantile's column: "q05" for 0.05, and "q99.5" for 0.995."""
    whole, point, decimals = percent(level).partition(".")
    return f"q{whole:0>2}{point}{decimals}"


def describe_grid(steps: int, substeps: int | None) -> str:
    """Describes a grid in words, such as "100 steps of 4 substeps"."""
    text = "1 step" if steps == 1 else f"{steps:,} steps"
    if substeps is not None and substeps > 1:
        text += f" of {substeps:,} substeps"
    return text


def total_name(types: Sequence[str]) -> str:
    """Returns what to call the total among these types: "total", bracketed if a type has that."""
    taken = {name.casefold() for name in types}
    name = "total"
    while name in taken:
        name = f"({name})"
    return name


def swept_cells(swept: Mapping[str, object]) -> dict[str, Any]:
    """Returns a run's swept values for `write_rows`: numbers as they are, and all else as text."""
    return {
        key: value if isinstance(value, int | float) else spreadsheet_safe(str(value))
        for key, value in swept.items()
    }


def swept_labels(values: Sequence[object], width: int) -> list[str]:
    """Returns a label of at most `width` characters for each value of a swept key.

    The values are spelled out if all fit. Otherwise a curve or a matrix shows only the entries that
    set it apart. If even those do not fit, the labels are cut short, and numbered to keep them
    distinct.
    """
    texts = [_value_text(value).replace("'", "") for value in values]
    if all(len(text) <= width for text in texts):
        return texts

    labels = _distinguishing_labels(values)
    if all(len(label) <= width for label in labels):
        return labels

    number_by_text = {text: number for number, text in enumerate(dict.fromkeys(texts), 1)}
    return [
        textwrap.shorten(f"{number_by_text[text]}: {label}", width, placeholder=" ...")
        for text, label in zip(texts, labels, strict=True)
    ]


def _distinguishing_labels(values: Sequence[object]) -> list[str]:
    """Returns each value's entries that not every value has, or all of them if it has no such."""
    entries_by_value = [list(_flatten(value)) for value in values]
    shared = set(entries_by_value[0]).intersection(*entries_by_value)
    labels = []
    for entries in entries_by_value:
        label = " ".join(entry for entry in entries if entry not in shared)
        if not label:
            label = " ".join(entries)
        labels.append(label)
    return labels


def _flatten(value: object, key: str = "") -> Iterator[str]:
    """Yields each scalar within a value as "dotted.key=scalar". A curve's type needs no key."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        for name, item in items:
            yield from _flatten(item, f"{key}.{name}" if key else str(name))
    elif key in ("", "type"):
        yield _value_text(value)
    else:
        yield f"{key}={_value_text(value)}"


def _value_text(value: object) -> str:
    return "null" if value is None else str(value)
