"""Tests whether the ranks of a backtest are uniform, and says in words how they are not.

Each rank becomes a normal score z, which is standard normal if the forecasts are right. Three tests
share one level: the mean of z² may be too large or too small, and the mean of z may differ from 0.
A large mean of z² comes from the spread of z or from its mean, which tells narrow from biased.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.readers.wording import counted

LEVEL = 0.05  # the chance that right forecasts are found at fault
_LEVEL_OF_EACH_TEST = LEVEL / 3

# A spread cannot be told from a bias with fewer independent windows than this.
_FEWEST_FOR_A_TEST = 2
# With fewer, intervals of half the right width pass in more than one backtest in six.
_FEWEST_FOR_POWER = 10

_SMALLEST_TAIL = 1e-12  # keeps the normal score of a rank of 0 finite


class Faults(NamedTuple):
    """What the tests found.

    Attributes:
        is_narrow: Whether the counts scatter more than the forecasts allow.
        is_wide: Whether they scatter less.
        bias: 1 if they tend to lie above the forecasts, −1 if below, and otherwise 0.
    """

    is_narrow: bool = False
    is_wide: bool = False
    bias: int = 0


def find_faults(ranks: Sequence[float], independent: float) -> Faults:
    """Tests ranks that are worth so many independent ones."""
    from scipy.stats import chi2, norm, t

    if independent < _FEWEST_FOR_A_TEST:
        return Faults()
    scores = norm.ppf(np.clip(ranks, _SMALLEST_TAIL, 1 - _SMALLEST_TAIL))
    mean = float(scores.mean())
    squares_of_mean = independent * mean**2
    squares_about_mean = independent * float(scores.var())
    squares = squares_of_mean + squares_about_mean
    freedom = independent - 1

    are_errors_large = chi2.sf(squares, independent) < _LEVEL_OF_EACH_TEST
    is_wide = chi2.cdf(squares, independent) < _LEVEL_OF_EACH_TEST
    spread_pvalue = chi2.sf(squares_about_mean, freedom)
    mean_pvalue = chi2.sf(squares_of_mean, 1)
    is_narrow = are_errors_large and spread_pvalue < max(_LEVEL_OF_EACH_TEST, mean_pvalue)

    # Student's test measures the mean by the scores' own spread, so it allows for narrowness.
    critical_value = t.isf(_LEVEL_OF_EACH_TEST / 2, freedom)
    is_mean_off = squares_of_mean * freedom > critical_value**2 * squares_about_mean
    is_biased = is_mean_off or (are_errors_large and not is_narrow)
    bias = int(math.copysign(1, mean)) if is_biased else 0
    return Faults(bool(is_narrow), bool(is_wide), bias)


def verdict_of(ranks: Sequence[float], independent: float) -> str:
    """Returns the verdict on ranks that are worth so many independent ones."""
    faults = find_faults(ranks, independent)
    findings = []
    if faults.is_narrow:
        findings.append("too narrow: what happened scatters more than they allow")
    if faults.is_wide:
        findings.append("too wide: what happened scatters less than they allow")
    if faults.bias > 0:
        findings.append("biased low: more events came than they expected")
    if faults.bias < 0:
        findings.append("biased high: fewer events came than they expected")

    evidence = counted(len(ranks), "cut")
    if independent < len(ranks):
        evidence += f", worth {independent:.1f} separate windows"
    if findings:
        verdict = f"The forecasts are {'. They are also '.join(findings)}."
        if independent < _FEWEST_FOR_POWER:
            verdict += f" That rests on only {evidence}."
        return verdict
    if independent < _FEWEST_FOR_A_TEST:
        return f"There are too few cuts to tell ({evidence}). A shorter horizon allows more."
    if independent < _FEWEST_FOR_POWER:
        return (
            f"The forecasts are in line with what happened, but there are too few cuts to tell "
            f"much ({evidence}). A shorter horizon allows more."
        )
    return f"The forecasts are in line with what happened, as far as so few cuts show ({evidence})."
