"""Decides what an unquoted word in a config means: a number, a boolean, null or text.

These are YAML 1.2's rules, less octal and hexadecimal. PyYAML follows YAML 1.1, where 1e6 is a
string, 010 is eight and 1:30 is ninety.
"""

import math
import re
from functools import lru_cache
from typing import NamedTuple

Scalar = int | float | bool | str | None

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
# The capturing groups are the fraction and the exponent, so an integer matches none of them.
_NUMBER = re.compile(
    rf"""
    [-+]?
    (?: {_DIGITS} (\.(?:{_DIGITS})?)?   # 1, 1. or 1.5
      | (\.{_DIGITS})                   # .5
    )
    ([eE][-+]?[0-9]+)?
    """,
    re.VERBOSE,
)
_SPECIAL_WORDS: dict[str, Scalar] = {
    "": None,
    "~": None,
    "null": None,
    "true": True,
    "false": False,
    ".nan": math.nan,
    ".inf": math.inf,
    "+.inf": math.inf,
    "-.inf": -math.inf,
}
# Longer integers are read as floats. The length is past every double, and short of the number of
# digits at which int() refuses.
_MAX_INTEGER_LENGTH = 400

# Most of Europe writes thousands as 10.000 or 23.400. The final 0 sets them apart from 1.125.
_POINT_AS_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{2}0")
# People write 10e6 for 10^6, though it is 10^7.
_TEN_E_POWER = re.compile(r"10[eE]\+?(-?[0-9]{1,2})")
_COUNT_KEYS = ("paths", "steps", "substeps", "seed", "factors", "max_events", "timed_paths")
_KEYS_OFTEN_IN_THOUSANDS = (*_COUNT_KEYS, "T", "g0")
_KEYS_OFTEN_POWERS_OF_TEN = (*_COUNT_KEYS, "tolerance", "epsilon")


class AmbiguousNumber(NamedTuple):
    """A number whose writer may have meant another.

    Attributes:
        message: How it is read, and how to write either meaning plainly.
        is_error: Whether the config is refused. Otherwise it is read, with a note.
    """

    message: str
    is_error: bool


def find_ambiguity(text: str, key: str) -> AmbiguousNumber | None:
    """Returns what is ambiguous about the float `text` as the value of `key`, if anything is."""
    if key in _KEYS_OFTEN_IN_THOUSANDS and _POINT_AS_THOUSANDS.fullmatch(text):
        cure = f"Write {text.replace('.', '')} with no thousands separator, or {float(text):g}."
        if key in _COUNT_KEYS:
            return AmbiguousNumber(f"{key}: {text} can be read in two ways.\n{cure}", is_error=True)
        return AmbiguousNumber(f"{key}: {text} is read as {float(text):g}. {cure}", is_error=False)
    if key in _KEYS_OFTEN_POWERS_OF_TEN:
        match = _TEN_E_POWER.fullmatch(text)
        if match:
            power = int(match[1])
            message = f"{key}: {text} is 1e{power + 1}. For 10^{power}, write 1e{power}."
            return AmbiguousNumber(message, is_error=False)
    return None


@lru_cache(maxsize=256)  # most of a large matrix is zeros
def parse_scalar(text: str) -> Scalar:
    """Returns the value of an unquoted word, which is the word itself if it is only text."""
    ascii_text = text.replace("−", "-")  # the minus sign of text copied from a paper
    match = _NUMBER.fullmatch(ascii_text)
    if not match:
        return _SPECIAL_WORDS.get(text.lower(), text)
    is_integer = match.lastindex is None
    if is_integer and len(text) <= _MAX_INTEGER_LENGTH:
        return int(ascii_text)
    return float(ascii_text)
