"""A user's scripts for version 0.2.0: the flags, config keys, JSON keys and CSV columns.

Later releases may add keys, files, notes and final columns. The file passes against 0.2.0 itself,
so a failure is mended in the product and never here.
"""

import hashlib
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from pytest import approx
from scipy import stats

import hawkesctl as hk
from tests.released.support import (
    BIAS_KEYS,
    BUY_RATE,
    BUYS,
    CHECK_KEYS,
    COVARIANCE,
    ESTIMATE_KEYS,
    FIT_KEYS,
    GAP_TEST_KEYS,
    MARK_SUM_MEAN,
    MARK_SUM_VARIANCE,
    MARKS,
    PAIR,
    SAMPLES_0_2,
    SCHEME_KEYS,
    SELLS,
    STATIONARY_SELLS,
    assert_columns,
    assert_has,
    is_png,
    read_json,
    read_numbers,
    read_rows,
)

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

READING_FLAGS = """--column --unit --input-unit --origin --type-column --mark-column --record-column
    --delimiter --jitter"""
FLAGS = {
    "simulate": "--out --threads --plot --json --force --resume --scheduler",
    "theory": "--w --out --json --force",
    "check": f"{READING_FLAGS} --out --json --force",
    "fit": f"{READING_FLAGS} --out --json --force",
    "reproduce": "--out --quick --with --threads --json --force",
    "plot": "--help",
    "init": "--help",
}
MOMENT_KEYS = "mean mean_se exact_mean variance variance_se exact_variance"
BY_STEP_COLUMNS = "count_mean,count_q50,count_q99.5,N_mean,N_q50,N_q99.5"
SETTINGS = {"steps": 4, "paths": 50, "seed": 1, "quantiles": [0.5, 0.995]}

# Two records of three events. With READING, the times are 0.25, 0.5, 1.5 and 0.1, 1, 1.75.
TRADES_CSV = """ms;side;size;session
5250;buy;1.375;a
5500;sell;2.125;a
6500;buy;0.625;a
5100;sell;0.875;b
6000;buy;3.125;b
6750;buy;1.625;b
"""
TRADE_TIMES = [0.25, 0.5, 1.5, 0.1, 1, 1.75]
READING = """--column ms --unit second --input-unit ms --origin 5000 --type-column side
    --mark-column size --record-column session --delimiter semicolon"""


@pytest.fixture(autouse=True)
def inputs(cli):
    """Writes configs and event files into the folder in which the commands run."""
    Path("pair.yaml").write_text(yaml.safe_dump(PAIR | SETTINGS))
    Path("marked.yaml").write_text(yaml.safe_dump(PAIR | SETTINGS | {"marks": MARKS}))
    Path("trades.csv").write_text(TRADES_CSV)
    shutil.copy(SAMPLES_0_2 / "events.csv", "events.csv")


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_offered(cli, command):
    assert command in cli("--help").out
    assert_has(cli(command, "--help").out.split(), FLAGS[command])


def test_new_bundled_configs(cli):
    for name in "aftershocks", "order-book", "claims":
        assert cli("simulate", name, "paths=2", "T=0.1", "--out", name + "-run").status == 0
        assert len(hk.load(name + "-run").N_T) == 2
    for name in "aftershocks", "order-book", "claims", "etas":
        assert cli("init", name).status == 0
        assert_has(yaml.safe_load(Path(f"{name}.yaml").read_text()), "kernel g0")
    assert cli("simulate", "etas", "T=1").status == 2


