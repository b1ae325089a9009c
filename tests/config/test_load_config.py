"""Loading a config: its encodings, overrides, sweeps, and the locations of its errors."""

import itertools
import subprocess
import sys

import pytest
from pydantic import ValidationError

from hawkesctl.config import bundled
from hawkesctl.config.explain import validated
from hawkesctl.config.load import load_config, load_raw
from hawkesctl.config.yaml_writer import dump_yaml
from hawkesctl.engine.settings import Settings, settings_config
from hawkesctl.errors import ConfigNotFoundError, InputError
from hawkesctl.fields import Frozen
from hawkesctl.model.model import Model, model_config
from hawkesctl.readers import ReaderNote

GAMMA_CONFIG = "kernel: {type: Gamma, c: 8.1, b: 3, alpha: 2}\ng0: 5\nT: 1\n"


@pytest.fixture
def load(tmp_path):
    """Saves a text as gamma.yaml, and loads it with the overrides."""

    def load_text(text, *overrides, encoding="utf-8", **options):
        (tmp_path / "gamma.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "gamma.yaml", overrides, **options)

    return load_text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_one_run_in_any_encoding(load, encoding):
    text = f"# café\n{GAMMA_CONFIG}method: iVi\npaths: 1e6\nseed: 010\n".replace("\n", "\r\n")
    config = load(text, encoding=encoding)
    (run,) = config.runs
    assert config.name == "gamma"
    assert config.is_sweep is False
    assert run.swept == {}
    assert run.model.kernel.mass == pytest.approx(0.9)
    assert run.settings == Settings(method="ivi", paths=10**6, seed=10)


def test_overrides(load):
    overrides = ["kernel.c=4", "paths=1e6", "save=[N,events]", "seed=null", "steps=null"]
    (run,) = load(GAMMA_CONFIG + "seed: 3\n", *overrides).runs
    assert run.model.kernel.c == 4
    assert run.settings == Settings(paths=10**6, save=["N", "events"])


def test_an_override_displaces_the_other_way_to_give_a_parameter(load):
    assert load(GAMMA_CONFIG, "kernel.branching_ratio=0.5").runs[0].model.kernel.c == 4.5
    run = load(GAMMA_CONFIG, "kernel={type: fractional, c: 1, alpha: 2}", "kernel.H=0.1").runs[0]
    assert (run.model.kernel.alpha, run.model.kernel.H) == (None, 0.1)


def test_an_override_leaves_an_alias_alone(load):
    text = "kernel: &k {type: exponential, c: 1, b: 2}\ng0: *k\nT: 1\n"
    model = load(text, "kernel.c=4").runs[0].model
    assert (model.kernel.c, model.g0.c) == (4, 1)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("kernal.c=4", "override kernal.c=4: kernal: is not a known key.\nDid you mean kernel?"),
        ("sed=null", "override sed=null: sed: is not a known key.\nDid you mean seed?"),
        ("kernel.beta=1", "override kernel.beta=1: kernel.beta: is not a key of type gamma"),
        ("kernel.c=0,5", "override kernel.c=0,5: kernel.c: must be a number"),
        ("g0.c=1", "override g0.c=1: g0.c: g0 is 5, which has no keys"),
        ("save=N,events", "override save=N,events: save: 'N,events' is not a list"),
        ("kernel.c=null", "gamma.yaml, line 1, with override kernel.c=null: kernel: needs c"),
        ("paths", "'paths' is not an override"),
        ("paths=", "override paths= has no value"),
        ("save=[N", "override save=[N: '[N' is not valid YAML"),
    ],
)
def test_bad_overrides(load, override, message):
    with pytest.raises(InputError) as caught:
        load(GAMMA_CONFIG, override)
    assert str(caught.value).startswith(message)


def test_a_sweep_runs_every_combination_and_shares_models(load):
    config = load(GAMMA_CONFIG + "history: [-1]\nmethod: [iVi, ogata]\nsweep: {kernel.c: [1, 2]}\n")
    assert [list(run.swept.items()) for run in config.runs] == [
        [("method", method), ("kernel.c", c)]
        for method, c in itertools.product(("ivi", "ogata"), (1, 2))
    ]
    models = [run.model for run in config.runs]
    assert [model.kernel.c for model in models] == [1, 2, 1, 2]
    assert models[0] is models[2]
    assert models[0].history is models[1].history == (-1,)


