"""How a model is to be simulated: every key of a config that is not the model's."""

import math
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from hawkesctl import limits
from hawkesctl.draws.table import Draws, as_draws
from hawkesctl.errors import NotANumberError
from hawkesctl.fields import (
    NO_SCHEMA,
    Frozen,
    Positive,
    as_tuple,
    match_name,
    real_number,
    whole_number,
)
from hawkesctl.methods import METHODS
from hawkesctl.methods.base import GRID_ARRAYS

SAVEABLE = ("N_T", "Lambda_T", "S_T", "N", "Lambda", "intensity", "S", "events", "parents")
DEFAULT_PATHS = 10_000
DEFAULT_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)  # of the quantiles that are reported
FORMATS = ("npz", "csv")
# The arrays that have a distance from the exact law. The later ones tend to need finer grids.
_JUDGED_ARRAYS = ("N_T", "Lambda_T", "N", "Lambda", "intensity")
# The default tolerance is this share of the sampling noise, so that the bias does not show.
# Fewer than 10,000 paths still get the tolerance of that many.
_DEFAULT_TOLERANCE_OVER_NOISE = 0.5
_LOOSEST_DEFAULT_TOLERANCE = 2.5e-3

CountOrAuto = int | Literal["auto"]


def _validate_count(value: object, most: int) -> int:
    count = whole_number(value)
    if not 1 <= count <= most:
        raise ValueError(f"must be from 1 to {most:,}, not {value!r:.60}")
    return count


def _validate_steps(value: object) -> CountOrAuto:
    if not isinstance(value, str):
        return _validate_count(value, limits.STEPS)
    if value.strip().lower() != "auto":
        raise NotANumberError(f"must be a whole number or auto, not {value!r:.60}", value)
    return "auto"


def _validate_names(value: object, known: tuple[str, ...], description: str) -> set[str]:
    """Returns the known names that a value lists. A single name needs no list."""
    names = (value,) if isinstance(value, str) else as_tuple(value)
    return {match_name(name, known, description) for name in names}


def _validate_save(value: object) -> tuple[str, ...]:
    """Returns what is to be saved, in a fixed order, with all that it implies."""
    names = _validate_names(value, SAVEABLE, "something to save")
    names.add("N_T")
    if "parents" in names:
        names.add("events")
    return tuple(name for name in SAVEABLE if name in names)


def _validate_format(value: object) -> tuple[str, ...]:
    names = _validate_names(value, FORMATS, "a format")
    if not names:
        raise ValueError("is empty. Use npz, csv or both.")
    return tuple(name for name in FORMATS if name in names)


def _validate_levels(value: object) -> tuple[float, ...]:
    """Returns the levels of quantiles, sorted and without repeats. A single one needs no list."""
    items = (value,) if isinstance(value, Real) else as_tuple(value)
    levels = [real_number(item) for item in items]
    if not 1 <= len(levels) <= limits.QUANTILES:
        raise ValueError(f"must list 1 to {limits.QUANTILES} levels, not {len(levels):,}")
    for level in levels:
        if not 0 < level < 1:
            raise ValueError(
                f"has the level {level:g}. Use levels between 0 and 1, as in [0.5, 0.995]."
            )
    return tuple(sorted(set(levels)))


Steps = Annotated[CountOrAuto, PlainValidator(_validate_steps)]
MethodName = Annotated[
    str, PlainValidator(lambda name: match_name(name, ["auto", *METHODS], "a method"))
]
PathCount = Annotated[int, PlainValidator(lambda count: _validate_count(count, limits.PATHS))]
Seed = Annotated[int, Field(ge=0, lt=2**128), BeforeValidator(whole_number)]
Tolerance = Annotated[float, Field(ge=1e-7, lt=1), BeforeValidator(real_number)]
EventCount = Annotated[
    int, PlainValidator(lambda count: _validate_count(count, limits.EVENTS_UNTIL_STOP))
]
FactorCount = Annotated[int, PlainValidator(lambda count: _validate_count(count, limits.FACTORS))]


