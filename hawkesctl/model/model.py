"""The `Model`, which is a Hawkes process on [0, T] as its user gives it.

A model keeps its user's spelling, so a field may hold one value or a value for each type. The
functions below the class read the fields in one form, whichever way they were spelled.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainValidator, TypeAdapter, model_validator

from hawkesctl import limits
from hawkesctl.arrays import Floats
from hawkesctl.curves.composite import AS_CONFIG, AnyCurve, CurveLike, as_curve, to_config
from hawkesctl.curves.curve import Curve, has_matrix
from hawkesctl.errors import refusal
from hawkesctl.fields import NO_SCHEMA, Frozen, Positive, as_tuple, match_name
from hawkesctl.model.history import History, as_history, matched_to
from hawkesctl.model.kernels import Kernels, as_kernel, everywhere
from hawkesctl.model.marks import MarkLaw, as_mark_law
from hawkesctl.model.matrices import is_list
from hawkesctl.model.type_names import as_type_names
from hawkesctl.readers.clock import Clock, as_clock
from hawkesctl.readers.counts import Counts

# A computed branching ratio within rounding of 1 counts as critical, and has no steady state.
_LARGEST_STATIONARY_RATIO = 1 - 1e-12
# The example in a message lists no more baselines than this, so that it fits on a line.
_MOST_BASELINES_IN_EXAMPLE = 5

_AnyMarkLaw = Annotated[MarkLaw, PlainValidator(as_mark_law)]
MarkLawLike = MarkLaw | Mapping[str, Any]


@cache
def _list_validator(entry_type: Any) -> TypeAdapter[Any]:
    """Returns a validator of a list, whose errors give the index of the entry at fault."""
    return TypeAdapter(tuple[entry_type, ...])


def _as_baselines(g0: Any) -> Curve | tuple[Curve, ...]:
    """Validates `g0`, which is one curve or a list with a curve for each type."""
    if has_matrix(g0):
        raise ValueError("cannot have a matrix. Give a list, with one curve for each type.")
    if not is_list(g0):
        return as_curve(g0)
    if not 1 <= len(g0) <= limits.TYPES:
        raise ValueError(f"lists {len(g0):,} types. A model has 1 to {limits.TYPES:,}.")
    return _list_validator(AnyCurve).validate_python(as_tuple(g0))


def _as_marks(marks: Any) -> MarkLaw | tuple[MarkLaw, ...] | None:
    """Validates `marks`, which is None, one law, or a list with a law for each type."""
    if marks is None:
        return None
    if is_list(marks):
        return _list_validator(_AnyMarkLaw).validate_python(as_tuple(marks))
    return as_mark_law(marks)


def _as_start(start: Any) -> str:
    return match_name(start, ("empty", "stationary"), "a start")


class Model(Frozen):
    """The process with intensity g0(t) + Σ kernel(t − τ), over all earlier events τ.

    The arguments are the config keys of the same names. A curve may be given as a `Curve`, a
    number, a config's mapping or a vectorised callable. A list under `g0` makes a model of that
    many types.

    Attributes:
        kernel: One curve, which acts between every two types, or a matrix of curves in which
            `kernel[i][j]` is the effect on type i of an event of type j.
        g0: The baseline, or a tuple with a baseline for each type.
        T: The time at which paths end.
        history: The events at or before time 0, as a sorted tuple of times. Those that are known
            only as counts are in its attribute `bins`.
        types: The names of the types, or None if they go by their numbers.
        marks: One law of marks for all types, a tuple with a law for each, or None.
        start: "empty" if nothing but the history precedes time 0, or "stationary" to start in the
            steady state.
        clock: The `unit` of time and the `origin`, the date of time 0, or None. It changes no law.
    """

    kernel: Annotated[Curve | Kernels, NO_SCHEMA, PlainValidator(as_kernel), AS_CONFIG]
    g0: Annotated[Curve | tuple[Curve, ...], NO_SCHEMA, PlainValidator(_as_baselines), AS_CONFIG]
    T: Positive
    history: Annotated[History, PlainValidator(as_history), AS_CONFIG] = History()
    types: Annotated[tuple[str, ...] | None, PlainValidator(as_type_names), AS_CONFIG] = None
    marks: Annotated[
        MarkLaw | tuple[MarkLaw, ...] | None, NO_SCHEMA, PlainValidator(_as_marks), AS_CONFIG
    ] = None
    start: Annotated[str, PlainValidator(_as_start), AS_CONFIG] = "empty"
    clock: Annotated[Clock | None, NO_SCHEMA, PlainValidator(as_clock), AS_CONFIG] = None

    if TYPE_CHECKING:
        # The constructor accepts more than the fields hold, since the validators convert it.
        def __init__(
            self,
            *,
            kernel: CurveLike | Kernels | Sequence[Sequence[CurveLike]] | np.ndarray,
            g0: CurveLike | Sequence[CurveLike] | np.ndarray,
            T: float,
            history: ArrayLike | Mapping[str, Any] | Counts | None = (),
            types: Sequence[str | int] | None = None,
            marks: MarkLawLike | Sequence[MarkLawLike] | None = None,
            start: str = "empty",
            clock: Clock | Mapping[str, Any] | None = None,
        ) -> None: ...

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Restores a pickled model, which need not have a clock among its fields."""
        super().__setstate__(state)
        self.__dict__.setdefault("clock", None)

    @model_validator(mode="after")
    def _check_fields_agree(self) -> Self:
        """Checks the fields against each other, and matches the history to the types and marks."""
        _require_same_number_of_types(self)
        if self.history:
            names = type_names(self) if isinstance(self.g0, tuple) else None
            # The model is frozen, so a field can be set only through its `__dict__`.
            self.__dict__["history"] = matched_to(self.history, names, mark_laws(self))
        if self.start == "stationary":
            _require_steady_state(self)
        return self


