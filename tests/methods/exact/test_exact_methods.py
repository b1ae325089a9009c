"""The three exact methods on models of one type."""

import numpy as np
import pytest
from scipy import stats

import hawkesctl as hk
from benchmarks.plain.exact import PLAIN_EXACT
from benchmarks.plain.models import PLAIN_MODELS
from tests.reference import (
    MOST_STANDARD_ERRORS,
    ONE_TYPE_CASES,
    as_reference_law,
    assert_matches,
    event_times_by_path,
    reference_model,
    z_score,
)

METHODS = ("population", "ogata", "dassios-zhao")
MARKOV = ("paper-exponential", "supercritical", "two-scales", "seasonal")
EVERYTHING = ["N_T", "Lambda_T", "N", "Lambda", "intensity", "events"]
SMALLEST_PVALUE = 1e-5


def reference_cases():
    """Returns each pair of a reference model and a method that takes it."""
    cases = []
    for name in ONE_TYPE_CASES:
        cases += [(name, "population"), (name, "ogata")]
        if name in MARKOV:
            cases.append((name, "dassios-zhao"))
    return cases


@pytest.mark.parametrize(("name", "method"), reference_cases())
def test_reference_models(name, method):
    exact = ONE_TYPE_CASES[name]["exact"]
    sums_over_the_past = method == "ogata" and name not in MARKOV
    events = 4e6 if sums_over_the_past else 1e7
    paths = int(events / exact["mean"])
    assert_matches(hk.simulate(reference_model(name), method=method, paths=paths, seed=1), exact)


AWKWARD = {
    "rising baseline": {
        "kernel": hk.Exponential(c=1, b=2),
        "g0": hk.Exponential(c=0.2, b=-1),
        "T": 5,
    },
    "singular baseline": {
        "kernel": hk.Exponential(c=1, b=2),
        "g0": hk.Fractional(c=4, alpha=0.2),
        "T": 2,
    },
    "growing kernel": {"kernel": hk.Exponential(c=0.1, b=-1), "g0": 1, "T": 4.5},
    "constant kernel": {"kernel": 0.5, "g0": 3, "T": 2},
    "history": {"kernel": hk.Exponential(c=4, b=5), "g0": 0, "T": 2, "history": [-0.2, 0, 0]},
    "many cohorts": {"kernel": hk.Exponential(c=4, b=5), "g0": 500, "T": 2},
    "cohorts in uneven windows": {
        "kernel": hk.Exponential(c=1, b=2),
        "g0": hk.Table(t=[0, 1, 2, 3], value=[900, 0, 500, 0], interpolation="step"),
        "T": 4,
    },
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_models_match_the_theory(name, method):
    model = hk.Model(**AWKWARD[name])
    law = hk.exact_law(model)
    paths = hk.simulate(model, method=method, paths=int(4e6 / law.mean), seed=2)
    assert_matches(paths, as_reference_law(law))


@pytest.mark.parametrize("method", ["population", "ogata"])
def test_callables(method):
    kernel = hk.Function(lambda t: 0.4 * (t < 1.234), bound=0.4)
    model = hk.Model(kernel=kernel, g0=hk.Function(lambda t: 1 + np.cos(t) ** 2, bound=2), T=10)
    paths = hk.simulate(model, method=method, paths=100_000, seed=3)
    assert_matches(paths, as_reference_law(hk.exact_law(model)))


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("paper-gamma", "population"),
        ("paper-gamma", "ogata"),
        *(("paper-exponential", method) for method in METHODS),
    ],
)
def test_last_event_times_match_the_plain_version(name, method):
    rng = np.random.default_rng(4)
    plain = [PLAIN_EXACT[method](PLAIN_MODELS[name], rng) for _ in range(2_500)]
    fast = event_times_by_path(
        hk.simulate(reference_model(name), method=method, paths=20_000, seed=4, save=["events"])
    )
    for statistic in np.max, np.mean, len:
        plain_sample = [statistic(times) for times in plain if len(times)]
        fast_sample = [statistic(times) for times in fast if len(times)]
        assert stats.ks_2samp(plain_sample, fast_sample).pvalue > SMALLEST_PVALUE


