"""The base classes of the laws of marks, and the impact that a mark has on its event's kernel.

Each event draws a mark m from its type's law, independently of the past. Its kernel is multiplied
by the impact of m. The laws themselves are in `marks.py`.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from hawkesctl.arrays import Floats
from hawkesctl.curves.free_parameters import is_free
from hawkesctl.fields import Frozen, Real, match_name

# Every law that has a `type_name`, by that name. A class adds itself when it is defined.
MARK_TYPES: dict[str, type["MarkLaw"]] = {}

# Expectations use the trapezoidal rule in the mark's normal quantile, over this range. Below it the
# probability is less than rounding. At its top the tail probability, 1e-284, is still a double.
_NORMAL_QUANTILE_RANGE = (-8.6, 36.0)
# The spacing of the nodes that stand in for a law. Each node adds to the work of solving for the
# exact law, but too few would leave lumps in it under a steep impact.
NODE_SPACING = 0.2
# A single expectation is cheap, and so has a finer spacing.
_EXPECTATION_SPACING = 0.1

# A node is dropped if its weight, times its impact over the mean impact, is below this.
_NEGLIGIBLE_NODE = 1e-13
# That ratio of impacts is capped, as the functions to be averaged are bounded.
_LARGEST_IMPACT_RATIO = 1e6

# Past the last node, a function is extrapolated as a power of the tail probability q, so that its
# integral up to q goes as q^power. The power is measured over this many spacings.
_TAIL_SPACINGS = 10
# Below this power the expectation counts as infinite.
_DIVERGENT_TAIL_POWER = 2e-3
# From this power on, what lies past the last node is far below rounding.
_NEGLIGIBLE_TAIL_POWER = 0.1
# If the lowest node, whose weight is all but 0, gives more than this share of an expectation, the
# function blows up at the least mark. The expectation then counts as infinite too.
_LARGEST_SHARE_OF_LOWEST_NODE = 1e-4

# A difference of two tail probabilities that is smaller than this may be mostly rounding.
_SMALLEST_BIN_PROBABILITY = 1e-10
_LARGEST_DOUBLE_BELOW_1 = 1 - 2.0**-53


def _as_impact_type(name: Any) -> str:
    return match_name(name, ("exponential", "power"), "an impact")


class Impact(Frozen):
    """The factor by which a mark m multiplies its event's kernel.

    Attributes:
        type: "exponential" for exp(alpha (m − reference)), or "power" for (m / reference)^alpha.
        alpha: How steeply the factor changes with the mark.
        reference: The mark whose factor is 1. None means 1 for a power. For an exponential it
            means the law's `min`, or 0 if the law has none.
    """

    type: Annotated[str, BeforeValidator(_as_impact_type)]
    alpha: Real
    reference: Real | None = None

    def model_post_init(self, context: Any) -> None:
        if self.type == "power" and self.reference is not None and self.reference <= 0:
            raise ValueError(f"needs a reference above 0 for a power, not {self.reference:g}")


class MarkQuadrature(NamedTuple):
    """A law on finitely many marks, which stands in for a law of marks in expectations.

    Attributes:
        marks: The marks.
        impacts: The impact of each.
        weights: The probability of each. They add up to 1.
    """

    marks: Floats
    impacts: Floats
    weights: Floats


class MarkLaw(Frozen):
    """The probability law of an event's mark, together with the mark's impact.

    A subclass declares its parameters as fields, which are also its keys in a config. A law with a
    density should derive from `Continuous`, which needs only three short formulas.

    Attributes:
        type_name: The law's `type` in a config, or None if configs cannot name it.
        fitted_if_left_out: The optional parameters that `fit` estimates if the config leaves them
            out.
        impact: How a mark scales its event's kernel, or None if it does not.
    """

    type_name: ClassVar[str | None] = None
    fitted_if_left_out: ClassVar[tuple[str, ...]] = ()
    impact: Impact | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Registers the class under its own `type_name`, but not under an inherited one."""
        super().__init_subclass__(**kwargs)
        type_name = cls.__dict__.get("type_name")
        if type_name:
            MARK_TYPES[type_name] = cls

    @model_validator(mode="after")
    def _check_support(self) -> Self:
        low, high = self.support()
        if high < low or (high == low and isinstance(self, Continuous)):
            raise ValueError(f"needs a max above {low:g}, not {high:g}")
        if self.impact is not None and self.impact.type == "power" and low < 0:
            raise ValueError(
                f"has marks down to {low:g}, and a power of a negative mark is not a number. "
                "Use an exponential impact."
            )
        return self

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """Returns the least and the greatest possible mark. The latter may be infinite."""

    @abstractmethod
    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Draws `count` independent marks."""

    @abstractmethod
    def nodes(self, spacing: float = NODE_SPACING) -> MarkQuadrature:
        """Returns a quadrature rule for the expectations of bounded functions of the mark.

        A smaller `spacing` gives more nodes and a more accurate rule, unless it is exact anyway.
        """

    @abstractmethod
    def expect(self, function: Callable[[Floats], Floats]) -> float:
        """Returns the expectation of a vectorised function of the mark, which may be infinite."""

    def as_config(self) -> dict[str, Any]:
        """Returns the law as a config spells it, with its type first and its impact last."""
        config = {"type": self.type_name} | self.model_dump(mode="json", exclude_none=True)
        if self.impact is not None:
            config["impact"] = config.pop("impact")
        return config

    # Impacts

    def impacts(self, marks: Floats) -> Floats:
        """Returns the factor by which each mark multiplies its event's kernel."""
        if self.impact is None:
            return np.ones_like(marks)
        with np.errstate(over="ignore", divide="ignore"):
            if self.impact.type == "power":
                return (marks / self._reference_mark(self.impact)) ** self.impact.alpha
            return np.exp(self.impact.alpha * self.impact_exponents(marks))

    def impact_exponents(self, marks: Floats) -> Floats:
        """Returns, for each mark, the x for which its impact is exp(alpha × x).

        The law must have an impact. Since x does not depend on alpha, `fit` computes it only once.
        """
        assert self.impact is not None
        reference = self._reference_mark(self.impact)
        if self.impact.type == "power":
            with np.errstate(divide="ignore"):
                return np.log(marks / reference)
        return marks - reference

    def _reference_mark(self, impact: Impact) -> float:
        """Returns the mark whose impact is 1."""
        if impact.reference is not None:
            return impact.reference
        return 1.0 if impact.type == "power" else getattr(self, "min", 0.0)

    def impact_moment(self, order: int) -> float:
        """Returns the expectation of impact**order, which may be infinite."""
        if self.impact is None:
            return 1.0
        return self.expect(lambda marks: self.impacts(marks) ** order)

    # Fitting

    @classmethod
    def closed_form_estimates(
        cls, keys: Mapping[str, Any], marks: Floats, seen: Floats
    ) -> dict[str, Any]:
        """Returns the estimates of those free parameters that need no search.

        The default estimates a free `min` and `max` by the least and the greatest mark seen.

        Args:
            keys: The law's parameters by name, with a `FreeParameter` for each free one.
            marks: The marks of the events that are fitted.
            seen: Those marks and the history's, all of which the fitted law must allow.
        """
        extremes = {"min": float(seen.min()), "max": float(seen.max())}
        return {name: mark for name, mark in extremes.items() if is_free(keys, name)}

    def log_likelihoods(self, marks: Floats, resolution: float, is_cut_first: bool) -> Floats:
        """Returns the log-likelihood of each observed mark.

        Args:
            marks: The marks as they were recorded.
            resolution: They were rounded to multiples of this, or not at all if it is 0.
            is_cut_first: Whether marks below `min` were dropped before the rounding, and not
                after it. The lowest bin then starts at `min` itself.

        Raises:
            ValueError: If the law has no likelihood to maximise, which is the default.
        """
        raise ValueError("has no density to fit. Give each of its parameters a number")

    def rounded_support(self, resolution: float) -> tuple[float, float]:
        """Returns the range of the true marks, if recorded ones are multiples of `resolution`."""
        return self.support()

    def with_support_including(self, marks: Floats) -> Self:
        """Returns the same law, written so that its `support` includes these marks if it can be.

        A forecast needs that, since its history may only have marks within the support. A law that
        needs no change, or allows none, returns itself.
        """
        return self


