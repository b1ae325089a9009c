"""A user's program, written against version 0.1.0, that uses all of its public surface.

Names may be added to the product, but none of these may go or change shape. The file passes
against 0.1.0 itself, so a failure is mended in the product and never here.
"""

import inspect
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml
from pydantic import ValidationError
from pytest import approx

import hawkesctl as hk
from tests.released.support import (
    assert_has,
    exponential_intensity,
    header,
    is_png,
    read_json,
    read_rows,
)

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

MODEL_KEYS = {"kernel": {"type": "exponential", "c": 1, "b": 2}, "g0": 3, "T": 2}
EXACT_MEAN = 12 - 3 * (1 - math.exp(-2))  # of N_T, for that model
METHODS = ("matched", "ivi", "resolvent", "explicit", "population", "ogata", "dassios-zhao")
ALL_ARRAYS = ["N_T", "Lambda_T", "N", "Lambda", "intensity", "events"]
SAVE_ALL_ARRAYS = f"save=[{','.join(ALL_ARRAYS)}]"
TIMES = [0.1, 0.25, 0.3, 0.7, 0.75, 1.1, 1.4, 1.5, 1.9]
# Of a run of 50 paths and 8 steps.
SHAPES = {"N_T": (50,), "Lambda_T": (50,), "t": (9,), "event_offsets": (51,)}
SHAPES |= dict.fromkeys(("N", "Lambda", "intensity"), (50, 9))

# Names of attributes, JSON keys and CSV columns, separated by spaces.
PROVENANCE_KEYS = "program format version libraries machine threads seconds"
MOMENT_KEYS = "mean mean_se exact_mean variance variance_se exact_variance"
SUMMARY_KEYS = f"""{MOMENT_KEYS} branching_ratio kernel_mass_to_T exact quantiles
    exact_quantiles bias paths_per_second warnings Lambda_T"""
SUMMARY_COLUMNS = (
    f"paths seed T branching_ratio {MOMENT_KEYS} q01 q05 q25 q50 q75 q95 q99 bias seconds"
)
LAW_VALUE_KEYS = "mean variance laplace_N laplace_Lambda"
LAW_KEYS = f"{LAW_VALUE_KEYS} w quantiles errors warnings"
SCHEME_KEYS = f"{LAW_VALUE_KEYS} method steps kolmogorov"
CHECK_KEYS = """events compensator log_likelihood ks_statistic ks_pvalue gap_correlation
    independence_pvalue rejected verdict notes warnings"""


def assert_shapes(arrays):
    """Asserts the shape and dtype of each array of a run, which `arrays` gives by its name."""
    assert {name: arrays(name).shape for name in SHAPES} == SHAPES
    assert arrays("event_times").shape == (arrays("N_T").sum(),) == (arrays("event_offsets")[-1],)
    for name in *SHAPES, "event_times":
        is_integer = name in ("N_T", "N", "event_offsets")
        assert arrays(name).dtype == (np.int64 if is_integer else np.float64)
    assert (arrays("N")[:, -1] == arrays("N_T")).all()
    assert not arrays("N")[:, 0].any()


@pytest.fixture
def model():
    return hk.Model(**MODEL_KEYS)


@pytest.fixture
def config(cli):
    """Writes the model's config where the commands run, and returns the file's name."""
    Path("m.yaml").write_text(yaml.safe_dump(MODEL_KEYS | {"paths": 50, "seed": 1}))
    return "m.yaml"


