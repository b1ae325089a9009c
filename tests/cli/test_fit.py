import csv
import json
from pathlib import Path

import numpy as np
import pytest

from tests.inference.plain import IMPACT, POWER_LAW, QUAKES, exponential, simulated


def write(name, **columns):
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    Path(name).write_text("\n".join(";".join(map(str, row)) for row in [columns, *rows]))


def test_the_usual_kernels_are_ranked(cli):
    write("events.csv", time=simulated(kernel=POWER_LAW, T=1000).event_times)
    report = cli("fit", "events.csv", "--json").json
    names, scores = zip(*((one["name"], one["aic"]) for one in report["candidates"]), strict=True)
    assert (names[0], names[-1]) == ("power-law", "poisson")
    assert list(scores) == sorted(scores)
    assert report["aic"] == scores[0]
    assert report["converged"]
    assert not report["check"]["rejected"]
    assert report["parameters"]["kernel.p"]["low"] < 1.5 < report["parameters"]["kernel.p"]["high"]


def test_what_fit_writes_runs_as_it_is(cli):
    marks = QUAKES | {"b": 1, "impact": IMPACT | {"alpha": 1}}
    kernel = POWER_LAW | {"branching_ratio": [[0.2, 0.1], [0.1, 0.2]]}
    run = simulated(kernel=kernel, g0=[1, 0.5], marks=marks)
    zones = np.array(["north", "south"])[run.event_types]
    write("quakes.csv", time=run.event_times, zone=zones, mag=run.event_marks)
    reading = "quakes.csv", "--type-column", "zone", "--mark-column", "mag", "--origin", 20
    ended = cli("fit", "etas", *reading, "marks.min=3.2", "--out", "fit")
    assert ended.status == 0
    assert "marks.impact.alpha" in ended.out
    assert "south" in ended.out
    assert "caps the forecast" in ended.err
    assert "take the estimates as exact" in ended.err
    assert all(
        Path("fit", name).stat().st_size for name in ("fit.png", "check.png", "intensity.png")
    )
    report = json.loads(Path("fit/fit.json").read_text())
    checked = cli("check", "fit/model.yaml", *reading, "--json", "--out", "check").json
    assert checked["log_likelihood"] == pytest.approx(report["log_likelihood"], abs=1e-6)
    assert [one["name"] for one in checked["types"]] == ["north", "south"]
    with Path("check/check.csv").open() as file:
        for row in csv.DictReader(file):
            event = int(row["row"]) - 2
            assert (row["type"], float(row["mark"])) == (zones[event], run.event_marks[event])
    assert cli("simulate", "fit/forecast.yaml", "T=1", "paths=50").status == 0
    assert "--force" in cli("fit", "etas", *reading, "--out", "fit").err


def test_records_are_read_for_fit_and_check(cli):
    run = simulated(40, kernel=exponential(0.5, 3), T=10)
    write("days.csv", day=np.repeat(np.arange(40), run.N_T), time=run.event_times)
    reading = "days.csv", "--column", "time", "--record-column", "day", "--delimiter", ";", "--json"
    Path("mine.yaml").write_text("kernel: {type: exponential, b: 3}\ng0: fit\nT: 10\n")
    report = cli("fit", "mine.yaml", *reading).json
    truth = cli("check", "mine.yaml", *reading, "g0=1", "kernel.c=1.5").json
    assert 0 < report["log_likelihood"] - truth["log_likelihood"] < 10
    assert any("40 records" in note for note in truth["notes"])


def test_an_override_sets_one_entry_of_a_free_matrix(cli):
    run = simulated(kernel=exponential([[0.3, 0], [0.2, 0.3]], 3), g0=[1, 0.5])
    write("events.csv", time=run.event_times, side=run.event_types)
    Path("mine.yaml").write_text("kernel: {type: exponential, branching_ratio: fit}\n")
    for name in "mine.yaml", "exponential":
        words = name, "events.csv", "--type-column", "side", "kernel.c.0.1=0", "g0.1=0.5", "--json"
        report = cli("fit", *words).json
        assert report["estimated"] == 5
        assert not {"g0.1", "kernel.c.0.1"} & report["parameters"].keys()


def test_an_override_sets_a_key_of_a_type_that_is_only_named(cli):
    times = simulated(kernel=exponential(0.5, 3)).event_times
    write("events.csv", time=times, size=1 + times % 1)
    Path("mine.yaml").write_text("kernel: exponential\nmarks: pareto\n")
    overrides = "kernel.b=3", "g0=sinusoid", "g0.period=24", "marks.min=1"
    report = cli("fit", "mine.yaml", "events.csv", "--mark-column", "size", *overrides, "--json")
    keys = report.json["parameters"].keys()
    assert {"g0.phase", "marks.shape"} <= keys
    assert not {"kernel.b", "g0.period", "marks.min"} & keys


def test_configs_that_explain_different_events_cannot_be_ranked(cli):
    write("events.csv", time=simulated(kernel=exponential(0.5, 3)).event_times)
    Path("short.yaml").write_text("kernel: exponential\nT: 100\n")
    assert "ranking means nothing" in cli("fit", "short.yaml", "poisson", "events.csv").err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["mine.yaml"], "takes an event file"),
        (["mine.yaml", "events.csv"], "mine.yaml, line 2: kernel.p: must be above 0"),
        (["powerlaws", "events.csv"], "type serves too"),
        (["etas", "events.csv"], "--mark-column"),
        (["omori", "events.csv"], "nothing to estimate"),
        (["events.csv", "g0.1=2"], "--type-column"),
        (["events.csv", "g0=-1"], "override g0=-1"),
    ],
)
def test_bad_input_gets_its_place_and_cure(cli, words, message):
    write("events.csv", time=np.arange(1.0, 30))
    Path("mine.yaml").write_text("g0: fit\nkernel: {type: power-law, p: -1}\n")
    ended = cli("fit", *words)
    assert ended.status == 2
    assert message in " ".join(ended.err.split())
