"""Skipped stretches, records with their own ends, empty records, and dates alone."""

from datetime import datetime

import numpy as np
import pytest

import hawkesctl as hk
from tests.inference.plain import POWER_LAW, QUAKES, exponential, plain_log_likelihood, simulated

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

CLUSTERED = {"kernel": exponential(0.5, 2), "g0": 1}
TABLE = {"type": "table", "t": [0, 0.3, 1, 2], "value": [0.3, 0.6, 0.15, 0.1]}


def up_to(model, times, end):
    """Returns the log-likelihood of what one record shows before `end`."""
    return plain_log_likelihood(model.model_copy(update={"T": end}), times[times < end])


@pytest.mark.parametrize("kernel", [exponential(0.5, 2), POWER_LAW, TABLE])
def test_a_skipped_stretch_takes_its_own_terms_out_of_the_likelihood(kernel):
    times = simulated(kernel=kernel, T=100).event_times
    events = hk.Events(times, skip=[(40, 55), (-3, 5), (50, 60), (90, 200)])
    free = kernel | {"value": "fit"} if kernel is TABLE else kernel["type"]
    fit = hk.fit(events, kernel=free, T=100)
    expected = sum(
        up_to(fit.model, times, stop) - up_to(fit.model, times, start)
        for start, stop in [(5, 40), (60, 90)]
    )
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-6)
    assert fit.check.log_likelihood == pytest.approx(expected, abs=1e-6)
    assert fit.check.transformed[-1] <= fit.check.compensator
    assert len(fit.forecast.history) == len(times)


def test_a_stretch_includes_its_start_and_not_its_stop():
    events = hk.Events([1.0, 2.0, 3.0, 4.0], skip=[(2, 3)])
    result = hk.check(hk.Model(kernel=0, g0=2, T=5), events)
    np.testing.assert_allclose(result.times, [1, 3, 4])
    np.testing.assert_allclose(result.transformed, [2, 4, 6])
    assert result.compensator == pytest.approx(8)


def test_skipped_marks_are_not_fitted():
    marks = np.append(np.full(50, 9.0), np.random.default_rng(1).lognormal(0, 1, 150))
    events = hk.Events(np.arange(200.0), marks=marks, skip=[(0, 50)])
    fit = hk.fit(events, kernel=0, marks="lognormal")
    assert fit.model.marks.mu == pytest.approx(np.log(marks[50:]).mean(), abs=1e-5)


def ragged_records(count, lengths, **keys):
    run = simulated(paths=count, T=max(lengths), **keys)
    owners = np.repeat(np.arange(count), np.diff(run.event_offsets))
    is_seen = run.event_times < lengths[owners]
    return run.event_times[is_seen], owners[is_seen]


def test_each_record_ends_where_it_is_told_to():
    lengths = np.random.default_rng(1).uniform(10, 100, 200)
    times, owners = ragged_records(200, lengths, **CLUSTERED)
    fit = hk.fit(hk.Events(times, records=owners, ends=dict(enumerate(lengths))))
    expected = sum(up_to(fit.model, times[owners == i], end) for i, end in enumerate(lengths))
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-5)
    assert fit.check.log_likelihood == pytest.approx(expected, abs=1e-5)
    assert abs(fit.branching.estimate - 0.5) < 4.5 * fit.branching.standard_error
    assert fit.forecast.history[-1] == pytest.approx(times[-1] - lengths[-1])


def test_last_ends_each_record_at_its_last_event():
    events = hk.Events([1.0, 4.0, 2.0, 3.0], records=["a", "a", "b", "b"], ends="last")
    assert hk.check(hk.Model(kernel=0, g0=1, T=10), events).compensator == pytest.approx(7)
    assert hk.fit(events, kernel=0).model.T == 4


