"""What `hawkesctl theory` prints and writes for sweeps, steps, types and marks."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import poisson

from hawkesctl.config.yaml_writer import dump_yaml
from tests.reference import GENERAL_CASES, ONE_TYPE_CASES


def read_rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_sweep_has_a_row_a_run_with_its_schemes_exact_values(cli):
    case = ONE_TYPE_CASES["paper-exponential"]
    words = ("theory", "paper-exponential", "method=[ivi,resolvent,population]", "steps=[20,80]")
    runs = cli(*words, "--w", case["exact"]["w"], "--json", "--out", "laws").json["runs"]
    assert ["scheme" in run for run in runs] == [True] * 4 + [False] * 2
    for run, row in zip(runs[:4], read_rows("laws/sweep.csv"), strict=False):
        (scheme,) = (entry for entry in case["schemes"] if run["swept"].items() <= entry.items())
        assert run["scheme"]["laplace_N"] == pytest.approx(scheme["laplace_N"])
        assert float(row["scheme_kolmogorov"]) == run["scheme"]["kolmogorov"]
    printed = cli(*words).out
    assert f"{runs[1]['scheme']['kolmogorov']:.2g}" in printed
    assert "distance" in printed


def test_a_list_of_one_is_a_single_law(cli):
    assert cli("theory", "paper-gamma", "method=[ivi]", "steps=[20]", "--json").json["scheme"]


def test_by_step_of_a_poisson_process(cli):
    keys = ("kernel=0", "g0=[3,5]", "T=8", "steps=4", "quantiles=[0.5,0.995]", "types=[total,b]")
    assert cli("theory", "example", *keys, "--out", "law").status == 0
    rows = read_rows("law/by-step.csv")
    assert len(rows) == 12
    for row in rows:
        rate = {"(total)": 8, "total": 3, "b": 5}[row["type"]]
        mean_by_quantity = {"count": 2 * rate, "N": float(row["t"]) * rate}  # a step is 2 long
        for quantity, mean in mean_by_quantity.items():
            assert float(row[f"{quantity}_mean"]) == pytest.approx(mean)
            assert int(row[f"{quantity}_q99.5"]) == poisson.ppf(0.995, mean)


def test_a_runs_own_by_step_is_kept(cli):
    cli("simulate", "forecast", "paths=50", "steps=3", "--out", "run")
    sampled = Path("run/by-step.csv").read_text()
    assert cli("theory", "run", "--out", "run", "--force").status == 0
    assert Path("run/by-step.csv").read_text() == sampled
    assert len(read_rows("run/exact-by-step.csv")) == 3


def test_types_and_marks(cli):
    case = GENERAL_CASES["sized-trades"]
    Path("m.yaml").write_text(dump_yaml(case["model"]))
    result = cli("theory", "m.yaml", "--json", "--out", "law").json
    exact = case["exact"]
    np.testing.assert_allclose(result["covariance"], exact["covariance"], 1e-5)
    assert result["S_T"] == pytest.approx(exact["S_T"], rel=1e-5)
    cdf = {(row["type"], row["n"]): float(row["cdf"]) for row in read_rows("law/law.csv")}
    for name, law in zip(("total", "buy", "sell"), (exact, *exact["types"]), strict=True):
        assert {n: cdf[name, n] for n in law["cdf"]} == pytest.approx(law["cdf"], abs=2e-5)
    assert [float(row["mean"]) for row in read_rows("law/types.csv")] == [
        type_law["mean"] for type_law in result["types"]
    ]
    heavy = "marks={type: pareto, shape: 1.5, min: 1}"
    assert "Variance of S_T infinite" in " ".join(cli("theory", "m.yaml", heavy).out.split())


def test_a_sweep_over_whole_curves_names_each_by_what_sets_it_apart(cli):
    curves = ", ".join(f"{{type: exponential, branching_ratio: 0.5, b: {b}}}" for b in (2, 25))
    rows = cli("theory", "example", f"sweep.kernel=[{curves}]").out.splitlines()[1:3]
    assert [row.split()[0] for row in rows] == ["b=2", "b=25"]
