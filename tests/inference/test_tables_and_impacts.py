"""Baseline tables that end before or after the record, and impacts that cannot be simulated."""

import re

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.model.model import baselines_of
from tests.inference.plain import exponential, simulated

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")
KERNEL = exponential(0.5, 2)
SURGE = {"type": "table", "t": [0, 1000, 1003, 1006, 1009], "value": [1, 1, 5, 20, 0]}
STEPS = {"type": "table", "t": [0, 250, 500, 750], "interpolation": "step"}


@pytest.fixture(scope="module")
def run():
    return simulated(kernel=KERNEL, T=1000)


def in_sum(table):
    return {"type": "sum", "terms": [0.5, table]}


@pytest.mark.parametrize(
    "g0",
    [
        SURGE,
        SURGE | {"interpolation": "step"},
        SURGE | {"value": [1, 1, 5, 20, 3]},
        in_sum(SURGE),
        in_sum({"type": "table", "t": [995, 1005], "value": [3, 3]}),
        in_sum({"type": "table", "t": [990, 999], "value": [3, 3]}),
        {"type": "table", "t": [0, 999, 1004], "value": [1, 2, 0]},
        {"type": "table", "t": [0, 500, 1004], "value": [1, 2, 0], "interpolation": "step"},
    ],
)
def test_the_forecast_has_what_a_table_says_beyond_the_record(run, g0):
    fit = hk.fit(run, g0=g0)
    later = np.arange(0.25, 20, 0.5)
    np.testing.assert_allclose(fit.forecast.g0(later), fit.model.g0(1000 + later), atol=1e-9)


def test_each_type_keeps_its_own_table(run):
    events = hk.Events(run.event_times, np.resize(["a", "b"], len(run.event_times)))
    fit = hk.fit(events, g0=["fit", in_sum(SURGE)], T=1000)
    assert baselines_of(fit.forecast)[1](6.0) == pytest.approx(20.5)
    assert "The table in g0.1 is 0 from t = 9 of the forecast on." in fit.forecast_notes


def test_a_table_that_closes_just_after_the_record_is_followed_and_then_held(run):
    fit = hk.fit(run, g0={"type": "table", "t": [0, 998, 1002], "value": [1, 1, 3]})
    np.testing.assert_allclose(fit.forecast.g0(np.array([0, 1, 2, 5000.0])), [2, 2.5, 3, 3])


@pytest.mark.parametrize("g0", [STEPS, in_sum(STEPS), STEPS | {"t": [0, 750]}])
def test_a_fitted_step_table_that_stops_short_is_pointed_out(run, g0):
    fit = hk.fit(run, g0=g0)
    assert "is 0 from t = 750 to 1000" in fit.warnings[0]
    assert "its last value is never used" in fit.warnings[0]
    heights = [key for key in fit.parameters if ".value." in key]
    assert fit.parameters[heights[-1]].status == "unused"
    assert fit.parameters[heights[-1]].low is None
    assert np.isnan(fit.covariance[list(fit.parameters).index(heights[-1])]).all()
    assert fit.parameters[heights[0]].status == "ok"


def test_the_point_that_the_warning_asks_for_ends_it(run):
    end = 999.99949  # which rounds down to six digits
    warning = hk.fit(run, g0=STEPS, T=end).warnings[0]
    point = float(re.search(r"add a point at t = ([\d.]+);", warning)[1])
    fit = hk.fit(run, g0=STEPS | {"t": [*STEPS["t"], point]}, T=end)
    assert not fit.warnings
    assert fit.branching_ratio == pytest.approx(0.5, abs=4.5 * fit.branching.standard_error)


def test_check_warns_of_a_short_table_as_simulate_does(run):
    model = hk.Model(kernel=KERNEL, g0=STEPS | {"value": [1, 1, 1, 2]}, T=1000)
    (warning,) = hk.check(model, run).warnings
    assert warning in hk.simulate(model, paths=1, seed=1, method="population").warnings


@pytest.mark.parametrize(
    ("law", "alpha", "moment"),
    [
        ({"type": "pareto", "impact": {"type": "power"}}, 1, "variance"),
        ({"type": "pareto", "impact": {"type": "power"}}, 1.7, "mean"),
        ({"type": "lognormal", "impact": {"type": "exponential", "alpha": 0.01}}, 1, "mean"),
    ],
)
def test_a_forecast_that_cannot_be_simulated_is_announced_with_its_cure(law, alpha, moment):
    claims = {"type": "pareto", "shape": 1.5, "min": 1, "max": 100}
    marks = claims | {"impact": {"type": "power", "alpha": alpha}}
    run = simulated(kernel=exponential(0.06, 2), marks=marks, T=1000)
    fit = hk.fit(run, marks=law)
    (warning,) = [text for text in fit.warnings if "cannot be simulated" in text]
    assert f"astronomical {moment}" in warning
    assert "marks.max=fit" in warning
    assert not any("trend" in text for text in fit.warnings)
    with pytest.raises(hk.InputError, match="astronomical variance"):
        hk.simulate(fit.forecast, paths=1)

    capped = hk.fit(run, marks=law | {"max": "fit"})
    assert not any("cannot be simulated" in text for text in capped.warnings)
    assert hk.simulate(capped.forecast.model_copy(update={"T": 10}), paths=10, seed=1).N_T.any()