class _QuantileRule(NamedTuple):
    """The trapezoidal rule in the normal quantile of a mark.

    Attributes:
        tails: The probability that each node is exceeded, which decreases.
        marks: The mark at each node.
        weights: The weight of each node. They add up to 1.
    """

    tails: Floats
    marks: Floats
    weights: Floats


class Continuous(MarkLaw):
    """A law with a density, which is conditioned on m ≤ `max` if that is given.

    A subclass implements `_survival`, `_inverse_survival` and `_log_density` for the law without
    `max`. Its marks start from its field `min` if it has one, and otherwise from 0.
    """

    max: Real | None = None

    @abstractmethod
    def _survival(self, mark: float) -> float:
        """Returns the survival function P(m > mark), ignoring `max`."""

    @abstractmethod
    def _inverse_survival(self, tails: Floats) -> Floats:
        """Returns the inverse of `_survival` at each probability in (0, 1)."""

    @abstractmethod
    def _log_density(self, marks: Floats) -> Floats:
        """Returns the logarithm of the density at each mark, ignoring `max`."""

    def support(self) -> tuple[float, float]:
        low = getattr(self, "min", 0.0)
        high = math.inf if self.max is None else self.max
        return low, high

    def _probability_above_max(self) -> float:
        return 0.0 if self.max is None else self._survival(self.max)

    def inverse_survival(self, tails: Floats) -> Floats:
        """Returns the mark that is exceeded with each of these probabilities, given m ≤ `max`."""
        above_max = self._probability_above_max()
        with np.errstate(over="ignore"):
            unconditional_tails = above_max + tails * (1 - above_max)
            marks = self._inverse_survival(np.minimum(unconditional_tails, _LARGEST_DOUBLE_BELOW_1))
        return np.clip(marks, *self.support())

    def log_density(self, marks: Floats) -> Floats:
        """Returns the logarithm of the density at each mark, given m ≤ `max`."""
        return self._log_density(marks) - math.log1p(-self._probability_above_max())

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return self.inverse_survival(1 - generator.random(count))

    def log_likelihoods(self, marks: Floats, resolution: float, is_cut_first: bool) -> Floats:
        if resolution == 0:
            return self.log_density(marks)
        low, high = self.rounded_support(resolution)
        if is_cut_first:
            low = self.support()[0]
        bin_edges = np.clip([marks - resolution / 2, marks + resolution / 2], low, high)
        above_bottom, above_top = np.vectorize(self._survival_with_ends)(bin_edges)
        in_support = self._survival_with_ends(low) - self._survival_with_ends(high)
        probabilities = (above_bottom - above_top) / in_support
        # Far out in the lower tail that difference is all rounding, and the density serves instead.
        from_density = self.log_density(marks) + math.log(resolution)
        is_reliable = probabilities > _SMALLEST_BIN_PROBABILITY
        return np.where(is_reliable, np.log(probabilities), from_density)

    def _survival_with_ends(self, mark: float) -> float:
        """Returns `_survival`, also at the least mark and at ∞, where its formula may fail."""
        if mark == self.support()[0]:
            return 1.0
        return self._survival(mark) if mark < math.inf else 0.0

    def _quantile_rule(self, spacing: float) -> _QuantileRule:
        """Returns the trapezoidal rule in z, where the mark has the same tail as a normal z.

        The mark is a smooth function of z under any of these laws, so the rule converges quickly.
        """
        from scipy.special import ndtr

        z = np.arange(*_NORMAL_QUANTILE_RANGE, spacing)
        tails = ndtr(-z)
        weights = np.exp(-z * z / 2)
        return _QuantileRule(tails, self.inverse_survival(tails), weights / weights.sum())

    def nodes(self, spacing: float = NODE_SPACING) -> MarkQuadrature:
        rule = self._quantile_rule(spacing)
        impacts = self.impacts(rule.marks)
        impact_ratios = np.clip(impacts / self.impact_moment(1), 1.0, _LARGEST_IMPACT_RATIO)
        is_kept = rule.weights * impact_ratios > _NEGLIGIBLE_NODE
        weights = rule.weights[is_kept]
        return MarkQuadrature(rule.marks[is_kept], impacts[is_kept], weights / weights.sum())

    def expect(self, function: Callable[[Floats], Floats]) -> float:
        tails, marks, weights = self._quantile_rule(_EXPECTATION_SPACING)
        with np.errstate(all="ignore"):
            values = function(marks)
            total = float(values @ weights)
            earlier = -1 - _TAIL_SPACINGS
            growth = np.log(values[-1] / values[earlier]) / np.log(tails[earlier] / tails[-1])
            tail_power = 1 - growth
            lowest_term = abs(values[0]) * weights[0]
            diverges_at_least_mark = lowest_term > _LARGEST_SHARE_OF_LOWEST_NODE * abs(total)
        if not math.isfinite(total) or tail_power < _DIVERGENT_TAIL_POWER or diverges_at_least_mark:
            return math.inf
        if tail_power < _NEGLIGIBLE_TAIL_POWER:
            return total + float(values[-1] * tails[-1] / tail_power)
        return total
