"""Opening hours, counts and the clock, from a file to a fit and its forecast."""

import csv
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from hawkesctl.config.load import load_config
from tests.inference.plain import exponential, simulated, simulated_counts

MONDAY = np.datetime64("2024-01-01T00:00:00", "ms")


def write_times(name, seconds):
    dates = MONDAY + np.round(1000 * np.asarray(seconds)).astype(int)
    Path(name).write_text("time\n" + "\n".join(dates.astype(str)))


def model_in(file):
    return load_config(file, ()).runs[0].model


def test_office_hours_are_no_clustering_and_the_forecast_is_of_the_next_day(cli):
    rng = np.random.default_rng(1)
    days = [0, 1, 2, 3, 4, 7, 8, 9, 10, 11]
    seconds = [86_400 * day + 3600 * np.sort(rng.uniform(9, 17, rng.poisson(300))) for day in days]
    write_times("office.csv", np.concatenate(seconds))
    reading = "office.csv", "--unit", "hour", "--hours", "09:00-17:00"
    report = cli("fit", "exponential", "kernel.b=10", *reading, "--json", "--out", "fit").json
    assert report["T"] == 8
    assert report["branching_ratio"] < 0.2
    forecast = model_in("fit/forecast.yaml")
    assert not forecast.history
    assert forecast.clock.origin == datetime(2024, 1, 15, 9)


def test_a_file_of_counts_is_fitted_checked_and_forecast(cli):
    counts = simulated_counts(400, kernel=exponential(0.6, 0.5), g0=3)
    dates = MONDAY.astype("datetime64[D]") + np.arange(400)
    rows = [f"{date},{count}" for date, count in zip(dates, counts, strict=True)]
    Path("cases.csv").write_text("\n".join(["date,cases", *rows]))
    reading = "cases.csv", "--count-column", "cases"

    report = cli("fit", "exponential", *reading, "--unit", "day", "--json", "--out", "fit").json
    assert report["events"] == counts.sum()
    assert report["bin"] == 1

    checked = cli("check", "fit/model.yaml", *reading, "--json", "--out", "check").json
    assert checked["log_likelihood"] == pytest.approx(report["log_likelihood"], abs=1e-6)
    with open("check/check.csv") as table:
        assert [int(row["count"]) for row in csv.DictReader(table)] == counts.tolist()

    assert (
        cli("simulate", "fit/forecast.yaml", "T=3", "steps=3", "save=[N]", "--out", "run").status
        == 0
    )
    with open("run/by-step.csv") as table:
        assert next(csv.DictReader(table))["date"] == str(dates[-1] + 1)


def test_check_keeps_the_clock_of_a_forecast(cli):
    hours = simulated(kernel=exponential(0.4, 2), T=96).event_times
    write_times("january.csv", 3600 * hours)
    write_times("february.csv", 3600 * (31 * 24 + hours))
    fitting = "exponential", "january.csv", "--unit", "hour", "--origin", "2024-01-01", "T=96"
    assert cli("fit", *fitting, "--out", "fit").status == 0

    report = cli("check", "fit/forecast.yaml", "february.csv", "T=744", "--json").json
    assert report["events"] == len(hours)
    assert report["rejected"]  # as nothing happened for the rest of January

    refused = cli("check", "fit/forecast.yaml", "february.csv", "--unit", "day")
    assert refused.status != 0
    assert "--unit hour" in refused.err


def test_counts_and_times_are_not_ranked_together(cli):
    rng = np.random.default_rng(1)
    dates = MONDAY.astype("datetime64[D]") + rng.integers(0, 200, 300)
    rows = [f"{date},{3 + rng.exponential(0.4):.2f}" for date in dates]
    Path("quakes.csv").write_text("\n".join(["date,mag", *rows]))
    ended = cli("fit", "etas", "poisson", "quakes.csv", "--unit", "day", "--mark-column", "mag")
    assert ended.status != 0
    assert "cannot be ranked together" in ended.err
