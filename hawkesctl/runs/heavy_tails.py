"""Finds the lowest moment of each array at T that heavy-tailed marks make infinite.

Every array inherits the tail of the impact, unless `max_events` cuts its paths short. S_T also has
that of the marks themselves. With draws, a moment is infinite if it is so in any row that is used.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hawkesctl.engine.plan import Plan
from hawkesctl.model.marks import MarkLaw
from hawkesctl.model.model import mark_laws

# The moments that a sample's figures rest on, by their order.
MOMENT_NAMES = {1: "mean", 2: "variance", 4: "fourth moment"}


class MarkTails(NamedTuple):
    """What a summary needs to know of one type's marks. An order is 1, 2, 4 or infinity.

    Attributes:
        impact_order: The order of the lowest infinite moment that the impact gives every array.
        mark_order: That of the marks themselves.
        can_be_negative: Whether a mark can be below 0.
    """

    impact_order: float = math.inf
    mark_order: float = math.inf
    can_be_negative: bool = False

    def infinite_order(self, array: str) -> float:
        """Returns the order of the array's lowest infinite moment."""
        if array == "S_T":
            return min(self.impact_order, self.mark_order)
        return self.impact_order


def mark_tails(plan: Plan) -> list[MarkTails]:
    """Returns the tails of each type's marks in the plan's run."""
    laws = mark_laws(plan.model)
    if not laws:
        return [MarkTails()] * plan.request.process.size
    can_stop = plan.settings.max_events is not None
    rows = plan.request.rows
    if rows is None:
        by_law = {law: _heaviest(iter([law]), can_stop=can_stop) for law in set(laws)}
        return [by_law[law] for law in laws]

    used_rows = np.arange(min(rows.count, plan.settings.paths))
    by_part = {}
    for part in set(rows.shared.parts.laws):
        distinct_rows, _ = part.distinct(used_rows)
        by_part[part] = _heaviest(map(part.build, distinct_rows.tolist()), can_stop=can_stop)
    return [by_part[part] for part in rows.shared.parts.laws]


def _heaviest(laws: Iterator[MarkLaw], *, can_stop: bool) -> MarkTails:
    """Returns the heaviest tails of any of the laws. There may be a million of them."""
    impact_order = math.inf
    mark_order = math.inf
    can_be_negative = False
    for law in laws:
        low, high = law.support()
        can_be_negative = can_be_negative or low < 0
        # If a moment is finite, so are the lower ones, which then need not be computed.
        for order in reversed(MOMENT_NAMES):
            if order < impact_order:
                if can_stop or math.isfinite(law.impact_moment(order)):
                    break
                impact_order = order
        for order in reversed(MOMENT_NAMES):
            if order < mark_order:
                if math.isfinite(high) or math.isfinite(_absolute_moment(law, order)):
                    break
                mark_order = order
    return MarkTails(impact_order, mark_order, can_be_negative)


def _absolute_moment(law: MarkLaw, order: int) -> float:
    return law.expect(lambda marks: np.abs(marks) ** order)
