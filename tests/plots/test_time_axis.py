"""The clock in pictures, summaries and by-step.csv."""

import csv
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import hawkesctl as hk
from hawkesctl.cli.describe import model_rows
from hawkesctl.config.yaml_writer import dump_yaml
from hawkesctl.plots.run import run_figure
from hawkesctl.plots.style import new_figure
from hawkesctl.plots.time_axis import label_time_axis
from hawkesctl.readers.clock import Clock
from hawkesctl.runs.step_dates import step_dates

KEYS = {"kernel": {"type": "exponential", "c": 1, "b": 2}, "g0": 3, "T": 3}
CLOCK = {"unit": "day", "origin": "2024-01-05"}


def labelled_axes(clock, end):
    figure, grid = new_figure(1, 1, "")
    axes = grid[0, 0]
    axes.set_xlim(0, end)
    label_time_axis(axes, clock)
    FigureCanvasAgg(figure).draw()
    return axes


def test_a_tick_stands_at_its_date_in_the_zone_of_the_origin():
    axes = labelled_axes(Clock(unit="hour", origin="2024-01-30T18:00+09:00"), 100)
    labels = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert labels["Feb"] == pytest.approx(30)
    assert axes.get_xlabel() == "date ($t$ in hours from 2024-01-30 18:00+09:00)"


@pytest.mark.parametrize("days", [1e-4, 0.002, 0.12, 2.9, 11, 14, 27, 48, 90, 200, 1000, 1e5])
def test_dates_do_not_overlap(days):
    axes = labelled_axes(Clock(unit="day", origin="2024-01-25T22:59"), days)
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert len(boxes) >= 2
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


@pytest.mark.parametrize(
    ("clock", "label"),
    [
        (None, "$t$"),
        (Clock(unit="day"), "$t$ in days"),
        (Clock(unit="us", origin="2024-01-05"), "$t$ in microseconds from 2024-01-05"),
        (Clock(unit="year", origin="2024-01-05"), "$t$ in years from 2024-01-05"),
    ],
)
def test_numbers_stay_where_dates_cannot_be_shown(clock, label):
    assert labelled_axes(clock, 1e5).get_xlabel() == label


def test_a_forecast_rises_across_bins_and_jumps_at_events():
    model = hk.Model(**KEYS, history={"counts": [4, 6], "until": -1, "times": [-0.5]})
    paths = hk.simulate(model, method="population", paths=20, seed=1, save=["N"])
    t, count = run_figure(paths, "").axes[0].lines[0].get_data()
    assert np.interp([-3, -2.5, -1.5, -0.6, -0.4], t, count).tolist() == [0, 2, 7, 10, 11]


def test_the_summary_has_the_dates_and_the_counts():
    rows = dict(model_rows(hk.Model(**KEYS, clock=CLOCK, history={"counts": [4, 6]})))
    assert rows["Clock"] == "time is in days; 0 to T is 2024-01-05 to 2024-01-08"
    assert rows["Model"].endswith("after 10 past events in 2 bins of width 1")


@pytest.mark.parametrize(
    ("unit", "origin", "end", "second_start"),
    [
        ("day", "2024-01-05T00:00+09:00", 3, "2024-01-06"),
        ("year", "2024-01-05", 3 / 365.25, "2024-01-06"),
        ("day", "2024-01-05T00:00+09:00", 1, "2024-01-05T08:00:00+09:00"),
        ("second", "2024-01-05", 1, "2024-01-05T00:00:00.333333"),
    ],
)
def test_dates_of_steps(unit, origin, end, second_start):
    model = hk.Model(kernel=0, g0=1, T=end, clock={"unit": unit, "origin": origin})
    assert step_dates(model, 3).cells(np.array([1])).tolist() == [second_start]


@pytest.mark.parametrize("command", ["simulate", "theory"])
def test_by_step_ends_with_the_date(tmp_path, command):
    settings = {"steps": 3, "save": ["N"], "paths": 20, "method": "population"}
    keys = KEYS | settings | {"clock": CLOCK, "history": {"counts": [4, 6]}}
    (tmp_path / "config.yaml").write_text(dump_yaml(keys))
    words = [command, tmp_path / "config.yaml", "--out", tmp_path / "out"]
    subprocess.run([sys.executable, "-m", "hawkesctl", *words], check=True, capture_output=True)
    with (tmp_path / "out" / "by-step.csv").open() as file:
        last_column = [row[-1] for row in csv.reader(file)]
    assert last_column == ["date", "2024-01-05", "2024-01-06", "2024-01-07"]
    if command == "simulate":
        model = hk.load(tmp_path / "out").model
        assert model == hk.Model(**KEYS, clock=CLOCK, history=keys["history"])
