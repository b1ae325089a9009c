"""`check` on long records: its time, and its agreement with the direct double sum."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

import hawkesctl as hk
from benchmarks.measure import best_of, format_duration, format_ratio, print_table
from hawkesctl.curves.sums.excitation import excitation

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
        yield name, *map(format_duration, times), f"{error:.0e}"


def _plain_check(model: hk.Model, times: np.ndarray) -> tuple[float, ...]:
    """An exponential kernel's check as version 0.1.0 did it: a recursion, then SciPy's tests."""
    excited, areas = excitation(model.kernel, times, times)
    gaps = np.diff(5 * times + areas, prepend=0.0)
    pvalues = stats.kstest(gaps, "expon").pvalue, stats.spearmanr(gaps[:-1], gaps[1:]).pvalue
    return np.log(5 + excited).sum(), *pvalues


def _against_plain() -> Iterator[tuple[str, ...]]:
    plain = best_of(partial(_plain_check, *_record(KERNELS["exponential"], 10**6))).seconds
    heavy = best_of(partial(hk.check, *_record(KERNELS["power-law"], 10**6))).seconds
    yield format_duration(heavy), format_duration(plain), *format_ratio(heavy / plain, most=2)


def run() -> None:
    header = (
        "Kernel",
        "10⁵ events",
        "10⁶ events",
        "Largest difference from the double sum, 3,000 events",
    )
    print_table("Checking events", header, _rows())
    header = "Power law", "Exponential, as in 0.1.0", "Ratio", "Target"
    print_table("Checking 10⁶ events", header, _against_plain())
