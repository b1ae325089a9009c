"""Curves that are hard to follow: periodic tables, spiky callables and very narrow peaks."""

import numpy as np
import pytest
from scipy import stats

import hawkesctl as hk


def mean_count(**keys):
    """Returns the exact mean of N_T for the model with these keys."""
    return hk.exact_law(hk.Model(**keys)).mean


def test_a_table_repeats_with_its_period():
    shifts = hk.Table(t=[9, 17], value=[5, 1], interpolation="step", period=24)
    assert shifts([8, 9.5, 23.9, 24.1, 24 * 300 + 10]).tolist() == [0, 5, 1, 0, 5]
    assert mean_count(kernel=0, g0=shifts, T=24 * 365) == pytest.approx(47 * 365)
    saw = hk.Table(t=[0, 2], value=[0, 1], period=2)
    assert saw.integral(7) == pytest.approx(3.25)
    assert saw.mass == np.inf


def test_a_periodic_kernel_acts_from_a_history():
    height = 1e-9  # So faint that the history's children have none of their own.
    kernel = hk.Table(t=[0, 0.5], value=[height, 0], interpolation="step", period=1)
    mean = mean_count(kernel=kernel, g0=0, T=3, history=np.linspace(-7.3, 0, 40))
    # Each of the 40 events acts for half of [0, 3].
    assert mean / height == pytest.approx(40 * 1.5, rel=1e-6)


def test_branching_ratio_scales_a_table():
    triangle = hk.Table(t=[0, 1, 2], value=[0, 3, 0], branching_ratio=0.6)
    assert triangle.value == pytest.approx((0, 0.6, 0))
    with pytest.raises(ValueError, match="Remove period"):
        hk.Table(t=[0, 1], value=[1, 1], period=2, branching_ratio=0.5)


@pytest.mark.parametrize("width", [1, 1 / 60])
def test_a_callable_that_is_on_for_a_moment_each_day(width):
    def g0(t):
        hour = t % 24
        return np.where((hour >= 9) & (hour < 9 + width), 1.0, 0.0)

    assert mean_count(kernel=0, g0=g0, T=24 * 365) == pytest.approx(365 * width, rel=1e-7)


def test_a_callable_kernel_with_a_history_equals_its_table():
    keys = {"g0": 0, "T": 1000, "history": np.linspace(-1.9, 0, 40)}
    from_callable = mean_count(kernel=lambda t: np.where((t > 1) & (t < 2), 0.5, 0.0), **keys)
    from_table = mean_count(kernel=hk.Table(t=[1, 2], value=[0.5, 0.5]), **keys)
    assert from_callable == pytest.approx(from_table, rel=1e-8)


@pytest.mark.parametrize(("alpha", "b"), [(200, 40), (200, 0.01), (1e6, 1e5)])
def test_a_gamma_kernel_whose_c_is_not_a_double(alpha, b):
    kernel = hk.Gamma(branching_ratio=0.9, alpha=alpha, b=b)
    peak = alpha / b
    assert kernel(peak) == pytest.approx(0.9 * stats.gamma.pdf(peak, alpha, scale=1 / b))
    # Children come one peak later, and no grandchild is in time.
    assert mean_count(kernel=kernel, g0=1, T=1.5 * peak) == pytest.approx(1.95 * peak, rel=1e-6)
    assert hk.Model(kernel=kernel.as_config(), g0=1, T=1).kernel == kernel