class TestPython:
    def test_names(self):
        names = """AccuracyWarning Exponential Fractional Function Gamma InputError MittagLeffler
            Model Paths PowerLaw Sinusoid Sum Table __version__ check exact_law load simulate"""
        assert_has(hk.__all__, names)
        assert_has(dir(hk), names)
        assert_has(hk, names)
        assert issubclass(hk.InputError, ValueError)
        assert issubclass(hk.AccuracyWarning, UserWarning)
        assert isinstance(hk.__version__, str)

    def test_defaults(self):
        # The default of `paths` in `simulate` depends on the draws, and is tested by its effect.
        shared = {"steps": "auto", "save": ("N_T", "Lambda_T")}
        for function, defaults, default_to_none in (
            (hk.simulate, shared | {"method": "auto"}, "seed tolerance epsilon factors scheduler"),
            (hk.exact_law, shared | {"paths": 10_000}, "w method tolerance factors"),
            (hk.check, {"seed": 0}, "jitter"),
        ):
            expected = defaults | dict.fromkeys(default_to_none.split())
            parameters = inspect.signature(function).parameters
            assert {name: parameters[name].default for name in expected} == expected

    @pytest.mark.parametrize(
        ("name", "kind", "keys", "value_at_1", "mass"),
        [
            ("Exponential", "exponential", {"c": 1, "b": 2}, math.exp(-2), 0.5),
            ("Exponential", "exponential", {"branching_ratio": 0.5, "b": 2}, math.exp(-2), 0.5),
            ("Gamma", "gamma", {"c": 2, "b": 2, "alpha": 2}, 2 * math.exp(-2), 0.5),
            ("Gamma", "Gamma", {"branching_ratio": 0.5, "b": 1, "alpha": 2}, 0.5 / math.e, 0.5),
            ("Fractional", "fractional", {"c": 1, "alpha": 0.5}, math.pi**-0.5, math.inf),
            ("Fractional", "fractional", {"c": 1, "H": 0}, math.pi**-0.5, math.inf),
            ("MittagLeffler", "mittag-leffler", {"c": 1, "alpha": 1}, math.e, math.inf),
            (
                "MittagLeffler",
                "mittag-leffler",
                {"branching_ratio": 0.5, "alpha": 1, "b": 1, "z": -1},
                math.exp(-2),
                0.5,
            ),
            ("PowerLaw", "power-law", {"c": 1, "delta": 1, "p": 2}, 0.25, 1),
            ("PowerLaw", "Power_Law", {"branching_ratio": 1, "delta": 1, "p": 2}, 0.25, 1),
            ("Sinusoid", "sinusoid", {"mean": 2, "amplitude": 1, "period": 4}, 3, math.inf),
            (
                "Sinusoid",
                "sinusoid",
                {"mean": 2, "amplitude": 1, "period": 4, "phase": math.pi},
                1,
                math.inf,
            ),
            ("Table", "table", {"t": [0, 2], "value": [1, 0]}, 0.5, 1),
            ("Table", "table", {"t": [0, 2], "value": [1, 0], "interpolation": "step"}, 1, 2),
            ("Sum", "sum", {"terms": [MODEL_KEYS["kernel"]] * 2}, 2 * math.exp(-2), 1),
        ],
    )
    def test_curves(self, name, kind, keys, value_at_1, mass):
        curve = getattr(hk, name)(**keys)
        assert curve(1.0) == approx(value_at_1)
        assert curve.mass == approx(mass)
        assert curve(np.ones((2, 3))).shape == curve.integral(np.ones((2, 3))).shape == (2, 3)
        derivative = (curve.integral(1.001) - curve.integral(0.999)) / 0.002
        assert derivative == approx(value_at_1, rel=1e-4)
        for key in keys.keys() - {"branching_ratio", "terms"}:
            assert np.array_equal(getattr(curve, key), keys[key])
        mapping = {"type": kind} | keys
        built = hk.Model(kernel=mapping, g0=mapping, T=1)
        assert built.kernel == built.g0 == curve
        assert isinstance(built.kernel, getattr(hk, name))

    def test_functions(self):
        curve = hk.Function(lambda t: np.exp(-2 * t), bound=1)
        assert (curve.function(0.0), curve.bound, curve(0.0), curve.mass) == (1, 1, 1, None)
        assert hk.Function(function=np.exp).bound is None
        assert hk.Sum(terms=[curve, 2]).terms[1](0.0) == 2
        model = hk.Model(kernel=curve, g0=hk.Function(lambda t: 3 + 0 * t, bound=3), T=2)
        assert hk.simulate(model, method="ogata", paths=5).N_T.shape == (5,)
        assert hk.exact_law(hk.Model(kernel=curve.function, g0=3, T=2)).mean == approx(EXACT_MEAN)

    @pytest.mark.filterwarnings("ignore:past.csv")
    def test_model(self, model, tmp_path):
        assert (model.kernel.c, model.g0(1.0), model.T, model.history) == (1, 3, 2, ())
        assert model == hk.Model(**MODEL_KEYS) == pickle.loads(pickle.dumps(model))
        assert hash(model) == hash(hk.Model(**MODEL_KEYS))
        assert hk.Model(**MODEL_KEYS, history=np.array([0, -1])).history == (-1, 0)
        file = tmp_path / "past.csv"
        file.write_text("time,value\n1,2\n3,0\n")
        assert hk.Model(**MODEL_KEYS, history={"file": file, "column": "time"}).history == (-2, 0)
        assert hk.Table(file=file).value == (2, 0)

    def test_errors(self, model):
        for wrong in {"T": -1}, {"history": [1]}, {"horizon": 1}, {"kernel": {"type": "none"}}:
            with pytest.raises(ValidationError):
                hk.Model(**MODEL_KEYS | wrong)
        with pytest.raises(ValidationError):
            model.T = 3
        with pytest.raises(hk.InputError) as refused:
            hk.simulate(model, paths=0)
        assert refused.value.key == "paths"
        with pytest.warns(hk.AccuracyWarning):
            paths = hk.simulate(model, method="matched", steps=2, save=["events"], seed=1)
        assert paths.warnings

    @pytest.mark.parametrize("method", ["auto", *METHODS])
    def test_simulate(self, model, method):
        keys = {"method": method, "steps": 8, "paths": 50, "seed": 1, "save": ALL_ARRAYS}
        paths = hk.simulate(model=model, threads=1, scheduler=None, **keys)
        assert isinstance(paths, hk.Paths)
        assert paths.model == model
        assert_shapes(lambda name: getattr(paths, name))
        assert paths.config["method"] in (METHODS if method == "auto" else [method])
        assert (paths.config["steps"], paths.config["seed"], paths.factors_error) == (8, 1, None)
        assert_has(paths.config, "kernel g0 T method steps paths seed save format")
        assert isinstance(paths.warnings, tuple)
        assert np.array_equal(hk.simulate(model, threads=2, **keys).N, paths.N)

    def test_simulate_by_default_and_with_approximations(self, model):
        paths = hk.simulate(model)
        assert paths.N_T.shape == paths.Lambda_T.shape == (10_000,)
        assert paths.t is paths.N is paths.event_times is paths.event_offsets is None
        assert isinstance(paths.config["seed"], int)
        assert isinstance(paths.config["steps"], int)
        rough = hk.Model(kernel=hk.Fractional(c=0.1, alpha=0.6), g0=3, T=2)
        assert hk.simulate(rough, paths=5, method="ogata", epsilon=1e-4).config["epsilon"] == 1e-4
        assert 0 < hk.simulate(rough, paths=5, factors=4, tolerance=0.01).factors_error < 0.1

    def test_paths_can_be_built_and_pickled(self, model):
        built = hk.Paths(model, {}, (), np.array([1]), np.array([2.0]))
        assert built.Lambda_T[0] == 2
        assert built.N is None
        for method in "matched", "population":
            paths = hk.simulate(model, method=method, paths=5)
            assert np.array_equal(pickle.loads(pickle.dumps(paths)).N_T, paths.N_T)

    def test_exact_law(self, model):
        law = hk.exact_law(model=model)
        assert_has(law, LAW_KEYS)
        assert_has(law.errors, f"{LAW_VALUE_KEYS} cdf")
        assert (law.mean, law.w, law.scheme) == (approx(EXACT_MEAN), approx(-1 / EXACT_MEAN), None)
        assert law.n.shape == law.pmf.shape == law.cdf.shape
        assert law.n[0] == 0
        assert law.pmf[0] == approx(math.exp(-6), abs=1e-6)
        assert law.cdf[-1] == approx(1)
        assert list(law.quantiles) == [0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999]
        assert law.quantile(level=0.5) == law.quantiles[0.5] == law.n[law.cdf >= 0.5][0]
        keys = {"paths": 100, "save": ["N"], "tolerance": 0.01, "factors": 2}
        scheme = hk.exact_law(model, w=-0.5, method="ivi", steps=50, **keys).scheme
        assert_has(scheme, SCHEME_KEYS)
        assert (scheme.method, scheme.steps, scheme.mean) == (
            "ivi",
            50,
            approx(EXACT_MEAN, rel=0.05),
        )

    def test_check(self, model):
        result = hk.check(model=model, times=TIMES)
        assert_has(result, CHECK_KEYS)
        intensity = exponential_intensity(np.array(TIMES), g0=3, c=1, b=2)
        assert result.intensity == approx(intensity)
        assert result.times == approx(TIMES)
        assert result.transformed.shape == result.gaps.shape == (result.events,) == (9,)
        assert result.log_likelihood == approx(np.log(intensity).sum() - result.compensator)
        assert isinstance(result.verdict, str)
        assert result.rejected is False
        assert hk.check(model, np.array(TIMES), jitter=0.01, seed=3).times != approx(TIMES)
        paths = hk.simulate(model, paths=20, save=["events"])
        assert hk.check(model, paths).events == paths.N_T.sum()


