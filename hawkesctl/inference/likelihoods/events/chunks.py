"""Linear algebra on a few very long rows, done in chunks that stay in the processor's cache."""

import numpy as np

from hawkesctl.arrays import Floats

_DOUBLES_IN_CACHE = 2**15
_NARROWEST_CHUNK = 4_096  # narrower ones would spend their time in Python's overhead
_MOST_ROWS_FOR_DOT_PRODUCTS = 6  # BLAS's matrix product is slow for so few rows


def chunk_width(rows: int) -> int:
    """Returns how many events to process at once, when each has so many numbers."""
    return max(_DOUBLES_IN_CACHE // rows, _NARROWEST_CHUNK)


def gram_matrix(rows: Floats) -> Floats:
    """Returns rows @ rows.T."""
    if len(rows) <= _MOST_ROWS_FOR_DOT_PRODUCTS:
        return np.vecdot(rows[:, None], rows)
    return rows @ rows.T
