"""Whether `fit` finds the maximum, its intervals cover, and `check` rejects at its stated rate.

A rate is marked if it is further from the stated one than chance explains, on either side. An
interval that always covers is too wide, just as one that seldom does is too narrow.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import binom

import hawkesctl as hk
from benchmarks.measure import print_table
from hawkesctl.arrays import Floats
from hawkesctl.model.model import spectral_radius
from hawkesctl.model.process import process_of

RECORDS = 100
CHECKS = 1_500
RECORDS_BY_TYPE_COUNT = {2: 100, 5: 100, 10: 50}
BAND_LAGS = np.array([0.05, 0.3, 1.0, 2.0])

STATED_COVERAGE = 0.95
STATED_REJECTION_RATE = 0.02

# A rate is marked if the stated one gives a count as extreme, on that side, with a lower chance.
_LEAST_CHANCE = 0.01
_ROUNDING = 1e-6  # of a log-likelihood

Row = tuple[str, ...]


class Case(NamedTuple):
    """A model to simulate and fit.

    Attributes:
        true_keys: The true model's keys. Unless they say otherwise, g0 is 1 and T is 1,000.
        fit_keys: The keys given to the fit.
        records: The number of records that are simulated, and fitted one by one.
    """

    true_keys: dict[str, Any]
    fit_keys: dict[str, Any]
    records: int = RECORDS

    @property
    def model(self) -> hk.Model:
        return hk.Model(**{"g0": 1, "T": 1_000} | self.true_keys)

    def fits(self) -> Iterator[tuple[hk.Paths, hk.Fit]]:
        """Yields each simulated record with its fit."""
        model = self.model
        for seed in range(self.records):
            record = hk.simulate(
                model, method="population", paths=1, seed=seed, save=["events"], threads=1
            )
            yield record, hk.fit(record, **self.fit_keys)


def _exponential(ratio: Any, b: float) -> dict[str, Any]:
    return {"type": "exponential", "branching_ratio": ratio, "b": b}


POWER_LAW = {"type": "power-law", "branching_ratio": 0.6, "delta": 0.05, "p": 1.5}
TWO_TYPES = {"kernel": _exponential([[0.3, 0.2], [0.1, 0.4]], 4), "g0": [1, 0.5]}
SEASONS = {"type": "sinusoid", "mean": 1, "amplitude": 0.7, "period": 24, "phase": 2}
STEPS = {"type": "table", "t": [0, 6, 12, 18], "interpolation": "step", "period": 24}
HATS = {"type": "table", "t": [0, 0.3, 1, 2]}
QUAKES = {"type": "gutenberg-richter", "min": 3, "max": 7}

PARAMETER_CASES = {
    "exponential": Case({"kernel": _exponential(0.6, 3)}, {}),
    "power law": Case({"kernel": POWER_LAW}, {"kernel": "power-law"}),
    "gamma": Case(
        {"kernel": {"type": "gamma", "branching_ratio": 0.5, "b": 8, "alpha": 2}},
        {"kernel": "gamma"},
    ),
    "fractional": Case(
        {"kernel": {"type": "fractional", "c": 0.12, "alpha": 0.25}},
        {"kernel": "fractional"},
    ),
    "Mittag-Leffler": Case(
        {"kernel": {"type": "mittag-leffler", "c": 1.2, "alpha": 0.6, "z": -2}},
        {"kernel": "mittag-leffler"},
    ),
    "two exponentials": Case(
        {"kernel": {"type": "sum", "terms": [_exponential(0.3, 20), _exponential(0.4, 0.5)]}},
        {"kernel": {"type": "sum", "terms": ["exponential", "exponential"]}},
    ),
    "table kernel": Case({"kernel": HATS | {"value": [0.3, 0.6, 0.15, 0.1]}}, {"kernel": HATS}),
    "sinusoid baseline": Case({"kernel": _exponential(0.5, 3), "g0": SEASONS}, {"g0": "sinusoid"}),
    "table baseline": Case(
        {"kernel": _exponential(0.5, 3), "g0": STEPS | {"value": [0.3, 1, 2, 0.5]}},
        {"g0": STEPS},
    ),
    "two types": Case(TWO_TYPES, {}),
    "ETAS": Case(
        {
            "kernel": POWER_LAW | {"branching_ratio": 0.3},
            "marks": QUAKES | {"b": 1, "impact": {"type": "exponential", "alpha": 1.3}},
        },
        {"kernel": "power-law", "marks": QUAKES | {"impact": {"type": "exponential"}}},
    ),
}

BAND_CASES = {
    "clear exponential": Case({"kernel": _exponential(0.5, 2)}, {}),
    "weak exponential": Case({"kernel": _exponential(0.15, 2)}, {}),
    "nearly Poisson": Case({"kernel": _exponential(0.03, 2)}, {}),
    "Poisson": Case({"kernel": 0}, {}, records=50),
    "entry of 0": Case({"kernel": _exponential([[0, 0.3], [0.2, 0.4]], 2), "g0": [1, 1]}, {}),
    # The power law's p then runs towards its bound, and each band takes about a second.
    "exponential, fitted as a power law": Case(
        {"kernel": _exponential(0.5, 2)}, {"kernel": "power-law"}, records=25
    ),
}


def branching_matrices(size: int) -> dict[str, Floats]:
    """Returns matrices of several kinds. The radius is a smooth function only of the dense one."""
    # Types excite themselves ever less, and two of each three are excited by the one before.
    sparse = np.diag(np.linspace(0.4, 0, size))
    for target in range(size):
        if target % 3 != 2:
            sparse[target, target - 1] = 0.25
    return {
        "dense": np.full((size, size), 0.5 / size),
        "sparse": sparse,
        "diagonal": 0.4 * np.eye(size),
        "triangular": 0.3 * np.eye(size) + np.tril(np.full((size, size), 0.4 / size), -1),
    }


def format_rate(rate: float, trials: int, stated: float) -> str:
    """Formats the share of independent trials that had some outcome, and marks an unlikely one."""
    count = round(rate * trials)
    if binom.cdf(count, trials, stated) < _LEAST_CHANCE:
        return f"{rate:.1%} **too low**"
    if binom.sf(count - 1, trials, stated) < _LEAST_CHANCE:
        return f"{rate:.1%} **too high**"
    return f"{rate:.1%}"


def format_coverage(covered: Sequence[bool]) -> str:
    """Formats the share of independent intervals that held the truth."""
    return format_rate(float(np.mean(covered)), len(covered), STATED_COVERAGE)


def true_value(model: hk.Model, key: str) -> float:
    """Returns the value in a model of a dotted key of a fit's parameters."""
    value: Any = model
    parts = key.split(".")
    has_types = isinstance(model.g0, tuple)
    if parts[0] == "kernel" and has_types:
        # A shape that all entries share has no indices, and is read from the first entry.
        target, source = parts[2:] or ["0", "0"]
        value = model.kernel[int(target)][int(source)]
        parts = [parts[1]]
    for part in parts:
        if part.isdecimal():
            value = value[int(part)]
        else:
            value = getattr(value, "mass" if part == "branching_ratio" else part)
    return float(getattr(value, "value", value))  # a constant is a curve too


