"""Needs the `peers` extra. These also check the parameter table of docs/other-simulators.md."""

import numpy as np
import pytest

import hawkesctl as hk
from benchmarks.peers import PEERS

EXPONENTIAL = hk.Model(kernel=hk.Exponential(c=4, b=5), g0=1, T=2000)
MIXED_UP = hk.Model(kernel=hk.Exponential(c=0.8, b=5), g0=1, T=2000)  # the branching ratio as c
OMORI = hk.Model(kernel=hk.PowerLaw(c=0.2, delta=0.5, p=1.3), g0=5, T=200)
WRONG_OMORI = hk.Model(kernel=hk.PowerLaw(c=0.2, delta=0.5, p=2), g0=5, T=200)


@pytest.mark.parametrize(
    ("peer", "right", "wrong"),
    [
        *((peer, EXPONENTIAL, MIXED_UP) for peer in PEERS),
        *((peer, OMORI, WRONG_OMORI) for peer in ("tick", "hawkesbook")),
    ],
)
def test_peers_events_pass_under_their_model_only(peer, right, wrong):
    pytest.importorskip(peer.removesuffix("-rs"))
    times = PEERS[peer](right)(1)
    result = hk.check(right, times)
    assert min(result.ks_pvalue, result.independence_pvalue) > 1e-5
    assert hk.check(wrong, times).ks_pvalue < 1e-10


def test_likelihood_and_compensator_agree_with_peers():
    book = pytest.importorskip("hawkesbook")
    rs = pytest.importorskip("hawkes.univariate")
    times = hk.simulate(EXPONENTIAL, paths=1, seed=1, save=["events"]).event_times
    result = hk.check(EXPONENTIAL, times)
    theta = np.array([1.0, 4, 5])
    assert result.log_likelihood == pytest.approx(
        book.exp_log_likelihood(times, 2000, theta), 1e-10
    )
    assert -result.log_likelihood == pytest.approx(
        rs.negative_log_likelihood(rs.Parameters(1, 0.8, 5), times, 2000), 1e-10
    )
    np.testing.assert_allclose(
        result.transformed, book.exp_hawkes_compensators(times, theta), 1e-10
    )


def test_tick_sums_of_exponentials_and_time_functions():
    tick = pytest.importorskip("tick.hawkes")
    from tick.base import TimeFunction

    points = np.array([0.0, 500, 1000]), np.array([1.0, 6, 2])
    kernel = tick.HawkesKernelSumExp(np.array([0.3, 0.4]), np.array([20.0, 0.5]))
    simulator = tick.SimuHawkes(
        kernels=[[kernel]], baseline=[TimeFunction(points)], end_time=1000, seed=1, verbose=False
    )
    simulator.simulate()
    terms = [hk.Exponential(branching_ratio=0.3, b=20), hk.Exponential(branching_ratio=0.4, b=0.5)]
    model = hk.Model(kernel=hk.Sum(terms=terms), g0=hk.Table(t=points[0], value=points[1]), T=1000)
    assert hk.check(model, simulator.timestamps[0]).ks_pvalue > 1e-5
