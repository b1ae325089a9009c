"""Walker's alias tables: any finite law from one uniform and one look-up."""

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import compiled


def alias_tables(weights: Floats) -> tuple[Floats, Integers]:
    """For each row of weights: the chance that a column keeps a draw, and who gets it otherwise."""
    keep = weights * (weights.shape[1] / weights.sum(axis=1, keepdims=True))
    alias = np.empty(weights.shape, dtype=np.int64)
    _pair_columns(keep, alias, np.empty(weights.shape[1], dtype=np.int64))
    return keep, alias


@compiled
def _pair_columns(keeps: Floats, aliases: Integers, queue: Integers) -> None:
    """Tops up each short column from a tall one. The short queue from the left, the tall right."""
    for row in range(len(keeps)):
        keep, alias = keeps[row], aliases[row]
        short, tall = 0, len(keep)
        for column in range(len(keep)):
            alias[column] = column
            if keep[column] < 1.0:
                queue[short] = column
                short += 1
            else:
                tall -= 1
                queue[tall] = column
        while short > 0 and tall < len(keep):
            taker, giver = queue[short - 1], queue[tall]
            alias[taker] = giver
            keep[giver] -= 1.0 - keep[taker]
            if keep[giver] < 1.0:
                queue[short - 1] = giver
                tall += 1
            else:
                short -= 1
