"""Fits and checks of counts, as users make them."""

import math
import pickle

import numpy as np
import pytest

import hawkesctl as hk
from tests.inference.plain import QUAKES, exponential, simulated, simulated_counts

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

DAILY = {"kernel": exponential(0.7, 0.6), "g0": 2}
DELAYED = {"type": "gamma", "branching_ratio": 0.6, "b": 1.5, "alpha": 6}
WEEK = {"type": "table", "t": [0, 5], "interpolation": "step", "period": 7}


def z_score(fit, key, truth):
    estimate = fit.parameters[key]
    return (estimate.estimate - truth) / estimate.standard_error


def may_not_cover(fit):
    return any("intervals may not cover" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("truth", "keys", "values"),
    [
        (DAILY, {}, {"g0": 2, "kernel.branching_ratio": 0.7, "kernel.b": 0.6}),
        ({"kernel": DELAYED}, {"kernel": "gamma"}, {"kernel.alpha": 6, "kernel.b": 1.5}),
        (
            {"kernel": exponential([[0.3, 0.4], [0, 0.5]], 0.7), "g0": [1, 0.5]},
            {},
            {"kernel.branching_ratio.0.1": 0.4, "kernel.branching_ratio.1.1": 0.5, "g0.0": 1},
        ),
        (
            DAILY | {"g0": WEEK | {"value": [3, 0.5]}},
            {"g0": WEEK},
            {"g0.value.0": 3, "g0.value.1": 0.5, "kernel.branching_ratio": 0.7},
        ),
        (
            DAILY | {"g0": {"type": "sinusoid", "mean": 2, "amplitude": 1.5, "period": 12.3}},
            {"g0": "sinusoid"},
            {"g0.period": 12.3, "g0.amplitude": 1.5},
        ),
        (DAILY | {"start": "stationary"}, {"start": "stationary"}, {"g0": 2, "kernel.b": 0.6}),
    ],
    ids=["exponential", "delayed", "two types", "weekly", "free period", "stationary"],
)
def test_counts_give_the_truth(truth, keys, values):
    fit = hk.fit(hk.Counts(simulated_counts(2_000, **truth)), **keys)
    assert fit.converged
    for key, value in values.items():
        assert abs(z_score(fit, key, value)) < 4.5, key
    assert fit.branching.standard_error < 0.06
    assert fit.check.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-6)
    assert not may_not_cover(fit)


def test_a_long_record_is_searched_on_samples_and_fitted_whole():
    counts = hk.Counts(simulated_counts(40_000, kernel=exponential(0.6, 0.1), g0=1))
    fit = hk.fit(counts)
    assert abs(z_score(fit, "kernel.b", 0.1)) < 4.5
    assert fit.check.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-5)
    assert not may_not_cover(fit)


def test_ten_million_events_converge():
    model = hk.Model(kernel=exponential(0.7, 0.5), g0=1_500, T=2_000)
    run = hk.simulate(model, method="matched", steps=2_000, substeps=8, paths=1, seed=1, save="N")
    fit = hk.fit(hk.Counts(np.diff(run.N[0])))
    assert fit.converged
    assert abs(z_score(fit, "kernel.branching_ratio", 0.7)) < 4.5


def test_bins_that_are_wide_for_the_kernel_get_a_warning():
    fit = hk.fit(hk.Counts(simulated_counts(4_000, kernel=exponential(0.7, 4), g0=15)))
    assert may_not_cover(fit)


def test_binned_events_are_fitted_as_their_counts_in_any_unit():
    times = simulated(**DAILY, T=300.5).event_times
    of_counts = hk.fit(hk.Counts(np.histogram(times, np.arange(301))[0]))
    of_events = hk.fit(times, bin=1, T=300.5)
    in_hours = hk.fit(times * 24, bin=24, T=300.5 * 24)
    assert of_events.log_likelihood == pytest.approx(of_counts.log_likelihood, abs=1e-8)
    assert in_hours.log_likelihood == pytest.approx(of_counts.log_likelihood, abs=1e-6)
    assert in_hours.model.kernel.b * 24 == pytest.approx(of_counts.model.kernel.b, rel=1e-4)
    assert of_events.model.T == 300
    assert any("partial" in note for note in of_events.notes)
    assert set(of_counts.as_json()) == set(hk.fit(times).as_json())
    assert set(of_counts.check.as_json()) == set(hk.fit(times).check.as_json())


def test_times_on_the_edges_of_decimal_bins_fall_in_their_own():
    counts = simulated_counts(500, **DAILY)
    times = np.round(0.1 * np.repeat(np.arange(500), counts), 1)
    of_times = hk.fit(times, bin=0.1, T=50)
    assert of_times.log_likelihood == pytest.approx(hk.fit(hk.Counts(counts)).log_likelihood)


def test_counts_can_be_joined_into_wider_bins():
    counts = simulated_counts(703, **DAILY)
    weekly = hk.fit(hk.Counts(counts[:700].reshape(-1, 7).sum(axis=1), width=7))
    assert hk.fit(hk.Counts(counts), bin=7).log_likelihood == pytest.approx(weekly.log_likelihood)


