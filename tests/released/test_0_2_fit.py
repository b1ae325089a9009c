"""A user's program for version 0.2.0: `fit` and `Fit`.

The events are the stored sample's, so that nothing depends on the numbers that a seed gives. The
file passes against 0.2.0 itself, so a failure is mended in the product and never here.
"""

import inspect
import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import hawkesctl as hk
from tests.released.support import (
    CHECK_KEYS,
    ESTIMATE_KEYS,
    FIT_KEYS,
    PAIR,
    SAMPLES_0_2,
    assert_has,
    exponential_log_likelihood,
    read_numbers,
    read_rows,
)

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

TIMES = read_numbers(SAMPLES_0_2 / "events.csv", "time")
SIZES = read_numbers(SAMPLES_0_2 / "events.csv", "size")
SIDES = np.array([row["side"] for row in read_rows(SAMPLES_0_2 / "events.csv")])
HORIZON = 50.0
EVEN_TIMES = np.arange(1.0, 101)  # less clustered than any Hawkes process


@pytest.fixture(scope="module")
def fit():
    return hk.fit(TIMES, T=HORIZON)


def negative_log_likelihood(parameters):
    g0, c, b = parameters
    return -exponential_log_likelihood(TIMES, g0, c, b, HORIZON)


def hessian(function, point, step=1e-3):
    """Returns the matrix of second derivatives, by central differences."""
    shifts = step * np.eye(len(point))
    matrix = np.empty_like(shifts)
    for i, j in np.ndindex(matrix.shape):
        along = function(point + shifts[i] + shifts[j]) + function(point - shifts[i] - shifts[j])
        across = function(point + shifts[i] - shifts[j]) + function(point - shifts[i] + shifts[j])
        matrix[i, j] = (along - across) / (4 * step**2)
    return matrix


