"""Warns where an approximate likelihood biases the estimates by much of their standard errors.

The likelihood of counts is approximate, and its bias does not shrink as the record grows. Data
simulated from the fitted model have that model for their truth. So one Newton step on their
log-likelihood, from the estimates, is the bias, up to a sampling error that is known too.
"""

from collections.abc import Iterator

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.protocol import Evaluation, Likelihood
from hawkesctl.inference.results.covariance import Covariance, inverse_of_information
from hawkesctl.inference.results.estimates import ParameterEstimates
from hawkesctl.inference.results.intervals import OK
from hawkesctl.model.model import Model

# With a bias of this many standard errors, a 95% interval covers 90% of the time.
_LARGEST_HARMLESS_BIAS = 0.65
# A measured bias counts if it is this many times its own sampling error.
_LEAST_BIAS_OVER_NOISE = 3.0
# With more sampling error than this, in standard errors, a harmful bias could go unseen.
_LARGEST_USEFUL_NOISE = 0.25


def approximation_warnings(
    likelihood: Likelihood, model: Model, covariance: Covariance, parameters: ParameterEstimates
) -> Iterator[str]:
    """Yields a warning if the intervals may miss. `model` has the config's own history."""
    rows = [row for row, value in enumerate(parameters.by_key.values()) if value.status == OK]
    if not rows:
        return
    point = Evaluation(*covariance.space.split(covariance.vector), np.nan, None)
    approximation = likelihood.approximation(model, point)
    if approximation is None:
        return

    finding = None
    is_measured = False
    if approximation.simulated is not None:
        bias, noise = _bias_and_noise(approximation.simulated, covariance, parameters, rows)
        is_measured = bool(np.median(noise) <= _LARGEST_USEFUL_NOISE)
        sizes = np.where(np.abs(bias) > _LEAST_BIAS_OVER_NOISE * noise, np.abs(bias), 0.0)
        worst = int(sizes.argmax())
        if sizes[worst] > _LARGEST_HARMLESS_BIAS:
            key = list(parameters.by_key)[rows[worst]]
            direction = "high" if bias[worst] > 0 else "low"
            finding = f"{key} is too {direction} by about {sizes[worst]:.2g} standard errors"
    if finding is None and not is_measured and approximation.rough_bias > _LARGEST_HARMLESS_BIAS:
        finding = "its bias may be as large as the standard errors"
    if finding is not None:
        yield (
            f"The 95% intervals may not cover: the likelihood of counts is approximate, and with "
            f"this many bins of {likelihood.bin_width:.4g}, {finding}. Narrower bins, or the "
            "events' exact times, would cure that."
        )


def _bias_and_noise(
    simulated: Derivatives, covariance: Covariance, parameters: ParameterEstimates, rows: list[int]
) -> tuple[Floats, Floats]:
    """Returns the bias of some parameters and its sampling error, both in standard errors."""
    estimated = np.flatnonzero(covariance.matrix.diagonal()[: len(simulated.gradient)] > 0)
    jacobian = parameters.jacobian[rows][:, estimated]
    errors = np.sqrt(parameters.covariance.diagonal()[rows])
    with np.errstate(all="ignore"):
        inverse = inverse_of_information(-simulated.hessian[np.ix_(estimated, estimated)])
        bias = jacobian @ inverse @ simulated.gradient[estimated] / errors
        noise = np.sqrt(np.vecdot(jacobian @ inverse, jacobian)) / errors
    return bias, np.where(np.isnan(noise), np.inf, noise)
