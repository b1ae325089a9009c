import pytest

import hawkesctl as hk
from hawkesctl.engine.accuracy import run_bias
from hawkesctl.engine.plan import make_plan, resolve
from hawkesctl.engine.settings import Settings
from tests.reference import MOST_ERRORS, REFERENCE, assert_matches, reference_model, z

PAPER = ["paper-gamma", "paper-fractional", "paper-exponential"]


@pytest.mark.parametrize("name", REFERENCE)
def test_matched_with_automatic_steps_has_the_exact_law(name):
    paths = hk.simulate(reference_model(name), method="matched", paths=10**6, seed=1)
    assert_matches(paths, REFERENCE[name]["exact"])


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_models_take_few_steps(name):
    assert resolve(reference_model(name), Settings(paths=10**6, save=["N_T"]))[1] <= 8


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("matched", 1e-3), ("matched", 3e-6), ("ivi", 0.01), ("resolvent", 2e-3), ("explicit", 0.05)],
)
def test_the_tolerance_is_met_without_waste(method, tolerance):
    law = hk.exact_law(
        reference_model("paper-exponential"), method=method, tolerance=tolerance, save=["N_T"]
    )
    assert tolerance / 3 < law.scheme.kolmogorov <= tolerance


def test_saving_more_asks_for_more():
    model = reference_model("omori")
    totals, compensator, grid, events = (
        resolve(model, Settings(method="matched", paths=10**6, save=[name]))[1]
        for name in ("N_T", "Lambda_T", "N", "events")
    )
    assert totals < compensator < grid == 100 < events


def test_cells_that_cannot_be_short_point_to_an_exact_method():
    with pytest.warns(hk.AccuracyWarning, match="use an exact method"):
        hk.simulate(reference_model("singular-gamma"), method="matched", paths=10, save=["events"])


@pytest.mark.parametrize(
    ("name", "keys", "method"),
    [
        ("paper-exponential", {"paths": 15_000}, "dassios-zhao"),
        ("paper-exponential", {"paths": 16_000}, "matched"),
        ("omori", {"paths": 10**7, "save": ["events"]}, "population"),
    ],
)
def test_automatic_method(name, keys, method):
    assert resolve(reference_model(name), Settings(**keys))[0] == method


def test_a_first_order_scheme_that_needs_too_many_steps_points_to_matched():
    with pytest.raises(hk.InputError, match=r"Use method: matched, which needs \d;"):
        hk.simulate(reference_model("paper-fractional"), method="ivi", paths=10**6, save=["N_T"])


def test_two_hundred_million_events_on_one_path():
    model = hk.Model(kernel=hk.Exponential(c=0.99, b=1), g0=1, T=2e6)
    assert abs(hk.simulate(model, paths=1, seed=1).N_T[0] - 1.9999e8) < MOST_ERRORS * 1.42e6


def test_bias_on_a_long_grid_is_extrapolated_closely():
    model = reference_model("paper-fractional")
    found = run_bias(make_plan(model, Settings(method="ivi", steps=8_000, paths=10)))
    exact = hk.exact_law(model, method="ivi", steps=8_000).scheme.kolmogorov
    assert found["extrapolated"] and found["kolmogorov"] == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize("method", ["matched", "dassios-zhao"])
def test_factors_simulate_close_to_the_true_kernel(method):
    paths = hk.simulate(
        reference_model("paper-fractional"), method=method, factors=6, paths=30_000, seed=1
    )
    assert_matches(paths, REFERENCE["paper-fractional"]["exact"])


def test_one_factor_has_the_bias_that_is_reported():
    model = reference_model("paper-fractional")
    found = run_bias(make_plan(model, Settings(method="dassios-zhao", factors=1)))
    with pytest.warns(hk.AccuracyWarning, match="more factors"):
        paths = hk.simulate(model, method="dassios-zhao", factors=1, paths=50_000, seed=1)
    assert (
        abs(z(paths.N_T, 289.545687 + found["mean"])) < MOST_ERRORS < abs(z(paths.N_T, 289.545687))
    )
    assert 0.1 < paths.factors_error < 0.5
