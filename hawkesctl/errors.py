"""The errors and the warning that users are meant to see.

Code that must treat one error differently from another tests its class, never its message, so
that a message can be reworded freely.
"""


class InputError(ValueError):
    """Bad input. The message names the cause and the cure.

    Attributes:
        key: The dotted config key at fault, if there is one, so that a caller who read the
            config from a file can add the line.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


def refusal(key: str, message: str) -> InputError:
    """Returns the error for a config key, with a message that starts with that key."""
    return InputError(f"{key}: {message}", key)


class ConfigNotFoundError(InputError):
    """A word that should name a config names no file, no folder and no bundled config."""


class MissingParameterError(InputError):
    """A required key is left out, such as a parameter of a curve or of a law of marks."""


class BadValueError(ValueError):
    """A validator refuses a value, without knowing its key.

    `config.explain` adds the key, and a cure that suits the subclass.

    Attributes:
        value: The value that was refused.
    """

    def __init__(self, message: str, value: object = None) -> None:
        super().__init__(message)
        self.value = value


class NotANumberError(BadValueError):
    """A value stands where a number should, and is something else."""


class NotAListError(BadValueError):
    """A value stands where a list should, and is something else."""


class MissingTypeError(BadValueError):
    """A mapping that describes a curve or a law of marks has no `type`."""


class UnknownNameError(BadValueError):
    """A value is none of the names that its key allows."""


class RunError(RuntimeError):
    """Good input could not be run, because of a full disk or a lost cluster, for example."""


class AccuracyWarning(UserWarning):
    """A result is further from the exact law than its number of paths suggests."""


class SlowRunNote(UserWarning):
    """A run is about to take long, and a change to its config would shorten it."""
