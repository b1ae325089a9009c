"""What `fit` returns."""

import math
import warnings
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Floats
from hawkesctl.config.explain import validated
from hawkesctl.engine.settings import Settings
from hawkesctl.errors import AccuracyWarning, refusal
from hawkesctl.fields import whole_number
from hawkesctl.inference.diagnostics.count_result import CountCheckResult
from hawkesctl.inference.diagnostics.result import CheckResult
from hawkesctl.inference.forecasting.continuation import Continuation, continue_model
from hawkesctl.inference.forecasting.draws import Posterior, draws_by_key
from hawkesctl.inference.likelihoods.marks import capped_mark_note
from hawkesctl.inference.likelihoods.protocol import Likelihood
from hawkesctl.inference.posterior.sample import FEWEST_EFFECTIVE_DRAWS, Estimates, draw_vectors
from hawkesctl.inference.progress import PROGRESS_STEPS, Progress
from hawkesctl.inference.results.band import KernelBands
from hawkesctl.inference.results.covariance import Covariance
from hawkesctl.inference.results.intervals import Estimate
from hawkesctl.inference.results.warnings import FitWarning
from hawkesctl.model.model import Model

_MOST_PARAMETERS_IN_REPR = 8


@dataclass(frozen=True, eq=False)
class Fit:
    """A model estimated by maximum likelihood.

    Attributes:
        model: The model at the estimates, on the window of the data.
        parameters: The estimates with their errors, by dotted key.
        covariance: The covariance of `parameters`, in their order. It is NaN for those that have
            no standard error.
        log_likelihood: That of the times and types given the marks, or that of the counts.
        events: The number of events that the model explains.
        bin: The width of the bins if counts were fitted, and otherwise None.
        estimated: The number of free parameters of that likelihood.
        branching: The model's branching ratio with its error. It includes the marks' mean impact.
        converged: Whether the optimiser converged.
        is_inflated: Whether the likelihood is high only because the times were rounded.
        notes: What was done to the events and to the config.
        warnings: Why the fit may not be trustworthy.
    """

    model: Model
    parameters: dict[str, Estimate]
    covariance: Floats = field(repr=False)
    log_likelihood: float
    events: int
    bin: float | None
    estimated: int
    branching: Estimate
    converged: bool
    is_inflated: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _likelihood: Likelihood = field(repr=False)
    _vector_covariance: Covariance = field(repr=False)
    _is_biased: bool = field(default=False, repr=False)
    _warnings_with_kinds: tuple[FitWarning, ...] = field(default=(), repr=False)

    @property
    def branching_ratio(self) -> float:
        """The model's branching ratio. `branching` has it with its error."""
        return self.branching.estimate

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Of fits to the same data, the lowest is the best."""
        return 2 * self.estimated - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the number of events as the sample size."""
        return self.estimated * math.log(self.events) - 2 * self.log_likelihood

    @cached_property
    def check(self) -> CheckResult | CountCheckResult:
        """The test of the fitted model on the same data."""
        # The model's history may include the data's early events, which must not count twice.
        history = self._likelihood.space.base_model.history
        return self._likelihood.check(self.model.model_copy(update={"history": history}))

    @cached_property
    def _continuation(self) -> Continuation:
        return continue_model(self.model, self._likelihood.past_at_end(self.model))

    @property
    def forecast(self) -> Model:
        """The model at the estimates from the record's end, with the record as its history.

        It leaves out the estimates' uncertainty, which `hawkesctl.forecast` allows for.
        """
        return self._continuation.model

    @property
    def forecast_notes(self) -> tuple[str, ...]:
        """What was done to make `forecast`."""
        caveat = (
            "forecast.yaml and Fit.forecast take the estimates as exact. For intervals that allow "
            "for their uncertainty, use hawkesctl forecast."
        )
        return *self._continuation.notes, caveat

    def sample(
        self, draws: int = 2000, seed: int | None = None, *, progress: Progress | None = None
    ) -> dict[str, Floats]:
        """Draws the free parameters from their posterior, those of the marks' law included.

        Args:
            draws: The number of draws. Some may be equal.
            seed: The random seed. By default the draws differ from call to call.
            progress: Called as `progress(doing, done, total)` while the work goes on.

        Returns:
            An array for each dotted key, to be given as `simulate(fit.forecast, draws=...)`. So a
            scale is `c`, and a baseline's time 0 is the end of the record.

        Warns:
            AccuracyWarning: If the draws are worth too few independent ones.
        """
        try:
            count = whole_number(draws)
        except ValueError as error:
            raise refusal("draws", f"{error}.") from None
        if not 1 <= count <= limits.DRAW_ROWS:
            raise refusal("draws", f"must be from 1 to {limits.DRAW_ROWS:,}, not {count:,}.")
        posterior = posterior_of(self, count, validated(Settings, seed=seed).seed, progress)
        for message in posterior.warnings:
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return posterior.draws

    @property
    def marks(self) -> Floats | None:
        """The marks of the events that were fitted, or None if the model has none."""
        return self._likelihood.observed_marks()

    @cached_property
    def _kernel_bands(self) -> KernelBands:
        return KernelBands(self._likelihood, self._vector_covariance)

    def kernel_band(self, t: Floats, target: int = 0, source: int = 0) -> Floats | None:
        """Returns the pointwise 95% band of the kernel by which `source` excites `target`.

        Its two rows are the lower and the upper edge at the lags `t`. It is None if the kernel is
        fixed or biased, or if the fit did not converge. Where the kernel's shape is vague, the
        first call evaluates the likelihood again, and can take longer than the fit did.
        """
        if self._is_biased:
            return None
        return self._kernel_bands.at(t, target, source)

    def as_json(self) -> dict[str, Any]:
        """Returns what `hawkesctl fit --json` prints of one model."""
        return {
            "parameters": {key: asdict(estimate) for key, estimate in self.parameters.items()},
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "bic": self.bic,
            "events": self.events,
            "bin": self.bin,
            "estimated": self.estimated,
            "branching_ratio": self.branching_ratio,
            "branching": asdict(self.branching),
            "T": self.model.T,
            "converged": self.converged,
            "notes": self.notes,
            "warnings": self.warnings,
            "check": self.check.as_json(),
        }

    def __repr__(self) -> str:
        estimates = [f"{key}={value.estimate:.4g}" for key, value in self.parameters.items()]
        if len(estimates) > _MOST_PARAMETERS_IN_REPR:
            estimates[_MOST_PARAMETERS_IN_REPR:] = ["..."]
        score = f"log-likelihood {self.log_likelihood:.3f}"
        if not self.converged:
            score += ", not converged"
        return f"<Fit to {self.events:,} events: {', '.join(estimates)}; {score}>"


