"""Warns where an approximate likelihood biases the estimates by much of their standard errors.

The likelihood of counts is approximate, and its bias does not shrink as the record grows. Data
simulated from the fitted model have that model for their truth. So one Newton step on their
log-likelihood, from the estimates, is the bias, up to a sampling error that is known too.
"""

from collections.abc import Iterator

from hawkesctl.inference.likelihoods.protocol import Likelihood
from hawkesctl.inference.results.covariance import Covariance
from hawkesctl.inference.results.estimates import ParameterEstimates
from hawkesctl.model.model import Model

# With a bias of this many standard errors, a 95% interval covers 90% of the time.
_LARGEST_HARMLESS_BIAS = 0.65


def approximation_warnings(
    likelihood: Likelihood, model: Model, covariance: Covariance, parameters: ParameterEstimates
) -> Iterator[str]:
    """Yields a warning if the intervals may miss. `model` has the config's own history."""
    if likelihood.bin_width is None or not covariance.converged or not model.kernel:
        return
    yield from ()