class TestResult:
    def test_names_and_defaults(self, fit):
        assert isinstance(fit, hk.Fit)
        assert_has(fit, f"{FIT_KEYS} model forecast forecast_notes covariance is_inflated")
        assert_has(fit.parameters, "g0 kernel.c kernel.branching_ratio kernel.b")
        assert_has(fit.parameters["g0"], ESTIMATE_KEYS)
        assert_has(fit.branching, ESTIMATE_KEYS)
        assert_has(fit.check, CHECK_KEYS)
        assert fit.converged
        assert not fit.is_inflated
        assert all(isinstance(message, str) for message in (*fit.notes, *fit.warnings))
        parameters = inspect.signature(hk.fit).parameters
        assert [parameters[key].default for key in ("jitter", "seed", "progress")] == [
            None,
            0,
            None,
        ]

    def test_the_estimates_maximise_the_likelihood(self, fit):
        optimum = optimize.minimize(negative_log_likelihood, [1, 2, 3], method="Nelder-Mead")
        g0, c, b = optimum.x
        expected = {"g0": g0, "kernel.c": c, "kernel.b": b, "kernel.branching_ratio": c / b}
        for key, value in expected.items():
            assert fit.parameters[key].estimate == approx(value, rel=1e-3), key
        assert isinstance(fit.model.kernel, hk.Exponential)
        assert (fit.model.g0(0.0), fit.model.kernel.b) == approx((g0, b), rel=1e-3)
        assert fit.branching_ratio == approx(c / b, rel=1e-3)
        assert fit.branching.estimate == fit.branching_ratio

        assert (fit.events, fit.estimated) == (len(TIMES), 3)
        assert fit.log_likelihood == approx(-optimum.fun)
        assert fit.check.log_likelihood == approx(-optimum.fun)
        assert fit.aic == approx(2 * 3 + 2 * optimum.fun)
        assert fit.bic == approx(3 * math.log(len(TIMES)) + 2 * optimum.fun)

    def test_the_covariance_is_the_inverse_of_the_observed_information(self, fit):
        keys = ["g0", "kernel.c", "kernel.b"]
        point = np.array([fit.parameters[key].estimate for key in keys])
        rows = [list(fit.parameters).index(key) for key in keys]
        expected = np.linalg.inv(hessian(negative_log_likelihood, point))
        assert fit.covariance.shape == (len(fit.parameters), len(fit.parameters))
        assert fit.covariance[np.ix_(rows, rows)] == approx(expected, rel=1e-2)

        for row, parameter in enumerate(fit.parameters.values()):
            assert parameter.status == "ok"
            assert parameter.standard_error == approx(math.sqrt(fit.covariance[row, row]))
            assert parameter.low < parameter.estimate < parameter.high
            normal_width = 2 * stats.norm.ppf(0.975) * parameter.standard_error
            assert parameter.high - parameter.low == approx(normal_width, rel=0.2)

    def test_the_kernels_band_surrounds_the_kernel(self, fit):
        t = np.array([0.05, 0.2, 0.5])
        low, high = fit.kernel_band(t)
        assert np.all(low < fit.model.kernel(t))
        assert np.all(fit.model.kernel(t) < high)
        assert np.array_equal(fit.kernel_band(t=t, target=0, source=0), [low, high])

    def test_the_forecast_has_the_record_as_its_history(self, fit):
        assert isinstance(fit.forecast, hk.Model)
        assert fit.forecast.kernel == fit.model.kernel
        assert tuple(fit.forecast.history) == approx(TIMES - HORIZON)
        assert fit.forecast.T == HORIZON
        assert isinstance(fit.forecast_notes[0], str)
        assert hk.simulate(fit.forecast.model_copy(update={"T": 1}), paths=5).N_T.shape == (5,)

    def test_parameters_without_a_standard_error(self):
        with pytest.warns(hk.AccuracyWarning):
            fit = hk.fit(EVEN_TIMES)
        assert fit.warnings
        for key, status in {"kernel.c": "on a bound", "kernel.b": "not identified"}.items():
            assert fit.parameters[key].status == status
            assert fit.parameters[key].standard_error is None
            assert np.isnan(fit.covariance[list(fit.parameters).index(key)]).all()

    def test_a_fixed_branching_ratio(self):
        fit = hk.fit(TIMES, kernel={"type": "exponential", "c": 1, "b": 2})
        assert fit.estimated == 1
        assert (fit.branching.estimate, fit.branching.status) == (0.5, "fixed")


class TestArguments:
    def test_a_poisson_rate_up_to_the_last_event(self):
        calls = []
        fit = hk.fit(events=list(TIMES), kernel=0, g0="fit", progress=lambda *a: calls.append(a))
        assert TIMES[-1] == fit.model.T
        assert fit.parameters["g0"].estimate == approx(len(TIMES) / TIMES[-1])
        assert fit.parameters["g0"].standard_error == approx(math.sqrt(len(TIMES)) / TIMES[-1])
        doing, done, total = calls[-1]
        assert isinstance(doing, str)
        assert 0 <= done <= total

    def test_jitter_is_drawn_by_the_seed(self):
        def jittered(seed):
            return hk.fit(EVEN_TIMES, kernel=0, T=101, jitter=0.5, seed=seed).check.times

        assert 0 < abs(jittered(1) - EVEN_TIMES).max() <= 0.25
        assert np.array_equal(jittered(1), jittered(1))
        assert not np.array_equal(jittered(1), jittered(2))

    def test_records(self):
        events = hk.Events(TIMES, records=SIDES)
        rate = hk.fit(events, kernel=0, T=HORIZON).parameters["g0"]
        assert rate.estimate == approx(len(TIMES) / (2 * HORIZON))

    def test_paths_bring_their_horizon_types_and_start(self):
        paths = hk.simulate(hk.Model(**PAIR, start="stationary"), paths=30, seed=1, save=["events"])
        fit = hk.fit(paths, kernel=0)
        assert (fit.model.T, fit.model.types, fit.model.start) == (2, ("buy", "sell"), "stationary")
        rates = [fit.parameters[key].estimate for key in ("g0.0", "g0.1")]
        assert rates == approx(paths.N_T.mean(axis=0) / 2, rel=1e-4)

    @pytest.mark.parametrize("keys", [{"kernel": 0, "g0": 1}, {"kernal": 0}, {"kernel": "none"}])
    def test_bad_input_is_refused(self, keys):
        with pytest.raises(hk.InputError):
            hk.fit(TIMES, **keys)


