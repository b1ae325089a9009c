import csv
import errno
import json
import re
from pathlib import Path

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.inference.selection import ModelSelection
from tests.inference.plain import QUAKES, exponential, simulated

QUICK = "paths=400", "seed=1", "--threads", 1
OWN_FILES = {
    "by-step.csv",
    "config.yaml",
    "draws.csv",
    "fit.json",
    "paths.npz",
    "plot.png",
    "summary.csv",
}


def write(name, **columns):
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    Path(name).write_text("\n".join(",".join(map(str, row)) for row in [columns, *rows]))


def write_events():
    times = simulated(kernel=exponential(0.5, 3), T=100).event_times
    write("events.csv", time=times)
    return times


def forecast(cli, *words, model="exponential", ahead=10):
    return cli("forecast", model, "events.csv", "--ahead", ahead, *QUICK, *words)


def row(text, start):
    """Returns the cells of the last row of a table that starts so."""
    lines = [line for line in text.splitlines() if line.startswith(start)]
    return re.split(r"\s{2,}", lines[-1])


def quantiles(values, *levels):
    return np.quantile(values, levels, method="inverted_cdf").tolist()


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def test_the_folder_is_a_run_that_repeats_opens_and_draws_again(cli):
    times = write_events()
    report = forecast(cli, "T=100", "--json").json
    folder = Path("results/forecast")
    stored = json.loads((folder / "run.json").read_text())
    assert report.pop("fit") == json.loads((folder / "fit.json").read_text())
    assert report.pop("posterior").keys() == {"draws", "effective_draws", "converged"}
    assert report == stored
    assert stored["files"].keys() == OWN_FILES
    assert contents(folder).keys() == OWN_FILES | {"run.json"}

    paths = hk.load(folder)
    assert paths.model.T == 10
    assert paths.model.history.times == pytest.approx(times - 100)
    with (folder / "draws.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {key: [float(one[key]) for one in rows] for key in rows[0]} == paths.config["draws"]

    assert cli("simulate", folder / "config.yaml", "--out", "again").status == 0
    assert np.array_equal(hk.load("again").N, paths.N)
    picture = (folder / "plot.png").read_bytes()
    (folder / "plot.png").unlink()
    assert cli("plot", folder).status == 0
    assert (folder / "plot.png").read_bytes() == picture


def test_the_command_draws_the_paths_that_python_does(cli):
    times = write_events()
    assert forecast(cli, "--out", "run").status == 0
    paths = hk.forecast(hk.fit(times, seed=1), ahead=10, paths=400, seed=1)
    assert np.array_equal(hk.load("run").N, paths.N)


def test_a_poisson_forecast_is_negative_binomial(cli):
    # With a vague prior, n events in a time T make the count in the next T about NB(n, 1/2). Its
    # variance is twice that of a forecast from the estimate alone.
    write("events.csv", time=np.sort(np.random.default_rng(1).uniform(0, 50, 200)))
    words = "T=50", "paths=4000", "--json"
    summary = forecast(cli, *words, model="poisson", ahead=50).json["summary"]
    assert summary["mean"] == pytest.approx(200, abs=3)
    assert summary["variance"] == pytest.approx(400, rel=0.15)


def test_the_screen_gives_dates_and_the_quantiles_of_the_paths(cli):
    counts = np.random.default_rng(2).poisson(4, 60)
    write("events.csv", date=np.datetime64("2024-01-01") + np.arange(60), cases=counts)
    words = "--count-column", "cases", "--unit", "day", "quantiles=[0.5,0.99]", "--out", "run"
    ended = cli("forecast", "poisson", "exponential", "events.csv", "--ahead", 28, *QUICK, *words)
    paths = hk.load("run")
    assert "chosen by AIC over" in ended.out
    assert "Events from 2024-03-01 on" in ended.out
    assert row(ended.out, "Within") == ["Within", "Until", "Median", "90% interval", "99%"]
    for days, date in (7, "2024-03-08"), (28, "2024-03-29"):
        median, low, high, far = quantiles(paths.N[:, days], 0.5, 0.05, 0.95, 0.99)
        expected = [f"{days} days", date, str(median), f"{low} to {high}", str(far)]
        assert row(ended.out, f"{days} days") == expected


def test_types_and_sums_of_marks_have_tables(cli):
    marks = {"type": "lognormal", "mu": 0, "sigma": 0.5}
    run = simulated(kernel=0, g0=[2, 1], marks=marks, T=100)
    kinds = np.array(["fire", "flood"])[run.event_types]
    write("events.csv", time=run.event_times, kind=kinds, paid=run.event_marks)
    words = "--type-column", "kind", "--mark-column", "paid", "marks=lognormal", "--out", "run"
    counts, sums = forecast(cli, *words, model="poisson").out.split("Sum of the marks")
    paths = hk.load("run")
    median, low, high = quantiles(paths.N_T[:, 1], 0.5, 0.05, 0.95)
    assert row(counts, "flood") == ["flood", str(median), f"{low} to {high}"]
    (median,) = quantiles(paths.S_T.sum(axis=1), 0.5)
    assert row(sums, "total")[1] == f"{median:.3g}"


def test_magnitudes_are_not_added_up(cli):
    run = simulated(kernel=0, g0=2, marks=QUAKES | {"b": 1}, T=100)
    write("events.csv", time=run.event_times, mag=run.event_marks)
    words = "--mark-column", "mag", "marks=gutenberg-richter", "marks.min=3", "marks.max=fit"
    ended = forecast(cli, *words, model="poisson")
    assert ended.status == 0
    assert "Sum" not in ended.out
    assert "marks.max" in ended.out
    assert "marks.max" not in ended.err


def test_lower_bounds_are_marked_and_only_they(cli):
    write_events()
    forecast(cli, "--out", "free")
    (median,) = quantiles(hk.load("free").N_T, 0.5)
    ended = forecast(cli, f"max_events={median + 3}", "--out", "run")
    _, shown_median, interval = row(ended.out, "10 ")
    assert shown_median.isdecimal()
    assert re.fullmatch(rf"\d+ to >= {median + 3}", interval)
    assert "only a lower bound" in ended.out
    assert f"were stopped at {median + 3} events" in ended.out
    assert "max_events is for simulate" not in ended.err


def test_a_rejection_and_a_far_horizon_stand_under_the_figures(cli):
    write("events.csv", time=simulated(kernel=exponential(0.8, 10), T=60).event_times)
    ended = forecast(cli, "--out", "run", model="poisson", ahead=300)
    after_table = ended.out.split("\n300 ")[1]
    summary = json.loads(Path("run/run.json").read_text())["summary"]
    pairs = zip(summary["warnings"], summary["warning_kinds"], strict=True)
    rejection, horizon = [text for text, label in pairs if label["kind"] == "forecast"]
    assert "does not fit" in rejection
    assert "as long as the record" in horizon
    assert rejection in after_table
    assert horizon in after_table
    assert rejection not in ended.err
    assert rejection in forecast(cli, "--json", model="poisson").err


def test_warnings_about_standard_errors_are_left_out(cli):
    write("events.csv", time=np.arange(1, 60) + np.random.default_rng(3).uniform(0, 0.5, 59))
    assert "without a standard error" in cli("fit", "exponential", "events.csv").err
    ended = forecast(cli)
    assert ended.status == 0
    assert "without a standard error" not in ended.out + ended.err


def test_opening_hours_keep_the_earlier_days_for_the_picture(cli):
    random = np.random.default_rng(4)
    sizes = 40, 55, 47
    days = np.datetime64("2024-01-08T10:00") + np.repeat(np.arange(3), sizes).astype("m8[D]")
    moments = days + random.integers(1, 3_600_000, sum(sizes)).astype("m8[ms]")
    write("events.csv", time=np.sort(moments).astype(str))
    for binning in (), ("--bin", 1):
        words = "--hours", "10:00-11:00", "--unit", "minute", *binning, "--json"
        report = forecast(cli, *words, model="poisson", ahead=60).json
        counts = np.array(report["forecast"]["earlier_records"])
        assert counts[:, 0, 0].tolist() == [0, 0, 0]
        assert counts[:, -1, 0].tolist() == list(sizes)


def test_only_an_override_keeps_N_from_being_saved(cli):
    write_events()
    Path("mine.yaml").write_text("kernel: 0\ng0: fit\nsave: [events]\n")
    assert forecast(cli, "--out", "both", model="mine.yaml").status == 0
    assert hk.load("both").config["save"] == ["N_T", "N", "events"]
    ended = forecast(cli, "save=[N_T]", "format=csv", "--out", "totals", model="mine.yaml")
    paths = hk.load("totals")
    assert paths.N is None
    assert row(ended.out, "10 ")[1] == str(*quantiles(paths.N_T, 0.5))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "--ahead is missing"),
        (["--ahead", "30d"], "--ahead must be a number above 0"),
        (["--ahead", "0"], "--ahead must be a number above 0"),
        (["--ahead", "inf"], "--ahead must be a number above 0"),
        (["--ahead", "1", "paths=0"], "override paths=0"),
        (["--ahead", "1", "quantiles=[95]"], "between 0 and 1"),
        (["--ahead", "1", "steps=[1,2]"], "is swept"),
        (["--ahead", "1", "draws={g0: [1]}"], "from the posterior"),
        (["--ahead", "1", "--threads", "0"], "threads"),
        (["--ahead", "1", "--out", "events.csv"], "is a file"),
        (["--ahead", "1", "--out", ".", "--force"], "not even --force"),
    ],
)
def test_bad_input_is_refused_before_the_fit(cli, monkeypatch, words, cause):
    write("events.csv", time=[1, 2, 3])
    monkeypatch.delattr(ModelSelection, "fit")
    ended = cli("forecast", "events.csv", *words)
    assert ended.status == 2
    assert cause in ended.err
    assert [file.name for file in Path().iterdir()] == ["events.csv"]