# What a forecast needs of a fit. These are functions, so that they are no part of the public API.


def continuation_of(found: Fit) -> Continuation:
    """Returns `Fit.forecast`, with how it was made."""
    return found._continuation


def posterior_of(found: Fit, count: int, seed: int | None, progress: Progress | None) -> Posterior:
    """Returns what `Fit.sample` does, with its quality."""

    def report(share: float) -> None:
        if progress is not None:
            progress("Drawing parameters", int(share * PROGRESS_STEPS), PROGRESS_STEPS)

    report(0.0)
    covariance = found._vector_covariance
    estimates = Estimates(
        covariance.vector, covariance.matrix, covariance.bounds, covariance.ridges
    )
    generator = np.random.default_rng(seed)
    drawn = draw_vectors(found._likelihood, estimates, count, generator, report)
    converged = drawn.effective_size >= FEWEST_EFFECTIVE_DRAWS
    messages = []
    if not converged:
        messages.append(
            f"The posterior has not converged: its draws are worth {drawn.effective_size:.0f} "
            f"independent ones, and {FEWEST_EFFECTIVE_DRAWS} are needed. Intervals may be too "
            "narrow. Fit a simpler model, or give some parameters a value."
        )
    draws = draws_by_key(found._likelihood.space, drawn, found._continuation)
    effective_draws = min(drawn.effective_size, float(count))
    return Posterior(draws, count, effective_draws, converged, tuple(messages))


def capped_mark_warnings(found: Fit) -> list[str]:
    """Returns a warning for each law whose `max` was read off the marks."""
    return [
        f"No mark above {fit.closed_form['max']:g} is forecast, only because {fit.law.key}.max "
        f"is the largest that was seen. Give {fit.law.key}.max to allow for larger ones."
        for fit in found._likelihood.mark_fits
        if "max" in fit.closed_form
    ]


def posterior_notes(found: Fit) -> tuple[str, ...]:
    """Returns those of the notes that a forecast does not give as warnings."""
    capped = [fit for fit in found._likelihood.mark_fits if "max" in fit.closed_form]
    repeated = [capped_mark_note(fit) for fit in capped]
    return tuple(note for note in found.notes if note not in repeated)


def posterior_warnings(found: Fit) -> tuple[str, ...]:
    """Returns the warnings that hold for a posterior too, which allows for open parameters."""
    return tuple(message for kind, message in found._warnings_with_kinds if kind != "estimate")
