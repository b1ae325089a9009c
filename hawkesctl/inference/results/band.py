"""The pointwise 95% band of a fitted kernel.

For a given shape the kernel is linear in its coefficients, so their normal error gives a band. It
is the narrower, the more of the allowed deviance that shape has used up. The envelope of those
bands over all plausible shapes is the profile likelihood's interval at each lag.

If the shape is sharply determined, the delta method gives the same without any evaluation of the
likelihood. Only the estimate's own band is then added, which lets coefficients of 0 rise.

A term that is not significant may be absent. It may also act at any time scale, and not only at
those that happened to be sampled. So the band is widened to hold the kernel without that term, and
a smooth majorant of what the term can add.
"""

import math
from functools import partial

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.likelihoods.protocol import Likelihood
from hawkesctl.inference.results.covariance import Covariance
from hawkesctl.inference.results.intervals import Z_95, delta_method, inputs_of
from hawkesctl.inference.results.shape_region import ShapePoint, point_at_estimate, sample_region

# A shape is sharply determined if no coordinate has a larger standard error than this.
_LARGEST_SHARP_ERROR = 0.25

_CHANCE_OF_MISSING = 0.05

# A majorant is taken over so many lags in geometric progression, up to this share of the record.
# Beyond it the envelope rises for want of pairs of events, which says nothing of other lags.
_NODE_COUNT = 1_000
_LAST_NODE_SHARE = 0.5


