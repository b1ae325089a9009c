"""Chooses a file's delimiter by the structure that each candidate gives the top of the file.

Counting characters is not enough, because commas and spaces also occur inside cells: in `0,5`, in
`2020-04-03 14:30` and in `Tokyo, Japan`. So each delimiter's layout is worked out, and then:

1. If each line is one value, the file may be a single column (`_choose_if_lines_are_values`).
2. Spaces and commas drop out where they are seen to lie inside cells (`_drop_false_delimiters`).
3. The other delimiters are ranked (`_Evidence`). If the best tie and give different values, the
   user is asked to choose.
"""

import re
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import is_date, is_number, is_value
from hawkesctl.readers.column_names import IsExpectedName
from hawkesctl.readers.options import DELIMITERS, NO_DELIMITER, SPACES, ReaderOptions
from hawkesctl.readers.sheets.layout import TextLayout, build_layout

# A delimiter is tried only if it occurs in this many first lines. That is well beyond the sample,
# to allow for comments and blank lines above it.
_LINES_SEARCHED = 2000
# Digits with a leading zero, such as the 05 of 1,05. They are decimals, and not a whole number.
_LEADING_ZERO = re.compile(r"0\d+")


class _Evidence(NamedTuple):
    """What speaks for a delimiter. These compare as tuples, so the weightiest comes first.

    Attributes:
        has_values: At least half of the rows of data hold a value.
        has_expected_header: The header fits, and has a name such as "time".
        accounts_for_rows: There is a header that fits, or else over half as many rows of data as
            any delimiter gives. A wrong delimiter can take most rows for titles.
        is_rectangular: Every row has the same number of cells.
        is_not_spaces: Spaces occur by chance more often than the other delimiters do.
        minus_preamble_rows: The number of rows skipped above the data, negated.
    """

    has_values: bool
    has_expected_header: bool
    accounts_for_rows: bool
    is_rectangular: bool
    is_not_spaces: bool
    minus_preamble_rows: int


def choose_layout(
    lines: list[str], file_name: str, is_expected_name: IsExpectedName, options: ReaderOptions
) -> TextLayout:
    """Returns the layout of a file's first lines, under the user's delimiter or else the best.

    Raises:
        InputError: Two delimiters fit equally well, and give different values.
    """
    delimiter = options.delimiter_character()
    if delimiter is not None:
        return build_layout(lines, delimiter, is_expected_name)

    unsplit = build_layout(lines, NO_DELIMITER, is_expected_name)
    candidates = _build_candidates(lines, is_expected_name)
    # The table of a curve has two columns, so a line such as 1,5 is never one value there.
    if not options.is_table and _has_values(unsplit):
        layout = _choose_if_lines_are_values(unsplit, candidates)
        if layout is not None:
            return layout

    _drop_false_delimiters(candidates, file_name, is_expected_name, options)
    if not candidates:
        return unsplit
    return _choose_best(list(candidates.values()), file_name, is_expected_name, options)


def _build_candidates(lines: list[str], is_expected_name: IsExpectedName) -> dict[str, TextLayout]:
    """Returns the layout under each delimiter that splits at least half of the rows of data."""
    text = "".join(lines[:_LINES_SEARCHED])
    candidates = {}
    for delimiter in DELIMITERS.values():
        if delimiter not in text:
            continue
        layout = build_layout(lines, delimiter, is_expected_name)
        if _at_least_half(len(row.cells) > 1 for row in layout.data_rows):
            candidates[delimiter] = layout
    return candidates


def _choose_if_lines_are_values(
    unsplit: TextLayout, candidates: dict[str, TextLayout]
) -> TextLayout | None:
    """Chooses the layout of a file in which a whole line is a value: `1,5` or `2020-04-03 14:30`.

    Returns None if a delimiter other than the comma and spaces is a candidate, unless a header
    shows that the file has one column.
    """
    if not candidates:
        return unsplit
    if unsplit.header and not any(map(_has_fitting_header, candidates.values())):
        return unsplit  # The header is one name, as in `time` above `1,5`.
    if not candidates.keys() <= {",", SPACES}:
        return None
    split = candidates["," if "," in candidates else SPACES]
    return unsplit if _is_one_column(unsplit, split) else split


