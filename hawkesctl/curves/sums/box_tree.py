"""Sums of any kernel over all pairs of an earlier and a later time, in close to linear time.

This is a tree code, as for N-body sums. The *sources* are the events that act, and the *targets*
are the times at which the sum is needed. Each set is halved again and again into a tree of *boxes*
of consecutive times. Starting from the two roots, a pair of a source box and a target box is
treated in one of three ways:

- If the kernel is smooth over all the lags between them, it is interpolated. Each box is replaced
  by *proxies* at its Chebyshev points, and only the pairs of proxies are summed.
- If the boxes hold few times, their pairs are summed directly.
- Otherwise one box is halved, and both of the new pairs are treated in turn.

At the end, the sums at each target box's proxies are interpolated to its own times. Every sum has
two rows, for the kernel and for its integral.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.curve import Tabulated
from hawkesctl.curves.pieces.piecewise import Piecewise, on_panel, panel_of
from hawkesctl.jit import compiled, inlined, subroutine

# The proxies of a box. They interpolate a polynomial of as many terms as the kernel's own pieces.
_PROXIES = 16
# A box with no more times than this is not halved. It trades direct sums against a deeper tree.
_LEAF_SIZE = 32
# Each halving adds one pair to the stack, so this is more than the depths of any two trees.
_STACK_SIZE = 256

_ANGLES = np.pi * (np.arange(_PROXIES) + 0.5) / _PROXIES
_PROXY_POSITIONS = (1 - np.cos(_ANGLES)) / 2  # from 0 at a box's first time to 1 at its last
_BARYCENTRIC_WEIGHTS = np.sin(_ANGLES) * (-1.0) ** np.arange(_PROXIES)
# This prevents a division by 0 at a time that is exactly on a proxy, and changes no other.
_TINY_DISTANCE = 1e-200


class _BoxTree(NamedTuple):
    """Sorted times in a binary tree. Box 1 holds them all, and box b is halved into 2b and 2b + 1.

    Attributes:
        times: The times of the sources, or of the targets.
        weights: The weight of each source. It is empty for targets.
        proxies: An array of shape (boxes, 2, _PROXIES). For sources, its first row has the weights
            of a box's proxies. For targets, its two rows have the sums at them.
        has_proxies: Whether each box's proxies are in use.
    """

    times: Floats
    weights: Floats
    proxies: Floats
    has_proxies: np.ndarray


class _TimeBox(NamedTuple):
    """One box of a tree.

    Attributes:
        number: Its number in the tree.
        start: The index of its first time.
        stop: One past the index of its last time.
        earliest: Its first time.
        latest: Its last time.
    """

    number: int
    start: int
    stop: int
    earliest: float
    latest: float


def pair_sums(
    kernel: Tabulated, kinks: Floats, sources: Floats, weights: Floats, targets: Floats
) -> Floats:
    """Returns Σ weight × K(t − τ) over the sources τ < t, and the same sum of K's integral.

    Args:
        kernel: K, tabulated up to the longest lag.
        kinks: The sorted lags at which K or its slope may jump.
        sources: The sorted times τ.
        weights: A nonnegative weight for each source.
        targets: The sorted times t.

    Returns:
        An array of shape (2, targets).
    """
    source_tree = _build_tree(sources, weights)
    target_tree = _build_tree(targets, weights[:0])
    sums = np.zeros((2, len(targets)))
    stack = np.empty((_STACK_SIZE, 2), dtype=np.int64)
    basis = np.empty(_PROXIES)
    _traverse(kernel.value, kernel.integral, kinks, source_tree, target_tree, sums, stack, basis)
    return np.maximum(sums, 0.0, out=sums)


def _build_tree(times: Floats, weights: Floats) -> _BoxTree:
    depth = (len(times) // _LEAF_SIZE).bit_length()
    boxes = 2 ** (depth + 1)
    proxies = np.zeros((boxes, 2, _PROXIES))
    return _BoxTree(np.array(times), np.array(weights), proxies, np.zeros(boxes, dtype=bool))


@compiled
def _traverse(
    value: Piecewise,
    integral: Piecewise,
    kinks: Floats,
    sources: _BoxTree,
    targets: _BoxTree,
    sums: Floats,
    stack: Integers,
    basis: Floats,
) -> None:
    """Adds every pair's term to `sums`.

    `stack` is room for the numbers of the (source, target) boxes that wait to be treated, and
    `basis` is a workspace for `_fill_lagrange_basis`.
    """
    stack[0, 0] = 1
    stack[0, 1] = 1
    waiting = 1
    while waiting > 0:
        waiting -= 1
        source = _box(sources, stack[waiting, 0])
        target = _box(targets, stack[waiting, 1])
        if target.latest <= source.earliest:
            continue

        source_count = source.stop - source.start
        target_count = target.stop - target.start
        has_few_pairs = source_count * target_count <= _PROXIES**2
        if not has_few_pairs and _is_smooth_between(value, kinks, source, target):
            if not sources.has_proxies[source.number]:
                _weigh_proxies(sources, source, basis)
            _add_proxy_pairs(value, integral, sources, source, targets, target)
        elif has_few_pairs or max(source_count, target_count) <= _LEAF_SIZE:
            _add_direct_pairs(value, integral, sources, source, targets, target, sums)
        else:
            # The wider box is halved, unless it is a leaf.
            source_is_wider = _width(source) > _width(target)
            halve_source = target_count <= _LEAF_SIZE or (
                source_count > _LEAF_SIZE and source_is_wider
            )
            for half in range(2):
                stack[waiting, 0] = 2 * source.number + half if halve_source else source.number
                stack[waiting, 1] = target.number if halve_source else 2 * target.number + half
                waiting += 1
    _interpolate_to_targets(targets, sums, basis)


@inlined
def _box(tree: _BoxTree, number: int) -> _TimeBox:
    """Returns the box with this number. The boxes at one depth share out the times evenly."""
    boxes_at_depth = 1
    while 2 * boxes_at_depth <= number:
        boxes_at_depth *= 2
    position = number - boxes_at_depth
    start = position * len(tree.times) // boxes_at_depth
    stop = (position + 1) * len(tree.times) // boxes_at_depth
    return _TimeBox(number, start, stop, tree.times[start], tree.times[stop - 1])


@inlined
def _width(box: _TimeBox) -> float:
    return box.latest - box.earliest


@inlined
def _is_smooth_between(
    kernel: Piecewise, kinks: Floats, source: _TimeBox, target: _TimeBox
) -> bool:
    """Returns whether the kernel can be interpolated over all the lags between two boxes.

    It can if those lags are positive, include no kink, and meet no panel narrower than a box.
    """
    shortest_lag = target.earliest - source.latest
    longest_lag = target.latest - source.earliest
    if shortest_lag <= 0:
        return False
    if np.searchsorted(kinks, shortest_lag) != np.searchsorted(kinks, longest_lag, side="right"):
        return False
    box_width = max(_width(source), _width(target))
    for panel in range(panel_of(kernel, shortest_lag), panel_of(kernel, longest_lag) + 1):
        if kernel.edges[panel + 1] - kernel.edges[panel] < box_width:
            return False
    return True


@inlined
def _weigh_proxies(sources: _BoxTree, box: _TimeBox, basis: Floats) -> None:
    """Shares out the weight of each of the box's sources among its proxies."""
    proxy_weights = sources.proxies[box.number, 0]
    for j in range(box.start, box.stop):
        _fill_lagrange_basis(sources.times[j], box, basis)
        for k in range(_PROXIES):
            proxy_weights[k] += sources.weights[j] * basis[k]
    sources.has_proxies[box.number] = True


