"""The laws of marks that a config can name. `mark_law.py` says what each method must do."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator

from hawkesctl.arrays import Floats
from hawkesctl.curves.free_parameters import is_free
from hawkesctl.fields import Nonnegative, Positive, Real, as_tuple, split_type
from hawkesctl.model.mark_law import MARK_TYPES, NODE_SPACING, Continuous, MarkLaw, MarkQuadrature

# A `min` or `max` that misses a multiple of the resolution by this fraction counts as being one.
_ON_GRID_TOLERANCE = 1e-6


class GutenbergRichter(Continuous):
    """The law of earthquake magnitudes, with density ∝ 10^(−b m) from `min` to `max`."""

    type_name: ClassVar[str] = "gutenberg-richter"
    # Up to the default `max`, a steep impact would make the fitted process explode.
    fitted_if_left_out: ClassVar[tuple[str, ...]] = ("max",)
    b: Positive
    min: Real
    max: Real = 10.0

    def rounded_support(self, resolution: float) -> tuple[float, float]:
        """Returns the outer edges of the first and last bins.

        A catalogue is cut at `min` and `max` after its magnitudes are rounded, so those two bins
        are whole.
        """
        first_bin = math.ceil(self.min / resolution - _ON_GRID_TOLERANCE)
        last_bin = math.floor(self.max / resolution + _ON_GRID_TOLERANCE)
        return (first_bin - 0.5) * resolution, (last_bin + 0.5) * resolution

    def _survival(self, mark: float) -> float:
        return float(10 ** (-self.b * (mark - self.min)))

    def _inverse_survival(self, tails: Floats) -> Floats:
        return self.min - np.log10(tails) / self.b

    def _log_density(self, marks: Floats) -> Floats:
        rate = self.b * math.log(10)
        return math.log(rate) - rate * (marks - self.min)


class Pareto(Continuous):
    """The Pareto law, with density ∝ m^(−shape−1) from `min` on."""

    type_name: ClassVar[str] = "pareto"
    shape: Positive
    min: Positive

    def _survival(self, mark: float) -> float:
        return float((mark / self.min) ** -self.shape)

    def _inverse_survival(self, tails: Floats) -> Floats:
        return self.min * tails ** (-1 / self.shape)

    def _log_density(self, marks: Floats) -> Floats:
        return np.log(self.shape / marks) - self.shape * np.log(marks / self.min)


class Lognormal(Continuous):
    """The law under which log m is normal, with mean `mu` and standard deviation `sigma`."""

    type_name: ClassVar[str] = "lognormal"
    mu: Real
    sigma: Positive

    def _survival(self, mark: float) -> float:
        return math.erfc((math.log(mark) - self.mu) / self.sigma / math.sqrt(2)) / 2

    def _inverse_survival(self, tails: Floats) -> Floats:
        from scipy.special import ndtri

        return np.exp(self.mu - self.sigma * ndtri(tails))

    def _log_density(self, marks: Floats) -> Floats:
        z = (np.log(marks) - self.mu) / self.sigma
        return -z * z / 2 - np.log(marks * self.sigma * math.sqrt(2 * math.pi))


class GammaMarks(Continuous):
    """The gamma law, with density ∝ m^(shape−1) e^(−m/scale)."""

    type_name: ClassVar[str] = "gamma"
    shape: Positive
    scale: Positive

    def _survival(self, mark: float) -> float:
        from scipy.special import gammaincc

        return float(gammaincc(self.shape, mark / self.scale))

    def _inverse_survival(self, tails: Floats) -> Floats:
        from scipy.special import gammainccinv

        return self.scale * gammainccinv(self.shape, tails)

    def _log_density(self, marks: Floats) -> Floats:
        x = marks / self.scale
        return (self.shape - 1) * np.log(x) - x - math.lgamma(self.shape) - math.log(self.scale)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        # Inversion is 30 times slower than NumPy's sampler, so it only redraws marks above `max`.
        marks = generator.gamma(self.shape, self.scale, count)
        is_above_max = marks > self.support()[1]
        marks[is_above_max] = super().draw(generator, int(is_above_max.sum()))
        return marks


class Empirical(MarkLaw):
    """The law that picks one of a list of marks.

    Attributes:
        values: The possible marks, which may repeat.
        weights: Numbers to which their probabilities are proportional, or None for equal ones.
    """

    type_name: ClassVar[str] = "empirical"
    values: Annotated[tuple[Real, ...], BeforeValidator(as_tuple)]
    weights: Annotated[tuple[Nonnegative, ...], BeforeValidator(as_tuple)] | None = None

    def model_post_init(self, context: Any) -> None:
        if not self.values:
            raise ValueError("needs one or more values")
        if self.weights is None:
            return
        if len(self.weights) != len(self.values) or not any(self.weights):
            raise ValueError(
                f"has {len(self.values)} values and {len(self.weights)} weights. "
                "Give one weight for each value, not all 0."
            )

    def support(self) -> tuple[float, float]:
        return min(self.values), max(self.values)

    @cached_property
    def _nodes(self) -> MarkQuadrature:
        """The distinct marks that have a positive probability, in increasing order."""
        marks, mark_index = np.unique(self.values, return_inverse=True)
        weights = np.bincount(mark_index, self.weights).astype(float)
        is_possible = weights > 0
        marks = marks[is_possible]
        weights = weights[is_possible]
        return MarkQuadrature(marks, self.impacts(marks), weights / weights.sum())

    @cached_property
    def _cumulative_probabilities(self) -> Floats:
        """The cdf at each node but the last, where rounding could leave it short of 1."""
        return np.cumsum(self._nodes.weights[:-1])

    def nodes(self, spacing: float = NODE_SPACING) -> MarkQuadrature:
        return self._nodes

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        uniforms = generator.random(count)
        return self._nodes.marks[np.searchsorted(self._cumulative_probabilities, uniforms, "right")]

    def expect(self, function: Callable[[Floats], Floats]) -> float:
        with np.errstate(over="ignore"):
            return float(function(self._nodes.marks) @ self._nodes.weights)

    @classmethod
    def closed_form_estimates(
        cls, keys: Mapping[str, Any], marks: Floats, seen: Floats
    ) -> dict[str, Any]:
        """Returns the distinct values, and as each one's weight the number of marks nearest to it.

        Free `values` are the marks that were seen.
        """
        if not (is_free(keys, "values") or is_free(keys, "weights")):
            return {}
        values = np.unique(seen if is_free(keys, "values") else keys["values"])
        midpoints = (values[1:] + values[:-1]) / 2
        counts = np.bincount(np.searchsorted(midpoints, marks), minlength=len(values))
        return {"values": values.tolist(), "weights": counts.tolist()}

    def with_support_including(self, marks: Floats) -> Self:
        """Returns the law with the extreme marks added as values of weight 0, where need be."""
        low, high = self.support()
        extremes = {marks.min(initial=low), marks.max(initial=high)}
        new_values = sorted(extremes - {low, high})
        if not new_values:
            return self
        old_weights = (1.0,) * len(self.values) if self.weights is None else self.weights
        weights = old_weights + (0.0,) * len(new_values)
        return self.model_copy(update={"values": (*self.values, *new_values), "weights": weights})


def as_mark_law(spelling: Any) -> MarkLaw:
    """Returns the law that a config's mapping stands for.

    Raises:
        ValueError: If it does not stand for a valid law.
    """
    if isinstance(spelling, MarkLaw):
        return spelling
    if not isinstance(spelling, Mapping):
        cure = "Write one as {type: lognormal, mu: 0, sigma: 1}."
        raise ValueError(f"must be a law, not {spelling!r:.60}. {cure}")
    law_class, keys = split_type(spelling, MARK_TYPES, "a law of marks")
    return law_class.model_validate(keys)
