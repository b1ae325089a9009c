"""The exact values of a run's summary: as many as can be computed without a long wait.

They are computed in the order of their use: the moments, the quantiles of the total, and those of
each type. A note says which were left out.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hawkesctl.memo import memoised
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.theory.reference import MOST_TYPES_FOR_LAWS, MOST_TYPES_FOR_VARIANCES
from hawkesctl.theory.time_limit import OutOfTime, time_limit
from hawkesctl.theory.totals import MarkSum, Totals, exact_counts, exact_means, exact_moments

# The exact values may take as long as the run did, or this long if that is more.
LEAST_SECONDS = 2.0

Quantiles = dict[str, int]


class ExactValues(NamedTuple):
    """The exact values that were computed in time.

    Attributes:
        moments: The moments at T. Those that were left out are NaN or None.
        quantiles: Those of N_T by level, for the total and then each type. They are empty for a
            series that was left out.
        notes: What the user should be told about the values that are missing.
    """

    moments: Totals
    quantiles: list[Quantiles]
    notes: tuple[str, ...]


def exact_values(model: Model, levels: tuple[float, ...], run_seconds: float) -> ExactValues:
    """Returns the exact values for the summary of a run that took so long."""
    return _exact_values_within(model, levels, max(run_seconds, LEAST_SECONDS))


def no_exact_values(model: Model) -> ExactValues:
    """Returns the values of a run with draws or `max_events`, whose law is not the model's."""
    process = process_of(model)
    series_count = 1 + process.size if process.has_types else 1
    return ExactValues(_unknown_moments(model), [{} for _ in range(series_count)], ())


@memoised(8)  # so that the short runs of a sweep wait only once for a model
def _exact_values_within(model: Model, levels: tuple[float, ...], seconds: float) -> ExactValues:
    process = process_of(model)
    type_numbers: list[int | None] = [None]  # None stands for the total
    if process.has_types:
        type_numbers += range(process.size)

    moments = None
    quantiles: list[Quantiles] = [{} for _ in type_numbers]
    with suppress(OutOfTime), time_limit(seconds):
        moments = exact_moments(model)
        for series, type_number in enumerate(type_numbers):
            law = exact_counts(model, type_number)
            if law is not None:
                quantiles[series] = {str(level): law.quantile(level) for level in levels}

    if moments is None:
        moments = _means_within(model, seconds)
        left_out = "values" if math.isnan(moments.mean) else "variances and quantiles"
        return ExactValues(moments, quantiles, (_left_out_note(left_out),))

    notes = moments.notes
    if process.size <= MOST_TYPES_FOR_LAWS and levels and not all(quantiles):
        notes += (_left_out_note(_describe_missing_quantiles(quantiles)),)
    return ExactValues(moments, quantiles, notes)


def _means_within(model: Model, seconds: float) -> Totals:
    """Returns the means alone, which get a limit of their own, or else moments that are all NaN."""
    process = process_of(model)
    if process.size <= MOST_TYPES_FOR_VARIANCES:  # With more, they are what has just been tried.
        with suppress(OutOfTime), time_limit(seconds):
            return exact_means(model)
    return _unknown_moments(model)


def _unknown_moments(model: Model) -> Totals:
    process = process_of(model)
    return Totals(
        mean=math.nan,
        variance=math.nan,
        variance_Lambda=math.nan,
        means=np.full(process.size, math.nan),
        covariance=None,
        marks=MarkSum(math.nan, math.nan) if process.marks else None,
        notes=(),
        reached_tolerance=math.nan,
    )


def _describe_missing_quantiles(quantiles: list[Quantiles]) -> str:
    total, *by_type = quantiles
    if not total:
        return "quantiles"
    return f"quantiles of {by_type.count({})} of the {len(by_type)} types"


def _left_out_note(left_out: str) -> str:
    return (
        f"The summary leaves out the exact {left_out}, which would take longer than the run. "
        "The paths are not affected. To compute them, run hawkesctl theory on the run's folder."
    )
