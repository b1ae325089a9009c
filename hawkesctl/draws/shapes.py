"""One curve for each model of a batch, held either as a formula or as separate curves.

Models are numbered from 0 within their batch. The methods take an array of such numbers, which
broadcasts against the times.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from hawkesctl.arrays import Floats, Integers, Mask, offsets_of
from hawkesctl.curves.curve import Curve, Tabulated, tabulate
from hawkesctl.curves.exponential import Exponential
from hawkesctl.curves.formula import Formula
from hawkesctl.curves.mittag_leffler import Gamma
from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.curves.power_law import PowerLaw
from hawkesctl.draws.formula_integrals import integral_table, integrate
from hawkesctl.draws.run_cache import RunCache
from hawkesctl.errors import InputError


class Shapes(Protocol):
    """What can be asked of the curves of a batch's models, at times from 0 to the batch's end."""

    def values(self, models: Integers, t: Floats) -> Floats:
        """Returns the value of each model's curve at its time."""

    def integrals(self, models: Integers, t: Floats) -> Floats:
        """Returns the integral of each model's curve from 0 to its time."""


@dataclass(frozen=True, eq=False)
class FormulaShapes:
    """Curves that a formula gives. Its arrays have an entry for each model."""

    formula: Formula

    def values(self, models: Integers, t: Floats) -> Floats:
        return self.formula.take(models).values(t)

    def integrals(self, models: Integers, t: Floats) -> Floats:
        return integrate(self._integral_table, models, t)

    @cached_property
    def _integral_table(self) -> Floats:
        return integral_table(self.formula)

    def masses(self) -> Floats:
        """Returns the integral of each model's curve over all time."""
        return self.formula.masses()

    def curve(self, model: int) -> Curve:
        """Returns one model's curve on its own."""
        c, delta, q, b = (float(parameter[model]) for parameter in self.formula)
        if q == 1:
            return Exponential(c=c, b=b)
        if delta > 0:
            return PowerLaw(c=c, delta=delta, p=1 - q)
        return Gamma(c=c * math.gamma(q), b=b, alpha=q)


class CurveError(InputError):
    """One model's curve cannot be tabulated.

    Attributes:
        model: The number of that model in its batch.
    """

    def __init__(self, message: str, key: str, model: int) -> None:
        super().__init__(f"{key}: {message}", key)
        self.model = model


@dataclass(frozen=True, eq=False)
class CurveShapes:
    """Curves of any type, each of which is tabulated when it is first needed.

    Attributes:
        curves: The distinct curves.
        curve_of_model: The index of each model's curve.
        is_used: Whether each model has its curve, and not just a placeholder.
        end: The time up to which they are tabulated.
        key: The config key to blame if that fails.
        cache: Where the run keeps its tables.
    """

    curves: Sequence[Curve]
    curve_of_model: Integers
    is_used: Mask
    end: float
    key: str
    cache: RunCache

    @cached_property
    def tables(self) -> list[Tabulated]:
        """The table of each distinct curve."""
        tables = []
        for index, curve in enumerate(self.curves):
            try:
                tables.append(self.cache.get(tabulate, curve, self.end))
            except InputError as error:
                model = int(np.argmax(self.is_used & (self.curve_of_model == index)))
                raise CurveError(str(error), self.key, model) from None
        return tables

    def values(self, models: Integers, t: Floats) -> Floats:
        return self._by_curve(lambda index, times: self.curves[index](times), models, t)

    def integrals(self, models: Integers, t: Floats) -> Floats:
        return self._by_curve(
            lambda index, times: evaluate(self.tables[index].integral, times), models, t
        )

    def masses(self) -> Floats:
        """Returns the integral of each model's curve over all time, or NaN if it is unknown."""
        masses = np.array([curve.mass for curve in self.curves], dtype=float)
        return masses[self.curve_of_model]

    def curve(self, model: int) -> Curve:
        """Returns one model's curve on its own."""
        return self.curves[self.curve_of_model[model]]

    def _by_curve(
        self, function: Callable[[int, Floats], Floats], models: Integers, t: Floats
    ) -> Floats:
        """Calls the function once for each curve, with its index and the times of its models."""
        indices, times = np.broadcast_arrays(self.curve_of_model[models], t)
        flat_times = times.ravel()
        results = np.empty(times.size)
        for index, places in places_by_value(indices.ravel()):
            results[places] = function(index, flat_times[places])
        return results.reshape(times.shape)


def places_by_value(values: Integers) -> Iterator[tuple[int, Integers]]:
    """Yields each of some small whole numbers that occurs, with the places at which it does."""
    order = np.argsort(values, kind="stable")
    counts = np.bincount(values)
    offsets = offsets_of(counts)
    for value in np.flatnonzero(counts).tolist():
        yield value, order[offsets[value] : offsets[value + 1]]
