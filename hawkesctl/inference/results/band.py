"""The pointwise 95% band of a fitted kernel.

For a given shape the kernel is linear in its coefficients, so their normal error gives a band. It
is the narrower, the more of the allowed deviance that shape has used up. The envelope of those
bands over all plausible shapes is the profile likelihood's interval at each lag.

If the shape is sharply determined, the delta method gives the same without any evaluation of the
likelihood. Only the estimate's own band is then added, which lets coefficients of 0 rise.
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
            self._regions[indices] = sample_region(
                self._likelihood, self._covariance, indices, most_deviance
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