def parameter_row(name: str, case: Case) -> Row:
    """Measures how often the maximum is missed, and how often each parameter's interval covers."""
    model = case.model
    fits_below_truth = 0
    covered_by_key = defaultdict(list)
    for record, fit in case.fits():
        if fit.log_likelihood < hk.check(model, record).log_likelihood - _ROUNDING:
            fits_below_truth += 1
        for key, estimate in fit.parameters.items():
            if estimate.low is not None:
                covered_by_key[key].append(estimate.low <= true_value(model, key) <= estimate.high)

    all_covered = np.concatenate(list(covered_by_key.values()))
    lowest = min(covered_by_key, key=lambda key: np.mean(covered_by_key[key]))
    highest = max(covered_by_key, key=lambda key: np.mean(covered_by_key[key]))
    return (
        name,
        f"{fits_below_truth}",
        # The intervals of one record are not independent, so they count as one trial.
        format_rate(all_covered.mean(), case.records, STATED_COVERAGE),
        f"{format_coverage(covered_by_key[lowest])} (`{lowest}`)",
        f"{format_coverage(covered_by_key[highest])} (`{highest}`)",
        f"{len(all_covered) / (len(covered_by_key) * case.records):.1%}",
    )


def branching_row(kind: str, matrix: Floats, records: int) -> Row:
    """Measures the interval of the model's branching ratio, with every entry free."""
    case = Case({"kernel": _exponential(matrix.tolist(), 2), "g0": [1] * len(matrix)}, {}, records)
    truth = spectral_radius(matrix)
    ratios = [fit.branching for _, fit in case.fits()]
    with_interval = [ratio for ratio in ratios if ratio.low is not None]
    return (
        f"{len(matrix)}",
        kind,
        f"{records}",
        f"{truth:.2f}",
        f"{np.mean([ratio.estimate for ratio in ratios]):.3f}",
        format_coverage([ratio.low <= truth <= ratio.high for ratio in with_interval]),
        f"{np.median([ratio.high - ratio.low for ratio in with_interval]):.3f}",
        f"{len(with_interval) / records:.0%}",
    )


