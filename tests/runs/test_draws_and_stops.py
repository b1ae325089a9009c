"""A run with draws or max_events is stored as any other, and its summary claims only what holds."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl import limits
from hawkesctl.runs import export
from hawkesctl.runs.raw_arrays import RawArrays
from hawkesctl.runs.stopping import quantiles_among_stopped

ONE_TYPE = """
kernel: {type: exponential, branching_ratio: 0.9, b: 3}
g0: 5
T: 2
draws: {g0: [2, 6, 9], kernel.b: [4, 4, 5]}
"""
TWO_TYPES = """
kernel: {type: exponential, c: [[1, 2], [0.5, 1]], b: 3}
g0: [2, 3]
T: 2
draws: {g0.0: [1, 4, 8], kernel.c.0.1: [0, 2, 3]}
"""
SETTINGS = "max_events: 40\npaths: 600\nseed: 3\nsteps: 4\nsave: [N, Lambda_T, events]\n"
ARRAYS = ("N_T", "Lambda_T", "N", "event_times", "draw", "stopped")


def simulate(cli, text, *words):
    Path("model.yaml").write_text(text + SETTINGS)
    return cli("simulate", "model.yaml", "--out", "run", *words)


def assert_same_arrays(paths, expected):
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(paths, name), getattr(expected, name), strict=True)


def in_memory(paths):
    keys = ("draws", "max_events", "paths", "seed", "steps", "save")
    return hk.simulate(paths.model, **{key: paths.config[key] for key in keys}, threads=1)


def read_rows(file):
    with open(file, encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("file_format", ["npz", "csv"])
@pytest.mark.parametrize("text", [ONE_TYPE, TWO_TYPES], ids=["one type", "two types"])
def test_the_folder_has_the_arrays_of_python_and_repeats_them(cli, monkeypatch, text, file_format):
    monkeypatch.setattr(export, "_ROWS_PER_WRITE", 77)  # which cuts between a path's types
    assert simulate(cli, text, f"format={file_format}").status == 0
    paths = hk.load("run")
    assert paths.draw.tolist() == [0, 1, 2] * 200
    assert 0 < paths.stopped.sum() < 600
    assert_same_arrays(paths, in_memory(paths))

    assert cli("simulate", "run", "--out", "again", "--threads", 1).status == 0
    assert_same_arrays(hk.load("again"), paths)
    assert Path("again/config.yaml").read_text() == Path("run/config.yaml").read_text()


def test_an_interrupted_run_resumes_only_with_its_own_draws(cli, monkeypatch):
    append = RawArrays.append

    def append_and_stop(raw, block, seconds):
        append(raw, block, seconds)
        raise KeyboardInterrupt

    words = (f"draws={{g0: {[5.5] * 999 + [6.5]}}}", "paths=40000")
    with monkeypatch.context() as patch:
        patch.setattr(RawArrays, "append", append_and_stop)
        assert simulate(cli, ONE_TYPE, *words).status == 130
    progress = json.loads(Path("run/unfinished/progress.json").read_text())
    assert 0 < progress["sizes"]["stopped"] < 40000

    for other, difference in (
        (f"draws.g0={[5.5] * 1000}", "draws.g0.999: 6.5, not 5.5"),
        (f"draws.g0={[5.5] * 900}", "draws.g0: 1,000 entries, not 900 entries"),
        ("draws=null", "draws: a mapping, not unset"),
    ):
        refused = simulate(cli, ONE_TYPE, *words, other, "--resume")
        assert difference in refused.err
        assert len(refused.err) < 300
    assert simulate(cli, ONE_TYPE, *words, "--resume").status == 0
    assert_same_arrays(hk.load("run"), in_memory(hk.load("run")))


def test_a_sweep_outlines_the_draws_and_each_run_carries_them(cli):
    words = ("sweep.max_events=[10,10000]", "--json")
    runs = simulate(cli, ONE_TYPE, *words).json["runs"]
    assert runs[0]["config"]["draws"]["rows"] == 3
    assert runs[0]["summary"]["stopped"] > 0.5
    assert [row["lower_bounds"][:4] for row in read_rows("run/summary.csv")] == ["mean", ""]
    paths = hk.load(Path("run", runs[1]["folder"]))
    assert_same_arrays(paths, in_memory(paths))

    assert simulate(cli, ONE_TYPE, *words, "--resume").status == 0
    assert "draws.sha256" in simulate(cli, ONE_TYPE, *words, "draws.g0=[2,6,8]", "--resume").err


def test_a_held_ratio_counts_towards_the_limit_so_that_the_stored_config_loads(cli, monkeypatch):
    monkeypatch.setattr(limits, "DRAW_VALUES", 6)
    assert "past the limit" in simulate(cli, ONE_TYPE).err


def test_the_summary_has_the_rows_and_nothing_of_the_template(cli):
    words = ("draws.kernel.c=[1,2,7.5]", "kernel.b=1e-3", "--json")
    summary = simulate(cli, ONE_TYPE, *words).json["summary"]
    assert summary["draws"]["rows"] == 3
    assert summary["draws"]["keys"] == ["g0", "kernel.b", "kernel.c"]
    assert summary["draws"]["branching_ratios"] == pytest.approx([0.25, 1.5])
    for key in ("branching_ratio", "kernel_mass_to_T", "exact_mean", "exact_variance"):
        assert summary[key] is None
    assert summary["exact_quantiles"] == {}
    assert summary["stopped"] == hk.load("run").stopped.mean()


def test_a_quantile_is_a_bound_only_if_a_stopped_path_could_raise_it():
    values = np.array([[1, 2, 2, 3, 9]])
    is_stopped = np.array([False, True, False, False, False])
    pieces = [(values[:, :2], is_stopped[:2]), (values[:, 2:], is_stopped[2:])]
    is_bound = quantiles_among_stopped(pieces, values.T[:4], [0.2, 0.4, 0.6, 0.8])
    assert is_bound.ravel().tolist() == [False, False, True, True]


def rising_levels(values, is_stopped, levels):
    """Returns the levels whose quantile changes when the stopped paths' values are made huge."""
    raised = np.where(is_stopped, 10**9, values)
    rising = []
    for level in levels:
        before, after = np.quantile([values, raised], float(level), axis=1, method="inverted_cdf")
        if after > before:
            rising.append(level)
    return rising


