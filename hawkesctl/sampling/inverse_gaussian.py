"""The inverse Gaussian law, by the method of Michael, Schucany and Haas.

If X is IG(μ, λ), then λ (X − μ)² / (μ² X) is the square of a standard normal variate Z. Given Z,
that equation has the two roots

    x = μ + c ± √(c (c + 2μ)),    where c = Z² μ² / (2λ).

X is the smaller root with probability μ / (μ + smaller), and otherwise the larger.
"""

from hawkesctl.jit import inlined
from hawkesctl.sampling.lanes import Lanes, sqrt, where
from hawkesctl.sampling.streams import Stream, normal, uniform

_TINY = 1e-300  # It turns 0 / 0 into 0 when both roots are 0.


@inlined
def inverse_gaussian(stream: Stream, mean: Lanes, dispersion: float) -> Lanes:
    """Draws from IG(μ, λ) in each lane.

    Args:
        stream: The source of random numbers.
        mean: μ, which may be 0.
        dispersion: The variance over the mean, μ² / λ, which may be 0.
    """
    deviate = normal(stream)
    c = (0.5 * dispersion) * (deviate * deviate)
    larger = mean + c + sqrt(c * (c + 2.0 * mean))
    # The usual formula for the smaller root cancels when μ ≫ λ. The roots' product is μ².
    smaller = mean * mean / (larger + _TINY)
    # By the same product, μ / (μ + smaller) is larger / (μ + larger).
    takes_smaller = uniform(stream) * (mean + larger) <= larger
    return where(takes_smaller, smaller, larger)
