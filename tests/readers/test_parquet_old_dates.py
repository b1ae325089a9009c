"""Parquet's INT96 times, which reach further than 64 bits of nanoseconds do."""

from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hawkesctl.readers.event_file import read_events


@pytest.fixture
def save_int96(tmp_path):
    def save(**columns):
        path = tmp_path / "a.parquet"
        pq.write_table(pa.table(columns), path, use_deprecated_int96_timestamps=True)
        return path

    return save


@pytest.mark.parametrize(
    "years",
    [[1500, 1611, 2011], [1677, 2011], [2011, 2263], [2011] * 300 + [1500]],
    ids=["old", "just too old", "just too late", "old beyond the sample"],
)
def test_distant_dates_do_not_wrap(save_int96, years):
    dates = [datetime(year, 3, 1, 12) for year in years]
    expected = [(date - min(dates)) / timedelta(days=1) for date in sorted(dates)]
    assert read_events(save_int96(time=dates), unit="day").times.tolist() == expected


def test_modern_times_keep_their_nanoseconds_beside_a_column_of_old_ones(save_int96):
    times = pa.array([1_600_000_000 * 10**9 + step for step in (0, 1, 1002)], pa.timestamp("ns"))
    path = save_int96(founded=[datetime(1500, 1, 1)] * 3, time=times)
    assert read_events(path, column="time", unit="ns").times.tolist() == [0, 1, 1002]
