"""Intervals and bands are as wide as the estimates' errors call for, and no wider."""

import numpy as np
import pytest

import hawkesctl as hk
from tests.inference.plain import exponential, simulated

Z_95 = 1.96


def test_a_poisson_rate_has_the_normal_interval():
    rate = hk.fit(np.arange(1.0, 401), kernel=0, T=800).parameters["g0"]
    error = np.sqrt(400) / 800
    assert rate.low == pytest.approx(0.5 - Z_95 * error, rel=1e-4)
    assert rate.high == pytest.approx(0.5 + Z_95 * error, rel=1e-4)


def test_interval_widths_match_the_spread_of_estimates_over_records():
    record_count = 150
    runs = [simulated(kernel=exponential(0.5, 3), seed=seed) for seed in range(record_count)]
    fits = [hk.fit(run) for run in runs]
    for key in ("g0", "kernel.branching_ratio", "kernel.b"):
        parameters = [fit.parameters[key] for fit in fits]
        spread = np.std([parameter.estimate for parameter in parameters], ddof=1)
        width = np.mean([parameter.high - parameter.low for parameter in parameters])
        # A sample's standard deviation has a relative error of 1 / √(2 n).
        assert width / (2 * Z_95) == pytest.approx(spread, rel=4.5 / np.sqrt(2 * record_count)), key


def test_the_kernel_band_of_a_long_record_is_the_linearised_one():
    fit = hk.fit(simulated(kernel=exponential(0.5, 3), T=20_000))
    lags = np.array([0.0, 0.1, 0.5, 1.0])
    kernel = fit.model.kernel
    rows = [list(fit.parameters).index(key) for key in ("kernel.c", "kernel.b")]
    gradients = np.column_stack([kernel(lags) / kernel.c, -lags * kernel(lags)])
    errors = np.sqrt(np.vecdot(gradients @ fit.covariance[np.ix_(rows, rows)], gradients))
    low, high = fit.kernel_band(lags)
    np.testing.assert_allclose(kernel(lags) - low, Z_95 * errors, rtol=0.05)
    np.testing.assert_allclose(high - kernel(lags), Z_95 * errors, rtol=0.05)


def test_a_fixed_kernel_has_no_band():
    kernel = exponential(0.5, 3)
    assert hk.fit(simulated(kernel=kernel), kernel=kernel).kernel_band(np.array([0.1])) is None