def test_the_forecast_carries_on_from_the_last_bin():
    counts = np.append(simulated_counts(300, **DAILY), [40, 55])
    fit = hk.fit(hk.Counts(counts, width=2))
    c, b, g0 = fit.model.kernel.c, fit.model.kernel.b, fit.model.g0.value
    ages = 2 * np.arange(len(counts))[::-1]
    excess = c * counts @ np.exp(-b * ages) * -math.expm1(-2 * b) / (2 * b)
    steady = g0 * b / (b - c)
    expected = steady * 3 + (g0 + excess - steady) * -math.expm1(-(b - c) * 3) / (b - c)
    assert hk.exact_law(fit.forecast.model_copy(update={"T": 3})).mean == pytest.approx(expected)


def test_a_refit_after_a_history_of_counts_forecasts_from_both():
    counts = simulated_counts(200, **DAILY) + 1
    fit = hk.fit(hk.Counts(counts[50:]), history={"counts": counts[:50].tolist(), "width": 1})
    np.testing.assert_array_equal(fit.forecast.history.bins.counts[:, 0], counts)


def test_events_can_be_fitted_after_a_history_of_counts():
    history = {"counts": [30, 50, 40], "width": 0.5}
    run = simulated(**DAILY, T=100, history=history)
    fit = hk.fit(run)
    assert fit.log_likelihood == pytest.approx(fit.check.log_likelihood, abs=1e-6)
    assert fit.log_likelihood >= hk.check(run.model, run).log_likelihood
    assert fit.forecast.history.bins.until == -100


def test_marks_without_an_impact_are_fitted_beside_the_counts():
    run = simulated(**DAILY, marks={"type": "lognormal", "mu": 1, "sigma": 0.5})
    fit = hk.fit(run, bin=1, marks="lognormal")
    assert fit.model.marks.mu == pytest.approx(np.log(run.event_marks).mean(), abs=1e-5)
    assert fit.forecast.marks == fit.model.marks


def test_without_immigrants_the_first_bin_is_history():
    counts = simulated_counts(30, kernel=exponential(1.05, 0.5), g0=0, history=[0] * 30)
    fit = hk.fit(hk.Counts(counts), g0=0)
    assert fit.events == counts[1:].sum()
    assert math.isfinite(fit.log_likelihood)


def test_true_models_are_seldom_rejected_and_noisier_counts_are():
    model = hk.Model(**DAILY, T=500)
    run = hk.simulate(model, method="population", paths=150, steps=500, seed=1, save=["N"])
    records = np.diff(run.N, axis=1)
    rejected = sum(hk.check(model, hk.Counts(counts)).rejected for counts in records)
    assert rejected <= 150 * 0.02 + 4.5 * math.sqrt(150 * 0.02)

    rng = np.random.default_rng(1)
    noisy = hk.fit(hk.Counts(rng.poisson(rng.gamma(1.0, 20, 500)) + records[0]), kernel=0).check
    assert noisy.dispersion > 2
    assert "vary more" in noisy.verdict


def test_a_few_bursts_among_sparse_counts_are_too_much_variance():
    counts = simulated_counts(20_000, kernel=exponential(0.3, 1), g0=0.1)
    counts[[3_000, 11_000]] = 70
    assert "vary more" in hk.fit(hk.Counts(counts)).check.verdict


def test_a_true_model_is_not_rejected_for_the_likelihood_s_own_approximation():
    keys = {"kernel": exponential(0.7, 3), "g0": 10, "T": 30_000}
    result = hk.check(hk.Model(**keys), hk.Counts(simulated_counts(30_000, **keys)))
    assert abs(result.gap_correlation) * math.sqrt(30_000) > 4.5  # which alone would reject it
    assert result.smallest_pvalue > 1e-5


def test_binned_events_keep_an_entry_for_each_event():
    run = simulated(kernel=exponential([[0.3, 0.2], [0.1, 0.4]], 0.5), g0=[1, 1], T=100)
    events = hk.Events(run.event_times, run.event_types)
    result = pickle.loads(pickle.dumps(hk.check(run.model, events, bin=1)))
    np.testing.assert_array_equal(np.floor(result.times), np.floor(events.times[result.places]))
    assert len(result.intensity) == len(result.gaps) == len(events)
    assert len(result.types[1].transformed) == np.count_nonzero(run.event_types)
    assert result.gaps.mean() == pytest.approx(1, abs=4.5 / math.sqrt(len(events)))


COUNTS = hk.Counts(np.arange(40) % 5)
QUAKE_EVENTS = hk.Events(np.arange(1.0, 41), marks=3 + np.arange(40) % 7 / 4)


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (COUNTS, {"jitter": 1}, "jitter: is for the times of events"),
        (COUNTS, {"bin": 1.5}, "only be joined into a multiple"),
        (COUNTS, {"bin": "none"}, "bin: must be a width"),
        (COUNTS, {"bin": 100}, "longer than the record"),
        (hk.Counts(np.zeros(40)), {}, "no events to fit"),
        (hk.Counts([5, 3]), {}, "too few to estimate"),
        (QUAKE_EVENTS, {"bin": -1}, "bin: must be a width above 0"),
        (QUAKE_EVENTS, {"bin": 1e-12}, "would not fit in memory"),
        (QUAKE_EVENTS, {"bin": 1, "jitter": 1}, "Give one of them"),
        (QUAKE_EVENTS, {"bin": 1, "marks": QUAKES | {"impact": {"type": "power"}}}, "impact"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, keys, message):
    with pytest.raises(hk.InputError, match=message):
        hk.fit(data, **keys)
