"""Other simulators, set up for our models. Each becomes a function from a seed to one path."""

from collections.abc import Callable
from typing import Any

import numpy as np

import hawkesctl as hk
from hawkesctl.model.process import process_of

Simulator = Callable[[int], np.ndarray]  # seed → sorted event times


def hawkes_rs(model: hk.Model) -> Simulator:
    from hawkes import univariate

    c = model.kernel.c
    b = model.kernel.b
    parameters = univariate.Parameters(baseline=float(model.g0(0)), excitation=c / b, decay=b)
    return lambda seed: univariate.simulate(parameters, model.T, seed)


def hawkesbook(model: hk.Model) -> Simulator:
    """Returns its thinning. That draws from Numba's global stream, which is seeded once, here."""
    import hawkesbook

    kernel = model.kernel
    g0 = float(model.g0(0))
    hawkesbook.numba_seed(0)
    if isinstance(kernel, hk.PowerLaw):
        theta = np.array([g0, kernel.c, kernel.delta, kernel.p])
        return lambda seed: hawkesbook.power_simulate_by_thinning(theta, model.T)
    theta = np.array([g0, kernel.c, kernel.b])
    return lambda seed: hawkesbook.exp_simulate_by_thinning(theta, model.T)


def tick(model: hk.Model) -> Simulator:
    """Returns one simulator that is seeded once and reset for each path, which is quickest."""
    from tick.hawkes import HawkesKernelExp, HawkesKernelPowerLaw, SimuHawkes

    kernel = model.kernel
    if isinstance(kernel, hk.PowerLaw):  # with its default support, tick cuts the tail
        theirs = HawkesKernelPowerLaw(kernel.c, kernel.delta, kernel.p, support=2 * model.T)
    else:
        theirs = HawkesKernelExp(kernel.c / kernel.b, kernel.b)
    options = {"end_time": model.T, "seed": 1, "verbose": False, "force_simulation": True}
    simulator = SimuHawkes(kernels=[[theirs]], baseline=[float(model.g0(0))], **options)

    def simulate(seed: int) -> np.ndarray:
        simulator.reset()
        simulator.simulate()
        return simulator.timestamps[0].copy()

    return simulate


PEERS = {"hawkes-rs": hawkes_rs, "hawkesbook": hawkesbook, "tick": tick}


# With several types: one exponential decay, and constant baselines. Each peer returns what it
# likes, which is not charged for being merged or converted; `by_type` does that afterwards.

TypedSimulator = Callable[[int], Any]


def _parameters(model: hk.Model) -> tuple[np.ndarray, np.ndarray, float]:
    """Returns the baselines, the branching matrix and the decay."""
    process = process_of(model)
    (shape,) = process.kernels.shapes
    return np.array([curve.value for curve in model.g0]), process.branching_matrix, shape.b


def hawkes_rs_types(model: hk.Model) -> TypedSimulator:
    from hawkes import multivariate

    parameters = multivariate.Parameters(*_parameters(model))
    return lambda seed: multivariate.simulate(parameters, model.T, seed)


def intensify_types(model: hk.Model) -> TypedSimulator:
    """Returns the compiled core of its branching method, without the Python around it."""
    from intensify._rust import _ext

    simulate = _ext.simulation.simulate_mv_exp_branching
    g0, ratios, b = _parameters(model)
    flat = ratios.ravel()
    return lambda seed: simulate(model.T, g0, flat, b, seed)


def hawkes_engine_types(model: hk.Model) -> TypedSimulator:
    """Returns its branching method, the quicker of its two. Its alpha is the intensity's jump."""
    from hawkes_engine.simulation import simulate

    g0, ratios, b = _parameters(model)
    jumps = ratios * b
    decays = np.full_like(ratios, b)
    return lambda seed: simulate(g0, jumps, decays, model.T, method="cluster", seed=seed)


def by_type(events: Any, size: int) -> list[np.ndarray]:
    """Returns each type's times, from a list of those or from a pair of times and types."""
    if isinstance(events, tuple):
        times, types = events
        return [times[types == number] for number in range(size)]
    return [np.asarray(times) for times in events]


TYPED_PEERS = {
    "hawkes-rs": hawkes_rs_types,
    "intensify": intensify_types,
    "hawkes-engine": hawkes_engine_types,
}
