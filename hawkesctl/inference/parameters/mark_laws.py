"""Laws of marks with free parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.free_parameters import FreeParameter, is_fit_word
from hawkesctl.errors import refusal
from hawkesctl.fields import split_type
from hawkesctl.inference.parameters.free import free_parameters, parse_free_parameters, substitute
from hawkesctl.inference.parameters.probing import field_bounds
from hawkesctl.inference.parameters.validation import call_for_key, require_valid_fixed_keys
from hawkesctl.model.mark_law import MARK_TYPES, MarkLaw
from hawkesctl.model.marks import as_mark_law
from hawkesctl.model.matrices import is_list

_LIST_KEYS = ("values", "weights")  # for which one `fit` stands for a whole list


@dataclass(frozen=True, eq=False)
class MarkLawTemplate:
    """One law of marks of a config.

    Each of its free parameters has a coordinate: the logarithm of its distance from its lower
    bound, or its asinh if it has none. The impact's alpha is apart from those. It acts on the
    events' times, and so is among the shape parameters of the design.

    Attributes:
        key: Its dotted key in the config: "marks", or "marks.i" for the type i.
        kind: Its class.
        keys: Its keys, some of which may be free.
        types: The types whose marks have this law.
        alpha: The impact's alpha, if that is free.
        estimate: The coordinates of the free parameters, once they are fitted to the marks.
    """

    key: str
    kind: type[MarkLaw]
    keys: dict[str, Any]
    types: list[int]
    alpha: FreeParameter | None
    estimate: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def free_names(self) -> list[str]:
        """The names of the free parameters, in the order of their coordinates."""
        return [name for name, value in self.keys.items() if isinstance(value, FreeParameter)]

    @property
    def least_mark(self) -> float:
        """The mark below which events are left out."""
        least = self.keys.get("min", -math.inf)
        return -math.inf if isinstance(least, FreeParameter) else least

    def config(self, coordinates: Floats, alpha: float = 0.0) -> dict[str, Any]:
        """Returns the law as a config spells it. `alpha` is used only if the impact's is free."""
        keys = dict(self.keys)
        for name, coordinate in zip(self.free_names, coordinates, strict=True):
            low, _ = field_bounds(self.kind, name)
            keys[name] = math.sinh(coordinate) if low is None else low + math.exp(coordinate)
        return {"type": self.kind.type_name} | substitute(keys, lambda parameter: alpha)

    def law(self, coordinates: Floats, alpha: float = 0.0) -> MarkLaw:
        """Returns the law at the coordinates. Raises ValueError if it is not valid there."""
        return as_mark_law(self.config(coordinates, alpha))


def parse_mark_laws(marks: Any, type_count: int, *, has_marks: bool) -> list[MarkLawTemplate]:
    """Parses a config's `marks` into one law for all types, one for each type, or none.

    `has_marks` says whether the data have marks, without which no parameter can be free.
    """
    if marks is None:
        return []
    if not is_list(marks):
        return [_parse_law(marks, "marks", list(range(type_count)), has_marks)]
    if len(marks) != type_count:
        cure = "Give one law for all, or one for each type."
        raise refusal("marks", f"lists {len(marks)} laws for {type_count} type(s).\n{cure}")
    return [
        _parse_law(law, f"marks.{index}", [index], has_marks) for index, law in enumerate(marks)
    ]


def _parse_law(spelling: Any, key: str, types: list[int], has_marks: bool) -> MarkLawTemplate:
    if isinstance(spelling, MarkLaw):
        spelling = spelling.as_config()
    if isinstance(spelling, str) and not is_fit_word(spelling):
        spelling = {"type": spelling}
    if not isinstance(spelling, Mapping):
        cure = f"Name its type, one of {', '.join(MARK_TYPES)}, and its parameters are fitted."
        raise refusal(key, f"must be a law, not {spelling!r:.60}.\n{cure}")
    kind, keys = call_for_key(key, split_type, spelling, MARK_TYPES, "a law of marks")
    keys = parse_free_parameters(_with_omitted_keys_free(kind, keys, has_marks), key)

    alpha = None
    for parameter in free_parameters(keys.get("impact")):
        if not parameter.key.endswith(".alpha"):
            cure = "Give it a value or leave it out: the kernel's scale does the same job."
            raise refusal(parameter.key, f"cannot be fitted.\n{cure}")
        alpha = parameter
    free = list(free_parameters(keys))
    if free and not has_marks:
        cure = "Name their column with --mark-column, or give hk.Events(times, marks=marks)."
        raise refusal(free[0].key, f"cannot be fitted, as the events have no marks.\n{cure}")

    trial_lists = {name: [1.0] for name in _LIST_KEYS if isinstance(keys.get(name), FreeParameter)}
    require_valid_fixed_keys(kind, keys | trial_lists, key)
    return MarkLawTemplate(key, kind, keys, types, alpha)


def _with_omitted_keys_free(
    kind: type[MarkLaw], keys: dict[str, Any], has_marks: bool
) -> dict[str, Any]:
    """Returns the keys with `fit` for each omitted one that a fit estimates."""
    keys = {name: value for name, value in keys.items() if value is not None}
    estimated = [name for name, field in kind.model_fields.items() if field.is_required()]
    if has_marks:
        estimated += kind.fitted_if_left_out
    for name in estimated:
        keys.setdefault(name, "fit")
    impact = keys.get("impact")
    if isinstance(impact, Mapping) and impact.get("alpha") is None:
        keys["impact"] = {**impact, "alpha": "fit"}
    return keys
