"""Which type of event follows which, from both methods that take types."""

import numpy as np
import pytest
from scipy import stats

import hawkesctl as hk
from benchmarks.peers import TYPED_PEERS, by_type
from tests.reference import (
    GENERAL_CASES,
    MOST_STANDARD_ERRORS,
    assert_matches_general,
    reference_model,
    z_score,
)

METHODS = ("population", "dassios-zhao")
SMALLEST_PVALUE = 1e-5
TYPES = 3
# Far from symmetric, so that a transposed matrix would show.
LOPSIDED = hk.Model(
    kernel=hk.Exponential(branching_ratio=[[0.1, 0, 0.6], [0.7, 0.2, 0], [0, 0.3, 0.1]], b=6),
    g0=[1, 0.1, 0.5],
    T=6,
)


def successions(paths):
    """Returns a row for each path of (times, types).

    It has how often each type directly follows each, and then the sum of the waits in each case.
    """
    rows = []
    for times, types in paths:
        pairs = TYPES * types[:-1] + types[1:]
        counts = np.bincount(pairs, minlength=TYPES**2)
        waits = np.bincount(pairs, weights=np.diff(times), minlength=TYPES**2)
        rows.append([*counts, *waits])
    return np.array(rows)


@pytest.mark.parametrize("name", ["three-types", "cross-only"])
def test_dassios_zhao_on_the_reference_models(name):
    paths = hk.simulate(reference_model(name), method="dassios-zhao", paths=200_000, seed=1)
    assert_matches_general(paths, GENERAL_CASES[name]["exact"])
    for residuals_of_type in (paths.N_T - paths.Lambda_T).T:
        assert abs(z_score(residuals_of_type, 0)) < MOST_STANDARD_ERRORS


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("peer", TYPED_PEERS)
def test_event_types_against_a_peers(peer, method):
    pytest.importorskip(peer.removesuffix("-rs").replace("-", "_"))
    simulate_with_peer = TYPED_PEERS[peer](LOPSIDED)
    theirs = []
    for seed in range(4_000):
        times_by_type = by_type(simulate_with_peer(seed), TYPES)
        times = np.concatenate(times_by_type)
        types = np.repeat(range(TYPES), list(map(len, times_by_type)))
        theirs.append((np.sort(times), types[np.argsort(times)]))
    paths = hk.simulate(LOPSIDED, method=method, paths=8_000, seed=2, save=["events"])
    times_by_path = np.split(paths.event_times, paths.event_offsets[1:-1])
    types_by_path = np.split(paths.event_types, paths.event_offsets[1:-1])
    ours = zip(times_by_path, types_by_path, strict=True)
    scores = stats.ttest_ind(successions(ours), successions(theirs), equal_var=False).statistic
    assert np.abs(scores).max() < MOST_STANDARD_ERRORS


@pytest.mark.parametrize("method", METHODS)
def test_each_type_of_a_long_path_follows_its_own_intensity(method):
    model = LOPSIDED.model_copy(update={"T": 5_000})
    save = ["events", "N", "Lambda"]
    paths = hk.simulate(model, method=method, paths=2, steps=200_000, seed=3, save=save)
    for path, type in np.ndindex(2, TYPES):
        in_path = slice(paths.event_offsets[path], paths.event_offsets[path + 1])
        assert (np.diff(paths.event_times[in_path]) >= 0).all()
        times = paths.event_times[in_path][paths.event_types[in_path] == type]
        assert (paths.N[path, :, type] == np.searchsorted(times, paths.t, "right")).all()
        rescaled_waits = np.diff(np.interp(times, paths.t, paths.Lambda[path, :, type]))
        assert stats.kstest(rescaled_waits, "expon").pvalue > SMALLEST_PVALUE


@pytest.mark.parametrize(
    "change",
    [
        {"g0": [1, 1, hk.Sinusoid(mean=1, amplitude=1, period=1)]},
        {"history": {"times": [0], "types": [1]}},
    ],
)
def test_dassios_zhao_refuses_types_whose_baselines_vary(change):
    with pytest.raises(hk.InputError, match="Use method: population"):
        hk.simulate(LOPSIDED.model_copy(update=change), method="dassios-zhao")
