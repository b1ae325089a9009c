"""The cells of workbooks that are not plain numbers, dates or text."""

import io
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from hawkesctl.errors import InputError
from hawkesctl.readers.event_file import read_events


def xlsx(rows, number_format=None, strays=None):
    """Returns a workbook. `strays` maps a sheet's name to a cell that is given some text."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if number_format is not None:
        for cell in book.active["A"][1:]:
            cell.number_format = number_format
    for name, reference in (strays or {}).items():
        sheet = book[name] if name in book else book.create_sheet(name)
        sheet[reference] = "stray"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def with_stored_results(content, *results):
    """Returns a workbook whose formulas have these values, or the empty text for ""."""
    edited = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            member = source.read(name).decode()
            for result in results:
                cell_type = ' t="str"' if result == "" else ""
                for empty_value in ("<v />", "<v></v>", "<v/>"):
                    stored = f"{cell_type}><f>1</f><v>{result}</v>"
                    member = member.replace(f"><f>1</f>{empty_value}", stored, 1)
            target.writestr(name, member)
    return edited.getvalue()


def ods(rows, other_sheet=""):
    """Returns an OpenDocument workbook, given each cell's attributes."""
    body = ""
    for row in rows:
        cells = "".join(f"<table:table-cell {attributes}/>" for attributes in row)
        body += f"<table:table-row>{cells}</table:table-row>"
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        sheet = f'<table:table table:name="a">{body}</table:table>'
        archive.writestr("content.xml", sheet + other_sheet)
    return content.getvalue()


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#REF!"])
@pytest.mark.parametrize("row", [2, 3, 4])
@pytest.mark.parametrize("width", [1, 2])
def test_a_row_of_errors_is_refused(save_file, error, row, width):
    rows = [["time", "size"], [0.5, 7], [1.5, 8]]
    rows.insert(row - 1, [error, error])
    with pytest.raises(InputError, match=f"row {row}: '{error}'"):
        read_events(save_file(xlsx([cells[:width] for cells in rows])))


def test_faults_in_unused_columns_do_no_harm(save_file):
    rows = [["time", "a", "b"], [0.5, "#N/A", "=A2"], [1.5, 2, "=A3"]]
    assert read_events(save_file(xlsx(rows))).times.tolist() == [0.5, 1.5]


@pytest.mark.parametrize("results", [(), (0, 0)], ids=["none", "placeholders"])
def test_formulas_without_results_are_refused(save_file, results):
    content = with_stored_results(xlsx([["time", "size"], [0.5, 1], ["=1", "=1"]]), *results)
    with pytest.raises(InputError, match=r"row 3: .* 'time' is a formula with no stored result"):
        read_events(save_file(content))


def test_formulas_with_results_are_read(save_file):
    content = with_stored_results(xlsx([["time"], ["=1"], ["=1"], ["=1"]]), 0, 2.5, "")
    assert read_events(save_file(content)).times.tolist() == [0, 2.5]


@pytest.mark.parametrize("years", [[1500, 1611], [1500, 1611, 2011], [1899, 1950, 2011]])
def test_dates_before_1900_are_refused_by_name(save_file, years):
    rows = [["time"], *([datetime(year, 3, 1, 12)] for year in years)]
    with pytest.raises(InputError, match=r"row 2: .* date before 1900"):
        read_events(save_file(xlsx(rows)), unit="day")


def test_dates_before_1900_are_read_as_text_among_typed_ones(save_file):
    path = save_file(xlsx([["time"], ["1899-12-25"], [date(1900, 3, 1)]]))
    assert read_events(path, unit="day").times.tolist() == [0, 66]


@pytest.mark.parametrize(
    ("hours", "number_format"),
    [
        ([12, 18, 30, 60], "[h]:mm:ss"),
        ([12, 18], "[h]:mm:ss"),
        ([-3, 0, 24], "[h]:mm:ss"),
        ([12, 18, 30, 60], "h:mm:ss"),
        ([12, 24, 2400], "h:mm"),
    ],
)
def test_durations(save_file, hours, number_format):
    rows = [["time"], *([timedelta(hours=count)] for count in hours)]
    assert read_events(save_file(xlsx(rows, number_format)), unit="hour").times.tolist() == hours


@pytest.mark.parametrize("cells", [(time(0), time(18)), (timedelta(0), timedelta(hours=18))])
def test_hours_beside_dates_are_times_of_day(save_file, cells):
    rows = [["date", "time"], [date(2020, 1, 1), cells[0]], [date(2020, 1, 2), cells[1]]]
    assert read_events(save_file(xlsx(rows)), unit="hour").times.tolist() == [0, 42]


@pytest.mark.parametrize("strays", [{"Other": "XFD10000"}, {"Sheet": "XFD2"}])
def test_a_far_cell_does_no_harm(save_file, strays):
    path = save_file(xlsx([["time"], [0.5], [1.5]], strays=strays))
    assert read_events(path).times.tolist() == [0.5, 1.5]


def test_typed_numbers_and_text_each_keep_their_decimal_mark(save_file):
    rows = [["time", "size", "note"], [1.125, "1,234", "1,5"], [2.375, "2,500", "2,5"]]
    events = read_events(save_file(xlsx(rows)), mark_column="size")
    assert events.times.tolist() == [1.125, 2.375]
    assert events.marks.tolist() == [1.234, 2.5]


def test_a_typed_number_among_decimal_commas_is_not_taken_for_thousands(save_file):
    with pytest.raises(InputError, match="different decimal marks"):
        read_events(save_file(xlsx([["time"], [1.125], ["1,5"]])))


def test_durations_in_opendocument(save_file):
    rows = [[f'office:time-value="PT{hours}H00M00S"'] for hours in (12, 18, 30, 60)]
    assert read_events(save_file(ods(rows)), unit="hour").times.tolist() == [12, 18, 30, 60]


def test_dates_before_1900_are_read_in_opendocument(save_file):
    moments = [datetime(1611, 12, 2, 6), datetime(1899, 12, 25, 18)]
    rows = [[f'office:date-value="{moment.isoformat()}"'] for moment in moments]
    days = (moments[1] - moments[0]) / timedelta(days=1)
    assert read_events(save_file(ods(rows)), unit="day").times.tolist() == [0, days]


def test_rows_that_may_hold_errors_in_opendocument(save_file):
    header = ['office:string-value="time"', 'office:string-value="size"']
    errors = ['office:string-value="" calcext:value-type="error"'] * 2
    numbers = ['office:value="1.5"'] * 2
    events = read_events(save_file(ods([header, numbers, errors, numbers])))
    assert "Skipped 1 row with no values, from row 3" in events.warnings[0]


def test_a_far_cell_in_opendocument(save_file):
    word = '<table:table-cell office:string-value="x"/>'
    gap = '<table:table-cell table:number-columns-repeated="16383"/>'
    other_sheet = f"""<table:table table:name="b">
        <table:table-row>{word}</table:table-row>
        <table:table-row table:number-rows-repeated="9998"><table:table-cell/></table:table-row>
        <table:table-row>{gap}{word}</table:table-row>
        </table:table>"""
    content = ods([['office:value="0.5"'], ['office:value="1.5"']], other_sheet)
    assert read_events(save_file(content)).times.tolist() == [0.5, 1.5]
