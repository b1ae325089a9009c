"""What an unquoted word in a config means.

These are YAML 1.2's rules, less octal and hexadecimal. PyYAML follows YAML 1.1, where 1e6 is a
string, 010 is eight and 1:30 is ninety.
"""

import math
import re
from typing import Any

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(
    rf"[-+]?(?:{_DIGITS}(\.(?:{_DIGITS})?)?|(\.{_DIGITS}))([eE][-+]?[0-9]+)?",
)
_WORDS = {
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
_LONGEST_INTEGER = 400  # digits: past every double, and short of where int() refuses


def plain_value(text: str) -> Any:
    spelled = text.replace("−", "-")  # the minus sign of text copied from a paper
    if number := _NUMBER.fullmatch(spelled):
        whole = number.lastindex is None and len(text) <= _LONGEST_INTEGER
        return int(spelled) if whole else float(spelled)
    return _WORDS.get(text.lower(), text)
