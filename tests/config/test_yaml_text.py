"""Reading and writing YAML text."""

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from hawkesctl import limits
from hawkesctl.config import yaml_reader
from hawkesctl.config.yaml_errors import YamlError
from hawkesctl.config.yaml_reader import parse_yaml
from hawkesctl.config.yaml_writer import dump_yaml


@pytest.fixture(params=["default", "pure Python"])
def either_parser(request, monkeypatch):
    """Runs a test with libyaml's parser, if it is installed, and with PyYAML's own."""
    if request.param != "default":
        monkeypatch.setattr(yaml_reader, "_PARSER", yaml.BaseLoader)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e6", 1e6),
        ("1e-3", 0.001),
        ("1_000_000", 10**6),
        ("010", 10),
        ("−.5", -0.5),
        ("1:30", "1:30"),
        ("0x10", "0x10"),
        ("'5'", "5"),
        ("!!float 5.0", 5.0),
        ("[N, no]", ["N", "no"]),
        ("[1,2,4]", [1, 2, 4]),
        ("2019-06-01", "2019-06-01"),
        ("~", None),
        ("\xa05\xa0# pasted", 5),
        ("5 # \x81", 5),
    ],
)
def test_scalars(either_parser, text, value):
    parsed = parse_yaml(f"key: {text}").value["key"]
    assert parsed == value
    assert type(parsed) is type(value)


def test_merges_yield_to_own_keys_and_keep_their_lines(either_parser):
    document = parse_yaml("a: &a\n  x: 1\n  y: 2\nb:\n  y: 3\n  <<: *a\n")
    assert document.value["b"] == {"x": 1, "y": 3}
    assert [document.line_of(["b", key]) for key in "xyz"] == [2, 5, 4]


def test_expanding_aliases_are_refused():
    # Each list holds the one before it nine times, which makes 9^11 values in all.
    lists = [f"k{n}: &k{n} [{', '.join([f'*k{n - 1}'] * 9)}]" for n in range(1, 12)]
    with pytest.raises(YamlError, match=f"more than {limits.CONFIG_VALUES:,} values"):
        parse_yaml("\n".join(["k0: &k0 1", *lists]))


def test_deep_nesting_is_refused_even_through_aliases():
    chain = ["k0: &k0 1", *(f"k{n}: &k{n} [*k{n - 1}]" for n in range(1, 40))]
    for text in ("[" * 100_000, "\n".join(chain)):
        with pytest.raises(YamlError, match="nested more than 32 deep"):
            parse_yaml(text)


SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text("abN1 .:"), inner)
)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(VALUES)
def test_dumped_values_read_back(value):
    text = dump_yaml({"key": value})
    assert parse_yaml(text).value == yaml.safe_load(text) == {"key": value}


def test_long_lists_are_compact_and_exact():
    numbers = [1e-7, 1e22, 5e-324, *np.random.default_rng(0).normal(size=397).tolist()]
    keys = {"kernel": {"type": "sum", "terms": [{"t": numbers}, 1.0]}}
    text = dump_yaml(keys)
    assert parse_yaml(text).value == yaml.safe_load(text) == keys
    assert text.count("\n") < 110


def test_short_values_stay_on_one_line():
    keys = {"kernel": {"type": "gamma", "c": np.float64(8.1)}, "save": ("N_T", "N")}
    assert dump_yaml(keys) == "kernel: {type: gamma, c: 8.1}\nsave: [N_T, N]\n"
