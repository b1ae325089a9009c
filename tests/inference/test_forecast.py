import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl import limits
from hawkesctl.model.process import process_of
from tests.inference.plain import IMPACT, POWER_LAW, QUAKES, exponential, simulated

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")
LATER = np.random.default_rng(1).uniform(0, 60, 200)


@pytest.mark.parametrize("start", [7.0, 24.0, 1000.3])
@pytest.mark.parametrize(
    "curve",
    [
        hk.Sinusoid(mean=2, amplitude=1, period=24, phase=1),
        hk.Exponential(c=2, b=-0.001),
        hk.PowerLaw(c=2, delta=1, p=0.7),
        hk.Table(t=[0, 7, 20], value=[1, 3, 2], period=24, interpolation="step"),
        hk.Table(t=[3, 7, 24], value=[1, 3, 2], period=24, interpolation="step"),
        hk.Table(t=[0, 7, 24], value=[1, 3, 1], period=24),
        hk.Table(t=[0, 7, 24], value=[1, 3, 2], period=24),
        hk.Table(t=[3, 7, 20], value=[1, 3, 2], period=24),
        hk.Table(t=[10, 30, 1040], value=[1, 3, 2]),
        hk.Table(t=[0, 30, 50], value=[1, 3, 2], interpolation="step"),
    ],
    ids=repr,
)
def test_a_curve_carries_on_in_phase(curve, start):
    np.testing.assert_allclose(curve.continued_from(start)(LATER), curve(start + LATER), atol=1e-7)


def intensity_after(fit, run, target):
    """Returns the intensity at T + LATER if no new event comes, by a direct sum."""
    process = process_of(fit.model)
    t = fit.model.T + LATER
    types = np.zeros(len(run.event_times), int) if run.event_types is None else run.event_types
    weights = np.ones(len(types))
    if run.event_marks is not None:
        weights = process.impacts(types, run.event_marks)
    later = process_of(fit.model.model_copy(update={"T": 2 * fit.model.T})).baselines[target](t)
    for source in range(process.size):
        lags = t[:, None] - run.event_times[types == source]
        later += process.kernels.curve(target, source)(lags) @ weights[types == source]
    return later


@pytest.mark.parametrize("most", [limits.HISTORY_EVENTS, 50])
def test_the_forecast_goes_on_where_the_record_ends(most, monkeypatch):
    monkeypatch.setattr(limits, "HISTORY_EVENTS", most)
    marks = QUAKES | {"b": 1, "impact": IMPACT | {"alpha": 1}}
    kernel = POWER_LAW | {"branching_ratio": [[0.2, 0.1], [0.1, 0.2]]}
    seasons = {"type": "sinusoid", "mean": 1, "amplitude": 0.5, "period": 7}
    run = simulated(kernel=kernel, g0=[seasons, 0.5], types=["b", "a"], marks=marks, T=100)
    fit = hk.fit(run, kernel=kernel, g0=[seasons | {"phase": "fit"}, "fit"], marks=marks)
    assert len(fit.forecast.history) == min(most, fit.events)
    for target, baseline in enumerate(process_of(fit.forecast).baselines):
        np.testing.assert_allclose(baseline(LATER), intensity_after(fit, run, target), rtol=1e-5)


def test_a_stationary_past_and_a_curve_without_a_formula_carry_on():
    run = simulated(kernel=POWER_LAW, start="stationary", T=100)
    g0 = {"type": "sum", "terms": ["fit", hk.Gamma(c=0.001, b=0.01, alpha=2)]}
    fit = hk.fit(run, kernel=POWER_LAW, g0=g0)
    baseline = process_of(fit.forecast).baselines[0]
    np.testing.assert_allclose(baseline(LATER), intensity_after(fit, run, 0), rtol=1e-4)


def test_a_table_that_ends_with_the_record_holds_its_last_value():
    steps = {"type": "table", "t": [0, 150, 300], "interpolation": "step"}
    fit = hk.fit(simulated(kernel=exponential(0.5, 3)), g0=steps)
    assert fit.forecast.g0(1e4) == fit.model.g0(200) > 0
    assert "holds its last value" in fit.forecast_notes[0]


def test_the_first_events_of_cascades_become_the_history():
    run = simulated(200, kernel=exponential(0.8, 1), g0=0, history=[0], T=20)
    owners = np.repeat(np.arange(200), run.N_T)
    events = hk.Events([*[0] * 200, *run.event_times], records=[*range(200), *owners])
    fit = hk.fit(events, g0=0, T=20)
    assert fit.model.history == (0,)
    assert fit.log_likelihood == pytest.approx(hk.fit(run, g0=0).log_likelihood)
    assert fit.log_likelihood == pytest.approx(hk.check(fit.model, events).log_likelihood)


@pytest.mark.parametrize("free_keys", [{}, {"weights": "fit"}, {"impact": {"type": "power"}}])
def test_marks_outside_a_given_empirical_law_can_be_history(free_keys):
    events = hk.Events(LATER - 5, marks=np.resize([1.0, 2, 3, 7], len(LATER)))
    fit = hk.fit(events, marks={"type": "empirical", "values": [2, 3]} | free_keys)
    assert set(fit.forecast.history.marks) == {1, 2, 3, 7}
    assert fit.forecast.marks.nodes().marks.tolist() == [2, 3]
