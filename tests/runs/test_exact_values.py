"""A summary leaves out the exact values that would take too long, and says so."""

import itertools
import math
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.cli import console
from hawkesctl.memo import clear_model_caches
from hawkesctl.runs import exact_values, execute
from hawkesctl.theory import time_limit

CONFIG = "{kernel: {type: exponential, c: 0.5, b: 2}, g0: [1, 2, 3], T: 2, paths: 50, seed: 1}"


@pytest.fixture
def clock(cli, monkeypatch):
    """The solver's clock, which stands still until a test gives it another `thread_time`."""
    Path("m.yaml").write_text(CONFIG)
    clock = SimpleNamespace(thread_time=lambda: 0.0)
    monkeypatch.setattr(time_limit, "time", clock)
    clear_model_caches()
    yield clock
    clear_model_caches()


def rush(clock):
    """Makes a day pass between any two readings of the clock."""
    clock.thread_time = itertools.count(step=86_400).__next__


def test_with_no_time_the_exact_values_are_left_out_and_the_arrays_are_the_same(cli, clock):
    whole = cli("simulate", "m.yaml", "--out", "whole", "--json").json["summary"]
    assert whole["warnings"] == []
    assert all(figures["exact_quantiles"] for figures in whole["types"])

    clear_model_caches()
    rush(clock)
    result = cli("simulate", "m.yaml", "--out", "rushed")
    assert result.status == 0
    assert "leaves out the exact values" in result.err
    assert "hawkesctl theory" in result.err
    rushed = cli("simulate", "m.yaml", "--out", "rushed", "--resume", "--json").json["summary"]
    assert rushed["exact_mean"] is None
    assert rushed["exact_covariance"] is None
    assert rushed["warning_kinds"] == [{"kind": "exact_values", "array": None}]
    np.testing.assert_array_equal(hk.load("rushed").N_T, hk.load("whole").N_T)

    law = cli("theory", "rushed", "--json").json
    assert law["mean"] == pytest.approx(whole["exact_mean"])


def test_the_quantiles_of_the_later_types_are_the_first_to_go(cli, clock, monkeypatch):
    exact_counts = exact_values.exact_counts

    def run_out_at_the_second_type(model, type_number):
        if type_number == 1:
            clock.thread_time = lambda: math.inf
        return exact_counts(model, type_number)

    monkeypatch.setattr(exact_values, "exact_counts", run_out_at_the_second_type)
    summary = cli("simulate", "m.yaml", "--json").json["summary"]
    assert summary["exact_quantiles"]
    assert [bool(one["exact_quantiles"]) for one in summary["types"]] == [True, False, False]
    (warning,) = summary["warnings"]
    assert "quantiles of 2 of the 3 types" in warning


def test_the_means_are_kept_when_the_variances_take_too_long(cli, clock, monkeypatch):
    def run_out(model):
        raise time_limit.OutOfTime

    monkeypatch.setattr(exact_values, "exact_moments", run_out)
    summary = cli("simulate", "m.yaml", "--json").json["summary"]
    assert summary["exact_mean"] == pytest.approx(cli("theory", "m.yaml", "--json").json["mean"])
    assert summary["exact_variance"] is None
    (warning,) = summary["warnings"]
    assert "variances and quantiles" in warning


def test_a_long_stage_is_shown_under_its_own_label(cli, clock, monkeypatch):
    was_repeated = Event()
    activities = []

    def record(bar, activity, done, total):
        activities.append(activity)
        if activities.count("Computing the exact values") > 1:
            was_repeated.set()

    def wait_for_a_repeat(*arguments):
        was_repeated.wait(60)
        return exact_values.exact_values(*arguments)

    monkeypatch.setattr(console.ProgressBar, "progress", record)
    monkeypatch.setattr(execute, "exact_values", wait_for_a_repeat)
    assert cli("simulate", "m.yaml").status == 0
    assert was_repeated.is_set()
