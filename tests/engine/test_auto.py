"""How `auto` picks a method and a grid, and what a run says of its bias."""

import pytest

import hawkesctl as hk
from hawkesctl.engine.accuracy import run_bias
from hawkesctl.engine.choice import choose
from hawkesctl.engine.plan import make_plan
from hawkesctl.engine.run_warnings import run_warnings
from hawkesctl.engine.settings import Settings
from hawkesctl.theory.totals import exact_moments
from tests.reference import (
    MOST_STANDARD_ERRORS,
    ONE_TYPE_CASES,
    assert_matches,
    reference_model,
    z_score,
)

PAPER = ["paper-gamma", "paper-fractional", "paper-exponential"]
PAPER_FRACTIONAL_MEAN = 289.545687


@pytest.mark.parametrize("name", ONE_TYPE_CASES)
def test_matched_with_automatic_steps_has_the_exact_law(name):
    paths = hk.simulate(reference_model(name), method="matched", paths=10**6, seed=1)
    assert_matches(paths, ONE_TYPE_CASES[name]["exact"])


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_models_take_few_steps(name):
    assert choose(reference_model(name), Settings(paths=10**6, save=["N_T"])).steps <= 8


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
        choose(model, Settings(method="matched", paths=10**6, save=[name])).steps
        for name in ("N_T", "Lambda_T", "N", "events")
    )
    assert totals < compensator < grid == 100 < events


def test_cells_that_cannot_be_short_point_to_an_exact_method():
    with pytest.warns(hk.AccuracyWarning, match="use an exact method"):
        hk.simulate(reference_model("singular-gamma"), method="matched", paths=10, save=["events"])


@pytest.mark.parametrize(
    ("name", "keys", "method"),
    [
        ("paper-exponential", {"paths": 1_000}, "dassios-zhao"),
        ("paper-exponential", {"paths": 10**6}, "matched"),
        ("omori", {"paths": 10**7, "save": ["events"]}, "population"),
        ("omori", {"paths": 10**6, "steps": 10, "save": ["N"]}, "matched"),
        ("omori", {"paths": 10**6, "steps": 10, "substeps": 1, "save": ["N"]}, "population"),
        ("paper-fractional", {"paths": 10**5, "save": ["intensity"]}, "population"),
        ("three-types", {"paths": 10**7, "tolerance": 1e-3}, "matched"),
        ("claims", {"paths": 10**7}, "population"),
    ],
)
def test_automatic_method(name, keys, method):
    assert choose(reference_model(name), Settings(**keys)).method == method


def test_a_first_order_scheme_that_needs_too_many_steps_points_to_matched():
    with pytest.raises(hk.InputError, match=r"Use method: matched, which needs \d;"):
        hk.simulate(reference_model("paper-fractional"), method="ivi", paths=10**6, save=["N_T"])


def test_two_hundred_million_events_on_one_path():
    model = hk.Model(kernel=hk.Exponential(c=0.99, b=1), g0=1, T=2e6)
    exact_mean = 1.9999e8
    exact_deviation = 1.42e6
    count = hk.simulate(model, paths=1, seed=1).N_T[0]
    assert abs(count - exact_mean) < MOST_STANDARD_ERRORS * exact_deviation


def test_bias_on_a_long_grid_is_extrapolated_closely():
    model = reference_model("paper-fractional")
    bias = run_bias(make_plan(model, Settings(method="ivi", steps=8_000, paths=10)))
    exact = hk.exact_law(model, method="ivi", steps=8_000).scheme.kolmogorov
    assert bias["extrapolated"]
    assert bias["kolmogorov"] == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize("method", ["matched", "dassios-zhao"])
def test_factors_simulate_close_to_the_true_kernel(method):
    paths = hk.simulate(
        reference_model("paper-fractional"), method=method, factors=6, paths=30_000, seed=1
    )
    assert_matches(paths, ONE_TYPE_CASES["paper-fractional"]["exact"])