def band_row(name: str, case: Case) -> Row:
    """Measures at each lag how often the band of the first type's own kernel holds the true one."""
    truth = process_of(case.model).kernels.curve(0, 0)(BAND_LAGS)
    covered = []
    for _, fit in case.fits():
        low, high = fit.kernel_band(BAND_LAGS)
        covered.append((low <= truth) & (truth <= high))
    return name, f"{case.records}", *map(format_coverage, np.transpose(covered))


def rejection_rate(model: hk.Model, records: int, checks: int) -> tuple[float, float]:
    """Returns how often `check` rejects the true model, and the mean number of events it sees."""
    path_count = records * checks
    run = hk.simulate(model, method="population", paths=path_count, seed=1, save=["events"])
    path_of_event = np.repeat(np.arange(path_count), np.diff(run.event_offsets))
    events = hk.Events(run.event_times, run.event_types, records=path_of_event % records)
    labels = events.record_labels
    rejected = 0
    for start, stop in pairwise(run.event_offsets[::records]):
        if start == stop:
            continue
        part = events.take(np.arange(start, stop))
        # With all the labels kept, the records that have no events count too.
        part.record_labels = labels._replace(codes=labels.codes[start:stop])
        rejected += hk.check(model, part).rejected
    return rejected / checks, len(events) / checks


def rejection_row(name: str, model: hk.Model, records: int) -> Row:
    """Measures how often `check` rejects the true model, given so many records at a time."""
    rate, events = rejection_rate(model, records, CHECKS)
    return name, f"{records}", f"{events:.0f}", format_rate(rate, CHECKS, STATED_REJECTION_RATE)


def print_parameter_table() -> None:
    header = "Model", "Fits below the true model", "Cover", "Lowest key", "Highest key", "Given"
    rows = (parameter_row(name, case) for name, case in PARAMETER_CASES.items())
    print_table(f"Parameters, in fits to {RECORDS} records of each model", header, rows)


def print_branching_table() -> None:
    header = "Types", "Matrix", "Records", "Truth", "Mean", "Cover", "Median width", "Given"
    rows = (
        branching_row(kind, matrix, records)
        for size, records in RECORDS_BY_TYPE_COUNT.items()
        for kind, matrix in branching_matrices(size).items()
    )
    print_table("The model's branching ratio", header, rows)


def print_band_table() -> None:
    header = "Kernel", "Records", *(f"Cover at lag {lag:g}" for lag in BAND_LAGS)
    rows = (band_row(name, case) for name, case in BAND_CASES.items())
    print_table("The kernel's band", header, rows)


def print_rejection_table() -> None:
    clustered = {"kernel": _exponential(0.6, 3), "g0": 1}
    header = "Model", "Records", "Events", f"Rejected ({STATED_REJECTION_RATE:.0%} is stated)"
    rows = (
        rejection_row(name, hk.Model(**keys, T=end), records)
        for name, keys, end, records in (
            ("Poisson", {"kernel": 0, "g0": 1}, 4, 1),
            ("exponential", clustered, 2, 1),
            ("exponential", clustered, 8, 1),
            ("exponential", clustered, 20, 1),
            ("exponential", clustered, 0.5, 300),
            ("two types", TWO_TYPES, 3, 1),
            ("two types", TWO_TYPES, 100, 1),
        )
    )
    print_table(f"True models in {CHECKS:,} checks each", header, rows)


def run() -> None:
    with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
        print_parameter_table()
        print_branching_table()
        print_band_table()
        print_rejection_table()
