"""Says what is wrong with a value that validation refused, and guesses what was meant.

A `problem` is one entry of pydantic's list of errors. It comes either from one of pydantic's own
checks, which its "type" names, or from an exception that one of our validators raised.
"""

import re
from typing import Any

from pydantic_core import ErrorDetails

from hawkesctl.config.scalars import parse_scalar
from hawkesctl.errors import MissingTypeError, NotAListError, NotANumberError, UnknownNameError

# What a value "must ..." do, by pydantic's type of error. Pydantic supplies the bounds.
_REQUIREMENTS = {
    "greater_than": "be above {gt}",
    "greater_than_equal": "be at least {ge}",
    "less_than": "be below {lt}",
    "less_than_equal": "be at most {le}",
    "literal_error": "be {expected}",
    "enum": "be {expected}",
    "too_short": "have {min_length} or more entries",
    "too_long": "have at most {max_length} entries",
    "int_from_float": "be a whole number",
    "finite_number": "be a finite number",
}
# What a value "must be", by the first word of a type of error such as int_parsing or list_type.
_EXPECTED_TYPES = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "string": "text",
    "list": "a list",
    "tuple": "a list",
    "dict": "a mapping of keys to values",
    "model": "a mapping of keys to values",
}
_YAML_SPELLINGS = {"None": "empty", "True": "true", "False": "false"}
_FINAL_PYTHON_CONSTANT = re.compile(r"(?<=, not )(None|True|False)$")
_SPACE_BETWEEN_SENTENCES = re.compile(r"(?<=\.) (?=[A-Z])")

_CURVE_KEYS = ("kernel", "g0")
_KEYS_THAT_TAKE_LISTS = ("method", "save", "format", "quantiles")
_KERNEL_PARAMETER_KEY = re.compile(r"kernel(\.terms\.\d+)*\.\D\w*")  # kernel.c, kernel.terms.0.b
_COLUMN_OF_EVENTS = re.compile(r"(event_)?(mark|type|time)s?")  # marks, event_times

# Longer text is no attempt at a number, and the patterns below could be slow on it.
_MAX_NUMBER_LENGTH = 100
_NUMBER_WITH_SEPARATORS = re.compile(r"[-+]?\d[\d.]*([, '\xa0\u202f]+\d[\d.]*)+(e[-+]?\d+)?")  # 0,5
_NUMBER_WITH_UNIT = re.compile(r"[\d.]+(:[\d.]+)+|[\d.]+ *[A-Za-z]+")  # 1:30, 5 days
_ARITHMETIC = re.compile(r"[-+\d. ()e]+([*/^×]+[-+\d. ()e]+)+")  # 1/3, 10^6


def raised_error(problem: ErrorDetails) -> object:
    """Returns the exception that a validator raised, or None for one of pydantic's own checks."""
    return problem.get("ctx", {}).get("error")


def describe_bad_value(problem: ErrorDetails, key: str) -> str:
    """Returns the cause, and on a second line the cure where the cause does not imply it."""
    message = _as_sentence(_describe_cause(problem))
    if "\n" in message:  # the validator gave a cure of its own
        return message

    cure = _cure_for_particular_key(problem, key)
    if cure is not None:
        first_sentence = message.partition(". ")[0].removesuffix(".")
        return f"{first_sentence}.\n{cure}"

    value = problem["input"]
    if _expected_a_number(problem):
        cure = _cure_for_non_number(value, key)
        if cure is not None:
            return f"{message}\n{cure}"
        if key in _CURVE_KEYS and isinstance(value, str):
            cure = "Write a curve as {type: exponential, c: 1, b: 2}."
            return f"must be a number or a curve, not {value!r:.60}.\n{cure}"
    if key in _KEYS_THAT_TAKE_LISTS and isinstance(value, str) and "," in value:
        return f"{value!r:.60} is not a list.\nPut it in brackets: [{value:.60}]"
    # Whatever follows a validator's first sentence is its cure.
    return _SPACE_BETWEEN_SENTENCES.sub("\n", message, count=1)


