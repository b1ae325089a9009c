"""Recognises a warning of bias by its text, for callers that hold only its message."""


def is_bias_warning(message: str) -> bool:
    """Returns whether the message is that of a `RunWarning` of the kind "bias"."""
    return message.startswith("The bias shows")
