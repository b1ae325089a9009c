"""`fit` against closed forms, a general optimiser and the true model."""

import math
import pickle
from typing import ClassVar

import numpy as np
import pytest
from scipy import optimize, stats

import hawkesctl as hk
from benchmarks.coverage import PARAMETER_CASES, true_value
from hawkesctl.curves.curve import CURVE_TYPES, Curve
from hawkesctl.fields import Nonnegative, Positive, Real
from hawkesctl.model.mark_law import MARK_TYPES, Continuous
from tests.inference.plain import IMPACT, POWER_LAW, QUAKES, exponential, simulated

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")


def estimates(fit):
    return {key: parameter.estimate for key, parameter in fit.parameters.items()}


def test_a_poisson_process_has_its_closed_form():
    fit = hk.fit(np.arange(1.0, 51), kernel=0, T=80)
    rate = fit.parameters["g0"]
    assert (rate.estimate, rate.standard_error) == pytest.approx((50 / 80, math.sqrt(50) / 80))
    assert fit.log_likelihood == pytest.approx(50 * math.log(50 / 80) - 50)
    assert fit.aic == 2 - 2 * fit.log_likelihood
    assert fit.bic == math.log(50) - 2 * fit.log_likelihood


@pytest.mark.parametrize(("start", "paths", "end"), [("empty", 1, 300), ("stationary", 150, 4)])
def test_estimates_and_covariance_are_those_of_a_general_optimiser(start, paths, end):
    run = simulated(paths, kernel=exponential(0.5, 3), start=start, T=end)
    fit = hk.fit(run)

    def loss(x):
        model = run.model.model_copy(update={"g0": x[0], "kernel": exponential(x[1], x[2])})
        return -hk.check(model, run).log_likelihood

    best = optimize.minimize(
        loss, [1, 0.5, 3], method="SLSQP", bounds=[(0.3, 2), (0.2, 0.8), (1, 9)], tol=1e-10
    )
    keys = ["g0", "kernel.branching_ratio", "kernel.b"]
    np.testing.assert_allclose([estimates(fit)[key] for key in keys], best.x, rtol=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-7)
    steps = 1e-3 * np.eye(3)

    def second_derivative(a, b):
        ahead = loss(best.x + a + b) - loss(best.x + a - b)
        behind = loss(best.x - a + b) - loss(best.x - a - b)
        return (ahead - behind) / 4e-6

    hessian = [[second_derivative(a, b) for a in steps] for b in steps]
    places = [list(fit.parameters).index(key) for key in keys]
    np.testing.assert_allclose(
        fit.covariance[np.ix_(places, places)],
        np.linalg.inv(hessian),
        rtol=1e-3 if start == "empty" else 0.05,  # a stationary fit omits a term of mean 0
    )


@pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")
def test_fits_beat_the_true_model_and_their_intervals_cover():
    covered = []
    for name, case in PARAMETER_CASES.items():
        for record, found in case._replace(records=3).fits():
            assert found.log_likelihood > hk.check(case.model, record).log_likelihood, name
            for key, estimate in found.parameters.items():
                if estimate.low is not None:
                    covered.append(estimate.low <= true_value(case.model, key) <= estimate.high)
    assert len(covered) > 180
    assert np.mean(covered) > 0.85


@pytest.mark.parametrize(
    "free_keys",
    [{"kernel": "power-law"}, {"kernel": "mittag-leffler"}, {"g0": "exponential"}],
    ids=str,
)
def test_neither_the_unit_of_time_nor_chance_matters(free_keys):
    times = simulated(kernel=POWER_LAW).event_times
    unit = 86_400_000.0  # milliseconds in a day
    days = hk.fit(times, **free_keys)
    again = hk.fit(times, **free_keys)
    other = hk.fit(times * unit, **free_keys)
    assert days.parameters == again.parameters
    assert other.log_likelihood + len(times) * math.log(unit) == pytest.approx(days.log_likelihood)
    np.testing.assert_allclose(
        [other.branching.estimate, other.branching.low],
        [days.branching.estimate, days.branching.low],
        rtol=1e-5,
    )


def test_the_higher_of_two_peaks_is_found():
    kernel = {"type": "sum", "terms": [exponential(0.05, 2000), exponential(0.5, 0.5)]}
    run = simulated(kernel=kernel, T=1000)
    fixed = [
        hk.fit(run, kernel={"type": "exponential", "b": b}) for b in np.geomspace(0.1, 1e4, 11)
    ]
    heights = [fit.log_likelihood for fit in fixed]
    assert np.count_nonzero(np.diff(np.sign(np.diff(heights))) < 0) == 2
    assert hk.fit(run).log_likelihood >= max(heights)


def test_a_kernel_too_slow_to_show_in_a_part_of_a_long_record_is_found():
    run = simulated(kernel=exponential(0.9, 0.01), g0=3, T=1500)
    fit = hk.fit(run)
    assert fit.events > 20_000
    assert fit.log_likelihood > hk.check(run.model, run).log_likelihood


