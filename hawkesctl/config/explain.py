"""Turns pydantic's list of errors into one message in plain words.

A message has the form "key: cause", with the cure on a second line where the cause does not imply
it. This module picks the error to report and finds its key. `value_messages` words what is wrong
with a value, and `key_suggestions` guesses what an unknown key was meant to be.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from hawkesctl.config.key_suggestions import cure_for_unknown_key
from hawkesctl.config.value_messages import describe_bad_value, raised_error
from hawkesctl.curves.curve import CURVE_TYPES, Curve
from hawkesctl.errors import InputError, MissingParameterError, refusal
from hawkesctl.fields import split_type
from hawkesctl.model.marks import MARK_TYPES, MarkLaw
from hawkesctl.model.model import Model
from hawkesctl.readers.clock import Clock

Schema = TypeVar("Schema", bound=BaseModel)

# Pydantic's names for the two errors that are about a key, and not about its value.
_UNKNOWN_KEY = "extra_forbidden"
_MISSING_KEY = "missing"

# These fields of `Model` have validators of their own, so their annotations name no one class.
_BASE_CLASS_BY_MODEL_KEY: dict[str, type[BaseModel]] = {
    "kernel": Curve,
    "g0": Curve,
    "marks": MarkLaw,
    "clock": Clock,
}
_SUBCLASSES_BY_BASE: dict[type[BaseModel], Mapping[str, type[BaseModel]]] = {
    Curve: CURVE_TYPES,
    MarkLaw: MARK_TYPES,
}
# Every law of marks inherits these, so pydantic lists them before the law's own parameters.
_KEYS_LISTED_LAST = ("max", "impact")
_CURE_BY_MISSING_KEY = {
    "kernel": "Add one, such as kernel: {type: exponential, c: 1, b: 2}.",
    "g0": "Add the exogenous intensity, such as g0: 5.",
    "T": "Add the time at which paths end, such as T: 1.",
}
# A key this long is stray text, which a message quotes and cuts short.
_OVERLONG_KEY = 200


def validated(schema: type[Schema], /, **keys: Any) -> Schema:
    """Returns `schema(**keys)`, and raises an InputError in place of pydantic's error."""
    try:
        return schema.model_validate(keys)
    except ValidationError as error:
        raise explain_validation_error(error, schema, keys) from None


def explain_validation_error(
    error: ValidationError, schema: type[BaseModel], data: Any, prefix: str = ""
) -> InputError:
    """Returns the most helpful of pydantic's errors as an InputError with a dotted key.

    Args:
        error: What validation raised.
        schema: The class that was validated.
        data: The input that it was validated from.
        prefix: The dotted key of `data` within the config, if it is not the whole config.
    """
    problem = _main_problem(error)
    path = _path_in_input(problem, data)
    parts = [str(part) for part in path]
    if prefix:
        parts.insert(0, prefix)
    key = ".".join(parts)
    parent = ".".join(parts[:-1])

    if problem["type"] == _UNKNOWN_KEY:
        owner = _schema_at(schema, data, path[:-1])
        return _unknown_key_in_schema(owner, parts[-1], parent)
    if problem["type"] == _MISSING_KEY:
        return _missing_key_error(key, parent)
    return _bad_value_error(problem, key)


def unknown_key_error(
    name: str, known: Collection[str], parent: str = "", what: str = "a known key"
) -> InputError:
    """Returns the error for a key that its mapping does not take.

    Args:
        name: The key as it was written.
        known: The keys that the mapping does take.
        parent: The mapping's own dotted key, or "" at the top of the config.
        what: The words that complete "is not ...".
    """
    key = f"{parent}.{name}" if parent else name
    is_readable = key.isprintable() and 0 < len(key) < _OVERLONG_KEY
    shown_key = key if is_readable else f"{key!r:.60}"
    cure = cure_for_unknown_key(name, known, parent)
    return InputError(f"{shown_key}: is not {what}.\n{cure}", key)


def _main_problem(error: ValidationError) -> ErrorDetails:
    """Returns the one problem to report."""
    problems = error.errors(include_url=False)
    # A misspelt key also leaves one missing, and the misspelling is the cause.
    for problem in problems:
        if problem["type"] == _UNKNOWN_KEY:
            return problem
    return problems[0]


