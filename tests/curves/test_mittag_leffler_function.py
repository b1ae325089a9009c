"""The Mittag-Leffler function at negative arguments, where it is computed by quadrature."""

import mpmath
import numpy as np
import pytest
from scipy.special import erfcx

from hawkesctl.curves.mittag_leffler_function import log_mittag_leffler


def by_inverse_laplace(alpha, x):
    """Returns E_{α,α}(−x), which is the inverse Laplace transform of 1 / (s^α + x) at t = 1."""
    with mpmath.workdps(45):
        return float(mpmath.invertlaplace(lambda s: 1 / (s ** mpmath.mpf(alpha) + x), 1))


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.3, 0.5, 0.66, 0.67, 0.8, 0.95, 0.999, 1 - 1e-9])
def test_the_decaying_function_has_thirteen_digits_between_its_series(alpha):
    asymptotic_series_limit = 10 * 6**alpha
    x = np.array([0.25, 0.6, 1, 2.7, 9.9, asymptotic_series_limit - 0.01])
    expected = [by_inverse_laplace(alpha, point) for point in x]
    np.testing.assert_allclose(np.exp(log_mittag_leffler(alpha, -x)), expected, rtol=1e-13)


def test_many_points_agree_with_the_closed_form_at_one_half():
    x = np.linspace(0.01, 12, 2000)
    expected = np.pi**-0.5 - x * erfcx(x)
    np.testing.assert_allclose(np.exp(log_mittag_leffler(0.5, -x)), expected, rtol=1e-12)
