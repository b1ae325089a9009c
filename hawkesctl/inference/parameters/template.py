"""A model's config with free parameters, parsed and validated as far as it can be without data."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from numpy.typing import NDArray

from hawkesctl import limits
from hawkesctl.config.explain import unknown_key_error, validated
from hawkesctl.curves.free_parameters import is_fit_word
from hawkesctl.errors import refusal
from hawkesctl.inference.parameters.curve_trees import parse_baselines, parse_kernel
from hawkesctl.inference.parameters.design import MOST_COLUMNS
from hawkesctl.inference.parameters.free import merge_shared_parameters
from hawkesctl.inference.parameters.mark_laws import MarkLawTemplate, parse_mark_laws
from hawkesctl.inference.parameters.terms import list_terms
from hawkesctl.inference.parameters.validation import call_for_key
from hawkesctl.model.history import History, as_history
from hawkesctl.model.kernels import Kernels
from hawkesctl.model.matrices import is_list, matrix_size
from hawkesctl.model.model import Model
from hawkesctl.model.type_names import as_type_names

Law = TypeVar("Law")

_KEYS_THAT_CANNOT_BE_FREE = ("T", "types", "history", "start", "clock")


class ModelTemplate:
    """The model that a user wants to fit.

    Args:
        keys: The keys of a `Model`, in which a parameter may be "fit" or be left out.
        observed_types: The distinct names of the data's types, if the data have types.
        has_marks: Whether the data have marks.

    Attributes:
        keys: The same keys, without those that are None.
        type_names: The model's types, or None for a model without types.
        type_count: Their number, which is 1 for a model without types.
        g0: The baselines, as a tree with free parameters (see `free.py`).
        kernel: The kernel, likewise.
        terms: The curves in both trees, as a flat list.
        mark_laws: One law for all types, one for each type, or none.
    """

    def __init__(
        self,
        keys: Mapping[str, Any],
        observed_types: NDArray[Any] | None = None,
        *,
        has_marks: bool = False,
    ) -> None:
        _require_model_keys(keys)
        self.keys = {key: value for key, value in keys.items() if value is not None}
        self.type_names = types_to_fit(self.keys, observed_types)
        size = None if self.type_names is None else len(self.type_names)
        self.type_count = size or 1

        kernel = self.keys.get("kernel", "exponential")
        _require_few_types(self.type_count, kernel)
        g0_tree = parse_baselines(self.keys.get("g0", "fit"), size)
        kernel_tree = parse_kernel(kernel, size)
        self.g0, self.kernel = merge_shared_parameters([g0_tree, kernel_tree])
        marks = self.keys.get("marks")
        self.mark_laws = parse_mark_laws(marks, self.type_count, has_marks=has_marks)
        self.terms = list_terms(self.g0, self.kernel, size)

    def notes(self) -> list[str]:
        """Returns a note for each key that people often mean to fit, but that is not free."""
        held_keys = []
        for term in self.terms:
            if term.fixed_curve is None:
                omitted = [name for name in term.kind.fitted_by_default if name not in term.keys]
                held_keys += [f"{term.key}.{name}" for name in omitted]
        return [
            f"{key} keeps its default. Write fit to estimate it."
            for key in dict.fromkeys(held_keys)
        ]

    def history(self) -> History:
        """Returns the config's history. If it names a file, each call reads that."""
        return call_for_key("history", as_history, self.keys.get("history", ()))

    @property
    def has_impact(self) -> bool:
        """Whether some law of marks has an impact."""
        return any("impact" in law.keys for law in self.mark_laws)

    def least_marks(self) -> list[float]:
        """Returns for each type the mark below which events are left out. Empty without marks."""
        return [law.least_mark for law in self.mark_laws for _ in law.types]

    def as_marks_key(self, laws: Sequence[Law]) -> Sequence[Law] | Law | None:
        """Returns a law for each of `mark_laws` in the form of this config's `marks`."""
        if is_list(self.keys.get("marks")):
            return laws
        return laws[0] if laws else None

    def base_model(
        self, end: Any, history: History, fitted_laws: Sequence[MarkLawTemplate] = ()
    ) -> Model:
        """Returns the model but for its curves, which is all that says which events count.

        Its kernel is 0. Each baseline is 1, or 0 if the config has no baseline at all.

        Args:
            end: The model's T.
            history: The result of `history()`, or an empty one.
            fitted_laws: The laws of `mark_laws` with their estimates, or none.
        """
        has_baseline = any(not term.is_kernel for term in self.terms)
        g0: Any = 1.0 if has_baseline else 0.0
        if self.type_names is not None:
            g0 = [g0] * self.type_count
        types = self.type_names
        if types == _numbered_types(self.type_count):
            types = self.keys.get("types")  # mere indices are not kept as names
        marks = None
        if fitted_laws:
            marks = self.as_marks_key([law.config(law.estimate) for law in fitted_laws])
        others = {key: self.keys[key] for key in ("start", "clock") if key in self.keys}
        return validated(
            Model, kernel=0, g0=g0, T=end, types=types, history=history, marks=marks, **others
        )


def types_to_fit(
    keys: Mapping[str, Any], observed_types: NDArray[Any] | None
) -> tuple[str, ...] | None:
    """Returns the model's types: the config's, or else the data's. None if it has no types."""
    sizes = {}
    if is_list(keys.get("g0")):
        sizes["g0"] = len(keys["g0"])
    kernel_size = _kernel_size(keys.get("kernel"))
    if kernel_size is not None:
        sizes["kernel"] = kernel_size
    size = sizes.get("g0") or kernel_size

    names = call_for_key("types", as_type_names, keys.get("types"))
    if names is None and observed_types is not None:
        # Whole numbers are indices if the config is for another number of types than they make.
        are_indices = observed_types.dtype.kind == "i" and size not in (None, len(observed_types))
        if not are_indices:
            names = tuple(str(name) for name in observed_types)
    if names is None:
        return None if size is None else _numbered_types(size)

    for key, key_size in sizes.items():
        if key_size != len(names):
            raise refusal(
                key,
                f"is for {key_size} type(s), but there are {len(names)}: {', '.join(names):.200}.\n"
                "List the ones to fit under types.",
            )
    return names


def _numbered_types(count: int) -> tuple[str, ...]:
    return tuple(str(index) for index in range(count))


def _kernel_size(kernel: Any) -> int | None:
    return kernel.size if isinstance(kernel, Kernels) else matrix_size(kernel)


def _require_model_keys(keys: Mapping[str, Any]) -> None:
    for key, value in keys.items():
        if key not in Model.model_fields:
            raise unknown_key_error(key, list(Model.model_fields))
        if key in _KEYS_THAT_CANNOT_BE_FREE and is_fit_word(value):
            raise refusal(key, "cannot be fitted.\nGive it a value, or leave it out.")


def _require_few_types(type_count: int, kernel: Any) -> None:
    """Refuses too many types, before a full matrix of free parameters is made for them."""
    is_zero = isinstance(kernel, int | float) and kernel == 0
    is_full_matrix = _kernel_size(kernel) is None and not is_zero
    columns_if_full = type_count * (type_count + 1)
    if type_count > limits.TYPES or (is_full_matrix and columns_if_full > MOST_COLUMNS):
        raise refusal(
            "types",
            f"{type_count:,} types are too many for a fit, which takes {MOST_COLUMNS:,} terms.\n"
            "Check the column of types, list some under types, or give a matrix with 0 for most "
            "entries.",
        )
