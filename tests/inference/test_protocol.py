"""A new kind of data is one class, which gets the search, errors, ranking and forecast."""

import numpy as np
import pytest
from scipy import optimize

import hawkesctl as hk
from hawkesctl.inference.data.past import Past
from hawkesctl.inference.differences import Derivatives, stencil
from hawkesctl.inference.fit import fit_likelihood
from hawkesctl.inference.likelihoods.protocol import Evaluation, Likelihood
from hawkesctl.inference.parameters.coordinates import TimeScales
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.inference.parameters.template import ModelTemplate
from hawkesctl.inference.selection import Candidate, rank
from hawkesctl.model.history import History

EDGES = np.arange(61.0)


def trend_means(c, b):
    """Returns the integral of c e^(−bt) over each bin."""
    return -np.diff(c / b * np.exp(-b * EDGES))


COUNTS = np.random.default_rng(1).poisson(trend_means(c=20, b=0.03))


class PoissonCounts(Likelihood):
    """Counts in the bins `EDGES`, from a baseline that has one free coefficient and no kernel."""

    def __init__(self, counts, g0):
        template = ModelTemplate({"g0": g0, "kernel": 0})
        base_model = template.base_model(EDGES[-1], History())
        self.space = ParameterSpace(template, base_model, self.start_range())
        self.event_count = int(counts.sum())
        self.effective_events = len(counts)
        self.counts = counts

    def means(self, coefficient, coordinates):
        (column,) = self.space.design.columns
        curve, factor, _ = column.basis.at(coordinates)
        return coefficient * factor * np.diff(curve.integral(EDGES))

    def log_likelihood(self, point):
        means = self.means(point[0], point[1:])
        return self.counts @ np.log(means) - means.sum()

    def profile(self, coordinates, guess, *, derivatives):
        with np.errstate(all="ignore"):
            coefficient = self.event_count / self.means(1.0, coordinates).sum()
            point = np.append(coefficient, coordinates)
            scales = np.append(coefficient, np.ones(len(coordinates)))
            around = stencil(len(point))
            values = [self.log_likelihood(point + scales * shift) for shift in around.shifts]
        if not np.isfinite(values).all():
            return None
        rows = around.weights @ values
        gradient = rows[1 : 1 + len(point)] / scales
        hessian = rows[around.hessian_rows] / np.outer(scales, scales)
        return Evaluation(point[:1], coordinates, rows[0], Derivatives(rows[0], gradient, hessian))

    def start_range(self):
        return TimeScales(shortest=1.0, span=EDGES[-1])

    def histogram(self, bins, target):
        return np.histogram(EDGES[:-1], bins, (0, EDGES[-1]), weights=self.counts)[0]

    def check(self, model):
        raise NotImplementedError("These tests ask for no verdict.")

    def past_at_end(self, model):
        return Past(History())


def test_it_gets_the_maximum_and_the_fisher_information():
    fit = fit_likelihood(PoissonCounts(COUNTS, "exponential"))

    def loss(x):
        means = trend_means(*x)
        return means.sum() - COUNTS @ np.log(means)

    best = optimize.minimize(loss, [20, 0.03], method="Nelder-Mead", tol=1e-10).x
    estimates = [fit.parameters[key].estimate for key in ("g0.c", "g0.b")]
    np.testing.assert_allclose(estimates, best, rtol=1e-5)

    jacobian = optimize.approx_fprime(best, lambda x: trend_means(*x))
    information = jacobian.T @ (jacobian / trend_means(*best)[:, None])
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(information), rtol=0.01)


def test_it_is_ranked_and_forecast():
    candidates = [
        Candidate(name, fit_likelihood(PoissonCounts(COUNTS, g0)), {})
        for name, g0 in (("constant", "fit"), ("trend", "exponential"))
    ]
    best = rank(candidates).best
    assert best.name == "trend"
    c = best.fit.model.g0.c
    b = best.fit.model.g0.b
    expected = c / b * (np.exp(-60 * b) - np.exp(-120 * b))
    assert hk.exact_law(best.fit.forecast).mean == pytest.approx(expected)
