"""The warnings that data were not observed as assumed, and that their cures work."""

import re

import numpy as np
import pytest
import yaml

import hawkesctl as hk
from hawkesctl.inference.diagnostics.recording import recording_warnings
from tests.inference.plain import POWER_LAW, exponential, simulated

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

HOUR = 3600
DAY = 24 * HOUR
HALF = exponential(0.5, 2)


def signs(fit):
    """Returns a fit's warnings about how its data were observed, which have to come first."""
    likelihood = fit._likelihood
    records = likelihood._observed if fit.bin is None else likelihood._records
    found = recording_warnings(fit.model, records)
    assert list(fit.warnings[: len(found)]) == found
    return found


def dated_file(folder, seconds, resolution="ms"):
    """Writes times since the midnight that starts Monday, 4 March 2024."""
    dates = np.datetime64("2024-03-04") + (np.sort(seconds) * 1000).astype("timedelta64[ms]")
    path = folder / "events.csv"
    path.write_text("\n".join(["time", *np.datetime_as_string(dates, resolution)]))
    return path


def in_office_hours(days, per_day, strays=0):
    rng = np.random.default_rng(1)
    count = days * per_day
    seconds = DAY * rng.integers(days, size=count) + rng.uniform(9 * HOUR, 17 * HOUR, count)
    return np.append(seconds, rng.uniform(9 * HOUR, (days - 1) * DAY, strays))


@pytest.mark.parametrize(("days", "per_day", "strays"), [(5, 576, 0), (5, 576, 12), (200, 3, 8)])
def test_nights_are_named_with_the_hours(tmp_path, days, per_day, strays):
    path = dated_file(tmp_path, in_office_hours(days, per_day, strays))
    fit = hk.fit(hk.read_events(path, unit="second"))
    (warning,) = signs(fit)
    assert "--hours 09:00-17:00" in warning
    cured = hk.fit(hk.read_events(path, unit="second", hours="09:00-17:00"))
    assert not any("empty" in warning for warning in signs(cured))


def test_a_lunch_break_is_named_within_the_hours(tmp_path):
    seconds = in_office_hours(8, 576)
    path = dated_file(tmp_path, seconds[seconds % DAY // HOUR != 12])
    reading = {"unit": "second", "hours": "09:00-17:00"}
    (warning,) = signs(hk.fit(hk.read_events(path, **reading)))
    assert "--skip 12:00..13:00" in warning
    assert not signs(hk.fit(hk.read_events(path, skip="12:00..13:00", **reading)))


def test_nights_in_plain_numbers_repeat_and_withhold_the_verdict():
    times = np.sort(in_office_hours(5, 576)) - 9 * HOUR
    fit = hk.fit(times)
    (warning,) = signs(fit)
    assert "repeat every 8.64e+04" in warning
    assert "consistent" not in hk.check(fit.model, times).verdict


@pytest.mark.parametrize("width", [None, 1])
@pytest.mark.parametrize("outage", [(0, 400), (400, 500)])
def test_an_empty_stretch_is_named_with_a_skip_that_cures_it(width, outage):
    times = simulated(kernel=HALF, g0=2, T=1000).event_times
    times = times[(times < outage[0]) | (times > outage[1])]
    (warning,) = signs(hk.fit(times, bin=width))
    skip = [float(side or 0) for side in re.search(r"--skip (\S*)\.\.(\S+)", warning).groups()]
    assert skip == pytest.approx(outage, abs=4)
    cured = hk.fit(hk.Events(times, skip=[skip]), bin=width)
    assert not signs(cured)
    assert cured.branching_ratio == pytest.approx(0.5, abs=0.15)


def test_ragged_ends_are_named():
    run = simulated(paths=100, kernel=HALF, T=100)
    ends = np.random.default_rng(1).uniform(10, 100, 100)
    records = np.repeat(np.arange(100), np.diff(run.event_offsets))
    kept = run.event_times < ends[records]
    times, records = run.event_times[kept], records[kept]
    (warning,) = signs(hk.fit(hk.Events(times, records=records)))
    assert "--record-end" in warning
    assert not signs(hk.fit(hk.Events(times, records=records, ends=dict(enumerate(ends)))))
    assert not signs(hk.fit(hk.Events(times, records=records, ends="last")))


def test_short_records_that_end_at_their_last_events_are_biased():
    times = np.random.default_rng(1).uniform(0, 10, 1500)
    events = hk.Events(times, records=np.arange(1500) % 300, ends="last")
    (warning,) = signs(hk.fit(events))
    assert "raises the rates by about 20%" in warning


@pytest.mark.parametrize(
    ("kind", "unit", "resolution"),
    [("weekly", "day", "D"), ("weekly", "hour", "ms"), ("daily", "hour", "ms")],
)
def test_the_printed_baseline_cures_a_cycle(tmp_path, kind, unit, resolution):
    rng = np.random.default_rng(1)
    seconds = rng.uniform(0, 280 * DAY, 3000)
    is_slow = seconds // DAY % 7 >= 5 if kind == "weekly" else seconds % DAY < 8 * HOUR
    seconds = seconds[rng.random(3000) < np.where(is_slow, 0.25, 1)]
    events = hk.read_events(dated_file(tmp_path, seconds, resolution), unit=unit)
    (warning,) = signs(hk.fit(events))
    assert f"a {kind} pattern" in warning
    cured = hk.fit(events, g0=yaml.safe_load(re.search("'g0=(.*)'", warning)[1]))
    assert not signs(cured)
    assert cured.branching_ratio < 0.2


def test_rounded_times_are_sent_to_bins():
    times = simulated(kernel=exponential(0.5, 5), T=2000).event_times.round()
    for options in ({}, {"jitter": 1}):
        fit = hk.fit(times, **options)
        assert len(signs(fit)) == 1
        assert sum("--bin 1" in warning for warning in fit.warnings) == 1
    assert not signs(hk.fit(times, bin=1))
    assert not signs(hk.fit(times, bin="none"))
    slow = simulated(kernel=exponential(0.5, 0.1), T=2000).event_times.round()
    assert not signs(hk.fit(slow, jitter=1))


@pytest.mark.parametrize("width", [None, 1])
@pytest.mark.parametrize(
    "keys",
    [
        {"kernel": exponential(0.97, 1), "g0": 0.005, "T": 4000},
        {"kernel": POWER_LAW | {"branching_ratio": 0.9}, "g0": 0.05, "T": 2000},
    ],
)
def test_strong_clusters_are_no_alarm_even_under_a_poisson_model(keys, width):
    for seed in range(5):
        times = simulated(seed=seed, **keys).event_times
        assert not signs(hk.fit(times, kernel=0, T=keys["T"], bin=width))


@pytest.mark.parametrize("width", [None, 1])
def test_cascades_that_die_out_have_no_empty_end(width):
    keys = {"g0": 0, "history": [0.0], "T": 1000}
    run = simulated(paths=60, kernel=exponential(0.9, 1), **keys)
    records = np.repeat(np.arange(60), np.diff(run.event_offsets))
    events = hk.Events(run.event_times, records=records, ends=dict.fromkeys(range(60), 1000))
    assert not signs(hk.fit(events, bin=width, **keys))