def test_force_replaces_every_file_and_keeps_those_of_the_user(cli, monkeypatch):
    write_events()
    forecast(cli, "--out", "run", model="poisson")
    first = contents("run")
    with monkeypatch.context() as patch:
        patch.delattr(ModelSelection, "fit")
        assert "Add --force" in forecast(cli, "--out", "run").err

    assert forecast(cli, "--out", "run", "--force").status == 0
    second = contents("run")
    assert second.keys() == first.keys()
    assert all(second[name] != first[name] for name in first)

    edited = second["plot.png"] + b"annotated"
    Path("run/plot.png").write_bytes(edited)
    assert forecast(cli, "--out", "run", "--force", model="poisson").status == 0
    assert Path("run/plot-kept-1.png").read_bytes() == edited


def test_a_failure_leaves_the_folder_as_it_was(cli, monkeypatch):
    def fill_the_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_events()
    forecast(cli, "--out", "run", model="poisson")
    before = contents("run")
    monkeypatch.setattr("hawkesctl.plots.forecast_report.forecast_figure", fill_the_disk)
    for folder in "run", "new":
        ended = forecast(cli, "--out", folder, "--force", model="poisson", ahead=5)
        assert ended.status == 1
        assert "as they were" in ended.err
    assert contents("run") == before
    assert not Path("new").exists()
