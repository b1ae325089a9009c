"""Reads a column of numbers, with one convention for decimals and thousands throughout."""

import re
from collections.abc import Iterable

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.readers.cells import Cells

_SPACES = " '’\xa0\u202f\u2009"  # each groups thousands somewhere


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_SPACES}][0-9]{{3}})+)"
    exponent = r"(?:[eE][-+−]?[0-9]+)?"
    return re.compile(rf"[-+−]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){exponent}")


_WITH_POINT, _WITH_COMMA = _spelling(".", ","), _spelling(",", ".")
_TO_PLAIN = {
    ".": str.maketrans("−", "-", "," + _SPACES),
    ",": str.maketrans("−,", "-.", "." + _SPACES),
}
_NOT_PLAIN = re.compile(r"[^-+.0-9eE\n]")


def is_number(text: str) -> bool:
    return bool(_WITH_POINT.fullmatch(text) or _WITH_COMMA.fullmatch(text))


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that the numbers among `texts` prove, if they prove exactly one."""
    readings = {(bool(_WITH_POINT.fullmatch(t)), bool(_WITH_COMMA.fullmatch(t))) for t in texts}
    point, comma = (True, False) in readings, (False, True) in readings
    return None if point == comma else "." if point else ","


def read_numbers(cells: Cells, file_mark: str | None) -> tuple[Floats, list[str]]:
    """The values, and their digits as Python spells them.

    `file_mark` is the decimal mark of the rest of the file. It settles 1,234 and 1.234.
    """
    digits = cells.texts
    joined = "\n".join(digits)
    values = None if _NOT_PLAIN.search(joined) else _floats(digits)
    if values is None:
        digits = joined.translate(_TO_PLAIN[_column_mark(cells, file_mark)]).split("\n")
        values = np.array(digits, dtype=float)
    elif "." in joined and all(map(_WITH_COMMA.fullmatch, digits)):
        _refuse_points_that_may_group(cells, file_mark)
    for index in np.flatnonzero(~np.isfinite(values))[:1]:
        raise cells.error(int(index), "is too large a number.\nCorrect it, or delete the row.")
    return values, digits


def _floats(texts: list[str]) -> Floats | None:
    try:
        return np.array(texts, dtype=float)
    except ValueError:
        return None


def _first_misfit(spelling: re.Pattern[str], texts: list[str]) -> int | None:
    return next((i for i, found in enumerate(map(spelling.fullmatch, texts)) if not found), None)


def _column_mark(cells: Cells, file_mark: str | None) -> str:
    not_point = _first_misfit(_WITH_POINT, cells.texts)
    not_comma = _first_misfit(_WITH_COMMA, cells.texts)
    if not_point is not None and not_comma is not None:
        for index, text in enumerate(cells.texts):
            if not is_number(text):
                raise cells.error(index, "is not a number.\nCorrect it, or delete the row.")
        first, second = sorted((not_point, not_comma))
        raise cells.error(
            second,
            f"and {cells.mention(first)} use different decimal marks.\nUse one throughout.",
        )
    if not_point is not None or not_comma is not None:
        return "." if not_point is None else ","
    if file_mark is None:
        for index, text in enumerate(cells.texts):
            if "," in text:
                raise cells.error(index, _either_reading(text, ","))
        _refuse_points_that_may_group(cells, file_mark)
    return file_mark or "."


def _refuse_points_that_may_group(cells: Cells, file_mark: str | None) -> None:
    """For a column in which every point is followed by exactly three digits."""
    pointed = [index for index, text in enumerate(cells.texts) if "." in text]
    # No program that prints 950 without decimals keeps the last zero of 1.020.
    looks_grouped = any(cells.texts[index].endswith("0") for index in pointed) and any(
        text.isdecimal() and len(text) in (2, 3) for text in cells.texts
    )
    if pointed and file_mark != "." and (file_mark == "," or looks_grouped):
        raise cells.error(pointed[0], _either_reading(cells.texts[pointed[0]], "."))


def _either_reading(text: str, mark: str) -> str:
    return (
        f"could mean {text.replace(mark, '')} or the decimal {text.replace(mark, '.')}, and no "
        "other row settles it.\nSave the column without thousands separators, or with a number "
        "of decimals other than three."
    )
