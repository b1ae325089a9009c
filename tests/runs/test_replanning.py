"""A cluster's workers, and a run of a stored config.yaml, plan again from resolved settings."""

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.memo import clear_model_caches

MATRIX = "kernel.c=[[1,2],[0.5,1]]"


@pytest.mark.parametrize(
    "keys",
    [
        ("paths=200",),
        ("paths=2e4", "g0=1e3", "save=[N]"),
        ("paths=200", "method=matched", "steps=3", "substeps=auto", "save=[intensity]"),
        ("paths=2e4", "method=ivi", "steps=10"),
        ("paths=200", "start=stationary"),
        ("paths=200", "start=stationary", "method=matched", "g0=[1,2]", MATRIX),
        ("paths=200", "kernel={type: fractional, c: 0.1, H: 0.1}", "factors=2"),
    ],
    ids=" ".join,
)
def test_the_resolved_config_gives_the_same_arrays_and_warnings(cli, keys):
    first = cli("simulate", "paper-exponential", *keys, "--out", "first", "--json").json
    clear_model_caches()
    again = cli("simulate", "first", "--out", "again", "--json").json
    assert again["config"] == first["config"]
    assert again["summary"]["bias"] == first["summary"]["bias"]
    assert again["summary"]["warnings"] == first["summary"]["warnings"]
    for name in first["config"]["save"]:
        assert np.array_equal(getattr(hk.load("first"), name), getattr(hk.load("again"), name))
