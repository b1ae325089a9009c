import numpy as np
import pytest
from scipy import stats

import hawkesctl as hk
from tests.reference import event_times_by_path, reference_model

MODEL = hk.Model(kernel=hk.Exponential(c=1, b=2), g0=0.5, T=4)


def test_a_small_case_by_hand():
    result = hk.check(MODEL, [1.0, 3.0])
    compensator = 2 + (1 - np.exp(-6)) / 2 + (1 - np.exp(-2)) / 2
    assert result.compensator == pytest.approx(compensator)
    assert result.log_likelihood == pytest.approx(np.log(0.5 * (0.5 + np.exp(-4))) - compensator)
    np.testing.assert_allclose(result.transformed, [0.5, 1.5 + (1 - np.exp(-4)) / 2])
    assert "so few events" in result.verdict
    assert "flatter" in result.notes[-1]


def test_events_outside_the_window_are_history_or_left_out():
    result = hk.check(MODEL, [9, 3, 1, -0.5])
    assert result.events == 2
    assert result.intensity[0] == pytest.approx(0.5 + np.exp(-3))
    assert all(
        any(word in note for note in result.notes) for word in ("sorted", "history: 1", "out: 1")
    )
    with_history = hk.Model(**dict(MODEL) | {"history": [-0.5]})
    assert hk.check(with_history, [-0.5, 1, 3]).log_likelihood == result.log_likelihood


def test_ties_do_not_excite_each_other_and_jitter_spreads_them():
    with pytest.warns(hk.AccuracyWarning, match="2 of the 3 events tie"):
        assert hk.check(MODEL, [1, 1, 1]).intensity.tolist() == [0.5] * 3
    first, again = (hk.check(MODEL, [0, 0, 4, 4], jitter=0.1).times for _ in range(2))
    assert (first == again).all()
    assert (np.diff([0, *first, 4]) > 0).all()


@pytest.mark.parametrize(
    ("name", "method"),
    [("omori", "population"), ("paper-gamma-long", "ogata"), ("paper-fractional", "population")],
)
def test_p_values_are_uniform_over_exact_runs(name, method):
    model = reference_model(name)
    paths = hk.simulate(model, method=method, paths=400, seed=1, save=["events"])
    results = [hk.check(model, times) for times in event_times_by_path(paths)]
    for key in "ks_pvalue", "independence_pvalue":
        assert stats.kstest([getattr(one, key) for one in results], "uniform").pvalue > 1e-5


@pytest.mark.parametrize("method", ["population", "ogata", "dassios-zhao"])
@pytest.mark.parametrize("name", ["seasonal", "two-scales", "supercritical"])
def test_short_paths_pass_when_joined_end_to_end(name, method):
    model = reference_model(name)
    paths = hk.simulate(model, method=method, paths=3_000, seed=2, save=["events"])
    result = hk.check(model, paths)
    assert min(result.ks_pvalue, result.independence_pvalue) > 1e-5
    assert result.events == paths.N_T.sum()


def test_wrong_models_are_rejected_for_the_right_reason():
    model = hk.Model(kernel=hk.Exponential(c=4, b=5), g0=1, T=1000)
    times = hk.simulate(model, paths=1, seed=1, save=["events"]).event_times
    poisson = hk.check(hk.Model(kernel=0, g0=5, T=1000), times)
    assert poisson.rejected
    assert "not exponential" in poisson.verdict
    assert "independent" in poisson.verdict
    with pytest.warns(hk.AccuracyWarning, match="The end is empty"):
        assert "end of the record" in hk.check(hk.Model(**dict(model) | {"T": 2000}), times).verdict
    late = hk.Model(kernel=0, g0=hk.Table(t=[2, 4], value=[1, 1]), T=4)
    assert hk.check(late, [1, 3]).log_likelihood == -np.inf


@pytest.mark.parametrize(
    ("times", "message"),
    [([], "no events"), ([1, np.nan], "entry 1"), ([[1], [2]], "flat list"), (["1"], "flat list")],
)
def test_unusable_times_are_explained(times, message):
    with pytest.raises(hk.InputError, match=message):
        hk.check(MODEL, times)


def test_a_run_whose_events_tie_in_double_precision_gets_no_verdict():
    model = hk.Model(kernel=hk.Fractional(c=0.4, alpha=0.1), g0=5, T=10)
    with pytest.warns(hk.AccuracyWarning, match="closer than a double"):
        result = hk.check(model, hk.simulate(model, paths=200, seed=1, save=["events"]))
    assert not result.rejected
    assert "cannot be tested" in result.verdict
