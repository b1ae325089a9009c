"""What a run folder holds, how it is read back, and what is never overwritten."""

import csv
import json
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import hawkesctl as hk

ARRAYS = ("N_T", "Lambda_T", "t", "N", "Lambda", "intensity", "event_times", "event_offsets")
EVERYTHING = "save=[Lambda_T,N,Lambda,intensity,events]"


def assert_same(one, other):
    for name in ARRAYS:
        first = getattr(one, name)
        second = getattr(other, name)
        assert np.array_equal(first, second), name
        assert np.asarray(first).dtype == np.asarray(second).dtype, name


@pytest.mark.parametrize("method", ["population", "matched"])
def test_npz_csv_and_the_library_hold_the_same_arrays(cli, method):
    keys = (f"method={method}", "steps=20", "paths=3500", "seed=3", EVERYTHING)
    for form in "npz", "csv":
        assert cli("simulate", "forecast", *keys, f"format={form}", "--out", form).status == 0
    stored = hk.load("npz")
    settings = {key: stored.config[key] for key in ("method", "steps", "paths", "seed", "save")}
    assert_same(stored, hk.load("csv"))
    with pytest.warns(hk.AccuracyWarning) if method == "matched" else nullcontext():
        assert_same(stored, hk.simulate(stored.model, **settings))
    assert set(np.load("npz/paths.npz")) == set(ARRAYS)
    headers = [
        Path(f"csv/{name}.csv").read_text().split("\n", 1)[0]
        for name in ("totals", "grid", "events")
    ]
    assert headers == ["path,N_T,Lambda_T", "path,t,N,Lambda,intensity", "path,time"]
    path_numbers = np.loadtxt("csv/events.csv", delimiter=",", skiprows=1, usecols=0)
    assert (path_numbers == np.repeat(np.arange(3500), stored.N_T)).all()


def test_the_resolved_config_repeats_the_run_without_its_files(cli):
    Path("k.csv").write_text("t,value\n0,0.6\n1,0.1\n")
    Path("past.csv").write_text("time\n1\n2.5\n")
    Path("m.yaml").write_text(
        "kernel: {type: table, file: k.csv}\ng0: 400\nT: 2\nhistory: {file: past.csv}\n"
    )
    manifest = cli("simulate", "m.yaml", "--json").json
    assert manifest == json.loads(Path("results/m/run.json").read_text())
    assert manifest["format"] == 1
    assert manifest["config"]["history"] == [-1.5, 0]
    assert manifest["config"]["method"] == "matched"
    Path("k.csv").unlink()
    Path("past.csv").unlink()
    assert cli("simulate", "results/m", "--threads", 1).status == 0
    assert_same(hk.load("results/m"), hk.load("results/m-2"))


def test_the_summary_describes_the_sample(cli):
    manifest = cli("simulate", "paper-fractional", "paths=1e5", "--json", "--out", "run").json
    summary = manifest["summary"]
    counts = hk.load("run").N_T
    assert summary["mean"] == pytest.approx(counts.mean())
    assert summary["variance"] == pytest.approx(counts.var(ddof=1))
    assert summary["quantiles"]["0.95"] == np.quantile(counts, 0.95, method="inverted_cdf")
    assert summary["exact_mean"] == pytest.approx(289.545687)
    assert summary["branching_ratio"] is None
    (row,) = csv.DictReader(Path("run/summary.csv").read_text().splitlines())
    assert float(row["mean_se"]) == pytest.approx(counts.std() / np.sqrt(1e5), rel=1e-4)


def test_nothing_is_overwritten_unasked(cli):
    first = cli("simulate", "paths=10", "--out", "run", "--json").json
    Path("run/events.csv").write_text("mine")
    assert cli("simulate", "paths=10", "--out", "run").status == 2
    assert cli("simulate", "paths=-1", "--out", "run", "--force").status == 2
    assert json.loads(Path("run/run.json").read_text()) == first
    assert cli("simulate", "paths=20", "format=csv", "--out", "run", "--force").status == 0
    names = {file.name for file in Path("run").iterdir()}
    assert names == {"config.yaml", "events.csv", "run.json", "summary.csv", "totals.csv"}


@pytest.mark.parametrize("name", ["thesis.tex", "run.json", "config.yaml", "unfinished/draft.txt"])
def test_force_never_takes_someone_elses_folder(cli, name):
    file = Path("theirs", name)
    file.parent.mkdir(parents=True)
    file.write_text('{"format": 1}')
    ended = cli("simulate", "--out", "theirs", "--force")
    assert ended.status == 2
    assert "did not write" in ended.err
    assert [entry for entry in Path("theirs").rglob("*") if entry.is_file()] == [file]


def test_a_job_too_large_for_the_disk_is_refused_with_its_size(cli):
    ended = cli("simulate", "paths=1e11", "steps=1000", "save=[N]")
    assert ended.status == 2
    assert "801.6 TB of disk" in ended.err
    assert not Path("results").exists()


def test_large_arrays_are_mapped(cli, monkeypatch):
    cli("simulate", "paths=500", EVERYTHING, "--out", "run")
    read = hk.load("run")
    monkeypatch.setattr("hawkesctl.runs.load._LARGEST_READ_BYTES", 1000)
    assert isinstance(hk.load("run").N, np.memmap)
    assert_same(read, hk.load("run"))


def test_damaged_and_newer_folders_are_explained(cli):
    cli("simulate", "paths=500", "--out", "run")
    Path("run/paths.npz").write_bytes(Path("run/paths.npz").read_bytes()[:999])
    with pytest.raises(hk.InputError, match="damaged"):
        hk.load("run")
    Path("run/run.json").write_text(
        Path("run/run.json").read_text().replace('"format": 1', '"format": 2')
    )
    with pytest.raises(hk.InputError, match="Upgrade"):
        hk.load("run")


def test_a_sweep_has_a_folder_a_run_and_one_table(cli):
    keys = ("paper-exponential", "method=[ivi,matched]", "steps=8", "sweep={kernel.c: [1, 2]}")
    manifest = cli("simulate", *keys, "--out", "sweep", "--json", "--plot").json
    rows = list(csv.DictReader(Path("sweep/summary.csv").read_text().splitlines()))
    assert sorted((row["method"], row["kernel.c"]) for row in rows) == [
        ("ivi", "1"),
        ("ivi", "2"),
        ("matched", "1"),
        ("matched", "2"),
    ]
    for row, run in zip(rows, manifest["runs"], strict=True):
        paths = hk.load(Path("sweep", row["folder"]))
        assert paths.N_T.mean() == pytest.approx(float(row["mean"]))
        assert paths.config == run["config"]
    assert Path("sweep/plot.png").exists()
    assert cli("simulate", "paths=5", "--out", "sweep", "--force").status == 0
    assert not any(entry.is_dir() for entry in Path("sweep").iterdir())


def test_a_sweep_is_validated_before_it_starts(cli):
    ended = cli("simulate", "paper-gamma", "method=[population,dassios-zhao]")
    assert ended.status == 2
    assert "the run with method=dassios-zhao" in ended.err
    assert not Path("results").exists()