def test_a_sweep_reaches_into_lists(load):
    text = "kernel: {type: sum, terms: [{type: exponential, c: 1, b: 2}, 0]}\ng0: 1\nT: 1\n"
    runs = load(text + "sweep: {kernel.terms.0.c: [2, 4]}").runs
    assert [run.model.kernel.mass for run in runs] == [1, 2]
    with pytest.raises(InputError, match=r"line 4: .* a list of 2, with no entry 2"):
        load(text + "sweep: {kernel.terms.2.c: [2, 4]}")


@pytest.mark.parametrize(
    ("overrides", "swept"),
    [
        (["steps=5", "kernel.c=3"], [{}]),
        (["steps=5", "kernel.branching_ratio=0.5"], [{}]),
        (["steps=5", "kernel=0"], [{}]),
        (["sweep=null", "steps=[7,8]"], [{"steps": 7}, {"steps": 8}]),
        (["steps=5", "sweep.kernel.c=[9]"], [{"kernel.c": 9}]),
        (["steps=5", "sweep={T: [2]}"], [{"T": 2}]),
    ],
)
def test_an_override_replaces_a_sweep(load, overrides, swept):
    config = load(GAMMA_CONFIG + "steps: [10, 20]\nsweep: {kernel.c: [1, 2]}\n", *overrides)
    assert [run.swept for run in config.runs] == swept


TWO_TYPES_CONFIG = """\
kernel: {type: exponential, c: [[1, 0.2], [0.1, 1]], b: 4}
g0: [1, 2]
T: 1
marks: {type: gutenberg-richter, b: 1, min: 3, impact: {type: exponential, alpha: 0}}
"""


def test_sweeps_and_overrides_reach_single_entries(load):
    sweep = "sweep: {kernel.c.0.1: [0, 2], marks.impact.alpha: [0.5, 1]}\nsubsteps: [1, 4]\n"
    runs = load(TWO_TYPES_CONFIG + sweep, "g0.1=7", "kernel.c[1,0]=0.3").runs
    combinations = itertools.product((0, 2), (0.5, 1), (1, 4))
    for run, (c, alpha, substeps) in zip(runs, combinations, strict=True):
        keys = model_config(run.model)
        assert keys["kernel"]["c"] == [[1, c], [0.3, 1]]
        assert keys["marks"]["impact"]["alpha"] == alpha
        assert run.settings.substeps == substeps
        assert keys["g0"] == [1, 7]


def test_files_in_rows_of_curves_are_relative_to_the_config(load, tmp_path):
    (tmp_path / "k.csv").write_text("t,value\n0,0.6\n1,0.2\n")
    table = "{type: table, file: k.csv}"
    model = load(f"kernel: [[0, {table}], [0, 0]]\ng0: [1, {table}]\nT: 1\n").runs[0].model
    assert model.kernel[0][1].mass == model.g0[1].mass == pytest.approx(0.4)


def test_each_swept_law_of_marks_takes_its_own_rows_of_the_history(load, tmp_path):
    (tmp_path / "past.csv").write_text("time,mag\n1,3.2\n2,5\n")
    history = "history: {file: past.csv, column: time, mark_column: mag}\n"
    marks = "marks: {type: gutenberg-richter, b: 1, min: 3}\nsweep: {marks.min: [4, 3]}\n"
    with pytest.warns(ReaderNote):
        runs = load(GAMMA_CONFIG + history + marks).runs
    assert [run.model.history.marks for run in runs] == [(5,), (3.2, 5)]


@pytest.mark.parametrize(
    ("override", "note"), [("T=23.400", "is read as 23.4"), ("paths=10e3", "10e3 is 1e4")]
)
def test_a_number_that_people_misread_gets_a_note(load, override, note):
    with pytest.warns(ReaderNote, match=note):
        load(GAMMA_CONFIG, override)


@pytest.mark.filterwarnings("error")
def test_other_numbers_with_trailing_zeros_pass(load):
    (run,) = load(GAMMA_CONFIG, "paths=10.0", "kernel.c=1.000", "g0=0.500", "T=1.125").runs
    assert (run.settings.paths, run.model.kernel.c, run.model.T) == (10, 1, 1.125)


