"""`check` on long records: its time, and its agreement with the direct double sum."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import hawkesctl as hk
from benchmarks.measure import best_of, duration, table

KERNELS = {
    "exponential": hk.Exponential(c=1, b=2),
    "power-law": hk.PowerLaw(c=0.1, delta=0.5, p=1.3),
    "gamma": hk.Gamma(branching_ratio=0.5, b=3, alpha=2.5),
    "fractional": hk.Fractional(c=1e-4, H=0.1),
    "mittag-leffler": hk.MittagLeffler(c=0.5, alpha=0.6, z=-1),
    "sinusoid": hk.Sinusoid(mean=1e-6, amplitude=1e-6, period=3),
    "table": hk.Table(t=[0.5, 1, 2], value=[0, 0.6, 0]),
}


def _record(kernel: object, events: int) -> tuple[hk.Model, np.ndarray]:
    """A model, cut at the time of its last event, and that many events."""
    model = hk.Model(kernel=kernel, g0=5, T=events / 4.5)
    times = hk.simulate(model, paths=1, seed=1, save=["events"]).event_times[:events]
    return hk.Model(kernel=kernel, g0=5, T=times[-1]), times


def _worst_error(model: hk.Model, times: np.ndarray) -> float:
    lags = np.maximum(times[:, None] - times, 0.0)
    intensity = 5 + np.where(lags > 0, model.kernel(lags), 0.0).sum(axis=1)
    transformed = 5 * times + model.kernel.integral(lags).sum(axis=1)
    found = hk.check(model, times)
    return max(
        np.abs(found.intensity - intensity).max(), np.abs(found.transformed - transformed).max()
    )


def _rows() -> Iterator[tuple[str, ...]]:
    for name, kernel in KERNELS.items():
        error = _worst_error(*_record(kernel, 3_000))
        times = (best_of(partial(hk.check, *_record(kernel, n)), 2).seconds for n in (10**5, 10**6))
        yield name, *map(duration, times), f"{error:.0e}"


def run() -> None:
    header = (
        "Kernel",
        "10⁵ events",
        "10⁶ events",
        "Largest difference from the double sum, 3,000 events",
    )
    table("Checking events", header, _rows())
