"""Numbers beside a date, which may be hhmmss or seconds since midnight."""

import pytest

from hawkesctl.errors import InputError
from hawkesctl.readers.event_file import read_events


@pytest.fixture
def read(save_file):
    def read(name, numbers):
        path = save_file(f"date,{name}\n" + "".join(f"2020-04-13,{cell}\n" for cell in numbers))
        return read_events(path, column=["date", name], unit="second", origin="2020-04-13")

    return read


@pytest.mark.parametrize(
    ("numbers", "seconds", "example"),
    [
        ([34200], [13_320], "'34200' is 03:42:00"),
        ([5, 1500, 81500], [5, 900, 29_700], "'81500' is 08:15:00"),
        ([34200.25, 34259.5], [13_320.25, 13_379.5], "'34259' is 03:42:59"),
        ([10000, 10100, 10200, 10360], [3600, 3660, 3720, 3840], "'10360' is 01:03:60"),
    ],
)
def test_valid_hhmmss_that_could_be_seconds_is_read_with_a_warning(read, numbers, seconds, example):
    events = read("time", numbers)
    assert events.times.tolist() == seconds
    assert f"Read column 'time' as hhmmss, so {example}" in events.warnings[0]


@pytest.mark.parametrize(
    ("name", "numbers", "seconds"),
    [
        ("time", [93005, 101500], [34_205, 36_900]),
        ("time", [93005, 94500], [34_205, 35_100]),
        ("time", ["034200"], [13_320]),
        ("hhmmss", [34200], [13_320]),
        ("seconds", [34200], [34_200]),
        ("time", [34200, 36000], [34_200, 36_000]),
    ],
)
def test_a_reading_that_is_settled_has_no_warning(read, name, numbers, seconds):
    events = read(name, numbers)
    assert events.times.tolist() == seconds
    assert events.warnings == []


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("time (s)", [34200]),
        ("time_s", [34200]),
        ("since_midnight", [34200]),
        ("time", [10000, 10100, 10200, 10375]),
    ],
)
def test_signs_of_both_readings_are_refused(read, name, numbers):
    with pytest.raises(InputError, match="could be seconds since midnight or hhmmss"):
        read(name, numbers)
