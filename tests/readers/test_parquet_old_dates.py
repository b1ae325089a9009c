"""Parquet's INT96 times, which reach further than 64 bits of nanoseconds do."""

import struct
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hawkesctl.readers.event_file import read_events


@pytest.fixture
def save_int96(tmp_path):
    def save(**columns):
        path = tmp_path / "a.parquet"
        pq.write_table(
            pa.table(columns), path, use_deprecated_int96_timestamps=True, compression="none"
        )
        return path

    return save


@pytest.mark.parametrize(
    "years",
    [[1500, 1611, 2011], [1677, 2011], [1950, 2011], [2011, 2263], [2011] * 300 + [1500]],
    ids=["old", "just too old", "before 1970", "just too late", "old beyond the sample"],
)
def test_distant_dates_do_not_wrap(save_int96, years):
    dates = [datetime(year, 3, 1, 12) for year in years]
    expected = [(date - min(dates)) / timedelta(days=1) for date in sorted(dates)]
    assert read_events(save_int96(time=dates), unit="day").times.tolist() == expected


def test_modern_times_keep_their_nanoseconds_beside_a_column_of_old_ones(save_int96):
    times = pa.array([1_600_000_000 * 10**9 + step for step in (0, 1, 1002)], pa.timestamp("ns"))
    path = save_int96(founded=[datetime(1500, 1, 1)] * 3, time=times)
    assert read_events(path, column="time", unit="ns").times.tolist() == [0, 1, 1002]


@pytest.mark.parametrize(("year", "nanosecond"), [(1300, 0), (1500, 0), (1950, 0), (1950, 7)])
def test_the_negative_times_of_day_that_old_versions_of_arrow_write(save_int96, year, nanosecond):
    def as_int96(day, nanoseconds):
        julian_day_of_ordinal_zero = 1_721_425
        return struct.pack("<qi", nanoseconds, day.toordinal() + julian_day_of_ordinal_zero)

    placeholder, last = datetime(2000, 1, 1), datetime(2011, 1, 1)
    midnight = datetime(year, 3, 2)
    path = save_int96(time=[placeholder, last])
    noon_before = as_int96(midnight, -12 * 3600 * 10**9 + nanosecond)
    path.write_bytes(path.read_bytes().replace(as_int96(placeholder, 0), noon_before))
    days = read_events(path, unit="day").times.tolist()
    assert days == pytest.approx([0, (last - midnight).days + 0.5], abs=1e-9)
