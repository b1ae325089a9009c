"""Matches the types of events, in a file or in a config's history, to a model's types."""

import re
import unicodedata
from collections.abc import Sequence
from numbers import Integral

import numpy as np

from hawkesctl.arrays import Integers

# A name that is read as an integer: 7, -7 or 7.0, but not 007, whose zeros would be lost.
INTEGER_NAME = re.compile(
    r"""
    ( 0 | -? [1-9] [0-9]{0,17} )    # at most 18 digits, which fit in 64 bits
    ( \.0+ )?
    """,
    re.VERBOSE,
)


def type_key(name: object) -> str:
    """Returns the form in which the names of types are compared.

    It ignores case, padding, a final full stop, and the different ways in which Unicode can encode
    a letter. So " Buy." and "buy" have the same key.
    """
    folded = unicodedata.normalize("NFKC", str(name)).casefold()
    key = " ".join(folded.split())
    if key == ".":
        return key
    return key.removesuffix(".")


def type_indices(types: Sequence[object], names: Sequence[object]) -> Integers:
    """Returns the index of each of `types` among a model's `names`, or −1 if it is not there.

    Names are compared by `type_key`, and 7 matches 7.0. An integer is itself an index, unless
    one of the names could be mistaken for an index.
    """
    keys = [type_key(name) for name in names]
    index_by_key = {_without_decimal_zeros(key): index for index, key in enumerate(keys)}
    takes_indices = not any(INTEGER_NAME.fullmatch(key) and key.isdecimal() for key in index_by_key)
    index_by_key |= {key: index for index, key in enumerate(keys)}  # an exact match comes first

    def find_index(entry: object) -> int:
        if takes_indices and isinstance(entry, Integral) and 0 <= int(entry) < len(names):
            return int(entry)
        key = type_key(entry)
        if key in index_by_key:
            return index_by_key[key]
        return index_by_key.get(_without_decimal_zeros(key), -1)

    try:
        index_by_entry = {entry: find_index(entry) for entry in set(types)}
    except TypeError:  # a list or a mapping stands in place of a name
        return np.array([find_index(entry) for entry in types], dtype=np.int64)
    return np.array([index_by_entry[entry] for entry in types], dtype=np.int64)


def _without_decimal_zeros(key: str) -> str:
    """Returns "7" for "7.0", and any key that is not a whole number as it is."""
    match = INTEGER_NAME.fullmatch(key)
    return match[1] if match else key