def _is_one_column(unsplit: TextLayout, split: TextLayout) -> bool:
    """Returns whether lines that are values should be left whole, and not split as in `split`.

    Lines such as `1,5` and `2,5` give no sign either way, so they are split. The user is then asked
    which column is the time, and told what to do if the commas are decimal marks.
    """
    if split.delimiter == SPACES and not is_number(unsplit.data_rows[0].cells[0]):
        return True  # The spaces are inside a date or a time.
    if unsplit.header_row is not None:
        return not _has_fitting_header(split)
    if not _is_rectangular(split):
        return True  # Only some numbers have decimals, as in `0,5` above `2`.
    if not all(map(is_value, split.data_rows[0].cells)):
        return True  # Splitting breaks a value, such as `April 13, 2020`.
    return any(_LEADING_ZERO.fullmatch(row.cells[-1]) for row in split.data_rows)


def _drop_false_delimiters(
    candidates: dict[str, TextLayout],
    file_name: str,
    is_expected_name: IsExpectedName,
    options: ReaderOptions,
) -> None:
    """Removes spaces, and then the comma, from the candidates if they lie inside cells."""
    if SPACES in candidates:
        # Splitting at spaces splits at tabs too, so tabs are never left inside a cell.
        other_delimiters = candidates.keys() - {SPACES, "\t"}
        if _spaces_leave_values_stuck(candidates[SPACES], other_delimiters, is_expected_name):
            del candidates[SPACES]

    if "," not in candidates:
        return
    by_commas = candidates[","]
    rivals = [layout for layout in candidates.values() if layout is not by_commas]
    for rival in rivals:
        if rival.delimiter == SPACES:
            commas_lose = _spaces_beat_commas(rival, by_commas, file_name, options)
        else:
            commas_lose = _punctuation_beats_commas(rival, by_commas, is_expected_name)
        if commas_lose:
            del candidates[","]
            return


def _spaces_leave_values_stuck(
    by_spaces: TextLayout, other_delimiters: set[str], is_expected_name: IsExpectedName
) -> bool:
    """Returns whether splitting at spaces leaves a value joined to the next cell.

    It cuts `2020-01-01 10:00:00,buy` into a good date and `10:00:00,buy`, so the time of day would
    be lost silently. A clean header, as in `time mag place`, shows that spaces are right even so.
    """
    header_text = "".join(by_spaces.header) if by_spaces.header else ""
    is_header_clean = other_delimiters.isdisjoint(header_text)
    if is_header_clean and _has_expected_header(by_spaces, is_expected_name):
        return False
    for cell in _data_cells(by_spaces):
        if other_delimiters.isdisjoint(cell) or not cell[0].isdecimal():
            continue
        # `1,5` is one value. `1,` would pass for one too, but its comma ends a cell.
        if not (is_value(cell) and cell[-1].isdecimal()):
            return True
    return False


def _punctuation_beats_commas(
    rival: TextLayout, by_commas: TextLayout, is_expected_name: IsExpectedName
) -> bool:
    """Returns whether a tab, semicolon or pipe leaves commas inside values, as in `1;0,5`.

    The commas are then decimal marks, unless only they give a header with an expected name.
    """
    if not any("," in value for value in _distinct_values(rival)):
        return False
    if _has_expected_header(rival, is_expected_name):
        return True
    return not _has_expected_header(by_commas, is_expected_name)


def _spaces_beat_commas(
    by_spaces: TextLayout, by_commas: TextLayout, file_name: str, options: ReaderOptions
) -> bool:
    """Returns whether spaces separate the cells, and the commas lie inside them.

    Raises:
        InputError: The file could be either, as `buy 35,38` could: `buy` at 35.38, or `buy 35`
            at 38.
    """
    if _has_fitting_header(by_commas):
        return False
    unquoted_cells_with_commas = []
    for row in by_spaces.data_rows:
        for cell in row.cells:
            if "," in cell and f'"{cell}"' not in row.text:
                unquoted_cells_with_commas.append(cell)
    if not all(map(is_value, unquoted_cells_with_commas)):
        return False
    if not unquoted_cells_with_commas or _has_fitting_header(by_spaces):
        return True

    # Several values in a row, as in `0,5 1,5`, speak for spaces. But a date and its time of day
    # are two values by themselves, as in `2020-04-03 14:30:00,5 km`, so then all cells must be.
    value_counts = [row.value_count for row in by_spaces.data_rows]
    if _at_least_half(count > 1 for count in value_counts):
        commas_give_date = any(map(is_date, by_commas.data_rows[0].cells))
        if not commas_give_date or min(value_counts) == by_spaces.width:
            return True
    if _is_rectangular(by_spaces) and min(value_counts) > 0:
        raise _ambiguous_delimiter_error(by_commas, by_spaces, file_name, options)
    return False


