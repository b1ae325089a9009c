"""Sums a piecewise polynomial kernel over events that are spread evenly in equal bins.

A *position* is a time counted backwards from the end of the latest bin, in widths of a bin, so bin
k covers the positions from k to k + 1. The sum is the integral of the kernel against the density of
the events, and is taken one panel of the kernel at a time.

A panel may cover a million bins. So the bins are grouped into *blocks* of 16, 32, 64 and so on, and
each block has a quadrature rule that integrates every polynomial of a panel's degree against its
density exactly. A panel then takes a few blocks of each size, and a few single bins at its ends.
Nothing is a difference of running totals, so a small sum keeps its digits.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.pieces.piecewise import TERMS, Piecewise, on_panel, panel_of
from hawkesctl.jit import compiled, inlined

# Smaller blocks would take more memory, and larger ones leave more bins to be summed singly.
_SMALLEST_BLOCK = 16

# The nodes of a block's rule, and a Gauss–Legendre rule for a part of one bin, both on [0, 1].
_BLOCK_NODES = (1 + legendre.leggauss(TERMS)[0]) / 2
_BIN_NODES = (1 + legendre.leggauss(TERMS // 2)[0]) / 2
_BIN_WEIGHTS = legendre.leggauss(TERMS // 2)[1] / 2


class BinTree(NamedTuple):
    """The weights of some bins, and the rules of their blocks. Get one from `bin_tree`.

    Attributes:
        weights: The total weight of the events in each bin, with the latest bin first.
        rules: Each block's weights at `_BLOCK_NODES`, with shape (blocks, TERMS).
        first_blocks: The row of `rules` at which each level starts. The blocks of level 0 are the
            smallest, and each level doubles their size.
    """

    weights: Floats
    rules: Floats
    first_blocks: Integers


def bin_tree(weights: Floats) -> BinTree:
    """Returns the tree of bins that have these weights, with the latest bin first."""
    nodes_by_bin = (np.arange(_SMALLEST_BLOCK)[:, None] + _BIN_NODES) / _SMALLEST_BLOCK
    bins_to_rule = np.einsum("bnk,n->bk", _lagrange_basis(nodes_by_bin), _BIN_WEIGHTS)
    halves_to_rule = _lagrange_basis(np.append(_BLOCK_NODES, 1 + _BLOCK_NODES) / 2)

    levels = [_whole_groups(weights, _SMALLEST_BLOCK) @ bins_to_rule]
    while len(levels[-1]) > 1:
        levels.append(_whole_groups(levels[-1].ravel(), 2 * TERMS) @ halves_to_rule)
    first_blocks = np.cumsum([0, *map(len, levels)])
    return BinTree(np.array(weights, dtype=float), np.concatenate(levels), first_blocks)


def _lagrange_basis(x: Floats) -> Floats:
    """Returns, on a last axis, each polynomial that is 1 at one block node and 0 at the others."""
    at_nodes = legendre.legvander(2 * _BLOCK_NODES - 1, TERMS - 1)
    return legendre.legvander(2 * x - 1, TERMS - 1) @ np.linalg.inv(at_nodes)


def _whole_groups(values: Floats, size: int) -> Floats:
    """Returns the values in rows of `size`, without those that are left over at the end."""
    count = len(values) // size
    return values[: count * size].reshape(count, size)


def sums_over_bins(kernel: Piecewise, tree: BinTree, width: float, lags: Floats) -> Floats:
    """Returns the kernel's sum over all the events, at each lag after the latest bin's end.

    The kernel must be tabulated as far as the start of the earliest bin, from every lag.
    """
    sums = np.empty(len(lags))
    _fill_sums(kernel, tree, float(width), lags, sums)
    return sums


@compiled
def _fill_sums(kernel: Piecewise, tree: BinTree, width: float, lags: Floats, sums: Floats) -> None:
    """Writes the sum at each lag into `sums`, going through the panels that the bins cover."""
    bin_count = float(len(tree.weights))
    for i in range(len(lags)):
        total = 0.0
        start = 0.0
        for panel in range(panel_of(kernel, lags[i]), len(kernel.coefficients)):
            stop = min((kernel.edges[panel + 1] - lags[i]) / width, bin_count)
            total += _sum_on_panel(kernel, panel, tree, width, lags[i], start, stop)
            if stop == bin_count:
                break
            start = stop
        sums[i] = max(total, 0.0)


@inlined
def _sum_on_panel(
    kernel: Piecewise,
    panel: int,
    tree: BinTree,
    width: float,
    lag: float,
    start: float,
    stop: float,
) -> float:
    """Returns the sum over the positions from `start` to `stop`, which lie in one panel."""
    total = 0.0
    position = start
    while position < stop:
        bin_number = int(position)
        level = _highest_level(bin_number, stop) if position == bin_number else -1
        if level >= 0:
            size = _SMALLEST_BLOCK << level
            block = tree.first_blocks[level] + bin_number // size
            for node in range(TERMS):
                node_lag = lag + width * (position + size * _BLOCK_NODES[node])
                total += tree.rules[block, node] * on_panel(kernel, panel, node_lag)
            position += size
        else:
            part_end = min(bin_number + 1.0, stop)
            share = part_end - position
            weight = share * tree.weights[bin_number]
            for node in range(len(_BIN_NODES)):
                node_lag = lag + width * (position + share * _BIN_NODES[node])
                total += weight * _BIN_WEIGHTS[node] * on_panel(kernel, panel, node_lag)
            position = part_end
    return total


@inlined
def _highest_level(bin_number: int, stop: float) -> int:
    """Returns the level of the largest block that starts at the bin and ends by `stop`, or −1."""
    level = -1
    size = _SMALLEST_BLOCK
    while bin_number % size == 0 and bin_number + size <= stop:
        level += 1
        size *= 2
    return level
