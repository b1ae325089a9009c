"""How rows are given, mapped to paths, validated and repeated."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hawkesctl as hk
from tests.draws.cases import CASES, simulate

EXPONENTIAL = hk.Model(kernel=hk.Exponential(c=1, b=2), g0=1, T=1)
POWER_LAW = hk.Model(kernel=hk.PowerLaw(branching_ratio=0.5, delta=0.1, p=2), g0=1, T=1)
TWO_TYPES = hk.Model(kernel=hk.Exponential(c=[[1, 0], [1, 1]], b=4), g0=[1, 1], T=1)
ETAS = CASES["etas"].models()[0]


def test_paths_take_the_rows_in_turn_and_default_to_whole_rounds():
    paths = hk.simulate(EXPONENTIAL, draws={"g0": [0, 0, 50]}, seed=1)
    assert np.array_equal(paths.draw, np.arange(10_002) % 3)
    assert np.array_equal(paths.N_T > 0, paths.draw == 2)
    assert paths.stopped is None
    assert paths.config["draws"] == {"g0": [0, 0, 50]}
    assert len(hk.simulate(EXPONENTIAL, draws={"g0": [0, 0, 50]}, paths=2).N_T) == 2


@pytest.mark.parametrize(
    "frame", [pd.DataFrame, pl.DataFrame, lambda d: pl.DataFrame(d).to_arrow()]
)
def test_a_data_frame_serves_as_draws(frame):
    columns = {"g0": [1, 20], "kernel.b": [2.5, 3.0]}
    expected = hk.simulate(EXPONENTIAL, draws=columns, seed=1).N_T
    assert np.array_equal(hk.simulate(EXPONENTIAL, draws=frame(columns), seed=1).N_T, expected)


def test_a_branching_ratio_that_was_given_is_held_and_a_c_is_too():
    given_c = POWER_LAW.model_copy(update={"kernel": POWER_LAW.kernel.as_config()})
    assert given_c == POWER_LAW
    draws = {"kernel.delta": [0.2, 0.4]}
    held = hk.simulate(POWER_LAW, draws=draws, seed=1)
    explicit = hk.simulate(given_c, draws=draws | {"kernel.branching_ratio": [0.5, 0.5]}, seed=1)
    assert held.config["draws"]["kernel.branching_ratio"] == [0.5, 0.5]
    assert np.array_equal(held.N_T, explicit.N_T)
    assert hk.simulate(given_c, draws=draws, seed=1).config["draws"] == draws


@pytest.mark.parametrize("keys", [{}, {"max_events": 12}])
@pytest.mark.parametrize("name", ["exponential", "etas", "seasons"])
def test_threads_and_the_resolved_config_give_the_same_arrays(name, keys):
    first = simulate(CASES[name], paths=30_000, threads=1, **keys)
    config = dict(first.config)
    del config["format"]
    model = hk.Model(**{key: config.pop(key) for key in hk.Model.model_fields if key in config})
    again = hk.simulate(model, threads=2, **config)
    assert np.array_equal(first.N_T, again.N_T)
    assert np.array_equal(first.Lambda_T, again.Lambda_T)


def test_events_of_a_method_that_runs_row_by_row_stay_with_their_paths():
    model = hk.Model(kernel=0.1, g0=hk.Table(t=[0, 1], value=[40, 40]), T=2)
    draws = {"g0.t.0": [0, 1.5, 0.5], "g0.t.1": [0.5, 2, 1.5], "kernel": [0, 0, 0]}
    paths = hk.simulate(model, draws=draws, paths=200, method="ogata", save=["events"], seed=1)
    row_of_event = paths.draw.repeat(paths.N_T)
    assert (paths.event_times >= np.array(draws["g0.t.0"])[row_of_event]).all()
    assert (paths.event_times <= np.array(draws["g0.t.1"])[row_of_event]).all()


def with_one_bad_row(good, bad):
    column = np.full(6000, float(good))
    column[5432] = bad
    return column


@pytest.mark.parametrize(
    ("model", "key", "good", "bad", "words"),
    [
        (EXPONENTIAL, "g0", 1, -1, "g0: must be at least 0, not -1"),
        (EXPONENTIAL, "g0", 1, np.nan, "g0: must be a finite number"),
        (EXPONENTIAL, "kernel.c", 1, -2, "kernel.c: must be at least 0, not -2"),
        (EXPONENTIAL, "kernel.c", 1, 500, "expected number of events.*kernel.c = 500"),
        (EXPONENTIAL, "kernel.b", 1, -1e4, "kernel: the curve is"),
        (POWER_LAW, "kernel.p", 2, 0, "kernel.p: must be above 0, not 0"),
        (POWER_LAW, "kernel.p", 2, 0.9, "kernel: has no finite total mass.*\n.*kernel.p = 0.9"),
        (POWER_LAW, "kernel.delta", 1, 0, "kernel: has an infinite integral"),
        (TWO_TYPES, "kernel.c.0.1", 1, -1, "kernel.c.0.1: must be at least 0"),
        (ETAS, "marks.b", 1, -1, "marks.b: must be above 0"),
        (ETAS, "marks.max", 4, 2.5, "the mark 3 is outside its law"),
        (ETAS, "marks.impact.alpha", 1, 90, "marks.impact: has an infinite or astronomical"),
        (EXPONENTIAL.model_copy(update={"start": "stationary"}), "kernel.c", 1, 2, "no steady"),
        (CASES["seasons"].models()[0], "g0.terms.0.amplitude", 1, 5, "g0.terms.0: dips below 0"),
    ],
)
def test_a_bad_row_is_refused_with_its_number_and_key(model, key, good, bad, words):
    with pytest.raises(hk.InputError, match=f"(?s)^draws: row 5432 .*{words}"):
        hk.simulate(model, draws={key: with_one_bad_row(good, bad)}, paths=10)


@pytest.mark.parametrize(
    ("model", "draws", "words"),
    [
        (EXPONENTIAL, {"kernel.beta": [1]}, "Did you mean kernel.b"),
        (EXPONENTIAL, {"T": [1]}, "not a numeric parameter"),
        (EXPONENTIAL, {"marks.b": [1]}, "not a numeric parameter"),
        (EXPONENTIAL, {"kernel.c": [1], "kernel.branching_ratio": [1]}, "has both kernel.c and"),
        (EXPONENTIAL, {"g0": [1, 2], "kernel.b": [1]}, "g0 has 2 rows, and kernel.b has 1"),
        (EXPONENTIAL, {"g0": 3}, "must be a list"),
        (EXPONENTIAL, {"g0": [1, True]}, "row 1 .*must be a number"),
        (EXPONENTIAL, {"g0": []}, "has no rows"),
        (EXPONENTIAL, {"g0": np.ones(10**6 + 1)}, "past the limit of 1,000,000 rows"),
        (EXPONENTIAL, [1, 2], "must map keys to lists"),
        (TWO_TYPES, {"kernel.c": [1]}, "Draw its parts, such as kernel.c.0.0"),
        (TWO_TYPES, {"g0.2": [1]}, "not a numeric parameter"),
    ],
)
def test_draws_of_the_wrong_form_are_refused(model, draws, words):
    with pytest.raises(hk.InputError, match=words):
        hk.simulate(model, draws=draws)


def test_a_callable_may_stand_beside_drawn_parameters():
    kernel = hk.Sum(terms=[lambda t: 0 * t, hk.Exponential(c=0, b=1)])
    model = hk.Model(kernel=kernel, g0=lambda t: 4 * t, T=1)
    paths = hk.simulate(model, draws={"kernel.terms.1.b": [1, 2]}, paths=4, seed=1)
    assert paths.Lambda_T == pytest.approx(2)
