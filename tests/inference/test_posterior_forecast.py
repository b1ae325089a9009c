"""`hk.forecast`, and draws that fit the model which continues the record."""

import numpy as np
import pytest
from scipy import stats

import hawkesctl as hk
from hawkesctl.draws.keys import row_model
from hawkesctl.draws.table import as_draws
from hawkesctl.inference.forecasting.continuation import continue_model
from hawkesctl.inference.forecasting.draws import draws_by_key
from hawkesctl.inference.posterior.sample import Estimates, draw_vectors
from hawkesctl.model.process import process_of
from tests.reference import z_score

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

KERNEL = hk.Exponential(branching_ratio=0.5, b=2)
ONE_TYPE = hk.Model(kernel=KERNEL, g0=2, T=50)
TWO_TYPES = hk.Model(kernel=hk.Exponential(c=[[1, 0], [0.5, 0.5]], b=2), g0=[1, 1], T=50)
SEASON = hk.Sinusoid(mean=3, amplitude=2.5, period=7, phase=1)
SEASONAL = hk.Model(kernel=KERNEL, g0=SEASON, T=52)
IMPACT = {"type": "exponential", "alpha": 1}
MAGNITUDES = {"type": "gutenberg-richter", "b": 1, "min": 3, "max": 6, "impact": IMPACT}
MARKED = hk.Model(kernel=hk.Exponential(c=0.6, b=2), g0=2, T=50, marks=MAGNITUDES)
SIZES = ONE_TYPE.model_copy(update={"marks": {"type": "empirical", "values": [1, 2, 5]}})
WEEK = {"type": "table", "t": list(range(7)), "value": "fit", "interpolation": "step", "period": 7}
FREE_MATRIX = [["fit", "fit"], ["fit", "fit"]]

CASES = {
    "gamma": (ONE_TYPE, {"kernel": "gamma"}),
    "held ratio": (ONE_TYPE, {"kernel": {"type": "exponential", "branching_ratio": 0.5}}),
    "a sum": (ONE_TYPE, {"kernel": {"type": "sum", "terms": ["exponential", "exponential"]}}),
    "table kernel": (ONE_TYPE, {"kernel": {"type": "table", "t": [0, 1, 2], "value": "fit"}}),
    "stationary": (ONE_TYPE, {"start": "stationary"}),
    "trend": (ONE_TYPE, {"g0": {"type": "sum", "terms": ["fit", "exponential"]}}),
    "steps": (ONE_TYPE, {"g0": {"type": "table", "t": [0, 20, 50], "value": "fit"}}),
    "season": (SEASONAL, {"g0": {"type": "sinusoid", "period": 7, "phase": "fit"}}),
    "free period": (SEASONAL, {"g0": "sinusoid"}),
    "week": (SEASONAL, {"g0": WEEK}),
    "types": (TWO_TYPES, {}),
    "matrices": (
        TWO_TYPES,
        {"kernel": {"type": "exponential", "branching_ratio": FREE_MATRIX, "b": FREE_MATRIX}},
    ),
    "rows": (TWO_TYPES, {"kernel": [["exponential", 0], ["exponential", KERNEL]]}),
    "impact": (MARKED, {"marks": {"type": "gutenberg-richter", "impact": {"type": "exponential"}}}),
    "empirical": (SIZES, {"marks": "empirical"}),
}


def fitted(model, **keys):
    return hk.fit(hk.simulate(model, paths=1, seed=1, save=["events"]), **keys)


@pytest.mark.parametrize("name", CASES)
def test_each_row_of_the_draws_is_its_own_model_continued(name):
    model, keys = CASES[name]
    found = fitted(model, **keys)
    likelihood = found._likelihood
    covariance = found._vector_covariance
    estimates = Estimates(
        covariance.vector, covariance.matrix, covariance.bounds, covariance.ridges
    )
    drawn = draw_vectors(likelihood, estimates, 40, np.random.default_rng(1), lambda share: None)
    assert drawn.effective_size >= 200
    draws = as_draws(draws_by_key(likelihood.space, drawn, found._continuation))

    t = np.linspace(0.1, 9, 13)
    for row in range(5):
        own = likelihood.space.model_at(drawn.vectors[row])
        expected = process_of(continue_model(own, likelihood.past_at_end(own)).model)
        actual = process_of(row_model(found.forecast, draws, row))
        for target in range(actual.size):
            assert actual.baselines[target](t) == pytest.approx(expected.baselines[target](t), 1e-3)
            for source in range(actual.size):
                kernel = expected.kernels.curve(target, source)
                assert actual.kernels.curve(target, source)(t) == pytest.approx(kernel(t))
        assert actual.mean_impacts == pytest.approx(expected.mean_impacts)
    hk.simulate(found.forecast, draws=draws.columns, paths=40, max_events=500, seed=1)


def test_a_poisson_forecast_is_negative_binomial():
    found = hk.fit(np.linspace(0.3, 2, 6), kernel=0, T=2)
    paths = hk.forecast(found, ahead=5, seed=1)
    assert paths.N.shape == (10_000, 6)
    assert paths.config["max_events"] == 10_000
    exposure = 2 * (1 + 0.1 / 6)
    law = stats.nbinom(6.1, exposure / (exposure + 5))
    counts = np.arange(60)
    shares = np.searchsorted(np.sort(paths.N_T), counts, side="right") / 10_000
    assert np.abs(shares - law.cdf(counts)).max() < 0.04


def test_a_forecast_is_repeated_by_its_seed_and_by_its_config():
    found = fitted(ONE_TYPE)
    first = hk.forecast(found, ahead=10, paths=300, steps=4)
    again = hk.forecast(found, ahead=10, paths=300, steps=4, seed=first.config["seed"])
    assert np.array_equal(first.N, again.N)
    names = ("draws", "max_events", "seed", "paths", "steps", "save", "method")
    repeated = hk.simulate(first.model, **{name: first.config[name] for name in names})
    assert np.array_equal(first.N, repeated.N)


def test_a_long_record_forecasts_as_its_estimates_do():
    found = fitted(ONE_TYPE.model_copy(update={"T": 20_000}))
    law = hk.exact_law(found.forecast.model_copy(update={"T": 3}))
    assert abs(z_score(hk.forecast(found, ahead=3, seed=1).N_T, law.mean)) < 4.5


def test_a_forecast_says_what_is_wrong_with_it():
    assert hk.forecast(fitted(ONE_TYPE), ahead=5, paths=200, seed=1).warnings == ()
    poisson = fitted(hk.Model(kernel=hk.Exponential(c=8, b=10), g0=1, T=100), kernel=0)
    with pytest.warns(hk.AccuracyWarning) as caught:
        hk.forecast(poisson, ahead=1000, paths=50, seed=1)
    rejected, too_far = (str(warning.message) for warning in caught)
    assert "does not fit" in rejected
    assert "10 times as long as the record" in too_far
    capped = hk.forecast(fitted(MARKED, marks="gutenberg-richter"), ahead=1, paths=200, seed=1)
    assert any("the largest that was seen" in message for message in capped.warnings)


@pytest.mark.parametrize("ahead", [0, -1, "week", np.inf])
def test_a_bad_horizon_is_refused(ahead):
    with pytest.raises(hk.InputError, match=r"^ahead: must be"):
        hk.forecast(hk.fit([1.0, 2.0, 4.0], kernel=0), ahead)