class TestSimulate:
    def test_the_manifest_of_a_run_with_types_and_marks(self, cli):
        manifest = cli("simulate", "marked.yaml", "--out", "run", "--json").json
        assert manifest == read_json("run/run.json")
        assert_has(manifest["config"], "types marks substeps quantiles")
        assert_has(manifest["files"], "config.yaml paths.npz summary.csv")
        for name, entry in manifest["files"].items():
            content = Path("run", name).read_bytes()
            assert entry["bytes"] == len(content)
            assert entry["sha256"] == hashlib.sha256(content).hexdigest()

        paths = hk.load("run")
        summary = manifest["summary"]
        assert summary["mean"] == approx(paths.N_T.sum(axis=1).mean())
        assert summary["exact_mean"] == approx(BUYS + SELLS)
        assert summary["branching_matrix"] == PAIR["kernel"]["branching_ratio"]
        assert summary["covariance"] == approx(np.cov(paths.N_T.T))
        assert summary["exact_covariance"] == approx(COVARIANCE)
        assert list(summary["quantiles"]) == ["0.5", "0.995"]
        assert_has(summary["S_T"], f"{MOMENT_KEYS} quantiles")
        assert summary["S_T"]["exact_mean"] == approx(MARK_SUM_MEAN)
        assert summary["S_T"]["exact_variance"] == approx(MARK_SUM_VARIANCE)

        buys, sells = summary["types"]
        assert_has(sells, f"name {MOMENT_KEYS} quantiles exact_quantiles S_T")
        assert_has(sells["S_T"], "mean mean_se variance variance_se quantiles")
        assert (sells["name"], sells["exact_mean"]) == ("sell", approx(SELLS))
        assert sells["S_T"]["mean"] == approx(paths.S_T[:, 1].mean())
        assert buys["exact_quantiles"]["0.995"] == stats.poisson(BUYS).ppf(0.995)

    def test_the_files_of_a_run_with_types_and_marks(self, cli):
        save = "save=[Lambda_T,N,Lambda,intensity,S,events,parents]"
        words = ("marked.yaml", save, "format=[npz,csv]", "--out", "run", "--plot")
        assert cli("simulate", *words).status == 0
        assert is_png("run/plot.png")
        with np.load("run/paths.npz") as arrays:
            assert_has(arrays.files, "S_T S event_types event_marks event_parents")
        assert_columns("run/totals.csv", "path,type,N_T,Lambda_T,S_T")
        assert_columns("run/grid.csv", "path,t,type,N,Lambda,intensity,S")
        assert_columns("run/events.csv", "path,time,type,mark,parent")
        assert_columns("run/by-step.csv", f"step,t,type,{BY_STEP_COLUMNS}")

        (summary,) = read_rows("run/summary.csv")
        assert_has(summary, "q50 q99.5 bias seconds substeps worst worst_array")
        for key in *MOMENT_KEYS.split(), "q50", "q99.5":
            assert f"S_T_{key}" in summary

        rows = read_rows("run/by-step.csv")
        counts = hk.load("run").N
        assert [row["type"] for row in rows] == ["total", "buy", "sell"] * 4
        assert (rows[-1]["step"], float(rows[-1]["t"])) == ("4", 2)
        assert float(rows[-1]["N_mean"]) == approx(counts[:, 4, 1].mean())
        assert float(rows[-1]["count_mean"]) == approx((counts[:, 4, 1] - counts[:, 3, 1]).mean())

    def test_the_bias_of_a_stationary_run_on_a_grid(self, cli):
        words = ("start=stationary", "method=matched", "substeps=3", "save=[N]", "--out", "run")
        manifest = cli("simulate", "pair.yaml", *words, "--json").json
        assert (manifest["config"]["start"], manifest["config"]["substeps"]) == ("stationary", 3)
        assert manifest["summary"]["exact_mean"] == approx(BUYS + STATIONARY_SELLS)
        assert_has(manifest["summary"]["bias"], f"{BIAS_KEYS} start")
        assert hk.load("run").bias == manifest["summary"]["bias"]

    def test_factors_are_counted(self, cli):
        words = ("paper-fractional", "paths=5", "factors=4", "tolerance=0.01", "--json")
        assert 1 <= cli("simulate", *words).json["summary"]["factors"] <= 4

    def test_infinite_moments_of_marks_are_named(self, cli):
        words = ("pair.yaml", "marks={type: pareto, shape: 1.5, min: 1}", "--json")
        sample = cli("simulate", *words).json["summary"]["S_T"]
        exact = cli("theory", *words).json["S_T"]
        assert (sample["infinite"], sample["exact_variance"]) == ("variance", None)
        assert (exact["infinite"], exact["variance"]) == ("variance", None)
        assert exact["mean"] == approx(3 * (BUYS + SELLS))

    def test_overrides_of_entries(self, cli):
        overrides = (
            "g0.1=5",
            "kernel.branching_ratio.0.1=0.1",
            "kernel.branching_ratio[1][1]=0.2",
            "marks.impact={type: power, alpha: 1}",
            "marks.impact.alpha=0.5",
        )
        config = cli("simulate", "marked.yaml", *overrides, "--json").json["config"]
        assert config["g0"] == [BUY_RATE, 5]
        assert config["kernel"]["branching_ratio"] == [[0, 0.1], [0.5, 0.2]]
        assert config["marks"]["impact"]["alpha"] == 0.5

    def test_a_sweep_of_substeps(self, cli):
        words = ("pair.yaml", "method=matched", "substeps=[1,2]", "--out", "sweep", "--json")
        runs = cli("simulate", *words).json["runs"]
        assert [run["swept"]["substeps"] for run in runs] == [1, 2]
        assert read_numbers("sweep/summary.csv", "substeps").tolist() == [1, 2]


