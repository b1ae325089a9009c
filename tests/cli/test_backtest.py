"""`hawkesctl backtest`: its screen, its JSON and its files."""

import csv
import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.plots.backtest import backtest_figure

START = datetime(2024, 1, 1)
OPTIONS = ("events.csv", "--unit", "day", "--ahead", 5, "--cuts", 3, "paths=200", "T=60", "seed=2")


@pytest.fixture
def events(cli):
    days = np.append(0, np.sort(np.random.default_rng(1).uniform(0, 60, 150)))
    rows = [f"{START + timedelta(seconds=round(86_400 * day))}\n" for day in days]
    Path("events.csv").write_text("time\n" + "".join(rows))
    return hk.read_events("events.csv", unit="day")


def test_the_command_gives_what_python_gives(cli, events):
    report = cli("backtest", "poisson", "exponential", *OPTIONS, "--json", "--out", "out").json
    result = hk.backtest(
        events, 5, cuts=3, configs=["poisson", "exponential"], paths=200, T=60, seed=2
    )
    assert report == json.loads(json.dumps(result.as_json()))
    assert report == json.loads(Path("out/backtest.json").read_text())
    assert [cut["cut"] for cut in report["cuts"]] == [30, 42.5, 55]
    assert report["cuts"][1]["date"] == "2024-02-12T12:00:00"

    rows = list(csv.DictReader(Path("out/backtest.csv").read_text().splitlines()))
    assert [int(row["actual"]) for row in rows] == [cut.actual for cut in result.cuts]
    assert [int(row["q95"]) for row in rows] == [cut.quantiles["0.95"] for cut in result.cuts]
    assert Path("out/backtest.png").read_bytes().startswith(b"\x89PNG")

    of_cuts, of_ranks = backtest_figure(result).axes
    drawn = sorted(tuple(point) for line in of_cuts.lines for point in line.get_xydata())
    assert drawn == [(cut.cut, cut.actual) for cut in result.cuts]
    assert list(of_ranks.lines[-1].get_ydata()) == sorted(cut.rank for cut in result.cuts)


def test_the_screen_marks_bounds(cli, events):
    shown = cli("backtest", "poisson", *OPTIONS, "max_events=14")
    assert shown.status == 0, shown.err
    for words in ("2024-02-12 12:00", "to 14+", "5 days", "off by at least", "too few cuts"):
        assert words in shown.out
    assert shown.err.count("Warning: max_events stopped") == 1


def test_earlier_output_needs_force(cli, events):
    words = "backtest", "poisson", *OPTIONS, "--out", "out"
    assert [cli(*words).status, cli(*words).status, cli(*words, "--force").status] == [0, 2, 0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("events.csv",), "--ahead"),
        (("mine.yaml", "--ahead", 5), "backtest takes an event file"),
        (("a.yaml", "b.yaml", "events.csv", "--unit", "day", "--ahead", 5), "T: differs"),
    ],
)
def test_refusals(cli, events, words, message):
    Path("a.yaml").write_text("T: 50\n")
    Path("b.yaml").write_text("T: 60\n")
    refused = cli("backtest", *words)
    assert refused.status == 2
    assert message in refused.err
