"""The values, integrals and approximations of curves, against closed forms and direct sums."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import hawkesctl as hk
from hawkesctl.curves.curve import tabulate
from hawkesctl.curves.factors import factorise
from hawkesctl.curves.pieces.piecewise import bounds, cell_moments
from hawkesctl.model.model import model_config
from hawkesctl.model.process import process_of

TIMES = np.array([1e-9, 1e-3, 0.37, 2.0, 41.0])


@pytest.mark.parametrize(
    ("curve", "integral"),
    [
        (hk.Exponential(c=4, b=5), lambda t: -0.8 * np.expm1(-5 * t)),
        (hk.Exponential(c=2, b=-0.5), lambda t: 4 * np.expm1(t / 2)),
        (hk.Exponential(c=2, b=0), lambda t: 2 * t),
        (hk.Exponential(c=1e7, b=1e7), lambda t: -np.expm1(-1e7 * t)),
        (hk.Fractional(c=0.1, H=0.1), lambda t: 0.1 * t**0.6 / math.gamma(1.6)),
        (hk.Fractional(c=1, alpha=0.02), lambda t: t**0.02 / math.gamma(1.02)),
        (hk.PowerLaw(c=2, delta=0.5, p=1), lambda t: 2 * np.log1p(2 * t)),
        (hk.PowerLaw(c=1, delta=0, p=0.5), lambda t: 2 * np.sqrt(t)),
        (
            hk.Sinusoid(mean=6, amplitude=5, period=3),
            lambda t: 6 * t + 15 / np.pi * np.sin(np.pi * t / 3) ** 2,
        ),
        (
            hk.Function(lambda t: np.where(t < 0.3337, 2.0, 0.0)),
            lambda t: 2 * np.minimum(t, 0.3337),
        ),
        (hk.Function(lambda t: t**-0.8), lambda t: 5 * t**0.2),
        (hk.Sum(terms=[1, {"type": "exponential", "c": 1, "b": 1}]), lambda t: t - np.expm1(-t)),
    ],
)
def test_integrals_match_closed_forms(curve, integral):
    np.testing.assert_allclose(curve.integral(TIMES), integral(TIMES), rtol=1e-11)


@given(st.floats(0.05, 60), st.floats(0.01, 100))
def test_gamma_integral_is_the_incomplete_gamma_function(alpha, b):
    curve = hk.Gamma(branching_ratio=0.7, b=b, alpha=alpha)
    expected = 0.7 * special.gammainc(alpha, b * TIMES)
    np.testing.assert_allclose(
        curve.integral(TIMES), expected, rtol=1e-10, atol=1e-15 * expected[-1]
    )


def mittag_leffler_by_series(t, *, c, alpha, b, z):
    """Returns the curve from its power series, with so many digits that cancelling is harmless."""
    with mpmath.workdps(150):
        a = mpmath.mpf(alpha)
        x = z * mpmath.mpf(t) ** a
        series = sum(x**n * mpmath.rgamma(a * (n + 1)) for n in range(int(620 / alpha)))
        return float(c * mpmath.exp(-b * t) * t ** (a - 1) * series)


@pytest.mark.parametrize("alpha", [0.3, 0.6, 0.99, 1, 2, 3, 5.5])
@pytest.mark.parametrize("z", [-8, -0.1, 0.3, 2])
def test_mittag_leffler_matches_a_long_series(alpha, z):
    if z < 0 and alpha > 1:
        with pytest.raises(ValueError, match="goes negative"):
            hk.MittagLeffler(c=1, alpha=alpha, z=z)
        return
    keys = {"c": 2, "alpha": alpha, "b": 0.01, "z": z}
    curve = hk.MittagLeffler(**keys)
    for scaled_time in 1e-3, 0.9, 17.0, 120.0:  # |z|^(1/α) t, which sets the number of terms
        t = scaled_time / abs(z) ** (1 / alpha)
        assert curve(t) == pytest.approx(mittag_leffler_by_series(t, **keys), rel=1e-11, abs=0)


def test_damped_mittag_leffler_does_not_overflow():
    curve = hk.MittagLeffler(c=0.5, alpha=0.7, b=1)
    assert curve.integral(1e4) == pytest.approx(curve.mass)
    assert pytest.approx(curve.mass) == 1


def test_power_law_keeps_its_tail():
    curve = hk.PowerLaw(c=0.2, delta=0.5, p=1.3)
    assert curve.mass == pytest.approx(0.8208, abs=5e-5)
    assert curve.integral(1e30) == pytest.approx(curve.mass)


def test_step_table_holds_each_value_until_the_next_point():
    table = hk.Table(t=[0, 2, 4, 6], value=[0.1, 0.2, 0.3, 0.3], interpolation="step")
    assert table([-1, 0, 3.999, 4, 6, 6.001]).tolist() == [0, 0.1, 0.2, 0.3, 0.3, 0]
    assert table.mass == pytest.approx(1.2)
    assert table.integral(10) == pytest.approx(1.2)


def test_linear_table_is_zero_outside_its_points():
    table = hk.Table(t=[0.5, 1, 2], value=[1, 2, 0])
    assert table([0.4, 0.75, 1.5, 3]).tolist() == [0, 1.5, 1, 0]
    np.testing.assert_allclose(table.integral([0.5, 1, 5]), [0, 0.75, 1.75], atol=1e-14)


def test_small_cell_integrals_keep_their_digits():
    mass, _ = cell_moments(tabulate(hk.PowerLaw(c=1, delta=1, p=2), 1e3).value, 10**5)
    edges = 1 + np.linspace(0, 1e3, 10**5 + 1)
    np.testing.assert_allclose(mass, 0.01 / edges[1:] / edges[:-1], rtol=1e-9)


@pytest.mark.parametrize(
    "curve", [hk.Gamma(c=8, b=3, alpha=2), hk.Sinusoid(mean=1, amplitude=1, period=0.3)]
)
def test_bounds_enclose_the_curve(curve):
    edges = np.linspace(0, 5, 41)
    t = np.linspace(0, 5, 40_000, endpoint=False)
    lower, upper = bounds(tabulate(curve, 5.0).value, edges)
    values = curve(t).reshape(40, -1)
    assert (lower <= values.min(axis=1) + 1e-12).all()
    assert (values.max(axis=1) <= upper + 1e-12).all()


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (lambda t: np.cos(t), "nonnegative"),
        (lambda t: 1 / t, "infinite near t = 0"),
        (lambda t: math.exp(-t), "array of times"),
        (hk.Function(lambda t: 3 + 0 * t, bound=1), "above its bound"),
    ],
)
def test_unusable_callables_are_explained(kernel, message):
    with pytest.raises(hk.InputError, match=message):
        hk.simulate(hk.Model(kernel=kernel, g0=1, T=5))


def test_a_callable_that_changes_is_not_remembered():
    rate = 1.0

    def g0(t):
        return rate + 0 * t

    assert hk.exact_law(hk.Model(kernel=0, g0=g0, T=3)).mean == pytest.approx(3)
    rate = 2.0
    assert hk.exact_law(hk.Model(kernel=0, g0=g0, T=3)).mean == pytest.approx(6)


def test_a_model_survives_its_config():
    terms = [hk.Fractional(c=1, H=0.1), hk.Table(t=[0, 1], value=[1, 0]), 0.5]
    model = hk.Model(
        kernel=hk.Sum(terms=terms),
        g0=hk.Gamma(branching_ratio=2, b=3, alpha=2),
        T=1,
        history=[0, -1],
    )
    assert hk.Model(**model_config(model)) == model


def test_history_adds_the_kernel_of_each_past_event():
    past = -np.random.default_rng(1).exponential(30, 5_000)
    kernel = hk.PowerLaw(c=0.2, delta=0.1, p=1.5)
    t = np.linspace(0, 4, 300)
    baseline = process_of(hk.Model(kernel=kernel, g0=0.5, T=4, history=past)).baselines[0](t)
    np.testing.assert_allclose(baseline, 0.5 + kernel(t[:, None] - past).sum(axis=1), rtol=1e-10)


@pytest.mark.parametrize(
    "kernel", [hk.Fractional(c=0.1, H=0.1), hk.PowerLaw(c=1, delta=0.01, p=1.3)]
)
def test_factors_converge_and_report_their_error(kernel):
    t = np.append(0, np.geomspace(1e-20, 30, 3000))
    errors = []
    for factors in 2, 5, 12:
        factored = factorise(kernel, 30.0, factors)
        l1_distance = np.abs(np.diff(factored.kernel.integral(t) - kernel.integral(t))).sum()
        assert len(factored.kernel.terms) <= factors
        assert factored.error == pytest.approx(l1_distance / kernel.integral(30), rel=0.02)
        errors.append(factored.error)
    assert errors[0] > 2 * errors[1]
    assert errors[1] > 2 * errors[2]


def test_factors_need_a_completely_monotone_kernel():
    with pytest.raises(hk.InputError, match="completely monotone"):
        factorise(hk.Gamma(c=1, b=1, alpha=2), 1.0, 4)


@pytest.mark.parametrize("interpolation", ["linear", "step"])
def test_history_under_a_table_kernel(interpolation):
    rng = np.random.default_rng(2)
    t = np.linspace(0, 8, 300)
    kernel = hk.Table(
        t=np.linspace(0.5, 5, 200), value=rng.random(200), interpolation=interpolation
    )
    past = -rng.uniform(0, 7, 300)
    baseline = process_of(hk.Model(kernel=kernel, g0=0, T=8, history=past)).baselines[0](t)
    np.testing.assert_allclose(baseline, kernel(t[:, None] - past).sum(axis=1), atol=1e-8)
    assert not baseline[t > 5].any()


def test_integrals_at_the_extremes():
    integrals = hk.Gamma(c=1, b=1, alpha=0.5).integral([-1, 1e-40, 1e30, np.inf, np.nan])
    np.testing.assert_allclose(integrals, [0, 1e-20 / math.gamma(1.5), 1, 1, np.nan])


def test_parameters_may_be_numpy_scalars():
    assert hk.Exponential(c=np.float32(2), b=np.int8(1)).mass == 2
