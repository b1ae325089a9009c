"""Run folders of models with types, marks, parents and a stationary start."""

import csv
import errno
import json
from pathlib import Path

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.config.yaml_writer import dump_yaml
from hawkesctl.methods.base import ARRAYS
from hawkesctl.runs.raw_arrays import RawArrays
from tests.reference import GENERAL_CASES, MOST_STANDARD_ERRORS

EVERYTHING = "save=[Lambda_T,N,Lambda,intensity,S,parents]"


def write_config(name, **changes):
    """Writes a reference model as a config with a seed, and returns the file's name."""
    Path("m.yaml").write_text(dump_yaml(GENERAL_CASES[name]["model"] | {"seed": 1} | changes))
    return "m.yaml"


def read_table(file):
    with open(file, encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def assert_same(one, other):
    for name in (*ARRAYS, "t", "event_offsets"):
        first = np.asarray(getattr(one, name))
        second = np.asarray(getattr(other, name))
        assert np.array_equal(first, second), name
        assert first.dtype == second.dtype, name


def in_memory(stored):
    """Simulates a stored run again, with the library."""
    keys = ("method", "steps", "substeps", "paths", "seed", "save")
    return hk.simulate(stored.model, **{key: stored.config[key] for key in keys})


def test_both_formats_the_library_and_the_resolved_config_agree(cli, monkeypatch):
    monkeypatch.setattr("hawkesctl.runs.export._ROWS_PER_WRITE", 1001)
    names = ['=buy, "big" #1', "vendre é"]
    config = write_config(
        "sized-trades", types=names, history={"times": [-1], "types": [1], "marks": [2]}
    )
    for form in "npz", "csv":
        words = (config, EVERYTHING, "steps=7", "paths=300", f"format={form}", "--out", form)
        assert cli("simulate", *words).status == 0
    stored = hk.load("npz")
    assert stored.S.shape == (300, 8, 2)
    assert stored.event_parents is not None
    assert cli("simulate", "npz", "--out", "again").status == 0
    for other in hk.load("csv"), hk.load("again"), in_memory(stored):
        assert_same(stored, other)
    totals, grid, events = (read_table(f"csv/{name}.csv") for name in ("totals", "grid", "events"))
    assert [",".join(rows[0]) for rows in (totals, grid, events)] == [
        "path,type,N_T,Lambda_T,S_T",
        "path,t,type,N,Lambda,intensity,S",
        "path,time,type,mark,parent",
    ]
    shown = ["'" + names[0], names[1]]  # a spreadsheet would run the first as a formula
    assert [row["type"] for row in events] == [shown[i] for i in stored.event_types]
    assert [int(row["path"]) for row in events] == [*np.repeat(range(300), stored.N_T.sum(axis=1))]
    for row in grid[::97]:
        path = int(row["path"])
        point = list(stored.t).index(float(row["t"]))
        type_index = shown.index(row["type"])
        assert float(row["S"]) == stored.S[path, point, type_index]


@pytest.mark.parametrize("name", ["chain", "aftershocks", "steady-power-law"])
def test_the_resolved_config_repeats_the_run(cli, name):
    ended = cli(
        "simulate", write_config(name), "paths=200", "format=csv", "save=[N,events]", "--json"
    )
    assert cli("simulate", "results/m").status == 0
    assert_same(hk.load("results/m"), hk.load("results/m-2"))
    assert hk.load("results/m").bias == ended.json["summary"]["bias"]


def test_the_resolved_config_repeats_a_grid_that_was_chosen(cli):
    keys = ("method=matched", "substeps=auto", "T=4", "steps=2", "paths=500")
    assert cli("simulate", "order-book", *keys, "--out", "run").status == 0
    assert cli("simulate", "run", "--out", "again").status == 0
    assert hk.load("run").config["substeps"] > 1
    assert_same(hk.load("run"), hk.load("again"))


def test_the_manifest_describes_the_total_each_type_and_the_marks(cli):
    words = (
        write_config("sized-trades"),
        "paths=2e4",
        "quantiles=[0.5,0.995,0.999]",
        "--out",
        "run",
    )
    printed = cli("simulate", *words).out
    summary = json.loads(Path("run/run.json").read_text())["summary"]
    paths = hk.load("run")
    exact = GENERAL_CASES["sized-trades"]["exact"]
    described = [
        (summary, exact, paths.N_T.sum(axis=1)),
        (summary["S_T"], exact["S_T"], paths.S_T.sum(axis=1)),
    ]
    described += zip(summary["types"], exact["types"], paths.N_T.T, strict=True)
    for figures, reference, sample in described:
        assert figures["mean"] == pytest.approx(sample.mean())
        assert figures["quantiles"]["0.995"] == np.quantile(sample, 0.995, method="inverted_cdf")
        for key in "mean", "variance":
            assert figures[f"exact_{key}"] == pytest.approx(reference[key], rel=1e-5)
            assert abs(figures[key] - reference[key]) < MOST_STANDARD_ERRORS * figures[f"{key}_se"]
    np.testing.assert_allclose(summary["covariance"], np.cov(paths.N_T.T))
    np.testing.assert_allclose(summary["exact_covariance"], exact["covariance"], 1e-5)
    mean_buy_impact = 1.4
    mean_sell_impact = (6 + 3 * 2**0.5 + 10**0.5) / 10
    matrix = np.array([[0.6, 0.3], [0.2, 0.9]]) / 3 * [mean_buy_impact, mean_sell_impact]
    np.testing.assert_allclose(summary["branching_matrix"], matrix, 1e-6)
    assert f"buy {matrix[0, 0]:.4g} {matrix[0, 1]:.4g}" in " ".join(printed.split())
    assert "includes the mean impact" in printed
    assert "99.5%" in printed
    (row,) = read_table("run/summary.csv")
    assert [float(row[f"S_T_q{q}"]) for q in (50, 99.5, 99.9)] == [
        *summary["S_T"]["quantiles"].values()
    ]


@pytest.mark.parametrize(
    ("shape", "moment", "figures_kept"),
    [(0.8, "mean", 1), (1.5, "variance", 1), (3, "fourth moment", 3), (6, None, 4)],
)
def test_an_infinite_moment_is_said_in_place_of_a_standard_error(cli, shape, moment, figures_kept):
    config = write_config("claims", marks={"type": "pareto", "shape": shape, "min": 1}, paths=200)
    printed = cli("simulate", config, "--out", "run").out
    summary = json.loads(Path("run/run.json").read_text())["summary"]
    figures = [summary["S_T"][key] for key in ("mean", "mean_se", "variance", "variance_se")]
    assert [figure is not None for figure in figures] == [i < figures_kept for i in range(4)]
    assert summary["S_T"].get("infinite") == moment
    assert summary["variance_se"] > 0
    assert (f"an infinite {moment}" in printed) == bool(moment)


def test_a_stationary_start_states_its_distance(cli):
    printed = cli(
        "simulate", write_config("steady-power-law"), "method=population", "--out", "run"
    ).out
    distance = hk.load("run").bias["start"]
    assert 0 < distance < 2.5e-3
    assert f"within {distance:.2g} of the steady state" in printed


def test_many_types_stay_readable(cli):
    ring = sum(share * np.roll(np.eye(250), i, 1) for i, share in ((0, 0.3), (1, 0.2), (-1, 0.2)))
    kernel = {"type": "exponential", "branching_ratio": ring, "b": 2}
    Path("m.yaml").write_text(dump_yaml({"kernel": kernel, "g0": [0.5] * 249 + [9], "T": 1}))
    ended = cli("simulate", "m.yaml", "paths=20", "save=[N]", "steps=2", "--out", "run", "--plot")
    lines = ended.out.splitlines()
    assert len(lines) < 70
    assert max(map(len, lines)) < 150
    assert "busiest of 250 types" in ended.out
    assert any(line.startswith("249 ") for line in lines)
    assert len(read_table("run/by-step.csv")) == 2 * 251
    assert hk.load("run").N.shape == (20, 3, 250)
    assert len(cli("theory", "run", "--json", "--out", "law").json["types"]) == 250


def test_a_run_resumes_to_the_same_arrays(cli, monkeypatch):
    config = write_config("sized-trades")
    job = ("simulate", config, EVERYTHING, "steps=3", "paths=3e4", "--out", "run")
    append = RawArrays.append
    appended = []

    def fill_the_disk_at_the_second(raw, *arguments):
        append(raw, *arguments)
        appended.append(raw.blocks)
        if appended == [1, 2]:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(RawArrays, "append", fill_the_disk_at_the_second)
    assert cli(*job).status == 1
    assert "kernel.c.0.1: 0.3, not 0.4" in cli(*job, "kernel.c.0.1=0.4", "--resume").err
    assert cli(*job, "--resume").status == 0
    assert appended.count(1) == 1
    assert_same(hk.load("run"), in_memory(hk.load("run")))


def test_a_cluster_gives_the_same_arrays(cli):
    pytest.importorskip("distributed")
    config = write_config("sized-trades")
    job = ("simulate", config, EVERYTHING, "steps=3", "paths=2e4", "--out", "run")
    assert cli(*job, "--scheduler", "local", "--threads", 1).status == 0
    assert_same(hk.load("run"), in_memory(hk.load("run")))
