"""What a kind of data has to give in order to be fitted.

A new kind of data needs one subclass of `Likelihood`. `fit.fit_likelihood` then gives it the search
for the maximum, standard errors, warnings and a forecast, and `selection.rank` ranks such fits.
`events/likelihood.py` is the subclass for exact event times, and `counts/likelihood.py` for counts.

The optimiser sees only the part that is `Objective`. Coefficients and coordinates are explained in
`parameters/design.py`.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from hawkesctl.arrays import Floats, Integers
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.linear_form import FormAt
from hawkesctl.inference.parameters.coordinates import TimeScales
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.model.model import Model

if TYPE_CHECKING:
    from hawkesctl.inference.data.past import Past
    from hawkesctl.inference.diagnostics.count_result import CountCheckResult
    from hawkesctl.inference.diagnostics.result import CheckResult
    from hawkesctl.inference.likelihoods.marks import MarkFit


class Evaluation(NamedTuple):
    """The log-likelihood at one point.

    Attributes:
        coefficients: One for each column of the design, free or fixed.
        coordinates: One for each shape parameter.
        value: The log-likelihood.
        derivatives: The gradient and the Hessian of the full log-likelihood, not of the profile.
            The variables are the coefficients, fixed ones too, followed by the coordinates. It is
            None unless they were asked for.
    """

    coefficients: Floats
    coordinates: Floats
    value: float
    derivatives: Derivatives | None


class DataWarnings(NamedTuple):
    """What the data give reason to distrust in a fitted model.

    Attributes:
        messages: The warnings.
        is_inflated: Whether the likelihood is high only because of how the data were recorded.
        is_biased: Whether the likelihood is too rough an approximation for intervals to cover.
    """

    messages: Sequence[str] = ()
    is_inflated: bool = False
    is_biased: bool = False


class Approximation(NamedTuple):
    """What shows how far an approximate likelihood biases the estimates.

    Attributes:
        simulated: The derivatives at the estimates, for much data simulated from the fitted model.
            It is None if that cannot be simulated.
        rough_bias: A rule of thumb for the largest bias, in standard errors, which errs high.
    """

    simulated: Derivatives | None
    rough_bias: float


class JointObjective(Protocol):
    """A log-likelihood whose coefficients cannot be maximised apart from its coordinates.

    Attributes:
        coefficient_scales: A typical size of each coefficient, which is its unit in the search.
    """

    coefficient_scales: Floats

    def evaluate(self, coefficients: Floats, coordinates: Floats) -> Evaluation | None:
        """Returns the log-likelihood with its derivatives, or None where the model is not valid."""


class Objective(Protocol):
    """A log-likelihood, as the optimiser sees it.

    Attributes:
        space: Its parameters.
        effective_events: The number of events that it explains, where all those in one bin count
            as one. The cost of an evaluation and its rounding grow with it.
    """

    space: ParameterSpace
    effective_events: int

    @abstractmethod
    def profile(
        self, coordinates: Floats, guess: Floats | None, *, derivatives: bool
    ) -> Evaluation | None:
        """Maximises the log-likelihood over the free coefficients, which must not be negative.

        Args:
            coordinates: The shape parameters' coordinates, which are held fixed.
            guess: Coefficients from which to start, if some are known.
            derivatives: Whether the gradient and the Hessian are needed. If not, the value is only
                used to rank starting points, and a rough maximum will do.

        Returns:
            The maximum, or None if a curve is not valid or the data are impossible.
        """

    @abstractmethod
    def start_range(self) -> TimeScales:
        """Returns the shortest and the longest time scale at which to start a curve.

        These give only the starting points. The bounds come from `space.design.time_scales`.
        """

    @abstractmethod
    def histogram(self, bins: int, target: int) -> Floats | Integers:
        """Returns one type's number of events in equal bins of the window, to suggest periods."""

    def residuals(self, point: Evaluation, bins: int, target: int) -> Floats | None:
        """Returns the log-likelihood's slope by one type's intensity in each of equal bins.

        It shows a period or a delay that the model at `point` lacks. None means it is not known.
        """
        return None

    def independent_blocks(self) -> Sequence[Sequence[int]]:
        """Returns groups of columns such that no second derivative links two groups' coefficients.

        Smaller groups only save time.
        """
        return [range(len(self.space.design.columns))]

    def subset(self, event_count: int) -> "Objective | None":
        """Returns the log-likelihood of a sample with about so many events, if that is cheaper.

        The optimiser explores on such samples, so they must be spread over all of the data.
        """
        return None

    def joint_objective(self, near: Evaluation) -> JointObjective | None:
        """Returns the true log-likelihood, if `profile` maximises only an approximation to it.

        The optimiser then finishes on that, starting `near` the approximation's maximum.
        """
        return None


class Likelihood(Objective, Protocol):
    """Data of one kind, joined to the model that is to be fitted to them.

    Attributes:
        event_count: The number of events that it explains.
        bin_width: The width of the bins, if the data are counts.
        notes: What was done to the data.
        mark_fits: The fit of each of `space.mark_laws`, which is made apart from the rest.
    """

    event_count: int
    bin_width: float | None = None
    notes: Sequence[str] = ()
    mark_fits: "Sequence[MarkFit]" = ()

    @abstractmethod
    def check(self, model: Model) -> "CheckResult | CountCheckResult":
        """Tests a fitted model against the data. The model has the config's own history."""

    @abstractmethod
    def past_at_end(self, model: Model) -> "Past":
        """Returns the data as the history from which a forecast starts.

        An empty history would forecast as if nothing had happened.
        """

    def past_at_start(self, model: Model) -> "Past | None":
        """Returns the history for the fitted model, if the data add to the config's."""
        return None

    def data_warnings(self, model: Model) -> DataWarnings:
        """Returns what the data give reason to distrust in a fitted model."""
        return DataWarnings()

    def approximation(self, model: Model, point: Evaluation) -> Approximation | None:
        """Returns what shows the bias at a model and its point, or None if there can be none."""
        return None

    def linear_forms(self, near: Evaluation) -> FormAt | None:
        """Returns the log-likelihood in the form that a posterior needs, `near` its maximum.

        With None, the draws come from the normal law at the maximum, and count as not converged.
        """
        return None

    def observed_marks(self) -> Floats | None:
        """Returns the marks of the events that it explains, if they have any."""
        return None

    def release_memory(self) -> None:
        """Drops what was cached for the optimiser. A `Fit` keeps its likelihood for good."""