def test_empty_records_count():
    lengths = np.full(3_000, 3.0)
    times, owners = ragged_records(3_000, lengths, kernel=0, g0=0.5)
    events = hk.Events(times, records=owners, ends=dict(enumerate(lengths)))
    assert hk.fit(events, kernel=0).model.g0.value == pytest.approx(len(times) / 9_000)
    assert hk.fit(events, kernel=0, bin=1).model.g0.value == pytest.approx(len(times) / 9_000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ends": {"a": 5}}, "no end for the record 'b'"),
        ({"ends": {"a": 5, "b": -1}}, "must be a time from 0 on"),
        ({"ends": "first"}, "ends="),
        ({"skip": (0, 1)}, "list of pairs"),
        ({"skip": [(2, 1)]}, "is empty"),
    ],
)
def test_bad_windows_are_refused(keys, message):
    with pytest.raises(hk.InputError, match=message):
        hk.Events([1.0, 2.0], records=["a", "b"], **keys)


def test_the_record_runs_to_its_last_event_even_if_the_model_leaves_that_out():
    marks = np.append(3 + np.random.default_rng(1).exponential(0.4, 99), 2.0)
    assert (
        hk.fit(hk.Events(np.arange(1.0, 101), marks=marks), kernel=0, marks=QUAKES).model.T == 100
    )


def dated(days, **columns):
    dates = np.datetime64("2020-01-06") + np.floor(days).astype(int)
    options = {"mark_column": "mark"} if columns else {}
    return hk.read_events({"date": dates.astype(str).tolist(), **columns}, unit="day", **options)


def test_dates_alone_are_counted_by_day():
    times = np.append(0, simulated(kernel=exponential(0.5, 1), T=2_000).event_times)
    fit = hk.fit(dated(times))
    assert fit.bin == 1
    assert np.floor(times[-1]) + 1 == fit.model.T
    assert abs(fit.branching.estimate - 0.5) < 4.5 * fit.branching.standard_error
    assert fit.forecast.clock.origin == fit.model.clock.date_at(fit.model.T)
    assert fit.model.clock.origin == datetime(2020, 1, 6)
    assert any("counted by day" in note for note in fit.notes)

    exact = hk.fit(dated(times), bin="none")
    assert exact.bin is None
    assert np.floor(times[-1]) == exact.model.T


def test_a_true_poisson_record_of_dates_is_not_rejected():
    events = dated(np.append(0, simulated(kernel=0, g0=2, T=2_000).event_times))
    assert hk.fit(events, kernel=0).check.smallest_pvalue > 1e-5


def test_jitter_keeps_each_date_within_its_day():
    fit = hk.fit(dated(np.repeat(np.arange(30), 100)), kernel=0, jitter=1)
    assert fit.model.g0.value == pytest.approx(100)
    np.testing.assert_array_equal(np.bincount(fit.check.times.astype(int)), np.full(30, 100))


def test_dates_are_spread_over_their_day_for_a_model_with_an_impact():
    marks = QUAKES | {"b": 1, "impact": {"type": "exponential", "alpha": 1}}
    run = simulated(kernel=exponential(0.3, 0.3), marks=marks)
    fit = hk.fit(dated(run.event_times, mark=run.event_marks), marks=marks)
    assert fit.bin is None
    assert len(np.unique(fit.check.times)) == fit.events
    assert any("spread over its day" in warning for warning in fit.warnings)


def test_bins_must_hold_whole_days_of_dates():
    events = dated(np.repeat(np.arange(70), 3))
    with pytest.raises(hk.InputError, match="less than a day"):
        hk.fit(events, bin=0.5)
    assert any("whole number of days" in warning for warning in hk.fit(events, bin=2.5).warnings)


def test_drift_is_rejected_where_the_gaps_alone_would_pass():
    times = simulated(kernel=0, g0={"type": "table", "t": [0, 4e3], "value": [0.87, 1.13]}, T=4e3)
    result = hk.fit(times, kernel=0, g0="fit").check
    assert min(result.ks_pvalue, result.independence_pvalue) > 0.01
    assert result.drift_pvalue < 1e-3
    assert result.rejected