def test_the_lower_bounds_are_the_figures_that_stopped_paths_could_raise(cli):
    summary = simulate(cli, TWO_TYPES, "quantiles=[0.125,0.5,0.75,0.875]", "--json").json["summary"]
    paths = hk.load("run")
    levels = list(summary["quantiles"])
    rising = rising_levels(paths.N_T.sum(axis=1), paths.stopped, levels)
    assert 0 < len(rising) < len(levels)
    assert summary["lower_bounds"] == ["mean", "variance", *rising]
    assert summary["Lambda_T"]["distorted"] == ["variance"]
    for counts, figures in zip(paths.N_T.T, summary["types"], strict=True):
        assert figures["lower_bounds"] == ["mean", *rising_levels(counts, paths.stopped, levels)]
        assert figures["distorted"] == ["variance"]

    totals = paths.N.sum(axis=2)
    N_by_type = {"total": totals, "0": paths.N[..., 0], "1": paths.N[..., 1]}
    for row in read_rows("run/by-step.csv"):
        step = int(row["step"])
        N = N_by_type[row["type"]]
        is_stopped = totals[:, step] == 40
        expected = []
        for name, values in (("count", N[:, step] - N[:, step - 1]), ("N", N[:, step])):
            if is_stopped.any():
                expected.append(f"{name}_mean")
            for level in rising_levels(values, is_stopped, levels):
                expected.append(f"{name}_q{100 * float(level):g}")
        assert float(row["stopped"]) == is_stopped.mean()
        assert row["lower_bounds"].split() == expected


def test_a_sum_of_marks_that_can_fall_has_no_bounds(cli):
    marks = "marks={type: empirical, values: [-1, 2]}"
    figures = simulate(cli, ONE_TYPE, marks, "quantiles=0.5", "--json").json["summary"]["S_T"]
    assert figures["lower_bounds"] == []
    assert figures["distorted"] == ["mean", "variance", "0.5"]


@pytest.mark.parametrize(
    ("template", "shapes", "infinite"),
    [(9, [9, 1.5, 3], "variance"), (9, [3, 9, 9], "fourth moment"), (0.5, [9, 8, 7], None)],
)
def test_infinite_moments_are_those_of_the_rows(cli, template, shapes, infinite):
    words = (f"marks={{type: pareto, min: 1, shape: {template}}}", f"draws.marks.shape={shapes}")
    summary = simulate(cli, ONE_TYPE, *words, "--json").json["summary"]
    assert summary["S_T"].get("infinite") == infinite
    assert "infinite" not in summary


def test_a_stopped_count_has_every_moment_whatever_the_impact(cli):
    marks = "marks={type: pareto, min: 1, shape: 3, impact: {type: power, alpha: 1}}"
    assert "infinite" not in simulate(cli, ONE_TYPE, marks, "--json").json["summary"]
    unstopped = simulate(cli, ONE_TYPE, marks, "max_events=null", "T=0.2", "--json", "--force")
    assert unstopped.json["summary"]["infinite"] == "fourth moment"


def test_a_cluster_and_the_stored_config_repeat_a_grid_of_draws_from_a_file(cli):
    Path("draws.csv").write_text("g0,kernel.b\n20,5\n30,6\n")
    job = ("simulate", "example", "draws.file=draws.csv", "method=matched", "seed=1", "paths=999")
    assert cli(*job, "--out", "threads").status == 0
    assert cli(*job, "--out", "cluster", "--scheduler", "local", "--threads", 1).status == 0
    Path("draws.csv").unlink()
    assert cli("simulate", "threads", "--out", "again").status == 0
    for folder in ("cluster", "again"):
        assert_same_arrays(hk.load(folder), hk.load("threads"))
