"""A history that is known as counts in bins."""

import pickle

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl import limits
from hawkesctl.config.explain import validated
from hawkesctl.config.load import load_config
from hawkesctl.config.yaml_writer import dump_yaml
from hawkesctl.model.history import History
from hawkesctl.model.model import model_config
from hawkesctl.model.process import process_of
from hawkesctl.readers.counts import Counts

C, B, G0, T = 1.0, 2.0, 0.5, 1.5
ONE_TYPE = {"kernel": {"type": "exponential", "c": C, "b": B}, "g0": G0, "T": T}
TWO_TYPES = {
    "kernel": {"type": "exponential", "c": [[1, 0.2], [0, 0.5]], "b": B},
    "g0": [1, 1],
    "T": T,
    "types": ["sell", "buy"],
}
PAST = {"counts": [30, 0, 12], "width": 0.5}
# The intensity that PAST adds at time 0, and the mean of N_T that follows from it.
EXCITATION = C / B * (24 * (1 - np.exp(-1)) + 60 * (np.exp(-2) - np.exp(-3)))
STEADY_RATE = G0 * B / (B - C)
MEAN = STEADY_RATE * T + (G0 + EXCITATION - STEADY_RATE) * -np.expm1((C - B) * T) / (B - C)


def test_the_exact_mean():
    assert hk.exact_law(hk.Model(**ONE_TYPE, history=PAST)).mean == pytest.approx(MEAN, rel=1e-7)


@pytest.mark.parametrize(
    "method", ["population", "ogata", "dassios-zhao", "matched", "ivi", "resolvent", "explicit"]
)
def test_every_method_has_the_exact_mean(method):
    model = hk.Model(**ONE_TYPE, history=PAST)
    counts = hk.simulate(model, method=method, steps=400, paths=4000, seed=1).N_T
    assert abs(counts.mean() - MEAN) < 4.5 * counts.std() / np.sqrt(len(counts))


def test_a_singular_kernel_acts_as_with_finely_spread_events():
    keys = {"kernel": hk.Gamma(branching_ratio=0.6, alpha=0.4, b=1), "g0": G0, "T": T}
    model = hk.Model(**keys, history={"counts": [400], "width": 2})
    listed = hk.Model(**keys, history=-(np.arange(400) + 0.5) / 200)
    mean = hk.exact_law(model).mean
    assert mean == pytest.approx(hk.exact_law(listed).mean, rel=3e-4)
    paths = hk.simulate(model, method="population", paths=500, seed=2, save=["parents"])
    assert abs(paths.N_T.mean() - mean) < 4.5 * paths.N_T.std() / np.sqrt(500)


def test_counts_act_with_their_mean_impact_beside_listed_events():
    marks = {"type": "gamma", "shape": 2, "scale": 1.5, "impact": {"type": "power", "alpha": 1}}
    history = {"counts": [[4, 6]], "until": -1, "times": [-0.5], "types": ["buy"], "marks": [2]}
    process = process_of(hk.Model(**TWO_TYPES, marks=marks, history=history))
    by_source = 3 * np.array([4, 6]) * (np.exp(-2) - np.exp(-4)) / B + [0, 2 * np.exp(-1)]
    expected = 1 + np.array(TWO_TYPES["kernel"]["c"]) @ by_source
    np.testing.assert_allclose([curve(0.0) for curve in process.baselines], expected, rtol=1e-9)


def test_it_is_a_value():
    history = hk.Model(**ONE_TYPE, history=PAST).history
    assert history
    assert (len(history), history.event_count) == (0, 42)
    assert repr(history) == "<42 events in 3 bins from -1.5 to 0>"
    for same in (
        History.of_counts(np.array([30, 0, 12]), 0.5),
        pickle.loads(pickle.dumps(history)),
    ):
        assert same == history
        assert hash(same) == hash(history)
    for other in ((), History.of_counts([30, 0, 11], 0.5), History.of_counts([30, 0, 12], 0.5, -1)):
        assert history != other


def test_observed_counts_are_matched_to_the_types_by_name():
    named = hk.Model(**TWO_TYPES, history=Counts([[1, 2], [3, 4]], 7, types=["buy", "sell"]))
    assert named.history.as_config() == {"counts": [[2, 1], [4, 3]], "width": 7}
    assert hk.Model(**TWO_TYPES, history=Counts([[2, 1], [4, 3]], 7)) == named
    with pytest.raises(hk.InputError, match="'hold' is not one of the model's types"):
        validated(hk.Model, **TWO_TYPES, history=Counts([[1, 2]], types=["buy", "hold"]))


@pytest.mark.parametrize(
    ("keys", "history"),
    [
        (ONE_TYPE, {"counts": list(range(500)), "width": 0.1, "until": -2, "times": [-1]}),
        (TWO_TYPES, {"counts": [[n, 2 * n] for n in range(500)]}),
    ],
)
def test_a_config_reads_back(tmp_path, keys, history):
    model = hk.Model(**keys, history=history)
    text = dump_yaml(model_config(model))
    assert text.count("\n") < 100
    (tmp_path / "config.yaml").write_text(text)
    assert load_config(tmp_path / "config.yaml").runs[0].model == model


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ({"counts": [1, -2]}, "history.counts.1: must be a count"),
        ({"counts": [1, 10**30]}, "history.counts.1: must be a count"),
        ({"counts": np.array([1, 2.5])}, "history.counts.1: must be a whole number"),
        ({"counts": [1, True]}, "history.counts.1: must be a number"),
        ({"counts": [[1], [None]]}, "history.counts.1.0: must be a number"),
        ({"counts": [[1], 2]}, "history.counts.1: must be a list of 1"),
        ({"counts": [[1, 2]]}, "history.counts: has 2 to a bin, and the model needs 1"),
        ({"counts": 3}, "history.counts: must be a list"),
        ({"counts": [1], "width": 0}, "history.width: must be above 0"),
        ({"counts": [1], "until": 2}, "history.until: 2 is after time 0"),
        ({"counts": [1], "widht": 2}, "Did you mean width"),
        ({"counts": [1], "marks": [2]}, "history.marks: goes with times"),
        ({"times": [-1], "until": -2}, "history.until: describes bins, and there are none"),
        ({"counts": np.zeros(limits.HISTORY_COUNTS + 1, int)}, "past the limit of 4,000,000"),
    ],
)
def test_errors(history, message):
    with pytest.raises(hk.InputError, match=message):
        validated(hk.Model, **ONE_TYPE, history=history)
