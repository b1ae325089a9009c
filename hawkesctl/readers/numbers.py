"""Reads a column of numbers, with one convention for decimals and thousands throughout.

Typed numbers are taken as they are. In text, the difficulty is a cell such as 1,234, which may be
1234 or 1.234. Any other cell of the column that has only one reading, such as 0.5, settles it.
Failing that, the rest of the file may. If nothing does, the column is refused.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkesctl.arrays import Floats
from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import is_number
from hawkesctl.readers.cells import CORRECT_OR_DELETE, Column, TextColumn
from hawkesctl.readers.spellings import NUMBER, NUMBER_BY_DECIMAL_MARK, THOUSANDS_SPACES
from hawkesctl.readers.typed_cells import TypedColumn

_HAS_COMMA = ".*,.*"  # 1,234
_HAS_POINT = r".*\..*"  # 1.234
_HAS_POINT_AND_FINAL_ZERO = r".*\..*0"  # 1.020
_TWO_OR_THREE_DIGITS = r"\d{2,3}"  # 950

# A double that is a few bits off still gives this many digits exactly.
_MOST_EXACT_DIGITS = 14
# Doubles hold every power of ten up to this one.
MOST_EXACT_POWER_OF_TEN = 22


class ParsedNumbers(NamedTuple):
    """A column of numbers, in two forms.

    Attributes:
        values: The nearest doubles, all finite.
        exact: The numbers in their own type, or as text with a decimal point and no thousands
            separators. It keeps what a double loses, such as the nanoseconds of a Unix time.
    """

    values: Floats
    exact: pa.ChunkedArray


def read_numbers(cells: Column, file_decimal_mark: str | None) -> ParsedNumbers:
    """Reads every cell as a number.

    Args:
        cells: The column.
        file_decimal_mark: The decimal mark that the sample of the whole file proves, if any.

    Raises:
        InputError: A cell is not a finite number, or could be either of two.
    """
    if isinstance(cells, TypedColumn) and cells.kind == "number":
        cells.refuse_empty_cells()
        values, exact = _nearest_doubles(cells), cells.values
    else:
        values, exact = _parse_numbers(cells.as_text(), file_decimal_mark)

    is_finite = np.isfinite(values)
    if not is_finite.all():
        index = int(is_finite.argmin())
        cause = "is too large a number" if is_number(cells[index]) else "is not a number"
        raise cells.error(index, f"{cause}.\n{CORRECT_OR_DELETE}")
    return ParsedNumbers(values, exact)


def _nearest_doubles(cells: TypedColumn) -> Floats:
    """Returns typed numbers as doubles, in an array of their own."""
    values = np.empty(len(cells))
    for indices, batch in cells.batches():
        values[indices] = batch.values.cast(pa.float64(), safe=False).to_numpy()
        if pa.types.is_decimal(batch.values.type):
            values[indices] = _round_decimals(batch.values, values[indices])
    return values


def _round_decimals(decimals: pa.ChunkedArray, estimates: Floats) -> Floats:
    """Returns the nearest doubles to some decimals. Arrow's own `estimates` may miss by a bit."""
    scale = decimals.type.scale
    are_short = np.abs(estimates).max() < 10.0 ** (_MOST_EXACT_DIGITS - scale)
    if are_short and 0 <= scale <= MOST_EXACT_POWER_OF_TEN:
        return estimates.round(scale)
    return np.array(decimals.to_pylist(), float)


def _parse_numbers(cells: TextColumn, file_decimal_mark: str | None) -> ParsedNumbers:
    digits = cells.texts
    try:
        values = digits.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        digits = _normalise_digits(digits, _choose_decimal_mark(cells, file_decimal_mark))
        values = digits.cast(pa.float64()).to_numpy()
    else:
        _refuse_ambiguous_points(cells, file_decimal_mark)
    return ParsedNumbers(values, digits)


def _normalise_digits(texts: pa.ChunkedArray, decimal_mark: str) -> pa.ChunkedArray:
    """Returns the numbers as Python spells them: "−1.234,5" becomes "-1234.5"."""
    thousands_mark = "," if decimal_mark == "." else "."
    texts = pc.replace_substring_regex(texts, f"[{thousands_mark}{THOUSANDS_SPACES}]", "")
    texts = pc.replace_substring(texts, ",", ".")
    return pc.replace_substring(texts, "−", "-")


def _choose_decimal_mark(cells: TextColumn, file_decimal_mark: str | None) -> str:
    """Returns the decimal mark under which every cell is a number, or refuses the column."""
    against_point = cells.first_mismatch(NUMBER_BY_DECIMAL_MARK["."])
    against_comma = cells.first_mismatch(NUMBER_BY_DECIMAL_MARK[","])
    if against_point is not None and against_comma is not None:
        non_number = cells.first_mismatch(NUMBER)
        if non_number is not None:
            raise cells.error(non_number, f"is not a number.\n{CORRECT_OR_DELETE}")
        earlier, later = sorted((against_point, against_comma))
        raise cells.error(
            later,
            f"and {cells.describe(earlier)} use different decimal marks.\nUse one throughout.",
        )
    if against_point is not None:
        return ","
    if against_comma is not None:
        return "."

    # Every cell is a number under either mark.
    if file_decimal_mark is not None:
        return file_decimal_mark
    first_with_comma = cells.first_match(_HAS_COMMA)
    if first_with_comma is not None:
        raise _ambiguous_number_error(cells, first_with_comma, ",")
    _refuse_ambiguous_points(cells, file_decimal_mark)
    return "."


def _refuse_ambiguous_points(cells: TextColumn, file_decimal_mark: str | None) -> None:
    """Refuses a column whose points may well separate thousands.

    Three decimals are common, so a column of 1.234 and 2.345 is read as decimals unless something
    speaks against it. One such thing is a decimal comma elsewhere in the file. The other is a pair
    like 950 and 1.020: a program that prints 950 without decimals would have printed 1.02.
    """
    if file_decimal_mark == ".":
        return
    first_with_point = cells.first_match(_HAS_POINT)
    if first_with_point is None:
        return
    if cells.first_mismatch(NUMBER_BY_DECIMAL_MARK[","]) is not None:
        return  # A cell such as 0.5 proves that the points are decimal.
    if file_decimal_mark == ",":
        raise _ambiguous_number_error(cells, first_with_point, ".")

    keeps_final_zero = cells.first_match(_HAS_POINT_AND_FINAL_ZERO) is not None
    omits_decimals = cells.first_match(_TWO_OR_THREE_DIGITS) is not None
    if keeps_final_zero and omits_decimals:
        raise _ambiguous_number_error(cells, first_with_point, ".")


def _ambiguous_number_error(cells: TextColumn, index: int, mark: str) -> InputError:
    """Returns the error for a cell in which `mark` may separate either decimals or thousands."""
    as_thousands = cells[index].replace(mark, "")
    as_decimal = cells[index].replace(mark, ".")
    return cells.error(
        index,
        f"could mean {as_thousands} or the decimal {as_decimal}, and no other row settles it.\n"
        "Save the column without thousands separators, or with a number of decimals other than "
        "three.",
    )
