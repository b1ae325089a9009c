"""The columns of the design in each bin."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve
from hawkesctl.inference.data.bin_probabilities import constant_part, log_coupling
from hawkesctl.inference.data.bin_sums import PastSums, integrals_over_bins, kernel_weights
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.column_cache import ColumnCache
from hawkesctl.inference.likelihoods.counts.sums import BinColumn, ColumnSum
from hawkesctl.inference.likelihoods.linear_form import LinearBlock, LinearForm
from hawkesctl.inference.parameters.basis import BasisFunction, StencilCurves
from hawkesctl.inference.parameters.design import Column
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.model.process import process_of


class BinColumns(ColumnCache[BinColumn]):
    """The columns of a design for some records of counts.

    Attributes:
        records: The counts.
        occupied_counts: Those of the occupied bins, of shape (types, bins).
        constant: The part of the log-likelihood that depends on the counts alone.
    """

    def __init__(self, space: ParameterSpace, records: CountRecords) -> None:
        super().__init__(space.design, records.counts_by_type)
        self.records = records
        self._process = process_of(space.base_model)
        self._occupied = np.flatnonzero(records.occupied)
        self._is_empty = (records.watched & ~records.occupied).ravel().astype(float)
        self._past_sums = [PastSums(counts) for counts in records.counts]
        by_type = records.counts.reshape(len(records.counts), -1)
        self.occupied_counts = by_type.take(self._occupied, axis=1)
        self.constant = constant_part(self.occupied_counts)

    def baseline_values(self, curves: StencilCurves, target: int) -> BinColumn:
        at_points = np.array([integrals_over_bins(curve, self.records) for curve in curves.curves])
        rows = np.tensordot(curves.weights, at_points, 1)
        return self._column(rows, np.zeros((len(rows), len(self.counts_by_type))))

    def log_likelihood(
        self, columns: Sequence[Column], values: Sequence[BinColumn], coefficients: Floats
    ) -> Derivatives:
        total = ColumnSum(self.occupied_counts, [column.target for column in columns], values)
        coordinate_count = len(self.design.shape_parameters)
        derivatives = total.by_all_variables(columns, coefficients, coordinate_count)
        return derivatives._replace(value=derivatives.value + self.constant)

    def linear_form(self, values: Sequence[BinColumn]) -> LinearForm:
        """Has log Λ and the diagonal of M as its logarithms (see `bin_probabilities.py`).

        The remainder is what the rest of M adds to its determinant.
        """
        counts = self.occupied_counts
        inherited = np.array([column.inherited[0] for column in values])
        same_bin = np.array([column.same_bin[0] for column in values])
        blocks = []
        for target, columns in self._columns_by_target.items():
            from_others = same_bin[columns] * (np.arange(len(counts)) != target)
            diagonal = inherited[columns] + from_others @ counts
            compensators = diagonal + np.outer(same_bin[columns, target], counts[target])
            has_one = counts[target] > 0
            has_more = counts[target] > 1
            rows = np.hstack([diagonal[:, has_one], compensators[:, has_more]])
            weights = np.append(np.ones(np.count_nonzero(has_one)), counts[target, has_more] - 1)
            blocks.append(LinearBlock(columns, rows, weights))
        form = LinearForm(blocks, np.array([column.integral[0] for column in values]))
        if len(counts) == 1:
            return form
        has_several = np.count_nonzero(counts, axis=0) > 1
        of_target = self.design.targets == np.arange(len(counts))[:, None]

        def remainder(coefficients: Floats) -> float:
            by_target = of_target * coefficients
            alphas = by_target @ inherited[:, has_several]
            return log_coupling(counts[:, has_several], alphas, by_target @ same_bin)

        return form._replace(remainder=remainder)

    def _kernel_values(
        self,
        basis: BasisFunction,
        coordinates: Floats,
        columns_by_source: dict[int, list[int]],
        *,
        derivatives: bool,
    ) -> Iterator[tuple[int, BinColumn]]:
        curves = basis.around(coordinates, derivatives=derivatives)
        weights = curves.weights @ [kernel_weights(curve, self.records) for curve in curves.curves]
        for source, indices in columns_by_source.items():
            same_bin = np.zeros((len(weights), len(self.counts_by_type)))
            same_bin[:, source] = weights[:, 0]
            column = self._column(self._inherited_rows(curves, weights, source), same_bin)
            for index in indices:  # the values are the same for every target
                yield index, column

    def _inherited_rows(
        self, curves: StencilCurves, weights: Floats, source: int
    ) -> Iterator[Floats]:
        """Yields the derivative rows of what one type's past adds to each bin, one at a time."""
        from_history = np.array([self._from_history(curve, source) for curve in curves.curves])
        past = self._past_sums[source]
        for row, of_points in enumerate(curves.weights):
            sums = past.sums(weights[row]) if row else past.nonnegative_sums(weights[row])
            sums += np.tensordot(of_points, from_history, 1)
            yield sums

    def _from_history(self, kernel: Curve, source: int) -> Floats:
        """Returns what one type's events in the config's history add to each bin."""
        total = np.zeros((1, 1))
        of_source = np.eye(self._process.size)[source]
        for effect in self._process.added_by_history(kernel, of_source):
            total = total + integrals_over_bins(effect, self.records)
        return total

    def _column(self, rows: Iterable[Floats], same_bin: Floats) -> BinColumn:
        """Returns a column, given each derivative row of its α in every bin of every record."""
        inherited = np.empty((len(same_bin), len(self._occupied)))
        in_empty_bins = np.empty(len(same_bin))
        for row, values in enumerate(rows):
            in_all_bins = np.broadcast_to(values, self.records.watched.shape).ravel()
            in_all_bins.take(self._occupied, out=inherited[row])
            in_empty_bins[row] = in_all_bins @ self._is_empty
        integral = inherited.sum(axis=1) + in_empty_bins + same_bin @ self.counts_by_type
        return BinColumn(inherited, same_bin, in_empty_bins, integral)
