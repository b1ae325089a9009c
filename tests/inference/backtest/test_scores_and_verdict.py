"""The scores against their definitions, and the verdict's level and power by simulation."""

import numpy as np
import pytest
from scipy import stats

from hawkesctl.inference.backtest.cuts import independent_windows
from hawkesctl.inference.backtest.scores import CountForecast, poisson_crps
from hawkesctl.inference.backtest.verdict import LEVEL, find_faults, verdict_of

WHOLE_NUMBERS = np.arange(5_000)


def crps_by_definition(cdf, actual):
    return np.sum((cdf - (actual <= WHOLE_NUMBERS)) ** 2)


def sample_cdf(counts):
    return np.cumsum(np.bincount(counts, minlength=len(WHOLE_NUMBERS))) / len(counts)


@pytest.mark.parametrize("actual", [0, 7, 30, 400])
def test_crps_is_the_integral_that_defines_it(actual):
    counts = np.random.default_rng(1).negative_binomial(2, 0.1, 500)
    expected = crps_by_definition(sample_cdf(counts), actual)
    assert CountForecast(counts, None).crps(actual) == pytest.approx(expected)
    # A limit that no path reaches changes nothing, even if the actual count is past it.
    assert CountForecast(counts, 300).crps(actual) == pytest.approx(expected)
    assert 0.5 * expected < CountForecast(np.minimum(counts, 35), 35).crps(actual) < expected


@pytest.mark.parametrize("mean", [0.01, 3.5, 2_000])
@pytest.mark.parametrize("actual", [0, 4, 2_050])
def test_poisson_crps_is_the_integral_that_defines_it(mean, actual):
    expected = crps_by_definition(stats.poisson.cdf(WHOLE_NUMBERS, mean), actual)
    assert poisson_crps(mean, actual) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("max_events", [None, 2])
def test_ranks_of_small_counts_are_uniform(max_events):
    random = np.random.default_rng(2)
    ranks = []
    for _ in range(4_000):
        counts = np.minimum(random.poisson(1.2, 9), max_events or 99)
        ranks.append(CountForecast(counts, max_events).rank(random.poisson(1.2), random.random()))
    assert stats.kstest(ranks, "uniform").pvalue > 1e-5


def test_a_quantile_of_stopped_paths_is_a_bound_that_excludes_nothing():
    forecast = CountForecast(np.minimum(np.arange(1, 101), 90), 90)
    assert [forecast.quantile(level) for level in (0.07, 0.5, 0.95)] == [7, 50, 90]
    assert [forecast.is_bound(level) for level in (0.89, 0.9)] == [False, True]
    assert forecast.covers(1_000, 0.05, 0.95)
    assert not forecast.covers(1_000, 0.25, 0.75)


def faults_of(scores, independent):
    """Returns a row for each backtest: whether it is narrow, whether wide, and its bias."""
    return np.array([find_faults(ranks, independent) for ranks in stats.norm.cdf(scores)])


@pytest.mark.parametrize("cuts", [3, 20])
def test_right_forecasts_are_faulted_at_the_stated_level(cuts):
    trials = 2_000
    faults = faults_of(np.random.default_rng(3).normal(size=(trials, cuts)), cuts)
    error = np.sqrt(LEVEL * (1 - LEVEL) / trials)
    assert faults.any(axis=1).mean() == pytest.approx(LEVEL, abs=4.5 * error)


def test_overlapping_windows_keep_the_level():
    steps = np.random.default_rng(4).normal(size=(500, 23))
    scores = np.lib.stride_tricks.sliding_window_view(steps, 4, axis=1).sum(axis=2) / 2
    independent = independent_windows(range(20), 4)
    assert 20 / independent == pytest.approx(20 * scores.mean(axis=1).var(), rel=0.28)
    assert faults_of(scores, independent).any(axis=1).mean() < LEVEL
    assert faults_of(scores, 20).any(axis=1).mean() > 4 * LEVEL


@pytest.mark.parametrize(
    ("spread", "shift", "expected"),
    [(2, 0, [1, 0, 0]), (0.5, 0, [0, 1, 0]), (1, 1, [0, 0, 1]), (1, -1, [0, 0, -1])],
)
def test_twenty_cuts_find_each_fault_and_name_no_other(spread, shift, expected):
    scores = shift + spread * np.random.default_rng(5).normal(size=(300, 20))
    assert (faults_of(scores, 20) == expected).all(axis=1).mean() > 0.88


@pytest.mark.parametrize(
    ("ranks", "words"),
    [
        (np.linspace(0.03, 0.97, 20), "in line with what happened, as far as so few cuts show"),
        ([0.2, 0.5, 0.9], "in line with what happened, but there are too few cuts to tell"),
        ([0.9999], "There are too few cuts to tell"),
        ([0.001, 0.999] * 5, "are too narrow"),
        (np.linspace(0.4, 0.6, 10), "are too wide"),
        ([0.9999] * 4, "are biased low: more events came than they expected. That rests on only 4"),
        ([0.0] * 4, "are biased high: fewer events came"),
    ],
)
def test_the_verdict_in_words(ranks, words):
    assert words in verdict_of(ranks, len(ranks))