@inlined
def _add_proxy_pairs(
    value: Piecewise,
    integral: Piecewise,
    sources: _BoxTree,
    source: _TimeBox,
    targets: _BoxTree,
    target: _TimeBox,
) -> None:
    """Adds the effect of the source box's proxies to the sums at the target box's proxies."""
    proxy_weights = sources.proxies[source.number, 0]
    proxy_sums = targets.proxies[target.number]
    gap = target.earliest - source.latest
    source_width = _width(source)
    target_width = _width(target)
    for i in range(_PROXIES):
        for k in range(_PROXIES):
            lag = (
                gap
                + target_width * _PROXY_POSITIONS[i]
                + source_width * (1.0 - _PROXY_POSITIONS[k])
            )
            add_pair(value, integral, lag, proxy_weights[k], proxy_sums, i)
    targets.has_proxies[target.number] = True


@inlined
def _add_direct_pairs(
    value: Piecewise,
    integral: Piecewise,
    sources: _BoxTree,
    source: _TimeBox,
    targets: _BoxTree,
    target: _TimeBox,
    sums: Floats,
) -> None:
    """Adds the effect of each source in one box on each later target in the other."""
    for i in range(target.start, target.stop):
        for j in range(source.start, source.stop):
            if sources.times[j] < targets.times[i]:
                lag = targets.times[i] - sources.times[j]
                add_pair(value, integral, lag, sources.weights[j], sums, i)


@inlined
def add_pair(
    value: Piecewise, integral: Piecewise, lag: float, weight: float, sums: Floats, i: int
) -> None:
    """Adds the weighted kernel at `lag` to sums[0, i], and its weighted integral to sums[1, i]."""
    panel = panel_of(value, lag)
    sums[0, i] += weight * on_panel(value, panel, lag)
    sums[1, i] += weight * on_panel(integral, panel, lag)


@subroutine
def _interpolate_to_targets(targets: _BoxTree, sums: Floats, basis: Floats) -> None:
    """Adds to each target's sums what the proxies of the boxes that hold it have gathered."""
    for number in range(1, len(targets.has_proxies)):
        if not targets.has_proxies[number]:
            continue
        box = _box(targets, number)
        for i in range(box.start, box.stop):
            _fill_lagrange_basis(targets.times[i], box, basis)
            for k in range(_PROXIES):
                sums[0, i] += basis[k] * targets.proxies[number, 0, k]
                sums[1, i] += basis[k] * targets.proxies[number, 1, k]


@subroutine
def _fill_lagrange_basis(t: float, box: _TimeBox, basis: Floats) -> None:
    """Fills `basis` with each proxy's Lagrange polynomial at t, by the barycentric formula."""
    width = _width(box)
    position = (t - box.earliest) / width if width > 0 else 0.5
    total = 0.0
    for k in range(_PROXIES):
        basis[k] = _BARYCENTRIC_WEIGHTS[k] / (position - _PROXY_POSITIONS[k] + _TINY_DISTANCE)
        total += basis[k]
    for k in range(_PROXIES):
        basis[k] /= total
