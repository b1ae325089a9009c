"""The columns of the design at the events, with their integrals over the window."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.sums.mixture import WIDEST_LOG_RANGE
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.column_cache import ColumnCache
from hawkesctl.inference.likelihoods.events.derivatives import (
    ColumnValues,
    log_likelihood_derivatives,
)
from hawkesctl.inference.likelihoods.events.kernel_sums import LagRange, kernel_sums
from hawkesctl.inference.likelihoods.events.sources import SourceEvents
from hawkesctl.inference.likelihoods.linear_form import LinearBlock, LinearForm
from hawkesctl.inference.parameters.basis import BasisFunction, StencilCurves
from hawkesctl.inference.parameters.design import Column
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.model.process import process_of


class EventColumns(ColumnCache[ColumnValues]):
    """The columns of a design for some records of events.

    Attributes:
        records: The events.
        targets: The counted events of each type.
    """

    def __init__(self, space: ParameterSpace, records: EventRecords) -> None:
        design = space.design
        self._process = process_of(space.base_model)
        self.records = records
        self.targets: list[RecordTimes] = []
        self._sources: list[SourceEvents] = []
        for index in range(self._process.size):
            of_type = records.take(records.where_type_in(np.array([index])))
            self.targets.append(of_type.series.take(of_type.counted))
            self._sources.append(SourceEvents(self._process, design, index, of_type))
        super().__init__(design, np.array([len(events.times) for events in self.targets], float))

        longest = records.longest_lag
        shortest = max(design.time_scales.shortest, longest * math.exp(-WIDEST_LOG_RANGE))
        types_with_baseline = np.unique(design.targets[~design.is_kernel])
        has_baselines = len(types_with_baseline) == self._process.size
        self._lags = LagRange(min(shortest, longest), longest, has_baselines)

    def baseline_values(self, curves: StencilCurves, target: int) -> ColumnValues:
        times = self.targets[target].times
        first_curve = curves.curves[0]
        if isinstance(first_curve, Constant) and len(curves.curves) == 1:
            at_events = np.broadcast_to(curves.weights * first_curve.value, (1, len(times)))
        else:
            at_events = curves.weights @ [curve(times) for curve in curves.curves]
        window = self.records.window
        masses = [window.baseline_mass(curve, self.records.record_count) for curve in curves.curves]
        return ColumnValues(at_events, curves.weights @ masses)

    def log_likelihood(
        self, columns: Sequence[Column], values: Sequence[ColumnValues], coefficients: Floats
    ) -> Derivatives:
        return log_likelihood_derivatives(self.design, columns, values, coefficients)

    def linear_form(self, values: Sequence[ColumnValues]) -> LinearForm:
        blocks = []
        for columns in self._columns_by_target.values():
            rows = np.array([values[index].at_events[0] for index in columns.tolist()])
            blocks.append(LinearBlock(columns, rows, np.ones(rows.shape[1])))
        return LinearForm(blocks, np.array([column.integral[0] for column in values]))

    def _kernel_values(
        self,
        basis: BasisFunction,
        coordinates: Floats,
        columns_by_source: dict[int, list[int]],
        *,
        derivatives: bool,
    ) -> Iterator[tuple[int, ColumnValues]]:
        sums = kernel_sums(basis, coordinates, self._lags, derivatives=derivatives)
        for source_index, indices in columns_by_source.items():
            source = self._sources[source_index]
            source.update_weights(coordinates, derivatives=derivatives)
            integral = sums.integral(source)
            targets = [self.targets[self.design.targets[index]] for index in indices]
            of_counts = self._added_by_counts(basis, coordinates, source_index, derivatives)
            for index, at_events in zip(indices, sums.at_events(source, targets), strict=True):
                if of_counts is None:
                    yield index, ColumnValues(at_events, integral)
                    continue
                added = self.baseline_values(of_counts, self.design.targets[index])
                yield index, ColumnValues(at_events + added.at_events, integral + added.integral)

    def _added_by_counts(
        self, basis: BasisFunction, coordinates: Floats, source: int, derivatives: bool
    ) -> StencilCurves | None:
        """Returns what a type's counts in the config's history add through a basis function."""
        bins = self._process.model.history.bins
        if bins is None or not bins.counts[:, source].any():
            return None
        kernels = basis.around(coordinates, derivatives=derivatives)
        of_source = np.eye(self._process.size)[source]
        effects = [self._process.added_by_counts(curve, of_source)[0] for curve in kernels.curves]
        return kernels._replace(curves=effects)
