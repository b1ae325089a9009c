"""Finds the gaps that are far too empty for the data around them.

A cheap screen proposes groups of gaps, and `reference.py` tests each. A gap's score is the number
of events that a steady rate would have put into it.
"""

from collections.abc import Iterator

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.inference.diagnostics.recording.gaps import Gaps
from hawkesctl.inference.diagnostics.recording.reference import are_too_empty, chance_gain
from hawkesctl.model.model import Model

_ORDINARY_SCORE = 5.0  # lower scores are not told apart
# The highest scores are a group if the least of them is this many times the next.
_STANDING_APART = 1.6
_MOST_GROUPS = 3  # for each way of scoring
_BLOCK_GAPS = 32  # a local rate is that of three blocks of this many gaps


def find_silences(model: Model, gaps: Gaps) -> Integers:
    """Returns the gaps that are too empty, in order."""
    silences = np.empty(0, int)
    for group in _candidate_groups(gaps):
        tested = np.setdiff1d(group, silences)
        if len(tested) and are_too_empty(model, gaps, tested, silences):
            silences = np.union1d(silences, tested)
    return silences


def _candidate_groups(gaps: Gaps) -> Iterator[Integers]:
    """Yields each group of gaps that would be too empty for a Poisson process."""
    watched_time = gaps.lengths.sum() + gaps.width * len(gaps.points.times)
    if watched_time == 0:
        return
    rate = gaps.counts.sum() / watched_time
    groups = []
    if gaps.record_count > 1:
        groups += [(ends, rate * gaps.lengths[ends]) for ends in (gaps.trailing(), gaps.leading())]
    long_gaps = np.flatnonzero(gaps.lengths > _ORDINARY_SCORE / rate)
    groups += _standing_apart(long_gaps, rate * gaps.lengths[long_gaps])
    groups += _standing_apart(*_local_scores(gaps))

    seen = set()
    for group, scores in groups:
        members = np.sort(group).tobytes()
        if len(group) and members not in seen and scores.sum() > chance_gain(len(group), gaps):
            seen.add(members)
            yield group


def _standing_apart(candidates: Integers, scores: Floats) -> list[tuple[Integers, Floats]]:
    """Returns the groups of highest scores that stand apart from the rest, the smallest first."""
    is_high = scores > _ORDINARY_SCORE
    order = np.argsort(-scores[is_high])
    candidates = candidates[is_high][order]
    scores = scores[is_high][order]
    ratios = scores / np.append(scores[1:], _ORDINARY_SCORE)
    splits = np.flatnonzero(ratios >= _STANDING_APART)
    clearest = splits[np.argsort(-ratios[splits])[:_MOST_GROUPS]]
    return [(candidates[:size], scores[:size]) for size in np.sort(clearest) + 1]


def _local_scores(gaps: Gaps) -> tuple[Integers, Floats]:
    """Returns the longest gap of each block, and its score at the rate around it."""
    firsts = np.arange(0, len(gaps.lengths), _BLOCK_GAPS)
    whole_blocks = gaps.lengths[: firsts[-1]].reshape(-1, _BLOCK_GAPS)
    longest = firsts + np.append(whole_blocks.argmax(axis=1), gaps.lengths[firsts[-1] :].argmax())

    def sums_around(values: Floats) -> Floats:
        return np.convolve(np.add.reduceat(values, firsts), np.ones(3))[1:-1]

    lengths = gaps.lengths[longest]
    other_time = sums_around(gaps.lengths) - lengths
    if gaps.width > 0:
        other_time += gaps.width * sums_around(np.sign(gaps.counts))
    rates = sums_around(gaps.counts) / np.where(other_time > 0, other_time, np.inf)
    return longest, rates * lengths
