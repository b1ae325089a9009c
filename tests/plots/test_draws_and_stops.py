"""A picture of paths with draws or max_events shows nothing of the model's own law."""

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.plots.run import run_figure

EXPLOSIVE = {"type": "exponential", "c": [[40, 1], [1, 40]], "b": 2}


def panel(figure, title):
    (axes,) = [axes for axes in figure.axes if axes.get_title().startswith(title)]
    return axes


@pytest.mark.parametrize("save", [["N_T"], ["N", "Lambda_T", "events"]])
def test_an_explosive_template_is_never_solved_or_shown(save):
    model = hk.Model(kernel=EXPLOSIVE, g0=[1, 1], T=5, history={"times": [-1], "types": [0]})
    draws = {"kernel.c.0.0": [0.5, 1], "kernel.c.1.1": [0.5, 0.2]}
    figure = run_figure(hk.simulate(model, draws=draws, paths=100, seed=1, save=save), "run")
    for axes in figure.axes:
        words = " ".join([axes.get_title(), *axes.get_legend_handles_labels()[1]])
        assert "exact" not in words
        assert "Branching" not in words


@pytest.mark.parametrize("save", ["N", "events"])
def test_the_stopped_paths_are_counted_and_left_out_of_the_histogram(save):
    model = hk.Model(kernel=hk.Exponential(c=3, b=2), g0=1, T=4)
    paths = hk.simulate(model, max_events=50, paths=1000, seed=1, save=[save])
    share = paths.stopped.mean()
    figure = run_figure(paths, "run")

    heights, edges, _ = panel(figure, "Events by T").patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1 - share, abs=0.002)
    assert panel(figure, "Stopped so far").lines[0].get_ydata()[-1] == pytest.approx(100 * share)


def test_a_cross_marks_where_a_path_stopped_and_no_quantile_is_read_off_stopped_paths():
    marks = {"type": "lognormal", "mu": 0, "sigma": 0.1}
    model = hk.Model(kernel=0, g0=1, T=5, marks=marks)
    draws = {"g0": [1, 1, 100, 1]}
    paths = hk.simulate(model, draws=draws, max_events=30, paths=400, seed=1, save=["N"])
    figure = run_figure(paths, "run")

    crosses = panel(figure, "Count, first").lines[-1]
    assert crosses.get_xydata().tolist() == [[paths.t[np.argmax(paths.N[2] == 30)], 30]]
    assert [text.get_text()[:4] for text in panel(figure, "Sum of marks").texts] == ["50%:"]
