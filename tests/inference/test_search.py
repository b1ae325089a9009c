"""The search finds the maximum: with growth, seasons, delays, and records that change."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import hawkesctl as hk
from benchmarks import maximum
from hawkesctl.inference.data.stretches import sample_stretches
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.events.likelihood import EventLikelihood
from hawkesctl.inference.likelihoods.setup import likelihood_of
from hawkesctl.inference.optimize.newton import Iterate, maximize

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")


def one_path(model, seed):
    return hk.simulate(model, method="population", paths=1, seed=seed, save=["events"], threads=1)


def assert_beats_truth(found, model, path):
    assert found.log_likelihood >= hk.check(model, path).log_likelihood


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", maximum.FAMILIES)
def test_random_models_are_fitted_no_worse_than_by_their_true_shapes(family, seed):
    case = maximum.FAMILIES[family](np.random.default_rng(seed))
    assert maximum.shortfall(case) < maximum.TOLERANCE


def test_a_kernel_gives_up_a_trend_that_a_baseline_explains_better():
    case = maximum.several_types(np.random.default_rng(36))
    assert maximum.shortfall(case) < maximum.TOLERANCE


def test_a_growing_term_is_found_beside_a_constant():
    growth = hk.Exponential(c=0.02, b=-0.005)
    baseline = {"type": "sum", "terms": [1, growth]}
    model = hk.Model(g0=baseline, kernel=hk.Exponential(c=1, b=2), T=1000)
    path = one_path(model, seed=1)
    found = hk.fit(path, g0={"type": "sum", "terms": ["fit", "exponential"]})
    assert_beats_truth(found, model, path)
    rate = found.parameters["g0.terms.1.b"]
    assert abs(rate.estimate - growth.b) < 4.5 * rate.standard_error
    assert found.warnings == ()


def test_a_kernel_that_appears_late_in_a_long_record_is_found():
    slow = hk.Exponential(branching_ratio=0.6, b=1)
    both = {"type": "sum", "terms": [slow, hk.Exponential(branching_ratio=0.15, b=3000)]}
    early = one_path(hk.Model(g0=1, kernel=slow, T=5_000), seed=1).event_times
    late = one_path(hk.Model(g0=1, kernel=both, T=35_000), seed=2).event_times
    times = np.append(early, 5_000 + late)
    on_each_peak = [
        hk.fit(times, kernel={"type": "exponential", "b": b}, T=40_000).log_likelihood
        for b in (1, 3000)
    ]
    assert hk.fit(times, T=40_000).log_likelihood >= max(on_each_peak)


def season(mean, period, phase=0.0):
    return hk.Sinusoid(mean=mean, amplitude=0.8 * mean, period=period, phase=phase)


@pytest.mark.parametrize(
    ("baselines", "end"),
    [
        pytest.param([season(600 / 3650, period=1)], 3650, id="more cycles than events"),
        pytest.param([season(8, period=24), season(0.3, period=7)], 1000, id="a rare type"),
        pytest.param([season(1, 24), season(1, 24, phase=math.pi)], 1000, id="opposite phases"),
    ],
)
def test_each_types_season_is_found(baselines, end):
    model = hk.Model(g0=baselines, kernel=0, T=end)
    found = hk.fit(one_path(model, seed=1), g0="sinusoid", kernel=0)
    for index, baseline in enumerate(baselines):
        period = found.parameters[f"g0.{index}.period"]
        assert period.status == "ok"
        assert abs(period.estimate - baseline.period) < 4.5 * period.standard_error


@pytest.mark.parametrize("seed", range(2))
def test_a_prompt_and_a_delayed_term_do_not_swap_roles(seed):
    prompt = hk.Exponential(branching_ratio=0.4, b=5)
    delayed = hk.Gamma(branching_ratio=0.25, alpha=60, b=60 / 7)
    model = hk.Model(g0=1, kernel={"type": "sum", "terms": [prompt, delayed]}, T=1000)
    path = one_path(model, seed)
    found = hk.fit(path, kernel={"type": "sum", "terms": ["exponential", "gamma"]})
    assert_beats_truth(found, model, path)


@pytest.mark.parametrize(("records", "end"), [(1, 4000), (7, 600), (2000, 2)])
def test_a_sample_of_stretches_has_the_likelihood_of_a_plain_sum(records, end):
    keys = {"g0": season(1, period=17), "kernel": hk.Exponential(c=1, b=2), "T": end}
    run = hk.simulate(hk.Model(**keys), method="population", paths=records, seed=1, save=["events"])
    owners = np.repeat(np.arange(records), np.diff(run.event_offsets))
    free_kernel = {"type": "exponential", "c": "fit", "b": 2}
    whole = likelihood_of(
        keys | {"kernel": free_kernel}, hk.Events(run.event_times, records=owners)
    )
    sample = sample_stretches(whole.columns.records, 1200)
    best = EventLikelihood(whole.space, sample, sample).profile(np.empty(0), None, derivatives=True)

    c = best.coefficients[-1]
    expected = 0.0
    for record, (start, stop) in enumerate(sample.window.edges):
        own = slice(*sample.series.offsets[record : record + 2])
        times = sample.series.times[own]
        weights = sample.multiplicities[own]
        assert np.array_equal(sample.counted[own], times > start)
        for time in times[times > start]:
            excitation = c * np.exp(-2 * (time - times[times < time])) @ weights[times < time]
            expected += math.log(keys["g0"](time) + excitation)
        expected -= keys["g0"].integral(stop) - keys["g0"].integral(start)
        decays = np.exp(-2 * np.maximum(start - times, 0)) - np.exp(-2 * (stop - times))
        expected -= c / 2 * decays @ weights
    assert sample.counted.sum() == 1200
    assert best.value == pytest.approx(expected, abs=1e-6)


def test_a_stretchs_thinned_history_stands_for_all_the_events_before_it():
    times = np.arange(1.0, 50_001.0)
    whole = likelihood_of({"kernel": "exponential"}, hk.Events(times))
    sample = sample_stretches(whole.columns.records, 6000)
    last_record = slice(*sample.series.offsets[-2:])
    is_history = ~sample.counted[last_record]
    weights = sample.multiplicities[last_record][is_history]
    start = sample.window.edges[-1, 0]
    thinned = weights @ (start + 1 - sample.series.times[last_record][is_history]) ** -1.1
    assert len(weights) < 200
    assert weights.sum() == start
    assert thinned == pytest.approx(np.sum((start + 1 - times[times <= start]) ** -1.1), rel=2e-3)


def test_newtons_method_follows_a_narrow_ridge_to_its_bound_in_a_few_steps():
    hessian = -np.array([[1e6, -1e6], [-1e6, 1e6 + 0.01]])
    peak = np.array([50.0, 50.0])
    bounds = np.array([[-10.0, -10.0], [10.0, 2.0]])
    points = []

    def evaluate(x, current=None):
        points.append(x)
        gradient = hessian @ (x - peak)
        return Iterate(x, Derivatives(gradient @ (x - peak) / 2, gradient, hessian), None)

    best, converged = maximize(evaluate, evaluate(np.zeros(2)), bounds, tolerance=1e-9)
    upper = np.linalg.cholesky(-hessian).T
    expected = optimize.lsq_linear(upper, upper @ peak, bounds=bounds, method="bvls").x
    assert converged
    assert best.x == pytest.approx(expected, abs=1e-6)
    assert best.x[1] == bounds[1, 1]
    assert len(points) <= 4


@pytest.mark.parametrize(("records", "end"), [(1, 300), (6, 50)])
def test_a_narrow_delayed_kernel_has_the_likelihood_of_a_plain_sum(records, end):
    kernel = hk.Gamma(branching_ratio=0.5, alpha=80, b=20)
    model = hk.Model(g0=1, kernel=kernel, T=end)
    run = hk.simulate(model, method="population", paths=records, seed=1, save=["events"])
    found = hk.fit(run, kernel="gamma")

    fitted = found.model.kernel
    delays = stats.gamma(fitted.alpha, scale=1 / fitted.b)
    rate = found.parameters["g0"].estimate
    expected = 0.0
    for times in np.split(run.event_times, run.event_offsets[1:-1]):
        excitation = fitted.mass * delays.pdf(times[:, None] - times).sum(axis=1)
        compensator = rate * end + fitted.mass * delays.cdf(end - times).sum()
        expected += np.log(rate + excitation).sum() - compensator
    assert fitted.alpha > 20
    assert found.log_likelihood == pytest.approx(expected, abs=1e-7)
