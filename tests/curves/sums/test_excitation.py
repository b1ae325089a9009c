"""The quick sums of a kernel over events, against a term for every pair."""

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.arrays import offsets_of
from hawkesctl.curves.sums.excitation import excitation, record_sums
from hawkesctl.curves.sums.history_excitation import HistoryExcitation
from hawkesctl.curves.sums.records import RecordTimes

SMOOTH_KERNELS = [
    hk.Exponential(c=2, b=3),
    hk.Exponential(c=2, b=-0.01),
    hk.Gamma(c=8, b=3, alpha=2.5),
    hk.Fractional(c=0.1, alpha=0.3),
    hk.MittagLeffler(c=0.8, alpha=0.6, z=-1),
    hk.PowerLaw(c=0.2, delta=0.01, p=1.3),
]
# With these, every way of summing is used.
KERNELS_FOR_EACH_WAY = [
    *SMOOTH_KERNELS,
    hk.Sinusoid(mean=1, amplitude=1, period=0.7, phase=1),
    hk.Table(t=[0.5, 10, 60], value=[0.2, 1, 0.5], interpolation="step"),
]
ALL_KERNELS = [
    *KERNELS_FOR_EACH_WAY,
    hk.Table(t=[0.5, 10, 60], value=[0.2, 1, 0.5]),
    hk.Sum(terms=[0.1, hk.PowerLaw(c=1, delta=1, p=2)]),
    hk.Function(lambda t: np.where(t < 32, 1.0, 0.0)),
]


def class_name(kernel):
    return type(kernel).__name__


@pytest.mark.parametrize("kernel", ALL_KERNELS, ids=class_name)
def test_fast_sums_equal_the_double_sum(kernel):
    rng = np.random.default_rng(1)
    burst = 50 + rng.exponential(0.01, 300)
    ties = np.full(80, 20.0)
    events = np.sort(np.concatenate([[0, 128], rng.uniform(0, 128, 900), burst, ties]))
    # The Mittag-Leffler function is slow to evaluate at every pair, so it gets fewer times.
    times = events[::3] if isinstance(kernel, hk.MittagLeffler) else events
    lags = np.maximum(times[:, None] - events, 0.0)
    direct_values = np.where(lags > 0, kernel(lags), 0.0).sum(axis=1)
    direct_integrals = kernel.integral(lags).sum(axis=1)
    values, integrals = excitation(kernel, events, times)
    np.testing.assert_allclose(values, direct_values, rtol=1e-10, atol=1e-9)
    np.testing.assert_allclose(integrals, direct_integrals, rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize("kernel", KERNELS_FOR_EACH_WAY, ids=class_name)
def test_records_long_and_short_do_not_act_on_each_other(kernel):
    rng = np.random.default_rng(2)
    counts = np.array([3, 0, 500, 1, 20])
    records = [np.sort(rng.uniform(0, 50, count)) for count in counts]
    series = RecordTimes(np.concatenate(records), offsets_of(counts))
    together = record_sums(kernel, series, np.ones(len(series.times)), series, 50.0)
    one_by_one = np.hstack([excitation(kernel, times, times) for times in records])
    np.testing.assert_allclose(together, one_by_one, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("kernel", SMOOTH_KERNELS, ids=class_name)
def test_a_long_history_equals_the_direct_sum_near_and_far(kernel):
    rng = np.random.default_rng(3)
    events = np.sort(-rng.uniform(0, 40, 400))
    weights = rng.exponential(size=400)
    from_history = HistoryExcitation(kernel=kernel, events=events, weights=weights)
    near = np.array([0.3, 0.0, 1e-6])
    far = np.array([900.0, 2.0])  # This is past the range of the mixture that `near` leaves cached.
    for t in near, far:
        direct = kernel(t[:, None] - events) @ weights
        np.testing.assert_allclose(from_history(t), direct, rtol=1e-10, atol=1e-12)