def _unknown_key_in_schema(owner: type[BaseModel] | None, name: str, parent: str) -> InputError:
    """Returns the error for a key that the class `owner`, where that is known, does not have."""
    if owner is None:
        return unknown_key_error(name, [], parent)
    known = list(owner.model_fields)
    if not issubclass(owner, Curve | MarkLaw):
        return unknown_key_error(name, known, parent)

    known.sort(key=lambda key: key in _KEYS_LISTED_LAST)
    if owner.type_name == "table":
        # Imported here, because the readers of files are slow to load.
        from hawkesctl.readers.table_file import TABLE_FILE_KEYS

        if name in TABLE_FILE_KEYS:
            cause = "says how to read a file, and there is none."
            cure = "Remove it, and give t in the model's own time."
            return refusal(f"{parent}.{name}", f"{cause}\n{cure}")
        known += TABLE_FILE_KEYS
    return unknown_key_error(name, known, parent, f"a key of type {owner.type_name}")


def _missing_key_error(key: str, parent: str) -> MissingParameterError:
    if key in _CURE_BY_MISSING_KEY:
        cure = _CURE_BY_MISSING_KEY[key]
    elif parent:
        cure = f"Add it to {parent}."
    else:
        cure = "Add it."
    return MissingParameterError(f"{key}: is missing.\n{cure}", key)


def _bad_value_error(problem: ErrorDetails, key: str) -> InputError:
    """Returns the error for the value under `key`, which is "" if the whole input is at fault."""
    cause = raised_error(problem)
    if isinstance(cause, InputError) and cause.key:
        # The validator knew a more exact key than pydantic does, and wrote the whole message.
        return InputError(str(cause), cause.key)
    message = describe_bad_value(problem, key)
    if not key:
        return InputError(message)
    if isinstance(cause, MissingParameterError):
        return MissingParameterError(f"{key}: {message}", key)
    return refusal(key, message)


def _path_in_input(problem: ErrorDetails, data: Any) -> list[str | int]:
    """Returns the keys and list indices that lead from `data` to the problem.

    Pydantic's location also names the member of each union that it tried. Those names are not in
    the input, and are left out.
    """
    location = problem["loc"]
    is_about_a_key = problem["type"] in (_MISSING_KEY, _UNKNOWN_KEY)
    path = []
    value = data
    for position, part in enumerate(location):
        is_in_input = isinstance(part, int) or (isinstance(value, Mapping) and part in value)
        is_key_at_fault = is_about_a_key and position == len(location) - 1
        if is_in_input or is_key_at_fault:
            path.append(part)
            value = _entry_or_none(value, part)

    if problem["type"] == _UNKNOWN_KEY:
        # If the key holds a matrix, the location ends in the row and column that were tried.
        # The curve and its key, as in kernel.beta, always stay.
        while isinstance(path[-1], int) and len(path) > 2:
            path.pop()
    return path


def _entry_or_none(value: Any, part: str | int) -> Any:
    if isinstance(value, Mapping):
        return value.get(part)
    if isinstance(value, list | tuple) and isinstance(part, int) and part < len(value):
        return value[part]
    return None


def _schema_at(
    root: type[BaseModel], data: Any, path: Sequence[str | int]
) -> type[BaseModel] | None:
    """Returns the class that validated the mapping at `path` in `data`, if there is one."""
    schema = root
    value = data
    for part in path:
        value = _entry_or_none(value, part)
        if schema is Model and part in _BASE_CLASS_BY_MODEL_KEY:
            schema = _BASE_CLASS_BY_MODEL_KEY[str(part)]
        elif part in schema.model_fields:
            field_schema = _schema_in_annotation(schema.model_fields[str(part)].annotation)
            if field_schema is None:
                return None
            schema = field_schema
        if schema in _SUBCLASSES_BY_BASE and isinstance(value, Mapping) and "type" in value:
            schema, _ = split_type(value, _SUBCLASSES_BY_BASE[schema], "a type")
    return schema


def _schema_in_annotation(annotation: Any) -> type[BaseModel] | None:
    """Returns the first pydantic class in an annotation such as `tuple[Curve, ...] | None`."""
    arguments = get_args(annotation)
    if not arguments:
        is_schema = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return annotation if is_schema else None
    for argument in arguments:
        schema = _schema_in_annotation(argument)
        if schema is not None:
            return schema
    return None
