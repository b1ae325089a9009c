"""Mixtures of exponentials, against the curves that they stand in for."""

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.curves.sums.mixture import as_exponentials, exponential_basis

LAGS = np.geomspace(1e-5, 2000, 3001)
HEAVY_TAILED = [
    hk.PowerLaw(c=2, delta=0.04, p=0.5),
    hk.PowerLaw(c=2, delta=0.04, p=2.5),
    hk.Fractional(c=1, alpha=0.1),
    hk.MittagLeffler(c=1, alpha=0.6, z=-1),
]


def values_at_lags(terms):
    return np.exp(-np.outer(LAGS, terms.b)) @ terms.c


@pytest.mark.parametrize("tolerance", [1e-6, 1e-11])
@pytest.mark.parametrize("curve", HEAVY_TAILED)
def test_a_heavy_tail_is_matched_at_every_lag(curve, tolerance):
    terms = as_exponentials(curve, LAGS[0], LAGS[-1], tolerance)
    np.testing.assert_allclose(values_at_lags(terms), curve(LAGS), rtol=1.5 * tolerance)


def test_a_curve_that_dies_out_needs_a_floor():
    curve = hk.Gamma(c=1, b=2, alpha=0.4)
    assert as_exponentials(curve, LAGS[0], LAGS[-1], 1e-8) is None
    floor = 0.01
    terms = as_exponentials(curve, LAGS[0], LAGS[-1], 1e-8, floor=floor)
    error = values_at_lags(terms) - curve(LAGS)
    scale = curve(LAGS) + floor * curve.integral(LAGS) / LAGS
    assert (np.abs(error) < 1.5e-8 * scale).all()


@pytest.mark.parametrize(
    "curve",
    [
        hk.Gamma(c=1, b=2, alpha=40),
        hk.Sinusoid(mean=1, amplitude=1, period=3),
        hk.Table(t=[0, 1], value=[1, 0]),
    ],
)
def test_what_cannot_be_matched_is_declined(curve):
    assert as_exponentials(curve, LAGS[0], LAGS[-1], 1e-6, floor=1) is None


@pytest.mark.parametrize("curve", HEAVY_TAILED)
def test_the_samples_of_a_basis_give_integrals_from_zero(curve):
    basis = exponential_basis(LAGS[0], LAGS[-1], spacing=0.3)
    in_range = basis.lags > LAGS[0]
    integrals = basis.integrals(curve(basis.lags)[None])[0]
    np.testing.assert_allclose(
        integrals[in_range], curve.integral(basis.lags[in_range]), rtol=1e-11
    )
