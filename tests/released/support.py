"""Helpers and closed forms for the tests of released versions. Nothing here uses hawkesctl.

The model `PAIR` has two types. Buys are a Poisson process, and each buy excites sells through an
exponential kernel. Its moments are elementary, and they change if the matrix is read transposed.
"""

import csv
import json
import math
from pathlib import Path

import numpy as np

SAMPLES_0_2 = Path(__file__).parent / "version-0.2.0"
STANDARD_ERRORS = 4.5  # allowed between a sample's mean and the exact one

BUY_RATE = 2.0
SELL_RATE = 1.0
SELLS_PER_BUY = 0.5
DECAY = 4.0
HORIZON = 2.0
PAIR = {
    "types": ["buy", "sell"],
    "g0": [BUY_RATE, SELL_RATE],
    "kernel": {"type": "exponential", "branching_ratio": [[0, 0], [SELLS_PER_BUY, 0]], "b": DECAY},
    "T": HORIZON,
}

# A buy at a time u before T has a Poisson number of offspring by T, whose mean is
# SELLS_PER_BUY × (1 − exp(−DECAY u)). These are the integrals over u of the bracket and its square.
_SHARE = HORIZON - (1 - math.exp(-DECAY * HORIZON)) / DECAY
_SQUARED_SHARE = 2 * _SHARE - HORIZON + (1 - math.exp(-2 * DECAY * HORIZON)) / (2 * DECAY)

BUYS = BUY_RATE * HORIZON
OFFSPRING = BUY_RATE * SELLS_PER_BUY * _SHARE
SELLS = SELL_RATE * HORIZON + OFFSPRING
STATIONARY_SELLS = (SELL_RATE + BUY_RATE * SELLS_PER_BUY) * HORIZON
COVARIANCE = np.array(
    [[BUYS, OFFSPRING], [OFFSPRING, SELLS + BUY_RATE * SELLS_PER_BUY**2 * _SQUARED_SHARE]]
)

MARKS = {"type": "gamma", "shape": 3, "scale": 0.5}
MARK_MEAN = 1.5
MARK_VARIANCE = 0.75
MARK_SUM_MEAN = MARK_MEAN * (BUYS + SELLS)
MARK_SUM_VARIANCE = MARK_VARIANCE * (BUYS + SELLS) + MARK_MEAN**2 * COVARIANCE.sum()

# Names of attributes and of JSON keys, separated by spaces.
ESTIMATE_KEYS = "estimate standard_error low high status"
FIT_KEYS = """parameters log_likelihood aic bic estimated branching_ratio branching events converged
    notes warnings check"""
GAP_TEST_KEYS = """events compensator log_likelihood ks_statistic ks_pvalue gap_correlation
    independence_pvalue"""
CHECK_KEYS = f"{GAP_TEST_KEYS} rejected verdict notes warnings"
BIAS_KEYS = "kolmogorov mean arrays worst worst_array noise extrapolated"
SCHEME_KEYS = """method steps substeps mean variance laplace_N laplace_Lambda kolmogorov worst
    worst_array"""


def assert_has(holder, names):
    """Asserts that a dict or a list has at least these entries, or an object these attributes."""
    if isinstance(holder, dict | list):
        missing = [name for name in names.split() if name not in holder]
    else:
        missing = [name for name in names.split() if not hasattr(holder, name)]
    assert not missing, f"missing: {missing}"


def assert_columns(file, columns):
    """Asserts that a CSV file starts with these columns. Later releases may append others."""
    expected = columns.split(",")
    actual = header(file).split(",")
    assert actual[: len(expected)] == expected, actual


def assert_sample_mean(sample, exact):
    """Asserts that the mean over the first axis is the exact one, to within sampling error."""
    standard_error = sample.std(axis=0) / math.sqrt(len(sample))
    error = sample.mean(axis=0) - exact
    assert np.all(abs(error) <= STANDARD_ERRORS * standard_error), (error, standard_error)


def header(file):
    """Returns the first line of a text file."""
    return Path(file).read_text(encoding="utf-8").split("\n", 1)[0]


def read_rows(file):
    """Returns the rows of a CSV file, as dicts of text."""
    return list(csv.DictReader(Path(file).read_text(encoding="utf-8").splitlines()))


def read_numbers(file, column):
    """Returns a column of a CSV file as floats."""
    return np.array([float(row[column]) for row in read_rows(file)])


def read_json(file):
    return json.loads(Path(file).read_text(encoding="utf-8"))


def is_png(file):
    return Path(file).read_bytes().startswith(b"\x89PNG")


def exponential_intensity(times, g0, c, b):
    """Returns the intensity just before each event, for one type and the kernel c exp(−bt)."""
    lags = np.subtract.outer(times, times)
    return g0 + np.sum(c * np.exp(-b * abs(lags)), axis=1, where=lags > 0)


def exponential_compensator(times, g0, c, b, t):
    """Returns the compensator at time t of the same model."""
    lags = t - times[times < t]
    return g0 * t + c / b * np.sum(1 - np.exp(-b * lags))


def exponential_log_likelihood(times, g0, c, b, T):
    """Returns the log-likelihood on [0, T] of the same model."""
    intensity = exponential_intensity(times, g0, c, b)
    return np.log(intensity).sum() - exponential_compensator(times, g0, c, b, T)
