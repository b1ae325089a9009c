"""The curve that is given by a table of points."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from hawkesctl import limits
from hawkesctl.arrays import Floats
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.free_parameters import FreeParameter, LinearPart
from hawkesctl.errors import InputError
from hawkesctl.fields import Nonnegative, Positive, as_tuple, match_name

# A linear table can jump only at its ends. When a periodic one is shifted, such a jump becomes a
# ramp that reaches this fraction of the period to either side, too short to affect any integral.
_RAMP_HALF_WIDTH = 1e-9
# A change across that ramp counts as a jump if it is above this fraction of the largest value. An
# ordinary slope changes the value far less.
_SMALLEST_JUMP = 1e-6


def _as_interpolation(name: Any) -> str:
    return match_name(name, ("linear", "step"), "an interpolation")


_Column = Annotated[tuple[Nonnegative, ...], BeforeValidator(as_tuple)]
_Interpolation = Annotated[str, BeforeValidator(_as_interpolation)]


class Table(Curve):
    """The curve through the points (`t`, `value`), which is 0 outside them.

    In place of the points, the constructor takes a `file` and the keys that say how to read it.

    Attributes:
        t: The times of the points, which increase.
        value: The value at each of those times.
        interpolation: "linear", or "step" for a value that holds until the next time.
        period: The time after which the table repeats, or None. With a period, a step table's
            last value holds to the end of the period.
        branching_ratio: If given, the values are scaled to this mass, and it is reset to None.
    """

    type_name: ClassVar[str] = "table"
    t: _Column
    value: _Column
    interpolation: _Interpolation = "linear"
    period: Positive | None = None
    branching_ratio: Nonnegative | None = Field(default=None, exclude=True, repr=False)

    if TYPE_CHECKING:
        # The constructor accepts more than the fields hold, since the validators convert it.
        def __init__(
            self,
            *,
            t: ArrayLike = ...,
            value: ArrayLike = ...,
            file: str | Path = ...,
            interpolation: str = "linear",
            period: float | None = None,
            branching_ratio: float | None = None,
            **reading: Any,
        ) -> None: ...

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, arguments: Any) -> Any:
        """Replaces `file` and the keys that say how to read it by the file's points."""
        if not isinstance(arguments, dict) or "file" not in arguments:
            return arguments
        from hawkesctl.readers.table_file import TABLE_FILE_KEYS, read_table

        file_keys = {key: arguments[key] for key in TABLE_FILE_KEYS if key in arguments}
        keys = {key: value for key, value in arguments.items() if key not in file_keys}
        if "t" in keys or "value" in keys:
            raise ValueError("has both a file and points. Give file, or t and value.")
        if not isinstance(file_keys["file"], str | Path):
            raise ValueError(f"file must be a path, not {file_keys['file']!r:.60}")
        keys["t"], keys["value"] = read_table(file_keys)
        return keys

    def model_post_init(self, context: Any) -> None:
        if len(self.t) != len(self.value):
            raise ValueError(
                f"has {len(self.t)} entries in t and {len(self.value)} in value. "
                "Give one value for each t."
            )
        if not 2 <= len(self.t) <= limits.TABLE_POINTS:
            raise ValueError(f"needs 2 to {limits.TABLE_POINTS:,} points, not {len(self.t):,}")
        out_of_order = np.flatnonzero(np.diff(self.t) <= 0)
        if len(out_of_order):
            index = out_of_order[0]
            raise ValueError(
                f"t must increase, but {self.t[index + 1]:g} follows {self.t[index]:g}. "
                "Sort the points and give each t once."
            )
        if self.period is not None and self.t[-1] > self.period:
            raise ValueError(
                f"has a point at t = {self.t[-1]:g}, past its period {self.period:g}. "
                "Give the points of one period, counted from 0."
            )

    @model_validator(mode="after")
    def _set_scale(self) -> Self:
        """Scales the values to the `branching_ratio`, if one is given."""
        if self.branching_ratio is None:
            return self
        mass = self.mass
        if not 0 < mass < math.inf:
            cure = "Give a value above 0" if mass == 0 else "Remove period"
            raise ValueError(
                f"has a total mass of {mass:g}, so branching_ratio cannot set its scale. "
                f"{cure}, or remove branching_ratio."
            )
        scaled = np.array(self.value) * (self.branching_ratio / mass)
        # The curve is frozen, so a field can be set only through its `__dict__`.
        self.__dict__.update(value=tuple(scaled.tolist()), branching_ratio=None)
        return self

    @property
    def _last_step_end(self) -> float:
        """The time up to which a step table's last value holds."""
        return self.t[-1] if self.period is None else self.period

    @property
    def uses_last_value(self) -> bool:
        """Whether the last value holds for any time. A step table's needs a longer period to."""
        return self.interpolation == "linear" or self._last_step_end > self.t[-1]

    def _value(self, t: Floats) -> Floats:
        if self.period is not None:
            t = np.fmod(t, self.period)
        if self.interpolation == "linear":
            return np.maximum(np.interp(t, self.t, self.value, left=0.0, right=0.0), 0.0)
        latest_point = np.searchsorted(self.t, t, side="right") - 1
        is_outside = (t < self.t[0]) | (t > self._last_step_end)
        return np.where(is_outside, 0.0, np.array(self.value)[latest_point])

    def integral(self, t: ArrayLike) -> Floats:
        if self.period is None:
            return super().integral(t)
        times = np.maximum(t, 0.0)
        if not np.isfinite(times).all():
            return super().integral(times)
        whole_periods, remainder = np.divmod(times, self.period)
        return whole_periods * super().integral(self.period) + super().integral(remainder)

    @property
    def mass(self) -> float:
        if self.interpolation == "step":
            widths = np.diff(self.t, append=self._last_step_end)
            area = float(np.sum(widths * self.value))
        else:
            area = float(np.trapezoid(self.value, self.t))
        if self.period is not None and area != 0:
            return math.inf
        return area

    def breakpoints(self, end: float) -> Floats:
        if self.period is None:
            return np.array(self.t)
        in_one_period = np.union1d(0.0, np.fmod(self.t, self.period))
        repeats = end // self.period + 1
        if repeats * len(in_one_period) > limits.CURVE_PANELS:
            raise InputError(
                f"the table's {len(self.t):,} points repeat {repeats:,.0f} times, which is more "
                f"than {limits.CURVE_PANELS:,} pieces. Use a shorter T or fewer points."
            )
        period_starts = self.period * np.arange(repeats)
        return np.add.outer(period_starts, in_one_period).ravel()

    def continued_from(self, start: float) -> Curve | None:
        if self.period is not None:
            return self._periodic_continued_from(math.fmod(start, self.period), self.period)
        if start >= self.t[-1]:
            return Constant(value=0.0)
        is_later = np.array(self.t) > start
        times = np.array(self.t)[is_later] - start
        values = np.array(self.value)[is_later]
        if start >= self.t[0]:
            times = np.append(0.0, times)
            values = np.append(self(start), values)
        return self.model_copy(update={"t": times, "value": values})

    def _periodic_continued_from(self, start: float, period: float) -> Curve:
        """Returns the periodic table whose time 0 is this one's `start`, in [0, period)."""
        if start == 0:
            return self
        old_times = np.append(start, self._knots_of_one_period(period))
        times, kept = np.unique(np.mod(old_times - start, period), return_index=True)
        values = self(old_times[kept])
        # A linear table needs a point that closes the period, and any table needs two points.
        if self.interpolation == "linear" or len(times) == 1:
            is_within = times < period
            times = np.append(times[is_within], period)
            values = np.append(values[is_within], values[0])
        return self.model_copy(update={"t": times, "value": values})

    def _knots_of_one_period(self, period: float) -> Floats:
        """Returns the times in [0, period) whose values define the curve, in no particular order.

        Where a linear table jumps, there is a time just to either side of the jump.
        """
        knots = np.union1d([0.0, period], self.t)
        if self.interpolation == "step":
            return knots[:-1]
        half_width = _RAMP_HALF_WIDTH * period
        either_side = np.mod(knots[:, None] + [-half_width, half_width], period)
        changes = np.ptp(self(either_side), axis=1)
        may_jump = np.isin(knots, [0.0, self.t[0], self.t[-1]])
        is_jump = may_jump & (changes > _SMALLEST_JUMP * max(self.value))
        return np.append(knots[~is_jump & (knots < period)], either_side[is_jump])

    @classmethod
    def required_parameters(cls, keys: Mapping[str, Any]) -> list[str]:
        """Leaves out `t`, which cannot be estimated."""
        return [] if "file" in keys else ["value"]

    @classmethod
    def scale_key(cls, keys: Mapping[str, Any]) -> str | None:
        return None if keys.get("branching_ratio") is None else "branching_ratio"

    @classmethod
    def linear_parts(cls, keys: Mapping[str, Any]) -> list[LinearPart]:
        """Returns a part for each free value, and one more that holds all the fixed values.

        A free value's part is the table that is 1 at that point and 0 at the others.
        """
        values = keys.get("value", ())
        is_free_value = [isinstance(value, FreeParameter) for value in values]
        if not any(is_free_value):
            return super().linear_parts(keys)
        if keys.get("branching_ratio") is not None:
            raise ValueError("cannot have its values fitted and scaled too. Remove branching_ratio")

        unit_tables = np.eye(len(values))[is_free_value]
        is_step = _as_interpolation(keys.get("interpolation", "linear")) == "step"
        if is_step and all(is_free_value[-2:]) and keys.get("period") in (None, keys["t"][-1]):
            # The last value holds for no time, so no event tells of it. Tie it to the one before.
            unit_tables = np.vstack([unit_tables[:-2], unit_tables[-2:].sum(axis=0)])
        parts = [LinearPart({"value": unit_table}, None) for unit_table in unit_tables]

        fixed_values = np.array(
            [0.0 if isinstance(value, FreeParameter) else value for value in values]
        )
        if fixed_values.any():
            parts.append(LinearPart({"value": fixed_values}, 1.0))
        return parts
