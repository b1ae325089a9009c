"""The gradient and the Hessian of the events' log-likelihood, from the columns' derivative rows.

For one type, with λ = Σ_j β_j x_j and Λ = Σ_j β_j X_j, and for any two parameters a and b:

    ∂_a  = Σ over events of ∂_a λ / λ − ∂_a Λ
    ∂_ab = Σ over events of ∂_ab λ / λ − ∂_ab Λ − Σ over events of ∂_a λ ∂_b λ / λ²

All but the last sum are linear in the columns. So they follow from each derivative row's *score*:
its sum over the events, divided by λ at each, less its integral.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.events.chunks import chunk_width, gram_matrix
from hawkesctl.inference.likelihoods.events.kernel_sums import DerivativeRows, derivative_rows
from hawkesctl.inference.parameters.design import Column, Design


class ColumnValues(NamedTuple):
    """One column, as derivative rows by the coordinates that it depends on. Row 0 is the value.

    Attributes:
        at_events: The column at each event of its target type, of shape (rows, events).
        integral: Its integral over the window, summed over the records, of shape (rows,).
    """

    at_events: Floats
    integral: Floats

    @property
    def size(self) -> int:
        return self.at_events.size


class _NonlinearColumn(NamedTuple):
    """A column that depends on some coordinates.

    Attributes:
        column: Its index, which is also that of its coefficient in the gradient.
        variables: The indices of its coordinates in the gradient.
        rows: Where its values have the derivatives by those.
    """

    column: int
    variables: Integers
    rows: DerivativeRows


def log_likelihood_derivatives(
    design: Design, columns: Sequence[Column], values: Sequence[ColumnValues], coefficients: Floats
) -> Derivatives:
    """Returns the log-likelihood, with derivatives by the coefficients and then the coordinates.

    Args:
        design: Says which coordinates a column depends on.
        columns: The design's columns, and any others that add to the intensity.
        values: Each column with its derivative rows.
        coefficients: Each column's coefficient.
    """
    size = len(columns) + len(design.shape_parameters)
    gradient = np.zeros(size)
    hessian = np.zeros((size, size))
    columns_by_target: dict[int, list[int]] = defaultdict(list)
    for index, column in enumerate(columns):
        columns_by_target[column.target].append(index)

    value = 0.0
    for indices in columns_by_target.values():
        nonlinear = []
        for index in indices:
            depends_on = design.coordinates_of(columns[index])
            if depends_on:
                own_count = len(columns[index].basis.indices)
                rows = derivative_rows(own_count, len(depends_on) > own_count)
                nonlinear.append(_NonlinearColumn(index, len(columns) + np.array(depends_on), rows))
        value += _add_type(values, coefficients, indices, nonlinear, gradient, hessian)
    return Derivatives(value, gradient, hessian)


def _add_type(
    values: Sequence[ColumnValues],
    coefficients: Floats,
    columns: list[int],
    nonlinear: list[_NonlinearColumn],
    gradient: Floats,
    hessian: Floats,
) -> float:
    """Adds one type's part to the gradient and the Hessian, and returns its log-likelihood.

    `columns` are the indices of all the type's columns, of which `nonlinear` describes some.
    """
    shape_variables = {variable for entry in nonlinear for variable in entry.variables.tolist()}
    variables = np.array([*columns, *sorted(shape_variables)])
    row_of_variable = {variable: row for row, variable in enumerate(variables.tolist())}
    own_coefficients = coefficients[columns]

    scores = {index: -values[index].integral for index in columns}
    value = float(own_coefficients @ [scores[index][0] for index in columns])
    outer_products = np.zeros((len(variables), len(variables)))
    event_count = values[columns[0]].at_events.shape[1]
    width = chunk_width(len(variables))
    buffer = np.empty((len(variables), min(width, event_count)))

    for start in range(0, event_count, width):
        chunk = {index: values[index].at_events[:, start : start + width] for index in columns}
        # The derivative of λ by each variable. By a coefficient, it is the column itself.
        jacobian = buffer[:, : min(width, event_count - start)]
        by_coefficients = jacobian[: len(columns)]
        for row, index in enumerate(columns):
            by_coefficients[row] = chunk[index][0]
        jacobian[len(columns) :] = 0.0

        intensity = own_coefficients @ by_coefficients
        value += np.log(intensity).sum()
        inverse = np.reciprocal(intensity, out=intensity)
        for index, score in zip(columns, by_coefficients @ inverse, strict=True):
            scores[index][0] += score
        for index, own_variables, rows in nonlinear:
            scores[index][1:] += chunk[index][1:] @ inverse
            for variable, row in zip(own_variables.tolist(), rows.first.tolist(), strict=True):
                jacobian[row_of_variable[variable]] += coefficients[index] * chunk[index][row]
        jacobian *= inverse
        outer_products += gram_matrix(jacobian)

    gradient[columns] += [scores[index][0] for index in columns]
    hessian[variables[:, None], variables] -= outer_products
    for index, own_variables, rows in nonlinear:
        first = scores[index][rows.first]
        second = scores[index][rows.second]
        gradient[own_variables] += coefficients[index] * first
        hessian[index, own_variables] += first
        hessian[own_variables, index] += first
        hessian[own_variables[:, None], own_variables] += coefficients[index] * second
    return value
