"""`hawkesctl reproduce`: the paper's figures at a small size, and a user's copies of them."""

import csv
import json
from pathlib import Path

import pytest

from hawkesctl.engine.workers import open_workers
from hawkesctl.paper import convergence, timing
from hawkesctl.paper.figure_file import load_figure
from hawkesctl.paper.runner import FigureRunner, run_settings
from tests.reference import MOST_STANDARD_ERRORS, ONE_TYPE_CASES

# Overrides that make a figure take a moment.
SMALL_SPEC = ("figure.steps=[20,80]", "figure.timed_paths=400")
SMALL_FIGURE = ("paths=2e4", *SMALL_SPEC)


def read_rows(file):
    return list(csv.DictReader(Path(file).read_text().splitlines()))


def reference_bias(model_name, row):
    """Returns the reference values' bias for the method, steps and quantity of a figure's row."""
    case = ONE_TYPE_CASES[model_name]
    schemes = {(scheme["method"], scheme["steps"]): scheme for scheme in case["schemes"]}
    scheme = schemes[row["method"], int(row["steps"])]
    transform = f"laplace_{row['quantity']}"
    return abs(scheme[transform] - case["exact"][transform])


def test_the_list_has_eleven_figures(cli):
    figures = cli("reproduce", "--json").json["figures"]
    assert list(figures) == [f"fig-{number}" for number in range(1, 12)]


def test_convergence_points_agree_with_the_reference_biases(cli, monkeypatch):
    runs = []
    timed_run = FigureRunner.timed_run

    def note_and_run(runner, figure, settings):
        runs.append((settings.method, settings.steps, settings.paths))
        return timed_run(runner, figure, settings)

    monkeypatch.setattr(FigureRunner, "timed_run", note_and_run)
    assert cli("reproduce", "fig-10", "fig-11", *SMALL_FIGURE, "--out", "figs").status == 0
    assert runs.count(("ivi", 20, 20_000)) == 1  # the two figures share it

    rows = read_rows("figs/fig-10.csv")
    assert len(rows) == 8  # two methods, two grids and two transforms
    for row in rows:
        bias = float(row["bias"])
        assert bias == pytest.approx(reference_bias("paper-exponential", row), rel=1e-3)
        assert abs(float(row["error"]) - bias) < MOST_STANDARD_ERRORS * float(row["standard_error"])

    timed_methods = {row["method"] for row in read_rows("figs/fig-11.csv")}
    assert timed_methods == {"ivi", "resolvent", "dassios-zhao", "ogata"}
    without_force = cli("reproduce", "fig-10", *SMALL_FIGURE, "--out", "figs")
    assert without_force.status == 2


@pytest.mark.parametrize("name", ["fig-1", "fig-3", "fig-5", "fig-6"])
def test_a_copy_runs_with_another_kernel_and_method(cli, name):
    cli("init", name)
    kernel = "kernel={type: power-law, c: 0.2, delta: 0.5, p: 1.3}"
    result = cli("reproduce", f"{name}.yaml", kernel, *SMALL_SPEC, "--quick", "--with", "matched")
    assert result.status == 0

    stem = Path("results/figures", name)
    manifest = json.loads(stem.with_suffix(".json").read_text())
    assert manifest["quick"]
    assert manifest["config"]["kernel"]["type"] == "power-law"
    assert manifest["config"]["figure"]["title"].endswith(", power-law kernel")
    assert stem.with_suffix(".pdf").read_bytes().startswith(b"%PDF")

    rows = read_rows(stem.with_suffix(".csv"))
    assert "matched" in {row["method"] for row in rows}
    if name == "fig-3":  # a quick timing is of fewer paths
        assert {row["scaled"] for row in rows} == {"True"}


@pytest.mark.parametrize(
    ("name", "override", "title"),
    [
        ("fig-8", "g0=1", "Convergence of iVi and Resolvent iVi, fractional kernel"),
        ("fig-8", "figure.methods=[matched]", "Convergence of matched, fractional kernel"),
        ("fig-4", "figure.quantity=Lambda", "Law of the integrated intensity at T, gamma kernel"),
        ("fig-1", "kernel=0", "Sample paths, no kernel"),
        ("fig-1", "figure.title=Mine", "Mine"),
    ],
)
def test_a_title_follows_the_config(name, override, title):
    assert load_figure(name, [override]).spec.title == title


def test_automatic_steps_are_one_cell_each():
    figure = load_figure("fig-4", ["steps=auto"])
    assert run_settings(figure, "ivi").substeps == 1


@pytest.mark.parametrize(("kind", "error_limit"), [(convergence, "ymin"), (timing, "xmin")])
def test_a_tiny_bias_stays_on_the_axes(kind, error_limit):
    overrides = [
        "paths=2000",
        "figure.steps=[20,400]",
        "figure.timed_paths=50",
        "figure.methods=[matched]",
    ]
    figure = load_figure("fig-10", overrides)
    with open_workers(1) as pool:
        measurements = kind.measure(figure, FigureRunner(pool))
    picture = kind.draw(figure, measurements)
    for axes, quantity in zip(picture.axes, ("N", "Lambda"), strict=True):
        least_bias = min(row["bias"] for row in measurements.rows if row["quantity"] == quantity)
        assert least_bias < 1e-7
        assert getattr(axes.viewLim, error_limit) < least_bias


def test_coarse_grids_are_warned_of_once(cli):
    result = cli("reproduce", "fig-10", *SMALL_FIGURE)
    assert result.err.count("The bias shows") == 1
    assert "ivi at 20 steps" in result.err


def test_a_mistake_in_the_figure_key_gives_its_line(cli):
    Path("f.yaml").write_text(
        "kernel: 0\ng0: 1\nT: 1\nfigure:\n  kind: timming\n  methods: [ivi]\n"
    )
    result = cli("reproduce", "f.yaml")
    assert result.status == 2
    assert "line 5" in result.err
    assert "Did you mean timing" in result.err


def test_a_cap_that_acts_is_reported_by_each_figure_that_shares_the_run(cli):
    words = ("fig-10", "fig-11", "g0=0.5", "T=5", "figure.methods=[resolvent]", *SMALL_FIGURE)
    for manifest in cli("reproduce", *words, "--json").json["figures"].values():
        assert any("cap at zero" in warning for warning in manifest["warnings"])
