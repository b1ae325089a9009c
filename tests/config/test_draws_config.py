"""Draws in a config, their overrides, and the bulk parsing of their long lists."""

import numpy as np
import pytest

from hawkesctl.config.load import load_config
from hawkesctl.config.number_lists import take_out_number_lists
from hawkesctl.config.yaml_errors import YamlError
from hawkesctl.config.yaml_reader import parse_yaml
from hawkesctl.config.yaml_writer import dump_yaml
from hawkesctl.errors import InputError
from hawkesctl.readers import ReaderNote

MODEL = "kernel: {type: exponential, c: 1, b: 2}\ng0: 5\nT: 1\n"
FLAT = "draws: {g0: [1, 2], kernel.c: [3, 4]}"
NESTED = "draws: {g0: [1, 2], kernel: {c: [3, 4]}}"
FILE = "draws: {file: beside.csv}"
LONG_LIST = str([1.5] * 400)


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Returns a function that loads a config from a folder below the working one."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "below").mkdir()
    (tmp_path / "below/beside.csv").write_text("g0,kernel.c\n1,3\n2,4\n")
    (tmp_path / "here.csv").write_text("kernel.b\n7\n8\n")

    def load(line, *overrides):
        (tmp_path / "below/model.yaml").write_text(MODEL + line)
        return load_config("below/model.yaml", overrides)

    return load


@pytest.mark.parametrize("line", [FLAT, NESTED, FILE])
@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("paths=5", {"g0": [1, 2], "kernel.c": [3, 4]}),
        ("draws.kernel.c=[5,6]", {"g0": [1, 2], "kernel.c": [5, 6]}),
        ("draws.kernel.b=[5,6]", {"g0": [1, 2], "kernel.c": [3, 4], "kernel.b": [5, 6]}),
        ("draws.kernel.branching_ratio=[1,2]", {"g0": [1, 2], "kernel.branching_ratio": [1, 2]}),
        ("draws.kernel.c=null", {"g0": [1, 2]}),
        ("draws.file=here.csv", {"kernel.b": [7, 8]}),
        ("draws={file: here.csv}", {"kernel.b": [7, 8]}),
        ("draws=null", None),
    ],
)
def test_an_override_edits_the_columns_however_they_were_given(load, line, override, expected):
    (run,) = load(line, override).runs
    draws = run.settings.draws
    assert (draws and draws.as_config()) == expected


def test_the_runs_of_a_sweep_share_their_draws(load):
    first, second = load(FILE, "sweep.max_events=[10,1e3]").runs
    assert first.settings.draws is second.settings.draws
    assert second.swept == {"max_events": 1000}


def test_draws_can_be_swept_by_their_files(load):
    runs = load("", "sweep.draws=[{file: here.csv}, {file: below/beside.csv}]").runs
    assert runs[0].swept == {"draws": {"file": "here.csv"}}
    assert list(runs[1].settings.draws.columns) == ["g0", "kernel.c"]


def test_an_override_that_the_draws_replace_gets_a_note(load):
    with pytest.warns(
        ReaderNote, match=r"kernel.branching_ratio has no effect.*draws.kernel.c=null"
    ):
        load(FLAT, "kernel.branching_ratio=0.5")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("draws: {g0: [1, x]}", r"line 4: draws: row 1 \(counted from 0\): g0: must be a number"),
        ("draws:\n  file: missing.csv", r"line 5: draws: .*missing.csv does not exist"),
        ("draws: draws.csv", r"line 4: .*\n.*\{file: draws.csv\}"),
        ("draws: {file: beside.csv, g1: null}", "no column g1 to drop"),
        ("max_jumps: 5", "Did you mean max_events"),
        ("posterior: {g0: [1]}", "Did you mean draws"),
        ("max_events: 10.000", "can be read in two ways"),
    ],
)
def test_an_error_has_its_line_and_its_cure(load, line, message):
    with pytest.raises(InputError, match=message):
        load(line)


def test_a_long_list_is_parsed_in_bulk_to_the_same_numbers_and_lines():
    numbers = [1e-7, -3e22, 0.0, *np.random.default_rng(1).lognormal(0, 20, 500).tolist(), 0.125]
    config = {"draws": {"g0": numbers, "kernel.b": list(range(400))}, "T": 2}
    text = dump_yaml(config)
    assert len(take_out_number_lists(text)[1]) == 2
    document = parse_yaml(text)
    assert repr(document.value) == repr(config)
    lines = text.splitlines()
    assert "0.125," in lines[document.line_of(("draws", "g0", "503")) - 1]
    assert "1.0e-07," in lines[document.line_of(("draws", "g0", "0")) - 1]
    assert document.line_of(("T",)) == len(lines)


def test_what_only_looks_like_a_long_list_is_left_alone():
    text = f'a: "{LONG_LIST}"\nb: {LONG_LIST} # {LONG_LIST}\nc: {LONG_LIST[:-1]}, 010, .5]'
    expected = {"a": LONG_LIST, "b": [1.5] * 400, "c": [1.5] * 400 + [10, 0.5]}
    assert parse_yaml(text).value == expected


def test_a_long_list_is_refused_for_what_a_short_one_is():
    with pytest.raises(YamlError, match="comma inside a number"):
        parse_yaml(f"g0: {LONG_LIST[:-1]}, 0,5]")
    with pytest.raises(YamlError, match="two ways"):
        parse_yaml(f"seed: {LONG_LIST[:-1]}, 10.000]")
