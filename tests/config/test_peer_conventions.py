"""The matrix conventions of docs/other-simulators.md. Needs the `peers` extra.

Each peer has a function that returns our keys for its kernel, and a function from a seed to the
counts of each type on one of its paths.
"""

import numpy as np
import pytest

import hawkesctl as hk
from tests.reference import MOST_STANDARD_ERRORS

MU = np.array([1.0, 0.4])
T = 6.0
ALPHA = np.array([[0.2, 0.7], [0.05, 0.3]])
BETAS = np.array([[1.0, 4.0], [0.6, 2.0]])
SEEDS = range(1, 1501)


def tick():
    peer = pytest.importorskip("tick.hawkes").SimuHawkesExpKernels(
        ALPHA, BETAS, baseline=MU, end_time=T, seed=1, verbose=False
    )

    def counts(seed):
        peer.reset()
        peer.simulate()
        return [*map(len, peer.timestamps)]

    return {"branching_ratio": ALPHA, "b": BETAS}, counts


def hawkes_rs():
    peer = pytest.importorskip("hawkes.multivariate")
    parameters = peer.Parameters(MU, ALPHA, 2.0)
    our_keys = {"branching_ratio": ALPHA, "b": 2.0}
    return our_keys, lambda seed: [*map(len, peer.simulate(parameters, T, seed))]


def hawkesbook():
    peer = pytest.importorskip("hawkesbook")
    beta = BETAS[0]

    def counts(seed):
        np.random.seed(seed)
        events = peer.mutual_exp_simulate_by_thinning((MU, ALPHA, beta), T)
        return np.bincount([kind for _, kind in events], minlength=2)

    return {"c": ALPHA.T, "b": np.tile(beta[:, None], 2)}, counts


def hawkes_engine():
    peer = pytest.importorskip("hawkes_engine")

    def counts(seed):
        return np.bincount(peer.simulate(MU, ALPHA, BETAS, T, seed=seed)[1], minlength=2)

    return {"c": ALPHA, "b": BETAS}, counts


def intensify():
    peer = pytest.importorskip("intensify")
    from intensify.core.simulation.cluster import branching_simulation_multivariate

    kernels = [[peer.ExponentialKernel(alpha, 2.0) for alpha in row] for row in ALPHA]
    process = peer.MultivariateHawkes(n_dims=2, mu=MU, kernel=kernels)
    our_keys = {"branching_ratio": ALPHA, "b": 2.0}
    return our_keys, lambda seed: [*map(len, branching_simulation_multivariate(process, T, seed))]


@pytest.mark.parametrize("peer", [tick, hawkes_rs, hawkesbook, hawkes_engine, intensify])
def test_each_types_mean_fits_the_documented_matrix_and_not_its_transpose(peer):
    our_keys, simulate = peer()
    counts = np.array([simulate(seed) for seed in SEEDS])

    def standard_errors_off(keys):
        law = hk.exact_law(hk.Model(kernel={"type": "exponential"} | keys, g0=MU, T=T))
        gaps = counts.mean(axis=0) - [type_law.mean for type_law in law.types]
        return np.abs(gaps / counts.std(axis=0)).max() * np.sqrt(len(counts))

    assert standard_errors_off(our_keys) < MOST_STANDARD_ERRORS
    matrix_keys = [key for key, value in our_keys.items() if np.ndim(value) > 0]
    for key in matrix_keys:
        assert standard_errors_off(our_keys | {key: our_keys[key].T}) > MOST_STANDARD_ERRORS
