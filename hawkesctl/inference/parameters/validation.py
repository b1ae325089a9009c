"""Validates the parts of a config that has free parameters, with errors that name their key."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from hawkesctl.config.explain import explain_validation_error
from hawkesctl.curves.curve import Curve
from hawkesctl.errors import InputError, refusal
from hawkesctl.inference.parameters.free import has_free_parameters, substitute

Result = TypeVar("Result")

# Pydantic's types of error for a number outside its field's bounds.
_OUT_OF_RANGE = ("greater_than", "greater_than_equal", "less_than", "less_than_equal")


def call_for_key(key: str, function: Callable[..., Result], *arguments: Any) -> Result:
    """Returns `function(*arguments)`, and turns its ValueError into an InputError for the key.

    The last argument is the value that the config has at that key.
    """
    try:
        return function(*arguments)
    except ValidationError as error:
        raise explain_validation_error(error, Curve, arguments[-1], key) from None
    except ValueError as error:
        if isinstance(error, InputError) and error.key:
            raise error from None
        raise refusal(key, f"{str(error).rstrip('.')}.") from None


def require_valid_fixed_keys(kind: type[BaseModel], keys: dict[str, Any], key: str) -> None:
    """Raises an InputError if one of the keys of a curve or a law is wrong by itself.

    Whether the keys go together depends on the estimates, so that is not checked here.
    """
    trial_keys = substitute(keys, lambda parameter: 1.0)
    try:
        kind.model_validate(trial_keys)
    except ValidationError as error:
        free_names = [name for name, value in keys.items() if has_free_parameters(value)]
        problems: list[Any] = []
        for problem in error.errors(include_url=False):
            if not problem["loc"]:  # it concerns several keys together
                continue
            is_due_to_trial = problem["loc"][0] in free_names and problem["type"] in _OUT_OF_RANGE
            if not is_due_to_trial:
                problems.append(problem)
        if problems:
            remaining = ValidationError.from_exception_data(error.title, problems)
            raise explain_validation_error(remaining, kind, trial_keys, key) from None
