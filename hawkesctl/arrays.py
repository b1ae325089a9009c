"""Names for the array types in annotations, and the offsets of ragged arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[Any]  # NumPy's stubs lose track of the dtype in complex arithmetic.
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Arrays = dict[str, Any]  # arrays of any dtype, by their names, such as "N_T"


def offsets_of(counts: Integers) -> Integers:
    """Returns where each row of a ragged array starts, and then the array's length.

    If row i has `counts[i]` entries, they are `values[offsets[i] : offsets[i + 1]]`.
    """
    offsets = np.zeros(len(counts) + 1, dtype=np.int64)
    np.add.accumulate(counts, out=offsets[1:])
    return offsets
