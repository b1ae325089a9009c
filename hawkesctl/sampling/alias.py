"""Walker's alias tables, which draw from any finite law with one uniform and one look-up.

A law on n outcomes is rearranged into n columns of equal probability. Column i holds outcome i and
at most one other, its alias. To draw, pick a column uniformly, and then take either its own
outcome or its alias.
"""

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import compiled


def alias_tables(weights: Floats) -> tuple[Floats, Integers]:
    """Builds an alias table for each of several laws.

    Args:
        weights: Shape (laws, outcomes). A row need not add up to 1.

    Returns:
        Two arrays of that shape: the probability that each column keeps its own outcome, and the
        outcome that it gives otherwise.
    """
    outcomes = weights.shape[1]
    keep_probabilities = weights * (outcomes / weights.sum(axis=1, keepdims=True))
    aliases = np.empty(weights.shape, dtype=np.int64)
    stacks = np.empty(outcomes, dtype=np.int64)
    _pair_columns(keep_probabilities, aliases, stacks)
    return keep_probabilities, aliases


@compiled
def _pair_columns(all_heights: Floats, all_aliases: Integers, stacks: Integers) -> None:
    """Tops up each column that is shorter than 1 from a taller one, by Vose's algorithm.

    Args:
        all_heights: Shape (laws, outcomes), with a mean of 1 in each row. Each entry is replaced
            by the probability that the column keeps its own outcome.
        all_aliases: The same shape. It is filled with the column that topped up each column.
        stacks: Scratch space of shape (outcomes,). The short columns are stacked from its left
            end, in `stacks[:short_end]`, and the tall ones from its right, in
            `stacks[tall_start:]`.
    """
    for law in range(len(all_heights)):
        heights = all_heights[law]
        aliases = all_aliases[law]
        short_end = 0
        tall_start = len(heights)
        for column in range(len(heights)):
            aliases[column] = column
            if heights[column] < 1.0:
                stacks[short_end] = column
                short_end += 1
            else:
                tall_start -= 1
                stacks[tall_start] = column

        while short_end > 0 and tall_start < len(heights):
            short = stacks[short_end - 1]
            tall = stacks[tall_start]
            aliases[short] = tall
            heights[tall] -= 1.0 - heights[short]
            if heights[tall] < 1.0:
                # The tall column has become short, and replaces the one that it topped up.
                stacks[short_end - 1] = tall
                tall_start += 1
            else:
                short_end -= 1
