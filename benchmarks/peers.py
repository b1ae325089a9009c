"""Other simulators, driven with our parameters. Each function returns one path's sorted times."""

from collections.abc import Callable

import numpy as np

import hawkesctl as hk

Simulator = Callable[[int], np.ndarray]  # seed → event times


def hawkes_rs(model: hk.Model) -> Simulator:
    from hawkes import univariate

    c, b = model.kernel.c, model.kernel.b
    parameters = univariate.Parameters(baseline=float(model.g0(0)), excitation=c / b, decay=b)
    return lambda seed: univariate.simulate(parameters, model.T, seed)


def hawkesbook(model: hk.Model) -> Simulator:
    """It draws from Numba's global stream, which is seeded once, here."""
    import hawkesbook

    kernel, g0 = model.kernel, float(model.g0(0))
    hawkesbook.numba_seed(0)
    if isinstance(kernel, hk.PowerLaw):
        theta = np.array([g0, kernel.c, kernel.delta, kernel.p])
        return lambda seed: hawkesbook.power_simulate_by_thinning(theta, model.T)
    theta = np.array([g0, kernel.c, kernel.b])
    return lambda seed: hawkesbook.exp_simulate_by_thinning(theta, model.T)


def tick(model: hk.Model) -> Simulator:
    """One simulator is reset for each path, which is quicker than building one. Seeded once."""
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
