"""How the time of a fit to counts depends on the events and on the bins."""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

import hawkesctl as hk
from benchmarks.measure import best_of, format_duration, format_ratio, print_table

BRANCHING_RATIO = 0.7
KERNELS = {
    "exponential": hk.Exponential(branching_ratio=BRANCHING_RATIO, b=0.5),
    "power-law": hk.PowerLaw(branching_ratio=BRANCHING_RATIO, delta=1, p=1.8),
}
BINS_FOR_EVENTS = 2_000
EVENTS_PER_BIN = 3
BIN_COUNTS = (10**3, 10**4, 10**5, 10**6)

# Two times count as the same within this ratio, since the search's steps differ between records.
SAME_TIME = 1.5


def simulated_counts(kernel: str, bins: int, events: float) -> hk.Counts:
    """Returns counts in bins of 1, with about so many events in all."""
    model = hk.Model(kernel=KERNELS[kernel], g0=events / bins * (1 - BRANCHING_RATIO), T=bins)
    method = {"method": "population"}
    if events > 10 * bins:
        method = {"method": "matched", "substeps": 8}
    path = hk.simulate(model, steps=bins, paths=1, seed=1, save=["N"], **method)
    return hk.Counts(np.diff(path.N[0]))


def seconds_to_fit(kernel: str, bins: int, events: float) -> float:
    """Times a fit with its standard errors and its estimate of the likelihood's bias."""
    counts = simulated_counts(kernel, bins, events)
    repeats = 4 if bins < 10**5 else 2
    return best_of(partial(hk.fit, counts, kernel=kernel), repeats).seconds


def _event_rows() -> Iterator[tuple[str, ...]]:
    for kernel in KERNELS:
        few, many = (seconds_to_fit(kernel, BINS_FOR_EVENTS, events) for events in (1e3, 1e7))
        ratio = format_ratio(many / few, most=SAME_TIME)
        yield kernel, format_duration(few), format_duration(many), *ratio


def _bin_rows() -> Iterator[tuple[str, ...]]:
    for kernel in KERNELS:
        seconds = [seconds_to_fit(kernel, bins, EVENTS_PER_BIN * bins) for bins in BIN_COUNTS]
        growth = max(later / earlier for earlier, later in pairwise(seconds))
        yield kernel, *map(format_duration, seconds), *format_ratio(growth, most=15)


def run() -> None:
    with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
        header = "Kernel", "10³ events", "10⁷ events", "Ratio", "Target"
        print_table(f"A fit to {BINS_FOR_EVENTS:,} bins", header, _event_rows())
        header = "Kernel", "10³ bins", "10⁴", "10⁵", "10⁶", "Largest growth", "Target"
        print_table(f"A fit to {EVENTS_PER_BIN} events a bin", header, _bin_rows())
