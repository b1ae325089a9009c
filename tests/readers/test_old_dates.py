"""Dates that 64 bits of nanoseconds cannot hold, which some versions of PyArrow wrap silently.

.ci/installed runs this file with the lowest libraries too, so it uses neither pandas nor Polars.
"""

from datetime import date, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

from hawkesctl.readers.event_file import read_events

CATALOGUES = [
    ["1500-01-01", "1611-06-01", "2011-03-11"],
    ["2011-03-11", "1500-01-01", "2012-01-01"],
    ["1677-09-20", "1677-09-22", "1678-01-01"],
    ["1678-01-01", "2261-12-31"],
    ["2011-03-11", "2262-04-12", "9999-12-31"],
]


def days_since_first(dates):
    days = sorted(date.fromisoformat(text).toordinal() for text in dates)
    return [day - days[0] for day in days]


@pytest.mark.parametrize("dates", CATALOGUES)
@pytest.mark.parametrize("time_of_day", ["", " 06:00:00", "T06:00:00.25Z", "T06:00+09:00"])
def test_in_text(save_file, dates, time_of_day):
    path = save_file("time\n" + "".join(f"{day}{time_of_day}\n" for day in dates))
    assert read_events(path, unit="day").times == pytest.approx(days_since_first(dates), abs=1e-8)


@pytest.mark.parametrize("dates", CATALOGUES)
@pytest.mark.parametrize(
    "convert",
    [
        lambda dates: np.array(dates, "datetime64[D]"),
        lambda dates: np.array(dates, "datetime64[us]"),
        lambda dates: pa.array(map(date.fromisoformat, dates), pa.date32()),
        lambda dates: pa.array(map(date.fromisoformat, dates), pa.date64()),
        lambda dates: [datetime.fromisoformat(day) + timedelta(hours=6) for day in dates],
    ],
)
def test_in_typed_columns(dates, convert):
    times = read_events(convert(dates), unit="day").times
    assert times == pytest.approx(days_since_first(dates), abs=1e-8)


def test_as_the_origin(save_file):
    events = read_events(save_file("time\n2011-03-11\n"), unit="day", origin="1500-01-01")
    assert events.times == pytest.approx([(date(2011, 3, 11) - date(1500, 1, 1)).days], abs=1e-8)
