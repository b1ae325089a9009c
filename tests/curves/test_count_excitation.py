"""What a past of counts adds to the intensity, against closed forms and plain integrals."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, special

import hawkesctl as hk
from hawkesctl.curves.curve import tabulate
from hawkesctl.curves.sums.count_excitation import curve_of_past_counts

TIMES = np.array([0.0, 1e-9, 1e-5, 0.013, 0.5, 1.0, 2.71, 9.9])


def sum_by_bin(mass_from, weights, width, until, t):
    """Adds up every bin, given the kernel's mass over the `width` that follows each lag."""
    lags = t - until + width * np.arange(len(weights))[::-1]
    return np.sum(weights * mass_from(lags, width)) / width


def gamma_mass(alpha, b):
    def mass_from(lags, width):
        low, high = b * lags, b * (lags + width)
        rising = special.gammainc(alpha, high) - special.gammainc(alpha, low)
        falling = special.gammaincc(alpha, low) - special.gammaincc(alpha, high)
        return np.where(low < alpha, rising, falling)

    return hk.Gamma(branching_ratio=1, alpha=alpha, b=b), mass_from


def power_mass(delta, p):
    def mass_from(lags, width):
        x = lags + delta
        with np.errstate(all="ignore"):
            mass = x ** (1 - p) * np.expm1((1 - p) * np.log1p(width / x)) / (1 - p)
        return np.where(x == 0, width ** (1 - p) / (1 - p), mass)

    return hk.PowerLaw(c=1, delta=delta, p=p), mass_from


def exponential_mass(b, is_callable=False):
    kernel = hk.Function(lambda t: np.exp(-b * t)) if is_callable else hk.Exponential(c=1, b=b)
    return kernel, lambda lags, width: np.exp(-b * lags) * -np.expm1(-b * width) / b


KERNELS = {
    "singular": gamma_mass(0.1, 1.0),
    "very fast": gamma_mass(2.0, 1e6),
    "narrow and delayed": gamma_mass(1e5, 1e4),
    "heavy tail": power_mass(1e-4, 1.1),
    "infinite mass": power_mass(0.0, 0.9),
    "exponential": exponential_mass(0.3),
    "fast exponential": exponential_mass(1e6),
    "growing exponential": exponential_mass(-1e-3),
    "callable": exponential_mass(0.3, is_callable=True),
}


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize(("bins", "width", "until"), [(1, 2, 0), (3001, 0.7, 0), (77, 0.3, -1.9)])
def test_against_the_mass_of_each_bin(name, bins, width, until):
    kernel, mass_from = KERNELS[name]
    weights = 1.0 + np.random.default_rng(1).poisson(3, bins)
    expected = [sum_by_bin(mass_from, weights, width, until, t) for t in TIMES]
    curve = curve_of_past_counts(kernel, weights, width, until)
    np.testing.assert_allclose(curve(TIMES), expected, rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("is_lone_bin", [False, True])
def test_a_million_bins(is_lone_bin):
    kernel, mass_from = KERNELS["heavy tail"]
    weights = np.random.default_rng(2).poisson(10, 10**6).astype(float)
    if is_lone_bin:
        weights[1:] = 0
    curve = curve_of_past_counts(kernel, weights, 0.1, 0.0)
    many_times = np.linspace(0, 50, 20_001)
    expected = [sum_by_bin(mass_from, weights, 0.1, 0.0, t) for t in many_times[::10_000]]
    np.testing.assert_allclose(curve(many_times[::10_000]), expected, rtol=1e-10)
    np.testing.assert_allclose(curve(many_times)[::10_000], expected, rtol=1e-10)


@pytest.mark.parametrize("interpolation", ["linear", "step"])
def test_a_table_against_a_double_integral(interpolation):
    knots = np.array([0.2, 0.9, 2.3, 4.0])
    table = hk.Table(t=knots, value=[1, 3, 0.5, 0.2], interpolation=interpolation)
    kernel = hk.Sum(terms=[table, hk.Exponential(c=1, b=2)])
    weights = np.array([4.0, 0, 0, 7, 1])
    end = 3.0

    def children_by_end(time):
        lags = np.unique(np.clip([0, *knots, 99], -time, end - time))
        return sum(integrate.fixed_quad(kernel, *piece, n=12)[0] for piece in pairwise(lags))

    expected = 0.0
    for weight, start in zip(weights, -3.1 + 0.6 * np.arange(5), strict=True):
        cuts = np.unique(np.clip([-9, *-knots, *(end - knots), 0], start, start + 0.6))
        for piece in pairwise(cuts):
            expected += (
                weight / 0.6 * integrate.fixed_quad(np.vectorize(children_by_end), *piece)[0]
            )
    curve = curve_of_past_counts(kernel, weights, 0.6, -0.1)
    assert tabulate(curve, end).mass == pytest.approx(expected, rel=1e-9)


def test_a_lone_narrow_bin_is_not_lost_behind_a_narrow_peak():
    weights = np.zeros(700)
    weights[0] = 5
    kernel = hk.Gamma(branching_ratio=1, alpha=1e7, b=1e6)
    curve = curve_of_past_counts(kernel, weights, 0.01, 0.0)
    assert tabulate(curve, 100.0).mass == pytest.approx(5, rel=1e-7)


def test_empty_bins_add_nothing():
    assert curve_of_past_counts(KERNELS["singular"][0], np.zeros(5), 1.0, 0.0)(0.0) == 0
