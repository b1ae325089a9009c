"""What a fit says when its numbers should not be trusted, and what it refuses."""

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.inference.optimize import newton
from tests.inference.plain import IMPACT, POWER_LAW, QUAKES, exponential, simulated

EVEN = np.arange(1.0, 101)


def fit_with_warning(match, events, **keys):
    """Fits, asserts that a warning has `match`, and returns the fit and each status by key."""
    with pytest.warns(hk.AccuracyWarning) as caught:
        fit = hk.fit(events, **keys)
    assert [str(warning.message) for warning in caught] == list(fit.warnings)
    assert any(match in warning for warning in fit.warnings)
    for row, parameter in zip(fit.covariance, fit.parameters.values(), strict=True):
        has_no_error = parameter.status != "ok"
        assert (parameter.standard_error is None) == has_no_error
        assert np.isnan(row).all() == has_no_error
    return fit, {key: parameter.status for key, parameter in fit.parameters.items()}


def test_a_kernel_of_zero_has_no_shape():
    _, status = fit_with_warning("On a bound", EVEN)
    assert status["kernel.c"] == "on a bound"
    assert status["kernel.b"] == "not identified"
    assert status["g0"] == "ok"


def test_a_shape_that_suits_noise_gets_no_error_bar():
    for seed in range(6):
        _, status = fit_with_warning("is not significant", simulated(kernel=0, seed=seed))
        assert status["kernel.b"] == "not identified"
        assert status["kernel.c"] != "ok"


def test_a_power_law_that_runs_off_keeps_only_its_ratio():
    run = simulated(kernel=hk.Gamma(branching_ratio=0.6, b=4, alpha=1.6))
    fit, status = fit_with_warning("turns into an exponential", run, kernel="power-law")
    assert [key for key in status if status[key] == "ok"] == ["g0", "kernel.branching_ratio"]
    assert fit.branching_ratio == pytest.approx(hk.fit(run).branching_ratio, abs=0.01)


def test_terms_that_repeat_each_other_or_never_act_are_not_identified():
    _, status = fit_with_warning(
        "Not identified", EVEN, kernel=0, g0={"type": "sum", "terms": ["fit"] * 2}
    )
    assert set(status.values()) == {"not identified"}
    _, status = fit_with_warning(
        "Not identified", EVEN, kernel=0, g0={"type": "table", "t": [0, 100, 200]}
    )
    assert list(status.values()) == ["ok", "ok", "not identified"]


def test_a_wave_that_touches_zero_is_on_a_bound():
    times = np.add.outer(10.0 * np.arange(30), [2.3, 2.5, 2.8]).ravel()
    seasons = {"type": "sinusoid", "period": 10, "phase": "fit"}
    fit, status = fit_with_warning("On a bound", times, kernel=0, g0=seasons)
    assert fit.model.g0.amplitude == fit.model.g0.mean
    assert status["g0.mean"] == "on a bound"


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_ITERATIONS", 1)
    fit, status = fit_with_warning("did not converge", simulated(kernel=exponential(0.6, 3)))
    assert not fit.converged
    assert set(status.values()) == {"not converged"}


def test_growth_rounding_and_an_idle_window_are_pointed_out():
    fit_with_warning("supercritical", simulated(kernel=exponential(1.3, 1), T=18))
    times = simulated(kernel=exponential(0.6, 3)).event_times
    fit_with_warning("--bin 0.1.", times.round(1))
    assert fit_with_warning("--bin 1.", times.round(), kernel="gamma")[0].is_inflated
    whole = np.unique(times.round())
    fit_with_warning("peaks at that very lag", whole, kernel="gamma")
    fit_with_warning("give --origin 1000", times + 1e4)
    fit_with_warning("give T=", times, T=1e4)


PAIR = hk.Events(EVEN, ["a", "b"] * 50)


@pytest.mark.parametrize(
    ("events", "keys", "message"),
    [
        ([], {}, "no events"),
        ([1.0], {}, "too few"),
        ([2.0] * 9, {}, "at the same time"),
        ([-2, -1], {}, "no event is after time 0"),
        (EVEN, {"kernel": 0, "g0": 1}, "nothing to estimate"),
        (EVEN, {"kernel": "fit"}, "Name its type"),
        (EVEN, {"kernel": "exponental"}, "Did you mean exponential"),
        (EVEN, {"kernel": {"type": "exponential", "beta": 2}}, "kernel.beta.*\nDid you mean b"),
        (EVEN, {"kernel": {"type": "power-law", "p": -1}}, "kernel.p: must be above 0"),
        (EVEN, {"kernel": {"type": "power-law", "p": 2, "delta": 0}}, "infinite integral"),
        (EVEN, {"kernel": "table"}, "kernel.t: must list"),
        (EVEN, {"kernel": 0, "g0": {"type": "table", "t": [0, 5]}}, "cover all"),
        (EVEN, {"kernel": "fractional", "start": "stationary"}, "steady state"),
        (EVEN, {"T": "fit"}, "T: cannot be fitted"),
        (EVEN, {"kernal": 0}, "Did you mean kernel"),
        (EVEN, {"marks": QUAKES}, "--mark-column"),
        (PAIR, {"types": ["a", "b", "c"]}, "'c' has no events"),
        (hk.Events(EVEN, EVEN), {}, "100 types are too many"),
        (PAIR, {"g0": ["fit"] * 3}, "is for 3 type"),
        (PAIR, {"kernel": exponential([["fit"], [0, 0]], 1)}, "2 rows of 2"),
        (PAIR, {"kernel": exponential("fit same", 1)}, "cannot share"),
        (hk.Events(EVEN, marks=EVEN), {"marks": QUAKES}, "marks.max: is below"),
        (hk.Events(EVEN, marks=EVEN - 2), {"marks": "lognormal"}, "cannot give the mark -1"),
        (hk.Events(EVEN, marks=[4] * 100), {"marks": QUAKES | {"b": 1, "impact": IMPACT}}, "same"),
    ],
)
def test_bad_input_gets_its_cause(events, keys, message):
    with pytest.raises(hk.InputError, match=message):
        hk.fit(events, **keys)


def test_a_min_below_a_catalogues_completeness_is_pointed_out():
    marks = (4.45 + np.random.default_rng(1).exponential(0.43, len(EVEN))).round(1)
    events = hk.Events(EVEN, marks=marks)
    law = {"type": "gutenberg-richter"}
    fit_with_warning("give marks.min=4.5", events, kernel=0, marks=law | {"min": 2.5})
    assert not hk.fit(events, kernel=0, marks=law | {"min": 4.5}).warnings


def test_an_interval_over_many_powers_of_ten_has_no_standard_error():
    run = simulated(kernel=POWER_LAW | {"p": 3}, T=1000)
    parameters = hk.fit(run.event_times * 1e9, kernel="power-law").parameters
    assert parameters["kernel.c"].status == "too skewed"
    assert parameters["kernel.c"].standard_error is None
    assert parameters["kernel.c"].low > 0
    assert parameters["kernel.branching_ratio"].status == "ok"


def test_the_best_narrow_peak_in_noise_is_not_significant():
    """These peaks have Wald statistics of 9 to 12, which would do for a delay known beforehand."""
    significant = 0
    for seed in range(2, 5):
        rng = np.random.default_rng(seed)
        times = rng.uniform(0, 300, rng.poisson(300))
        with pytest.warns(hk.AccuracyWarning):
            fit = hk.fit(times, kernel="gamma", T=300)
        assert fit.parameters["kernel.alpha"].estimate > 100
        significant += fit.branching.status == "ok"
    assert significant == 0