class TestCommands:
    def test_help_version_and_statuses(self, cli):
        assert cli("--version").out == f"hawkesctl {hk.__version__}\n"
        for command in "simulate", "theory", "check", "reproduce", "plot", "init":
            assert command in cli("--help").out
            assert cli(command, "-h").status == 0
        assert cli("simulate", "paths=0").status == cli("simulate", "--nonsense").status == 2

    def test_simulate(self, cli, config):
        keys = ("method=resolvent", "steps=8", SAVE_ALL_ARRAYS, "format=[npz,csv]", "--out", "run")
        manifest = cli("simulate", config, *keys, "--threads", 1, "--plot", "--json").json
        assert manifest == read_json("run/run.json")
        assert is_png("run/plot.png")
        assert_has(manifest, f"{PROVENANCE_KEYS} config summary")
        assert_has(manifest["libraries"], "python numpy scipy numba")
        assert (manifest["program"], manifest["format"], manifest["threads"]) == ("hawkesctl", 1, 1)
        assert manifest["config"] == yaml.safe_load(Path("run/config.yaml").read_text())
        assert {key: manifest["config"][key] for key in MODEL_KEYS} == MODEL_KEYS
        summary = manifest["summary"]
        assert_has(summary, f"{SUMMARY_KEYS} capped_steps capped_amount")
        assert_has(summary["Lambda_T"], MOMENT_KEYS)
        assert_has(summary["bias"], "kolmogorov mean noise extrapolated")
        levels = ["0.01", "0.05", "0.25", "0.5", "0.75", "0.95", "0.99"]
        assert list(summary["quantiles"]) == list(summary["exact_quantiles"]) == levels
        assert (summary["exact_mean"], summary["branching_ratio"]) == approx((EXACT_MEAN, 0.5))
        with np.load("run/paths.npz") as arrays:
            assert_shapes(arrays.get)
        assert_shapes(lambda name: getattr(hk.load(folder="run"), name))
        assert header("run/totals.csv") == "path,N_T,Lambda_T"
        assert header("run/grid.csv") == "path,t,N,Lambda,intensity"
        assert header("run/events.csv") == "path,time"
        assert header("run/summary.csv").startswith(
            ",".join(["method,steps", *SUMMARY_COLUMNS.split()])
        )
        assert cli("simulate", config, *keys).status == 2
        assert cli("simulate", config, *keys, "--resume", "--json").json == manifest
        assert cli("simulate", config, *keys, "--force").status == 0
        assert not Path("run/plot.png").exists()
        assert cli("plot", "run").status == 0
        assert is_png("run/plot.png")

    def test_default_folders_and_the_scheduler_flag(self, cli, config):
        assert cli("simulate", config).status == cli("simulate", "results/m").status == 0
        assert np.array_equal(hk.load("results/m").N_T, hk.load(Path("results/m-2")).N_T)
        assert cli("simulate", "paths=10").status == 0
        assert hk.load("results/example").N_T.shape == (10,)
        assert "--scheduler" in cli("simulate", "--help").out

    def test_summaries_of_approximations(self, cli, config):
        rough = ("simulate", config, "kernel={type: fractional, c: 0.1, H: 0.1}", "--json")
        shifted = cli(*rough, "method=ogata", "epsilon=1e-4").json["summary"]
        assert_has(shifted, "epsilon lost_mass")
        assert shifted["branching_ratio"] is None
        assert shifted["exact"] is False
        assert_has(cli(*rough, "factors=4", "tolerance=0.01").json["summary"], "factors_error")
        exact = cli(*rough, "method=population").json["summary"]
        assert exact["exact"] is True
        assert exact["bias"] is None

    def test_configs_that_name_files(self, cli):
        Path("k.csv").write_text("t,value\n0,0.6\n1,0\n")
        Path("past.csv").write_text("id,when\n7,2019-05-30\n8,2019-05-31\n9,2019-06-05\n")
        Path("ms.csv").write_text("1000\n3000\n")
        Path("m.yaml").write_text(
            "kernel: {type: table, file: k.csv}\ng0: 1\nT: 2\npaths: 1e1\nseed: 5\n"
            "history: {file: past.csv, column: when, unit: day, until: 2019-06-01}\n"
        )
        resolved = cli("simulate", "m.yaml", "seed=null", "--json").json["config"]
        assert (resolved["history"], resolved["kernel"]["value"]) == ([-2, -1], [0.6, 0])
        history = "history={file: ms.csv, unit: second, input_unit: ms}"
        assert cli("simulate", "m.yaml", history, "--json").json["config"]["history"] == [-2, 0]

    def test_sweeps(self, cli, config):
        keys = ("method=[ivi,matched]", "steps=[4]", "seed=[1]", "sweep.kernel.c=[1,1.5]")
        manifest = cli("simulate", config, *keys, "--out", "sweep", "--json").json
        assert manifest == read_json("sweep/sweep.json")
        assert_has(manifest, f"{PROVENANCE_KEYS} runs")
        assert len(manifest["runs"]) == len(read_rows("sweep/summary.csv")) == 4
        assert_has(
            read_rows("sweep/summary.csv")[0], f"folder method steps kernel.c {SUMMARY_COLUMNS}"
        )
        for run in manifest["runs"]:
            assert_has(run, "folder swept config seconds summary")
            assert hk.load(f"sweep/{run['folder']}").model.kernel.c == run["swept"]["kernel.c"]

    def test_theory(self, cli, config):
        keys = ("method=ivi", "steps=10", "--w", "-0.5", "--out", "law")
        law = cli("theory", config, *keys, "--json").json
        assert_has(law, LAW_KEYS)
        assert_has(law["scheme"], SCHEME_KEYS)
        assert_has(law["errors"], f"{LAW_VALUE_KEYS} cdf")
        assert_has(law["quantiles"], "0.001 0.01 0.05 0.25 0.5 0.75 0.95 0.99 0.999")
        assert (law["mean"], law["w"]) == (approx(EXACT_MEAN), -0.5)
        assert header("law/law.csv") == "n,pmf,cdf"
        assert is_png("law/law.png")
        assert cli("theory", config, *keys).status == 2
        assert cli("theory", config, *keys, "--force").status == 0
        assert "scheme" not in cli("theory", config, "--json").json

    def test_check(self, cli, config):
        Path("e.csv").write_text("id,ms\n" + "".join(f"a,{5000 + 1000 * t:.0f}\n" for t in TIMES))
        reading = ("--column", "ms", "--unit", "second", "--input-unit", "ms", "--origin", 5000)
        result = cli("check", config, "e.csv", *reading, "--out", "fit", "--json").json
        assert_has(result, CHECK_KEYS)
        assert header("fit/check.csv") == "time,intensity,transformed_time,gap,row,given"
        assert [float(row["time"]) for row in read_rows("fit/check.csv")] == approx(TIMES)
        assert is_png("fit/check.png")
        assert is_png("fit/intensity.png")
        assert cli("check", config, "e.csv", *reading, "--jitter", 0.01).status == 0
        cli("simulate", config, "save=[events]", "--out", "run")
        assert cli("check", "run", "--out", "fit").status == 2
        assert cli("check", "run", "g0=4", "--out", "fit", "--force").status == 0
        assert header("fit/check.csv") == "time,intensity,transformed_time,gap,path"

    ERROR_COLUMNS = (
        "method,steps,quantity,estimate,exact,error,standard_error,bias,seconds,scheme_value"
    )

    @pytest.mark.parametrize(
        ("keys", "columns"),
        [
            ({"kind": "paths", "title": "Mine"}, "method,path,t,N,Lambda,intensity"),
            ({"kind": "convergence", "steps": [4, 8]}, f"{ERROR_COLUMNS},paths"),
            (
                {"kind": "timing", "steps": [4, 8], "timed_paths": 100},
                f"{ERROR_COLUMNS},paths,timed_paths,scaled",
            ),
            ({"kind": "marginal", "quantity": "Lambda"}, "method,panel,x,y"),
            ({"kind": "time-change"}, "method,panel,x,y"),
        ],
    )
    def test_reproduce(self, cli, keys, columns):
        figure = {"steps": 20, "paths": 10, "seed": 1, "figure": keys | {"methods": ["ivi"]}}
        Path("f.yaml").write_text(yaml.safe_dump(MODEL_KEYS | figure))
        flags = ("--quick", "--with", "matched", "--threads", 1, "--out", "o", "--force", "--json")
        printed = cli("reproduce", "f.yaml", *flags).json
        manifest = read_json("o/f.json")
        assert printed["folder"] == "o"
        assert printed["figures"]["f"] == manifest
        assert_has(manifest, f"{PROVENANCE_KEYS} config quick tests warnings")
        assert header("o/f.csv") == columns
        assert is_png("o/f.png")
        assert Path("o/f.pdf").exists()

    def test_bundled_configs_and_init(self, cli):
        figures = [f"fig-{number}" for number in range(1, 12)]
        assert_has(cli("reproduce", "--json").json["figures"], " ".join(figures))
        names = "example paper-gamma paper-fractional paper-exponential omori seasonal order-flow"
        for name in *names.split(), "forecast", "sweep", *figures:
            assert cli("init", name).status == 0
            assert_has(yaml.safe_load(Path(f"{name}.yaml").read_text()), "kernel g0 T")
        for name in *names.split(), "forecast":
            assert cli("simulate", name, "paths=2", "--out", name + "-run").status == 0
            assert hk.load(name + "-run").N_T.shape == (2,)
        assert cli("init").status == 0
        assert Path("hawkes.yaml").exists()
        assert cli("init").status == 2
