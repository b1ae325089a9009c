"""The picture of `hawkesctl forecast` shows the data and the paths that it was given."""

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.plots.forecast_report import forecast_figure

HISTORY = [-25.5, -9.5, -9.2, -9.1, -0.5]
CLOCK = {"unit": "day", "origin": "2024-03-01"}


def figure_of(warnings=(), earlier=None, settings=None, **keys):
    model = hk.Model(**({"kernel": 0, "g0": 5, "T": 10, "history": HISTORY} | keys))
    settings = {"steps": 10, "save": ["N"], "paths": 300, "seed": 1} | (settings or {})
    paths = hk.simulate(model, **settings)
    facts = {"model": "mine", "events": 5, "rejected": bool(warnings), "verdict": "It fits."}
    if earlier is not None:
        facts["earlier_records"] = earlier
    summary = {
        "warnings": ["Not of the forecast.", *warnings],
        "warning_kinds": [{"kind": "fit"}] + [{"kind": "forecast"}] * len(warnings),
        "stopped": 0 if paths.stopped is None else paths.stopped.mean(),
    }
    return paths, forecast_figure(paths, {"forecast": facts, "summary": summary})


def quantile(values, level):
    return np.quantile(values, level, axis=0, method="inverted_cdf")


def line(axes, label):
    (found,) = [one for one in axes.lines if one.get_label() == label]
    return found.get_xydata()


def caption(figure):
    return " ".join(text.get_text() for text in figure.texts)


def test_the_past_runs_into_the_median_and_the_title_has_the_answer():
    paths, figure = figure_of(clock=CLOCK)
    so_far, by_step = figure.axes
    assert line(so_far, "observed")[-1].tolist() == [0, 5]
    assert line(so_far, "median")[:, 1].tolist() == (5 + quantile(paths.N, 0.5)).tolist()
    median, low, high = quantile(paths.N_T, [0.5, 0.05, 0.95])
    title = f"Events in the next 10 days, until 2024-03-11: {median} (90% interval {low} to {high})"
    assert figure.get_suptitle() == title

    counts, edges, _ = by_step.patches[0].get_data()
    assert counts.tolist() == np.histogram(HISTORY, edges)[0].tolist()
    assert counts.sum() == 5
    assert line(by_step, "median")[::2, 1].tolist() == quantile(np.diff(paths.N), 0.5).tolist()
    figure.draw_without_rendering()
    assert "Mar" in [label.get_text() for label in so_far.get_xticklabels()]


def test_days_with_hardly_an_event_are_added_up_in_whole_weeks():
    paths, figure = figure_of(g0=0.5, T=30, clock=CLOCK, settings={"steps": 30})
    by_step = figure.axes[1]
    assert by_step.get_ylabel() == "events in each 7 days"
    weekly = np.diff(paths.N[:, ::7])
    assert line(by_step, "median")[::2, 1].tolist() == quantile(weekly, 0.5).tolist()
    assert line(by_step, "median")[-1, 0] == pytest.approx(28)


def test_a_past_of_counts_keeps_its_bins():
    _, figure = figure_of(history={"counts": [3, 0, 7, 4], "width": 1})
    assert figure.axes[1].patches[0].get_data().values.tolist() == [3, 0, 7, 4]


def test_the_busiest_types_have_rows_and_the_others_are_mentioned():
    history = {"times": [-2, -1, -0.5], "types": ["f", "b", "f"]}
    paths, figure = figure_of(g0=[1, 9, 2, 8, 7, 6], types=list("abcdef"), history=history)
    rows = figure.axes[::2]
    names = [axes.get_title("left").partition(":")[0] for axes in rows]
    assert names == ["All types", "b", "d", "e", "f"]
    assert line(rows[-1], "median")[-1, 1] == 2 + quantile(paths.N_T[:, 5], 0.5)
    assert "4 busiest of 6 types" in caption(figure)


def test_warnings_of_the_forecast_are_written_clear_of_the_panels():
    _, figure = figure_of(warnings=["The model costs $5 and does not fit. " * 12])
    assert "does not fit" in caption(figure)
    assert "Not of the forecast" not in caption(figure)
    figure.draw_without_rendering()
    bottom = min(axes.get_tightbbox().y0 for axes in figure.axes)
    for text in figure.texts:
        if text.get_text() != figure.get_suptitle():
            assert text.get_window_extent().y1 <= bottom
            assert text.get_window_extent().x1 <= figure.bbox.x1


def test_draws_that_explode_neither_flatten_the_fan_nor_go_unmentioned():
    draws = {"g0": [5] * 9 + [1e4]}
    paths, figure = figure_of(settings={"draws": draws, "max_events": 5000})
    so_far = figure.axes[0]
    assert so_far.get_ylim()[1] < 4 * quantile(paths.N_T, 0.75)
    assert "goes on above" in so_far.texts[0].get_text()
    assert "≥ 5,000" in figure.get_suptitle()
    assert "10% of the paths were stopped" in caption(figure)


def test_stopped_paths_do_not_pull_the_counts_by_step_down():
    draws = {"g0": [5, 1e4, 1e4]}
    paths, figure = figure_of(settings={"draws": draws, "max_events": 5000})
    expected = quantile(np.diff(paths.N[::3]), 0.5)
    assert line(figure.axes[1], "median")[::2, 1].tolist() == expected.tolist()

    _, figure = figure_of(g0=1e4, settings={"max_events": 10})
    assert np.isnan(line(figure.axes[1], "median")[:, 1]).all()
    figure.draw_without_rendering()


def test_a_new_record_is_drawn_among_the_earlier_ones():
    earlier = [[[rate * step] for step in range(11)] for rate in (4, 9)]
    _, figure = figure_of(history=None, earlier=earlier)
    so_far = figure.axes[0]
    assert line(so_far, "the last 2 records")[-1].tolist() == [10, 40]
    assert so_far.get_ylim()[1] > 90


@pytest.mark.parametrize(
    ("marks", "has_sum"),
    [
        ({"type": "lognormal", "mu": 0, "sigma": 1}, True),
        ({"type": "gutenberg-richter", "b": 1, "min": 3}, False),
    ],
)
def test_the_title_adds_up_marks_but_not_magnitudes(marks, has_sum):
    _, figure = figure_of(marks=marks, settings={"save": ["N", "S_T"]})
    assert ("Sum of their marks" in figure.get_suptitle()) == has_sum
