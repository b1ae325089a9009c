"""The baselines of all types, as a sum of terms that types can share.

A term is one curve, with a scale for each type that has it. A thousand constant baselines are thus
one term, and need one table between them.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.curve import Curve, Tabulated, tabulate
from hawkesctl.curves.derived import TailIntegral
from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.memo import memoised
from hawkesctl.model.model import baselines_of
from hawkesctl.model.process import Process

_UNIT_CONSTANT = Constant(value=1.0)


@dataclass(frozen=True)
class BaselineTerm:
    """One curve that adds to the baselines of some types.

    Attributes:
        curve: A function of the process's time, which is 0 at the start of any burn-in.
        end: The end of the process on that clock.
        targets: The types to whose baselines the curve adds.
        scales: The factor on the curve for each of those types.
    """

    curve: Curve
    end: float
    targets: Integers
    scales: Floats

    @cached_property
    def table(self) -> Tabulated:
        """The curve and its integral on [0, end], as piecewise polynomials."""
        return tabulate(self.curve, self.end)


class _Contribution(NamedTuple):
    """A curve that adds to one target type's baseline, with a factor."""

    curve: Curve
    target: int
    scale: float


@memoised(2)
def immigration_terms(process: Process) -> list[BaselineTerm]:
    """Returns the terms that make up g0, the rate of immigrants."""
    contributions = []
    for target, curve in enumerate(process.immigration):
        if isinstance(curve, Constant):
            contributions.append(_Contribution(_UNIT_CONSTANT, target, curve.value))
        else:
            contributions.append(_Contribution(curve, target, 1.0))
    return _group_by_curve(contributions, process.end)


@memoised(2)
def inherited_terms(process: Process) -> list[BaselineTerm]:
    """Returns the terms that the history, or the past before the burn-in, adds to the baselines."""
    # Remainders of one kernel differ only in their rates, so they can share one of rate 1.
    unit_remainders: dict[Curve, Curve] = {}
    contributions = []
    for target, curves in enumerate(process.inherited):
        for curve in curves:
            if isinstance(curve, TailIntegral):
                kernel = curve.kernel
                if kernel not in unit_remainders:
                    unit_remainders[kernel] = TailIntegral(kernel=kernel, rate=1.0, end=curve.end)
                contributions.append(_Contribution(unit_remainders[kernel], target, curve.rate))
            else:
                contributions.append(_Contribution(curve, target, 1.0))
    return _group_by_curve(contributions, process.end)


def _group_by_curve(contributions: list[_Contribution], end: float) -> list[BaselineTerm]:
    """Returns a term for each distinct curve, and leaves out contributions of scale 0."""
    by_curve = defaultdict(list)
    for contribution in contributions:
        if contribution.scale != 0:
            by_curve[contribution.curve].append(contribution)
    terms = []
    for curve, group in by_curve.items():
        targets = np.array([contribution.target for contribution in group])
        scales = np.array([contribution.scale for contribution in group])
        terms.append(BaselineTerm(curve, end, targets, scales))
    return terms


def baseline_values(process: Process, times: Floats) -> Floats:
    """Returns the baselines, with what the past adds, in an array of shape (types, times).

    The times are on the model's clock, which is 0 at the end of any burn-in.
    """
    # g0 is not evaluated on the process's clock: adding the burn-in and taking it off again could
    # round a time across a jump of g0.
    values = np.array([curve(times) for curve in baselines_of(process.model)])
    for term in inherited_terms(process):
        values[term.targets] += term.scales[:, None] * term.curve(process.burn_in + times)
    return values


def baseline_integrals(process: Process, times: Floats) -> Floats:
    """Returns the integrals of `baseline_values` from time 0, which must be the first time."""
    integrals = np.zeros((process.size, len(times)))
    for term in immigration_terms(process) + inherited_terms(process):
        if term.curve is _UNIT_CONSTANT:
            antiderivative = times
        else:
            antiderivative = evaluate(term.table.integral, process.burn_in + times)
        integrals[term.targets] += term.scales[:, None] * (antiderivative - antiderivative[0])
    return integrals