class Settings(Frozen):
    """The validated settings of a run. docs/config.md describes them for users.

    Attributes:
        method: The name of a method, or "auto".
        steps: The number of steps on which arrays are saved, or "auto".
        substeps: The number of cells that a grid scheme simulates in each step, or "auto". None
            means 1 if both the method and the steps are given, and otherwise "auto".
        paths: The number of paths. With draws, its default is rounded up to whole rounds of them.
        seed: The random seed, or None for one to be drawn.
        save: What is saved, which always includes N_T.
        format: The formats in which a run folder stores its arrays.
        tolerance: The greatest distance from the exact law that an automatic grid may leave. None
            means the default of `tolerance_of`.
        epsilon: The shift with which `ogata` simulates a singular kernel, or None for its default.
        factors: The most exponentials that replace the kernel, or None to keep the kernel.
        quantiles: The levels of the quantiles that are reported, or None for the usual ones.
        max_events: The number of events at which a path stops, or None.
        draws: Values for some of the model's parameters, which the paths take in turn, or None.
    """

    method: MethodName = "auto"
    steps: Steps = "auto"
    substeps: Steps | None = None
    paths: PathCount = DEFAULT_PATHS
    seed: Seed | None = None
    save: Annotated[tuple[str, ...], PlainValidator(_validate_save)] = ("N_T", "Lambda_T")
    format: Annotated[tuple[str, ...], PlainValidator(_validate_format)] = ("npz",)
    tolerance: Tolerance | None = None
    epsilon: Positive | None = None
    factors: FactorCount | None = None
    quantiles: Annotated[tuple[float, ...], PlainValidator(_validate_levels)] | None = None
    max_events: EventCount | None = None
    draws: Annotated[Draws, NO_SCHEMA, PlainValidator(as_draws)] | None = None

    @model_validator(mode="after")
    def _give_rows_equal_paths(self) -> Self:
        if self.draws is not None and "paths" not in self.model_fields_set:
            # The settings are frozen, so a field can be set only through their `__dict__`.
            self.__dict__["paths"] = self.draws.rows * math.ceil(DEFAULT_PATHS / self.draws.rows)
        return self

    @property
    def has_rows(self) -> bool:
        """Whether the run's models are a `RowModels`, as they are with either of the last keys."""
        return self.draws is not None or self.max_events is not None

    def for_one_row(self) -> "Settings":
        """Returns the settings by which a row's model is judged as if it were the only one."""
        return self.unchecked_copy(seed=None, max_events=None, draws=None)


def settings_config(settings: Settings) -> dict[str, Any]:
    """Returns the settings as a config spells them: with lists, and without the unset keys."""
    config: dict[str, Any] = {}
    for key, value in vars(settings).items():
        if isinstance(value, Draws):
            config[key] = value.as_config()
        elif value is not None:
            config[key] = list(value) if isinstance(value, tuple) else value
    return config


def sampling_noise(paths: int) -> float:
    """Returns the largest standard error of a probability that is estimated from so many paths."""
    return 0.5 / math.sqrt(paths)


def tolerance_of(settings: Settings) -> float:
    """Returns the tolerance that the user gave, or else the default for so many paths."""
    if settings.tolerance is not None:
        return settings.tolerance
    noise = sampling_noise(settings.paths)
    return min(_DEFAULT_TOLERANCE_OVER_NOISE * noise, _LOOSEST_DEFAULT_TOLERANCE)


def judged_arrays(settings: Settings) -> tuple[str, ...]:
    """Returns the saved arrays whose distance from the exact law is computed."""
    return tuple(name for name in _JUDGED_ARRAYS if name in settings.save)


def saves_grid_arrays(settings: Settings) -> bool:
    """Returns whether any saved array has a value at each point of the grid."""
    return any(name in GRID_ARRAYS for name in settings.save)