class TestTheory:
    def test_types_and_marks(self, cli):
        law = cli("theory", "marked.yaml", "--out", "law", "--json").json
        assert law["covariance"] == approx(COVARIANCE)
        assert law["S_T"]["mean"] == approx(MARK_SUM_MEAN)
        assert law["S_T"]["variance"] == approx(MARK_SUM_VARIANCE)
        buys, sells = law["types"]
        assert (sells["name"], sells["mean"]) == ("sell", approx(SELLS))
        assert sells["variance"] == approx(COVARIANCE[1, 1])
        assert buys["quantiles"]["0.995"] == stats.poisson(BUYS).ppf(0.995)

        assert is_png("law/law.png")
        assert_columns("law/law.csv", "n,pmf,cdf,type")
        assert {row["type"] for row in read_rows("law/law.csv")} == {"total", "buy", "sell"}
        assert_columns("law/types.csv", "type,mean,variance,q50,q99.5")
        assert read_numbers("law/types.csv", "mean") == approx([BUYS, SELLS])
        assert_columns("law/by-step.csv", f"step,t,type,{BY_STEP_COLUMNS}")
        buy_rows = [row for row in read_rows("law/by-step.csv") if row["type"] == "buy"]
        assert [float(row["count_mean"]) for row in buy_rows] == approx([BUYS / 4] * 4)
        assert float(buy_rows[-1]["N_q99.5"]) == stats.poisson(BUYS).ppf(0.995)

    def test_the_exact_counts_by_step_go_beside_a_runs(self, cli):
        words = ("paper-exponential", "steps=2", "paths=5", "save=[N]", "quantiles=[0.5,0.995]")
        assert cli("simulate", *words, "--out", "run").status == 0
        assert cli("theory", "run", "--out", "run").status == 0
        assert_columns("run/by-step.csv", f"step,t,{BY_STEP_COLUMNS}")
        assert_columns("run/exact-by-step.csv", f"step,t,{BY_STEP_COLUMNS}")

    def test_a_sweep(self, cli):
        words = ("pair.yaml", "method=matched", "substeps=2", "sweep.T=[1,2]", "--out", "laws")
        runs = cli("theory", *words, "--json").json["runs"]
        assert [run["swept"] for run in runs] == [{"T": 1}, {"T": 2}]
        assert runs[1]["mean"] == approx(BUYS + SELLS)
        assert_has(runs[1]["scheme"], SCHEME_KEYS)
        assert is_png("laws/sweep.png")
        assert_columns("laws/sweep.csv", "T,mean,variance,laplace_N,laplace_Lambda,w,q50,q99.5")
        for key in SCHEME_KEYS.split():
            assert f"scheme_{key}" in read_rows("laws/sweep.csv")[0]