def _choose_best(
    layouts: list[TextLayout],
    file_name: str,
    is_expected_name: IsExpectedName,
    options: ReaderOptions,
) -> TextLayout:
    """Returns the layout with the most evidence for it.

    A tie goes to the layout that has all the values of the others. There is none such for `1,a;7`,
    where commas give the value 1 and semicolons give 7, so that file is refused.
    """
    most_rows = max(len(layout.data_rows) for layout in layouts)
    evidence = {
        layout.delimiter: _weigh_evidence(layout, most_rows, is_expected_name) for layout in layouts
    }
    strongest = max(evidence.values())
    tied = [layout for layout in layouts if evidence[layout.delimiter] == strongest]
    best = max(tied, key=lambda layout: len(_distinct_values(layout)))
    for layout in tied:
        if not _distinct_values(layout).issubset(_distinct_values(best)):
            raise _ambiguous_delimiter_error(best, layout, file_name, options)
    return best


def _weigh_evidence(
    layout: TextLayout, most_rows: int, is_expected_name: IsExpectedName
) -> _Evidence:
    """Returns the evidence for a layout. `most_rows` is the most rows of data that any one has."""
    return _Evidence(
        has_values=_has_values(layout),
        has_expected_header=_has_expected_header(layout, is_expected_name),
        accounts_for_rows=_has_fitting_header(layout) or len(layout.data_rows) > most_rows / 2,
        is_rectangular=_is_rectangular(layout),
        is_not_spaces=layout.delimiter != SPACES,
        minus_preamble_rows=-len(layout.preamble),
    )


def _has_values(layout: TextLayout) -> bool:
    return _at_least_half(row.has_value for row in layout.data_rows)


def _is_rectangular(layout: TextLayout) -> bool:
    return all(len(row.cells) == layout.width for row in layout.data_rows)


def _has_fitting_header(layout: TextLayout) -> bool:
    """Returns whether there is a header, with a name for each cell of at least half of the rows."""
    if layout.header is None:
        return False
    if layout.delimiter == SPACES:
        return True  # Words in the last column may make any row longer than the header.
    return _at_least_half(len(row.cells) <= layout.width for row in layout.data_rows)


def _has_expected_header(layout: TextLayout, is_expected_name: IsExpectedName) -> bool:
    """Returns whether the header fits, and has a name such as "time"."""
    if layout.header is None or not _has_fitting_header(layout):
        return False
    return any(map(is_expected_name, layout.header))


def _data_cells(layout: TextLayout) -> Iterable[str]:
    return chain.from_iterable(row.cells for row in layout.data_rows)


def _distinct_values(layout: TextLayout) -> set[str]:
    return {cell for cell in _data_cells(layout) if is_value(cell)}


def _at_least_half(conditions: Iterable[bool]) -> bool:
    """Returns whether there are any conditions, and at least half of them hold."""
    outcomes = list(conditions)
    return len(outcomes) > 0 and outcomes.count(True) >= len(outcomes) / 2


def _ambiguous_delimiter_error(
    one: TextLayout, other: TextLayout, file_name: str, options: ReaderOptions
) -> InputError:
    name_of = {delimiter: name for name, delimiter in DELIMITERS.items()}
    one_row = one.data_rows[0]
    other_row = other.data_rows[0]
    return options.error(
        "delimiter",
        f"is needed, because {file_name} splits in two ways. Row {one_row.line} could be "
        f"{one_row.cells!r:.80} or {other_row.cells!r:.80}.\n"
        f"Give {name_of[one.delimiter]} or {name_of[other.delimiter]}.",
    )
