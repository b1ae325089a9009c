"""How well fits to counts find the truth, and how often `check` rejects it.

The counts come from exact paths, so the figures include the likelihood's own error.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import hawkesctl as hk
from benchmarks.coverage import STATED_REJECTION_RATE, Row, format_rate, true_value
from benchmarks.measure import print_table

RECORDS = 100
CHECKS = 500


class Case(NamedTuple):
    """A model whose counts in so many bins of 1 are fitted with a kernel of its own type."""

    g0: Any
    kernel: dict[str, Any]
    bins: int = 2_000
    records: int = RECORDS

    @property
    def model(self) -> hk.Model:
        return hk.Model(kernel=self.kernel, g0=self.g0, T=self.bins)

    @property
    def name(self) -> str:
        values = ", ".join(f"{key} {value}" for key, value in self.kernel.items() if key != "type")
        return f"{self.kernel['type']}, g0 {self.g0}, {values.replace('branching_', '')}"

    def counts(self, records: int) -> Iterator[hk.Counts]:
        """Yields the counts of so many exact paths."""
        run = hk.simulate(
            self.model, method="population", steps=self.bins, paths=records, seed=1, save=["N"]
        )
        return map(hk.Counts, np.diff(run.N, axis=1))

    def fits(self) -> list[hk.Fit]:
        return [hk.fit(counts, kernel=self.kernel["type"]) for counts in self.counts(self.records)]


def _exponential(ratio: Any, b: float) -> dict[str, Any]:
    return {"type": "exponential", "branching_ratio": ratio, "b": b}


ERROR_CASES = (
    Case(0.3, _exponential(0.7, 1)),
    Case(15, _exponential(0.7, 4), bins=1_000),
    Case(0.3, _exponential(0.7, 4)),
)
# The median delay of each of these kernels is about one bin.
NARROW_BIN_CASES = (
    Case(0.3, _exponential(0.7, 0.69)),
    Case(15, _exponential(0.7, 0.69)),
    Case(2, _exponential(0.9, 0.69)),
    Case(2, {"type": "power-law", "branching_ratio": 0.7, "delta": 1, "p": 2}),
    Case(2, {"type": "gamma", "branching_ratio": 0.7, "b": 1.67, "alpha": 2}, records=50),
    Case([1, 0.5], _exponential([[0.4, 0.2], [0.2, 0.5]], 0.69)),
)
WIDE_OR_LONG_CASES = (
    Case(15, _exponential(0.7, 2)),
    Case(15, _exponential(0.7, 4)),
    Case(0.3, _exponential(0.7, 8)),
    Case(2, _exponential(0.7, 20)),
    Case(15, _exponential(0.7, 1), bins=100_000, records=10),
)


def _mean_and_deviation(errors: list[float]) -> str:
    return f"{np.mean(errors):+.3f} ± {np.std(errors, ddof=1):.3f}"


def error_row(case: Case) -> Row:
    """Measures the error of the branching ratio and of log b."""
    truth = case.model.kernel
    fits = case.fits()
    of_ratio = [fit.branching_ratio - truth.mass for fit in fits]
    of_decay = [math.log(fit.model.kernel.b / truth.b) for fit in fits]
    return case.name, f"{case.bins:,}", _mean_and_deviation(of_ratio), _mean_and_deviation(of_decay)


def coverage_row(case: Case) -> Row:
    """Measures how often the intervals cover, and how often they miss without a warning."""
    model = case.model
    covered_by_key = defaultdict(list)
    silent_misses = 0
    warned = 0
    for fit in case.fits():
        is_warned = any("may not cover" in warning for warning in fit.warnings)
        warned += is_warned
        for key, estimate in fit.parameters.items():
            if estimate.low is not None:
                covers = estimate.low <= true_value(model, key) <= estimate.high
                covered_by_key[key].append(covers)
                silent_misses += not (covers or is_warned)
    all_covered = np.concatenate(list(covered_by_key.values()))
    return (
        case.name,
        f"{case.bins:,}",
        f"{case.records}",
        f"{all_covered.mean():.0%}",
        f"{min(np.mean(covered) for covered in covered_by_key.values()):.0%}",
        f"{warned / case.records:.0%}",
        f"{silent_misses / len(all_covered):.0%}",
    )


def rejection_row(case: Case) -> Row:
    """Measures how often `check` rejects the true model."""
    model = case.model
    rate = np.mean([hk.check(model, counts).rejected for counts in case.counts(CHECKS)])
    return case.name, format_rate(float(rate), CHECKS, STATED_REJECTION_RATE)


def run() -> None:
    with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
        header = "Model", "Bins", "Branching ratio", "log b"
        title = f"Mean error ± standard deviation, over {RECORDS} records"
        print_table(title, header, map(error_row, ERROR_CASES))
        header = "Model", "Bins", "Records", "Cover", "Lowest key", "Warned", "Missed unwarned"
        cases = NARROW_BIN_CASES + WIDE_OR_LONG_CASES
        print_table("95% intervals of fits to counts", header, map(coverage_row, cases))
        header = "Model", f"Rejected ({STATED_REJECTION_RATE:.0%} is stated)"
        cases = NARROW_BIN_CASES + WIDE_OR_LONG_CASES[1:2]
        print_table(f"True models in {CHECKS} checks each", header, map(rejection_row, cases))