def _describe_cause(problem: ErrorDetails) -> str:
    """Returns our own wording for pydantic's checks, or else the validator's message."""
    value = problem["input"]
    context = problem.get("ctx", {})
    if problem["type"] in _REQUIREMENTS:
        bounds = {name: _format_bound(bound) for name, bound in context.items()}
        requirement = _REQUIREMENTS[problem["type"]].format(**bounds)
        shown_value = repr(value).removesuffix(".0")
        return f"must {requirement}, not {shown_value:.60}"
    expected_type = _expected_type(problem)
    if expected_type is not None:
        return f"must be {_EXPECTED_TYPES[expected_type]}, not {value!r:.60}"
    return str(context.get("error", problem["msg"]))


def _format_bound(bound: object) -> str:
    return f"{bound:g}" if isinstance(bound, float) else str(bound)


def _expected_type(problem: ErrorDetails) -> str | None:
    """Returns the key of `_EXPECTED_TYPES` if pydantic found a value of another type."""
    first_word = problem["type"].partition("_")[0]
    return first_word if first_word in _EXPECTED_TYPES else None


def _as_sentence(cause: str) -> str:
    """Returns the cause with a full stop, and a final None, True or False as a config spells it."""
    cause = _FINAL_PYTHON_CONSTANT.sub(lambda match: _YAML_SPELLINGS[match[0]], cause)
    if cause.endswith((".", "?")) and not cause.endswith("..."):
        return cause
    return f"{cause}."


def _expected_a_number(problem: ErrorDetails) -> bool:
    """Returns whether the value was refused for not being a number."""
    if isinstance(raised_error(problem), NotANumberError):
        return True
    return _expected_type(problem) in ("int", "float")


def _cure_for_particular_key(problem: ErrorDetails, key: str) -> str | None:
    """Returns the cure for a mistake that people make with this very key, if this is one."""
    error = raised_error(problem)
    if key == "quantiles" and isinstance(error, NotANumberError | NotAListError):
        if "%" in repr(error.value):
            return "Write each level as a fraction, as in [0.5, 0.995]."
    elif key == "types" and isinstance(error, NotAListError):
        return "Name them, as in [buy, sell]. The list under g0 sets their number."
    elif key == "g0" and isinstance(error, MissingTypeError):
        return "For several types of event, give a list, and their names under types."
    elif key == "start" and isinstance(error, UnknownNameError):
        if isinstance(error.value, list):
            return "To run both, use sweep: {start: [empty, stationary]}."
    elif key == "save" and isinstance(error, UnknownNameError):
        if _COLUMN_OF_EVENTS.fullmatch(str(error.value)):
            return "Save events, with their times, types and marks."
    elif key.endswith("impact") and _expected_type(problem) in ("dict", "model"):
        return "Write it as {type: exponential, alpha: 1}."
    return None


def _cure_for_non_number(value: Any, key: str) -> str | None:
    """Returns the cure for a value that stands where a number should, if its intent is clear."""
    if value is None:
        return "Give it a value."
    if isinstance(value, list):
        cure = f"To run several values, use sweep: {{{key}: [...]}}."
        if _KERNEL_PARAMETER_KEY.fullmatch(key):
            cure += " For several types, give a matrix: rows of numbers, as in [[1, 0], [2, 1]]."
        return cure
    if not isinstance(value, str) or len(value) > _MAX_NUMBER_LENGTH:
        return None
    if type(parse_scalar(value.strip())) in (int, float):
        return "Write it without quotes."
    if _NUMBER_WITH_SEPARATORS.fullmatch(value):
        return (
            "Use a decimal point and no thousands separator, as in 0.5 and 10000. "
            "A list goes in [brackets]."
        )
    if _NUMBER_WITH_UNIT.fullmatch(value):
        return "Write a plain number, with no unit."
    if _ARITHMETIC.fullmatch(value):
        return "A config does no arithmetic: write the result, as in 0.5 or 1e6."
    return None
