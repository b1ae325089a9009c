"""The summary of an exact law: its figures without its arrays, as `theory --json` prints them.

The types here are plain dicts at run time. Their keys are the attributes of `ExactLaw`, and of the
classes that it holds, which describe them.
"""

import math
from dataclasses import asdict
from typing import Any, NotRequired, TypedDict, cast

from hawkesctl.theory.law import ExactLaw, TypeLaw


class TypeLawSummary(TypedDict):
    """The figures of one type's N_T."""

    name: str
    mean: float
    variance: float
    quantiles: dict[float, int]


class MarkSumSummary(TypedDict):
    """The moments of S_T.

    Attributes:
        infinite: The lowest moment that is infinite, if one is. JSON has only null for that, as it
            has for a value that is not known.
    """

    mean: float
    variance: float
    infinite: NotRequired[str]


class SchemeSummary(TypedDict):
    """The exact values of the law that a grid scheme samples."""

    method: str
    steps: int
    mean: float
    variance: float
    laplace_N: float
    laplace_Lambda: float
    kolmogorov: float
    substeps: int
    worst: float
    worst_array: str


class LawSummary(TypedDict):
    """The figures of N_T over all types, with those of the types, marks and scheme if any."""

    mean: float
    variance: float
    laplace_N: float
    laplace_Lambda: float
    w: float
    quantiles: dict[float, int]
    errors: dict[str, float]
    warnings: tuple[str, ...]
    types: NotRequired[list[TypeLawSummary]]
    covariance: NotRequired[list[list[float]] | None]
    S_T: NotRequired[MarkSumSummary]
    scheme: NotRequired[SchemeSummary]


class SweptLawSummary(LawSummary):
    """The summary of one run of a sweep, with its value of each swept key."""

    swept: dict[str, Any]


def summarise_law(law: ExactLaw) -> LawSummary:
    """Returns the law's figures, without its distribution function."""
    summary = LawSummary(
        mean=law.mean,
        variance=law.variance,
        laplace_N=law.laplace_N,
        laplace_Lambda=law.laplace_Lambda,
        w=law.w,
        quantiles=law.quantiles,
        errors=law.errors,
        warnings=law.warnings,
    )
    if law.types is not None:
        summary["types"] = [_summarise_type(type_law) for type_law in law.types]
        summary["covariance"] = None if law.covariance is None else law.covariance.tolist()
    if law.S_T is not None:
        summary["S_T"] = _summarise_mark_sum(law.S_T.mean, law.S_T.variance)
    if law.scheme is not None:
        summary["scheme"] = cast(SchemeSummary, asdict(law.scheme))
    return summary


def _summarise_type(law: TypeLaw) -> TypeLawSummary:
    return TypeLawSummary(
        name=law.name, mean=law.mean, variance=law.variance, quantiles=law.quantiles
    )


def _summarise_mark_sum(mean: float, variance: float) -> MarkSumSummary:
    summary = MarkSumSummary(mean=mean, variance=variance)
    if mean == math.inf:
        summary["infinite"] = "mean"
    elif variance == math.inf:
        summary["infinite"] = "variance"
    return summary
