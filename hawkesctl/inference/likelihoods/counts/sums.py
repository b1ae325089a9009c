"""The log-likelihood of counts as a function of the columns' coefficients, with its derivatives.

A bin without events adds just −α, which is linear in the coefficients. So a column is kept at the
*occupied* bins alone, beside its sum over the empty ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.inference.data.bin_probabilities import BinProbabilities, Directions
from hawkesctl.inference.differences import Derivatives, stencil
from hawkesctl.inference.parameters.design import Column

# The bins are taken in chunks, whose working arrays hold about this many doubles each.
_DOUBLES_PER_CHUNK = 2**16
_NARROWEST_CHUNK = 512  # narrower ones would spend their time in Python's overhead


class BinColumn(NamedTuple):
    """One column, as derivative rows by the coordinates that it depends on. Row 0 is the value.

    Attributes:
        inherited: What it adds to α in each occupied bin, of shape (rows, bins).
        same_bin: What it adds to its target's row of the matrix k, of shape (rows, types).
        in_empty_bins: What it adds to α in all the empty bins that were watched, of shape (rows,).
        integral: What it adds to the compensator of all the watched bins, of shape (rows,).
    """

    inherited: Floats
    same_bin: Floats
    in_empty_bins: Floats
    integral: Floats

    @property
    def size(self) -> int:
        return self.inherited.size


class Slopes(NamedTuple):
    """The log-likelihood's derivatives by each α (types, occupied bins) and by k (types, types)."""

    by_inherited: Floats
    by_same_bin: Floats

    def along(self, target: int, rows: "BinColumn | _Variables") -> Floats:
        """Returns the log-likelihood's derivative along each row of a column of the target."""
        in_occupied = rows.inherited @ self.by_inherited[target]
        return in_occupied + rows.same_bin @ self.by_same_bin[target] - rows.in_empty_bins


class _Variables(NamedTuple):
    """The derivatives of one type's α and k by some variables. The arrays are as in `BinColumn`.

    Attributes:
        indices: The position of each variable in the gradient.
    """

    indices: Integers
    inherited: Floats
    same_bin: Floats
    in_empty_bins: Floats


class ColumnSum:
    """The log-likelihood, less its constant part, for given columns and any coefficients.

    Args:
        counts: The counts in the occupied bins, of shape (types, bins).
        targets: The target type of each column.
        values: The columns.
    """

    def __init__(self, counts: Floats, targets: Sequence[int], values: Sequence[BinColumn]) -> None:
        self._counts = counts
        self._values = values
        self._by_coefficients = []
        for target in range(len(counts)):
            indices = np.flatnonzero(np.equal(targets, target))
            first_rows = [_row_of(values[index], 0) for index in indices.tolist()]
            self._by_coefficients.append(_stack(indices, first_rows, counts))

    def by_coefficients(self, coefficients: Floats) -> tuple[Derivatives, Slopes]:
        """Returns the log-likelihood with its derivatives by the coefficients, and its slopes."""
        return self._derivatives(coefficients, self._by_coefficients, len(coefficients))

    def by_all_variables(
        self, columns: Sequence[Column], coefficients: Floats, coordinate_count: int
    ) -> Derivatives:
        """Returns the log-likelihood, with derivatives by the coefficients and the coordinates."""
        variables = [
            self._with_coordinates(of_type, columns, coefficients)
            for of_type in self._by_coefficients
        ]
        size = len(coefficients) + coordinate_count
        derivatives, slopes = self._derivatives(coefficients, variables, size)

        # So far α and k were taken to be linear in the variables. This adds their curvature.
        hessian = derivatives.hessian
        for index, column in enumerate(columns):
            own = len(coefficients) + np.array(column.basis.indices, int)
            scores = slopes.along(column.target, self._values[index])
            hessian[index, own] += scores[1 : 1 + len(own)]
            hessian[own, index] += scores[1 : 1 + len(own)]
            hessian[own[:, None], own] += (
                coefficients[index] * scores[stencil(len(own)).hessian_rows]
            )
        return derivatives

    def _with_coordinates(
        self, of_type: _Variables, columns: Sequence[Column], coefficients: Floats
    ) -> _Variables:
        """Returns one type's variables, with the coordinates that its columns depend on."""
        rows = {index: _row_of(self._values[index], 0) for index in of_type.indices.tolist()}
        for index in of_type.indices.tolist():
            for row, coordinate in enumerate(columns[index].basis.indices, start=1):
                variable = len(coefficients) + coordinate
                parts = zip(
                    _row_of(self._values[index], row), rows.get(variable, (0.0,) * 3), strict=True
                )
                rows[variable] = tuple(coefficients[index] * part + total for part, total in parts)
        return _stack(np.array(list(rows), int), list(rows.values()), self._counts)

    def _derivatives(
        self, coefficients: Floats, variables: list[_Variables], size: int
    ) -> tuple[Derivatives, Slopes]:
        """Returns the derivatives by some variables, as if α and k were linear in them."""
        inherited = np.empty(self._counts.shape)
        same_bin = np.empty((len(inherited), len(inherited)))
        value = 0.0
        for target, of_type in enumerate(self._by_coefficients):
            own_coefficients = coefficients[of_type.indices]
            inherited[target] = own_coefficients @ of_type.inherited
            same_bin[target] = own_coefficients @ of_type.same_bin
            value -= float(own_coefficients @ of_type.in_empty_bins)

        indices = np.concatenate([of_type.indices for of_type in variables])
        information = np.zeros((len(indices), len(indices)))
        slopes = Slopes(np.empty(inherited.shape), np.zeros(same_bin.shape))
        width = max(_DOUBLES_PER_CHUNK // (len(inherited) * len(indices)), _NARROWEST_CHUNK)
        for start in range(0, self._counts.shape[1], width):
            chunk = np.s_[:, start : start + width]
            bins = BinProbabilities(self._counts[chunk], inherited[chunk], same_bin)
            value += bins.log_probabilities.sum()
            slopes.by_inherited[chunk], by_same_bin = bins.slopes()
            slopes.by_same_bin[:] += by_same_bin
            directions = [Directions(own.inherited[chunk], own.same_bin) for own in variables]
            information += bins.information(directions)

        # A coordinate may be a variable of several types, whose parts then add up.
        scores = [slopes.along(target, of_type) for target, of_type in enumerate(variables)]
        gradient = np.bincount(indices, np.concatenate(scores), size).astype(float)
        hessian = np.zeros((size, size))
        np.subtract.at(hessian, (indices[:, None], indices), information)
        return Derivatives(float(value), gradient, hessian), slopes


def _row_of(column: BinColumn, row: int) -> tuple[Floats, ...]:
    return column.inherited[row], column.same_bin[row], column.in_empty_bins[row]


def _stack(indices: Integers, rows: list[tuple[Floats, ...]], counts: Floats) -> _Variables:
    """Returns the variables at `indices`, given a result of `_row_of` for each."""
    type_count, bin_count = counts.shape
    return _Variables(
        indices,
        inherited=np.reshape([row[0] for row in rows], (len(rows), bin_count)),
        same_bin=np.reshape([row[1] for row in rows], (len(rows), type_count)),
        in_empty_bins=np.array([row[2] for row in rows], float),
    )
