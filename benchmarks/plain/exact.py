"""The exact methods as Python loops, one path at a time. Each returns sorted event times."""

from math import exp, inf, log

import numpy as np

from benchmarks.plain.models import PlainModel


def population(model: PlainModel, rng: np.random.Generator) -> np.ndarray:
    events = list(rng.uniform(0, model.T, rng.poisson(model.g0 * model.T)))
    for parent in events:  # the list grows as it is walked
        room = model.integral(model.T - parent)
        for _ in range(rng.poisson(room)):
            events.append(min(parent + model.inverse(rng.random() * room), model.T))
    return np.sort(events)


def ogata(model: PlainModel, rng: np.random.Generator) -> np.ndarray:
    if model.markov:
        return _markov_ogata(model, *model.markov, rng)
    events, t = np.empty(0), 0.0
    while True:
        bound = model.g0 + model.envelope(t - events).sum()
        t += rng.exponential(1 / bound)
        if t > model.T:
            return events
        if rng.random() * bound < model.g0 + model.kernel(t - events).sum():
            events = np.append(events, t)


def _markov_ogata(model: PlainModel, c: float, b: float, rng: np.random.Generator) -> np.ndarray:
    events, t, level = [], 0.0, 0.0
    while True:
        bound = model.g0 + level
        wait = rng.exponential(1 / bound)
        t, level = t + wait, level * exp(-b * wait)
        if t > model.T:
            return np.array(events)
        if rng.random() * bound < model.g0 + level:
            events.append(t)
            level += c


def dassios_zhao(model: PlainModel, rng: np.random.Generator) -> np.ndarray:
    assert model.markov
    (c, b), events, t, level = model.markov, [], 0.0, 0.0
    while True:
        left = 1 - b * rng.exponential() / level if level else 0.0
        wait = min(rng.exponential(1 / model.g0), -log(left) / b if left > 0 else inf)
        t, level = t + wait, level * exp(-b * wait) + c
        if t > model.T:
            return np.array(events)
        events.append(t)


PLAIN_EXACT = {"population": population, "ogata": ogata, "dassios-zhao": dassios_zhao}