def test_numbers_are_held_and_named_free_parameters_share_a_value():
    run = simulated(
        kernel=exponential([[0.3, 0.2], [0, 0.4]], 4), g0=[1, 0.5], types=["up", "down"]
    )
    kernel = exponential([["fit", 0.2], [0, "fit"]], [["fit own", 4], [4, "fit own"]])
    fit = hk.fit(run, kernel=kernel, g0=["fit", 0.5])
    assert fit.estimated == 4
    assert fit.model.types == ("up", "down")
    assert fit.model.kernel[0][1].mass == pytest.approx(0.2)
    assert not fit.model.kernel[1][0].mass
    assert fit.model.kernel[0][0].b == fit.model.kernel[1][1].b != 4
    assert fit.log_likelihood == pytest.approx(hk.check(fit.model, run).log_likelihood)


def test_new_classes_fit_with_no_further_code(monkeypatch):
    monkeypatch.setitem(CURVE_TYPES, "bump", None)
    monkeypatch.setitem(MARK_TYPES, "rayleigh", None)

    class Bump(Curve):
        type_name: ClassVar[str] = "bump"
        height: Nonnegative
        centre: Real
        width: Positive

        def _value(self, t):
            return self.height * np.exp(-(((t - self.centre) / self.width) ** 2) / 2)

    class Rayleigh(Continuous):
        type_name: ClassVar[str] = "rayleigh"
        size: Positive

        def _survival(self, mark):
            return math.exp(-((mark / self.size) ** 2))

        def _inverse_survival(self, tails):
            return self.size * np.sqrt(-np.log(tails))

        def _log_density(self, marks):
            return np.log(2 * marks / self.size**2) - (marks / self.size) ** 2

    kernel = Bump(height=0.002, centre=600, width=100)
    run = simulated(kernel=kernel, g0=0.002, T=150_000, marks=Rayleigh(size=5e4))
    fit = hk.fit(run, kernel="bump", marks="rayleigh")
    assert fit.log_likelihood > hk.check(run.model, run).log_likelihood
    assert not fit.warnings
    assert estimates(fit)["marks.size"] == pytest.approx(np.mean(run.event_marks**2) ** 0.5)


def with_marks(marks, law):
    return hk.fit(hk.Events(np.arange(1.0, len(marks) + 1), marks=marks), kernel=0, marks=law)


def test_laws_of_marks_have_their_usual_estimates():
    marks = np.random.default_rng(1).gamma(2, 300, 500)
    shape, _, scale = stats.gamma.fit(marks, floc=0)
    gamma, normal, pareto = (with_marks(marks, law) for law in ("gamma", "lognormal", "pareto"))
    assert (gamma.model.marks.shape, gamma.model.marks.scale) == pytest.approx((shape, scale), 1e-5)
    mu = normal.parameters["marks.mu"]
    logs = np.log(marks)
    assert (mu.estimate, mu.standard_error) == pytest.approx(
        (logs.mean(), logs.std() / 500**0.5), 1e-4
    )
    assert pareto.model.marks.shape == pytest.approx(1 / np.mean(logs - logs.min()), 1e-5)
    counted = with_marks([5, 1, 5, 5], "empirical").model.marks
    assert (counted.values, counted.weights) == ((1, 5), (1, 3))


@pytest.mark.parametrize("lowest", [2.0, 3.0], ids=["rounded first", "cut first"])
def test_rounded_magnitudes_do_not_bias_b(lowest):
    marks = (lowest + np.random.default_rng(1).exponential(1 / math.log(10), 50_000)).round(1)
    fit = with_marks(marks, {"type": "gutenberg-richter", "min": 3})
    b = fit.parameters["marks.b"]
    assert abs(b.estimate - 1) < 4.5 * b.standard_error < 0.07
    assert fit.model.marks.max == marks.max()
    assert "caps the forecast" in fit.notes[-1]


def test_the_largest_mark_may_be_in_the_history():
    run = simulated(kernel=POWER_LAW, marks=QUAKES | {"b": 1})
    law = {"type": "gutenberg-richter", "impact": IMPACT}
    history = {"times": [-1], "marks": [8]}
    fit = hk.fit(run, marks=law, history=history)
    assert (fit.model.marks.min, fit.model.marks.max) == (run.event_marks.min(), 8)
    assert pickle.loads(pickle.dumps(fit)).check.events == fit.events


def test_like_terms_come_fastest_first():
    terms = [hk.Exponential(branching_ratio=0.4, b=0.5), hk.Exponential(branching_ratio=0.3, b=20)]
    model = hk.Model(kernel=hk.Sum(terms=terms), g0=1, T=1_000)
    for seed in range(20):
        path = hk.simulate(model, paths=1, seed=seed, save=["events"])
        fit = hk.fit(path, kernel={"type": "sum", "terms": ["exponential"] * 2})
        fast, slow = fit.model.kernel.terms
        assert fast.b > 10 > slow.b
        assert fit.converged
