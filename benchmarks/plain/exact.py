"""The exact methods as Python loops, for one type. Each returns the sorted times of one path."""

from math import exp, inf, log

import numpy as np

from benchmarks.plain.models import PlainModel


def population(model: PlainModel, rng: np.random.Generator) -> np.ndarray:
    """Draws the immigrants, and then each event's offspring by inverting the kernel's integral."""
    immigrant_count = rng.poisson(model.g0 * model.T)
    events = list(rng.uniform(0, model.T, immigrant_count))
    for parent in events:  # the list grows as it is walked
        mean_offspring = model.integral(model.T - parent)
        for _ in range(rng.poisson(mean_offspring)):
            delay = model.inverse_integral(rng.random() * mean_offspring)
            events.append(min(parent + delay, model.T))
    return np.sort(events)


def ogata(model: PlainModel, rng: np.random.Generator) -> np.ndarray:
    """Draws candidates at a rate that bounds the intensity, and thins them to the intensity."""
    if model.exponential is not None:
        return _markov_ogata(model, rng)
    events = np.empty(0)
    t = 0.0
    while True:
        bound = model.g0 + model.envelope(t - events).sum()
        t += rng.exponential(1 / bound)
        if t > model.T:
            return events
        intensity = model.g0 + model.kernel(t - events).sum()
        if rng.random() * bound < intensity:
            events = np.append(events, t)


def _markov_ogata(model: PlainModel, rng: np.random.Generator) -> np.ndarray:
    """Does the same for an exponential kernel, whose excitation needs no sum over the past."""
    c, b = model.exponential
    events = []
    t = 0.0
    excitation = 0.0
    while True:
        bound = model.g0 + excitation
        wait = rng.exponential(1 / bound)
        t += wait
        if t > model.T:
            return np.array(events)
        excitation *= exp(-b * wait)
        if rng.random() * bound < model.g0 + excitation:
            events.append(t)
            excitation += c


def dassios_zhao(model: PlainModel, rng: np.random.Generator) -> np.ndarray:
    """Takes the earlier of the next immigrant and the next child, for an exponential kernel."""
    c, b = model.exponential
    events = []
    t = 0.0
    excitation = 0.0
    while True:
        child_wait = inf
        if excitation > 0:
            # This is e^(−b·wait) at the wait whose compensator equals an Exp(1) variate.
            decay = 1 - b * rng.exponential() / excitation
            if decay > 0:
                child_wait = -log(decay) / b
        immigrant_wait = rng.exponential(1 / model.g0)
        wait = min(immigrant_wait, child_wait)
        t += wait
        if t > model.T:
            return np.array(events)
        excitation = excitation * exp(-b * wait) + c
        events.append(t)


PLAIN_EXACT = {"population": population, "ogata": ogata, "dassios-zhao": dassios_zhao}