def test_one_factor_has_the_bias_that_is_reported():
    model = reference_model("paper-fractional")
    bias = run_bias(make_plan(model, Settings(method="dassios-zhao", factors=1)))
    with pytest.warns(hk.AccuracyWarning, match="more factors"):
        paths = hk.simulate(model, method="dassios-zhao", factors=1, paths=50_000, seed=1)
    assert abs(z_score(paths.N_T, PAPER_FRACTIONAL_MEAN + bias["mean"])) < MOST_STANDARD_ERRORS
    assert abs(z_score(paths.N_T, PAPER_FRACTIONAL_MEAN)) > MOST_STANDARD_ERRORS
    assert 0.1 < paths.factors_error < 0.5


@pytest.mark.parametrize(
    ("kernel", "quiet_rate", "burst_length", "burst_rate", "end"),
    [
        (hk.PowerLaw(branching_ratio=0.8, delta=0.001, p=1.3), 1, 1, 20_000, 23_400),
        (hk.Gamma(c=2250, b=50, alpha=2), 0, 0.1, 1_000, 365),
    ],
)
def test_a_late_burst_that_no_grid_follows_runs_exactly(
    kernel, quiet_rate, burst_length, burst_rate, end
):
    burst = hk.Table(t=[end - burst_length, end], value=[burst_rate, burst_rate])
    g0 = hk.Sum(terms=[quiet_rate, burst])
    assert choose(hk.Model(kernel=kernel, g0=g0, T=end), Settings(paths=200)).method == "population"


def test_a_job_that_nothing_does_well_still_runs_and_warns():
    model = hk.Model(kernel=hk.Exponential(c=8e5, b=1e6), g0=1e10, T=10)
    with pytest.warns(hk.AccuracyWarning, match="shows in intensity.*population"):
        paths = hk.simulate(model, paths=100, save=["N", "intensity"], seed=1)
    assert paths.config["method"] == "matched"
    assert len(paths.warnings) == 1


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("three-types", {"method": "ivi"}, "several types.\nUse matched or population"),
        ("claims", {"method": "matched"}, "marks.\nUse population"),
        ("steady", {"method": "ogata"}, "start: stationary"),
        ("omori", {"method": "ogata", "save": ["parents"]}, "parents"),
        ("omori", {"save": ["S"]}, "the model has none"),
        ("supercritical", {"method": "ivi", "steps": 1, "substeps": 2}, "of 2 substeps"),
        ("steady", {"factors": 3}, "factors: is for"),
        ("omori", {"method": "ivi", "steps": 10**4, "substeps": 10**4}, "substeps: .* cells"),
    ],
)
def test_a_pairing_that_cannot_run_says_what_would(name, keys, message):
    with pytest.raises(hk.InputError, match=message):
        hk.simulate(reference_model(name), **keys)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"paths": 100}, "1e+05 paths"),
        ({"paths": 10**5}, "tolerance: 1e-05"),
        ({"paths": 10**5, "tolerance": 1e-5}, None),
    ],
)
def test_a_quantile_further_out_than_the_run_reaches_is_warned_of(keys, cure):
    settings = Settings(method="matched", save=["N_T"], quantiles=[0.5, 0.9999], **keys)
    plan = make_plan(reference_model("paper-exponential"), settings)
    warnings = run_warnings(plan, {}, run_bias(plan), exact_moments(plan.model))
    if cure is None:
        assert warnings == []
    else:
        (warning,) = warnings
        assert warning.kind == "quantile"
        assert cure in warning.message


def test_a_fixed_grid_says_when_its_bias_cannot_be_trusted(monkeypatch):
    monkeypatch.setattr("hawkesctl.theory.mesh._MOST_PANELS", 12)
    model = hk.Model(kernel=hk.Sinusoid(mean=0.1, amplitude=0.1, period=0.9), g0=1, T=30.25)
    with pytest.warns(hk.AccuracyWarning, match="too many sharp features"):
        hk.simulate(model, method="matched", steps=500, paths=10)
