"""The likelihood as its definition reads, and records to try it on."""

import numpy as np

import hawkesctl as hk
from hawkesctl.model.process import process_of

POWER_LAW = {"type": "power-law", "branching_ratio": 0.5, "delta": 0.05, "p": 1.5}
QUAKES = {"type": "gutenberg-richter", "min": 3, "max": 7}
IMPACT = {"type": "exponential"}


def exponential(ratio, b):
    return {"type": "exponential", "branching_ratio": ratio, "b": b}


def simulated(paths=1, seed=1, **keys):
    model = hk.Model(**{"g0": 1, "T": 300} | keys)
    return hk.simulate(model, method="population", paths=paths, seed=seed, save=["events"])


def plain_log_likelihood(model, times, types=None, marks=None):
    """Returns one record's log-likelihood by a double sum. Events before 0 are history."""
    process = process_of(model)
    types = np.zeros(len(times), int) if types is None else np.asarray(types)
    weights = np.ones(len(times)) if marks is None else process.impacts(types, marks)
    total = 0.0
    for i, baseline in enumerate(process.baselines):
        targets = times[(types == i) & (times >= 0)]
        intensity = baseline(targets)
        total -= baseline.integral(model.T)
        for j in range(process.size):
            kernel = process.kernels.curve(i, j)
            causes = times[types == j]
            lags = targets[:, None] - causes
            intensity = intensity + np.where(lags > 0, kernel(lags), 0.0) @ weights[types == j]
            within = kernel.integral(model.T - causes) - kernel.integral(-causes)
            total -= within @ weights[types == j]
        total += np.log(intensity).sum()
    return total


def simulated_counts(bins, seed=1, **keys):
    """Returns one exact path's counts, of shape (bins,) or (bins, types)."""
    model = hk.Model(**{"g0": 1, "T": bins} | keys)
    run = hk.simulate(model, method="population", paths=1, steps=bins, seed=seed, save=["N"])
    return np.diff(run.N[0], axis=0)