class KernelBands:
    """The bands of a fit's kernels. Kernels that share a shape share the work of sampling it."""

    def __init__(self, likelihood: Likelihood, covariance: Covariance) -> None:
        self._likelihood = likelihood
        self._covariance = covariance
        self._space = covariance.space
        self._regions: dict[tuple[int, ...], list[ShapePoint]] = {}

    def at(self, lags: Floats, target: int, source: int) -> Floats | None:
        """Returns a kernel's band as (2, lags), or None if it is fixed or did not converge."""
        design = self._space.design
        is_of_pair = design.is_kernel & (design.targets == target) & (design.sources == source)
        columns = np.flatnonzero(is_of_pair).tolist()
        inputs = inputs_of(self._space, columns)
        if not inputs or not self._covariance.converged:
            return None

        band = self._envelope(columns, inputs, lags)
        insignificant = self._insignificant_columns(columns)
        if not insignificant:
            return band

        significant = [column for column in columns if column not in insignificant]
        significant_part = partial(self._kernel_values, significant, vector=self._covariance.vector)
        shortest, span = design.time_scales
        nodes = np.geomspace(shortest, _LAST_NODE_SHARE * span, _NODE_COUNT)
        excess = self._envelope(columns, inputs, nodes)[1] - significant_part(nodes)
        without_term = significant_part(lags)
        with_term = without_term + smooth_majorant(nodes, excess, lags)
        return np.array([np.fmin(band[0], without_term), np.fmax(band[1], with_term)])

    def _insignificant_columns(self, columns: list[int]) -> list[int]:
        """Returns those of the columns whose curve has a shape that was chosen to suit noise."""
        first_coordinate = self._space.coordinate_slice.start
        coordinates = {
            parameter.index_in_vector - first_coordinate
            for parameter in self._covariance.insignificant_shape_parameters
        }
        all_columns = self._space.design.columns
        return [index for index in columns if coordinates & set(all_columns[index].basis.indices)]

    def _envelope(self, columns: list[int], inputs: list[int], lags: Floats) -> Floats:
        """Returns the envelope of the bands at the plausible shapes."""
        shape_inputs = [index for index in inputs if index >= self._space.coordinate_slice.start]
        most_deviance = self._most_deviance(shape_inputs)
        errors = np.sqrt(self._covariance.matrix.diagonal()[shape_inputs])
        is_sharp = ((errors > 0) & (errors < _LARGEST_SHARP_ERROR)).all()
        bands = []
        if is_sharp:
            points = [point_at_estimate(self._covariance)]
            bands.append(self._by_delta_method(columns, inputs, lags))
        else:
            points = self._region(shape_inputs, most_deviance)
        with np.errstate(all="ignore"):  # a curve may be infinite at lag 0
            bands += [self._at_shape(point, columns, lags, most_deviance) for point in points]
        lows, highs = np.swapaxes(bands, 0, 1)
        return np.array([np.fmin.reduce(lows), np.fmax.reduce(highs)])

    def _most_deviance(self, shape_inputs: list[int]) -> float:
        """Returns the deviance up to which a kernel is plausible.

        The shape of an insignificant term was chosen to suit noise, which raised the maximum. So
        each of its parameters adds a degree of freedom.
        """
        insignificant = self._covariance.insignificant_shape_parameters
        count = sum(parameter.index_in_vector in shape_inputs for parameter in insignificant)
        if not count:
            return Z_95**2
        from scipy.special import chdtri  # slow to import

        return float(chdtri(1 + count, _CHANCE_OF_MISSING))

    def _region(self, shape_inputs: list[int], most_deviance: float) -> list[ShapePoint]:
        indices = tuple(index - self._space.coordinate_slice.start for index in shape_inputs)
        if indices not in self._regions:
            is_rough = self._covariance.belong_to_insignificant_terms(shape_inputs)
            self._regions[indices] = sample_region(
                self._likelihood, self._covariance, indices, most_deviance, is_rough=is_rough
            )
        return self._regions[indices]

    def _at_shape(
        self, point: ShapePoint, columns: list[int], lags: Floats, most_deviance: float
    ) -> Floats:
        """Returns the band that the coefficients' error gives at one shape."""
        design = self._space.design
        per_unit = np.zeros((len(design.columns), len(lags)))
        parts = design.scaled_curves(columns, np.ones(len(design.columns)), point.coordinates)
        per_unit[columns] = [part.factor * part.curve(lags) for part in parts]
        values = point.coefficients[columns] @ per_unit[columns]

        estimated, covariance = point.covariances[design.targets[columns[0]]]
        gradients = per_unit[estimated].T
        variances = np.maximum(np.vecdot(gradients @ covariance, gradients), 0.0)
        margins = math.sqrt(most_deviance - point.deviance) * np.sqrt(variances)
        return np.array([np.maximum(values - margins, 0.0), values + margins])

    def _by_delta_method(self, columns: list[int], inputs: list[int], lags: Floats) -> Floats:
        """Returns the delta method's band, which is NaN where it has none."""
        kernel = partial(self._kernel_values, columns, lags)
        estimates = delta_method(self._covariance, kernel, inputs).estimates
        lows = [estimate.low for estimate in estimates]
        highs = [estimate.high for estimate in estimates]
        return np.array([lows, highs], dtype=float)

    def _kernel_values(self, columns: list[int], lags: Floats, vector: Floats) -> Floats:
        values = np.zeros(len(lags))
        for part in self._space.design.scaled_curves(columns, *self._space.split(vector)):
            values += part.factor * part.curve(lags)
        return values


def smooth_majorant(nodes: Floats, heights: Floats, lags: Floats) -> Floats:
    """Returns at each lag how high a term can be, if noise allows these heights at the nodes.

    A curve that noise allows is about as plausible when it is rescaled in time. Compressed, it is
    as hard to detect if its height grows as 1 / √lag. Stretched, it keeps at least its mass, so its
    height falls as 1 / lag. The majorant is the envelope of all these curves. It is constant before
    the first node, and 0 at negative lags.
    """
    heights = np.where(np.isfinite(heights), np.maximum(heights, 0.0), 0.0)
    from_later = np.maximum.accumulate((heights * np.sqrt(nodes))[::-1])[::-1]
    from_earlier = np.maximum.accumulate(heights * nodes)
    clipped = np.maximum(lags, nodes[0])
    compressed = np.interp(clipped, nodes, from_later, right=0.0) / np.sqrt(clipped)
    stretched = np.interp(clipped, nodes, from_earlier) / clipped
    return np.where(np.less(lags, 0), 0.0, np.maximum(compressed, stretched))
