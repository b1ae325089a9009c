"""Keeps the columns of a design, as some kind of data sees them, between evaluations."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.linear_form import LinearForm
from hawkesctl.inference.parameters.basis import BasisFunction, StencilCurves
from hawkesctl.inference.parameters.design import Column, Design

# The search returns to the same starting points again and again, with other curves changed. So
# columns without derivatives are kept for good, until they hold this many doubles.
_MOST_DOUBLES_KEPT = 2**21


class AnyColumnValues(Protocol):
    """One column, as derivative rows by the coordinates that it depends on. Row 0 is the value."""

    @property
    def integral(self) -> Floats:
        """What it adds to the compensator of all the records, of shape (rows,)."""

    @property
    def size(self) -> int:
        """The number of doubles that it holds."""


Values = TypeVar("Values", bound=AnyColumnValues)


class _CacheKey(NamedTuple):
    """What the cached columns of a basis function were computed for."""

    coordinates: bytes
    has_derivatives: bool


class ColumnCache(ABC, Generic[Values]):
    """Computes the columns, and keeps them for as long as their own coordinates do not change.

    Attributes:
        design: Says what the columns are.
        counts_by_type: The number of events of each type that the model has to explain.
        revisions: For each type, a number that changes whenever one of its columns does.
    """

    def __init__(self, design: Design, counts_by_type: Floats) -> None:
        self.design = design
        self.counts_by_type = counts_by_type
        self._columns_by_target = {
            target: np.flatnonzero(design.targets == target)
            for target in np.unique(design.targets).tolist()
        }
        self.revisions = [0] * len(counts_by_type)
        self._columns_of: dict[BasisFunction, list[int]] = defaultdict(list)
        for index, column in enumerate(design.columns):
            self._columns_of[column.basis].append(index)
        self._values: dict[int, Values] = {}
        self._cache_keys: dict[BasisFunction, _CacheKey] = {}
        self._kept: dict[tuple[BasisFunction, _CacheKey], dict[int, Values]] = {}
        self._doubles_kept = 0

    @abstractmethod
    def baseline_values(self, curves: StencilCurves, target: int) -> Values:
        """Returns the column of a curve that adds to a type's intensity as a function of time."""

    @abstractmethod
    def log_likelihood(
        self, columns: Sequence[Column], values: Sequence[Values], coefficients: Floats
    ) -> Derivatives:
        """Returns the log-likelihood, with derivatives by the coefficients and the coordinates.

        Args:
            columns: The design's columns, and any others that add to the intensity.
            values: Each column with its derivative rows.
            coefficients: Each column's coefficient.
        """

    @abstractmethod
    def linear_form(self, values: Sequence[Values]) -> LinearForm:
        """Returns the log-likelihood of the design's columns, as a function of the coefficients."""

    def linear_form_at(self, coordinates: Floats) -> LinearForm:
        """Returns that form at some coordinates. Raises ValueError if a curve is not valid."""
        return self.linear_form(self.at(coordinates, derivatives=False))

    @abstractmethod
    def _kernel_values(
        self,
        basis: BasisFunction,
        coordinates: Floats,
        columns_by_source: dict[int, list[int]],
        *,
        derivatives: bool,
    ) -> Iterator[tuple[int, Values]]:
        """Yields the index and the values of each column of one of the kernel's basis functions."""

    def at(self, coordinates: Floats, *, derivatives: bool) -> list[Values]:
        """Returns every column at the coordinates. Raises ValueError if a curve is not valid."""
        alphas = [impact.alpha_index for impact in self.design.free_impacts.values()]
        for basis in self._columns_of:
            depends_on = basis.indices + alphas if basis.term.is_kernel else basis.indices
            needed = _CacheKey(coordinates[depends_on].tobytes(), derivatives and bool(depends_on))
            with_derivatives = _CacheKey(needed.coordinates, has_derivatives=True)
            if self._cache_keys.get(basis) in (needed, with_derivatives):
                continue
            self._forget(basis)
            if (basis, needed) in self._kept:
                self._values |= self._kept[basis, needed]
            else:
                self._compute(basis, coordinates, derivatives=needed.has_derivatives)
                self._keep(basis, needed)
            self._cache_keys[basis] = needed
        return [self._values[index] for index in range(len(self.design.columns))]

    def _compute(self, basis: BasisFunction, coordinates: Floats, *, derivatives: bool) -> None:
        indices = self._columns_of[basis]
        if not basis.term.is_kernel:
            curves = basis.around(coordinates, derivatives=derivatives)
            for index in indices:
                self._values[index] = self.baseline_values(
                    curves, self.design.columns[index].target
                )
            return
        columns_by_source: dict[int, list[int]] = defaultdict(list)
        for index in indices:
            columns_by_source[self.design.sources[index]].append(index)
        self._values.update(
            self._kernel_values(basis, coordinates, columns_by_source, derivatives=derivatives)
        )

    def _keep(self, basis: BasisFunction, key: _CacheKey) -> None:
        """Keeps a basis function's present columns for a later visit, if there is room."""
        if key.has_derivatives:
            return
        columns = {index: self._values[index] for index in self._columns_of[basis]}
        doubles = sum(column.size for column in columns.values())
        if self._doubles_kept + doubles <= _MOST_DOUBLES_KEPT:
            self._kept[basis, key] = columns
            self._doubles_kept += doubles

    def _forget(self, basis: BasisFunction) -> None:
        """Frees a basis function's columns, so that their memory serves for the new ones."""
        self._cache_keys.pop(basis, None)
        for index in self._columns_of[basis]:
            self._values.pop(index, None)
            self.revisions[self.design.columns[index].target] += 1