def baselines_of(model: Model) -> tuple[Curve, ...]:
    """Returns the baseline of each type. A model without types counts as having one."""
    return model.g0 if isinstance(model.g0, tuple) else (model.g0,)


def type_names(model: Model) -> tuple[str, ...]:
    """Returns the name of each type, which is its number if the model gives no names."""
    if model.types:
        return model.types
    return tuple(map(str, range(len(baselines_of(model)))))


def kernels_of(model: Model) -> Kernels:
    """Returns the kernel as a matrix, even if it was given as one curve."""
    if isinstance(model.kernel, Kernels):
        return model.kernel
    return everywhere(model.kernel, len(baselines_of(model)))


def mark_laws(model: Model) -> tuple[MarkLaw, ...]:
    """Returns the law of each type's marks, or an empty tuple if the model has no marks."""
    if model.marks is None:
        return ()
    if isinstance(model.marks, MarkLaw):
        return (model.marks,) * len(baselines_of(model))
    return model.marks


def for_each_law(model: Model, value: Callable[[MarkLaw], float], otherwise: float) -> Floats:
    """Returns a number for each type, computed from its law of marks.

    Args:
        value: The function of a law. It is called once for each distinct law.
        otherwise: The number that every type gets if the model has no marks.
    """
    laws = mark_laws(model)
    if not laws:
        return np.array([otherwise] * len(baselines_of(model)))
    value_by_law = {law: value(law) for law in set(laws)}
    return np.array([value_by_law[law] for law in laws])


def branching_matrix(model: Model) -> Floats:
    """Returns, as entry [i, j], the mean number of type i children of a type j event.

    It includes the parent's mean impact. An entry is NaN if its kernel's mass is not known.
    """
    kernels = kernels_of(model)
    shape_masses = [shape.mass for shape in kernels.shapes]
    masses = kernels.matrix([np.nan if mass is None else mass for mass in shape_masses])
    mean_impacts = for_each_law(model, lambda law: law.impact_moment(1), otherwise=1.0)
    # An entry of 0 stays 0 even under an infinite mean impact.
    return np.multiply(masses, mean_impacts, out=masses, where=masses != 0)


def spectral_radius(matrix: Floats) -> float:
    """Returns the largest modulus of a nonnegative matrix's eigenvalues.

    The result is NaN if any entry is NaN, and otherwise infinite if any entry is infinite.
    """
    if len(matrix) == 1 or not np.isfinite(matrix).all():
        return float(matrix.max())
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def model_config(model: Model) -> dict[str, Any]:
    """Returns the model as a config spells it, with the contents of any files written out.

    Keys that have their default value are left out.
    """
    config = {}
    for key, value in vars(model).items():
        is_default = not value or (key == "start" and value == "empty")
        if not is_default:
            config[key] = to_config(value)
    return config


def _require_same_number_of_types(model: Model) -> None:
    """Refuses a kernel, names or marks that are for another number of types than `g0` lists."""
    if isinstance(model.kernel, Kernels):
        _require_baseline_count(model, "kernel", model.kernel.size)
    if model.types is not None:
        _require_baseline_count(model, "types", len(model.types))
    if isinstance(model.marks, tuple):
        _require_baseline_count(model, "marks", len(model.marks))


def _require_baseline_count(model: Model, key: str, count: int) -> None:
    """Refuses the model unless `g0` lists `count` baselines, as the field `key` implies."""
    types = "1 type" if count == 1 else f"{count} types"
    if not isinstance(model.g0, tuple):
        shown = min(max(count, 1), _MOST_BASELINES_IN_EXAMPLE)
        example = ", ".join(["1"] * shown)
        cure = f"List a baseline for each, as in g0: [{example}]."
        raise refusal("g0", f"is one curve, but {key} is for {types}.\n{cure}")
    listed = len(model.g0)
    if count != listed:
        cure = f"{listed} rows of {listed}" if key == "kernel" else "one for each type"
        raise refusal(key, f"is for {types}, but g0 lists {listed}.\nGive {cure}.")


def _require_steady_state(model: Model) -> None:
    """Refuses a stationary start unless the model is known to have a steady state."""
    if model.history:
        cure = "Remove history, or use start: empty to forecast from it."
        raise refusal("start", f"a stationary start draws its own past.\n{cure}")
    if not all(np.isfinite(baseline(0.0)) for baseline in baselines_of(model)):
        cure = "Use a baseline that is finite at 0, or start: empty."
        raise refusal("start", f"the steady state is that of g0(0), which is infinite.\n{cure}")
    matrix = branching_matrix(model)
    if np.isnan(matrix).any():
        cure = "Give the kernel as a table or a formula, or use start: empty."
        raise refusal("start", f"a callable's total mass is not known.\n{cure}")

    # The largest column sum and the largest row sum both bound the spectral radius, and cost far
    # less than the eigenvalues of a large matrix.
    upper_bound = min(matrix.sum(axis=0).max(), matrix.sum(axis=1).max())
    if upper_bound <= _LARGEST_STATIONARY_RATIO:
        return
    ratio = spectral_radius(matrix)
    if ratio > _LARGEST_STATIONARY_RATIO:
        raise refusal(
            "start",
            f"there is no steady state, as the branching ratio is {ratio:.4g} and must be below 1."
            "\nWeaken the kernel, or use start: empty.",
        )
