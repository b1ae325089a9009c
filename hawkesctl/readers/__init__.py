"""Reads event files, tables and plain text, in the forms in which people really save them.

Two rules hold throughout. What has two readings is refused, with its row and its text, because a
misread time would spoil a fit silently. What was assumed or skipped is reported, in a note or, if
the result may well be wrong, in a warning. docs/event-files.md lists what is accepted.

Three terms recur. A *sheet* is any source of rows, seen as columns. Its *sample* is the text of its
first rows of data, from which the delimiter, the header and the columns are chosen. A *value* is a
number, a date, a time of day or a duration: a cell that spells one (`cell_kinds`, `spellings`), or
that has such a type (`typed_cells`).

The way from a file to `Events`
-------------------------------
Take `read_events("trades.csv.gz", unit="minute", type_column="side", mark_column="size")`, where
the file holds:

    Trades of the desk
    Date;Time;side;size
    13.04.2020;14:31:30;sell;2,5
    13.04.2020;14:30:00;buy;1,5
    Total;;;4,0

1. `event_file.read_events` gathers its keywords into `ReaderOptions`, and calls
   `event_sheet.read_event_sheet`, which runs the stages below: 2 to 4 in `sheet_rows`, and the
   times of 5 in `row_times`.
2. `sheets.sources.open_sheet` opens the file as a `Sheet`. `sheets.files` undoes the gzip, and
   `text` decodes the bytes. `sheets.delimiter` tries each delimiter on the top of the file and
   chooses the semicolon, under which `sheets.header` finds a title in row 1 and the header in
   row 2. (A workbook is first turned into such text. Parquet and data frames need none of this,
   and go through `sheets.typed`.)
3. `times.choice` looks for the time in the sample. `times.parts` finds that `Date` and `Time`
   hold it together.
4. `Sheet.read_columns` reads the four columns in full, each as a `TextColumn`, which knows the row
   of each cell. `sheets.row_filter` leaves out the row of totals. (A column of typed values is a
   `TypedColumn`, and needs no parsing.)
5. The text is converted. `side` becomes `Labels`, and `numbers` reads `size` with a decimal comma.
   `times.joining` makes "13.04.2020 14:31:30" of the two parts, and `times.ticks` has `times.dates`
   read that as whole nanoseconds. `times.scale` subtracts the first event and divides by a minute.
6. The rows are sorted by time, and `event_checks` and `count_signs` look for signs that they are
   not the events of one record.

The result is an `events.Events` with the times [0, 1.5], the types ["buy", "sell"] and the marks
[1.5, 2.5]. Its notes tell of the columns, the title, the totals, the origin and the sorting.

What was observed goes into an `observation.Observation`: the days of `opening_hours`, the ends and
empty records of `record_ends`, and the stretches of `skips`. Its `file_scale.FileScale` converts
between the file's times and the model's. If the rows are bins, `count_sheet` takes the place of
`event_sheet`, and `count_grid` finds their width.

`table_file` reads the points of a `table` curve with the same parts. Other packages import
`events`, `event_file`, `text` and `spreadsheet` on every run, so those must not import PyArrow
until a table is read.
"""


class ReaderNote(UserWarning):
    """Tells the owner of a file what was assumed about its contents, or done to them."""