class TestCheck:
    def test_a_file_with_types_marks_and_records(self, cli):
        words = ("marked.yaml", "trades.csv", *READING.split(), "--out", "out", "--json")
        result = cli("check", *words).json
        assert_has(result, CHECK_KEYS)
        buys, sells = result["types"]
        assert_has(sells, f"name {GAP_TEST_KEYS}")
        assert (buys["name"], buys["events"], sells["events"]) == ("buy", 4, 2)
        assert buys["log_likelihood"] == approx(4 * math.log(BUY_RATE) - 2 * BUYS)

        columns = "time,intensity,transformed_time,gap,row,given,type,record,mark"
        assert_columns("out/check.csv", columns)
        assert read_numbers("out/check.csv", "time") == approx(TRADE_TIMES)
        first = read_rows("out/check.csv")[0]
        labels = [first[column] for column in ("row", "given", "type", "record", "mark")]
        assert labels == ["2", "5250", "buy", "a", "1.375"]

    def test_a_run_with_types_and_marks(self, cli):
        assert cli("simulate", "marked.yaml", "save=[events]", "--out", "run").status == 0
        result = cli("check", "run", "--out", "out", "--json").json
        assert result["events"] == hk.load("run").N_T.sum()
        assert_columns("out/check.csv", "time,intensity,transformed_time,gap,path,type,mark")


class TestFit:
    def test_the_usual_kernels_are_ranked(self, cli):
        report = cli("fit", "events.csv", "T=50", "--json").json
        assert_has(report, f"{FIT_KEYS} T candidates")
        assert_has(report["branching"], ESTIMATE_KEYS)
        assert_has(report["parameters"]["g0"], ESTIMATE_KEYS)
        assert_has(report["check"], CHECK_KEYS)

        candidates = {candidate["name"]: candidate for candidate in report["candidates"]}
        assert_has(candidates, "poisson exponential power-law gamma")
        assert_has(candidates["gamma"], "log_likelihood aic bic estimated events converged")
        scores = [candidate["aic"] for candidate in report["candidates"]]
        assert scores == sorted(scores)
        assert report["aic"] == scores[0]
        count = len(read_rows("events.csv"))
        poisson_log_likelihood = count * math.log(count / 50) - count
        assert candidates["poisson"]["log_likelihood"] == approx(poisson_log_likelihood)

    def test_configs_kernel_types_and_the_output_folder(self, cli):
        Path("mine.yaml").write_text("kernel: {type: exponential, c: fit, b: 3}\npaths: 7\n")
        words = ("fit", "poisson", "mine.yaml", "events.csv", "--out", "out")
        report = cli(*words, "--json").json
        assert [candidate["name"] for candidate in report["candidates"]] == ["mine", "poisson"]
        assert report == read_json("out/fit.json")
        for name in "fit.png", "check.png", "intensity.png":
            assert is_png(f"out/{name}")
        model = yaml.safe_load(Path("out/model.yaml").read_text())
        forecast = yaml.safe_load(Path("out/forecast.yaml").read_text())
        assert model["kernel"]["c"] == approx(report["parameters"]["kernel.c"]["estimate"])
        assert model["paths"] == 7
        assert forecast["history"] == approx(read_numbers("events.csv", "time") - report["T"])
        assert cli(*words).status == 2

    def test_every_flag_that_reads_the_file(self, cli):
        words = ("poisson", "trades.csv", "T=2", "marks={type: lognormal}", *READING.split())
        parameters = cli("fit", *words, "--jitter", 0.001, "--json").json["parameters"]
        assert parameters["g0.0"]["estimate"] == approx(4 / 4)
        assert parameters["g0.1"]["estimate"] == approx(2 / 4)
        assert parameters["marks.mu"]["status"] == "ok"

    def test_overrides_fix_entries_of_a_free_matrix(self, cli):
        words = ("exponential", "events.csv", "kernel.c.0.1=0", "g0.1=0.5", "--type-column", "side")
        report = cli("fit", *words, "--json").json
        assert_has(report["parameters"], "g0.0 kernel.c.0.0 kernel.c.1.0 kernel.c.1.1 kernel.b")
        assert report["estimated"] == 5

    def test_the_bundled_etas_model(self, cli):
        words = ("etas", "events.csv", "--mark-column", "size", "marks.min=0.5", "--json")
        report = cli("fit", *words).json
        assert_has(
            report["parameters"], "g0 kernel.c kernel.p marks.b marks.max marks.impact.alpha"
        )
        assert report["events"] == np.count_nonzero(read_numbers("events.csv", "size") >= 0.5)
