"""A run's picture may simplify what it shows, but it must lose no event and mislabel nothing."""

import numpy as np
import pytest
from matplotlib.patches import StepPatch
from scipy.stats import poisson

import hawkesctl as hk
from hawkesctl.plots.run import run_figure
from hawkesctl.plots.subsampling import subsample_keeping_extremes
from tests.reference import reference_model

# A baseline with half of its events in a burst that is far narrower than a pixel.
BURST_TIME = 0.4
BURST = {
    "type": "table",
    "t": [0, BURST_TIME, 0.4001, 1],
    "value": [1e4, 1e8, 1e4, 0],
    "interpolation": "step",
}


def find_panel(paths, title_start):
    """Draws the run, and returns the only panel whose title starts so."""
    figure = run_figure(paths, "run")
    (panel,) = [axes for axes in figure.axes if axes.get_title().startswith(title_start)]
    return panel


def stairs_by_label(axes):
    """Returns the values, edges and baseline of each stepped line in a panel."""
    stairs = [patch for patch in axes.patches if isinstance(patch, StepPatch)]
    return {patch.get_label(): patch.get_data() for patch in stairs}


def test_an_envelope_keeps_every_spike():
    size = 1_000_003
    t = np.arange(size)
    y = np.random.default_rng(0).random(size)
    spikes = [1, 123_457, 500_001, size - 1]
    y[spikes] = 5, -5, np.inf, 7

    kept_t, kept_y = subsample_keeping_extremes(t, y)
    assert len(kept_t) < 5_100
    assert set(spikes) <= set(kept_t)
    assert (kept_y == y[kept_t]).all()


def test_many_events_are_a_rate_that_counts_them_all():
    paths = hk.simulate(hk.Model(kernel=0, g0=BURST, T=1), paths=1, seed=1, save=["events"])
    (line,) = stairs_by_label(find_panel(paths, "Rate of events")).values()
    assert line.values @ np.diff(line.edges) == pytest.approx(paths.N_T[0])
    assert line.edges[line.values.argmax()] == pytest.approx(BURST_TIME, abs=0.003)


@pytest.mark.parametrize("steps", [8, 1200, 1201], ids=["few", "equal groups", "unequal groups"])
def test_counts_by_step_lose_no_event_and_have_the_exact_band(steps):
    rate = 3000
    model = hk.Model(kernel=0, g0=rate, T=1)
    paths = hk.simulate(model, method="population", steps=steps, paths=50, seed=1, save=["N"])
    lines = stairs_by_label(find_panel(paths, "Counts by step"))

    means, edges, _ = lines["sample mean"]
    assert means @ np.diff(edges) / edges[1] == pytest.approx(paths.N_T.mean())
    lower_edge = lines["exact, 5% to 95%"].values
    assert (lower_edge == poisson.ppf(0.05, rate / len(means))).all()


@pytest.fixture(scope="module")
def trades():
    """Returns a run with two named types, marks, and a history of two events."""
    return hk.simulate(reference_model("sized-trades"), paths=30, seed=1, save=["events"])


def test_the_branching_matrix_has_named_types_with_the_source_across(trades):
    panel = find_panel(trades, "Branching matrix")
    assert [label.get_text() for label in panel.get_yticklabels()] == ["buy", "sell"]
    text_by_position = {text.get_position(): text.get_text() for text in panel.texts}
    assert text_by_position[0, 1] == "0.093"  # the sells that one buy brings


def test_the_marks_include_the_history(trades):
    panel = find_panel(trades, "Marks")
    points = np.concatenate([dots.get_offsets() for dots in panel.collections])
    assert len(points) == trades.N_T[0].sum() + 2
    assert [-0.5, 10] in points.tolist()


def test_a_forecast_names_the_types(trades):
    _, labels = find_panel(trades, "Forecast").get_legend_handles_labels()
    assert {"buy", "sell", "median"} <= set(labels)


def test_a_few_paths_without_an_exact_law_get_no_scale_of_probability():
    too_many_types_for_a_law = hk.Model(kernel=0, g0=[1] * 31, T=1)
    paths = hk.simulate(too_many_types_for_a_law, paths=3, seed=1)
    assert len(find_panel(paths, "Events by T, all types").get_yticks()) == 0
