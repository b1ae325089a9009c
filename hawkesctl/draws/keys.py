"""Where the keys of draws lie in a model, and the `Model` that one row stands for.

A row acts as overrides with its keys would. So it is applied to the model's *tree*: the kernel, the
baselines and the marks as a config spells them.
"""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from hawkesctl.curves.composite import Sum
from hawkesctl.curves.curve import CURVE_TYPES, Curve
from hawkesctl.curves.scaled import Scaled
from hawkesctl.draws.table import Draws
from hawkesctl.errors import InputError, refusal
from hawkesctl.fields import ALTERNATIVE_KEYS
from hawkesctl.key_paths import apply_edit, key_path
from hawkesctl.model.kernels import Kernels
from hawkesctl.model.mark_law import MARK_TYPES, Impact, MarkLaw
from hawkesctl.model.model import Model

# The keys of a model under which parameters can be drawn.
_DRAWABLE = ("kernel", "g0", "marks")
_MOST_KEYS_LISTED = 8
# What a value must be, by pydantic's type of error. Pydantic supplies the bound.
_BOUNDS = {
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
}


def spelled_out(value: Any) -> Any:
    """Returns a field of a model as a tree. What no config can spell stays the object it is."""
    if isinstance(value, Kernels):
        return spelled_out(value.spelling)
    if isinstance(value, Sum):
        return {"type": "sum", "terms": spelled_out(value.terms)}
    if isinstance(value, Curve | MarkLaw):
        return value.as_config() if _can_be_rebuilt(value) else value
    if isinstance(value, list | tuple):
        return [spelled_out(entry) for entry in value]
    if isinstance(value, dict) and "terms" in value:
        return value | {"terms": spelled_out(value["terms"])}
    return value


def _can_be_rebuilt(value: Curve | MarkLaw) -> bool:
    """Returns whether the value's config gives its own class again, and not another or none."""
    if isinstance(value.as_config(), float):
        return True
    classes = CURVE_TYPES if isinstance(value, Curve) else MARK_TYPES
    return classes.get(value.type_name or "") is type(value)


def drawn_trees(model: Model, draws: Draws) -> dict[str, Any]:
    """Returns the tree of each of the model's keys under which something is drawn."""
    roots = {key_path(key)[0] for key in draws.columns}
    return {root: spelled_out(getattr(model, root)) for root in _DRAWABLE if root in roots}


def changes_offspring(keys: Iterable[str]) -> bool:
    """Returns whether draws with these keys may change the model's branching matrix."""
    return any(key_path(key)[0] != "g0" for key in keys)


def require_parameters(model: Model, draws: Draws) -> None:
    """Raises an InputError unless every key of the draws is a number that the model can have."""
    known = set(_parameter_keys(drawn_trees(model, draws), ""))
    for key in draws.columns:
        if key not in known:
            raise _unknown_key_error(model, key)
        parent, _, name = key.rpartition(".")
        alternative = f"{parent}.{ALTERNATIVE_KEYS.get(name)}"
        if alternative in draws.columns:
            cure = "They are two ways to give one parameter: remove one of them."
            raise refusal("draws", f"has both {key} and {alternative}.\n{cure}")


def parameter_keys(model: Model, root: str) -> Iterator[str]:
    """Yields the keys under `kernel`, `g0` or `marks` that draws may have."""
    return _parameter_keys(spelled_out(getattr(model, root)), root)


def _parameter_keys(tree: Any, key: str) -> Iterator[str]:
    """Yields the dotted keys of a tree's numbers, and of the optional ones that it leaves out."""
    prefix = f"{key}." if key else ""
    if isinstance(tree, int | float):
        yield key
    elif isinstance(tree, list):
        for index, entry in enumerate(tree):
            yield from _parameter_keys(entry, f"{prefix}{index}")
    elif isinstance(tree, dict):
        for name, entry in tree.items():
            yield from _parameter_keys(entry, f"{prefix}{name}")
        for name in _fields_of(tree, key):
            is_matrix = isinstance(tree.get(ALTERNATIVE_KEYS.get(name)), list)
            if name not in tree and name not in ("impact", "weights") and not is_matrix:
                yield f"{prefix}{name}"


def _fields_of(tree: Mapping[str, Any], key: str) -> list[str]:
    """Returns the names of the parameters of the curve, law or impact that stands at the key."""
    kind: type[BaseModel]
    if not key:
        return []
    if key.endswith(".impact"):
        kind = Impact
    elif key.startswith("marks"):
        kind = MARK_TYPES[tree["type"]]
    else:
        kind = CURVE_TYPES[tree["type"]]
    return list(kind.model_fields)


