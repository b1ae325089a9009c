"""Each command, run as a user would run it."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.config.bundled import bundled_names
from tests.reference import ONE_TYPE_CASES


def is_picture(path):
    return Path(path).read_bytes().startswith(b"\x89PNG")


def test_version_and_help(cli):
    assert cli("--version").out == f"hawkesctl {hk.__version__}\n"
    for command in (), ("simulate",), ("theory",), ("check",), ("reproduce",), ("plot",), ("init",):
        assert "Examples:" in cli(*command, "--help").out


def test_help_imports_nothing_heavy():
    script = "import sys, hawkesctl.cli.main; print({'numpy', 'numba', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_no_config_runs_the_example_and_says_so(cli):
    ended = cli("simulate")
    assert "bundled example" in ended.err
    assert "Warning" not in ended.err
    for text in "Branching ratio  0.8", "65.4134", "656.86", "sampling noise", "results/example":
        assert text in ended.out


@pytest.mark.parametrize("name", sorted(set(bundled_names()) - {"etas"}))  # it needs fitting
def test_bundled_configs_run_and_plot(cli, name):
    assert cli("simulate", name, "paths=500", "--out", "run", "--plot").status == 0
    assert is_picture("run/plot.png")


@pytest.mark.parametrize("keys", [("g0=0",), ("kernel=0", "paths=1"), ("history=[-1e3]",)])
def test_degenerate_runs_plot(cli, keys):
    cli("simulate", *keys, "paths=1", "save=[Lambda_T,intensity,events]", "--out", "run")
    assert cli("plot", "run").status == 0
    assert is_picture("run/plot.png")


def test_init_writes_a_config_that_runs_and_overwrites_nothing(cli):
    assert cli("init").status == 0
    assert cli("simulate", "hawkes.yaml", "paths=10").status == 0
    assert cli("init").status == 2
    cli("init", "omori")
    assert "power-law" in Path("omori.yaml").read_text()


def test_a_visible_bias_warns_and_names_the_cure(cli):
    ended = cli("simulate", "paper-exponential", "method=ivi", "steps=80", "--json")
    assert ended.json["summary"]["bias"]["kolmogorov"] == pytest.approx(0.043, rel=0.05)
    assert "The bias shows" in ended.err
    assert "method: matched" in ended.err


def test_the_summary_shows_substeps_and_the_worst_array(cli):
    keys = ("kernel.c=6.8", "kernel.b=8", "g0=1", "T=36", "steps=36", "save=[N]", "paths=500")
    printed = cli("simulate", *keys, "method=matched", "substeps=2", "--out", "run").out
    bias = hk.load("run").bias
    assert "36 steps of 2 substeps" in printed
    assert bias["worst"] > 10 * bias["kolmogorov"]
    assert f"{bias['worst']:.2g} at worst, in Kolmogorov distance for N:" in printed


def test_a_sweep_warns_of_its_grids_once(cli):
    ended = cli("simulate", "paper-exponential", "method=ivi", "steps=10", "substeps=[2,1,3]")
    assert ended.err.count("The bias shows") == 1
    assert "most of all 2-substeps=1:" in ended.err
    assert "bias (distance)" in ended.out


def test_ogata_on_a_singular_kernel_is_labelled_approximate(cli):
    ended = cli("simulate", "paper-fractional", "method=ogata", "paths=20")
    assert "ogata (approximate)" in ended.out
    assert "loses" in ended.out
    assert "Warning" not in ended.err


def test_a_methods_refusal_gives_its_line(cli):
    Path("m.yaml").write_text("kernel: 2\ng0: 1\nT: 1\nsteps: 2\nmethod: ivi\n")
    ended = cli("simulate", "m.yaml", "--json")
    assert (ended.status, ended.out) == (2, "")
    assert "m.yaml, line 4: steps: 2 is too few for ivi" in ended.err
    assert "Use steps: 3" in ended.err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("simulate", "example", "kernel.c=30", "kernel.b=1", "T=100"), "astronomical"),
        (("simulate", "example", "paths", "10"), "not an override"),
        (("simulate", "--resume"), "no unfinished run"),
        (("simulate", "--threads", "0"), "threads"),
        (
            ("theory", "sweep", "steps=[1,10]", "kernel=2"),
            "This is the run with method=ivi,steps=1.",
        ),
        (("plot", "nowhere"), "not a folder"),
        (("check", "example"), "a config and an event file"),
        (("reproduce", "fig-12"), "neither a figure nor a file"),
        (("reproduce", "fig-2", "--with", "dassios-zhao"), "only an exponential"),
    ],
)
def test_mistakes_exit_with_2_and_leave_nothing(cli, words, message):
    ended = cli(*words)
    assert ended.status == 2
    assert message in ended.err
    assert not list(Path().iterdir())


def test_theory(cli):
    exact = ONE_TYPE_CASES["paper-gamma"]["exact"]
    scheme = ONE_TYPE_CASES["paper-gamma"]["schemes"][4]  # ivi on 20 steps
    words = ("theory", "paper-gamma", "method=ivi", "steps=20", "--w", exact["w"])
    result = cli(*words, "--json", "--out", "law").json
    assert result["laplace_N"] == pytest.approx(exact["laplace_N"])
    assert result["quantiles"]["0.5"] == 7
    assert result["scheme"]["laplace_Lambda"] == pytest.approx(scheme["laplace_Lambda"])
    n, pmf, cdf = np.loadtxt("law/law.csv", delimiter=",", skiprows=1).T
    assert n[7] == pytest.approx(7)
    assert pmf[:8].sum() == pytest.approx(exact["cdf"]["7"])
    assert cdf[7] == pytest.approx(exact["cdf"]["7"])
    assert is_picture("law/law.png")
    assert cli(*words, "--out", "law").status == 2
    assert "7.37231993" in cli(*words).out
    assert "scheme" not in cli("theory", "paper-gamma", "--json").json


def test_check_of_a_file_of_dates(cli):
    Path("e.csv").write_text("place;when\nb;2020-01-02 12:00\na;2020-01-01 06:00\nc;2020-03-01\n")
    words = ("check", "example", "e.csv", "--unit", "day", "--origin", "2020-01-01")
    ended = cli(*words, "--json", "--out", "fit")
    expected = hk.check(hk.Model(kernel=hk.Exponential(c=4, b=5), g0=10, T=2), [0.25, 1.5])
    assert ended.json["log_likelihood"] == expected.log_likelihood
    assert "left out: 1" in ended.err
    rows = list(csv.DictReader(Path("fit/check.csv").read_text().splitlines()))
    assert [(row["row"], float(row["intensity"])) for row in rows] == [
        ("3", 10),
        ("2", expected.intensity[1]),
    ]
    assert is_picture("fit/check.png")
    assert is_picture("fit/intensity.png")
    assert "Verdict" in cli(*words).out


def test_check_of_a_runs_own_events(cli):
    cli("simulate", "omori", "paths=50", "seed=1", "save=[events]", "--out", "run")
    result = cli("check", "run", "--json", "--out", "fit").json
    assert result["events"] == hk.load("run").N_T.sum()
    assert result["ks_pvalue"] > 1e-5
    assert cli("check", "run", "kernel.c=0.1", "--json").json["rejected"]
    cli("simulate", "paths=5", "--out", "totals")
    assert "saved no events" in cli("check", "totals").err


def test_exact_values_that_are_only_rough_are_flagged(cli, monkeypatch):
    monkeypatch.setattr("hawkesctl.theory.mesh._MOST_PANELS", 12)
    kernel = "kernel={type: sinusoid, mean: 0.1, amplitude: 0.1, period: 0.8}"
    assert "too many sharp features" in cli("simulate", kernel, "T=20", "paths=1").err
    coarse = cli("simulate", kernel, "T=20", "paths=100", "method=explicit", "steps=2").err
    assert "too many sharp features" in coarse
    assert "The bias shows" in coarse


def test_a_dollar_in_a_name_is_not_mathematics(cli):
    assert cli("simulate", "paths=9", "--out", "a$_$b", "--plot").status == 0


@pytest.mark.parametrize(
    ("file_inside", "cure"),
    [("unfinished/N_T", "--resume --out run"), ("sweep.json", "one of its runs")],
)
def test_a_folder_that_cannot_serve_as_a_config_says_why(cli, file_inside, cure):
    Path("run", file_inside).parent.mkdir(parents=True)
    Path("run", file_inside).touch()
    assert cure in cli("simulate", "run").err
