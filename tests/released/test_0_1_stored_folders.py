"""Every run folder that version 0.1.0 wrote opens whole, and can be run again or replaced."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hawkesctl as hk
from tests.released.support import header, is_png, read_json, read_numbers

STORED = Path(__file__).parent / "format-1"
FOLDERS = sorted(folder.name for folder in STORED.iterdir())
# A sweep's folder holds several runs.
RUNS = sorted(str(file.parent.relative_to(STORED)) for file in STORED.rglob("run.json"))


@pytest.fixture(autouse=True)
def copies(cli):
    """Copies the samples into the folder in which the commands run."""
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def read_manifest(run):
    return read_json(Path(run, "run.json"))


def stored_arrays(run):
    """Yields the name and values of each array in the folder's files, read without hawkesctl."""
    archive = Path(run, "paths.npz")
    if archive.exists():
        with np.load(archive) as arrays:
            yield from arrays.items()
    for name in "totals.csv", "grid.csv", "events.csv":
        file = Path(run, name)
        if not file.exists():
            continue
        for column in set(header(file).split(",")) - {"path", "t"}:
            array_name = "event_times" if column == "time" else column
            yield array_name, read_numbers(file, column)


@pytest.mark.parametrize("run", RUNS)
def test_load_gives_every_array_and_the_model(run):
    paths = hk.load(run)
    manifest = read_manifest(run)
    stored = list(stored_arrays(run))
    assert len(stored) >= len(manifest["config"]["save"])
    for name, values in stored:
        assert np.array_equal(getattr(paths, name).ravel(), np.ravel(values)), name
    assert paths.N_T.shape == (manifest["config"]["paths"],)
    assert paths.N_T.dtype == np.int64
    if paths.N is not None:
        assert paths.N.shape == (len(paths.N_T), manifest["config"]["steps"] + 1)
    assert manifest["config"].items() <= paths.config.items()
    assert list(paths.warnings) == manifest["summary"]["warnings"]
    assert hk.exact_law(paths.model).mean == pytest.approx(manifest["summary"]["exact_mean"])


@pytest.mark.parametrize("run", [run for run in RUNS if (STORED / run / "events.csv").exists()])
def test_check_reads_the_events(cli, run):
    assert cli("check", run, "--json").json["events"] == hk.load(run).N_T.sum()


@pytest.mark.parametrize("run", RUNS)
def test_the_config_runs_again_with_the_same_law(cli, run):
    before = read_manifest(run)
    after = cli("simulate", Path(run, "config.yaml"), "--out", "again", "--json").json
    assert before["config"].items() <= after["config"].items()
    old = before["summary"]
    new = after["summary"]
    assert new["exact_quantiles"] == old["exact_quantiles"]
    if old["bias"]:
        assert new["bias"]["kolmogorov"] == pytest.approx(old["bias"]["kolmogorov"], abs=1e-4)
    assert cli("theory", run, "--json").json["mean"] == pytest.approx(old["exact_mean"])


@pytest.mark.parametrize("folder", FOLDERS)
def test_it_is_plotted_and_then_replaced_but_for_the_users_files(cli, folder):
    assert cli("plot", folder).status == 0
    assert is_png(Path(folder, "plot.png"))
    Path(folder, "notes.txt").write_text("mine")
    assert cli("simulate", "paths=5", "--out", folder, "--force").status == 0
    names_left = {file.name for file in Path(folder).iterdir()}
    assert names_left == {"config.yaml", "notes.txt", "paths.npz", "run.json", "summary.csv"}


def test_resume_does_not_advise_replacing_a_finished_run(cli):
    result = cli("simulate", "everything", "--out", "everything", "--resume")
    assert "finished by version 0.1.0" in result.err
    assert "--force" not in result.err


@pytest.mark.parametrize(("dpi", "kept"), [(130, False), (100, True)], ids=["0.1.0's", "a user's"])
def test_force_tells_an_old_plot_from_a_users(cli, dpi, kept):
    """Version 0.1.0 did not sign its plot.png, so only its resolution marks it."""
    Figure(dpi=dpi).savefig("everything/plot.png")
    assert cli("simulate", "paths=5", "--out", "everything", "--force").status == 0
    assert Path("everything/plot.png").exists() == kept
