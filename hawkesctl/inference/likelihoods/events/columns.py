"""The columns of the design at the events, with their integrals over the window."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.sums.mixture import WIDEST_LOG_RANGE
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.likelihoods.events.kernel_sums import LagRange, kernel_sums
from hawkesctl.inference.likelihoods.events.sources import SourceEvents
from hawkesctl.inference.parameters.basis import BasisFunction, StencilCurves
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.model.process import process_of

# The search returns to the same starting points again and again, with other curves changed. So
# columns without derivatives are kept for good, until they hold this many doubles.
_MOST_DOUBLES_KEPT = 2**21


class ColumnValues(NamedTuple):
    """One column, as derivative rows by the coordinates that it depends on. Row 0 is the value.

    Attributes:
        at_events: The column at each event of its target type, of shape (rows, events).
        integral: Its integral over the window, summed over the records, of shape (rows,).
    """

    at_events: Floats
    integral: Floats


class _CacheKey(NamedTuple):
    """What the cached columns of a basis function were computed for."""

    coordinates: bytes
    has_derivatives: bool


class ColumnCache:
    """Computes the columns, and keeps them for as long as their own coordinates do not change.

    Attributes:
        records: The events.
        targets: The counted events of each type.
        revisions: For each type, a number that changes whenever one of its columns does.
    """

    def __init__(self, space: ParameterSpace, records: EventRecords) -> None:
        design = space.design
        process = process_of(space.base_model)
        self.records = records
        self.targets: list[RecordTimes] = []
        self.revisions = [0] * process.size
        self._design = design
        self._sources: list[SourceEvents] = []
        for index in range(process.size):
            of_type = records.take(records.where_type_in(np.array([index])))
            self.targets.append(of_type.series.take(of_type.counted))
            self._sources.append(SourceEvents(process, design, index, of_type))

        longest = records.longest_lag
        shortest = max(design.time_scales.shortest, longest * math.exp(-WIDEST_LOG_RANGE))
        types_with_baseline = np.unique(design.targets[~design.is_kernel])
        has_baselines = len(types_with_baseline) == process.size
        self._lags = LagRange(min(shortest, longest), longest, has_baselines)

        self._columns_of: dict[BasisFunction, list[int]] = defaultdict(list)
        for index, column in enumerate(design.columns):
            self._columns_of[column.basis].append(index)
        self._values: dict[int, ColumnValues] = {}
        self._cache_keys: dict[BasisFunction, _CacheKey] = {}
        self._kept: dict[tuple[BasisFunction, _CacheKey], dict[int, ColumnValues]] = {}
        self._doubles_kept = 0

    def at(self, coordinates: Floats, *, derivatives: bool) -> list[ColumnValues]:
        """Returns every column at the coordinates. Raises ValueError if a curve is not valid."""
        alphas = [impact.alpha_index for impact in self._design.free_impacts.values()]
        for basis in self._columns_of:
            depends_on = basis.indices + alphas if basis.term.is_kernel else basis.indices
            needed = _CacheKey(coordinates[depends_on].tobytes(), derivatives and bool(depends_on))
            with_derivatives = _CacheKey(needed.coordinates, has_derivatives=True)
            if self._cache_keys.get(basis) in (needed, with_derivatives):
                continue
            self._forget(basis)
            if (basis, needed) in self._kept:
                self._values |= self._kept[basis, needed]
            elif basis.term.is_kernel:
                self._compute_kernel(basis, coordinates, derivatives=needed.has_derivatives)
            else:
                self._compute_baseline(basis, coordinates, derivatives=needed.has_derivatives)
            self._cache_keys[basis] = needed
            self._keep(basis, needed)
        return [self._values[index] for index in range(len(self._design.columns))]

    def baseline_values(self, curves: StencilCurves, target: int) -> ColumnValues:
        """Returns the column of a curve that adds to a type's intensity as a function of time."""
        times = self.targets[target].times
        first_curve = curves.curves[0]
        if isinstance(first_curve, Constant) and len(curves.curves) == 1:
            at_events = np.broadcast_to(curves.weights * first_curve.value, (1, len(times)))
        else:
            at_events = curves.weights @ [curve(times) for curve in curves.curves]
        window = self.records.window
        masses = [window.baseline_mass(curve, self.records.record_count) for curve in curves.curves]
        return ColumnValues(at_events, curves.weights @ masses)

    def _keep(self, basis: BasisFunction, key: _CacheKey) -> None:
        """Keeps a basis function's present columns for a later visit, if there is room."""
        if key.has_derivatives or (basis, key) in self._kept:
            return
        columns = {index: self._values[index] for index in self._columns_of[basis]}
        doubles = sum(column.at_events.size for column in columns.values())
        if self._doubles_kept + doubles <= _MOST_DOUBLES_KEPT:
            self._kept[basis, key] = columns
            self._doubles_kept += doubles

    def _forget(self, basis: BasisFunction) -> None:
        """Frees a basis function's columns, so that their memory serves for the new ones."""
        self._cache_keys.pop(basis, None)
        for index in self._columns_of[basis]:
            self._values.pop(index, None)
            self.revisions[self._design.columns[index].target] += 1

    def _compute_baseline(
        self, basis: BasisFunction, coordinates: Floats, *, derivatives: bool
    ) -> None:
        curves = basis.around(coordinates, derivatives=derivatives)
        for index in self._columns_of[basis]:
            self._values[index] = self.baseline_values(curves, self._design.columns[index].target)

    def _compute_kernel(
        self, basis: BasisFunction, coordinates: Floats, *, derivatives: bool
    ) -> None:
        columns = self._design.columns
        sums = kernel_sums(basis, coordinates, self._lags, derivatives=derivatives)
        columns_by_source: dict[int, list[int]] = defaultdict(list)
        for index in self._columns_of[basis]:
            columns_by_source[self._design.sources[index]].append(index)

        for source_index, indices in columns_by_source.items():
            source = self._sources[source_index]
            source.update_weights(coordinates, derivatives=derivatives)
            integral = sums.integral(source)
            targets = [self.targets[columns[index].target] for index in indices]
            for index, at_events in zip(indices, sums.at_events(source, targets), strict=True):
                self._values[index] = ColumnValues(at_events, integral)
