"""Families and bursts far larger than a batch of candidates or a chunk of events."""

import tracemalloc
from typing import NamedTuple

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.methods.exact import sampler
from tests.reference import MOST_STANDARD_ERRORS

RARE_GIANTS = {
    "type": "empirical",
    "values": [0, 1e6],
    "weights": [2e6, 1],
    "impact": {"type": "power", "alpha": 1},
}
FEW_AT_FIRST = hk.Table(t=[0, 1e-3], value=[1e4, 1e4])
LARGE = {
    "supercritical": hk.Model(kernel=hk.Exponential(c=14, b=1), g0=FEW_AT_FIRST, T=1),
    "heavy impacts": hk.Model(kernel=hk.Exponential(c=5, b=5), g0=5e6, T=1, marks=RARE_GIANTS),
    "fertile parents": hk.Model(
        kernel=[[0, 0], [hk.Table(t=[0.5, 1], value=[0, 2e6]), 0]], g0=[FEW_AT_FIRST, 0], T=1
    ),
}


class Burst(NamedTuple):
    """A constant baseline `base`, which is raised by `rate` from `start` to `stop`."""

    base: float
    start: float
    stop: float
    rate: float

    def curve(self):
        raised = hk.Table(t=[self.start, self.stop], value=[self.rate, self.rate])
        return hk.Sum(terms=[self.base, raised])


@pytest.mark.parametrize("name", LARGE)
def test_memory_does_not_follow_the_events(name):
    model = LARGE[name]
    settings = {"method": "population", "save": ["N", "Lambda_T"], "steps": 4, "paths": 1}
    hk.simulate(model.model_copy(update={"T": 0.01}), **settings)  # compiles
    tracemalloc.start()
    paths = hk.simulate(model, seed=1, **settings)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 2e7
    assert peak_bytes < 4 * paths.N_T.sum()  # half of what the times alone would take
    assert (
        np.abs(paths.N_T - paths.Lambda_T) < MOST_STANDARD_ERRORS * np.sqrt(paths.Lambda_T)
    ).all()


def test_saved_events_that_outgrow_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr(sampler, "free_memory", lambda: 5e7)
    with pytest.raises(hk.InputError, match="Leave events and parents out of save"):
        hk.simulate(LARGE["heavy impacts"], paths=1, seed=2, save=["events"])


@pytest.mark.parametrize(
    ("kernel", "burst", "end", "paths"),
    [
        (
            hk.PowerLaw(branching_ratio=0.8, delta=1e-3, p=1.3),
            Burst(base=1, start=23_399, stop=23_400, rate=2e4),
            23_400,
            12,
        ),
        (
            hk.Gamma(c=2250, b=50, alpha=2),
            Burst(base=0, start=364.9, stop=365, rate=1e3),
            365,
            10_000,
        ),
        (hk.Exponential(c=21, b=30), Burst(base=0.1, start=5.099, stop=5.1, rate=2e4), 10, 20_000),
    ],
)
def test_bursts(kernel, burst, end, paths):
    model = hk.Model(kernel=kernel, g0=burst.curve(), T=end)
    result = hk.simulate(model, method="population", paths=paths, seed=3, save=["parents"])

    immigrants = result.event_times[result.event_parents == -1]
    in_burst = np.count_nonzero((immigrants >= burst.start) & (immigrants <= burst.stop))
    expected_in_burst = paths * (burst.base + burst.rate) * (burst.stop - burst.start)
    assert abs(in_burst - expected_in_burst) < MOST_STANDARD_ERRORS * np.sqrt(expected_in_burst)

    offspring = len(result.event_times) - len(immigrants)
    expected_offspring = kernel.integral(end - result.event_times).sum()
    assert abs(offspring - expected_offspring) < MOST_STANDARD_ERRORS * np.sqrt(expected_offspring)
