"""Schemes on models that strain them: each is built, or refused as too coarse."""

import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import hawkesctl as hk
from hawkesctl.methods import implementation
from hawkesctl.methods.base import TooFewSteps
from hawkesctl.methods.grid import matched
from hawkesctl.model.process import process_of
from hawkesctl.theory.probe import TINY, Probe
from hawkesctl.theory.sizes import estimate_sizes


def burst(height, start, stop):
    """Returns a curve that is constant between two times, and 0 elsewhere."""
    return hk.Table(t=[start, stop], value=[height, height])


def mean_counts(scheme, ends):
    """Returns the scheme's E N at some times, read off its transform."""
    logs = scheme.log_transforms(Probe("count"), np.array([[1j * TINY]]), np.array(ends))
    return logs[0].imag / TINY


def mean_after_burst(c, b, height, length):
    """Returns E N at the end of a burst on an empty process, for the kernel c e^(−bt)."""
    x = (b - c) * length
    return height * length * (1 + c / (b - c) * (1 + np.expm1(-x) / x))


@pytest.mark.parametrize("method", ["matched", "resolvent"])
@pytest.mark.parametrize(("speed", "cells"), [(1, 100), (1, 1_000), (300, 100)])
def test_a_burst_at_the_end_of_a_cell_has_its_own_mean(method, speed, cells):
    c = 21 * speed
    b = 30 * speed
    height = 2e4 * speed
    length = 1e-3 / speed
    g0 = burst(height, 5.1 - length, 5.1)
    model = hk.Model(kernel=hk.Exponential(c=c, b=b), g0=g0, T=10)
    scheme = implementation(method).scheme(process_of(model), cells)
    at_its_end, at_T = mean_counts(scheme, [5.1, 10])
    assert at_its_end == pytest.approx(mean_after_burst(c, b, height, length), rel=1e-5)
    # The burst has 20 immigrants, and the branching ratio is 0.7.
    assert at_T == pytest.approx(20 / 0.3, rel=1e-5)


def test_a_kernel_far_faster_than_the_fine_grid_keeps_the_mean_of_a_last_burst():
    kernel = hk.PowerLaw(branching_ratio=0.8, delta=0.001, p=1.3)
    model = hk.Model(kernel=kernel, g0=hk.Sum(terms=[1, burst(2e4, 23_399, 23_400)]), T=23_400)
    (mean,) = mean_counts(matched.scheme(process_of(model), 100), [model.T])
    assert mean == pytest.approx(hk.exact_law(model).mean, rel=1e-6)


def test_a_baseline_that_would_be_negative_is_repaired():
    """With the integrals of g0 as its baseline, the scheme's mean here is twice too large."""
    g0 = hk.Sum(terms=[0.1, burst(2e4, 5.099, 5.1)])
    model = hk.Model(kernel=hk.Exponential(c=21, b=30), g0=g0, T=10)
    scheme = matched.scheme(process_of(model), 100)
    assert scheme.baseline.min() >= 0
    assert mean_counts(scheme, [5.1])[0] == pytest.approx(21.9, rel=0.03)


KERNELS = (
    lambda ratio, speed: hk.Exponential(c=ratio * speed, b=speed),
    lambda ratio, speed: hk.Gamma(branching_ratio=ratio, b=speed, alpha=3),
    lambda ratio, speed: hk.Gamma(branching_ratio=ratio, b=speed, alpha=0.4),
    lambda ratio, speed: hk.PowerLaw(branching_ratio=ratio, delta=1 / speed, p=1.5),
    lambda ratio, speed: hk.Fractional(c=ratio * speed**0.1, alpha=0.6),
    lambda ratio, speed: burst(ratio * speed, 1 / speed, 2 / speed),
)


@given(
    kernel=st.sampled_from(KERNELS),
    ratio=st.sampled_from([0.3, 0.999, 1.0, 1.5, 40.0]),
    speed=st.sampled_from([0.1, 3.0, 1e3, 1e7]),
    g0=st.sampled_from([1e-12, 5.0, burst(1e6, 9.99999, 10), burst(1e4, 3, 3.0001)]),
    cells=st.sampled_from([1, 7, 300]),
)
@pytest.mark.parametrize("method", ["ivi", "explicit", "resolvent", "matched"])
def test_a_scheme_is_built_or_refused_as_too_coarse(method, kernel, ratio, speed, g0, cells):
    process = process_of(hk.Model(kernel=kernel(ratio, speed), g0=g0, T=10))
    try:
        estimate_sizes(process)
    except hk.InputError:  # too many events for any method
        reject()
    try:
        scheme = implementation(method).scheme(process, cells)
    except TooFewSteps:
        return
    for array in scheme.weights.values, scheme.baseline:
        assert np.isfinite(array).all()
        assert array.min() >= 0
    assert 0 < mean_counts(scheme, [10])[0] < np.inf
