"""Known events, written in random layouts, come back as they were or are refused."""

import bz2
import gzip
import lzma
import random
from datetime import datetime, timedelta
from typing import NamedTuple

import pytest

from hawkesctl.errors import InputError
from hawkesctl.readers.event_file import read_events

START = datetime(2020, 1, 13)
START_IN_UNIX_SECONDS = 1_578_873_600
# Times are drawn in whole microseconds.
SECOND = 10**6
MINUTE = 60 * SECOND
DAY = 86_400 * SECOND
# Each spelling of a time, and the least difference that it can show. Most are formats of strftime.
RESOLUTIONS = {
    "%Y-%m-%dT%H:%M:%S.%f": 1,
    "%Y-%m-%d %H:%M:%S.%f": 1,
    "%Y-%m-%d %H:%M:%S": SECOND,
    "%Y-%m-%d %H:%M:%S+00:00": SECOND,
    "%Y-%m-%dT%H:%M:%SZ": SECOND,
    "%Y/%m/%d %H:%M": MINUTE,
    "%d.%m.%Y %H:%M:%S": SECOND,
    "%m/%d/%Y %I:%M:%S %p": SECOND,
    "%d-%b-%Y %H:%M": MINUTE,
    "%B %d, %Y %H:%M:%S": SECOND,
    "%a %b %d %H:%M:%S +0000 %Y": SECOND,
    "%Y%m%dT%H%M%S": SECOND,
    "%Y-%m-%d": DAY,
    "point": SECOND // 100,
    "comma": SECOND // 100,
    "unix": SECOND,
}
# The spellings that are plain numbers of seconds.
DECIMAL_MARKS = {"point": ".", "comma": ","}
WORDS = ["buy", "fill or kill", "Tokyo, Japan", "a;b", "x|y", "5 km N of Bam", "café", 'the "big"']
TITLES = ["Events", "Edited on a Monday", "# made by a script", "Catalogue of 2020", "Felt, or not"]
# The commonest choices are listed twice. `bytes` leaves a file unpacked.
ENCODINGS = ["utf-8", "utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"]
PACKERS = [bytes, bytes, gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)]


class RandomFile(NamedTuple):
    """A file's text, the options that its owner would give, and its times in seconds."""

    text: str
    options: dict
    seconds: list


def spell_time(microseconds, spelling):
    """Returns a time since `START` in one of the spellings of `RESOLUTIONS`."""
    if spelling == "unix":
        return str(START_IN_UNIX_SECONDS + microseconds // SECOND)
    if spelling in DECIMAL_MARKS:
        return f"{microseconds / SECOND:.2f}".replace(".", DECIMAL_MARKS[spelling])
    return (START + timedelta(microseconds=microseconds)).strftime(spelling)


def draw_times(rng, spelling):
    """Draws sorted microseconds within nine days of `START`, which the spelling holds exactly."""
    resolution = RESOLUTIONS[spelling]
    count = rng.choice([2, 5, 30])
    times = [rng.randrange(9 * DAY) for _ in range(count)]
    return sorted(time // resolution * resolution for time in times)


def draw_columns(rng, times, spelling):
    """Draws the cells of each column: the time, up to two of words, and perhaps one of numbers."""
    columns = {"time": [spell_time(time, spelling) for time in times]}
    for name in rng.sample(["side", "order type", "place"], rng.randrange(3)):
        words = rng.sample(WORDS, rng.choice([1, 3]))
        columns[name] = rng.choices(words, k=len(times))
    if rng.random() < 0.5:
        mark = DECIMAL_MARKS.get(spelling, ".")
        columns["size"] = [f"{rng.randrange(50)}{mark}{rng.randrange(10)}" for _ in times]
    return columns


def join_cells(cells, delimiter, *, quote_all):
    """Returns a line of the file, with quotes around the cells that need them."""
    # Nobody quotes the only cell of a line for its spaces.
    is_delimiter_harmless = delimiter == " " and len(cells) == 1
    written_cells = []
    for column, cell in enumerate(cells):
        holds_delimiter = delimiter in cell and not is_delimiter_harmless
        would_vanish = delimiter == " " and column == 0 and not cell
        if quote_all or '"' in cell or holds_delimiter or would_vanish:
            escaped = cell.replace('"', '""')
            written_cells.append(f'"{escaped}"')
        else:
            written_cells.append(cell)
    return delimiter.join(written_cells)


def draw_file(rng):
    """Draws some events, and a layout in which to write them."""
    spelling = rng.choice(list(RESOLUTIONS))
    times = draw_times(rng, spelling)
    columns = draw_columns(rng, times, spelling)
    names = rng.sample(list(columns), len(columns))
    has_header = rng.random() < 0.75
    if has_header and rng.random() < 0.3:
        # pandas puts an index without a name in front.
        columns[""] = [str(row) for row in range(len(times))]
        names.insert(0, "")

    rows = list(zip(*(columns[name] for name in names), strict=True))
    if has_header:
        rows.insert(0, names)
    delimiter = rng.choice(",,;\t| ")
    quote_all = rng.random() < 0.25
    lines = [join_cells(row, delimiter, quote_all=quote_all) for row in rows]
    if rng.random() < 0.3:
        title = rng.choice(TITLES)
        blank_lines = [""] * rng.randrange(2)
        lines = [title, *blank_lines, *lines]
    line_end = rng.choice(["\n", "\r\n", "\r"])
    text = line_end.join(lines) + line_end * rng.randrange(3)

    options = {}
    if spelling not in DECIMAL_MARKS:
        options = {"unit": "second", "origin": START}
    is_time_a_number = spelling in DECIMAL_MARKS or spelling == "unix"
    if is_time_a_number and "size" in columns and not has_header:
        # Nothing tells two unnamed columns of numbers apart.
        options["column"] = names.index("time") + 1
    return RandomFile(text, options, [time / SECOND for time in times])


@pytest.mark.parametrize("seed", range(4))
def test_random_layouts_are_read_or_refused(save_file, seed):
    rng = random.Random(seed)
    refusals = []
    for _ in range(100):
        text, options, seconds = draw_file(rng)
        pack = rng.choice(PACKERS)
        encoding = rng.choice(ENCODINGS)
        path = save_file(pack(text.encode(encoding)))
        try:
            events = read_events(path, **options)
        except InputError as error:
            refusals.append((text, str(error)))
        else:
            assert events.times == pytest.approx(seconds, abs=1e-9, rel=0), text
    assert len(refusals) <= 2, refusals
    # A header settles whatever a person could find ambiguous.
    refusals_with_header = [(text, message) for text, message in refusals if "time" in text]
    assert not refusals_with_header
