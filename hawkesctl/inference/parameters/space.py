"""The map from a vector of numbers to a model."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.config.explain import validated
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.free_parameters import FreeParameter
from hawkesctl.errors import refusal
from hawkesctl.inference.parameters.coordinates import TimeScales
from hawkesctl.inference.parameters.design import Design
from hawkesctl.inference.parameters.free import Tree, free_parameters, substitute
from hawkesctl.inference.parameters.mark_laws import MarkLawTemplate
from hawkesctl.inference.parameters.template import ModelTemplate
from hawkesctl.model.mark_law import MarkLaw
from hawkesctl.model.model import Model


class ParameterSpace:
    """All the parameters of a fit, as one vector.

    The vector has the design's coefficients, then its coordinates, and then the coordinates of
    each law of marks. The optimiser moves the first two. The laws are fitted beforehand, and are in
    the vector so that their uncertainty reaches the branching ratio.

    Args:
        template: The config.
        base_model: The model but for its curves, from `ModelTemplate.base_model`.
        time_scales: The times that the data can resolve.
        mark_laws: The template's laws of marks, with their estimates.

    Attributes:
        design: The columns and the shape parameters.
    """

    def __init__(
        self,
        template: ModelTemplate,
        base_model: Model,
        time_scales: TimeScales,
        mark_laws: Sequence[MarkLawTemplate] = (),
    ) -> None:
        self.template = template
        self.base_model = base_model
        self.mark_laws = list(mark_laws)
        self.design = Design(template.terms, time_scales)
        self._require_only_shapes_shared()

    def _require_only_shapes_shared(self) -> None:
        shape_unknowns = {parameter.unknown for parameter in self.design.shape_parameters}
        law_keys = [law.keys for law in self.template.mark_laws]
        for unknown in free_parameters([self.template.g0, self.template.kernel, law_keys]):
            if unknown.name and unknown not in shape_unknowns:
                raise refusal(
                    unknown.key,
                    "cannot share its value with other free parameters.\n"
                    "Only a curve's shape can be shared, such as b or p. Write a plain fit.",
                )

    @property
    def coefficient_slice(self) -> slice:
        """Where the vector has the design's coefficients."""
        return slice(0, len(self.design.columns))

    @property
    def coordinate_slice(self) -> slice:
        """Where the vector has the design's coordinates."""
        start = len(self.design.columns)
        return slice(start, start + len(self.design.shape_parameters))

    @property
    def mark_slices(self) -> list[slice]:
        """Where the vector has the coordinates of each of `mark_laws`."""
        slices = []
        start = self.coordinate_slice.stop
        for law in self.mark_laws:
            slices.append(slice(start, start + len(law.estimate)))
            start += len(law.estimate)
        return slices

    def join(self, coefficients: Floats, coordinates: Floats) -> Floats:
        """Returns the vector with these values, and with the laws of marks at their estimates."""
        estimates = [law.estimate for law in self.mark_laws]
        return np.concatenate([coefficients, coordinates, *estimates])

    def split(self, vector: Floats) -> tuple[Floats, Floats]:
        """Returns the design's coefficients and coordinates in a vector."""
        return vector[self.coefficient_slice], vector[self.coordinate_slice]

    def shape_values(self, vector: Floats) -> dict[FreeParameter, float]:
        """Returns the value of each shape parameter, the impacts' alpha included."""
        pairs = zip(self.design.shape_parameters, vector[self.coordinate_slice], strict=True)
        return {parameter.unknown: parameter.value(coordinate) for parameter, coordinate in pairs}

    def laws_at(self, vector: Floats) -> list[MarkLaw]:
        """Returns each of `mark_laws` as a finished law."""
        shape_values = self.shape_values(vector)
        laws = []
        for template, where in zip(self.mark_laws, self.mark_slices, strict=True):
            alpha = 0.0 if template.alpha is None else shape_values[template.alpha]
            laws.append(template.law(vector[where], alpha))
        return laws

    def mean_coefficients(self, vector: Floats) -> Floats:
        """Returns the factor on each column's basis function, for an event of mean impact."""
        coefficients, coordinates = self.split(vector)
        if not self.mark_laws:
            return coefficients
        design = self.design
        mean_impacts = np.empty(self.template.type_count)
        for template, law in zip(self.mark_laws, self.laws_at(vector), strict=True):
            mean_impacts[template.types] = _mean_impact(law)
        log_divisors = [
            design.impact_divisor(source, coordinates).log for source in range(len(mean_impacts))
        ]
        mean_impacts /= np.exp(log_divisors)
        # A mean impact may be infinite, and a coefficient of 0 must then stay 0.
        is_acting = design.is_kernel & (coefficients != 0)
        return coefficients * np.where(is_acting, mean_impacts[design.sources], 1.0)

    def children_by_column(self, vector: Floats) -> Floats:
        """Returns the mean number of children that an event has through each column of the kernel.

        A curve that does not know its total mass counts with its integral up to T.
        """
        design = self.design

        def mass(curve: Curve) -> Any:
            total_mass = curve.mass
            return curve.integral(design.time_scales.span) if total_mass is None else total_mass

        coefficients = self.mean_coefficients(vector)
        masses = design.measure_columns(vector[self.coordinate_slice], mass)
        acting = design.is_kernel & (coefficients != 0)
        return coefficients * np.where(acting, masses, 0.0)

    def branching_matrix(self, vector: Floats) -> Floats:
        """Returns the mean number of children of each target type (rows) for each source type."""
        type_count = self.template.type_count
        pairs = self.design.targets * type_count + self.design.sources
        by_pair = np.bincount(pairs, self.children_by_column(vector), minlength=type_count**2)
        return by_pair.astype(float).reshape(type_count, type_count)

    def model_at(self, vector: Floats) -> Model:
        """Returns the model at a vector, with the config's own history."""
        coefficients, coordinates = self.split(vector)
        values = self.shape_values(vector)
        curve_of: dict[FreeParameter, Curve] = {}
        for entry in self.design.terms:
            curve = self.design.term_curve(entry, coefficients, coordinates)
            values |= entry.term.values_in(curve)
            curve_of |= dict.fromkeys(free_parameters(entry.term.keys), curve)

        trees = {
            "g0": _with_representable_scales(self.template.g0, curve_of, values),
            "kernel": _with_representable_scales(self.template.kernel, curve_of, values),
        }
        # A parameter of an entry that is fixed at 0 has no value, and any valid one will do.
        curves = substitute(trees, lambda unknown: values.get(unknown, 1.0))
        marks = self.template.as_marks_key(self.laws_at(vector))
        return validated(Model, **dict(self.base_model) | curves | {"marks": marks})


@lru_cache(maxsize=64)
def _mean_impact(law: MarkLaw) -> float:
    return law.impact_moment(1)


def _with_representable_scales(
    tree: Tree, curve_of: dict[FreeParameter, Curve], values: dict[FreeParameter, float]
) -> Tree:
    """Returns the tree with `branching_ratio` in place of any free c that a double cannot hold.

    Args:
        tree: The tree of `g0` or `kernel`.
        curve_of: The fitted curve that each free parameter belongs to.
        values: The value of each free parameter. Those of the replaced scales are changed to the
            curves' branching ratios.
    """
    if isinstance(tree, list):
        return [_with_representable_scales(item, curve_of, values) for item in tree]
    if not isinstance(tree, dict):
        return tree
    scales = [unknown for unknown in free_parameters(tree.get("c")) if unknown in curve_of]
    # A curve keeps its `branching_ratio` field only if it could not turn that into c.
    if not any(getattr(curve_of[unknown], "branching_ratio", None) for unknown in scales):
        return {
            key: _with_representable_scales(item, curve_of, values) for key, item in tree.items()
        }
    for unknown in scales:
        values[unknown] = curve_of[unknown].mass or 0.0
    return {"branching_ratio" if key == "c" else key: item for key, item in tree.items()}