def _unknown_key_error(model: Model, key: str) -> InputError:
    trees = {root: spelled_out(getattr(model, root)) for root in _DRAWABLE}
    known = list(_parameter_keys(trees, ""))
    entries = [other for other in known if other.startswith(f"{key}.")]
    if entries:
        cause = f"{key} is not one number in this model"
        return refusal("draws", f"{cause}.\nDraw its parts, such as {entries[0]}.")

    listing = ", ".join(known[:_MOST_KEYS_LISTED])
    if len(known) > _MOST_KEYS_LISTED:
        listing += " and others"
    cure = f"It has {listing}."
    close_keys = difflib.get_close_matches(key, known, n=1)
    if close_keys:
        cure = f"Did you mean {close_keys[0]}? {cure}"
    cause = f"{key!r:.60} is not a numeric parameter of the model's kernel, baselines or marks"
    return refusal("draws", f"{cause}.\n{cure}")


def with_held_ratios(model: Model, draws: Draws) -> Draws:
    """Returns the draws with a column for each branching ratio that has to stay as it was given.

    A curve converts its `branching_ratio` to c. If only its shape is drawn, its user expects the
    ratio to be held, and not c. The column says so to every later step, and to a stored config.
    """
    held = {}
    for root in drawn_trees(model, draws):
        for key, ratio in _given_ratios(getattr(model, root), root):
            is_drawn = any(column.startswith(f"{key}.") for column in draws.columns)
            scale_keys = {f"{key}.c", f"{key}.branching_ratio"}
            if is_drawn and scale_keys.isdisjoint(draws.columns):
                held[f"{key}.branching_ratio"] = ratio
    return draws.with_constants(held) if held else draws


def _given_ratios(value: Any, key: str) -> Iterator[tuple[str, float]]:
    """Yields the key and the ratio of each curve whose c was derived from a branching ratio."""
    if isinstance(value, Kernels):
        yield from _given_ratios(value.spelling, key)
    elif isinstance(value, Sum):
        yield from _given_ratios(value.terms, f"{key}.terms")
    elif isinstance(value, dict):
        yield from _given_ratios(value.get("terms"), f"{key}.terms")
    elif isinstance(value, list | tuple):
        for index, entry in enumerate(value):
            yield from _given_ratios(entry, f"{key}.{index}")
    elif isinstance(value, Scaled) and value.given_branching_ratio is not None:
        yield key, value.given_branching_ratio


def row_model(model: Model, draws: Draws, row: int) -> Model:
    """Returns the model with one row's values in place of its own.

    Raises:
        InputError: If that model is not valid. The message names the row.
    """
    trees = drawn_trees(model, draws)
    for key, column in draws.columns.items():
        trees = apply_edit(trees, key_path(key), float(column[row]))
    try:
        return model.model_copy(update=trees)
    except ValidationError as error:
        raise validation_error_of_row(error, draws, row) from None


def validation_error_of_row(
    error: ValidationError, draws: Draws, row: int, parent: str = ""
) -> InputError:
    """Returns pydantic's error about a row's model, or about its part at `parent`, in words."""
    problem = error.errors(include_url=False)[0]
    key = ".".join(str(part) for part in (parent, *problem["loc"]) if part != "")
    context = problem.get("ctx", {})
    if problem["type"] in _BOUNDS:
        bound = _BOUNDS[problem["type"]].format(**context)
        return draws.row_error(row, f"{key}: must be {bound}, not {problem['input']:g}.")
    raised = context.get("error", problem["msg"])
    if isinstance(raised, InputError) and raised.key:
        return error_of_row(str(raised), draws, row)
    return error_of_row(f"{key}: {str(raised).removesuffix('.')}.", draws, row, key)


def error_of_row(message: str, draws: Draws, row: int, parent: str = "") -> InputError:
    """Returns an error about several parameters together, with their values in the row.

    These are the drawn parameters under the key `parent`, or else all that are drawn.
    """
    keys = [key for key in draws.columns if f"{key}.".startswith(f"{parent}.")]
    shown_keys = (keys or list(draws.columns))[:_MOST_KEYS_LISTED]
    values = ", ".join(f"{key} = {draws.columns[key][row]:g}" for key in shown_keys)
    return draws.row_error(row, f"{message}\nThat row has {values}.")