@pytest.mark.parametrize(
    ("kernel", "method"),
    [
        (hk.Exponential(c=1, b=2), "dassios-zhao"),
        (hk.Exponential(c=1, b=2), "population"),
        (hk.PowerLaw(c=0.1, delta=0.5, p=1.3), "population"),
        (hk.PowerLaw(c=0.1, delta=0.5, p=1.3), "ogata"),
    ],
)
def test_one_long_path_is_a_hawkes_path(kernel, method):
    model = hk.Model(kernel=kernel, g0=hk.Sinusoid(mean=5, amplitude=4, period=700), T=2e4)
    times = hk.simulate(model, method=method, paths=1, seed=5, save=["events"]).event_times
    assert (np.diff(times) >= 0).all()
    result = hk.check(model, times)
    assert result.ks_pvalue > SMALLEST_PVALUE
    assert result.independence_pvalue > SMALLEST_PVALUE
    assert abs(result.events - result.compensator) < MOST_STANDARD_ERRORS * np.sqrt(
        result.compensator
    )


@pytest.mark.parametrize(
    ("name", "method", "steps"),
    [
        ("two-scales", "dassios-zhao", 30),
        ("after-history", "ogata", 30),
        ("delayed-table", "population", 30),
        ("omori", "population", 700),
    ],
)
def test_saved_arrays_follow_from_the_events(name, method, steps):
    model = reference_model(name)
    paths = hk.simulate(model, method=method, steps=steps, paths=20, seed=6, save=EVERYTHING)
    t = paths.t
    kernel = model.kernel
    history_lags = t[:, None] - np.array(model.history)
    baseline = model.g0(t) + kernel(history_lags).sum(axis=1)
    history_integrals = kernel.integral(history_lags) - kernel.integral(history_lags[0])
    baseline_integral = model.g0.integral(t) + history_integrals.sum(axis=1)
    for i, events in enumerate(event_times_by_path(paths)):
        lags = t[:, None] - events
        intensity = baseline + kernel(lags).sum(axis=1)
        compensator = baseline_integral + kernel.integral(lags).sum(axis=1)
        assert (np.diff(events) >= 0).all()
        assert (paths.N[i] == (lags >= 0).sum(axis=1)).all()
        np.testing.assert_allclose(paths.intensity[i], intensity, rtol=1e-9, atol=1e-12)
        np.testing.assert_allclose(paths.Lambda[i], compensator, rtol=1e-9, atol=1e-12)
    assert (paths.N[:, -1] == paths.N_T).all()
    assert (paths.Lambda[:, -1] == paths.Lambda_T).all()


def test_ogata_warns_of_a_shift_that_matters():
    model = reference_model("paper-fractional")
    with pytest.warns(hk.AccuracyWarning, match="loses 0.033 of the kernel's mass"):
        paths = hk.simulate(model, method="ogata", epsilon=0.1, paths=3_000, seed=7)
    shifted = hk.Model(kernel=lambda t: model.kernel(t + 0.1), g0=5, T=30)
    assert abs(z_score(paths.N_T, hk.exact_law(shifted).mean)) < MOST_STANDARD_ERRORS
    unshifted_mean = 289.5
    assert z_score(paths.N_T, unshifted_mean) < -MOST_STANDARD_ERRORS


@pytest.mark.parametrize(
    ("model", "settings", "cure"),
    [
        (reference_model("omori"), {"method": "dassios-zhao"}, "Use method: population"),
        (hk.Model(kernel=lambda t: np.exp(-2 * t), g0=1, T=1), {"method": "ogata"}, "bound="),
        (hk.Model(kernel=0, g0=1e10, T=1), {"method": "population"}, "Use method: matched"),
    ],
)
def test_refusals_say_what_would_work(model, settings, cure):
    with pytest.raises(hk.InputError, match=cure):
        hk.simulate(model, **settings)
