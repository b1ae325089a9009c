"""Measures a run's error in the transforms E exp(w N_T) and E exp(w Λ_T).

The kinds `convergence` and `timing` both plot it. The *error* is the distance of the Monte Carlo
estimate from the model's exact transform. The *bias* is the distance of the scheme's own exact
transform from the model's, which is the error that infinitely many paths would leave.
"""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.engine.accuracy import scheme_law
from hawkesctl.engine.settings import Settings
from hawkesctl.paper.figure_file import FigureFile
from hawkesctl.paper.measurements import TableRow, column, rows_where
from hawkesctl.paper.runner import FigureRunner
from hawkesctl.plots.run_arrays import total_over_types
from hawkesctl.theory.law import ExactLaw

TRANSFORM_TITLES = {"N": r"$E\,\exp(w N_T)$", "Lambda": r"$E\,\exp(w \Lambda_T)$"}

# An error within this many standard errors cannot be told from sampling noise.
_NOISE_STANDARD_ERRORS = 3
NOISE_LABEL = f"{_NOISE_STANDARD_ERRORS} standard errors"
# An error or a standard error counts as at least this. Either can be 0, which can neither be
# shown on a logarithmic axis nor divided by.
_SMALLEST_ERROR = 1e-12


class ErrorRow(TypedDict):
    """One run's estimate of one transform.

    Attributes:
        method: The run's method.
        steps: Its steps, or None for an exact method.
        quantity: "N" or "Lambda".
        estimate: The sample mean of exp(w × the quantity at T).
        exact: The model's exact transform.
        error: The absolute difference of those two.
        standard_error: That of the estimate.
        bias: The absolute difference of `scheme_value` and `exact`.
        seconds: The time that drawing the paths took.
        scheme_value: The exact transform of the law that the method samples.
        paths: The size of the sample.
    """

    method: str
    steps: int | None
    quantity: str
    estimate: float
    exact: float
    error: float
    standard_error: float
    bias: float
    seconds: float
    scheme_value: float
    paths: int


class SchemeAgreement(TypedDict):
    """How far the estimates lie from their schemes' own exact values, in standard errors.

    Attributes:
        w: The argument of the transforms.
        points: The number of estimates.
        largest_z: The largest of those distances.
        rms_z: Their root mean square, which is near 1 if the samplers are right.
    """

    w: float
    points: int
    largest_z: float
    rms_z: float


def error_rows(
    figure: FigureFile, runner: FigureRunner, settings: Settings, law: ExactLaw
) -> list[ErrorRow]:
    """Returns one run's row for each transform. Figures that need the same run share it."""
    key = ("errors", figure.model, settings)
    return runner.cached(key, lambda: _measure_errors(figure, runner, settings, law))


def scheme_agreement(rows: Sequence[TableRow], law: ExactLaw) -> SchemeAgreement:
    """Compares every estimate with the exact value for the law that its method samples."""
    distances = np.abs(column(rows, "estimate") - column(rows, "scheme_value"))
    z_scores = distances / above_zero(column(rows, "standard_error"))
    return SchemeAgreement(
        w=law.w,
        points=len(z_scores),
        largest_z=float(z_scores.max()),
        rms_z=float(np.sqrt(np.mean(z_scores**2))),
    )


def noise_threshold(rows: Sequence[TableRow], quantity: str) -> float:
    """Returns the error below which sampling noise hides a bias.

    It is taken from the finest grid, where the schemes' spreads agree. An exact method counts as
    finer than any grid.
    """
    finest = max(rows_where(rows, quantity=quantity), key=_fineness)
    return max(_NOISE_STANDARD_ERRORS * finest["standard_error"], _SMALLEST_ERROR)


def lower_axis_limit(rows: Sequence[TableRow], quantity: str) -> float:
    """Returns an error below every estimate's, every scheme's bias and the noise threshold."""
    errors = [noise_threshold(rows, quantity)]
    for row in rows_where(rows, quantity=quantity):
        errors.append(row["error"])
        if row["steps"] is not None:
            errors.append(row["bias"])
    return max(min(errors), _SMALLEST_ERROR) / 2


def above_zero(errors: Floats) -> Floats:
    """Raises any error of 0, such as the bias of a scheme that is exact, to a tiny one."""
    return np.maximum(errors, _SMALLEST_ERROR)


def _measure_errors(
    figure: FigureFile, runner: FigureRunner, settings: Settings, law: ExactLaw
) -> list[ErrorRow]:
    paths, seconds = runner.timed_run(figure, settings)
    scheme = scheme_law(figure.model, settings, law.w)
    sampled_law = law if scheme is None else scheme
    steps = None if scheme is None else scheme.steps

    rows = []
    for quantity in TRANSFORM_TITLES:
        totals = total_over_types(paths, getattr(paths, f"{quantity}_T"))
        sample = np.exp(law.w * totals)
        estimate = float(sample.mean())
        degrees_of_freedom = max(len(sample) - 1, 1)
        exact = getattr(law, f"laplace_{quantity}")
        scheme_value = getattr(sampled_law, f"laplace_{quantity}")
        row = ErrorRow(
            method=settings.method,
            steps=steps,
            quantity=quantity,
            estimate=estimate,
            exact=exact,
            error=abs(estimate - exact),
            standard_error=float(sample.std() / np.sqrt(degrees_of_freedom)),
            bias=abs(scheme_value - exact),
            seconds=seconds,
            scheme_value=scheme_value,
            paths=settings.paths,
        )
        rows.append(row)
    return rows


def _fineness(row: TableRow) -> float:
    return np.inf if row["steps"] is None else row["steps"]
