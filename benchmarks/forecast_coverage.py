"""How often a forecast's intervals hold what follows its record, when the model's form is right.

Each record is the first part of an exact path, and the rest of that path is what happened.
"""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

import hawkesctl as hk
from benchmarks.measure import print_table

RECORDS = 200
_PATHS = 500
_LEVELS = (0.05, 0.95, 0.995)

_LEAST_COVERAGE = 0.78
_MEAN_COVERAGE = (0.85, 0.95)
_MOST_MEAN_EXCEEDANCE = 0.02


class Case(NamedTuple):
    """A model, the length of its records and of their forecasts, and the width of any bins."""

    name: str
    g0: Any
    kernel: dict[str, Any]
    end: float
    ahead: float
    bin: float | None = None


def _exponential(g0: float, ratio: float, b: float, end: float, ahead: float) -> Case:
    kernel = {"type": "exponential", "branching_ratio": ratio, "b": b}
    return Case(f"exponential: g0 {g0}, ratio {ratio}, b {b}", g0, kernel, end, ahead)


_POWER_LAW = {"type": "power-law", "branching_ratio": 0.8, "delta": 0.05, "p": 1.3}
_TWO_TYPES = {"type": "exponential", "branching_ratio": [[0.4, 0.2], [0.3, 0.3]], "b": 2}
_BINNED = {"type": "exponential", "branching_ratio": 0.7, "b": 0.5}
CASES = (
    _exponential(0.5, 0.7, 1, 60, 60),
    _exponential(100, 0.5, 10, 2, 1),
    _exponential(4, 0.05, 3, 50, 25),
    _exponential(1, 0.9, 2, 100, 30),
    Case("power law: g0 1, ratio 0.8, delta 0.05, p 1.3", 1, _POWER_LAW, 100, 100),
    Case("two types: g0 0.5 and 1, ratio 0.6, b 2", [0.5, 1], _TWO_TYPES, 60, 30),
    Case("counts in bins of 1: g0 3, ratio 0.7, b 0.5", 3, _BINNED, 100, 30, bin=1),
)


class Outcomes(NamedTuple):
    """Whether each record's count was inside the 90% interval, and above the 99.5% quantile."""

    is_covered: list[bool]
    is_above: list[bool]


def _records(case: Case) -> Iterator[tuple[hk.Events, int]]:
    """Yields each record's events, and the number that followed."""
    model = hk.Model(kernel=case.kernel, g0=case.g0, T=case.end + case.ahead)
    run = hk.simulate(model, paths=RECORDS, seed=1, save=["events"])
    for start, stop in zip(run.event_offsets[:-1], run.event_offsets[1:], strict=True):
        seen = start + np.searchsorted(run.event_times[start:stop], case.end)
        types = None if run.event_types is None else run.event_types[start:seen]
        yield hk.Events(run.event_times[start:seen], types), int(stop - seen)


def _add_outcome(outcomes: Outcomes, paths: hk.Paths, actual: int) -> None:
    totals = paths.N_T.reshape(len(paths.N_T), -1).sum(axis=1)
    low, high, extreme = np.quantile(totals, _LEVELS, method="inverted_cdf")
    outcomes.is_covered.append(low <= actual <= high)
    outcomes.is_above.append(actual > extreme)


def measure(case: Case) -> tuple[Outcomes, Outcomes, int]:
    """Returns the outcomes of the posterior and of the estimates, and the unconverged forecasts."""
    posterior = Outcomes([], [])
    at_estimates = Outcomes([], [])
    unconverged = 0
    warnings.simplefilter("ignore", hk.AccuracyWarning)
    for seed, (events, actual) in enumerate(_records(case)):
        found = hk.fit(events, kernel=case.kernel["type"], T=case.end, bin=case.bin)
        # Only whether a path passes what happened matters, so it may stop there.
        keys = {"paths": _PATHS, "seed": seed, "max_events": actual + 1, "threads": 1}
        paths = hk.forecast(found, case.ahead, save=["N_T"], **keys)
        unconverged += any("not converged" in message for message in paths.warnings)
        _add_outcome(posterior, paths, actual)
        model = found.forecast.model_copy(update={"T": case.ahead})
        _add_outcome(at_estimates, hk.simulate(model, save=["N_T"], **keys), actual)
    return posterior, at_estimates, unconverged


def _share(value: float, *, is_met: bool = True) -> str:
    return f"{value:.1%}" if is_met else f"{value:.1%} **missed**"


def _rows() -> Iterator[tuple[str, ...]]:
    all_shares = []
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(measure, CASES[::-1]))[::-1]  # The slowest cases start first.
    for case, (posterior, at_estimates, unconverged) in zip(CASES, results, strict=True):
        shares = [float(np.mean(outcome)) for outcome in (*posterior, *at_estimates)]
        all_shares.append(shares)
        covered = _share(shares[0], is_met=shares[0] >= _LEAST_COVERAGE)
        lengths = f"{case.end:g}; {case.ahead:g}"
        yield case.name, lengths, covered, *map(_share, shares[1:]), str(unconverged)

    coverage, exceedance, *of_estimates = np.mean(all_shares, axis=0)
    covered = _share(coverage, is_met=_MEAN_COVERAGE[0] <= coverage <= _MEAN_COVERAGE[1])
    above = _share(exceedance, is_met=exceedance <= _MOST_MEAN_EXCEEDANCE)
    yield "mean", "", covered, above, *map(_share, of_estimates), ""


def run() -> None:
    figures = "90% interval covers", "Above 99.5%"
    of_estimates = [f"{figure}, at the estimates" for figure in figures]
    header = "Model", "T; ahead", *figures, *of_estimates, "Not converged"
    print_table(f"Forecasts from {RECORDS} records of each model", header, _rows())
