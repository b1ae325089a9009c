"""Every folder that version 0.2.0 wrote opens whole, and can be run again or replaced.

All the folders under `version-0.2.0/` were written by that release:

- `types-and-marks`: a run with named types, an impact and a history, in both formats.
- `types-and-marks-csv`: a run with unnamed types and a law of marks for each, as CSV alone.
- `stationary-sweep`: a sweep of `matched` over substeps, from the steady state.
- `fit`: the fit of `FIT_CONFIG` to `events.csv`, which holds one simulated path, read with
  `READING`. Its `check.png` and `intensity.png` are not kept, to save space.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import hawkesctl as hk
from tests.released.support import SAMPLES_0_2, is_png, read_json, read_numbers, read_rows

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

RUNS_WITH_EVENTS = ["types-and-marks", "types-and-marks-csv"]
RUNS = [*RUNS_WITH_EVENTS, "stationary-sweep/1-substeps=1", "stationary-sweep/2-substeps=2"]
FIT_CONFIG = "kernel: exponential\nmarks: {type: gamma, impact: {type: power}}\nT: 48\npaths: 20\n"
READING = ("--origin", 2, "--type-column", "side", "--mark-column", "size")

# For each CSV file, the array that each of its numeric columns holds.
CSV_ARRAYS = {
    "totals.csv": {"N_T": "N_T", "Lambda_T": "Lambda_T", "S_T": "S_T"},
    "grid.csv": {"N": "N", "Lambda": "Lambda", "intensity": "intensity", "S": "S"},
    "events.csv": {"time": "event_times", "mark": "event_marks", "parent": "event_parents"},
}


@pytest.fixture(autouse=True)
def copies(cli):
    """Copies the samples into the folder in which the commands run."""
    shutil.copytree(SAMPLES_0_2, ".", dirs_exist_ok=True)


class TestRuns:
    @pytest.mark.parametrize("run", RUNS)
    def test_load_gives_the_model_and_the_manifests_facts(self, run):
        paths = hk.load(run)
        manifest = read_json(f"{run}/run.json")
        summary = manifest["summary"]
        assert manifest["version"] == "0.2.0"
        assert manifest["config"].items() <= paths.config.items()
        assert list(paths.warnings) == summary["warnings"]
        assert (paths.bias or {}).items() >= (summary["bias"] or {}).items()
        assert hk.exact_law(paths.model).mean == approx(summary["exact_mean"])

    @pytest.mark.parametrize("run", [run for run in RUNS if not run.endswith("csv")])
    def test_load_gives_every_array_of_the_npz_file(self, run):
        paths = hk.load(run)
        with np.load(f"{run}/paths.npz") as arrays:
            assert "N" in arrays
            for name, stored in arrays.items():
                assert np.array_equal(getattr(paths, name), stored), name
                assert getattr(paths, name).dtype == stored.dtype, name

    @pytest.mark.parametrize("run", RUNS_WITH_EVENTS)
    def test_load_gives_every_column_of_the_csv_files(self, run):
        paths = hk.load(run)
        for file, arrays in CSV_ARRAYS.items():
            for column, name in arrays.items():
                stored = read_numbers(f"{run}/{file}", column)
                assert np.array_equal(getattr(paths, name).ravel(), stored), name
        assert paths.N.shape == (3, paths.config["steps"] + 1, 2)
        assert paths.N_T.dtype == np.int64
        assert np.array_equal(np.diff(paths.event_offsets), paths.N_T.sum(axis=1))
        names = paths.model.types or ("0", "1")
        stored_types = [row["type"] for row in read_rows(f"{run}/events.csv")]
        assert [names[index] for index in paths.event_types] == stored_types

    @pytest.mark.parametrize("run", RUNS_WITH_EVENTS)
    def test_check_reads_the_events(self, cli, run):
        result = cli("check", run, "--json").json
        assert result["events"] == len(read_rows(f"{run}/events.csv"))
        assert result["compensator"] == approx(read_numbers(f"{run}/totals.csv", "Lambda_T").sum())

    @pytest.mark.parametrize("run", RUNS)
    def test_the_config_runs_again_with_the_same_law(self, cli, run):
        stored = read_json(f"{run}/run.json")
        again = cli("simulate", f"{run}/config.yaml", "--out", "again", "--json").json
        assert stored["config"].items() <= again["config"].items()
        summary = stored["summary"]
        assert again["summary"]["exact_quantiles"] == summary["exact_quantiles"]
        law = cli("theory", run, "--json").json
        assert law["mean"] == approx(summary["exact_mean"])
        assert law["covariance"] == approx(np.array(summary["exact_covariance"]))

    @pytest.mark.parametrize("folder", [*RUNS_WITH_EVENTS, "stationary-sweep"])
    def test_it_is_plotted_and_then_replaced_but_for_the_users_files(self, cli, folder):
        assert cli("plot", folder).status == 0
        assert is_png(f"{folder}/plot.png")
        Path(folder, "notes.txt").write_text("mine")
        assert cli("simulate", "paths=5", "--out", folder).status == 2
        manifest = cli("simulate", "paths=5", "--out", folder, "--force", "--json").json
        names = {file.name for file in Path(folder).iterdir()}
        assert names == {*manifest["files"], "run.json", "notes.txt"}

    def test_the_checksums_are_still_checked(self):
        totals = Path("types-and-marks-csv/totals.csv")
        totals.write_bytes(totals.read_bytes().replace(b"1", b"2"))
        with pytest.raises(hk.InputError):
            hk.load("types-and-marks-csv")


class TestFit:
    def test_the_model_has_the_stored_likelihood(self, cli):
        stored = read_json("fit/fit.json")["check"]
        result = cli("check", "fit/model.yaml", "events.csv", *READING, "--json").json
        for key in "events", "compensator", "log_likelihood", "ks_statistic", "gap_correlation":
            assert result[key] == approx(stored[key]), key

    @pytest.mark.parametrize("name", ["model.yaml", "forecast.yaml"])
    def test_the_configs_are_simulated_and_solved(self, cli, name):
        stored = read_json("fit/fit.json")
        words = (f"fit/{name}", "T=1", "--json")
        summary = cli("simulate", *words, "--out", "run", "--plot").json["summary"]
        assert summary["branching_ratio"] == approx(stored["branching_ratio"])
        assert cli("theory", *words).json["mean"] == approx(summary["exact_mean"])
        assert is_png("run/plot.png")

        paths = hk.load("run")
        times = read_numbers("events.csv", "time") - 2
        if name == "forecast.yaml":
            times -= stored["T"]
        assert tuple(paths.model.history) == approx(times[times <= 0])
        assert paths.S_T.shape == (20, 2)

    def test_fitting_again_replaces_the_folder_with_the_same_estimates(self, cli):
        stored = read_json("fit/fit.json")
        for name in "check.png", "intensity.png":  # in place of the two that are not kept
            shutil.copy("fit/fit.png", f"fit/{name}")
        Path("fit/notes.txt").write_text("mine")
        Path("orders.yaml").write_text(FIT_CONFIG)
        words = ("fit", "orders.yaml", "events.csv", *READING, "--out", "fit")
        assert cli(*words).status == 2
        assert read_json("fit/fit.json") == stored

        Path("orders.yaml").write_text(FIT_CONFIG.replace("paths: 20", "paths: 30"))
        report = cli(*words, "--force", "--json").json
        assert report == read_json("fit/fit.json")
        assert "paths: 30" in Path("fit/model.yaml").read_text()
        assert Path("fit/notes.txt").read_text() == "mine"
        assert stored.keys() <= report.keys()
        assert report["log_likelihood"] == approx(stored["log_likelihood"], abs=1e-4)
        for key, parameter in stored["parameters"].items():
            for field in "estimate", "standard_error":
                assert report["parameters"][key][field] == approx(parameter[field], rel=1e-2), key