class TestFreeParameters:
    @pytest.mark.parametrize(
        ("keys", "parameters", "estimated"),
        [
            ({"kernel": "power-law"}, "g0 kernel.c kernel.delta kernel.p", 4),
            ({"kernel": "gamma"}, "g0 kernel.c kernel.b kernel.alpha", 4),
            ({"kernel": {"type": "exponential", "branching_ratio": "fit", "b": 3}}, "kernel.c", 2),
            ({"kernel": {"type": "exponential", "c": 2, "b": "fit"}, "g0": 1}, "kernel.b", 1),
            ({"kernel": 0, "g0": "sinusoid"}, "g0.mean g0.amplitude g0.period g0.phase", 4),
            ({"history": [-0.1, 0]}, "g0 kernel.c kernel.b", 3),
            (
                {"kernel": {"type": "sum", "terms": ["exponential", "exponential"]}},
                "kernel.terms.0.c kernel.terms.0.b kernel.terms.1.c kernel.terms.1.b",
                5,
            ),
        ],
    )
    def test_ways_to_leave_a_parameter_free(self, keys, parameters, estimated):
        fit = hk.fit(TIMES, T=HORIZON, **keys)
        assert_has(fit.parameters, parameters)
        assert fit.estimated == estimated
        assert fit.log_likelihood == approx(hk.check(fit.model, TIMES).log_likelihood, abs=1e-4)

    def test_the_heights_of_a_table(self):
        g0 = {"type": "table", "t": [0, 4], "value": "fit", "interpolation": "step", "period": 10}
        fit = hk.fit(TIMES, kernel=0, g0=g0, T=HORIZON)
        early = np.count_nonzero(TIMES % 10 < 4)
        assert fit.parameters["g0.value.0"].estimate == approx(early / 20)
        assert fit.parameters["g0.value.1"].estimate == approx((len(TIMES) - early) / 30)

    def test_a_matrix_with_fixed_and_shared_entries(self):
        kernel = {
            "type": "exponential",
            "branching_ratio": [["fit", 0], ["fit", "fit"]],
            "b": [["fit x", "fit y"], ["fit x", "fit y"]],
        }
        fit = hk.fit(hk.Events(TIMES, SIDES), types=["sell", "buy"], kernel=kernel, T=HORIZON)
        assert_has(fit.parameters, "g0.0 g0.1 kernel.c.1.0 kernel.branching_ratio.1.1 kernel.b.0.0")
        assert fit.estimated == 7
        assert fit.model.types == ("sell", "buy")
        assert fit.model.kernel[0][1].mass == 0
        assert fit.model.kernel[1][0].b == fit.model.kernel[0][0].b
        t = np.array([0.1])
        low, high = fit.kernel_band(t, target=1, source=0)
        assert low < fit.model.kernel[1][0](t) < high

    def test_a_law_of_marks_is_fitted_apart(self, fit):
        marked = hk.fit(hk.Events(TIMES, marks=SIZES), marks={"type": "lognormal"}, T=HORIZON)
        assert marked.parameters["marks.mu"].estimate == approx(np.log(SIZES).mean(), abs=1e-4)
        assert marked.parameters["marks.sigma"].estimate == approx(np.log(SIZES).std(), abs=1e-4)
        assert marked.aic == approx(fit.aic)

    def test_the_least_mark_is_read_off_the_marks(self):
        fit = hk.fit(hk.Events(TIMES, marks=SIZES), kernel=0, marks={"type": "pareto"})
        assert fit.parameters["marks.min"].estimate == SIZES.min()
        assert fit.parameters["marks.min"].status == "extreme mark"
        shape = 1 / np.log(SIZES / SIZES.min()).mean()
        assert fit.parameters["marks.shape"].estimate == approx(shape, rel=1e-4)