def test_raw_keys_keep_their_free_parameters_and_their_lines(tmp_path):
    (tmp_path / "m.yaml").write_text("g0: fit\nkernel: {type: table, file: k.csv}\n")
    raw = load_raw(tmp_path / "m.yaml", ["T=3"])
    table = {"type": "table", "file": str(tmp_path / "k.csv")}
    assert raw.keys == {"g0": "fit", "kernel": table, "T": 3}
    assert str(raw.locate(InputError("no", "kernel.file"))) == "m.yaml, line 2: no"
    without_file = load_raw("gamma", ["kernel.b=2"], {"kernel": {"type": "gamma"}})
    assert without_file.keys == {"kernel": {"type": "gamma", "b": 2}}
    with pytest.raises(InputError, match="T: is swept"):
        load_raw(tmp_path / "m.yaml", ["sweep.T=[1,2]"])


def test_too_many_runs(load):
    with pytest.raises(InputError, match="10,201 runs, past the limit"):
        load(GAMMA_CONFIG + f"steps: {list(range(1, 102))}\nseed: {list(range(101))}\n")


def test_later_errors_are_located_once(load):
    error = InputError("steps: 2 is too few.", "steps")
    config = load(GAMMA_CONFIG + "steps: 2\n")
    assert str(config.locate(config.locate(error))) == f"gamma.yaml, line 4: {error}"
    assert str(load(GAMMA_CONFIG, "steps=2").locate(error)) == f"override steps=2: {error}"
    assert str(load(GAMMA_CONFIG).locate(error)) == f"gamma.yaml: {error}"


class Panel(Frozen):
    title: str


class Figure(Frozen):
    width: int | float = 1
    panels: list[Panel] = []  # noqa: RUF012


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ("panels: [{titel: a}]", "figure.panels.0.titel: is not a known key.\nDid you mean title?"),
        ("width: wide", "figure.width: must be a whole number, not 'wide'."),
    ],
)
def test_extra_keys_are_explained(load, figure, message):
    config = load(f"{GAMMA_CONFIG}figure:\n  {figure}\n", extra_keys=["figure"])
    with pytest.raises(ValidationError) as caught:
        Figure.model_validate(config.extra["figure"])
    explained = config.explain(caught.value, "figure", Figure)
    assert str(explained).startswith(f"gamma.yaml, line 5: {message}")


def test_extra_keys_take_overrides(load):
    config = load(GAMMA_CONFIG + "figure: {a: 1}", "figure.b=2", extra_keys=["figure"])
    assert config.extra == {"figure": {"a": 1, "b": 2}}


def test_a_resolved_config_reads_back(load):
    (run,) = load(GAMMA_CONFIG + "history: [-1e-7, -3]\nseed: 0\nsave: [N]\n").runs
    assert load(dump_yaml(model_config(run.model) | settings_config(run.settings))).runs == [run]


@pytest.mark.parametrize(
    ("override", "points_to_fit"),
    [
        ("kernel={type: exponential, b: 2}", True),
        ("kernel={type: exponential, c: 2}", True),
        ("kernel={type: fractional, c: 2}", True),
        ("kernel=Power_Law", True),
        ("marks=lognormal", True),
        ("kernel=unheard-of", False),
        ("marks={type: pareto, shape: 3, min: 1, impact: {alpha: 1}}", False),
        ("T=null", False),
    ],
)
def test_an_error_points_to_fit_only_for_what_fit_estimates(load, override, points_to_fit):
    with pytest.raises(InputError) as caught:
        load(GAMMA_CONFIG, override)
    assert ("hawkesctl fit" in str(caught.value)) == points_to_fit


def test_validated_speaks_plainly():
    with pytest.raises(InputError, match=r"^T: must be above 0, not -1\.$"):
        validated(Model, kernel=0, g0=1, T=-1)


def test_finding_configs(tmp_path, monkeypatch):
    for name in ("bundle/example.yaml", "run/config.yaml"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()
    monkeypatch.setattr(bundled, "bundled_folder", lambda: tmp_path / "bundle")
    monkeypatch.chdir(tmp_path)
    assert bundled.find_config("run").resolve() == tmp_path / "run/config.yaml"
    assert bundled.find_config("example") == tmp_path / "bundle/example.yaml"
    with pytest.raises(ConfigNotFoundError, match=r"Did you mean example\?"):
        bundled.find_config("exampel")
    (tmp_path / "example.yaml").touch()
    assert bundled.find_config("example.yaml").resolve() == tmp_path / "example.yaml"


def test_imports_stay_light():
    script = (
        "import sys, hawkesctl.config.bundled; assert 'numpy' not in sys.modules;"
        "import hawkesctl.config.load; assert 'pyarrow' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
